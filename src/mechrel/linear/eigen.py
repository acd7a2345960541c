"""The greatest eigenvalue of a symmetric operator over a stiffness, by Davidson's method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array

_MOST_STEPS = 300
_LEAST_STEPS = 6  # before which a small residual may only mean that the start has missed the mode
_STEPS_TO_DISMISS = 12  # after which a value that has stayed far below those of interest is not expected to reach them
_MOST_VECTORS = 36
_KEPT_VECTORS = 8  # at each end of the spectrum, when the basis is full
_DEPENDENT = 1e-7  # of a new vector, in energy: what is left of it beside the basis is rounding noise

Operator = Callable[[Array], Array]


@dataclass(frozen=True)
class Pencil:
    """The problem `operator(x) = value stiffness(x)`. `solve` inverts the stiffness, and may do so roughly."""

    operator: Operator
    stiffness: Operator
    solve: Operator
    size: int


@dataclass(frozen=True)
class Eigenpair:
    """The value is never above the true one."""

    value: float
    vector: Array


def greatest(pencil: Pencil, tolerance: float, of_interest: float) -> Eigenpair:
    """To a residual of `tolerance` times the value, which leaves about its square as the value's own error.

    A value below `of_interest` is not pursued.
    """
    basis = _Basis(pencil)
    start = pencil.solve(np.random.default_rng(0).standard_normal(pencil.size))
    found = Eigenpair(0.0, start)
    direction = pencil.solve(pencil.operator(start))
    for step in range(1, _MOST_STEPS + 1):
        if not basis.extend(direction):
            break
        found, residual = basis.best()
        direction = pencil.solve(residual)
        error = np.sqrt(abs(float(direction @ residual)))
        if step >= _LEAST_STEPS and error <= tolerance * found.value:
            break
        if step >= _STEPS_TO_DISMISS and found.value + error < of_interest:
            break
    return found


class _Basis:
    """Vectors that are orthonormal in the stiffness, with their images under both sides of the pencil."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.count = 0
        self.vectors = np.empty((_MOST_VECTORS, pencil.size))
        self.stiff = np.empty(self.vectors.shape)
        self.images = np.empty(self.vectors.shape)
        self.projected = np.zeros((_MOST_VECTORS, _MOST_VECTORS))

    def extend(self, vector: Array) -> bool:
        """False if the vector holds nothing new."""
        if self.count == _MOST_VECTORS:
            self._shrink()
        count = self.count
        known = self.stiff[:count] @ vector
        vector = vector - known @ self.vectors[:count]
        vector -= (self.stiff[:count] @ vector) @ self.vectors[:count]  # once is not enough in floating point
        stiff = self.pencil.stiffness(vector)
        energy = float(vector @ stiff)
        if not energy > _DEPENDENT**2 * float(known @ known):
            return False
        self.vectors[count] = vector / np.sqrt(energy)
        self.stiff[count] = stiff / np.sqrt(energy)
        self.images[count] = self.pencil.operator(self.vectors[count])
        self.projected[count, : count + 1] = self.vectors[: count + 1] @ self.images[count]
        self.count += 1
        return True

    def best(self) -> tuple[Eigenpair, Array]:
        """The greatest pair within the basis, and its residual."""
        count = self.count
        values, shares = np.linalg.eigh(self.projected[:count, :count], "L")
        own = shares[:, -1]
        residual = own @ self.images[:count] - values[-1] * (own @ self.stiff[:count])
        return Eigenpair(float(values[-1]), own @ self.vectors[:count]), residual

    def _shrink(self) -> None:
        """The lowest pairs are kept too, since they would else come back at every step."""
        values, shares = np.linalg.eigh(self.projected, "L")
        kept = np.r_[:_KEPT_VECTORS, -_KEPT_VECTORS:0]
        self.count = len(kept)
        for rows in (self.vectors, self.stiff, self.images):
            rows[: self.count] = shares[:, kept].T @ rows
        self.projected[: self.count, : self.count] = np.diag(values[kept])
