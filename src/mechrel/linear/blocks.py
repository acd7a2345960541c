"""Sparse symmetric matrices with one small dense block for each pair of neighbouring nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array, compiled, inlined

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

    def slots(self, nodes: Array) -> Array:
        """Where each pair of a cell's nodes is stored, as (cell, node, node)."""
        return _find_slots(self.starts, self.columns, np.ascontiguousarray(nodes, dtype=np.int32))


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

    @cached_property
    def _inverse_diagonal(self) -> Array:
        diagonal = self.blocks[self.pattern.diagonal]
        return 1 / diagonal if self.block_size == 1 else np.linalg.inv(diagonal)

    @property
    def _storage(self) -> tuple[Array, Array, BlockSize]:
        return self.pattern.columns, self.blocks.ravel(), (0,) * self.block_size

    def to_scipy(self) -> Any:
        return sp.bsr_matrix((self.blocks, self.pattern.columns, self.pattern.starts), shape=(self.size, self.size))

    def __matmul__(self, vector: Array) -> Array:
        starts, storage = self.pattern.starts, self._storage
        return _multiply(starts[:-1], starts[1:], *storage, np.ascontiguousarray(vector))

    def times_many(self, vectors: Array) -> Array:
        """The product with each row of `vectors`, reading the matrix once."""
        if len(vectors) < 4:
            return np.array([self @ vector for vector in vectors])
        return _multiply_many(self.pattern.starts, *self._storage, np.ascontiguousarray(vectors.T)).T

    def smooth_forward(self, load: Array) -> tuple[Array, Array]:
        """One Gauss-Seidel sweep from zero, and the residual that it leaves."""
        starts, storage = self.pattern.starts, self._storage
        guess, diagonal = np.zeros(self.size), self.pattern.diagonal.astype(np.int64)
        _sweep(starts[:-1], diagonal, *storage, self._inverse_diagonal.ravel(), load, guess, False)
        return guess, -_multiply(diagonal + 1, starts[1:], *storage, guess)

    def smooth_backward(self, load: Array, guess: Array) -> None:
        starts, storage = self.pattern.starts, self._storage
        _sweep(starts[:-1], starts[1:], *storage, self._inverse_diagonal.ravel(), load, guess, True)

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
def _find_slots(starts: Array, columns: Array, nodes: Array) -> Array:
    count, width = nodes.shape
    slots = np.empty((count, width, width), dtype=np.int32)
    for cell in range(count):
        for a in range(width):
            for b in range(width):
                low, high = starts[nodes[cell, a]], starts[nodes[cell, a] + 1]
                while high - low > 1:
                    middle = (low + high) >> 1
                    if columns[middle] <= nodes[cell, b]:
                        low = middle
                    else:
                        high = middle
                slots[cell, a, b] = low
    return slots


@inlined
def _row_product(
    first: int, last: int, columns: Array, entries: Array, block: BlockSize, x: Array
) -> tuple[float, float, float]:
    # Unsigned indices spare the test for negative ones; three scalars stay in registers.
    size = np.uint64(len(block))
    one = two = three = 0.0
    for slot in range(np.uint64(first), np.uint64(last)):
        column, at = np.uint64(columns[slot]) * size, np.uint64(slot) * size * size
        for j in range(size):
            value = x[column + j]
            one += entries[at + j] * value
            if len(block) > 1:
                two += entries[at + size + j] * value
            if len(block) > 2:
                three += entries[at + size + size + j] * value
    return one, two, three


@compiled
def _multiply(first: Array, last: Array, columns: Array, entries: Array, block: BlockSize, x: Array) -> Array:
    size = len(block)
    product = np.empty(len(x))
    for row in range(len(first)):
        sums = _row_product(first[row], last[row], columns, entries, block, x)
        for i in range(size):
            product[row * size + i] = sums[i]
    return product


@compiled
def _sweep(
    first: Array,
    last: Array,
    columns: Array,
    entries: Array,
    block: BlockSize,
    inverse: Array,
    load: Array,
    x: Array,
    backward: bool,
) -> None:
    size, rows = len(block), len(first)
    for step in range(rows):
        row = rows - 1 - step if backward else step
        sums = _row_product(first[row], last[row], columns, entries, block, x)
        for i in range(size):
            for j in range(size):
                x[row * size + i] += inverse[(row * size + i) * size + j] * (load[row * size + j] - sums[j])


@compiled
def _multiply_many(starts: Array, columns: Array, entries: Array, block: BlockSize, x: Array) -> Array:
    size, count = len(block), x.shape[1]
    product = np.zeros(x.shape)
    for row in range(len(starts) - 1):
        for slot in range(starts[row], starts[row + 1]):
            for i in range(size):
                target = product[row * size + i]
                for j in range(size):
                    entry, source = entries[(slot * size + i) * size + j], x[columns[slot] * size + j]
                    for vector in range(count):
                        target[vector] += entry * source[vector]
    return product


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
