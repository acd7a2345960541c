"""The sampling methods and FORM for a probability that is conditioned on evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import stdtrit

from mechrel.arrays import Array
from mechrel.reliability.cloud import Cloud, Tally
from mechrel.reliability.conditioned import Conditioned
from mechrel.reliability.ellipses import Ellipse, Ellipses
from mechrel.reliability.estimate import Estimate, LimitState, beta_of, standard_normal
from mechrel.reliability.form import DesignPoint, design_points
from mechrel.reliability.particles import COUNT, Particles, resampled
from mechrel.reliability.samplers import DEFAULT_SAMPLES, Samplers
from mechrel.reliability.subset import SubsetResult

CLOUD_SIZE = 24_000
_BLOCK = 25_000
_LEAST_SAMPLES = 100_000
_LEAST_REPEATS = 10
_LEAST_SUPPORT = 0.01  # the share of the failures that must lie behind a design point
_RULED_OUT = 7.0  # in the logarithm of the density
_NOISY = 0.08
_UNDEFINED_SHARE = 1e-3


@dataclass(frozen=True)
class UpdatedPoint(DesignPoint):
    """A design point of the normal distribution, `ellipse`, that stands for the variables given the evidence."""

    whitened: DesignPoint
    ellipse: Ellipse

    @property
    def direction(self) -> Array:
        return self.whitened.direction

    @property
    def step(self) -> Array:
        return self.direction @ self.ellipse.root

    def at(self, beta: float) -> Array:
        return self.ellipse.centre + beta * self.step


@dataclass(frozen=True, kw_only=True)
class ConditionedSamplers(Samplers):
    """Particles find where the evidence holds and where the part then fails. Importance sampling weighs the two."""

    problem: Conditioned

    is_conditioned: ClassVar[bool] = True

    @cached_property
    def posterior(self) -> Particles:
        """The variables, given the evidence."""
        return Particles.from_posterior(self.problem, self._random("posterior"))

    @cached_property
    def _failing(self) -> Particles:
        return self.posterior.failing(self._random("scout"))

    @cached_property
    def scout(self) -> SubsetResult:
        found, steps = self._failing, self._failing.steps - self.posterior.steps
        chance = float(np.exp(found.log_chance - self.posterior.log_chance))
        if not found.have_failed:
            bound = Estimate(0.0, (0.0, chance * 3.7 / COUNT), np.inf, found.evaluations, False)
            return SubsetResult(bound, np.empty((0, self.dim)))
        cov = float(np.sqrt(20 * (steps + 1) / COUNT))  # about twice what independent points would give
        interval = (chance * np.exp(-2 * cov), min(chance * np.exp(2 * cov), 1.0))
        return SubsetResult(Estimate(chance, interval, cov, found.evaluations, False), found.u)

    @cached_property
    def design_points(self) -> list[DesignPoint]:
        ellipse = self.posterior.ellipse

        def whitened(limit_state: LimitState) -> LimitState:
            return lambda v: limit_state(ellipse.placed(v))

        random, failures = self._random("form"), ellipse.whitened(self.scout.failures)
        hints, modes = random.permutation(failures)[:100], [whitened(mode) for mode in self.modes]

        def log_ratio(u: Array) -> Array:
            """Of the true density to that of the ellipse, but for a constant."""
            return (
                self.problem.log_likelihood(self.problem.misfits(u)) - (u**2).sum(axis=1) / 2 - ellipse.log_density(u)
            )

        least = np.median(log_ratio(self.posterior.u)) - _RULED_OUT

        def is_possible(point: DesignPoint) -> bool:
            """The ellipse also covers places that the evidence rules out."""
            behind = np.count_nonzero(failures @ point.direction > point.beta - 0.02)
            return bool(behind > _LEAST_SUPPORT * len(failures) or log_ratio(ellipse.placed(point.u[None]))[0] > least)

        found = design_points(whitened(self.limit_state), self.dim, random, 3, hints, modes, is_possible)
        return [UpdatedPoint(ellipse.placed(p.u), p.beta, p.gradient, p.converged, p, ellipse) for p in found]

    @cached_property
    def density(self) -> Ellipses:
        """It covers the posterior, and the failures within that."""
        random = self._random("mixture")
        bulk, failures = Ellipses.around(self.posterior.u, random), self.scout.failures
        parts = [(0.3, bulk), *([(0.55, Ellipses.around(failures, random))] if len(failures) else [])]
        if near := [Ellipse(point.u, self.posterior.ellipse.root) for point in self.design_points]:
            parts.append((0.15, Ellipses.even(near)))
        # The particles may run into a way of failing that the evidence blocks, and never see another.
        whole = self.posterior.ellipse
        return Ellipses.blended(*parts, (0.08, Ellipses.even([Ellipse(whole.centre, k * whole.root) for k in (2, 3)])))

    @cached_property
    def cloud(self) -> Cloud:
        """For rough estimates, and for differences."""
        return Cloud(*self.density.draw(self._random("cloud"), CLOUD_SIZE))

    def beta_of_other(self, problem: Conditioned) -> float:
        """Roughly, for a problem over the same variables. One that is much like its own gets the same points."""
        if (estimate := self.cloud.tally(problem).estimate(1.0)).cov > _NOISY:
            other = replace(self, problem=problem, limit_state=lambda u: problem.evaluate(u)[-1], modes=())
            estimate = other.cloud.tally(problem).estimate(1.0)
        return beta_of(float(np.clip(estimate.pf, 1e-25, 1 - 1e-12)))

    @cached_property
    def importance_sampling(self) -> Estimate:
        random, density, pilot = self._random("importance"), self.density, self.cloud.tally(self.problem)
        if pilot.pf:  # the particles may have given a second way of failing too little weight
            failures = self.cloud.u[resampled(pilot.weights * pilot.fails, COUNT, random)]
            density = Ellipses.blended((0.7, density), (0.3, Ellipses.around(failures, random)))
        return self._sampled(lambda count: Cloud(*density.draw(random, count)), runs_all=False)

    @cached_property
    def monte_carlo(self) -> Estimate:
        random = self._random("monte_carlo")
        return self._sampled(
            lambda count: Cloud(standard_normal(random, count, self.dim), np.zeros(count)), bool(self.sampling.samples)
        )

    def _sampled(self, draw: Callable[[int], Cloud], runs_all: bool) -> Estimate:
        most, cov = self.sampling.samples or DEFAULT_SAMPLES, self.sampling.cov
        parts: list[Tally] = []
        drawn, next_look = 0, _LEAST_SAMPLES
        while drawn < most:
            parts.append(draw(min(_BLOCK, most - drawn)).tally(self.problem))
            drawn += len(parts[-1].fails)
            if drawn >= next_look and not runs_all:
                estimate, next_look = Tally.joined(parts).estimate(cov / 2), 2 * drawn
                if estimate.converged or not (estimate.pf or self.scout.estimate.pf):
                    break
        return Tally.joined(parts).estimate(cov)

    @cached_property
    def subset(self) -> Estimate:
        """Independent crowds of particles, whose scatter gives the error."""
        random, most = self._random("subset"), self.sampling.samples or 4 * DEFAULT_SAMPLES
        logs: list[tuple[float, float]] = []
        drawn, pf, reached = 0, 0.0, np.inf
        while len(logs) < _LEAST_REPEATS or (drawn < most and reached > self.sampling.cov):
            posterior = Particles.from_posterior(self.problem, random)
            found = posterior.failing(random)
            drawn += found.evaluations
            logs.append((posterior.log_chance, found.log_chance if found.have_failed else -np.inf))
            seen, failed = np.exp(np.array(logs) - np.max(logs)).T
            if not failed.any() and len(logs) == 3:
                return self.scout.estimate
            if failed.any():
                pf = float(failed.sum() / seen.sum())
                reached = float(np.linalg.norm((failed / pf - seen) / seen.mean()) / max(len(logs) - 1, 1e-9))
        factor = float(np.exp(stdtrit(len(logs) - 1, 0.975) * reached))
        return Estimate(pf, (pf / factor, min(pf * factor, 1.0)), reached, drawn, reached <= self.sampling.cov)

    @cached_property
    def auto(self) -> tuple[str, Estimate]:
        """Importance sampling, if the particles bear it out."""
        weighted = self.importance_sampling
        if not (weighted.pf or self.scout.estimate.pf):
            return "subset", self.scout.estimate
        if weighted.converged and not self._scout_finds_more(weighted):
            return "importance_sampling", weighted
        if self.subset.pf > weighted.interval[1] or (
            self.subset.cov < weighted.cov and self.subset.pf > weighted.interval[0]
        ):
            return "subset", self.subset
        return "importance_sampling", weighted

    @property
    def warnings(self) -> list[str]:
        tally, found = self.cloud.tally(self.problem), []
        for name, is_undefined in zip(self.problem.names, tally.undefined, strict=False):
            weights = tally.weights * is_undefined
            if weights.sum() > _UNDEFINED_SHARE or weights[tally.fails].sum() > _UNDEFINED_SHARE * tally.pf:
                found.append(
                    f"The evidence '{name}' is NaN (not a number) for inputs that matter, and is taken not to rule "
                    "those out. Mend its expression, or truncate the variable that strays."
                )
        return found
