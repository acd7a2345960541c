"""A user's margin function, called in whichever way gives the right answer."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mechrel.arrays import Array, Row, Values
from mechrel.errors import InputError
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint

_TRIAL_POINTS = 64
_CONDITION = (
    "the function returns True or False. Return a margin that is <= 0 on failure, such as strength - stress, "
    "not a condition."
)
_LOOKS_LIKE_A_CONDITION = (
    "The function returns only 0 and 1, and 0 counts as failure. If it is a condition, pf may be that of surviving. "
    "Return a margin such as strength - stress."
)


class Margin:
    """`function` takes the variables and the `constants` as keyword arguments."""

    def __init__(self, function: Callable[..., Any], variables: list[str], constants: Mapping[str, float]) -> None:
        self.function, self.constants = function, constants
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
        if result.dtype.kind not in "fiu" and (result.ndim or result.item() is None or isinstance(result.item(), str)):
            raise InputError(f"the function returns {result.tolist()!r:.60}, not a number. Return the margin.")
        return result.astype(float)

    def at(self, row: Values) -> float:
        """The margin at one point."""
        result = self._call(row)
        if result.size != 1:
            raise InputError(f"the function returns {result.size} numbers for one point. Return the least of them.")
        return float(result.item())

    def on_arrays(self, joint: Joint) -> tuple[Callable[[Values], Array], list[str]]:
        """The margin as a function of arrays, and any warning about it.

        The function gets whole arrays only if, on some trial points, that gives what it gives point by point.
        """
        random = random_stream(0, "trial of the margin")
        reach = np.linspace(0.5, 3.0, _TRIAL_POINTS)[:, None]
        points = joint.to_physical(reach * random.standard_normal((_TRIAL_POINTS, joint.dim)))
        one_by_one = self._point_by_point
        with np.errstate(all="ignore"):
            try:
                expected = one_by_one(points)
            except InputError:
                raise
            except Exception as error:  # it may be written for arrays alone
                one_by_one = self._array_by_array
                try:
                    expected = one_by_one(points)
                except Exception:
                    raise error from None
            is_elementwise = self._agrees_on_arrays(points, expected)
        is_indicator = np.isin(expected, (0, 1)).all()
        return self._call if is_elementwise else one_by_one, [_LOOKS_LIKE_A_CONDITION] if is_indicator else []

    def _agrees_on_arrays(self, points: Values, expected: Array) -> bool:
        """All the points at once, and then each half, since a maximum over all may happen not to matter in one set."""
        scale = np.median(np.abs(expected[np.isfinite(expected)])) if np.isfinite(expected).any() else 0.0
        for rows in (slice(None), slice(None, _TRIAL_POINTS // 2), slice(None, None, -3)):
            try:
                found = self._call({name: column[rows].copy() for name, column in points.items()})
            except Exception:  # an `if`, or a function of the math module; a real fault has shown point by point
                return False
            is_alike = found.shape == expected[rows].shape
            if not (is_alike and np.allclose(found, expected[rows], rtol=1e-9, atol=1e-9 * scale, equal_nan=True)):
                return False
        return True

    def _point_by_point(self, values: Values) -> Array:
        rows = zip(*values.values(), strict=True)
        return np.array([self._or_nan(dict(zip(values, row, strict=True))) for row in rows])

    def _array_by_array(self, values: Values) -> Array:
        return self._point_by_point({name: column[:, None].copy() for name, column in values.items()})

    def _or_nan(self, row: Row) -> float:
        """The math module raises an error where NumPy gives NaN. A NaN counts as a failure, and is reported."""
        try:
            return self.at(row)
        except (OverflowError, ZeroDivisionError):
            return np.nan
        except ValueError as error:
            if isinstance(error, InputError) or not str(error).startswith(("math domain error", "expected a")):
                raise
            return np.nan
