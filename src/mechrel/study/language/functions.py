"""The functions that an expression may call. All pass a NaN on; none hides it."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from mechrel.arrays import Number
from mechrel.errors import InputError
from mechrel.life.crack_growth import critical_crack, defect_life, paris_life
from mechrel.life.damage import chaboche_damage
from mechrel.life.flow_stress import hansel_spittel
from mechrel.life.plasticity import dissipated_energy, plastic_amplitude
from mechrel.weakest_link.specimens import bend_area, bend_volume

_ROUNDING = 1e-12  # of the largest value; well above the error of a mean of many values
_TINY = 1e-150  # for values that are all zero; its square is still above zero


def _minimum(first: Number, second: Number, *others: Number) -> Number:
    return reduce(np.minimum, (first, second, *others))


def _maximum(first: Number, second: Number, *others: Number) -> Number:
    return reduce(np.maximum, (first, second, *others))


def _where(condition: Number, then: Number, otherwise: Number) -> Number:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


def _interp(x: Number, x0: Number, y0: Number, x1: Number, y1: Number, *others: Number) -> Number:
    """Linear between the pairs, and level beyond them."""
    if len(others) % 2:
        raise InputError("interp takes x, then pairs of values: interp(x, x0, y0, x1, y1, ...).")
    xs = (x0, x1, *others[::2])
    ys = (y0, y1, *others[1::2])
    result = y0
    for start, end, low, high in zip(xs, xs[1:], ys, ys[1:], strict=False):
        if np.any(end <= start):
            raise InputError("the x values of interp must rise. For a jump use where(x < x0, before, after).")
        result = result + (high - low) * np.clip((x - start) / (end - start), 0, 1)
    return result


_BUILT_IN: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "floor": np.floor,
    "ceil": np.ceil,
    "sign": np.sign,
    "radians": np.radians,
    "degrees": np.degrees,
    "ln": np.log,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "mod": np.mod,
    "min": _minimum,
    "max": _maximum,
    "where": _where,
    "interp": _interp,
}
_LAWS: tuple[Callable[..., Any], ...] = (
    hansel_spittel,
    critical_crack,
    paris_life,
    defect_life,
    chaboche_damage,
    plastic_amplitude,
    dissipated_energy,
    bend_volume,
    bend_area,
)
FUNCTIONS = _BUILT_IN | {law.__name__: law for law in _LAWS}


def _std(values: Number) -> Number:
    """Never below what rounding leaves, so that a quantity that does not vary stays under its mean plus this."""
    least = _ROUNDING * np.abs(values).max() + _TINY
    return np.maximum(np.std(values), least)


STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "std": _std}
