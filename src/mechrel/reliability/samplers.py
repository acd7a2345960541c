"""The sampling methods on one limit state, and `auto`, which picks among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.designs import random_stream
from mechrel.reliability.estimate import Estimate, LimitState, fails
from mechrel.reliability.form import DesignPoint, design_points
from mechrel.reliability.importance import importance_sampling
from mechrel.reliability.mixture import Mixture, adapt, fit_mixture
from mechrel.reliability.monte_carlo import monte_carlo
from mechrel.reliability.subset import SubsetResult, subset_simulation

_PILOT = 200_000
DEFAULT_SAMPLES = 2_000_000
_AFFORDABLE = 20_000_000


@dataclass(frozen=True)
class Sampling:
    cov: float = 0.02
    samples: int | None = None  # Monte Carlo draws exactly this many; the other methods at most


@dataclass(frozen=True)
class Samplers:
    """Each method runs once at most, on a random stream of its own."""

    limit_state: LimitState
    dim: int
    seed: int
    sampling: Sampling
    modes: Sequence[LimitState] = ()  # each a way in which it may fail, for FORM to start from

    is_conditioned: ClassVar[bool] = False

    @property
    def warnings(self) -> list[str]:
        """About the problem, whichever method is used."""
        return []

    def _random(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, purpose)

    @cached_property
    def scout(self) -> SubsetResult:
        """A rough answer that owes nothing to gradients or to design points."""
        return subset_simulation(self.limit_state, self.dim, self._random("scout"), 0, self.sampling.cov, 4)

    @cached_property
    def design_points(self) -> list[DesignPoint]:
        failures = self.scout.failures
        nearest = failures[np.argsort(np.linalg.norm(failures, axis=1))[:100]]
        return design_points(
            self.limit_state,
            self.dim,
            self._random("form"),
            hints=np.vstack([nearest, failures[:100]]),
            modes=self.modes,
        )

    @cached_property
    def mixture(self) -> Mixture:
        random = self._random("mixture")
        anchors = np.array([point.u for point in self.design_points if point.beta > 0]).reshape(-1, self.dim)
        failures = self.scout.failures
        start = fit_mixture(failures, np.ones(len(failures)), anchors, random)
        wide = Mixture.wide(self.dim)

        def chance(u: Array) -> Array:
            return fails(self.limit_state(u))

        return adapt(chance, start.joined(wide) if start else wide, anchors, random, 15_000)

    @cached_property
    def monte_carlo(self) -> Estimate:
        samples, random = self.sampling.samples, self._random("monte_carlo")
        return monte_carlo(
            self.limit_state, self.dim, random, samples or DEFAULT_SAMPLES, self.sampling.cov, bool(samples)
        )

    @cached_property
    def importance_sampling(self) -> Estimate:
        samples, random = self.sampling.samples or DEFAULT_SAMPLES, self._random("importance")
        return importance_sampling(self.limit_state, self.mixture, random, samples, self.sampling.cov)

    @cached_property
    def subset(self) -> Estimate:
        samples = self.sampling.samples or 4 * DEFAULT_SAMPLES
        return subset_simulation(
            self.limit_state, self.dim, self._random("subset"), samples, self.sampling.cov
        ).estimate

    @cached_property
    def pilot(self) -> Estimate:
        return monte_carlo(self.limit_state, self.dim, self._random("pilot"), _PILOT, self.sampling.cov)

    @cached_property
    def auto(self) -> tuple[str, Estimate]:
        """Importance sampling is fastest but can miss a mode, so two independent methods must bear it out."""
        pilot, cov = self.pilot, self.sampling.cov
        if pilot.cov <= cov / 2:
            return "monte_carlo", pilot
        weighted = self.importance_sampling
        if weighted.converged and not weighted.disagrees_with(pilot) and not self._scout_finds_more(weighted):
            return "importance_sampling", weighted
        if not (weighted.pf or pilot.pf or self.scout.estimate.pf):
            return "monte_carlo", monte_carlo(self.limit_state, self.dim, self._random("auto"), DEFAULT_SAMPLES, cov)
        if pilot.pf * _AFFORDABLE * cov**2 > 1:
            return "monte_carlo", monte_carlo(self.limit_state, self.dim, self._random("auto"), _AFFORDABLE, cov)
        if self.subset.cov < weighted.cov or self.subset.pf > weighted.interval[1]:
            return "subset", self.subset
        return "importance_sampling", weighted

    def _scout_finds_more(self, estimate: Estimate) -> bool:
        return self.scout.estimate.pf > estimate.pf and self.scout.estimate.disagrees_with(estimate)
