"""What the search is given: the events of any design, their targets, and the objective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.reliability.estimate import LimitState, pf_of
from mechrel.surrogate.event import Event, Surfaces

Betas = dict[str, float]


@dataclass(frozen=True)
class Variant:
    """One design. Its `objective` takes the probability of each weighed event."""

    events: Mapping[str, Event]
    surfaces: Surfaces
    objective: Callable[[Mapping[str, float]], float]


@dataclass(frozen=True)
class DesignProblem:
    """`targets` holds least betas. With `hope`, each surface is taken to be that many standard errors too harsh."""

    dim: int
    variant_at: Callable[[Array], Variant]
    targets: Mapping[str, float]
    weighed: tuple[str, ...]  # the events whose probability is in the objective
    seed: int
    hope: float = 0.0

    @property
    def keys(self) -> list[str]:
        """The events that decide the optimum."""
        return list(dict.fromkeys([*self.targets, *self.weighed]))

    @cached_property
    def has_evidence(self) -> bool:
        """Then FORM alone is no guide, since a design may change what the evidence rules out."""
        return any(self.event(np.full(self.dim, 0.5), key)[0].observations for key in self.keys)

    def event(self, x: Array, key: str) -> tuple[Event, Surfaces]:
        """One event of the design `x`, with its surfaces."""
        variant = self.variant_at(x)
        return variant.events[key].leaning(variant.surfaces, self.hope), variant.surfaces

    def limit_state(self, x: Array, key: str) -> LimitState:
        """Of one event of the design `x`."""
        event, surfaces = self.event(x, key)
        return event.limit_state(surfaces)

    def objective(self, x: Array, betas: Betas) -> float:
        """Of the design `x`, if its events have these betas."""
        pfs = {
            key: float(betas[key] <= self.targets.get(key, 0.0)) if key in self._certain else pf_of(betas[key])
            for key in self.weighed
        }
        return self.variant_at(x).objective(pfs)

    def shortfall(self, betas: Betas) -> float:
        """How far in beta the worst event falls short of its target; negative if all meet theirs."""
        return max((target - betas[key] for key, target in self.targets.items()), default=-np.inf)

    @cached_property
    def _certain(self) -> dict[str, float]:
        """The events that read no variable, each with about how much its margin varies between designs."""
        middle, scales = np.full(self.dim, 0.5), {}
        for key in (key for key in self.keys if not self.event(middle, key)[0].joint.dim):
            designs = middle + 0.4 * np.vstack([np.eye(self.dim), -np.eye(self.dim)])
            margins = np.array([self.limit_state(x, key)(np.zeros((1, 0)))[0] for x in designs])
            scales[key] = float(np.ptp(margins[np.isfinite(margins)]) if np.isfinite(margins).any() else 0.0) or 1.0
        return scales

    def stand_in_beta(self, x: Array, key: str) -> float | None:
        """For an event that reads no variable: a number that meets its target where its margin is positive."""
        if key not in self._certain:
            return None
        margin = np.nan_to_num(self.limit_state(x, key)(np.zeros((1, 0)))[0], nan=-1e300) / self._certain[key]
        return self.targets.get(key, 0.0) + 2 * float(np.arcsinh(np.clip(5 * margin, -1e6, 1e6)))
