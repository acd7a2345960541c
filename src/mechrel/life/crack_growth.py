"""Cycles for a crack or a pore to grow to failure."""

import numpy as np
from scipy.special import exprel

from mechrel.arrays import Number
from mechrel.life.checks import require, require_positive


def critical_crack(stress: Number, toughness: Number, shape_factor: Number = 1.12) -> Number:
    """(K_IC / (Y s))^2 / pi; infinite where the stress does not open the crack."""
    with np.errstate(all="ignore"):
        size = (np.maximum(toughness, 0.0) / (shape_factor * np.maximum(stress, 0.0))) ** 2 / np.pi
    return np.where(np.less_equal(stress, 0), np.inf, size)


def paris_life(
    stress: Number,
    initial_crack: Number,
    toughness: Number,
    coefficient: Number,
    exponent: Number,
    shape_factor: Number = 1.12,
    threshold: Number = 0.0,
    peak_stress: Number | None = None,
    closure: Number | None = None,
) -> Number:
    """Cycles of da/dN = C (Y s sqrt(pi a))^m from the initial to the critical crack.

    `stress` is the range; `peak_stress` sets the critical size and defaults to it. With `closure`, the crack is
    open only above that share of the peak. Nothing grows while the range of K is at or below `threshold`.
    """
    require_positive(
        "paris_life", initial_crack=initial_crack, toughness=toughness, coefficient=coefficient, exponent=exponent,
        shape_factor=shape_factor,
    )  # fmt: skip
    require(np.less(threshold, toughness), "paris_life: threshold must be below toughness.")
    peak = stress if peak_stress is None else peak_stress
    if closure is not None:
        require(np.greater_equal(closure, 0) & np.less(closure, 1), "paris_life: closure must be from 0 to below 1.")
        stress = np.minimum(stress, (1 - closure) * peak)
    with np.errstate(all="ignore"):
        crack, critical = np.maximum(initial_crack, 0.0), critical_crack(peak, toughness, shape_factor)
        intensity = shape_factor * np.maximum(stress, 0.0) * np.sqrt(np.pi * crack)
        growth = np.log(critical / crack)
        # exprel passes smoothly through the logarithm of m = 2.
        life = crack / (coefficient * intensity**exponent) * growth * exprel((1 - exponent / 2) * growth)
    dormant = (intensity <= np.maximum(threshold, 0)) | np.less_equal(coefficient, 0) | np.isinf(critical)
    return np.where(crack >= critical, 0.0, np.where(dormant, np.inf, life))


def defect_life(size: Number, phi: Number, k: Number, m: Number, final_size: Number = 1.0) -> Number:
    """Charkaluk's law, (phi/k)^-m (a^(1-m) - a_f^(1-m)). A pore above the final size has no life."""
    require_positive("defect_life", k=k, final_size=final_size)
    require(np.greater(m, 1), "defect_life: m must be above 1.")
    with np.errstate(all="ignore"):
        life = (np.maximum(phi, 0.0) / k) ** -m * (np.maximum(size, 0.0) ** (1 - m) - final_size ** (1 - m))
    return np.where(np.greater_equal(size, final_size), 0.0, life)
