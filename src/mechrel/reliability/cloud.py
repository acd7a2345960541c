"""Weighted points from which a conditional probability is estimated, also for slightly different problems.

The same points serve each of those problems, so the difference between two estimates has little noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from mechrel.arrays import Array
from mechrel.reliability.conditioned import Conditioned
from mechrel.reliability.estimate import Z95, Estimate

_LARGEST_SHARE = 0.01  # of a sum in one draw; above it the variance is itself not to be trusted


@dataclass(frozen=True)
class Tally:
    """For each point, its weight given the evidence, whether it fails, and which rows are not numbers there."""

    log_weights: Array
    fails: Array
    undefined: Array  # (row, point)

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        """Of several clouds from one density."""
        return cls(*(np.hstack(columns) for columns in zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def weights(self) -> Array:
        """They add up to one, unless the evidence rules out every point."""
        if not np.isfinite(top := self.log_weights.max()):
            return np.zeros(len(self.fails))
        weights = np.exp(self.log_weights - top)
        return weights / weights.sum()

    @property
    def pf(self) -> float:
        """The weight of the failures."""
        return min(float(self.weights[self.fails].sum()), 1.0)

    def estimate(self, cov: float) -> Estimate:
        """It has converged if it reaches this coefficient of variation, and rests on many points."""
        weights, pf, count = self.weights, self.pf, len(self.fails)
        if not pf:
            return Estimate(0.0, (0.0, min(3.7 * float((weights**2).sum()), 1.0) or 1.0), np.inf, count, False)
        undefined = float(weights[self.undefined[-1]].sum())
        if not weights[~self.fails].sum() > 1e-15:
            return Estimate(1.0, (max(1 - 3.7 * float((weights**2).sum()), 0.0), 1.0), 0.0, count, True, undefined)
        reached = float(np.linalg.norm(weights / pf * (self.fails - pf)))
        lower, upper = expit(logit(pf) + Z95 * reached / (1 - pf) * np.array([-1, 1]))
        is_spread = max(weights.max(), weights[self.fails].max() / pf) <= _LARGEST_SHARE
        return Estimate(pf, (float(lower), float(upper)), reached, count, bool(reached <= cov and is_spread), undefined)


@dataclass(frozen=True)
class Cloud:
    """Standard normal points with their weights before any evidence."""

    u: Array
    log_weights: Array

    def tally(self, problem: Conditioned) -> Tally:
        """Evaluate the problem at the points."""
        rows = problem.evaluate(self.u)
        misfits = problem.cleaned(rows)
        return Tally(self.log_weights + problem.log_likelihood(misfits), misfits[-1] == 0, np.isnan(rows))
