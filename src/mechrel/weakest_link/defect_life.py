"""Charkaluk's pore-life law as a weakest link, so that it can be mapped over a part."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.life.plasticity import Chaboche
from mechrel.probability.marginals import Marginal, survival
from mechrel.weakest_link.fatigue import von_mises_of
from mechrel.weakest_link.parameters import check_positive


@dataclass(frozen=True)
class DefectLife:
    """Each `reference_size` holds one pore, of which N = (phi/k)^-m (a^(1-m) - a_f^(1-m)) is the life.

    phi is the energy that the stabilised cycle dissipates, plus `alpha` times its peak of hydrostatic tension.
    """

    pore_size: Marginal
    k: Number
    m: Number
    alpha: Number
    plasticity: Chaboche
    reference_size: Number
    cycles: Number
    final_size: Number = 1.0
    tension: Number | None = field(default=None, metadata={"is_key": False})  # by default that of a reversed pull

    is_cyclic: ClassVar[bool] = True
    time_parameter: ClassVar[str | None] = "cycles"
    mean_stress: ClassVar[None] = None

    def __post_init__(self) -> None:
        check_positive(self, "k", "reference_size", "cycles", "final_size")
        check_positive(self, "alpha", or_zero=True)
        if not np.min(self.m) > 1:
            raise InputError(f"m is {np.min(self.m):g}, but must be above 1.")

    def _phi(self, amplitude: Array) -> Array:
        tension = amplitude / 3 if self.tension is None else np.maximum(self.tension, 0.0)
        return self.plasticity.dissipation(amplitude) + self.alpha * tension

    def equivalent_cycles(self, points: Array, amplitudes: Array, counts: Array, largest: Array) -> Array:
        """By Miner's sum. The hydrostatic stress of a smaller cycle is taken to be smaller in proportion."""
        shares = self._phi(amplitudes) / (self._phi(largest[points]) + 1e-300)
        return np.bincount(points, counts * shares**self.m, len(largest)).clip(1)

    def hazard_density(self, principal: Array) -> Array:
        """From the share of the pores that fail within its `cycles`."""
        growth = self.cycles * (self._phi(von_mises_of(principal)) / self.k) ** self.m
        share = survival(self.pore_size, (self.final_size ** (1 - self.m) + growth) ** (1 / (1 - self.m)))
        return -np.log1p(-np.minimum(share, 1 - 1e-15)) / self.reference_size
