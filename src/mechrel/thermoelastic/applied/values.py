"""The value of a load, a support or a heat condition: a number, or a function of position and time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.stress.signals import Signal


@dataclass(frozen=True)
class Varying:
    """A function of position (last axis: the coordinates) and time."""

    function: Callable[[Array, Number], Number]
    in_space: bool = True
    in_time: bool = True
    signals: tuple[Signal, ...] = ()  # that it reads
    reads_time: bool = True  # itself, and not just through those
    smooth_part: "Varying | None" = None  # with each of those held at its largest


Value = float | Varying


def value_at(value: Value, positions: Array, time: float) -> Number:
    """A load or a condition at these positions and this time. It is refused unless it is finite."""
    result = value.function(positions, time) if isinstance(value, Varying) else value
    if not np.isfinite(result).all():
        raise InputError(f"a load or a condition is not a finite number at t = {time:g}. Check its expression.")
    return result


def varies_in_space(value: Value) -> bool:
    """Whether it depends on position."""
    return isinstance(value, Varying) and value.in_space


def varies_in_time(value: Value) -> bool:
    """Whether it depends on time, or on a signal."""
    return isinstance(value, Varying) and value.in_time
