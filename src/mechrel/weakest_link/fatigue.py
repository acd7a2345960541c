"""Weakest-link laws of fatigue, driven by the von Mises amplitude."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.life.mean_stress import MeanStress
from mechrel.life.plasticity import Chaboche
from mechrel.weakest_link.parameters import check_positive


def von_mises_of(principal: Array) -> Array:
    """From two or three principal stresses at each point."""
    return np.sqrt(np.maximum(1.5 * (principal**2).sum(axis=1) - principal.sum(axis=1) ** 2 / 2, 0))


def _amplitude(principal: Array, plasticity: Chaboche | None) -> Array:
    return _local(von_mises_of(principal), plasticity)


def _local(elastic: Array, plasticity: Chaboche | None) -> Array:
    return plasticity.amplitude(elastic) if plasticity else elastic


@dataclass(frozen=True)
class MicroInclusion:
    """The weakest of a Poisson field of plastic sites: density = <S - sqrt(life_scale / N)>^m / intensity_scale."""

    modulus: Number
    intensity_scale: Number
    life_scale: Number
    cycles: Number
    plasticity: Chaboche | None = None
    mean_stress: MeanStress | None = None

    is_cyclic: ClassVar[bool] = True
    time_parameter: ClassVar[str | None] = "cycles"

    def __post_init__(self) -> None:
        check_positive(self, "modulus", "intensity_scale", "life_scale", "cycles")
        if self.mean_stress:
            self.mean_stress.constant()

    def equivalent_cycles(self, points: Array, amplitudes: Array, counts: Array, largest: Array) -> Array:
        """By Miner's sum. A site whose fatigue limit lies d below an amplitude lasts life_scale / d^2 cycles of it."""
        below = _local(largest[points], self.plasticity) - _local(amplitudes, self.plasticity)
        worth = counts * self.cycles / self.life_scale
        depth = np.bincount(points, worth * (below <= 0), len(largest)).clip(1e-300) ** -0.5
        for _ in range(40):  # Newton's method closes in from above, as the sum is convex in the depth
            excess = (depth[points] - below).clip(0)
            total, slope = (np.bincount(points, worth * excess**power, len(largest)) for power in (2, 1))
            step = np.where(slope > 0, (total - np.sqrt(total)) / slope.clip(1e-300), 0.0)
            depth -= step
            if (step <= 1e-6 * depth).all():
                break
        own = np.bincount(points, counts * ((depth[points] - below).clip(0) / depth[points]) ** 2, len(largest))
        return own.clip(1)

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
    mean_stress: MeanStress | None = None

    is_cyclic: ClassVar[bool] = True
    time_parameter: ClassVar[str | None] = "cycles"

    def __post_init__(self) -> None:
        check_positive(self, "slope", "scatter", "reference_size", "cycles")
        if self.mean_stress:
            self.mean_stress.constant()

    def equivalent_cycles(self, points: Array, amplitudes: Array, counts: Array, largest: Array) -> Array:
        """By Miner's sum."""
        shares = _local(amplitudes, self.plasticity) / (_local(largest[points], self.plasticity) + 1e-300)
        return np.bincount(points, counts * shares**self.slope, len(largest)).clip(1)

    def hazard_density(self, principal: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_life = self.intercept - self.slope * np.log(_amplitude(principal, self.plasticity))
        return np.exp((np.log(self.cycles) - log_life) / self.scatter) / self.reference_size
