"""Plane-stress plasticity with Hill's normal anisotropy and power-law hardening.

A plane tensor is kept as (mean, half difference, shear). In those terms the yield function is
a mean^2 + b (difference^2 + shear^2), and both elasticity and the return to it are diagonal.
"""

import math
from dataclasses import dataclass

from mechrel.arrays import Array, compiled
from mechrel.errors import InputError


@dataclass(frozen=True)
class SheetMaterial:
    """Flow stress = strength (e0 + plastic strain)^exponent, with e0 such that it starts at the yield stress."""

    young: float
    poisson: float
    strength: float
    exponent: float
    yield_stress: float
    anisotropy: float = 1.0  # Lankford's r
    density: float = 7.8e-9

    def __post_init__(self) -> None:
        for name in ("young", "strength", "yield_stress", "anisotropy", "density"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} is {getattr(self, name):g}, but must be positive.")
        if not (0.01 <= self.exponent < 1 and 0 <= self.poisson < 0.5 and self.yield_stress < self.strength):
            raise InputError("exponent must be from 0.01 to 1, poisson from 0 to 0.5, and yield_stress below strength.")

    @property
    def prestrain(self) -> float:
        return max(float((self.yield_stress / self.strength) ** (1 / self.exponent)), 1e-7)

    @property
    def plate_modulus(self) -> float:
        return self.young / (1 - self.poisson**2)

    @property
    def constants(self) -> tuple[float, ...]:
        r = self.anisotropy
        moduli = (self.young / (1 - self.poisson), self.young / (1 + self.poisson))
        return (*moduli, 2 / (1 + r), 2 * (1 + 2 * r) / (1 + r), float(self.exponent))


@compiled
def update_layer(state: Array, increments: Array, height: float, constants: tuple[float, ...]) -> None:
    """One layer of every element, without branches, so that the loop runs on vectors.

    Rows of `state`: the three stresses, the flow stress, and the hardening strain. Rows of `increments`: three of
    membrane strain, three of curvature times thickness, and the spin.
    """
    bulk, shear, a, b, exponent = constants
    k1, k2 = a * bulk / 2, b * shear / 2
    means, differences, shears, flows, strains = state[0], state[1], state[2], state[3], state[4]
    e1, e2, e3, c1, c2, c3, spin = (
        increments[0],
        increments[1],
        increments[2],
        increments[3],
        increments[4],
        increments[5],
        increments[6],
    )
    for e in range(len(means)):
        turn = 2 * spin[e]
        keep = 1 - turn * turn / 2
        s1 = means[e] + bulk * (e1[e] + height * c1[e])
        s2 = keep * differences[e] + turn * shears[e] + shear * (e2[e] + height * c2[e])
        s3 = keep * shears[e] - turn * differences[e] + shear * (e3[e] + height * c3[e])
        flow, strain = flows[e], strains[e]
        slope, p, q = exponent * flow / strain, a * s1 * s1, b * (s2 * s2 + s3 * s3) + 1e-30
        # Newton on 1 / stress, which is all but linear in the multiplier.
        trial = math.sqrt(p + q)
        multiplier = max(trial - flow, 0.0) / (flow * (k1 * p + k2 * q) / (p + q) + slope * trial)
        r1, r2 = 1 / (1 + k1 * multiplier), 1 / (1 + k2 * multiplier)
        p, q = p * r1 * r1, q * r2 * r2
        stress = math.sqrt(p + q)
        miss = stress * (1 - slope * multiplier) - flow
        multiplier = max(multiplier + miss / (flow * (k1 * p * r1 + k2 * q * r2) / (p + q) + slope * stress), 0.0)
        r1, r2 = 1 / (1 + k1 * multiplier), 1 / (1 + k2 * multiplier)
        means[e], differences[e], shears[e] = s1 * r1, s2 * r2, s3 * r2
        plastic = multiplier * stress
        flows[e] = flow * (1 + exponent * plastic / (strain + (1 - exponent) * plastic / 2))  # Padé of the power law
        strains[e] = strain + plastic
