"""A Neuber-type corrector: from an elastic stress amplitude to the stabilised elasto-plastic cycle."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.life.checks import require, require_positive


@dataclass(frozen=True)
class Chaboche:
    """Von Mises plasticity with dX = C dep - D X |dep| and isotropic hardening that saturates at Q.

    The rate b of that hardening only sets how many cycles stabilising takes. A `poisson` of 0.5 gives the classic
    uniaxial Neuber rule; the real one gives the rule on the deviator, with 3 G in place of E.
    """

    young: Number
    yield_stress: Number
    kinematic_modulus: Number  # C
    kinematic_rate: Number  # D
    saturation: Number = 0.0  # Q
    poisson: Number = 0.5

    def __post_init__(self) -> None:
        require_positive(
            "plasticity", young=self.young, yield_stress=self.yield_stress, kinematic_modulus=self.kinematic_modulus,
            kinematic_rate=self.kinematic_rate,
        )  # fmt: skip
        require(np.greater(self.elastic_limit, 0), "plasticity: saturation must not cancel the yield stress.")

    @property
    def elastic_limit(self) -> Number:
        return self.yield_stress + self.saturation

    @property
    def stiffness(self) -> Number:
        return 1.5 * self.young / (1 + self.poisson)

    def back_stress(self, plastic: Array) -> Array:
        return self.kinematic_modulus / self.kinematic_rate * np.tanh(self.kinematic_rate * plastic)

    def plastic_strain(self, elastic: Number) -> Array:
        """The amplitude p that solves s (s + E p) = elastic^2, with s = limit + (C/D) tanh(D p)."""
        limit, stiffness, modulus = self.elastic_limit, self.stiffness, self.kinematic_modulus
        ceiling = modulus / self.kinematic_rate
        target = np.maximum(np.abs(elastic), limit) ** 2
        # Linear hardening and full saturation each bound the root from below; Newton then needs few steps.
        linear = 2 * modulus + stiffness
        root = np.sqrt((limit * stiffness) ** 2 + 4 * modulus * (modulus + stiffness) * target)
        plastic = np.maximum(
            (root - limit * linear) / (2 * modulus * (modulus + stiffness)),
            np.maximum(target / (limit + ceiling) - limit - ceiling, 0.0) / stiffness,
        )
        for _ in range(50):
            saturated = np.tanh(self.kinematic_rate * plastic)
            stress, slope = limit + ceiling * saturated, modulus * (1 - saturated * saturated)
            strain = stress + stiffness * plastic
            miss = stress * strain - target
            plastic = plastic - miss / (slope * (strain + stress) + stress * stiffness)
            if not (np.abs(miss) > 1e-7 * target).any():
                break
        return np.where(np.abs(elastic) <= limit, 0.0, plastic)

    def amplitude(self, elastic: Number) -> Array:
        return np.minimum(np.abs(elastic), self.elastic_limit) + self.back_stress(self.plastic_strain(elastic))

    def dissipation(self, elastic: Number) -> Array:
        """The area of the stabilised loop."""
        plastic = self.plastic_strain(elastic)
        recovered = (self.kinematic_modulus * plastic - self.back_stress(plastic)) / self.kinematic_rate
        return 4 * (self.elastic_limit * plastic + recovered)


def plastic_amplitude(
    elastic: Number, young: Number, yield_stress: Number, kinematic_modulus: Number, kinematic_rate: Number,
    saturation: Number = 0.0, poisson: Number = 0.5,
) -> Number:  # fmt: skip
    """The stress amplitude s of the stabilised elasto-plastic cycle, by Neuber's rule.

    It solves s (s + E p) = elastic^2, with s = yield_stress + Q + (C/D) tanh(D p) for the plastic strain amplitude p.
    Below yield it is the elastic amplitude. Any argument may be an array.

    Parameters
    ----------
    elastic
        The von Mises stress amplitude of an elastic solve. It and the other stresses and moduli share one unit.
    young
        Young's modulus E.
    yield_stress
        The first yield stress.
    kinematic_modulus, kinematic_rate
        C and D of the back stress X, in dX = C dp - D X |dp|. D has no unit.
    saturation
        Q, by which isotropic hardening has raised the yield stress once the cycle is stable.
    poisson
        0.5 gives the classic uniaxial rule. The real ratio gives the rule on the deviator, with 3 G in place of E.
    """
    return Chaboche(young, yield_stress, kinematic_modulus, kinematic_rate, saturation, poisson).amplitude(elastic)


def dissipated_energy(
    elastic: Number, young: Number, yield_stress: Number, kinematic_modulus: Number, kinematic_rate: Number,
    saturation: Number = 0.0, poisson: Number = 0.5,
) -> Number:  # fmt: skip
    """The area of the stabilised stress-strain loop: the energy lost in a unit volume in one cycle.

    W = 4 ((yield_stress + Q) p + (C p - (C/D) tanh(D p)) / D), with the plastic strain amplitude p that
    `plastic_amplitude` finds. Stresses in MPa give it in MPa, which is mJ/mm^3. Any argument may be an array.

    Parameters
    ----------
    elastic
        The von Mises stress amplitude of an elastic solve. It and the other stresses and moduli share one unit.
    young
        Young's modulus E.
    yield_stress
        The first yield stress.
    kinematic_modulus, kinematic_rate
        C and D of the back stress X, in dX = C dp - D X |dp|. D has no unit.
    saturation
        Q, by which isotropic hardening has raised the yield stress once the cycle is stable.
    poisson
        0.5 gives the classic uniaxial rule. The real ratio gives the rule on the deviator, with 3 G in place of E.
    """
    return Chaboche(young, yield_stress, kinematic_modulus, kinematic_rate, saturation, poisson).dissipation(elastic)
