"""A load's history as straight pieces: measured, or written as blocks of cycles or as the segments of a mission."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number

_WRITTEN_OUT = 200  # cycles of a block
_MOST_IN_FULL = 100_000  # cycles of all blocks
_INSIDE = 1 - 1e-5


@dataclass(frozen=True, eq=False)
class Signal:
    """Straight between its `values`. A jump is two of them at one time. `repeats` is as in a `StressHistory`."""

    times: Array
    values: Array
    repeats: Array | None = None
    start: float | None = None  # on the clock of its file, where that has one

    def __call__(self, time: Number) -> Array:
        return np.asarray(np.interp(time, self.times, self.values))

    @property
    def duration(self) -> float:
        """It starts at 0."""
        return float(self.times[-1])

    @classmethod
    def of_segments(cls, segments: Sequence[tuple[float, float, float]]) -> "Signal":
        """Each has a duration, a first value and a last."""
        durations, first, last = np.array(segments).T
        ends = np.cumsum(durations)
        times, values = (
            np.column_stack([np.append(0.0, ends[:-1]), ends]).ravel(),
            np.column_stack([first, last]).ravel(),
        )
        return cls(times, values)

    @classmethod
    def of_blocks(cls, blocks: Sequence[tuple[float, float, float, float]], is_in_full: bool = False) -> "Signal":
        """Each has a number of cycles, their period, their mean and their amplitude.

        Unless `is_in_full`, a long block is written as three cycles. The middle one lasts as long as all that it stands
        for. It is a shade smaller, so that it always closes on itself and never on another block's.
        """
        parts: list[Array] = []
        start, most = 0.0, np.inf if is_in_full and sum(each[0] for each in blocks) <= _MOST_IN_FULL else _WRITTEN_OUT
        for cycles, period, mean, amplitude in blocks:
            counts = np.ones(round(cycles)) if cycles <= most else np.array([1, round(cycles) - 2, 1])
            starts = start + period * (np.cumsum(counts) - counts)
            sizes = amplitude * np.where(counts > 1, _INSIDE, 1.0)
            start += period * counts.sum()
            times = starts[:, None] + period * counts[:, None] * [0, 0.25, 0.75]
            values, repeats = mean + sizes[:, None] * [0, 1, -1], np.maximum(counts[:, None] * [0, 1, 1], 1)
            parts.append(np.array([np.append(times, start), np.append(values, mean), np.append(repeats, 1)]))
        times, values, repeats = np.hstack(parts)
        return cls(times, values, repeats if repeats.max() > 1 else None)
