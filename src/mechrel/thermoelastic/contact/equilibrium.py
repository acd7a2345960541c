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
from mechrel.thermoelastic.contact.coulomb import Coulomb, Grip

_MOST_STEPS = 400
_PATIENCE = 5
_LEAST_SHARE = 0.02
_MEMORY = 10
# Of the loads' work on a travel. A body that is held stores much of it as strain, and one that is loose next to none.
_RIGID = 0.02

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
    has_come_loose: bool = False  # the loads drive a body on and on, so there is no equilibrium to be found


def settle(energy: Energy, law: Coulomb, start: Array, direction: Direction, longest: float, is_fresh: bool) -> Reached:
    """No step changes an unknown by more than `longest`. If `is_fresh`, the start says nothing of the pressures."""
    unknowns, inner = start.copy(), energy.load - energy.matrix @ start
    trial = energy.trial(unknowns)
    pressures, follower = trial[:, 0].clip(0), _PressureUpdate(energy.weights)
    set_off = start  # the last place within reach of the start, by which the bodies have taken up their strain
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
        line = _Line(float(step @ inner), float(step @ image), energy.weights, trial, change)
        length = line.best_length(grip, law.friction * (follower.share == 1), farthest)
        unknowns, inner, trial = unknowns + length * step, inner - length * image, trial + length * change
        distance = np.abs(unknowns - start).max()
        if distance > _PATIENCE * longest:
            break
        if distance < longest:
            set_off = unknowns
        pressures = follower.next(pressures, trial[:, 0].clip(0), length * float(step @ residual))
    return Reached(unknowns, count, False, _has_come_loose(energy, set_off, unknowns - set_off, longest))


def _has_come_loose(energy: Energy, start: Array, travel: Array, longest: float) -> bool:
    """Whether the loads have driven a body further than any gap is wide, and all but without straining it."""
    if np.abs(travel).max() <= longest:
        return False
    work = float(travel @ (energy.load - energy.matrix @ start))
    return abs(float(travel @ (energy.matrix @ travel))) < _RIGID * work


class _PressureUpdate:
    """Chooses the pressures that set the next limits of friction: at first, simply those of the last step.

    In a wedge that friction locks, the limits and the pressures then chase each other. Once the steps stop shrinking,
    the pressures follow slowly, and Anderson's mixing of the last few finds where the two agree.
    """

    def __init__(self, weights: Array) -> None:
        self.scales, self.share = np.sqrt(weights), 1.0
        self.gains: list[float] = []
        self.history: list[tuple[Array, Array]] = []

    def next(self, assumed: Array, found: Array, gain: float) -> Array:
        """After a step that was taken with the `assumed` pressures, and that lowered the energy by about `gain`."""
        gains = self.gains = [*self.gains, gain]
        if len(gains) > 2 * _PATIENCE and max(gains[-_PATIENCE:]) > 0.7 * max(gains[-2 * _PATIENCE : -_PATIENCE]):
            self.share, self.gains, self.history = max(self.share / 3, _LEAST_SHARE), gains[-_PATIENCE:], []
        if self.share == 1:
            return found
        misfit = found - assumed
        if self.history and np.linalg.norm(self.scales * misfit) > 2 * np.linalg.norm(
            self.scales * self.history[-1][1]
        ):
            self.history = []  # stations have begun or ceased to slide
        self.history = [*self.history[-_MEMORY:], (assumed, misfit)]
        moves, changes = (np.diff(each, axis=0).T for each in zip(*self.history, strict=True))
        mix = np.linalg.lstsq(self.scales[:, None] * changes, self.scales * misfit, rcond=1e-6)[0]
        return np.asarray(assumed - moves @ mix + self.share * (misfit - changes @ mix)).clip(0)


@dataclass(frozen=True)
class _Line:
    """The energy along one step: the `work` and the `curvature` of the bodies, and the `change` of the stations."""

    work: float
    curvature: float
    weights: Array
    trial: Array
    change: Array

    def best_length(self, grip: Grip, friction: Array, farthest: float) -> float:
        """The limits grow by `friction` times the pressure, or a wedge would be driven in many times too far."""
        weighted, pressures = self.weights[:, None] * self.change, self.trial[:, 0].clip(0)

        def slope(length: float) -> float:
            there = self.trial + length * self.change
            limits = (grip.limits + friction * (there[:, 0].clip(0) - pressures)).clip(0)
            tractions = Grip(grip.is_bonded, limits).tractions(there)
            return length * self.curvature - self.work + float(np.vdot(weighted, tractions))

        if slope(0.0) >= 0:
            return 0.0
        end = min(1.0, farthest)
        while slope(end) < 0:
            if end == farthest:
                return farthest
            end = min(2 * end, farthest)
        return float(brentq(slope, 0.0, end, xtol=1e-300, rtol=1e-6, maxiter=200, disp=False))
