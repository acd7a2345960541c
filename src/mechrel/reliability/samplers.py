"""The sampling methods on one limit state, and `auto`, which picks among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array
from mechrel.notices import Notice
from mechrel.probability.designs import random_stream
from mechrel.reliability.estimate import Estimate, LimitState, fails
from mechrel.reliability.form import DesignPoint, design_points
from mechrel.reliability.importance import importance_sampling
from mechrel.reliability.mixture import Mixture, adapt, fit_mixture
from mechrel.reliability.monte_carlo import monte_carlo
from mechrel.reliability.subset import SubsetResult, subset_simulation

DEFAULT_SAMPLES = 2_000_000
DEFAULT_SUBSET_SAMPLES = 4 * DEFAULT_SAMPLES  # the points of a chain are correlated, so each tells less
HINTS = 100  # failures of one sort that are shown to FORM; it follows a ray through each

_PILOT_SAMPLES = 200_000  # enough to settle a large probability by Monte Carlo alone
_AFFORDABLE_SAMPLES = 20_000_000  # the most that `auto` spends on Monte Carlo, which no shape of the surface misleads
_ADAPTING_SAMPLES = 15_000  # for each step that moves the mixture toward the failures
_SCOUT_REPEATS = 4  # of subset simulation: just enough for a rough interval


@dataclass(frozen=True)
class Sampling:
    """The coefficient of variation of pf that sampling is to reach, and the samples that it may spend."""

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
    def warnings(self) -> list[Notice]:
        """About the problem, whichever method is used."""
        return []

    def _random(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, purpose)

    @cached_property
    def scout(self) -> SubsetResult:
        """A rough answer that owes nothing to gradients or to design points."""
        random = self._random("scout")
        return subset_simulation(
            self.limit_state, self.dim, random, samples=0, cov=self.sampling.cov, least_repeats=_SCOUT_REPEATS
        )

    @cached_property
    def design_points(self) -> list[DesignPoint]:
        """Nearest first. The search also looks toward the scout's nearest failures, and toward some of the rest."""
        failures = self.scout.failures
        by_distance = np.argsort(np.linalg.norm(failures, axis=1))
        hints = np.vstack([failures[by_distance[:HINTS]], failures[:HINTS]])
        return design_points(self.limit_state, self.dim, self._random("form"), hints=hints, modes=self.modes)

    @cached_property
    def mixture(self) -> Mixture:
        """The density for importance sampling. It covers the design points and the scout's failures."""
        random = self._random("mixture")
        anchors = np.array([point.u for point in self.design_points if point.beta > 0]).reshape(-1, self.dim)
        failures = self.scout.failures
        start = Mixture.wide(self.dim)
        around_failures = fit_mixture(failures, np.ones(len(failures)), anchors, random)
        if around_failures:
            start = around_failures.joined(start)

        def chance(u: Array) -> Array:
            return fails(self.limit_state(u))

        return adapt(chance, start, anchors, random, _ADAPTING_SAMPLES)

    @cached_property
    def monte_carlo(self) -> Estimate:
        """By plain Monte Carlo."""
        if self.sampling.samples:
            return self._counted("monte_carlo", self.sampling.samples, run_all=True)
        return self._counted("monte_carlo", DEFAULT_SAMPLES)

    @cached_property
    def importance_sampling(self) -> Estimate:
        """By importance sampling."""
        samples = self.sampling.samples or DEFAULT_SAMPLES
        random = self._random("importance")
        return importance_sampling(self.limit_state, self.mixture, random, samples, self.sampling.cov)

    @cached_property
    def subset(self) -> Estimate:
        """By subset simulation."""
        samples = self.sampling.samples or DEFAULT_SUBSET_SAMPLES
        random = self._random("subset")
        return subset_simulation(self.limit_state, self.dim, random, samples, self.sampling.cov).estimate

    @cached_property
    def pilot(self) -> Estimate:
        """A short run of Monte Carlo."""
        return self._counted("pilot", _PILOT_SAMPLES)

    @cached_property
    def auto(self) -> tuple[str, Estimate]:
        """Importance sampling is fastest but can miss a mode, so two independent methods must bear it out."""
        pilot = self.pilot
        cov = self.sampling.cov
        if pilot.cov <= cov / 2:
            return "monte_carlo", pilot

        weighted = self.importance_sampling
        if weighted.converged and not weighted.disagrees_with(pilot) and not self._scout_finds_more(weighted):
            return "importance_sampling", weighted

        has_seen_failure = weighted.pf or pilot.pf or self.scout.estimate.pf
        if not has_seen_failure:
            return "monte_carlo", self._counted("auto", DEFAULT_SAMPLES)

        # Monte Carlo needs 1 / (pf cov^2) samples.
        is_affordable = pilot.pf * _AFFORDABLE_SAMPLES * cov**2 > 1
        if is_affordable:
            return "monte_carlo", self._counted("auto", _AFFORDABLE_SAMPLES)

        if self.subset.cov < weighted.cov or self.subset.pf > weighted.interval[1]:
            return "subset", self.subset
        return "importance_sampling", weighted

    def _counted(self, purpose: str, samples: int, run_all: bool = False) -> Estimate:
        """Monte Carlo on the random stream of this purpose."""
        return monte_carlo(self.limit_state, self.dim, self._random(purpose), samples, self.sampling.cov, run_all)

    def _scout_finds_more(self, estimate: Estimate) -> bool:
        return self.scout.estimate.pf > estimate.pf and self.scout.estimate.disagrees_with(estimate)
