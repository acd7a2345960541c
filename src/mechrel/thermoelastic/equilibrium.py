"""Newton's method for the equilibrium of bodies in contact.

With the limits of friction held fixed, equilibrium is the least of a convex energy. Each step goes to the least energy
along its direction, and the limits then follow the pressures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from mechrel.arrays import Array
from mechrel.thermoelastic.coulomb import Coulomb, Grip

_MOST_STEPS = 200
_PATIENCE = 5
_LEAST_RELAXATION = 0.2

Direction = Callable[[Array, Grip, Array, Array], Array]
"""From the unknowns, the grip, the trial tractions and the residual to Newton's step; zero if none is needed."""


@dataclass(frozen=True)
class Energy:
    """x^T matrix x / 2 - load . x, and that of the stations, whose trial tractions are gauges x + offsets."""

    matrix: Any
    load: Array
    gauges: Any
    offsets: Array
    weights: Array

    def trial(self, unknowns: Array) -> Array:
        """As (station, component)."""
        return (self.gauges @ unknowns).reshape(self.offsets.shape) + self.offsets

    def forces(self, tractions: Array) -> Array:
        """That these tractions take from the load."""
        return self.gauges.T @ (self.weights[:, None] * tractions).ravel()


@dataclass(frozen=True)
class Reached:
    """Where the iteration ended, and after how many steps."""

    unknowns: Array
    steps: int
    is_converged: bool


def settle(energy: Energy, law: Coulomb, start: Array, direction: Direction, longest: float, is_fresh: bool) -> Reached:
    """No step changes an unknown by more than `longest`. If `is_fresh`, the start says nothing of the pressures."""
    unknowns, inner = start.copy(), energy.load - energy.matrix @ start
    trial = energy.trial(unknowns)
    pressures, relaxation, gains, far_steps = trial[:, 0].clip(0), 1.0, [], 0
    for count in range(_MOST_STEPS):
        grip = law.first_grip(trial) if is_fresh and not count else law.grip(pressures)
        residual = inner - energy.forces(grip.tractions(trial))
        step = direction(unknowns, grip, trial, residual)
        if not step.any():
            if np.array_equal(grip.limits, law.grip(trial[:, 0]).limits):
                return Reached(unknowns, count, True)
            pressures = trial[:, 0].clip(0)
            continue
        image, change = energy.matrix @ step, (energy.gauges @ step).reshape(trial.shape)
        farthest = longest / np.abs(step).max()
        length = _best_length(float(step @ inner), float(step @ image), energy.weights, grip, trial, change, farthest)
        unknowns, inner, trial = unknowns + length * step, inner - length * image, trial + length * change
        if (far_steps := far_steps + (length == farthest)) > _PATIENCE:
            break
        # High friction can make the limits and the pressures chase each other. Then they must follow more slowly.
        gains.append(length * float(step @ residual))
        if len(gains) > 2 * _PATIENCE and max(gains[-_PATIENCE:]) > 0.7 * max(gains[-2 * _PATIENCE : -_PATIENCE]):
            relaxation, gains = max(relaxation / 2, _LEAST_RELAXATION), gains[-_PATIENCE:]
        pressures = (
            trial[:, 0].clip(0) if relaxation == 1 else pressures + relaxation * (trial[:, 0].clip(0) - pressures)
        )
    return Reached(unknowns, count, False)


def _best_length(
    work: float, curvature: float, weights: Array, grip: Grip, trial: Array, change: Array, farthest: float
) -> float:
    weighted = weights[:, None] * change

    def slope(length: float) -> float:
        return length * curvature - work + float(np.vdot(weighted, grip.tractions(trial + length * change)))

    if slope(0.0) >= 0:
        return 0.0
    end = min(1.0, farthest)
    while slope(end) < 0:
        if end == farthest:
            return farthest
        end = min(2 * end, farthest)
    return float(brentq(slope, 0.0, end, xtol=1e-300, rtol=1e-6, maxiter=200, disp=False))
