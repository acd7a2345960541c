"""A failure event: a margin that is evaluated exactly, on top of responses that come from surfaces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState
from mechrel.surrogate.surface import Surface

Surfaces = Mapping[str, Surface]


@dataclass(frozen=True)
class Event:
    """`joint` holds every variable that the margin reads, itself or through its `outputs` of the model."""

    joint: Joint
    outputs: tuple[str, ...]
    function: Callable[[Values], Array]

    def margin(self, values: Values, shape: int | tuple[int, ...]) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self.function(values), dtype=float), shape)

    def limit_state(self, surfaces: Surfaces) -> LimitState:
        def on_surfaces(u: Array) -> Array:
            values = self.joint.to_physical(u)
            return self.margin({**values, **{name: surfaces[name].mean(values) for name in self.outputs}}, len(u))

        return on_surfaces
