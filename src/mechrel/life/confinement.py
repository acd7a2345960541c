"""How far Neuber's rule is off where the yielding is not confined to a notch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mechrel.arrays import Array
from mechrel.life.fatigue_curves import CYCLIC_EXPONENT, CYCLIC_STRENGTH, YOUNG
from mechrel.life.plasticity import Chaboche

COLLAPSE = 100.0
"""The plastic strain over the elastic one that stands for a stress which the metal cannot carry."""

_HALVINGS = 50


@dataclass(frozen=True)
class CyclicCurve:
    """`plastic_share` gives the plastic strain over the elastic one at a real stress amplitude, up to `COLLAPSE`."""

    plastic_share: Callable[[float], float]

    @classmethod
    def of_constants(cls, constants: Array) -> Self:
        """From a row of a `FatigueTable` of a strain-life curve."""

        def plastic_share(stress: float) -> float:
            with np.errstate(over="ignore"):
                plastic = (stress / constants[CYCLIC_STRENGTH]) ** (1 / constants[CYCLIC_EXPONENT])
            return float(min(plastic * constants[YOUNG] / max(stress, 1e-300), COLLAPSE))

        return cls(plastic_share)

    @classmethod
    def of_chaboche(cls, metal: Chaboche) -> Self:
        """That of its stabilised cycle. Each constant is one number."""

        def plastic_share(stress: float) -> float:
            saturated = np.ravel((stress - metal.elastic_limit) * metal.kinematic_rate / metal.kinematic_modulus)[0]
            if saturated <= 0:
                return 0.0
            if saturated >= 1:
                return COLLAPSE
            plastic = np.arctanh(saturated) / metal.kinematic_rate
            return float(min(np.ravel(plastic * metal.stiffness / stress)[0], COLLAPSE))

        return cls(plastic_share)

    def neuber_strain(self, elastic: float) -> float:
        """The strain that the rule gives for this elastic stress, times Young's modulus."""
        return elastic**2 / self._stress_at(elastic, 2)

    def factor_under_force(self, nominal: float) -> float:
        """On the elastic stress, so that the rule allows for a section that yields under this mean stress.

        This is Seeger and Heuler's form of the rule, which is exact for a smooth bar.
        """
        return float(np.sqrt(1 + self.plastic_share(nominal)))

    def factor_under_strain(self, elastic: float) -> float:
        """Likewise where the surroundings impose the elastic strain, as they do on a heated skin."""
        return float(np.sqrt(self._stress_at(elastic, 1) / elastic))

    def _stress_at(self, elastic: float, power: int) -> float:
        """The real stress s at which s^power (1 + plastic share) is the `elastic` one to that power."""
        low = 0.0
        high = elastic
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if middle**power * (1 + self.plastic_share(middle)) > elastic**power:
                high = middle
            else:
                low = middle
        return high
