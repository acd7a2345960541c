"""Sequential Monte Carlo: a crowd of points that is led from the prior to the evidence, and on to failure.

Each observation is brought in by small steps, so neither a sharp measurement nor an unlikely one empties the crowd.
For a condition this is subset simulation, and for a likelihood it is tempering (Del Moral, Doucet and Jasra 2006).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from mechrel.arrays import Array
from mechrel.reliability.conditioned import Conditioned, ImpossibleEvidenceError
from mechrel.reliability.ellipses import Ellipse
from mechrel.reliability.estimate import standard_normal

COUNT = 2000
_KEPT_BY_A_CONDITION, _KEPT_BY_A_LIKELIHOOD = 0.15, 0.4  # shares of the crowd, at each step
_MOVES = 8
_LONGEST_STRIDE = 0.9
_MOST_LIKELIHOOD_STEPS = 300
_MOST_CONDITION_STEPS, _MOST_FAILURE_STEPS = 16, 25  # which reach chances of 1e-13 and 1e-20
_MEMORY = 0.02  # the share of the last step's covariance, which keeps a crowd of few ancestors from collapsing


@dataclass(frozen=True)
class Particles:
    """Equally likely points, given the rows of `problem` at this `strictness`. Those rows have `log_chance`."""

    problem: Conditioned
    u: Array
    misfits: Array
    strictness: Array
    log_chance: float
    covariance: Array
    strides: tuple[float, float] = (0.6, 1.0)
    steps: int = 0

    @classmethod
    def from_prior(cls, problem: Conditioned, random: np.random.Generator, count: int = COUNT) -> "Particles":
        """Before anything is observed."""
        u = standard_normal(random, count, problem.dim)
        return cls(problem, u, problem.misfits(u), problem.unobserved, 0.0, np.eye(problem.dim))

    @classmethod
    def from_posterior(cls, problem: Conditioned, random: np.random.Generator, count: int = COUNT) -> "Particles":
        """Given every observation."""
        particles = cls.from_prior(problem, random, count)
        for row in range(len(problem.names)):
            particles = particles.observing(row, random)
        return particles

    @cached_property
    def ellipse(self) -> Ellipse:
        """The normal distribution with their mean and covariance."""
        return Ellipse.of(self.u.mean(axis=0), self.covariance)

    @property
    def have_failed(self) -> bool:
        """Whether they all fail."""
        return bool(self.strictness[-1] == 0)

    @property
    def evaluations(self) -> int:
        """How many points it took to get here."""
        return len(self.u) * (1 + _MOVES * self.steps)

    def observing(self, row: int, random: np.random.Generator) -> "Particles":
        """Given this observation too."""
        is_condition = self.problem.is_condition[row]
        result = self._narrowed(row, _MOST_CONDITION_STEPS, random) if is_condition else self._tempered(row, random)
        if result.strictness[row] != self.problem.observed[row]:
            raise ImpossibleEvidenceError(
                f"no values of the variables agree with the evidence '{self.problem.names[row]}'. Check its formula "
                "and units, and widen the distributions if it is right. A reading belongs under `measured`."
            )
        return result

    def failing(self, random: np.random.Generator) -> "Particles":
        """Given failure too; or as near to failure as they could get."""
        return self._narrowed(len(self.misfits) - 1, _MOST_FAILURE_STEPS, random)

    def _narrowed(self, row: int, most_steps: int, random: np.random.Generator) -> "Particles":
        particles = self
        for _ in range(most_steps):
            misfit = particles.misfits[row]
            level = np.quantile(misfit, _KEPT_BY_A_CONDITION, method="lower")
            if level == misfit.max() > 0:  # a plateau: step just below it
                if misfit.min() == level:
                    break
                level = misfit[misfit < level].max()
            particles = particles._reweighted(row, level, np.where(misfit <= level, 0.0, -np.inf), random)
            if level == 0:
                break
        return particles

    def _tempered(self, row: int, random: np.random.Generator) -> "Particles":
        particles = self
        for _ in range(_MOST_LIKELIHOOD_STEPS):
            misfit, power = particles.misfits[row], particles.strictness[row]
            if power == 1 or not np.isfinite(misfit).any():
                break
            rise = 1 - power
            while _effective_count(-rise * misfit) < _KEPT_BY_A_LIKELIHOOD * np.isfinite(misfit).sum():
                rise /= 1.5
            particles = particles._reweighted(row, 1.0 if rise == 1 - power else power + rise, -rise * misfit, random)
        return particles

    def _reweighted(self, row: int, level: float, log_weights: Array, random: np.random.Generator) -> "Particles":
        count, total, strictness = len(self.u), logsumexp(log_weights), self.strictness.copy()
        strictness[row] = level
        picked = resampled(np.exp(log_weights - total), count, random)
        covariance = (1 - _MEMORY) * np.atleast_2d(np.cov(self.u[picked].T)) + _MEMORY * self.covariance
        log_chance = self.log_chance + total - np.log(count)
        result = Particles(
            self.problem, self.u[picked], self.misfits[:, picked], strictness, log_chance, covariance, self.strides
        )
        return replace(result.moved(_MOVES, random), steps=self.steps + 1)

    def moved(self, moves: int, random: np.random.Generator) -> "Particles":
        """By Metropolis steps of two kinds in turn. Both follow a thin slice of the space.

        One kind would leave their ellipse as it is, and mixes fast in the bulk. The other would leave the prior as it
        is, and keeps up the tails, which are heavier than the ellipse's wherever a condition has cut the crowd.
        """
        u, misfits, strides = self.u, self.misfits, list(self.strides)
        for kind in np.arange(moves) % 2:
            new_u, log_ratio = (self._within_prior if kind else self._within_ellipse)(u, strides[kind], random)
            new_misfits = self.problem.misfits(new_u)
            after, before = (self.problem.log_likelihood(each, self.strictness) for each in (new_misfits, misfits))
            accepted = after - before + log_ratio > -random.exponential(size=len(u))
            u, misfits = np.where(accepted[:, None], new_u, u), np.where(accepted, new_misfits, misfits)
            strides[kind] = min(strides[kind] * np.exp(accepted.mean() - 0.4), 3.0)
        return replace(self, u=u, misfits=misfits, strides=(strides[0], strides[1]))

    def _within_ellipse(self, u: Array, stride: float, random: np.random.Generator) -> tuple[Array, Array]:
        """New points; and the logarithm of the prior over the ellipse there, less that at the old ones."""
        v, stride = self.ellipse.whitened(u), min(stride, _LONGEST_STRIDE)
        new_v = np.sqrt(1 - stride**2) * v + stride * standard_normal(random, *v.shape)
        new_u = self.ellipse.placed(new_v)
        return new_u, (new_v**2 - v**2 - new_u**2 + u**2).sum(axis=1) / 2

    def _within_prior(self, u: Array, stride: float, random: np.random.Generator) -> tuple[Array, Array]:
        widths, axes = np.linalg.eigh(self.ellipse.root)
        strides = np.minimum(stride * np.abs(widths), _LONGEST_STRIDE)
        new_u = (np.sqrt(1 - strides**2) * (u @ axes) + strides * standard_normal(random, *u.shape)) @ axes.T
        return new_u, np.zeros(len(u))

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """At least this many points of the same distribution. Neighbours in the list of moves are correlated."""
        crowds = [self]
        while len(crowds) * len(self.u) < count:
            crowds.append(crowds[-1].moved(2, random))
        return np.vstack([crowd.u for crowd in crowds])


def resampled(weights: Array, count: int, random: np.random.Generator) -> Array:
    """The numbers of `count` points, each picked about as often as its weight asks."""
    marks = (np.arange(count) + random.random()) / count
    return np.searchsorted(np.cumsum(weights / weights.sum()), marks).clip(0, np.flatnonzero(weights)[-1])


def _effective_count(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())
