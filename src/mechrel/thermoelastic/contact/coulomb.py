"""The law of contact and friction at each station, as the slope of a convex energy.

A trial traction is the one that the station would bear if it were bonded. Its normal component comes first.
"""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array

_SLACK = 1e-9  # what is left of an open station's stiffness, so that a loose body still has a direction to move in


@dataclass(frozen=True)
class Grip:
    """What each station can bear: any pull if it `is_bonded`, and a shear of up to its `limit`."""

    is_bonded: Array
    limits: Array

    def tractions(self, trial: Array) -> Array:
        """The nearest ones that can be borne."""
        normal = np.where(self.is_bonded, trial[:, 0], trial[:, 0].clip(0))
        return np.column_stack([normal, trial[:, 1:] * self._shares(trial)[:, None]])

    def _shares(self, trial: Array) -> Array:
        shear = np.linalg.norm(trial[:, 1:], axis=1)
        return np.divide(self.limits, shear, out=1.0 * (self.limits > 0), where=shear > self.limits)

    def states(self, trial: Array) -> Array:
        """Whether each station is closed, and whether it sticks."""
        return np.column_stack([self.is_bonded | (trial[:, 0] >= 0), self._shares(trial) == 1])

    def slopes(self, trial: Array) -> Array:
        """The derivatives of the `tractions`."""
        (is_closed, sticks), dim = self.states(trial).T, trial.shape[1]
        along = (
            trial[:, 1:] / np.maximum(np.linalg.norm(trial[:, 1:], axis=1, keepdims=True), 1e-300) * ~sticks[:, None]
        )
        slopes = np.zeros((len(trial), dim, dim))
        slopes[:, 0, 0] = is_closed
        slopes[:, 1:, 1:] = self._shares(trial)[:, None, None] * (
            np.eye(dim - 1) - along[:, :, None] * along[:, None, :]
        )
        return slopes + _SLACK * np.eye(dim)


@dataclass(frozen=True)
class Coulomb:
    """Each station's coefficient of `friction`."""

    is_bonded: Array
    friction: Array

    def grip(self, pressures: Array) -> Grip:
        """Under these pressures."""
        return Grip(self.is_bonded, np.where(self.is_bonded, np.inf, self.friction * pressures.clip(0)))

    def first_grip(self, trial: Array) -> Grip:
        """Before any pressure is known, whatever touches is taken to stick."""
        return Grip(self.is_bonded, np.where(self.is_bonded | ((self.friction > 0) & (trial[:, 0] >= 0)), np.inf, 0.0))
