"""Weakest-link laws of fatigue, driven by the von Mises amplitude."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.life.plasticity import Chaboche
from mechrel.weakest_link.parameters import check_positive


def _amplitude(principal: Array, plasticity: Chaboche | None) -> Array:
    elastic = np.sqrt(np.maximum(1.5 * (principal**2).sum(axis=1) - principal.sum(axis=1) ** 2 / 2, 0))
    return plasticity.amplitude(elastic) if plasticity else elastic


@dataclass(frozen=True)
class MicroInclusion:
    """The weakest of a Poisson field of plastic sites: density = <S - sqrt(life_scale / N)>^m / intensity_scale."""

    modulus: Number
    intensity_scale: Number
    life_scale: Number
    cycles: Number
    plasticity: Chaboche | None = None

    is_cyclic: ClassVar[bool] = True
    time_parameter: ClassVar[str | None] = "cycles"

    def __post_init__(self) -> None:
        check_positive(self, "modulus", "intensity_scale", "life_scale", "cycles")

    def hazard_density(self, principal: Array) -> Array:
        excess = _amplitude(principal, self.plasticity) - np.sqrt(self.life_scale / self.cycles)
        return np.maximum(excess, 0.0) ** self.modulus / self.intensity_scale


@dataclass(frozen=True)
class Basquin:
    """ln N = intercept - slope ln S + scatter e on the reference size, e being standard smallest-extreme-value."""

    intercept: Number
    slope: Number
    scatter: Number
    reference_size: Number
    cycles: Number
    plasticity: Chaboche | None = None

    is_cyclic: ClassVar[bool] = True
    time_parameter: ClassVar[str | None] = "cycles"

    def __post_init__(self) -> None:
        check_positive(self, "slope", "scatter", "reference_size", "cycles")

    def hazard_density(self, principal: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_life = self.intercept - self.slope * np.log(_amplitude(principal, self.plasticity))
        return np.exp((np.log(self.cycles) - log_life) / self.scatter) / self.reference_size
