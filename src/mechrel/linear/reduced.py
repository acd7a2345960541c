"""A reduced basis that grows on demand: each system is tried on earlier solutions before it is solved in full."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.linear.blocks import BlockMatrix, combined
from mechrel.linear.solver import Energy, LinearSystem, Solver, State, state_from_tree, state_to_tree

_BASIS_BYTES = 160e6
_ALIKE = 1.5  # the most that the logarithms of the ratios of two sets of weights may differ


@dataclass(eq=False)
class Term:
    """A part of a system's matrix, with its projection on the basis."""

    matrix: BlockMatrix
    recurs: bool = False
    projected: Array | None = None
    generation: int = -1


def sum_of(terms: Sequence[tuple[float, Term]]) -> BlockMatrix:
    """Of weighted terms on one pattern."""
    weights, matrices = [weight for weight, _ in terms], [term.matrix for _, term in terms]
    if weights == [1.0]:
        return matrices[0]
    return BlockMatrix(matrices[0].pattern, combined(weights, [matrix.blocks for matrix in matrices]))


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
        self.reference_weights: Array | None = None  # of the terms, in the first system that had recurring ones
        self._reference: BlockMatrix | None = None
        self.full_solves = self.reduced_solves = 0

    @property
    def basis(self) -> Array:
        return self.storage[: self.count]

    def solve(self, terms: Sequence[tuple[float, Term]], load: Array, energy: Energy | None = None) -> Array:
        """The matrix is the sum of the weighted `terms`."""
        guess, system = None, None
        if self.count:
            projected = np.sum([weight * self.projection(term) for weight, term in terms], axis=0)
            guess = np.linalg.lstsq(projected, self.basis @ load, rcond=1e-14)[0] @ self.basis
            if (is_accurate := self._is_accurate_by_reference(terms, load, energy, guess)) is None:
                system = LinearSystem(sum_of(terms), load, energy)
                is_accurate = self.solver.is_accurate(system, guess, self.tolerance)
            if is_accurate:
                self.reduced_solves += 1
                return guess
        system = system or LinearSystem(sum_of(terms), load, energy)
        solution = self.solver.solve(system, guess, self.tolerance / (2 if self.frozen else 10))
        self.full_solves += 1
        self.add(solution)
        return solution

    def _is_accurate_by_reference(
        self, terms: Sequence[tuple[float, Term]], load: Array, energy: Energy | None, guess: Array
    ) -> bool | None:
        """Without adding up the terms, which costs more than all else. None if it cannot be told so.

        The matrix is at least as stiff as the reference times the least ratio of their weights, which bounds the error.
        """
        weights = np.array([weight for weight, _ in terms])
        if not (all(term.recurs for _, term in terms) and (weights > 0).all()):
            return None
        if self.reference_weights is None and not self.frozen:
            self.reference_weights = weights
        if self.reference_weights is None or np.ptp(np.log(ratios := weights / self.reference_weights)) > _ALIKE:
            return None
        if self._reference is None:
            self._reference = sum_of(
                [(own, term) for own, (_, term) in zip(self.reference_weights, terms, strict=True)]
            )
        residual = load - sum(weight * (term.matrix @ guess) for weight, term in terms)
        error = residual @ self.solver.precondition(self._reference, residual) / ratios.min()
        allowed = LinearSystem(self._reference, load, energy).allowed_error(guess, residual, self.tolerance)
        return bool(error <= allowed[0] * self.solver.least_eigenvalue)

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
        return {
            "basis": self.basis,
            "usage": self.usage,
            "reference": self.reference_weights,
            "solver": state_to_tree(self.solver.state()),
        }

    def restore(self, tree: Tree) -> None:
        self.count, self.usage = len(tree["basis"]), list(tree["usage"])
        self.storage[: self.count] = tree["basis"]
        self.reference_weights, self._reference = tree["reference"], None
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
