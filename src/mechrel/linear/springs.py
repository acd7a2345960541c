"""Small groups of linear readings of a nodal field, and the stiffness of springs that act on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.linear.blocks import BlockMatrix, BlockSize, Pattern


@dataclass(frozen=True, eq=False)
class Gauges:
    """Each row of the pattern reads a vector, as a sum over its nodes of a block times the node's own."""

    pattern: Pattern
    blocks: Array  # (slot, component, direction)
    node_count: int

    @cached_property
    def matrix(self) -> Any:
        """As SciPy's."""
        size = self.blocks.shape[1]
        shape = (self.pattern.rows * size, self.node_count * size)
        return sp.bsr_matrix((self.blocks, self.pattern.columns, self.pattern.starts), shape=shape).tocsr()

    def add_springs(self, matrix: BlockMatrix, springs: Array) -> None:
        """Adds G^T D G to a matrix whose pattern has room for it. `springs` are the blocks D of each row."""
        own, size = (self.pattern.starts, self.pattern.columns, self.blocks), (0,) * matrix.block_size
        _add_springs((matrix.pattern.starts, matrix.pattern.columns, matrix.blocks), own, springs, size)


@compiled
def _add_springs(matrix: tuple[Array, ...], gauges: tuple[Array, ...], springs: Array, block: BlockSize) -> None:
    (starts, columns, blocks), (gauge_starts, nodes, readings), size = matrix, gauges, len(block)
    pull = np.empty((size, size))
    for row in range(len(springs)):
        for a in range(gauge_starts[row], gauge_starts[row + 1] if springs[row].any() else 0):
            for i in range(size):
                for j in range(size):
                    total = 0.0
                    for k in range(size):
                        total += readings[a, k, i] * springs[row, k, j]
                    pull[i, j] = total
            slot = starts[nodes[a]]
            for b in range(gauge_starts[row], gauge_starts[row + 1]):
                while columns[slot] < nodes[b]:
                    slot += 1
                for i in range(size):
                    for j in range(size):
                        total = 0.0
                        for k in range(size):
                            total += pull[i, k] * readings[b, k, j]
                        blocks[slot, i, j] += total
