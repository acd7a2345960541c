"""Many loads on one matrix, solved sixteen at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.lanes import LANES
from mechrel.linear.solver import LinearSystem, Solver

_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread any number of loads evenly
_MOST_KEPT = 2  # groups of solutions


def groups_of(count: int) -> Iterator[Array]:
    """The numbers of the loads in each group. Each spans the whole history, and so says much of the next."""
    order = np.argsort(np.arange(count) * _GOLDEN % 1)
    return (np.sort(order[first : first + LANES]) for first in range(0, count, LANES))


@dataclass
class GroupSolver:
    """Starts each group from its projection on the first solutions."""

    solver: Solver
    tolerance: float
    kept: list[tuple[Array, Array]] = field(default_factory=list)  # solutions, and the matrix times those

    def solve(self, system: LinearSystem) -> Array:
        """For a load in lanes."""
        guess = None
        if self.kept:
            projected = np.block([[own.T @ image for _, image in self.kept] for own, _ in self.kept])
            loads = np.vstack([own.T @ system.load for own, _ in self.kept])
            shares = np.split(np.linalg.lstsq(projected, loads, rcond=1e-14)[0], len(self.kept))
            guess = sum(own @ share for (own, _), share in zip(self.kept, shares, strict=True))
        # Any error of the first solutions would be magnified in their combinations.
        solution = self.solver.solve(system, guess, self.tolerance / (1 if self.kept else 2))
        if len(self.kept) < _MOST_KEPT:
            self.kept.append((solution, system.matrix @ solution))
        return solution
