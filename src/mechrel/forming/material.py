"""Plane-stress plasticity with Hill's 1948 yield function and power-law hardening.

A plane tensor is kept as (mean, half difference, shear). In the axes of rolling, three modes of that stress make both
the elastic energy and the yield function sums of squares, so the return to the yield surface is diagonal in them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.errors import InputError


@dataclass(frozen=True)
class SheetMaterial:
    """Flow stress = strength (e0 + plastic strain)^exponent, with e0 such that it starts at the yield stress.

    That is the stress along the direction of rolling, which is x. Lankford's ratio is `anisotropy` in every direction,
    unless `r0`, `r45` and `r90` give it by the angle to that one.
    """

    young: float
    poisson: float
    strength: float
    exponent: float
    yield_stress: float
    anisotropy: float = 1.0
    density: float = 7.8e-9
    r0: float | None = None
    r45: float | None = None
    r90: float | None = None

    def __post_init__(self) -> None:
        for name in ("young", "strength", "yield_stress", "anisotropy", "density", "r0", "r45", "r90"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise InputError(f"{name} is {value:g}, but must be positive.")
        if not (0.01 <= self.exponent < 1 and 0 <= self.poisson < 0.5 and self.yield_stress < self.strength):
            raise InputError("exponent must be from 0.01 to 1, poisson from 0 to 0.5, and yield_stress below strength.")

    @property
    def prestrain(self) -> float:
        """e0."""
        return max(float((self.yield_stress / self.strength) ** (1 / self.exponent)), 1e-7)

    @property
    def plate_modulus(self) -> float:
        """The stiffness against a strain in one direction alone."""
        return self.young / (1 - self.poisson**2)

    @cached_property
    def modes(self) -> tuple[Array, tuple[float, ...]]:
        """The stress of each mode, as a column; and half of each one's weight in the yield function."""
        r0, r45, r90 = (each or self.anisotropy for each in (self.r0, self.r45, self.r90))
        f, g, h, n = np.array([r0 / r90, 1, r0, (r0 / r90 + 1) * (r45 + 0.5)]) / (1 + r0)
        roots = np.sqrt(self.young / np.array([1 - self.poisson, 1 + self.poisson, 1 + self.poisson]))
        hill = np.array([[g + f, g - f, 0], [g - f, g + f + 4 * h, 0], [0, 0, 2 * n]])
        weights, vectors = np.linalg.eigh(roots[:, None] * hill * roots / 2)
        return np.ascontiguousarray(roots[:, None] * vectors), tuple(map(float, weights))


@compiled
def to_modes(increments: Array, rolling: Array, modes: Array) -> None:
    """Turns the direction of `rolling` with the spin, and the increments of strain and curvature into the modes.

    `rolling` holds the cosine and the sine of twice its angle in each element's frame.
    """
    for e in range(increments.shape[1]):
        turn = 2 * increments[6, e]
        keep, cosine, sine = 1 - turn * turn / 2, rolling[0, e], rolling[1, e]
        rolling[0, e], rolling[1, e] = keep * cosine + turn * sine, keep * sine - turn * cosine
    cosines, sines = rolling[0], rolling[1]
    (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = modes[0], modes[1], modes[2]
    for start in (0, 3):
        first, second, third = increments[start], increments[start + 1], increments[start + 2]
        for e in range(len(first)):
            a = first[e]
            b, c = cosines[e] * second[e] + sines[e] * third[e], cosines[e] * third[e] - sines[e] * second[e]
            first[e], second[e], third[e] = a0 * a + b0 * b + c0 * c, a1 * a + b1 * b + c1 * c, a2 * a + b2 * b + c2 * c


@compiled
def from_modes(resultants: Array, rolling: Array, modes: Array) -> None:
    """Turns the mean stresses and their moments back into each element's frame."""
    cosines, sines = rolling[0], rolling[1]
    (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = modes[0], modes[1], modes[2]
    for start in (0, 3):
        first, second, third = resultants[start], resultants[start + 1], resultants[start + 2]
        for e in range(len(first)):
            x, y, z = first[e], second[e], third[e]
            b, c = b0 * x + b1 * y + b2 * z, c0 * x + c1 * y + c2 * z
            first[e] = a0 * x + a1 * y + a2 * z
            second[e], third[e] = cosines[e] * b - sines[e] * c, cosines[e] * c + sines[e] * b


@compiled
def update_layer(state: Array, increments: Array, height: float, constants: tuple[float, ...]) -> None:
    """One layer of every element, without branches, so that the loop runs on vectors.

    Rows of `state`: the three modes, the flow stress, and the hardening strain. Rows of `increments`: the modes of the
    membrane strain, and those of the curvature times the thickness. `constants` are their weights, and the exponent.
    """
    k1, k2, k3, exponent = constants
    firsts, seconds, thirds, flows, strains = state[0], state[1], state[2], state[3], state[4]
    e1, e2, e3, c1, c2, c3 = increments[0], increments[1], increments[2], increments[3], increments[4], increments[5]
    for e in range(len(firsts)):
        s1 = firsts[e] + e1[e] + height * c1[e]
        s2 = seconds[e] + e2[e] + height * c2[e]
        s3 = thirds[e] + e3[e] + height * c3[e]
        flow, strain = flows[e], strains[e]
        slope, p, q, r = exponent * flow / strain, 2 * k1 * s1 * s1, 2 * k2 * s2 * s2, 2 * k3 * s3 * s3 + 1e-30
        # Newton on 1 / stress, which is all but linear in the multiplier.
        trial = math.sqrt(p + q + r)
        multiplier = max(trial - flow, 0.0) / (flow * (k1 * p + k2 * q + k3 * r) / (p + q + r) + slope * trial)
        r1, r2, r3 = 1 / (1 + k1 * multiplier), 1 / (1 + k2 * multiplier), 1 / (1 + k3 * multiplier)
        p, q, r = p * r1 * r1, q * r2 * r2, r * r3 * r3
        stress = math.sqrt(p + q + r)
        miss, rate = stress * (1 - slope * multiplier) - flow, (k1 * p * r1 + k2 * q * r2 + k3 * r * r3) / (p + q + r)
        multiplier = max(multiplier + miss / (flow * rate + slope * stress), 0.0)
        firsts[e], seconds[e] = s1 / (1 + k1 * multiplier), s2 / (1 + k2 * multiplier)
        thirds[e] = s3 / (1 + k3 * multiplier)
        plastic = multiplier * stress
        flows[e] = flow * (1 + exponent * plastic / (strain + (1 - exponent) * plastic / 2))  # Padé of the power law
        strains[e] = strain + plastic
