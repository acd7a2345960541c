"""Weibull's law of fast fracture under multiaxial stress."""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial.legendre import leggauss

from mechrel.arrays import Array, Number
from mechrel.compute.compiling import compiled
from mechrel.weakest_link.parameters import check_positive


@dataclass(frozen=True)
class WeibullLaw:
    """density = (<s - threshold> / scale)^m / reference_size, so that every criterion agrees in uniaxial tension.

    PIA sums that over the principal stresses. NSA takes s as the m-th power mean of the normal stress over all
    crack planes. Batdorf's criterion does the same with Shetty's mixed-mode stress,
    (s_n + sqrt(s_n^2 + (2 tau / shear_constant)^2)) / 2, on the cracks that the normal stress opens.
    """

    modulus: Number
    scale: Number
    criterion: Literal["pia", "nsa", "batdorf"] = "pia"
    threshold: Number = 0.0
    shear_constant: float = 0.82
    reference_size: Number = 1.0  # the effective volume or area of the specimens that gave `scale`

    is_cyclic: ClassVar[bool] = False
    time_parameter: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        check_positive(self, "modulus", "scale", "shear_constant", "reference_size")
        check_positive(self, "threshold", or_zero=True)

    def hazard_density(self, principal: Array) -> Array:
        modulus, scale, threshold = (
            np.broadcast_to(np.asarray(value, dtype=float), len(principal))
            for value in (self.modulus, self.scale, self.threshold)
        )
        if self.criterion != "pia":
            principal = self._equivalent(principal, modulus)[:, None]
        return _sum_of_powers(principal, modulus, scale, threshold) / self.reference_size

    def _equivalent(self, principal: Array, modulus: Array) -> Array:
        angles, weights = _quarter_turn(int(10 + 3.5 * math.sqrt(modulus.max(initial=1))))
        shear = 4 / self.shear_constant**2 if self.criterion == "batdorf" else 0.0
        moduli = np.unique(np.linspace(modulus.min(initial=np.inf), modulus.max(initial=0), 64))
        uniaxial = _power_mean(np.tile(np.eye(principal.shape[1])[0], (len(moduli), 1)), moduli, angles, weights, shear)
        mean = _power_mean(np.ascontiguousarray(principal), np.array(modulus), angles, weights, shear)
        return mean / np.interp(modulus, moduli, uniaxial)


@cache
def _quarter_turn(count: int) -> tuple[Array, Array]:
    roots, weights = leggauss(count)
    return (roots + 1) * np.pi / 4, weights / 2


@compiled
def _sum_of_powers(principal: Array, modulus: Array, scale: Array, threshold: Array) -> Array:
    density = np.zeros(len(principal))
    for point in range(len(principal)):
        whole = int(min(modulus[point], 100.0))  # a whole power is several times faster
        for axis in range(principal.shape[1]):
            if not principal[point, axis] <= threshold[point]:
                ratio = (principal[point, axis] - threshold[point]) / scale[point]
                density[point] += ratio**whole if whole == modulus[point] else ratio ** modulus[point]
    return density


@compiled
def _power_mean(principal: Array, modulus: Array, angles: Array, weights: Array, shear_weight: float) -> Array:
    """Over the planes whose normal stress is positive, their normals taken by the angle from the first axis."""
    result, is_volume = np.zeros(len(principal)), principal.shape[1] == 3
    cosines, sines = np.cos(angles), np.sin(angles)
    for point in range(len(principal)):
        first, second, third = principal[point, 0], principal[point, 1], principal[point, -1]
        if first <= 0:
            continue
        unit = first + math.sqrt(shear_weight * first * (first - third)) / 2  # keeps the powers in range
        total, negligible = 0.0, first * 1e-7 ** (1 / modulus[point])
        for turn in range(len(angles) if is_volume else 1):
            share = cosines[turn] ** 2
            across, across_squared = third + (second - third) * share, third**2 + (second**2 - third**2) * share
            # The rule ends where the crack closes, since the mixed-mode stress jumps to zero there.
            closing = math.sqrt(max(-across, 0.0) / (first + max(-across, 0.0)))
            for tilt in range(len(angles)):
                if is_volume:
                    along = (closing + (1 - closing) * cosines[tilt]) ** 2
                    weight = weights[turn] * weights[tilt] * sines[tilt] * (1 - closing)
                else:
                    reach = math.acos(closing) * 2 / math.pi
                    along, weight = math.cos(reach * angles[tilt]) ** 2, weights[tilt] * reach
                stress = first * along + across * (1 - along)
                if shear_weight:
                    shear = max(first**2 * along + across_squared * (1 - along) - stress**2, 0.0)
                    stress = (stress + math.sqrt(stress**2 + shear_weight * shear)) / 2
                if stress > negligible:
                    total += weight * (stress / unit) ** modulus[point]
        result[point] = unit * total ** (1 / modulus[point])
    return result
