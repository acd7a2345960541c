"""Cycles for a crack or a pore to grow to failure."""

import numpy as np
from scipy.special import exprel

from mechrel.arrays import Number
from mechrel.life.checks import require, require_positive


def critical_crack(stress: Number, toughness: Number, shape_factor: Number = 1.12) -> Number:
    """The crack size at which fracture is sudden: a = (K / (Y s))^2 / pi. It is infinite where s is not positive.

    Parameters
    ----------
    stress
        The peak stress s that opens the crack.
    toughness
        The fracture toughness K. In MPa m^0.5, with s in MPa, it gives a size in metres.
    shape_factor
        Y; 1.12 suits a shallow edge crack.
    """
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
    """The cycles in which a crack grows to its critical size, by Paris' law da/dN = C (Y s sqrt(pi a))^m.

    N = (a0^(1-m/2) - ac^(1-m/2)) / (C (m/2 - 1) (Y s sqrt(pi))^m), with ac = (K / (Y s_peak))^2 / pi. The life is 0
    for a crack that is critical already, and infinite for one that does not grow. Any argument may be an array.
    No unit is converted: the usual set is MPa, metres, MPa m^0.5, and C in metres a cycle.

    Parameters
    ----------
    stress
        The stress range s of the cycle.
    initial_crack
        The crack's first size a0, in the unit of length that `toughness` and `coefficient` use.
    toughness
        The fracture toughness K.
    coefficient
        C, the growth in one cycle at a unit range of the stress intensity.
    exponent
        m. It may be 2.
    shape_factor
        Y; 1.12 suits a shallow edge crack.
    threshold
        The range of the stress intensity at or below which nothing grows, in the unit of `toughness`.
    peak_stress
        The highest stress s_peak of the cycle. It sets the critical size, and is the range by default.
    closure
        The share of the peak stress below which the crack is closed, from 0 to below 1.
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
    """The cycles in which a pore grows to failure, by Charkaluk's law N = (phi/k)^-m (a^(1-m) - a_f^(1-m)).

    A pore above the final size has no life. Any argument may be an array.

    Parameters
    ----------
    size
        The pore's size a, in the unit that `k` was fitted in; usually mm.
    phi
        The loading of one stabilised cycle: its dissipated energy plus alpha times its peak hydrostatic stress.
        In MPa, which is mJ/mm^3.
    k
        The material's resistance, in the unit of `phi`.
    m
        The exponent, above 1.
    final_size
        The size a_f that counts as failure, in the unit of `size`.
    """
    require_positive("defect_life", k=k, final_size=final_size)
    require(np.greater(m, 1), "defect_life: m must be above 1.")
    with np.errstate(all="ignore"):
        life = (np.maximum(phi, 0.0) / k) ** -m * (np.maximum(size, 0.0) ** (1 - m) - final_size ** (1 - m))
    return np.where(np.greater_equal(size, final_size), 0.0, life)
