"""Weighted points from which a conditional probability is estimated, also for slightly different problems.

The same points serve each of those problems, so the difference between two estimates has little noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from mechrel.arrays import Array
from mechrel.reliability.conditioned import Conditioned
from mechrel.reliability.estimate import LARGEST_DRAW_SHARE, UNSEEN_FAILURES, Z95, Estimate

_ROUND_OFF = 1e-15  # survivors that weigh less than this leave pf at 1 in floating point


@dataclass(frozen=True)
class Tally:
    """For each point, its weight given the evidence, whether it fails, and which rows are not numbers there."""

    log_weights: Array
    fails: Array
    undefined: Array  # (row, point)

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        """Of several clouds from one density."""
        return cls(
            log_weights=np.hstack([part.log_weights for part in parts]),
            fails=np.hstack([part.fails for part in parts]),
            undefined=np.hstack([part.undefined for part in parts]),
        )

    @property
    def weights(self) -> Array:
        """They add up to one, unless the evidence rules out every point."""
        top = self.log_weights.max()
        if not np.isfinite(top):
            return np.zeros(len(self.fails))
        weights = np.exp(self.log_weights - top)
        return weights / weights.sum()

    @property
    def pf(self) -> float:
        """The weight of the failures."""
        return min(float(self.weights[self.fails].sum()), 1.0)

    def estimate(self, cov: float) -> Estimate:
        """It has converged if it reaches this coefficient of variation, and rests on many points."""
        weights = self.weights
        pf = self.pf
        count = len(self.fails)
        # The sum of the squared weights is one over the number of points that count.
        unseen = UNSEEN_FAILURES * float((weights**2).sum())
        if not pf:
            upper = min(unseen, 1.0)
            if not upper:  # the evidence rules out every point, so nothing is known
                upper = 1.0
            return Estimate(0.0, (0.0, upper), np.inf, count, converged=False)

        undefined = float(weights[self.undefined[-1]].sum())
        has_survivors = weights[~self.fails].sum() > _ROUND_OFF
        if not has_survivors:
            return Estimate(1.0, (max(1 - unseen, 0.0), 1.0), 0.0, count, converged=True, undefined_pf=undefined)

        reached = float(np.linalg.norm(weights / pf * (self.fails - pf)))
        # On the scale of the logit, the interval stays between 0 and 1.
        half_width = Z95 * reached / (1 - pf)
        lower, upper = expit(logit(pf) + half_width * np.array([-1, 1]))
        largest_share = max(weights.max(), weights[self.fails].max() / pf)
        converged = bool(reached <= cov and largest_share <= LARGEST_DRAW_SHARE)
        return Estimate(pf, (float(lower), float(upper)), reached, count, converged, undefined)


@dataclass(frozen=True)
class Cloud:
    """Standard normal points with their weights before any evidence."""

    u: Array
    log_weights: Array

    def tally(self, problem: Conditioned) -> Tally:
        """Evaluate the problem at the points."""
        rows = problem.evaluate(self.u)
        misfits = problem.cleaned(rows)
        log_weights = self.log_weights + problem.log_likelihood(misfits)
        return Tally(log_weights, fails=misfits[-1] == 0, undefined=np.isnan(rows))
