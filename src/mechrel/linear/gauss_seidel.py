"""Symmetric Gauss-Seidel sweeps, which are most of the cost of a solve.

Their time goes to reading the matrix. So they keep only its half below the diagonal, in single precision, and use each
block twice as they pass it. Rounded entries make another preconditioner, but as symmetric and as good a one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.compute.lanes import blank, row_of, set_row, zero_for
from mechrel.compute.threads import over_range, together

_WORTH_A_SEAM = 300_000  # blocks


@dataclass(frozen=True)
class SweepOrder:
    """For each row, the `columns` that are swept before it, and the `slots` at which the whole matrix holds those.

    The rows of the `seam` alone join those before it to those after it. It is swept last, so two threads can sweep
    either side of it. A small matrix has none.
    """

    starts: Array
    columns: Array
    slots: Array
    seam: tuple[int, int]

    @classmethod
    def of(cls, starts: Array, columns: Array) -> "SweepOrder":
        """For a symmetric pattern in compressed rows, with sorted columns and a full diagonal."""
        first = beyond = rows = len(starts) - 1
        if len(columns) >= _WORTH_A_SEAM:
            reach = np.maximum.accumulate(columns[starts[1:] - 1]) + 1
            first = max(int(np.searchsorted(np.arange(rows) + reach, rows)), 1)
            beyond = int(reach[first - 1])
        turns = np.arange(rows)
        turns[first:beyond] += rows
        own_starts, slots = _earlier(starts, columns, turns)
        return cls(own_starts, columns[slots], slots, (first, beyond))


@dataclass(frozen=True)
class GaussSeidel:
    """Loads and guesses may be in lanes."""

    order: SweepOrder
    entries: Array  # divided by `unit`, which keeps them within the range of single precision
    unit: float
    inverse: Array  # of the diagonal's blocks

    @classmethod
    def of(cls, order: SweepOrder, blocks: Array, inverse: Array) -> "GaussSeidel":
        """For the matrix with these blocks."""
        entries, block = np.empty(len(order.slots) * blocks[0].size, dtype=np.float32), (0,) * blocks.shape[1]
        unit = 2.0 ** -float(np.frexp(inverse[0, 0, 0])[1])
        over_range(_gather, len(order.slots), entries.size, order.slots, blocks.ravel(), block, 1 / unit, entries)
        return cls(order, entries, unit, inverse)

    def forward(self, load: Array) -> tuple[Array, Array]:
        """One sweep from zero, and the residual that it leaves."""
        guess, residual = blank(load.shape), blank(load.shape)
        sweep = partial(self._sweep, np.ascontiguousarray(load), guess, residual, 1)
        self._either_side(sweep)
        sweep(*self.order.seam)
        return guess, residual

    def backward(self, load: Array, guess: Array, scratch: Array) -> None:
        """The same sweep in reverse, which makes the pair symmetric. Changes `guess`, and overwrites `scratch`."""
        scratch[:] = load
        sweep = partial(self._sweep, scratch, guess, scratch, -1)
        sweep(*self.order.seam)
        self._either_side(sweep)

    def _either_side(self, sweep: Callable[[int, int], None]) -> None:
        (first, beyond), rows = self.order.seam, len(self.inverse)
        together([partial(sweep, start, stop) for start, stop in ((0, first), (beyond, rows)) if start < stop])

    def _sweep(self, load: Array, guess: Array, others: Array, way: int, start: int, stop: int) -> None:
        if start < stop:
            storage = self.order.starts, self.order.columns, self.entries, self.inverse.ravel()
            _sweep(start, stop, way, storage, (0,) * self.inverse.shape[1], self.unit, load, guess, others)


@compiled
def _earlier(starts: Array, columns: Array, turns: Array) -> tuple[Array, Array]:
    own_starts, slots, count = np.zeros(len(starts), dtype=np.int64), np.empty(len(columns), dtype=np.int32), 0
    for row in range(len(turns)):
        for slot in range(starts[row], starts[row + 1]):
            slots[count] = slot
            count += turns[columns[slot]] < turns[row]
        own_starts[row + 1] = count
    return own_starts, slots[:count].copy()


@compiled
def _gather(
    start: int, stop: int, slots: Array, blocks: Array, block: tuple[int, ...], factor: float, entries: Array
) -> None:
    size = np.uint64(len(block) ** 2)
    for index in range(np.uint64(start), np.uint64(stop)):
        for entry in range(size):
            entries[index * size + entry] = factor * blocks[np.uint64(slots[index]) * size + entry]


@compiled
def _sweep(
    start: int,
    stop: int,
    way: int,
    storage: tuple[Array, Array, Array, Array],
    block: tuple[int, ...],
    unit: float,
    load: Array,
    x: Array,
    others: Array,
) -> None:
    """Each row is balanced against the earlier ones. What its new value does to those is then taken from `others`."""
    # Unsigned indices spare the test for negative ones. A block has up to three rows, whose sums stay in registers.
    (starts, columns, entries, inverse), count = storage, len(block)
    size, second, third = np.uint64(count), np.uint64(1), np.uint64(2)
    for step in range(stop - start):
        row = start + step if way > 0 else stop - 1 - step
        length, first = starts[row + 1] - starts[row], starts[row] if way > 0 else starts[row + 1] - 1
        one = two = three = zero_for(x)
        for offset in range(length):
            slot = np.uint64(first + way * offset)
            column, at = np.uint64(columns[slot]) * size, slot * size * size
            a = row_of(x, column)
            if count == 1:
                one += entries[at] * a
            elif count == 2:
                b, below = row_of(x, column + second), at + size
                one += entries[at] * a + entries[at + second] * b
                two += entries[below] * a + entries[below + second] * b
            else:
                b, c, below, lowest = row_of(x, column + second), row_of(x, column + third), at + size, at + size + size
                one += entries[at] * a + entries[at + second] * b + entries[at + third] * c
                two += entries[below] * a + entries[below + second] * b + entries[below + third] * c
                three += entries[lowest] * a + entries[lowest + second] * b + entries[lowest + third] * c
        own, sums = row * count, (one, two, three)
        for i in range(count):
            value = zero_for(x)
            for j in range(count):
                value += inverse[(own + i) * count + j] * (row_of(load, own + j) - unit * sums[j])
            set_row(x, own + i, value)
        a, b, c = unit * row_of(x, own), unit * row_of(x, own + min(1, count - 1)), unit * row_of(x, own + count - 1)
        for later in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column, at = np.uint64(columns[later]) * size, np.uint64(later) * size * size
            for j in range(size):
                value = row_of(others, column + j) - entries[at + j] * a
                if count > 1:
                    value -= entries[at + size + j] * b
                if count > 2:
                    value -= entries[at + size + size + j] * c
                set_row(others, column + j, value)
