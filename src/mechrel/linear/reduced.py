"""A reduced basis that grows on demand: each system is tried on earlier solutions before it is solved in full."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.solver import LinearSystem, Solver, State, state_from_tree, state_to_tree

_BASIS_BYTES = 160e6


@dataclass(eq=False)
class Term:
    """A part of a system's matrix, with its projection on the basis."""

    matrix: BlockMatrix
    recurs: bool = False
    projected: Array | None = None
    generation: int = -1


class ReducedSolver:
    """Accepts the projected solution when its residual shows an energy error below `tolerance`.

    Otherwise it iterates from there to below that, and adds the solution to the basis.
    """

    def __init__(self, solver: Solver, size: int, tolerance: float, capacity: int) -> None:
        self.solver, self.tolerance = solver, tolerance
        self.storage = np.empty((int(np.clip(_BASIS_BYTES / 8 / size, 8, capacity)), size))
        self.count = 0
        self.generation = 0
        self.usage: list[Array] = []
        self.frozen: tuple[int, State] | None = None
        self.full_solves = self.reduced_solves = 0

    @property
    def basis(self) -> Array:
        return self.storage[: self.count]

    def solve(self, system: LinearSystem, terms: Sequence[tuple[float, Term]]) -> Array:
        """`terms` are weighted matrices whose sum is the system's matrix."""
        guess = None
        if self.count:
            projected = np.sum([weight * self.projection(term) for weight, term in terms], axis=0)
            coefficients = np.linalg.lstsq(projected, self.basis @ system.load, rcond=1e-14)[0]
            guess = coefficients @ self.basis
            if self.solver.is_accurate(system, guess, self.tolerance):
                self.reduced_solves += 1
                return guess
        solution = self.solver.solve(system, guess, self.tolerance / (2 if self.frozen else 10))
        self.full_solves += 1
        self.add(solution)
        return solution

    def projection(self, term: Term) -> Array:
        """Of the term's matrix on the basis."""
        known = term.projected if term.generation == self.generation and term.projected is not None else np.eye(0)
        while len(known) < self.count:
            # One vector at a time gives the same rounding however the basis grew, and so the same answer on resuming.
            upto = len(known) + 1 if term.recurs else self.count
            new = term.matrix.times_many(self.storage[len(known) : upto]) @ self.storage[:upto].T
            known = np.block([[known, new[:, : len(known)].T], [new]])
        term.projected, term.generation = known, self.generation
        return known

    def add(self, solution: Array) -> None:
        """Take a solution into the basis, if there is room."""
        if self.count == len(self.storage):
            if self.frozen:
                return
            self._compress()
        length = np.linalg.norm(solution)
        rest = solution
        for _ in range(2):  # once is not enough in floating point
            rest = rest - (self.basis @ rest) @ self.basis
        if (new := np.linalg.norm(rest)) > 1e-12 * length:
            self.storage[self.count] = rest / new
            self.count += 1
            if not self.frozen:
                self.usage.append(self.basis @ solution / length)

    def _compress(self) -> None:
        """Keep the leading POD modes of the solutions seen so far."""
        usage = np.array([np.pad(row, (0, self.count - len(row))) for row in self.usage])
        _, strengths, modes = np.linalg.svd(usage, full_matrices=False)
        kept = 3 * self.count // 4
        self.storage[:kept] = modes[:kept] @ self.basis
        self.count, self.usage = kept, list(np.diag(strengths[:kept]))
        self.generation += 1

    def to_tree(self) -> Tree:
        return {"basis": self.basis, "usage": self.usage, "solver": state_to_tree(self.solver.state())}

    def restore(self, tree: Tree) -> None:
        self.count, self.usage = len(tree["basis"]), list(tree["usage"])
        self.storage[: self.count] = tree["basis"]
        self.solver.reset(state_from_tree(tree["solver"]))
        self.generation += 1

    def freeze(self) -> None:
        """Mark the state that `rewind` returns to."""
        self.frozen = self.count, self.solver.state()
        self.storage = np.vstack([self.basis, np.empty((len(self.storage) // 3, self.storage.shape[1]))])

    def rewind(self, terms: Sequence[Term] = ()) -> None:
        if self.frozen:
            self.count = self.frozen[0]
            self.solver.reset(self.frozen[1])
            for term in terms:
                term.projected = None if term.projected is None else term.projected[: self.count, : self.count]
