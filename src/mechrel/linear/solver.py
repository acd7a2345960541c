"""Conjugate gradients that keep their preconditioner from one system to the next, and fall back when it fails."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from mechrel.arrays import Array, Number
from mechrel.compute.compiling import compiled
from mechrel.compute.lanes import LANES, blank, row_of, set_row, zero_for
from mechrel.compute.threads import over_range
from mechrel.errors import SolveError
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.multigrid import Coarsening, Preconditioner, aggregates_of

# Unknowns up to which SuperLU is cheap, bearable, and the last resort, for sections and for solids.
_CHEAP = {2: 30_000, 3: 2_500}
_BEARABLE = {2: 500_000, 3: 40_000}
_LAST_RESORT = {2: 3_000_000, 3: 250_000}
_SPENT = 1e-6  # of the allowed error

Energy = Callable[[Array, Array], Number]
"""From a solution and its residual, the energy against which its error is measured."""


State = tuple[Preconditioner | None, float, int]


def state_to_tree(state: State) -> list[Any]:
    """A solver's state, in the form that is stored."""
    return [state[0] and state[0].to_tree(), *state[1:]]


def state_from_tree(tree: list[Any]) -> State:
    """The inverse of `state_to_tree`."""
    return tree[0] and Preconditioner.from_tree(tree[0]), tree[1], tree[2]


@dataclass(frozen=True)
class LinearSystem:
    """Its `load` may be in lanes. Each lane is then a system of its own, and they are solved in step."""

    matrix: BlockMatrix
    load: Array
    energy: Energy | None = None

    def allowed_error(self, solution: Array, residual: Array, tolerance: float) -> Array:
        """The energy of the error that meets this tolerance."""
        total = np.abs(dots(solution, self.load) - dots(solution, residual))
        # Stress-free expansion leaves next to no energy to compare with.
        return tolerance**2 * (np.maximum(self.energy(solution, residual), 1e-6 * total) if self.energy else total)


def dots(first: Array, second: Array) -> Array:
    """The scalar product in each lane; for plain vectors, an array of that one number."""
    if first.ndim == 1:
        return np.array([first @ second])
    _dots(first, second, products := np.empty((1, LANES)))
    return products[0]


@compiled
def _dots(first: Array, second: Array, products: Array) -> None:
    total = zero_for(first)
    for row in range(len(first)):
        total += row_of(first, row) * row_of(second, row)
    set_row(products, 0, total)


def _blend(target: Array, own: Array, other: Array, factors: Array) -> None:
    """In each lane, `target` becomes `own` plus a factor times `other`."""
    over_range(_blend_rows, len(target), 2 * target.size, target, own, other, factors.reshape(1, *target.shape[1:]))


@compiled
def _blend_rows(start: int, stop: int, target: Array, own: Array, other: Array, factors: Array) -> None:
    factor = row_of(factors, 0)
    for row in range(start, stop):
        set_row(target, row, row_of(own, row) + factor * row_of(other, row))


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
            return np.zeros(system.load.shape)
        solution = np.zeros(system.load.shape) if guess is None else guess
        was_built_for_another = self.preconditioner is not None
        while True:
            solution, converged = self._iterate(system, solution, tolerance, self._patience(system.matrix.size))
            if converged:
                return solution
            if not was_built_for_another:
                self.effort += 1
            self.preconditioner, was_built_for_another = None, False

    def prepare(self, matrix: BlockMatrix) -> Preconditioner:
        """Its preconditioner, which is built for this matrix if it has none."""
        if self.preconditioner is None:
            self.preconditioner, self.least_eigenvalue = self._build(matrix), 0.5
        return self.preconditioner

    def precondition(self, matrix: BlockMatrix, residual: Array) -> Array:
        return self.prepare(matrix).apply(matrix, residual)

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
        matrix, solution, residual = system.matrix, blank(start.shape), blank(start.shape)
        solution[:], residual[:] = start, system.load
        if solution.any():
            residual -= matrix @ solution
        direction = self.precondition(matrix, residual)
        product = dots(residual, direction)
        steps: list[Array] = []
        ratios: list[Array] = []
        ever_open = np.ones(len(product), dtype=bool)
        while True:
            allowed = system.allowed_error(solution, residual, tolerance)
            if (product <= allowed * self.least_eigenvalue).all():
                lane = int(ever_open.argmax())  # the slowest
                seen = _least_ritz_value([each[lane] for each in steps], [each[lane] for each in ratios])
                self.least_eigenvalue = min(self.least_eigenvalue, seen)
                if (product <= allowed * self.least_eigenvalue).all():
                    return solution, True
            if len(steps) == limit:
                return solution, False
            # A lane that has long converged is left alone, since it has only rounding noise to work on.
            is_open = ~(product <= _SPENT * allowed * self.least_eigenvalue)
            ever_open &= is_open
            image = matrix @ direction
            with np.errstate(all="ignore"):
                steps.append(np.where(is_open, product / dots(direction, image), 0.0))
            if not ((steps[-1] > 0) & (steps[-1] < np.inf))[is_open].all():
                return start, False
            _blend(solution, solution, direction, steps[-1])
            _blend(residual, residual, image, -steps[-1])
            preconditioned, before = self.precondition(matrix, residual), product
            product = dots(residual, preconditioned)
            ratios.append(np.divide(product, before, out=np.zeros(len(before)), where=is_open))
            _blend(direction, preconditioned, direction, ratios[-1])
            self.iterations += 1


def _least_ritz_value(steps: list[float], ratios: list[float]) -> float:
    """From the Lanczos matrix that conjugate gradients build as they go."""
    if len(steps) < 2 or not all(steps):
        return 1.0
    alpha, beta = np.array(steps), np.abs(ratios[:-1])
    diagonal = 1 / alpha + np.concatenate([[0], beta / alpha[:-1]])
    return float(eigvalsh_tridiagonal(diagonal, np.sqrt(beta) / alpha[:-1], select="i", select_range=(0, 0))[0])
