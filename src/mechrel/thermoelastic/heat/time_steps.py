"""The method of stepping through time, and the error that a step may have."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import SolveError
from mechrel.linear.solver import Solver, State
from mechrel.notices import Concern, Notice
from mechrel.thermoelastic.heat.conduction import HeatEquation

# Alexander's three-stage SDIRK method: third order and L-stable, with a second-order solution inside it.
GAMMA = 0.435866521508459
NODES = (GAMMA, (1 + GAMMA) / 2, 1.0)
_LAST_ROW = (-(6 * GAMMA**2 - 16 * GAMMA + 1) / 4, (6 * GAMMA**2 - 20 * GAMMA + 5) / 4)
ROWS = ((), ((1 - GAMMA) / 2,), _LAST_ROW)
WEIGHTS = np.array([*_LAST_ROW, GAMMA])
ERROR_WEIGHTS = WEIGHTS - (GAMMA / (1 - GAMMA), (1 - 2 * GAMMA) / (1 - GAMMA), 0.0)

SHORTEST_STEP = 2.0**-24  # of the duration
BETWEEN_STEPS = 4.0  # the error allowed to a straight line between two steps, over that of a step
UNRESOLVED = Notice(
    Concern.TIME_HISTORY, "A temperature changes faster than the shortest time step resolves; ramp it instead."
)
_MOST_STEPS = 5000


@dataclass(frozen=True)
class History:
    """The temperatures at the ends of the steps, as (time, node)."""

    times: Array
    temperatures: Array
    notes: tuple[Notice, ...] = ()


def allowance(temperatures: Array, tolerance: float) -> float:
    """The error that a step may have. The tolerance refers to the largest swing of temperature at any node."""
    highest, lowest = temperatures.max(axis=0), temperatures.min(axis=0)
    top, bottom = highest.max(), lowest.min()
    return tolerance * float(max((highest - lowest).max(), 1e-2 * (top - bottom), 1e-6 * max(top, -bottom), 1e-12))


def refuse_too_many(steps: int) -> None:
    """Of one cycle."""
    if steps > _MOST_STEPS:
        raise SolveError(f"the transient needs over {_MOST_STEPS} steps. Raise heat.transient.tolerance.")


class StepSolvers:
    """One linear solver for each length of step, to within a factor of two. It starts from any `known` state."""

    def __init__(self, equation: HeatEquation, known: dict[int, State], duration: float) -> None:
        self.equation, self.known, self.duration = equation, known, duration
        self.by_octave: dict[int, Solver] = {}

    def octave(self, step: float) -> int:
        """The number of its solver."""
        return round(np.log2(step / self.duration) / 2)

    def for_step(self, step: float) -> Solver:
        """The solver for this length."""
        if (octave := self.octave(step)) not in self.by_octave:
            self.by_octave[octave] = self.equation.new_solver()
            if octave in self.known:
                self.by_octave[octave].reset(self.known[octave])
        return self.by_octave[octave]
