"""A failure event: a margin that is evaluated exactly, on top of responses that come from surfaces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState
from mechrel.reliability.form import DesignPoint, design_points
from mechrel.surrogate.surface import Surface

Surfaces = Mapping[str, Surface]


@dataclass(frozen=True)
class Event:
    """`joint` holds every variable that the margin reads, itself or through its `outputs` of the model.

    `variants` are the margins that there would be if one argument of a min or a max in it always governed.
    """

    joint: Joint
    outputs: tuple[str, ...]
    function: Callable[[Values], Array]
    variants: tuple[Callable[[Values], Array], ...] = ()

    def margin(self, values: Values, shape: int | tuple[int, ...]) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self.function(values), dtype=float), shape)

    def limit_state(self, surfaces: Surfaces) -> LimitState:
        def on_surfaces(u: Array) -> Array:
            values = self.joint.to_physical(u)
            return self.margin({**values, **{name: surfaces[name].mean(values) for name in self.outputs}}, len(u))

        return on_surfaces

    def modes(self, surfaces: Surfaces) -> list[LimitState]:
        """A smooth limit state for each way in which it may occur, where it is known to have several."""
        modes = [replace(self, function=variant).limit_state(surfaces) for variant in self.variants]
        for name in self.outputs:
            modes += [self.limit_state({**surfaces, name: part}) for part in surfaces[name].smooth_parts()]
        return modes

    def design_points(self, surfaces: Surfaces, random: np.random.Generator) -> list[DesignPoint]:
        """By a quick search, nearest first."""
        return design_points(self.limit_state(surfaces), self.joint.dim, random, starts=3, modes=self.modes(surfaces))
