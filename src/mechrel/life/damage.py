"""Continuum fatigue damage."""

import numpy as np

from mechrel.arrays import Number
from mechrel.errors import InputError
from mechrel.life.checks import require


def chaboche_damage(
    cycles: Number,
    life: Number,
    beta: Number,
    alpha: Number | None = None,
    stress: Number | None = None,
    fatigue_limit: Number | None = None,
    ultimate: Number | None = None,
    a: Number | None = None,
) -> Number:
    """Chaboche's fatigue damage, from 0 when new to 1 when broken: D = 1 - (1 - (n/N)^(1/(1-alpha)))^(1/(beta+1)).

    Give either `alpha`, or the four arguments after it, from which alpha = 1 - a <(s - limit) / (ultimate - s)>.
    The brackets keep only a positive value. Any argument may be an array.

    Parameters
    ----------
    cycles
        The cycles n so far.
    life
        The cycles N to failure. From there on D is 1.
    beta
        The exponent that sets how late the damage rises, above -1.
    alpha
        The exponent of the cycle ratio, at most 1.
    stress, fatigue_limit, ultimate
        The acting stress s, the fatigue limit and the ultimate strength, all in one unit.
    a
        The material's coefficient in alpha, positive and without a unit.
    """
    require(np.greater(beta, -1), "chaboche_damage: beta must be above -1.")
    require(np.greater_equal(cycles, 0), "chaboche_damage: cycles must not be negative.")
    broken = np.greater_equal(cycles, life)
    with np.errstate(all="ignore"):
        if alpha is not None and stress is None and fatigue_limit is None and ultimate is None and a is None:
            require(np.less_equal(alpha, 1), "chaboche_damage: alpha must not exceed 1.")
        elif (
            alpha is None
            and stress is not None
            and fatigue_limit is not None
            and ultimate is not None
            and a is not None
        ):
            require(np.less(fatigue_limit, ultimate), "chaboche_damage: fatigue_limit must be below ultimate.")
            require(np.greater(a, 0), "chaboche_damage: a must be positive.")
            alpha = 1 - a * np.maximum(np.divide(stress - fatigue_limit, ultimate - stress), 0.0)
            broken = broken | np.greater_equal(stress, ultimate)
        else:
            raise InputError("chaboche_damage: give either alpha, or all of stress, fatigue_limit, ultimate and a.")
        spent = np.divide(np.maximum(cycles, 0.0), life) ** (1 / np.maximum(1 - alpha, 0.0))
        return np.where(broken, 1.0, -np.expm1(np.log1p(-spent) / (beta + 1)))
