"""The flow stress of a hot metal."""

import numpy as np

from mechrel.arrays import Number
from mechrel.life.checks import require, require_positive


def hansel_spittel(
    temperature: Number,
    strain: Number,
    strain_rate: Number,
    a: Number,
    m1: Number = 0.0,
    m2: Number = 0.0,
    m3: Number = 0.0,
    m4: Number = 0.0,
    m5: Number = 0.0,
    m7: Number = 0.0,
    m8: Number = 0.0,
    m9: Number = 0.0,
) -> Number:
    """The flow stress of a hot metal, by Hansel and Spittel, in the unit of `a`.

    s = a exp(m1 T) T^m9 e^m2 exp(m4/e) (1+e)^(m5 T) exp(m7 e) rate^(m3 + m8 T). Any argument may be an array.

    Parameters
    ----------
    temperature
        T, in degrees Celsius.
    strain
        The true plastic strain e.
    strain_rate
        In 1/s.
    a
        The stress coefficient, usually in MPa.
    m1, m9
        The sensitivity to temperature. m1 is in 1/K, and negative for a metal that softens.
    m2, m4, m7
        The sensitivity to strain.
    m3
        The sensitivity to the strain rate.
    m5, m8
        How temperature changes the sensitivity to strain and to its rate, in 1/K.
    """
    require_positive("hansel_spittel", a=a)
    require(np.greater_equal(strain, 0), "hansel_spittel: strain must not be negative.")
    require(np.greater_equal(strain_rate, 0), "hansel_spittel: strain_rate must not be negative.")
    require(np.greater(temperature, 0) | np.equal(m9, 0), "hansel_spittel: with m9, temperature must be positive.")
    require(
        np.greater(strain, 0) | np.less(m4, 0) | (np.equal(m4, 0) & np.greater_equal(m2, 0)),
        "hansel_spittel: with these m2 and m4 the stress is infinite at a strain of zero. Give a positive strain.",
    )
    with np.errstate(all="ignore"):
        e = np.maximum(strain, 0.0)
        at_zero = np.where(np.equal(m4, 0), np.power(0.0, m2), np.where(np.less(m4, 0), 0.0, np.inf))
        hardening = np.where(e == 0, at_zero, np.exp(m2 * np.log(e) + m4 / e))
        thermal = (
            np.exp(m1 * temperature + m5 * temperature * np.log1p(e) + m7 * e) * np.maximum(temperature, 0.0) ** m9
        )
        return a * thermal * hardening * np.maximum(strain_rate, 0.0) ** (m3 + m8 * temperature)
