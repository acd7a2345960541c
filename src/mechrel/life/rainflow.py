"""Rainflow counting to ASTM E1049, in its form for a history that repeats, where every cycle closes."""

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled

INSTANT, PARENT, FIRST, SECOND, CLOSING, _STACK = range(6)
"""The rows of a tally.

For each reversal: its INSTANT, counted on into the next pass, and the PARENT reversal from which the material comes to
it once the loops between them have closed. For each cycle: its FIRST and SECOND reversal, and the one CLOSING it.
"""


@compiled
def new_tally(instants: int) -> Array:
    """Room for `count`."""
    return np.empty((6, instants + 2), dtype=np.int64)


@compiled
def count(values: Array, tally: Array, peaks: Array) -> tuple[int, int]:
    """Fills the `tally`, and `peaks` with the value of each reversal. Gives the numbers of reversals and of cycles."""
    size, start, largest = len(values), 0, -1.0
    for instant in range(size):
        if abs(values[instant]) > largest:
            start, largest = instant, abs(values[instant])
    # The pass is read from its greatest value round to the same again.
    last, is_rising, previous = 0, False, values[start]
    instants, stack = tally[INSTANT], tally[_STACK]
    instants[0], peaks[0] = start, previous
    for instant in range(start + 1, start + size + 1):
        value = values[instant if instant < size else instant - size]
        if value != previous:
            # Where the turns fall is a matter of chance, so this adds a truth value in place of branching on it.
            last += (last == 0) | ((value > previous) != is_rising)
            is_rising, previous = value > previous, value
            instants[last], peaks[last] = instant, value
    depth = cycles = 0
    for reversal in range(last + 1):
        while depth > 1:
            first, second = stack[depth - 2], stack[depth - 1]
            if abs(peaks[reversal] - peaks[second]) < abs(peaks[second] - peaks[first]):
                break
            tally[FIRST, cycles], tally[SECOND, cycles], tally[CLOSING, cycles] = first, second, reversal
            cycles, depth = cycles + 1, depth - 2
        tally[PARENT, reversal] = stack[depth - 1] if depth else -1
        stack[depth], depth = reversal, depth + 1
    return last + 1, cycles


@compiled
def cycles_of(values: Array, means: Array, repeats: Array) -> tuple[Array, Array, Array, Array]:
    """For each cycle of each row of `values`: that row, its amplitude, its mean as `means` has it, and its repeats."""
    size = values.shape[1]
    tally, peaks, total = new_tally(size), np.empty(size + 2), 0
    rows, found = np.empty(values.size // 2 + 1, dtype=np.int64), np.empty((3, values.size // 2 + 1))
    for row in range(len(values)):
        for cycle in range(count(values[row], tally, peaks)[1]):
            first, second = tally[INSTANT, tally[FIRST, cycle]] % size, tally[INSTANT, tally[SECOND, cycle]] % size
            rows[total], found[0, total] = row, abs(values[row, first] - values[row, second]) / 2
            found[1, total] = (
                mean_of(means[row, first] + means[row, second], values[row, first] + values[row, second]) / 2
            )
            found[2, total] = max(repeats[first], repeats[second])
            total += 1
    return rows[:total], found[0, :total], found[1, :total], found[2, :total]


@compiled
def mean_of(given: float, own: float) -> float:
    """A cycle's mean stress, from the `given` one and that of the stress that is counted. Both are often the same.

    Under von Mises' criterion the given one is the trace, which is compressive even where the pressure acts across the
    cycle and so closes no crack. It gets no more credit than the normal stress along the cycle would.
    """
    return max(given, min((2 * own + given) / 3, 0.0))
