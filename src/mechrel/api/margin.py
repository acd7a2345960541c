"""A user's margin function, called in whichever way gives the right answer."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mechrel.arrays import Array, Row, Values
from mechrel.errors import InputError
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint

_TRIAL_POINTS = 64
_TRIAL_SPREADS = (0.5, 3.0)  # standard deviations, so that a branch that is taken only in the tails is tried too
_ROUND_OFF = 1e-9  # relative: NumPy's functions of arrays and of numbers may differ in their last digits
_CONDITION = (
    "the function returns True or False. Return a margin that is <= 0 on failure, such as strength - stress, "
    "not a condition."
)
_LOOKS_LIKE_A_CONDITION = Notice(
    Concern.LIMIT_STATE,
    "The function returns only 0 and 1, and 0 counts as failure. If it is a condition, pf may be that of surviving. "
    "Return a margin such as strength - stress.",
)


class Margin:
    """`function` takes the variables and the `constants` as keyword arguments."""

    def __init__(self, function: Callable[..., Any], variables: list[str], constants: Mapping[str, float]) -> None:
        self.function = function
        self.constants = constants
        try:
            inspect.signature(function).bind(**dict.fromkeys([*variables, *constants]))
        except TypeError as error:
            raise InputError(f"the function does not take the variables as keyword arguments: {error}.") from None
        except ValueError:  # a built-in function, whose arguments Python cannot tell
            pass

    def _call(self, values: Values) -> Array:
        result = np.asarray(self.function(**values, **self.constants))
        if result.dtype == bool:
            raise InputError(_CONDITION)
        if result.dtype.kind == "c":  # Python's root of a negative number, where NumPy's is NaN
            return np.where(result.imag == 0, result.real, np.nan)
        if not _is_numeric(result):
            raise InputError(f"the function returns {result.tolist()!r:.60}, not a number. Return the margin.")
        return result.astype(float)

    def at(self, row: Values) -> float:
        """The margin at one point."""
        result = self._call(row)
        if result.size != 1:
            raise InputError(f"the function returns {result.size} numbers for one point. Return the least of them.")
        return float(result.item())

    def on_arrays(self, joint: Joint) -> tuple[Callable[[Values], Array], list[Notice]]:
        """The margin as a function of arrays, and any warning about it.

        The function gets whole arrays only if, on some trial points, that gives what it gives point by point.
        """
        random = random_stream(0, "trial of the margin")
        spreads = np.linspace(*_TRIAL_SPREADS, _TRIAL_POINTS)[:, None]
        points = joint.to_physical(spreads * random.standard_normal((_TRIAL_POINTS, joint.dim)))
        with np.errstate(all="ignore"):
            one_by_one, expected = self._tried_one_by_one(points)
            is_elementwise = self._agrees_on_arrays(points, expected)
        warnings = []
        if np.isin(expected, (0, 1)).all():
            warnings.append(_LOOKS_LIKE_A_CONDITION)
        if is_elementwise:
            return self._call, warnings
        return one_by_one, warnings

    def _tried_one_by_one(self, points: Values) -> tuple[Callable[[Values], Array], Array]:
        """A way to call the function on one point at a time that works, and the margins that it gives."""
        try:
            return self._point_by_point, self._point_by_point(points)
        except InputError:
            raise
        except Exception as error:  # it may be written for arrays alone
            try:
                return self._array_by_array, self._array_by_array(points)
            except Exception:
                raise error from None

    def _agrees_on_arrays(self, points: Values, expected: Array) -> bool:
        """All the points at once, and then some, since a maximum over all may happen not to matter in one set."""
        finite = expected[np.isfinite(expected)]
        scale = np.median(np.abs(finite)) if finite.size else 0.0
        every_point = slice(None)
        first_half = slice(None, _TRIAL_POINTS // 2)
        every_third_backward = slice(None, None, -3)
        for rows in (every_point, first_half, every_third_backward):
            try:
                found = self._call({name: column[rows].copy() for name, column in points.items()})
            except Exception:  # an `if`, or a function of the math module; a real fault has shown point by point
                return False
            if found.shape != expected[rows].shape:
                return False
            if not np.allclose(found, expected[rows], rtol=_ROUND_OFF, atol=_ROUND_OFF * scale, equal_nan=True):
                return False
        return True

    def _point_by_point(self, values: Values) -> Array:
        margins = []
        for point in zip(*values.values(), strict=True):
            row = dict(zip(values, point, strict=True))
            margins.append(self._or_nan(row))
        return np.array(margins)

    def _array_by_array(self, values: Values) -> Array:
        """Point by point, with each value in an array of its own."""
        return self._point_by_point({name: column[:, None].copy() for name, column in values.items()})

    def _or_nan(self, row: Row) -> float:
        """The math module raises an error where NumPy gives NaN. A NaN counts as a failure, and is reported."""
        try:
            return self.at(row)
        except (OverflowError, ZeroDivisionError):
            return np.nan
        except ValueError as error:
            is_out_of_domain = str(error).startswith(("math domain error", "expected a"))
            if isinstance(error, InputError) or not is_out_of_domain:
                raise
            return np.nan


def _is_numeric(result: Array) -> bool:
    """Numbers; or one object that may stand for a number, as a Decimal does."""
    if result.dtype.kind in "fiu":
        return True
    if result.ndim:
        return False
    value = result.item()
    return value is not None and not isinstance(value, str)
