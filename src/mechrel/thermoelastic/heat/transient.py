"""Heat conduction in time, with error-controlled steps and a short cut to the stabilised cycle."""

from dataclasses import dataclass, field

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import SolveError
from mechrel.linear.reduced import ReducedSolver
from mechrel.linear.solver import LinearSystem, Solver, State
from mechrel.thermoelastic.applied.values import value_at
from mechrel.thermoelastic.heat.conduction import HeatEquation, settle
from mechrel.thermoelastic.heat.reduced_cycle import ReducedCycle
from mechrel.thermoelastic.heat.separated import separate
from mechrel.thermoelastic.heat.time_steps import (
    BETWEEN_STEPS,
    ERROR_WEIGHTS,
    GAMMA,
    NODES,
    ROWS,
    SHORTEST_STEP,
    UNRESOLVED,
    History,
    StepSolvers,
    allowance,
    refuse_too_many,
)
from mechrel.thermoelastic.history.timeline import NUDGE
from mechrel.thermoelastic.problem import Transient

_MOST_CYCLES = 60
_WORTH_REDUCING = 1000  # nodes


@dataclass
class TransientSolver:
    """Keeps a preconditioner for each length of step, and a reduced basis, from one problem to the next."""

    averaged: ReducedSolver
    by_step: dict[int, State] = field(default_factory=dict)
    basis: Array | None = None
    enrichments: int = 0  # how often that basis has not been good enough

    def solve(self, equation: HeatEquation, transient: Transient, rough: Array, times: Array, learn: bool) -> History:
        """The last cycle. Steps start as `times` and are halved where their error is too large."""
        solvers, history = StepSolvers(equation, self.by_step, times[-1]), None
        start = np.zeros(equation.space.node_count)
        if transient.cycles is not None:
            start += value_at(transient.initial, equation.space.mesh.points, 0.0)
        if len(start) >= _WORTH_REDUCING and (separated := separate(equation)):
            cycle = ReducedCycle(separated, transient, solvers, self.averaged.solver, start, self.basis)
            history = cycle.solve(times)
            self.enrichments += cycle.enrichments
            if history and learn:
                self.basis = cycle.worth_keeping(self.basis)
        history = history or self._in_full(
            _Stepper(equation, solvers, transient.tolerance), transient, start, rough, times
        )
        if learn:
            self.by_step = self.by_step | {octave: solver.state() for octave, solver in solvers.by_octave.items()}
        return history

    def _in_full(self, stepper: "_Stepper", transient: Transient, start: Array, rough: Array, times: Array) -> History:
        """A first pass on the few `rough` steps finds the swing of temperature, to which the tolerance refers."""
        if transient.cycles is None:
            return self._stabilised(stepper, rough, times)
        stepper.allowed = stepper.allowance(stepper.march(start, rough))
        history = stepper.march(start, times)
        for _ in range(transient.cycles - 1):
            history = stepper.march(history.temperatures[-1], history.times)
        return history

    def _stabilised(self, stepper: "_Stepper", rough: Array, times: Array) -> History:
        """Slow modes would take hundreds of cycles to die out. The cycle-averaged equation removes them at once."""
        equation, period = stepper.equation, times[-1]
        film, inflow = (np.zeros(len(part)) for part in equation.exchange(period / 2))
        fixed = np.zeros(len(inflow))
        for share, middle in zip(np.diff(rough) / period, (rough[1:] + rough[:-1]) / 2, strict=True):
            step_film, step_inflow = equation.exchange(middle)
            film, inflow = film + share * step_film, inflow + share * step_inflow
            fixed += share * equation.with_fixed(np.zeros(len(fixed)), middle)

        def repeated(start: Array, steps: Array) -> History:
            starts: list[Array] = []
            errors: list[Array] = []
            for _ in range(_MOST_CYCLES):
                history = stepper.march(start, steps)
                steps, drift = history.times, history.temperatures[-1] - start
                stored = equation.matrix(equation.capacity(start)) @ drift / period
                stored[equation.held] = 0.0
                system = LinearSystem(equation.held_matrix(equation.conduction(start) + film), stored)
                error = drift + self.averaged.solver.solve(system, None, 1e-3)
                if np.abs(error).max() <= stepper.allowance(history) / 3:
                    return history
                starts, errors = [*starts[-4:], start], [*errors[-4:], error]
                start = _anderson(np.array(starts), np.array(errors))
            raise SolveError(f"the thermal cycle did not stabilise in {_MOST_CYCLES} cycles. Give `cycles` a number.")

        first = repeated(equation.steady(self.averaged, film, inflow, fixed), rough)
        stepper.allowed = stepper.allowance(first)
        return repeated(first.temperatures[-1], times)


