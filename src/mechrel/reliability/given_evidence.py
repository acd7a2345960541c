"""The sampling methods and FORM for a probability that is conditioned on evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array
from mechrel.notices import Concern, Notice
from mechrel.reliability.cloud import Cloud, Tally
from mechrel.reliability.conditioned import Conditioned
from mechrel.reliability.ellipses import Ellipse, Ellipses
from mechrel.reliability.estimate import (
    UNSEEN_FAILURES,
    Estimate,
    LimitState,
    beta_of,
    factor_of_repeats,
    interval_within,
    standard_normal,
)
from mechrel.reliability.form import QUICK_STARTS, DesignPoint, design_points
from mechrel.reliability.particles import COUNT, Particles, resampled
from mechrel.reliability.samplers import DEFAULT_SAMPLES, DEFAULT_SUBSET_SAMPLES, HINTS, Samplers
from mechrel.reliability.subset import FRUITLESS_REPEATS, SubsetResult

CLOUD_SIZE = 24_000
_BLOCK = 25_000
_LEAST_SAMPLES = 100_000  # so that the rare heavy weights have had their chance to show
_LEAST_REPEATS = 10  # of the particles, for their scatter to give an error
_STEP_VARIANCE = 20  # over the count, the squared cov that a step adds: twice the cov of independent points, or so

# A design point is possible if failures lie behind it, or else if the evidence does not rule it out.
_LEAST_SUPPORT = 0.01  # the share of the failures that must lie behind it
_BEHIND_SLACK = 0.02  # in beta, since the point is found only so precisely
_RULED_OUT = 7.0  # in the logarithm of the density: a thousand times less likely than the ellipse says

# The weights of the parts of the sampling density. The failures get most, since they make the error of pf.
_BULK_WEIGHT = 0.3
_FAILURES_WEIGHT = 0.55
_DESIGN_POINTS_WEIGHT = 0.15
_NET_WEIGHT = 0.08
_NET_WIDTHS = (2, 3)  # over that of the posterior
# And once a pilot has shown further failures:
_FIRST_DENSITY_WEIGHT = 0.7
_PILOT_FAILURES_WEIGHT = 0.3

_NOISY_COV = 0.08  # above it, a cloud is too far from another problem's failures to serve that problem
_FINITE_BETA_PFS = (1e-25, 1 - 1e-12)  # pf is held between these, so that differences of beta are numbers
_UNDEFINED_SHARE = 1e-3  # of the posterior or of its failures; evidence that is NaN for less changes nothing


@dataclass(frozen=True)
class UpdatedPoint(DesignPoint):
    """A design point of the normal distribution, `ellipse`, that stands for the variables given the evidence."""

    whitened: DesignPoint
    ellipse: Ellipse

    @property
    def direction(self) -> Array:
        """Alpha, along the whitened axes of the ellipse."""
        return self.whitened.direction

    @property
    def step(self) -> Array:
        """How far `u` moves toward failure for each unit of beta."""
        return self.direction @ self.ellipse.root

    def at(self, beta: float) -> Array:
        """The point of the same line that has this beta."""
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
        """A rough answer, from one crowd of particles."""
        found = self._failing
        chance = float(np.exp(found.log_chance - self.posterior.log_chance))
        if not found.have_failed:
            upper = chance * UNSEEN_FAILURES / COUNT
            bound = Estimate(0.0, (0.0, upper), np.inf, found.evaluations, converged=False)
            return SubsetResult(bound, np.empty((0, self.dim)))
        steps = found.steps - self.posterior.steps
        cov = float(np.sqrt(_STEP_VARIANCE * (steps + 1) / COUNT))
        interval = (chance * np.exp(-2 * cov), min(chance * np.exp(2 * cov), 1.0))
        return SubsetResult(Estimate(chance, interval, cov, found.evaluations, converged=False), found.u)

    @cached_property
    def design_points(self) -> list[DesignPoint]:
        """Those of the normal distribution that stands for the posterior, nearest first."""
        ellipse = self.posterior.ellipse
        random = self._random("form")
        failures = ellipse.whitened(self.scout.failures)
        hints = random.permutation(failures)[:HINTS]
        least_ratio = np.median(self._log_density_ratio(self.posterior.u)) - _RULED_OUT

        def whitened(limit_state: LimitState) -> LimitState:
            return lambda v: limit_state(ellipse.placed(v))

        def is_possible(point: DesignPoint) -> bool:
            """The ellipse also covers places that the evidence rules out."""
            behind = np.count_nonzero(failures @ point.direction > point.beta - _BEHIND_SLACK)
            if behind > _LEAST_SUPPORT * len(failures):
                return True
            u = ellipse.placed(point.u[None])
            return bool(self._log_density_ratio(u)[0] > least_ratio)

        modes = [whitened(mode) for mode in self.modes]
        found = design_points(whitened(self.limit_state), self.dim, random, QUICK_STARTS, hints, modes, is_possible)
        return [
            UpdatedPoint(ellipse.placed(point.u), point.beta, point.gradient, point.converged, point, ellipse)
            for point in found
        ]

    def _log_density_ratio(self, u: Array) -> Array:
        """Of the posterior's true density to that of its ellipse, but for a constant."""
        log_likelihood = self.problem.log_likelihood(self.problem.misfits(u))
        log_posterior = log_likelihood - (u**2).sum(axis=1) / 2
        return log_posterior - self.posterior.ellipse.log_density(u)

    @cached_property
    def density(self) -> Ellipses:
        """It covers the posterior, and the failures within that."""
        random = self._random("mixture")
        whole = self.posterior.ellipse
        parts = [(_BULK_WEIGHT, Ellipses.around(self.posterior.u, random))]
        if len(self.scout.failures):
            parts.append((_FAILURES_WEIGHT, Ellipses.around(self.scout.failures, random)))
        if self.design_points:
            at_points = [Ellipse(point.u, whole.root) for point in self.design_points]
            parts.append((_DESIGN_POINTS_WEIGHT, Ellipses.even(at_points)))
        # The particles may run into a way of failing that the evidence blocks, and never see another.
        nets = [Ellipse(whole.centre, width * whole.root) for width in _NET_WIDTHS]
        parts.append((_NET_WEIGHT, Ellipses.even(nets)))
        return Ellipses.blended(*parts)

    @cached_property
    def cloud(self) -> Cloud:
        """For rough estimates, and for differences."""
        return Cloud(*self.density.draw(self._random("cloud"), CLOUD_SIZE))

    def beta_of_other(self, problem: Conditioned) -> float:
        """Roughly, for a problem over the same variables. One that is much like its own gets the same points."""
        estimate = self.cloud.tally(problem).estimate(cov=1.0)
        if estimate.cov > _NOISY_COV:
            other = replace(self, problem=problem, limit_state=lambda u: problem.evaluate(u)[-1], modes=())
            estimate = other.cloud.tally(problem).estimate(cov=1.0)
        return beta_of(float(np.clip(estimate.pf, *_FINITE_BETA_PFS)))

    @cached_property
    def importance_sampling(self) -> Estimate:
        """By importance sampling."""
        random = self._random("importance")
        density = self.density
        pilot = self.cloud.tally(self.problem)
        if pilot.pf:  # the particles may have given a second way of failing too little weight
            failures = self.cloud.u[resampled(pilot.weights * pilot.fails, COUNT, random)]
            around_failures = Ellipses.around(failures, random)
            density = Ellipses.blended((_FIRST_DENSITY_WEIGHT, density), (_PILOT_FAILURES_WEIGHT, around_failures))

        def draw(count: int) -> Cloud:
            return Cloud(*density.draw(random, count))

        return self._sampled(draw, run_all=False)

    @cached_property
    def monte_carlo(self) -> Estimate:
        """By points of the prior, each weighted by its likelihood."""
        random = self._random("monte_carlo")

        def draw(count: int) -> Cloud:
            return Cloud(standard_normal(random, count, self.dim), np.zeros(count))

        return self._sampled(draw, run_all=bool(self.sampling.samples))

    def _sampled(self, draw: Callable[[int], Cloud], run_all: bool) -> Estimate:
        """Unless it is to `run_all` its samples, it looks whether it may stop each time that they have doubled."""
        samples = self.sampling.samples or DEFAULT_SAMPLES
        cov = self.sampling.cov
        parts: list[Tally] = []
        drawn = 0
        next_look = _LEAST_SAMPLES
        while drawn < samples:
            cloud = draw(min(_BLOCK, samples - drawn))
            parts.append(cloud.tally(self.problem))
            drawn += len(cloud.u)
            if run_all or drawn < next_look:
                continue
            next_look = 2 * drawn
            estimate = Tally.joined(parts).estimate(cov / 2)
            if estimate.converged or not self._has_seen_failure(estimate):
                break
        return Tally.joined(parts).estimate(cov)

    def _has_seen_failure(self, estimate: Estimate) -> bool:
        return bool(estimate.pf or self.scout.estimate.pf)

    @cached_property
    def subset(self) -> Estimate:
        """Independent crowds of particles, whose scatter gives the error."""
        random = self._random("subset")
        samples = self.sampling.samples or DEFAULT_SUBSET_SAMPLES
        log_chances: list[tuple[float, float]] = []  # for each crowd: of the evidence, and of that with failure
        drawn = 0
        pf = 0.0
        reached = np.inf
        while len(log_chances) < _LEAST_REPEATS or (drawn < samples and reached > self.sampling.cov):
            posterior = Particles.from_posterior(self.problem, random)
            found = posterior.failing(random)
            drawn += found.evaluations
            log_failing = found.log_chance if found.have_failed else -np.inf
            log_chances.append((posterior.log_chance, log_failing))
            observed, failed = np.exp(np.array(log_chances) - np.max(log_chances)).T
            if failed.any():
                pf, reached = _ratio_and_cov(failed, observed)
            elif len(log_chances) == FRUITLESS_REPEATS:
                return self.scout.estimate
        factor = float(factor_of_repeats(reached, len(log_chances)))
        return Estimate(pf, interval_within(pf, factor), reached, drawn, reached <= self.sampling.cov)

    @cached_property
    def auto(self) -> tuple[str, Estimate]:
        """Importance sampling, if the particles bear it out."""
        weighted = self.importance_sampling
        if not self._has_seen_failure(weighted):
            return "subset", self.scout.estimate
        if weighted.converged and not self._scout_finds_more(weighted):
            return "importance_sampling", weighted
        subset = self.subset
        lower, upper = weighted.interval
        finds_more = subset.pf > upper
        finds_as_much_more_precisely = subset.pf > lower and subset.cov < weighted.cov
        if finds_more or finds_as_much_more_precisely:
            return "subset", subset
        return "importance_sampling", weighted

    @property
    def warnings(self) -> list[Notice]:
        """About evidence that is not a number where it matters."""
        tally = self.cloud.tally(self.problem)
        warnings = []
        for name, is_undefined in zip(self.problem.names, tally.undefined, strict=False):
            weights = tally.weights * is_undefined
            matters_to_posterior = weights.sum() > _UNDEFINED_SHARE
            matters_to_failures = weights[tally.fails].sum() > _UNDEFINED_SHARE * tally.pf
            if matters_to_posterior or matters_to_failures:
                text = (
                    f"The evidence '{name}' is NaN (not a number) for inputs that matter, and is taken not to rule "
                    "those out. Mend its expression, or truncate the variable that strays."
                )
                warnings.append(Notice(Concern.EVIDENCE, text))
        return warnings


def _ratio_and_cov(failed: Array, observed: Array) -> tuple[float, float]:
    """The ratio of the two means over the crowds, and its coefficient of variation to first order."""
    pf = float(failed.sum() / observed.sum())
    residuals = (failed / pf - observed) / observed.mean()
    freedom = max(len(observed) - 1, 1e-9)  # one crowd alone has none
    return pf, float(np.linalg.norm(residuals) / freedom)
