"""A reduced basis that grows on demand: each system is tried on earlier solutions before it is solved in full."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.multigrid import Preconditioner
from mechrel.linear.solver import Solver, System

_BASIS_BYTES = 160e6


@dataclass(eq=False)
class Term:
    """A matrix that recurs in many systems, with its projection on the basis."""

    matrix: BlockMatrix
    projected: Array | None = None
    generation: int = -1


class ReducedSolver:
    """Accepts the projected solution when its residual shows an energy error below `tolerance`.

    Otherwise it iterates from there to a tenth of that, and adds the solution to the basis.
    """

    def __init__(self, solver: Solver, size: int, tolerance: float, capacity: int) -> None:
        self.solver, self.tolerance = solver, tolerance
        self.storage = np.empty((int(np.clip(_BASIS_BYTES / 8 / size, 8, capacity)), size))
        self.count = 0
        self.generation = 0
        self.usage: list[Array] = []
        self.full_solves = self.reduced_solves = 0

    @property
    def basis(self) -> Array:
        return self.storage[: self.count]

    def solve(self, system: System, terms: Sequence[tuple[float, Term]]) -> Array:
        """`terms` are weighted matrices whose sum is the system's matrix."""
        guess = None
        if self.count:
            projected = np.sum([weight * self._projection(term) for weight, term in terms], axis=0)
            coefficients = np.linalg.lstsq(projected, self.basis @ system.load, rcond=1e-14)[0]
            guess = coefficients @ self.basis
            if self.solver.is_accurate(system, guess, self.tolerance):
                self.reduced_solves += 1
                return guess
        solution = self.solver.solve(system, guess, self.tolerance / 10)
        self.full_solves += 1
        self._add(solution)
        return solution

    def _projection(self, term: Term) -> Array:
        known = term.projected if term.generation == self.generation and term.projected is not None else np.eye(0)
        if len(known) < self.count:
            new = term.matrix.times_many(self.basis[len(known) :]) @ self.basis.T
            known = np.block([[known, new[:, : len(known)].T], [new]])
            term.projected, term.generation = known, self.generation
        return known

    def _add(self, solution: Array) -> None:
        if self.count == len(self.storage):
            self._compress()
        length = np.linalg.norm(solution)
        rest = solution
        for _ in range(2):  # once is not enough in floating point
            rest = rest - (self.basis @ rest) @ self.basis
        if (new := np.linalg.norm(rest)) > 1e-12 * length:
            self.storage[self.count] = rest / new
            self.count += 1
            self.usage.append(self.basis @ solution / length)

    def _compress(self) -> None:
        """Keep the leading POD modes of the solutions seen so far."""
        usage = np.array([np.pad(row, (0, self.count - len(row))) for row in self.usage])
        _, strengths, modes = np.linalg.svd(usage, full_matrices=False)
        kept = 3 * self.count // 4
        self.storage[:kept] = modes[:kept] @ self.basis
        self.count, self.usage = kept, list(np.diag(strengths[:kept]))
        self.generation += 1

    def to_tree(self) -> dict[str, Any]:
        preconditioner = self.solver.preconditioner
        return {
            "basis": self.basis,
            "usage": self.usage,
            "preconditioner": preconditioner and preconditioner.to_tree(),
            "least_eigenvalue": self.solver.least_eigenvalue,
            "effort": self.solver.effort,
        }

    def restore(self, tree: dict[str, Any]) -> None:
        self.count, self.usage = len(tree["basis"]), list(tree["usage"])
        self.storage[: self.count] = tree["basis"]
        self.generation += 1
        self.solver.preconditioner = tree["preconditioner"] and Preconditioner.from_tree(tree["preconditioner"])
        self.solver.least_eigenvalue, self.solver.effort = tree["least_eigenvalue"], tree["effort"]
