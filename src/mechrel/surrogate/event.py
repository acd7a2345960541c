"""A failure event: a margin that is evaluated exactly, on top of responses that come from surfaces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import MechrelError
from mechrel.probability.joint import Joint
from mechrel.reliability.conditioned import Conditioned
from mechrel.reliability.estimate import LimitState, fails
from mechrel.reliability.form import QUICK_STARTS, DesignPoint, design_points
from mechrel.reliability.given_evidence import ConditionedSamplers
from mechrel.reliability.samplers import Sampling
from mechrel.surrogate.fitting.surface import Surface

Surfaces = Mapping[str, Surface]
Margin = Callable[[Values], Array]


@dataclass(frozen=True)
class Observation:
    """One piece of evidence, with the `misfit` that `Conditioned` describes."""

    name: str
    misfit: Margin
    is_condition: bool = False


@dataclass(frozen=True)
class Event:
    """`joint` holds every variable that the margin or the `observations` read, themselves or through `outputs`.

    `variants` are the margins that there would be if one argument of a min or a max in it always governed.
    """

    joint: Joint
    outputs: tuple[str, ...]
    function: Margin
    variants: tuple[Margin, ...] = ()
    observations: tuple[Observation, ...] = ()

    def margin(self, values: Values, shape: int | tuple[int, ...]) -> Array:
        """For these values of its variables and outputs."""
        return _evaluated(self.function, values, shape)

    def rows(self, values: Values, shape: int | tuple[int, ...]) -> Array:
        """The misfit of each observation, and then the margin."""
        functions = [*(each.misfit for each in self.observations), self.function]
        return np.array([_evaluated(function, values, shape) for function in functions])

    def values_at(self, u: Array, surfaces: Surfaces) -> Values:
        """Its variables at these standard normal points, and its outputs there."""
        values = self.joint.to_physical(u)
        outputs = {name: surfaces[name].mean(values) for name in self.outputs}
        return {**values, **outputs}

    def values_of(self, surfaces: Surfaces) -> LimitState:
        """The value of its margin over standard normal space."""
        return lambda u: self.margin(self.values_at(u, surfaces), len(u))

    def limit_state(self, surfaces: Surfaces) -> LimitState:
        """A margin that fails just where `values_of` does, but keeps its slope where an output stays at a bound."""
        if any(surfaces[name].bounds for name in self.outputs):
            return lambda u: self._continued_margin(u, surfaces)
        return self.values_of(surfaces)

    def _continued_margin(self, u: Array, surfaces: Surfaces) -> Array:
        values = self.joint.to_physical(u)
        means = {}
        continued = {}
        is_held = np.zeros(len(u), dtype=bool)
        for name in self.outputs:
            means[name], continued[name] = surfaces[name].mean_and_continued(values)
            for bound in surfaces[name].bounds:
                is_held |= means[name] == bound
        margin = self.margin({**values, **means}, len(u))
        try:
            onward = self.margin({**values, **continued}, len(u))
        except MechrelError:  # a life law may refuse a stress that the model never gives
            return margin
        # A formula may do anything with such an output, so its margin serves only if it leads on the same way.
        turns_back = is_held & (np.abs(onward) < np.abs(margin))
        serves = np.isfinite(onward) & (fails(onward) == fails(margin)) & ~turns_back
        return np.where(serves, onward, margin)

    def conditioned(self, surfaces: Surfaces) -> Conditioned:
        """Its observations and its margin over standard normal space."""
        return Conditioned(
            lambda u: self.rows(self.values_at(u, surfaces), len(u)),
            self.joint.dim,
            tuple(each.name for each in self.observations),
            tuple(each.is_condition for each in self.observations),
        )

    def leaning(self, surfaces: Surfaces, errors: float) -> "Event":
        """The event if its surfaces were off by this many standard errors: toward safety, or if negative to failure."""
        if not (errors and self.outputs):
            return self

        def margin(values: Values) -> Array:
            shape = np.shape(values[self.outputs[0]])
            moved = {}
            for name in self.outputs:
                belief = surfaces[name].belief(values)
                ahead = self.margin({**values, name: belief(errors)}, shape)
                behind = self.margin({**values, name: belief(-errors)}, shape)
                moved[name] = belief(np.where(ahead > behind, errors, -errors))
            # Moves that each lean the right way may together lean the wrong one.
            leaned = self.function({**values, **moved})
            if errors > 0:
                return np.maximum(leaned, self.function(values))
            return np.minimum(leaned, self.function(values))

        return replace(self, function=margin)

    def modes(self, surfaces: Surfaces) -> list[LimitState]:
        """A smooth limit state for each way in which it may occur, where it is known to have several."""
        modes = [replace(self, function=variant).limit_state(surfaces) for variant in self.variants]
        for name in self.outputs:
            modes += [self.limit_state({**surfaces, name: part}) for part in surfaces[name].smooth_parts()]
        return modes

    def given_evidence(self, surfaces: Surfaces, seed: int, sampling: Sampling | None = None) -> ConditionedSamplers:
        """The samplers that allow for its observations."""
        return ConditionedSamplers(
            self.limit_state(surfaces),
            self.joint.dim,
            seed,
            sampling or Sampling(),
            self.modes(surfaces),
            problem=self.conditioned(surfaces),
        )

    def design_points(self, surfaces: Surfaces, random: np.random.Generator) -> list[DesignPoint]:
        """By a quick search, nearest first."""
        if self.observations:
            seed = int(random.integers(2**31))
            return self.given_evidence(surfaces, seed).design_points
        limit_state = self.limit_state(surfaces)
        return design_points(limit_state, self.joint.dim, random, starts=QUICK_STARTS, modes=self.modes(surfaces))


def _evaluated(function: Margin, values: Values, shape: int | tuple[int, ...]) -> Array:
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.asarray(function(values), dtype=float), shape)
