"""Sparse symmetric matrices with one small dense block for each pair of neighbouring nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.compute.lanes import LANES, blank, row_of, set_row, side_by_side, zero_for
from mechrel.compute.threads import over_range
from mechrel.linear.gauss_seidel import GaussSeidel, SweepOrder

# The kernels take the block size as the length of a tuple: numba then compiles it in and unrolls the loops.
BlockSize = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Pattern:
    """Which blocks exist, in compressed rows with sorted columns."""

    starts: Array
    columns: Array

    @classmethod
    def of(cls, matrix: Any) -> "Pattern":
        matrix.sort_indices()
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))

    @property
    def rows(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def diagonal(self) -> Array:
        return self.slots(np.arange(self.rows, dtype=np.int32)[:, None]).ravel()

    @cached_property
    def sweep_order(self) -> SweepOrder:
        return SweepOrder.of(self.starts, self.columns)

    def slots(self, nodes: Array) -> Array:
        """Where each pair of a cell's nodes is stored, as (cell, node, node)."""
        slots = np.empty((*nodes.shape, nodes.shape[1]), dtype=np.int32)
        arguments = self.starts, self.columns, np.ascontiguousarray(nodes, dtype=np.int32), slots
        over_range(_find_slots, len(nodes), 5 * slots.size, *arguments)
        return slots


@dataclass(frozen=True, eq=False)
class BlockMatrix:
    pattern: Pattern
    blocks: Array  # (slot, row, column)

    @classmethod
    def from_scipy(cls, matrix: Any, block_size: int) -> "BlockMatrix":
        matrix = matrix.tobsr(blocksize=(block_size, block_size))
        return cls(Pattern.of(matrix), np.ascontiguousarray(matrix.data))

    @property
    def block_size(self) -> int:
        return int(self.blocks.shape[1])

    @property
    def size(self) -> int:
        return self.pattern.rows * self.block_size

    @cached_property
    def trace(self) -> float:
        return float(np.einsum("nii->", self.blocks[self.pattern.diagonal]))

    def to_scipy(self) -> Any:
        return sp.bsr_matrix((self.blocks, self.pattern.columns, self.pattern.starts), shape=(self.size, self.size))

    def __matmul__(self, vector: Array) -> Array:
        """`vector` may be in lanes."""
        pattern, product = self.pattern, blank(vector.shape)
        storage = pattern.starts, pattern.columns, self.blocks.ravel(), (0,) * self.block_size
        over_range(_multiply, pattern.rows, self.blocks.size, *storage, np.ascontiguousarray(vector), product)
        return product

    def times_many(self, vectors: Array) -> Array:
        """The product with each row of `vectors`, reading the matrix once for every sixteen."""
        if len(vectors) < 3:
            return np.array([self @ vector for vector in vectors])
        groups = (vectors[start : start + LANES] for start in range(0, len(vectors), LANES))
        return np.hstack([self @ side_by_side(group) for group in groups]).T[: len(vectors)]

    @cached_property
    def smoother(self) -> GaussSeidel:
        """For the matrix as it is when this is first read."""
        _invert(inverse := self.blocks[self.pattern.diagonal])
        return GaussSeidel.of(self.pattern.sweep_order, self.blocks, inverse)

    def restrict(self, nodes: Array, projectors: Array, fill: bool = True) -> None:
        """Keep, at each of `nodes`, only the directions that its projector passes. Changes the matrix.

        With `fill`, the removed directions get a diagonal entry, so that the matrix stays definite.
        """
        index = np.full(self.pattern.rows, -1, dtype=np.int32)
        index[nodes] = np.arange(len(nodes))
        diagonal = self.pattern.diagonal[nodes]
        typical = np.einsum("nii->n", self.blocks[diagonal]) / self.block_size
        _project(self.pattern.starts, self.pattern.columns, self.blocks, index, np.ascontiguousarray(projectors))
        if fill:
            self.blocks[diagonal] += typical[:, None, None] * (np.eye(self.block_size) - projectors)


@compiled
def _find_slots(start: int, stop: int, starts: Array, columns: Array, nodes: Array, slots: Array) -> None:
    width = nodes.shape[1]
    for cell in range(start, stop):
        for a in range(width):
            first, length = starts[nodes[cell, a]], starts[nodes[cell, a] + 1] - starts[nodes[cell, a]]
            for b in range(width):
                low, left, wanted = first, length, nodes[cell, b]
                while left > 1:  # a bisection without a branch that the processor could guess wrongly
                    half = left >> 1
                    low += half * (columns[np.uint64(low + half)] <= wanted)
                    left -= half
                slots[cell, a, b] = low


@compiled
def _multiply(
    start: int, stop: int, starts: Array, columns: Array, entries: Array, block: BlockSize, x: Array, product: Array
) -> None:
    # Unsigned indices spare the test for negative ones; three sums stay in registers.
    size, second, third = np.uint64(len(block)), np.uint64(1), np.uint64(2)
    for row in range(start, stop):
        one = two = three = zero_for(x)
        for slot in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column, at = np.uint64(columns[slot]) * size, np.uint64(slot) * size * size
            a = row_of(x, column)
            if len(block) == 1:
                one += entries[at] * a
            elif len(block) == 2:
                b, below = row_of(x, column + second), at + size
                one += entries[at] * a + entries[at + second] * b
                two += entries[below] * a + entries[below + second] * b
            else:
                b, c, below, lowest = row_of(x, column + second), row_of(x, column + third), at + size, at + size + size
                one += entries[at] * a + entries[at + second] * b + entries[at + third] * c
                two += entries[below] * a + entries[below + second] * b + entries[below + third] * c
                three += entries[lowest] * a + entries[lowest + second] * b + entries[lowest + third] * c
        for i in range(len(block)):
            set_row(product, row * len(block) + i, (one, two, three)[i])


@compiled
def _project(starts: Array, columns: Array, blocks: Array, index: Array, projectors: Array) -> None:
    size = blocks.shape[1]
    old = np.empty((size, size))
    for row in range(len(index)):
        for slot in range(starts[row], starts[row + 1]):
            for side in range(2):
                held = index[row] if side == 0 else index[columns[slot]]
                if held < 0:
                    continue
                for i in range(size):
                    for j in range(size):
                        old[i, j] = blocks[slot, i, j]
                for i in range(size):
                    for j in range(size):
                        total = 0.0
                        for k in range(size):
                            if side == 0:
                                total += projectors[held, i, k] * old[k, j]
                            else:
                                total += old[i, k] * projectors[held, k, j]
                        blocks[slot, i, j] = total


@compiled
def _invert(blocks: Array) -> None:
    """In place, by Gauss-Jordan. Positive definite blocks need no pivoting."""
    size = blocks.shape[1]
    for n in range(len(blocks)):
        for k in range(size):
            pivot, blocks[n, k, k] = 1 / blocks[n, k, k], 1.0
            for j in range(size):
                blocks[n, k, j] *= pivot
            for i in range(size):
                if i != k:
                    factor, blocks[n, i, k] = blocks[n, i, k], 0.0
                    for j in range(size):
                        blocks[n, i, j] -= factor * blocks[n, k, j]


@compiled
def add_scaled(total: Array, weight: float, entries: Array) -> None:
    """Adds `weight` times the entries to `total`, without a temporary array."""
    for index in range(len(total)):
        total[index] += weight * entries[index]


def combined(weights: Sequence[float], terms: Sequence[Array]) -> Array:
    """The weighted sum, with no array in between."""
    total = np.zeros(terms[0].shape)
    for weight, term in zip(weights, terms, strict=True):
        add_scaled(total.ravel(), float(weight), term.ravel())
    return total
