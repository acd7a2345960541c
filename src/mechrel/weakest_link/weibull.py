"""Weibull's law of fast fracture under multiaxial stress."""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial.legendre import leggauss

from mechrel.arrays import Array, Number, compiled
from mechrel.weakest_link.parameters import check_positive


@dataclass(frozen=True)
class Weibull:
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
        squares, weights = _crack_normals(principal.shape[1], int(10 + 3.5 * math.sqrt(modulus.max(initial=1))))
        shear = 4 / self.shear_constant**2 if self.criterion == "batdorf" else 0.0
        moduli = np.unique(np.linspace(modulus.min(initial=np.inf), modulus.max(initial=0), 64))
        uniaxial = _power_mean(
            np.tile(np.eye(principal.shape[1])[0], (len(moduli), 1)), moduli, squares, weights, shear
        )
        mean = _power_mean(np.ascontiguousarray(principal), np.array(modulus), squares, weights, shear)
        return mean / np.interp(modulus, moduli, uniaxial)


@cache
def _crack_normals(dim: int, count: int) -> tuple[Array, Array]:
    """Squared direction cosines on a quarter circle or an octant, the first axis being the pole."""
    roots, weights = leggauss(count)
    angle = (roots + 1) * np.pi / 4
    cosine, sine = np.cos(angle) ** 2, np.sin(angle) ** 2
    if dim == 2:
        return np.stack([cosine, sine, 0 * sine], axis=1), weights / 2
    squares = np.stack([np.outer(cosine, np.ones(count)), np.outer(sine, cosine), np.outer(sine, sine)], axis=-1)
    area = np.outer(weights * np.sin(angle), weights)
    return squares.reshape(-1, 3), (area / area.sum()).ravel()


@compiled
def _sum_of_powers(principal: Array, modulus: Array, scale: Array, threshold: Array) -> Array:
    density = np.zeros(len(principal))
    for point in range(len(principal)):
        for stress in principal[point]:
            if not stress <= threshold[point]:
                density[point] += ((stress - threshold[point]) / scale[point]) ** modulus[point]
    return density


@compiled
def _power_mean(principal: Array, modulus: Array, squares: Array, weights: Array, shear_weight: float) -> Array:
    result = np.zeros(len(principal))
    for point in range(len(principal)):
        first, second = principal[point, 0], principal[point, 1]
        third = principal[point, 2] if principal.shape[1] == 3 else 0.0
        if first <= 0:
            continue
        unit = first + math.sqrt(shear_weight * first * (first - min(second, third))) / 2  # keeps the powers in range
        total, negligible = 0.0, first * 1e-7 ** (1 / modulus[point])
        for plane in range(len(weights)):
            a, b, c = squares[plane, 0], squares[plane, 1], squares[plane, 2]
            stress = first * a + second * b + third * c
            if stress > 0 and shear_weight:
                shear = max(first**2 * a + second**2 * b + third**2 * c - stress**2, 0.0)
                stress = (stress + math.sqrt(stress**2 + shear_weight * shear)) / 2
            if stress > negligible:
                total += weights[plane] * (stress / unit) ** modulus[point]
        result[point] = unit * total ** (1 / modulus[point])
    return result
