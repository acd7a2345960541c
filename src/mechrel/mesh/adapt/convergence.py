"""What a sequence of results on ever finer meshes says about their limit: Roache's grid convergence index."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from mechrel.arrays import Array

_FORMAL_ORDER = 2.0  # of a stress on quadratic elements
_ORDERS = (0.3, 3.0)  # that are believed when they are observed
_SAFETY_WITH_ORDER, _SAFETY_WITHOUT = 1.25, 3.0


@dataclass(frozen=True)
class Limit:
    """The result on an infinitely fine mesh is `value`, give or take `error`; unless its changes do not shrink."""

    value: float
    error: float
    is_growing: bool = False


def limit_of(values: Sequence[float], sizes: Sequence[float], is_smooth: bool = False) -> Limit:
    """From the results on meshes with these element sizes, the coarsest first.

    If the field `is_smooth` where the result is made, changes that do not shrink are the luck of single meshes.
    """
    if len(values) < 2:
        return Limit(values[-1], np.inf)
    changes, h = np.diff(values), np.array(sizes[-3:]) / sizes[-1]

    def remainder(change: float, step: int, order: float) -> float:
        """What is left on the finest mesh, to judge by one of the last two changes."""
        return float(change / (h[step - 1] ** order - h[step] ** order))

    formal = remainder(changes[-1], -1, _FORMAL_ORDER)
    if len(values) == 2:
        return Limit(values[-1] + formal, _SAFETY_WITHOUT * abs(formal))
    # The last change may be small by luck, so the one before it sets a floor.
    least = max(abs(formal), abs(remainder(changes[-2], -2, _FORMAL_ORDER)))
    is_growing = not is_smooth and len(changes) >= 4 and _keeps_growing(changes)
    if changes[-1] * changes[-2] <= 0:
        return Limit(values[-1], _SAFETY_WITHOUT * least, is_growing)

    def mismatch(order: float) -> float:
        return abs(remainder(changes[-1], -1, order)) - abs(remainder(changes[-2], -2, order))

    if mismatch(_ORDERS[0]) >= 0:
        largest = float(np.abs(changes[-2:]).max())
        if is_smooth:
            return Limit(values[-1], largest)
        is_growing |= len(changes) < 4 and len(set(np.sign(changes))) == 1
        return Limit(values[-1], _SAFETY_WITHOUT * largest, is_growing)
    order = _ORDERS[1] if mismatch(_ORDERS[1]) <= 0 else brentq(mismatch, *_ORDERS)
    observed = remainder(changes[-1], -1, order)
    # A low order is as often the last of the coarse meshes' irregularity as it is here to stay.
    remaining = (observed + formal) / 2 if order < _FORMAL_ORDER else observed
    return Limit(values[-1] + remaining, _SAFETY_WITH_ORDER * max(abs(observed), least), is_growing)


def _keeps_growing(changes: Array) -> bool:
    """Over two steps at a time, which evens out the luck of single meshes."""
    before, latest = changes[-4:-2].sum(), changes[-2:].sum()
    return bool(before * latest > 0 and abs(latest) > 4 ** -_ORDERS[0] * abs(before))
