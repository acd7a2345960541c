"""Conjugate gradients that keep their preconditioner from one system to the next, and fall back when it fails."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from mechrel.arrays import Array
from mechrel.errors import SolveError
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.multigrid import Coarsening, Preconditioner, aggregates_of

# Unknowns up to which SuperLU is cheap, bearable, and the last resort, for sections and for solids.
_CHEAP = {2: 30_000, 3: 2_500}
_BEARABLE = {2: 500_000, 3: 40_000}
_LAST_RESORT = {2: 3_000_000, 3: 250_000}

Energy = Callable[[Array, Array], float]
"""From a solution and its residual, the energy against which its error is measured."""


State = tuple[Preconditioner | None, float, int]


def state_to_tree(state: State) -> list[Any]:
    return [state[0] and state[0].to_tree(), *state[1:]]


def state_from_tree(tree: list[Any]) -> State:
    return tree[0] and Preconditioner.from_tree(tree[0]), tree[1], tree[2]


@dataclass(frozen=True)
class LinearSystem:
    matrix: BlockMatrix
    load: Array
    energy: Energy | None = None

    def allowed_error(self, solution: Array, residual: Array, tolerance: float) -> float:
        total = abs(solution @ (self.load - residual))
        # Stress-free expansion leaves next to no energy to compare with.
        return tolerance**2 * (max(self.energy(solution, residual), 1e-6 * total) if self.energy else total)


class Solver:
    """Stops on an estimate of the error's energy: r^T M^-1 r over the least eigenvalue of M^-1 A seen so far."""

    def __init__(self, coarsening: Coarsening, dim: int) -> None:
        self.coarsening, self.dim = coarsening, dim
        self.preconditioner: Preconditioner | None = None
        self.least_eigenvalue = 0.5
        self.effort = 0
        self.iterations = 0

    def state(self) -> State:
        return self.preconditioner, self.least_eigenvalue, self.effort

    def reset(self, state: State) -> None:
        self.preconditioner, self.least_eigenvalue, self.effort = state

    def is_accurate(self, system: LinearSystem, solution: Array, tolerance: float) -> bool:
        return self._iterate(system, solution, tolerance, 0)[1]

    def solve(self, system: LinearSystem, guess: Array | None, tolerance: float) -> Array:
        if not np.isfinite(system.load).all() or not np.isfinite(system.matrix.trace):
            raise SolveError("a load or a material property is not a finite number.")
        if not system.load.any():
            return np.zeros(len(system.load))
        solution = np.zeros(len(system.load)) if guess is None else guess
        was_built_for_another = self.preconditioner is not None
        while True:
            solution, converged = self._iterate(system, solution, tolerance, self._patience(system.matrix.size))
            if converged:
                return solution
            if not was_built_for_another:
                self.effort += 1
            self.preconditioner, was_built_for_another = None, False

    def precondition(self, matrix: BlockMatrix, residual: Array) -> Array:
        if self.preconditioner is None:
            self.preconditioner, self.least_eigenvalue = self._build(matrix), 0.5
        return self.preconditioner.apply(matrix, residual)

    def renew(self, matrix: BlockMatrix, apart: Callable[[], BlockMatrix]) -> None:
        """Precondition a matrix whose joints have changed.

        `apart` gives it without them. Aggregates that spanned a joint could not slide along it, nor open it.
        """
        if self.effort or self._is_direct(matrix.size):
            self.preconditioner = self._build(matrix)
        else:
            if self.preconditioner is None:
                aggregates = aggregates_of(apart(), self.coarsening, 3 * _CHEAP[self.dim])
            else:
                aggregates = self.preconditioner.prolongations[self.coarsening.interpolation is not None :]
            self.preconditioner = Preconditioner.through(matrix, self.coarsening, aggregates)
        self.least_eigenvalue = 0.5

    def _is_direct(self, size: int) -> bool:
        return size <= (_CHEAP, _BEARABLE, _LAST_RESORT)[min(self.effort, 2)][self.dim]

    def _patience(self, size: int) -> int:
        return 25 if self._is_direct(size) else (150, 3000, 0)[min(self.effort, 2)]

    def _build(self, matrix: BlockMatrix) -> Preconditioner:
        if self.effort > 2 or (self.effort == 2 and not self._is_direct(matrix.size)):
            raise SolveError(
                "the linear solver did not converge. Look for very flat elements, a Poisson's ratio too close to 0.5, "
                "or a part that is barely held."
            )
        if self._is_direct(matrix.size):
            return Preconditioner.direct(matrix)
        largest_factor = _BEARABLE[self.dim] if self.effort else 3 * _CHEAP[self.dim]
        return Preconditioner.multilevel(matrix, self.coarsening, largest_factor)

    def _iterate(self, system: LinearSystem, start: Array, tolerance: float, limit: int) -> tuple[Array, bool]:
        matrix, solution = system.matrix, start.copy()
        residual = system.load - matrix @ solution if solution.any() else system.load.copy()
        direction = self.precondition(matrix, residual)
        product = residual @ direction
        steps: list[float] = []
        ratios: list[float] = []
        while True:
            allowed = system.allowed_error(solution, residual, tolerance)
            if product <= allowed * self.least_eigenvalue:
                self.least_eigenvalue = min(self.least_eigenvalue, _least_ritz_value(steps, ratios))
                if product <= allowed * self.least_eigenvalue:
                    return solution, True
            if len(steps) == limit:
                return solution, False
            image = matrix @ direction
            steps.append(product / (direction @ image))
            if not 0 < steps[-1] < np.inf:
                return start, False
            solution += steps[-1] * direction
            residual -= steps[-1] * image
            preconditioned = self.precondition(matrix, residual)
            ratios.append(residual @ preconditioned / product)
            product *= ratios[-1]
            direction = preconditioned + ratios[-1] * direction
            self.iterations += 1


def _least_ritz_value(steps: list[float], ratios: list[float]) -> float:
    """From the Lanczos matrix that conjugate gradients build as they go."""
    if len(steps) < 2:
        return 1.0
    alpha, beta = np.array(steps), np.abs(ratios[:-1])
    diagonal = 1 / alpha + np.concatenate([[0], beta / alpha[:-1]])
    return float(eigvalsh_tridiagonal(diagonal, np.sqrt(beta) / alpha[:-1], select="i", select_range=(0, 0))[0])
