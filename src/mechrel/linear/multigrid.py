"""Preconditioners: a sparse factorisation, and Gauss-Seidel on the mesh with a correction on its corner nodes.

Both consist of arrays alone, so that one job can build them and others load them, and both stay valid for a
matrix that differs from the one they were built for.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from mechrel.arrays import Array, Tree
from mechrel.compute.compiling import compiled
from mechrel.compute.lanes import blank, row_of, set_row
from mechrel.compute.threads import over_range
from mechrel.errors import SolveError
from mechrel.linear.blocks import BlockMatrix, Pattern

_COARSEST = 1500


@dataclass(frozen=True)
class Factor:
    """L D L^T of a permuted matrix."""

    starts: Array
    rows: Array
    entries: Array
    pivots: Array
    permutation: Array

    @classmethod
    def of(cls, matrix: BlockMatrix) -> "Factor":
        try:
            factors = splu(matrix.to_scipy().tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise SolveError("the system is singular. Check the supports and the material.") from None
        pivots = factors.U.diagonal()
        if not (pivots > 0).all() or (factors.perm_r != factors.perm_c).any():
            raise SolveError("the system is not positive definite. Check the supports and the material.")
        lower = sp.tril(factors.L, k=-1, format="csc")
        return cls(lower.indptr.astype(np.int64), lower.indices.astype(np.int32), lower.data, pivots, factors.perm_c)

    def solve(self, load: Array) -> Array:
        work = blank(load.shape)
        work[self.permutation] = load
        _substitute(self.starts, self.rows, self.entries, self.pivots, work)
        return np.take(work, self.permutation, axis=0, out=blank(load.shape), mode="clip")


@compiled
def _substitute(starts: Array, rows: Array, entries: Array, pivots: Array, x: Array) -> None:
    for column in range(len(x)):
        value = row_of(x, column)
        for slot in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            row = np.uint64(rows[slot])
            set_row(x, row, row_of(x, row) - entries[slot] * value)
    for column in range(len(x) - 1, -1, -1):
        value = row_of(x, column) * (1 / pivots[column])
        for slot in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            value -= entries[slot] * row_of(x, np.uint64(rows[slot]))
        set_row(x, column, value)


@compiled
def _restrict(starts: Array, columns: Array, weights: Array, fine: Array, coarse: Array) -> None:
    for row in range(len(fine)):
        value = row_of(fine, row)
        for slot in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = np.uint64(columns[slot])
            set_row(coarse, column, row_of(coarse, column) + weights[slot] * value)


@compiled
def _add_prolonged(
    start: int, stop: int, starts: Array, columns: Array, weights: Array, coarse: Array, fine: Array
) -> None:
    for row in range(start, stop):
        value = row_of(fine, row)
        for slot in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            value += weights[slot] * row_of(coarse, np.uint64(columns[slot]))
        set_row(fine, row, value)


@dataclass(frozen=True)
class Coarsening:
    """What a mesh offers to multigrid."""

    interpolation: Any  # from the corner nodes to all nodes; None on a linear mesh
    smooth_modes: Array  # (corner unknown, mode): the rigid motions, or a constant
    held_nodes: Array
    projectors: Array  # onto the directions in which each held node may move
    corners: Array


@dataclass(frozen=True)
class Preconditioner:
    """Level k + 1 is reached through `prolongations[k]`; the last level is factorised. With none, it is direct."""

    prolongations: list[Any]
    matrices: list[BlockMatrix]  # the levels between the finest and the last
    factor: Factor
    trace: float

    @classmethod
    def direct(cls, matrix: BlockMatrix) -> "Preconditioner":
        return cls([], [], Factor.of(matrix), matrix.trace)

    @classmethod
    def multilevel(cls, matrix: BlockMatrix, coarsening: Coarsening, largest_factor: int) -> "Preconditioner":
        prolongations, levels = _to_corners(matrix, coarsening)
        if levels[-1].size > largest_factor:
            hierarchy = _aggregated(levels[-1], coarsening)
            prolongations += [level.P.tocsr() for level in hierarchy[:-1]]
            levels += [BlockMatrix.from_scipy(_without_null_rows(level.A), 1) for level in hierarchy[1:]]
        return cls(prolongations, levels[1:-1], Factor.of(levels[-1]), matrix.trace)

    @classmethod
    def through(cls, matrix: BlockMatrix, coarsening: Coarsening, aggregates: list[Any]) -> "Preconditioner":
        """With these prolongations below the corners' level."""
        prolongations, levels = _to_corners(matrix, coarsening)
        coarse = levels[-1].to_scipy().tocsr()
        for prolongation in aggregates:
            coarse = _without_null_rows(prolongation.T.tocsr() @ (coarse @ prolongation))
            levels.append(BlockMatrix.from_scipy(coarse, 1))
        return cls(prolongations + aggregates, levels[1:-1], Factor.of(levels[-1]), matrix.trace)

    @property
    def is_direct(self) -> bool:
        return not self.prolongations

    def apply(self, matrix: BlockMatrix, residual: Array) -> Array:
        """`residual` may be in lanes."""
        return self._cycle(0, matrix, residual, self.trace / matrix.trace)

    def _cycle(self, level: int, matrix: BlockMatrix, load: Array, scale: float) -> Array:
        if self.is_direct:
            return scale * self.factor.solve(load)
        prolongation = self.prolongations[level]
        guess, residual = matrix.smoother.forward(load)
        transfer = prolongation.indptr, prolongation.indices, prolongation.data
        _restrict(*transfer, residual, coarse_load := blank((prolongation.shape[1], *load.shape[1:])))
        if level == len(self.matrices):
            correction = self.factor.solve(coarse_load)
        else:  # a W-cycle: coarse levels are cheap beside the finest
            coarse = self.matrices[level]
            correction = self._cycle(level + 1, coarse, coarse_load, 1.0)
            correction += self._cycle(level + 1, coarse, coarse_load - coarse @ correction, 1.0)
        correction *= scale
        over_range(_add_prolonged, len(guess), guess.size, *transfer, correction, guess)
        matrix.smoother.backward(load, guess, residual)
        return guess

    def to_tree(self) -> Tree:
        return {
            "prolongations": [[p.data, p.indices, p.indptr, p.shape] for p in self.prolongations],
            "matrices": [[m.pattern.starts, m.pattern.columns, m.blocks] for m in self.matrices],
            "factor": vars(self.factor),
            "trace": self.trace,
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> "Preconditioner":
        return cls(
            [sp.csr_matrix(tuple(parts[:3]), shape=parts[3]) for parts in tree["prolongations"]],
            [BlockMatrix(Pattern(starts, columns), blocks) for starts, columns, blocks in tree["matrices"]],
            Factor(**tree["factor"]),
            tree["trace"],
        )


def aggregates_of(matrix: BlockMatrix, coarsening: Coarsening, largest_factor: int) -> list[Any]:
    """The prolongations below the corners' level, for `Preconditioner.through`. The matrix may be singular."""
    corners = _to_corners(matrix, coarsening)[1][-1]
    if corners.size <= largest_factor:
        return []
    pruned = corners.to_scipy().copy()
    pruned.eliminate_zeros()
    hierarchy = _aggregated(BlockMatrix(Pattern.of(pruned), pruned.data), coarsening)
    return [level.P.tocsr() for level in hierarchy[:-1]]


def _to_corners(matrix: BlockMatrix, coarsening: Coarsening) -> tuple[list[Any], list[BlockMatrix]]:
    if coarsening.interpolation is None:
        return [], [matrix]
    prolongation, corner_matrix = _corner_level(matrix, coarsening)
    return [prolongation], [matrix, corner_matrix]


def _aggregated(matrix: BlockMatrix, coarsening: Coarsening) -> Any:
    from pyamg import smoothed_aggregation_solver

    # Weighting by rows avoids pyamg's estimate of the spectral radius, which is random.
    return smoothed_aggregation_solver(
        matrix.to_scipy(),
        coarsening.smooth_modes,
        smooth=("jacobi", {"weighting": "local", "omega": 1.6}),
        improve_candidates=None,
        max_coarse=_COARSEST // coarsening.smooth_modes.shape[1],
    ).levels


def _without_null_rows(matrix: Any) -> Any:
    """An aggregate with fewer unknowns than modes leaves empty rows."""
    diagonal = matrix.diagonal()
    return (matrix + sp.diags(np.where(diagonal > 0, 1e-10 * diagonal, diagonal.mean()))).tocsr()


def _corner_level(matrix: BlockMatrix, coarsening: Coarsening) -> tuple[Any, BlockMatrix]:
    size, weights = matrix.block_size, coarsening.interpolation
    pattern = matrix.pattern
    links = sp.csr_array((np.ones(len(pattern.columns), dtype=bool), pattern.columns, pattern.starts))
    coarse_pattern = Pattern.of(links[coarsening.corners][:, coarsening.corners])
    blocks = np.zeros((len(coarse_pattern.columns), size, size))
    transposed = weights.T.tocsr()
    over_range(
        _galerkin,
        coarse_pattern.rows,
        4 * matrix.blocks.size,
        (pattern.starts, pattern.columns, matrix.blocks.reshape(-1, size * size)),
        (weights.indptr, weights.indices, weights.data),
        (transposed.indptr, transposed.indices, transposed.data),
        (coarse_pattern.starts, coarse_pattern.columns, blocks.reshape(-1, size * size)),
    )
    coarse = BlockMatrix(coarse_pattern, blocks)
    at_corner = np.isin(coarsening.held_nodes, coarsening.corners)
    held = np.searchsorted(coarsening.corners, coarsening.held_nodes[at_corner])
    coarse.restrict(held, coarsening.projectors[at_corner])

    free = np.tile(np.eye(size), (len(coarsening.corners), 1, 1))
    free[held] = coarsening.projectors[at_corner]
    prolongation = sp.bsr_matrix((weights.data[:, None, None] * free[weights.indices], weights.indices, weights.indptr))
    prolongation = prolongation.tocsr()
    prolongation.eliminate_zeros()
    return prolongation, coarse


Compressed = tuple[Array, Array, Array]


@compiled
def _galerkin(
    start: int, stop: int, fine: Compressed, weights: Compressed, transposed: Compressed, coarse: Compressed
) -> None:
    """P^T A P, where P weighs whole blocks."""
    (starts, columns, blocks), (parent_starts, parents, parent_weights) = fine, weights
    (child_starts, children, child_weights), (coarse_starts, coarse_columns, coarse_blocks) = transposed, coarse
    slot_of = np.empty(len(coarse_starts) - 1, dtype=np.int64)
    for row in range(start, stop):
        for slot in range(coarse_starts[row], coarse_starts[row + 1]):
            slot_of[coarse_columns[slot]] = slot
        for child in range(child_starts[row], child_starts[row + 1]):
            for slot in range(starts[children[child]], starts[children[child] + 1]):
                for parent in range(parent_starts[columns[slot]], parent_starts[columns[slot] + 1]):
                    weight, target = child_weights[child] * parent_weights[parent], slot_of[parents[parent]]
                    for entry in range(blocks.shape[1]):
                        coarse_blocks[target, entry] += weight * blocks[slot, entry]
