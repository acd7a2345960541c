"""How fast the stress grows toward the tip of an elastic wedge, from Williams's expansion in powers of the distance."""

from enum import IntEnum
from functools import cache

import numpy as np

from mechrel.arrays import Array

_POWERS = np.linspace(0.2, 0.98, 14)  # of the distance, in the displacement; one of 1 or more leaves the stress finite
_WAVES = np.linspace(0.0, 0.8, 5)  # their imaginary parts, as a wide clamped wedge has them
_NEWTON_STEPS = 20
_STEP = 1e-6


class Flank(IntEnum):
    """How a face of the wedge is held, in the plane across its edge."""

    FREE = 0
    SLIDING = 1  # along its normal, as a plane of symmetry is
    SHEARED = 2  # along itself, as a plane of antisymmetry is
    CLAMPED = 3
    UNKNOWN = 4  # at a slant, or by another body


def kolosov(poisson: float, is_plane_stress: bool) -> float:
    """The one elastic constant that the order depends on."""
    if is_plane_stress:
        return (3 - poisson) / (1 + poisson)
    return 3 - 4 * poisson


@cache
def in_plane_order(first: Flank, second: Flank, degrees: float, kappa: float) -> float:
    """The stresses across the edge grow as the distance to the minus this power; 0 where they stay finite.

    degrees: the angle that the material fills.
    kappa: Kolosov's constant.
    """
    flanks = (min(first, second), max(first, second))
    angle = np.radians(degrees)
    roots = (_POWERS[:, None] + 1j * _WAVES).ravel()
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            misfit = _misfit(flanks, angle, kappa, roots)
            roots = roots - misfit * _STEP / (_misfit(flanks, angle, kappa, roots + _STEP) - misfit)
        is_root = np.abs(_misfit(flanks, angle, kappa, roots)) < 1e-9
    is_singular = is_root & (roots.real > _POWERS[0]) & (roots.real < _POWERS[-1])
    return float(1 - roots.real[is_singular].min(initial=1.0))


def _misfit(flanks: tuple[Flank, Flank], angle: float, kappa: float, power: Array) -> Array:
    """It is zero at each power that meets the conditions on both faces."""
    match flanks:
        case (Flank.FREE, Flank.FREE):
            return np.sin(power * angle) ** 2 - (power * np.sin(angle)) ** 2
        case (Flank.CLAMPED, Flank.CLAMPED):
            return (kappa * np.sin(power * angle)) ** 2 - (power * np.sin(angle)) ** 2
        case (Flank.FREE, Flank.CLAMPED):
            return kappa * np.sin(power * angle) ** 2 + (power * np.sin(angle)) ** 2 - (kappa + 1) ** 2 / 4
        case (Flank.FREE, Flank.SLIDING):
            return np.sin(2 * power * angle) + power * np.sin(2 * angle)
        case (Flank.FREE, Flank.SHEARED):
            return np.sin(2 * power * angle) - power * np.sin(2 * angle)
        case (Flank.SLIDING, Flank.CLAMPED):
            return kappa * np.sin(2 * power * angle) - power * np.sin(2 * angle)
        case (Flank.SHEARED, Flank.CLAMPED):
            return kappa * np.sin(2 * power * angle) + power * np.sin(2 * angle)
    # Planes of symmetry meet at any angle within a part that is smooth there.
    return np.ones_like(power)


def lengthwise_order(first_is_held: bool, second_is_held: bool, degrees: float) -> float:
    """Likewise for the shear along the edge, as in torsion, from whether each face is held in that direction."""
    power = 180 / degrees
    if first_is_held != second_is_held:
        power /= 2
    return max(1 - power, 0.0)
