"""The supports of a mode. A motion that strains nothing is no way to buckle, and is taken out of the mode."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh, qr

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.eigen import Pencil
from mechrel.linear.multigrid import Factor
from mechrel.linear.solver import LinearSystem
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.stability.bodies import body_of_node
from mechrel.thermoelastic.stability.state import HeldStiffness, Ties

_ROUGH_SOLVE = 0.2  # the tolerance of a solve that only has to give a direction
_UNHELD = 1e-9  # of a rigid motion's square: no more than this of it meets a support
_FACETS = 1e-5  # of a slide's square: what the facets of a curved face may turn into a closing of the joint
_NO_SLIDE = 1e-7  # of a motion's square: no more than this shows at the joints of bodies that move as one

Softening = Callable[[Array], Array]
"""From a displacement to the forces that drive it on; both are (node, component)."""


class Holding:
    """The held `nodes`, each with the projector on what is still free. A mode has the `shape` (node, component)."""

    def __init__(self, nodes: Array, projectors: Array, shape: tuple[int, ...]) -> None:
        self.nodes = nodes
        self.projectors = projectors
        self.shape = shape
        self._free_motions = np.empty((int(np.prod(shape)), 0))
        self._shares = self._free_motions.T  # reads how much of each free motion a displacement holds

    def _projected(self, vector: Array) -> Array:
        nodal = vector.reshape(self.shape).copy()
        nodal[self.nodes] = np.einsum("nij,nj->ni", self.projectors, nodal[self.nodes])
        return nodal.ravel()

    def leave_out(self, space: Space, motions: Array, ties: Ties, levers: Array | float = 1.0) -> None:
        """Finds what nothing holds of the rigid `motions` (node, component, motion), which each body may make alone.

        `levers` turn each component into a length, where some are slopes.
        """
        columns = _by_body(motions, body_of_node(space))
        stops = (np.eye(self.shape[1]) - self.projectors) * levers
        rows = (self.nodes[:, None] * self.shape[1] + np.arange(self.shape[1])).ravel()
        count = len(self.nodes)
        stopping = sp.bsr_matrix((stops, np.arange(count), np.arange(count + 1)), shape=(len(rows), len(rows)))
        jumps = ties.jumps @ columns
        sizes = _products(columns)
        held = _products(stopping @ columns[rows]) + _products(jumps[ties.holds])
        negligible = _UNHELD * sizes
        if ties.on_facets is not None:
            negligible += _FACETS * _products(jumps[ties.on_facets])
        free_count = int((eigh(held - negligible, sizes, eigvals_only=True) < 0).sum())
        if not free_count:
            return
        free = columns @ eigh(held, sizes)[1][:, :free_count]

        # The least friction would stop a slide, so the mode is the one that slides least at the joints.
        slides = ties.jumps @ free
        amounts, mixes = np.linalg.eigh(slides.T @ slides)
        free = free @ mixes
        readers = np.where(amounts > _NO_SLIDE, ties.jumps.T @ (slides @ mixes), free)
        self._free_motions = free
        self._shares = np.linalg.solve(readers.T @ free, readers.T)

    def pin(self, matrix: BlockMatrix) -> None:
        """Adds one spring for each motion that is left out, so that the matrix is not singular."""
        count = self._free_motions.shape[1]
        if not count:
            return
        unknowns = qr(self._free_motions.T, mode="r", pivoting=True)[1][:count]
        nodes, components = np.divmod(unknowns, self.shape[1])
        matrix.blocks[matrix.pattern.diagonal[nodes], components, components] += matrix.trace / matrix.size

    def _without_free_motions(self, vector: Array) -> Array:
        return vector - self._free_motions @ (self._shares @ vector)

    def _pencil(self, matrix: BlockMatrix, softening: Softening, solve: Callable[[Array], Array]) -> Pencil:
        def operator(vector: Array) -> Array:
            forces = softening(self._without_free_motions(vector).reshape(self.shape)).ravel()
            return self._projected(forces - self._shares.T @ (self._free_motions.T @ forces))

        def held_solve(forces: Array) -> Array:
            return self._projected(solve(self._projected(forces)))

        return Pencil(operator, matrix.__matmul__, held_solve, matrix.size)

    def iterated(self, stiffness: HeldStiffness, softening: Softening) -> Pencil:
        """For a matrix that has its supports already."""

        def solve(forces: Array) -> Array:
            return stiffness.solver.solve(LinearSystem(stiffness.matrix, forces), None, _ROUGH_SOLVE)

        return self._pencil(stiffness.matrix, softening, solve)

    def factorised(self, matrix: BlockMatrix, softening: Softening) -> Pencil:
        """For the matrix of a section, which is cheap to factorise."""
        matrix.restrict(self.nodes, self.projectors)
        return self._pencil(matrix, softening, Factor.of(matrix).solve)


def _by_body(motions: Array, bodies: Array) -> Any:
    """A sparse matrix with a column for each motion of each body."""
    nodes, width, count = motions.shape
    shape = (nodes * width, (int(bodies.max()) + 1) * count)
    return sp.bsr_matrix((np.ascontiguousarray(motions), bodies, np.arange(nodes + 1)), shape=shape).tocsr()


def _products(columns: Any) -> Array:
    return (columns.T @ columns).toarray()
