"""Weibull's law for a ceramic whose cracks grow slowly, from its strength and its dynamic-fatigue tests."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.weakest_link.parameters import check_positive
from mechrel.weakest_link.weibull import WeibullLaw


@dataclass(frozen=True)
class SlowCrackGrowth:
    """A stress s, held for the `duration` t, breaks what has an inert strength below (s^(N-2) + s^N t / B)^(1/(N-2)).

    N is the `exponent`. Specimens whose inert strength is `scale` have the strength D = `dynamic_strength` when they
    are loaded at a unit of stress a second, and that gives B = D^(N+1) / ((N+1) scale^(N-2)).
    """

    modulus: Number
    scale: Number
    exponent: Number
    dynamic_strength: Number
    duration: Number
    criterion: Literal["pia", "nsa", "batdorf"] = "pia"
    reference_size: Number = 1.0

    is_cyclic: ClassVar[bool] = False
    time_parameter: ClassVar[str | None] = "duration"
    counts_cycles: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_positive(self, "modulus", "scale", "dynamic_strength", "reference_size")
        check_positive(self, "duration", or_zero=True)
        if not np.min(self.exponent) > 2:
            raise InputError(f"exponent is {np.min(self.exponent):g}, but must be above 2.")
        if np.any(self.dynamic_strength >= self.scale):
            raise InputError("dynamic_strength must be below `scale`, the inert strength of the same specimens.")

    def growth_law(self) -> tuple[Number, Number]:
        """N and 1 / B."""
        return self.exponent, (self.exponent + 1) * (self.scale / self.dynamic_strength) ** (
            self.exponent - 2
        ) / self.dynamic_strength**3

    def hazard_density(self, principal: Array) -> Array:
        """Weibull's, for the inert strength that each principal stress needs."""
        exponent, exposure = (
            np.reshape(each, (-1, 1)) for each in (self.exponent, self.duration * self.growth_law()[1])
        )
        # The criteria that average over planes mix the stresses, so all of them are raised as the largest is.
        driving = (principal if self.criterion == "pia" else principal[:, :1]).clip(0)
        inert = principal * (1 + driving**2 * exposure) ** (1 / (exponent - 2))
        return WeibullLaw(self.modulus, self.scale, self.criterion, reference_size=self.reference_size).hazard_density(
            inert
        )