def _anderson(starts: Array, errors: Array) -> Array:
    weights = np.linalg.lstsq(np.diff(errors, axis=0).T, errors[-1], rcond=1e-6)[0]
    return starts[-1] + errors[-1] - weights @ np.diff(starts + errors, axis=0)


class _Stepper:
    def __init__(self, equation: HeatEquation, solvers: StepSolvers, tolerance: float) -> None:
        self.equation, self.solvers, self.duration, self.tolerance = equation, solvers, solvers.duration, tolerance
        self.allowed = np.inf
        self.slopes: dict[tuple[float, float], Array] = {}

    def allowance(self, history: History) -> float:
        return allowance(history.temperatures, self.tolerance)

    def march(self, start: Array, times: Array) -> History:
        done, temperatures, pending = [0.0], [start], list(times[:0:-1])
        unresolved = False
        while pending:
            begin, end = done[-1], pending[-1]
            result, error = self._step(temperatures[-1], begin, end)
            if error > self.allowed and end - begin > SHORTEST_STEP * self.duration:
                self.slopes.pop((begin, end), None)
                pending.append((begin + end) / 2)
                continue
            unresolved |= error > self.allowed and begin > 0
            done.append(pending.pop())
            temperatures.append(result)
            refuse_too_many(len(done))
        return History(np.array(done), np.array(temperatures), (UNRESOLVED,) if unresolved else ())

    def _step(self, start: Array, begin: float, end: float) -> tuple[Array, float]:
        equation, step = self.equation, end - begin
        solver = self.solvers.for_step(step)
        start = equation.with_fixed(start, begin + NUDGE * self.duration)
        earlier = self.slopes.get((begin, end))  # the cycle before is a good first guess
        slopes = np.zeros((3, len(start)))
        for stage, (node, row) in enumerate(zip(NODES, ROWS, strict=True)):
            known = start + step * np.array(row) @ slopes[:stage]
            guess = known + GAMMA * step * (slopes[stage - 1] if earlier is None else earlier[stage])
            time = min(begin + node * step, end - NUDGE * self.duration)
            result, system, capacity = self._stage(solver, known, guess, time, GAMMA * step)
            slopes[stage] = (result - known) / (GAMMA * step)
        self.slopes[begin, end] = slopes

        # Filtering through the stage's matrix keeps the modes that the method damps out of the estimate.
        defect = equation.matrix(capacity) @ (ERROR_WEIGHTS @ slopes) / GAMMA
        defect[equation.held] = 0.0
        local_error = np.abs(solver.precondition(system.matrix, defect)).max()
        bow = np.abs(GAMMA * step * slopes[0] - GAMMA * (result - start)).max()
        return result, max(local_error, bow / BETWEEN_STEPS)

    def _stage(
        self, solver: Solver, known: Array, guess: Array, time: float, step: float
    ) -> tuple[Array, LinearSystem, Array]:
        equation = self.equation
        film, inflow = equation.exchange(time)
        base = equation.with_fixed(known, time)
        last: list[tuple[LinearSystem, Array]] = []

        def balanced(temperature: Array) -> Array:
            capacity = equation.capacity(temperature)
            entries = capacity / step + equation.conduction(temperature) + film
            system = equation.correction_system(entries, inflow + equation.matrix(capacity) @ known / step, base)
            last[:] = [(system, capacity)]
            change = temperature - base
            change[equation.held] = 0.0
            change = solver.solve(system, change, self.tolerance / 4)
            change[equation.held] = 0.0
            return base + change

        result = balanced(guess) if equation.is_linear else settle(balanced, guess, self.tolerance / 20)
        return result, *last[0]
