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
from mechrel.reliability.subset import BEST_ACCEPTANCE, FIRST_STRIDE

COUNT = 2000
# The shares of the crowd that a step keeps. Fewer would leave too few ancestors, and more would take more steps.
_KEPT_BY_A_CONDITION = 0.15
_KEPT_BY_A_LIKELIHOOD = 0.4
_RISE_CUT = 1.5  # a rise of the power that keeps too few is divided by this until it keeps enough
_MOVES = 8  # after each step, to part the copies of one ancestor
_LONGEST_STRIDE = 0.9  # at 1, a move would forget where it started
_LARGEST_TUNED_STRIDE = 3.0  # in widths of the crowd; it would grow without end where every move is accepted
_MOST_LIKELIHOOD_STEPS = 300
_MOST_CONDITION_STEPS = 16  # which reach a chance of 1e-13
_MOST_FAILURE_STEPS = 25  # which reach a chance of 1e-20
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
    strides: tuple[float, float] = (FIRST_STRIDE, 1.0)  # of the moves within the ellipse, and within the prior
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
        if self.problem.is_condition[row]:
            result = self._narrowed(row, _MOST_CONDITION_STEPS, random)
        else:
            result = self._tempered(row, random)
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
        """Brings in a condition, by allowing it a smaller misfit at each step."""
        particles = self
        for _ in range(most_steps):
            misfit = particles.misfits[row]
            level = np.quantile(misfit, _KEPT_BY_A_CONDITION, method="lower")
            if level == misfit.max() > 0:  # a plateau: step just below it
                if misfit.min() == level:
                    break
                level = misfit[misfit < level].max()
            log_weights = np.where(misfit <= level, 0.0, -np.inf)
            particles = particles._reweighted(row, level, log_weights, random)
            if level == 0:
                break
        return particles

    def _tempered(self, row: int, random: np.random.Generator) -> "Particles":
        """Brings in a likelihood, by raising its power from 0 to 1."""
        particles = self
        for _ in range(_MOST_LIKELIHOOD_STEPS):
            misfit = particles.misfits[row]
            power = particles.strictness[row]
            if power == 1 or not np.isfinite(misfit).any():
                break
            rise = 1 - power
            while _effective_count(-rise * misfit) < _KEPT_BY_A_LIKELIHOOD * np.isfinite(misfit).sum():
                rise /= _RISE_CUT
            is_last_step = rise == 1 - power
            new_power = 1.0 if is_last_step else power + rise  # the sum could miss 1 by round-off
            particles = particles._reweighted(row, new_power, -rise * misfit, random)
        return particles

    def _reweighted(self, row: int, level: float, log_weights: Array, random: np.random.Generator) -> "Particles":
        """One step: the row gets the strictness `level`, and the crowd is drawn anew by its weights and then moved."""
        count = len(self.u)
        log_total = logsumexp(log_weights)
        picked = resampled(np.exp(log_weights - log_total), count, random)
        u = self.u[picked]
        strictness = self.strictness.copy()
        strictness[row] = level
        survivors = replace(
            self,
            u=u,
            misfits=self.misfits[:, picked],
            strictness=strictness,
            log_chance=self.log_chance + log_total - np.log(count),
            covariance=(1 - _MEMORY) * np.atleast_2d(np.cov(u.T)) + _MEMORY * self.covariance,
            steps=self.steps + 1,
        )
        return survivors.moved(_MOVES, random)

    def moved(self, moves: int, random: np.random.Generator) -> "Particles":
        """By Metropolis steps of two kinds in turn. Both follow a thin slice of the space.

        One kind would leave their ellipse as it is, and mixes fast in the bulk. The other would leave the prior as it
        is, and keeps up the tails, which are heavier than the ellipse's wherever a condition has cut the crowd.
        """
        u = self.u
        misfits = self.misfits
        strides = list(self.strides)
        proposers = (self._within_ellipse, self._within_prior)
        for move in range(moves):
            kind = move % len(proposers)
            new_u, log_ratio = proposers[kind](u, strides[kind], random)
            new_misfits = self.problem.misfits(new_u)
            after = self.problem.log_likelihood(new_misfits, self.strictness)
            before = self.problem.log_likelihood(misfits, self.strictness)
            log_uniform = -random.exponential(size=len(u))
            accepted = after - before + log_ratio > log_uniform
            u = np.where(accepted[:, None], new_u, u)
            misfits = np.where(accepted, new_misfits, misfits)
            strides[kind] = min(strides[kind] * np.exp(accepted.mean() - BEST_ACCEPTANCE), _LARGEST_TUNED_STRIDE)
        return replace(self, u=u, misfits=misfits, strides=(strides[0], strides[1]))

    def _within_ellipse(self, u: Array, stride: float, random: np.random.Generator) -> tuple[Array, Array]:
        """New points; and the logarithm of the prior over the ellipse there, less that at the old ones."""
        stride = min(stride, _LONGEST_STRIDE)
        v = self.ellipse.whitened(u)
        new_v = np.sqrt(1 - stride**2) * v + stride * standard_normal(random, *v.shape)
        new_u = self.ellipse.placed(new_v)
        return new_u, (new_v**2 - v**2 - new_u**2 + u**2).sum(axis=1) / 2

    def _within_prior(self, u: Array, stride: float, random: np.random.Generator) -> tuple[Array, Array]:
        """New points, which keep to the prior by themselves; so there is nothing to correct for."""
        widths, axes = np.linalg.eigh(self.ellipse.root)
        strides = np.minimum(stride * np.abs(widths), _LONGEST_STRIDE)
        along_axes = np.sqrt(1 - strides**2) * (u @ axes) + strides * standard_normal(random, *u.shape)
        return along_axes @ axes.T, np.zeros(len(u))

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """At least this many points of the same distribution. Neighbours in the list of moves are correlated."""
        crowds = [self]
        while len(crowds) * len(self.u) < count:
            crowds.append(crowds[-1].moved(moves=2, random=random))  # one of each kind
        return np.vstack([crowd.u for crowd in crowds])


def resampled(weights: Array, count: int, random: np.random.Generator) -> Array:
    """The numbers of `count` points, each picked about as often as its weight asks."""
    marks = (np.arange(count) + random.random()) / count
    picked = np.searchsorted(np.cumsum(weights / weights.sum()), marks)
    last_with_weight = np.flatnonzero(weights)[-1]
    return picked.clip(0, last_with_weight)  # the cumulative sum may fall short of 1 by round-off


def _effective_count(log_weights: Array) -> float:
    """How many equally likely points would tell as much as these weighted ones."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())
