"""The temperatures of one problem after another: prescribed, steady or transient."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.linear.reduced import ReducedSolver
from mechrel.linear.solver import state_from_tree, state_to_tree
from mechrel.notices import Notice
from mechrel.thermoelastic.applied.values import value_at
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.heat.conduction import STEADY_TOLERANCE, HeatEquation
from mechrel.thermoelastic.heat.transient import TransientSolver
from mechrel.thermoelastic.history.timeline import Timeline
from mechrel.thermoelastic.problem import Conduction, Problem

_LEAST_STEPS = 8


@dataclass(frozen=True)
class Temperatures:
    """At each instant of a timeline, as (instant, node); None in a problem without heat."""

    line: Timeline
    values: Array | None
    notes: tuple[Notice, ...] = ()


class TemperatureSolver:
    """Building it refuses a part that has no heat sink."""

    def __init__(self, space: Space, problem: Problem, labels: Array, line: Timeline) -> None:
        self.labels = labels
        self.steady: ReducedSolver | None = None
        self.transient: TransientSolver | None = None
        if isinstance(problem.heat, Conduction):
            equation = HeatEquation(space, problem, labels, problem.heat.conditions)
            self.steady = ReducedSolver(equation.new_solver(), space.node_count, STEADY_TOLERANCE, 24)
            self.transient = TransientSolver(self.steady)
            if problem.heat.transient is None or problem.heat.transient.cycles is None:
                middles = (line.times[1:] + line.times[:-1]) / 2 if len(line.times) > 1 else line.times
                equation.refuse_without_sink(
                    sum((equation.exchange(time)[0] for time in middles[1:]), equation.exchange(middles[0])[0])
                )
        self._steps: tuple[Array, Array] | None = None
        self._is_frozen = False

    def solve(self, space: Space, problem: Problem, line: Timeline) -> Temperatures:
        """A transient adds its own steps to the timeline."""
        heat, readings, blank = problem.heat, line.instants()[1], np.zeros(space.node_count)
        if heat is None:
            return Temperatures(line, None)
        if not isinstance(heat, Conduction):
            return Temperatures(line, np.array([blank + value_at(heat, space.mesh.points, time) for time in readings]))
        assert self.steady and self.transient
        self.steady.rewind()
        equation = HeatEquation(space, problem, self.labels, heat.conditions)
        if heat.transient is None:
            values = np.array(
                [equation.steady(self.steady, *equation.exchange(t), equation.with_fixed(blank, t)) for t in readings]
            )
            equation.refuse_outside_tables(values, ["conductivity"])
            return Temperatures(line, values)
        rough, steps = _rough_steps(line.times), self._first_steps(line.times)
        history = self.transient.solve(equation, heat.transient, rough, steps, learn=not self._is_frozen)
        if not self._is_frozen:
            self._steps = self._steps or (line.times, history.times)
        equation.refuse_outside_tables(history.temperatures, ["conductivity", "density", "specific_heat"])
        line = Timeline(history.times, line.jumps, line.nudge)
        return Temperatures(line, history.temperatures[line.instants()[0]], history.notes)

    def _first_steps(self, required: Array) -> Array:
        """The first problem's steps where they fit, which keeps responses smooth from sample to sample."""
        if self._steps is not None and len(self._steps[0]) == len(required):
            earlier_required, steps = self._steps
            return np.interp(steps, earlier_required, required)
        return _rough_steps(required)

    def shared_state(self) -> Tree:
        """What another solver on the same mesh need not build again."""
        by_step = self.transient.by_step if self.transient else {}
        return {
            "heat": self.steady and self.steady.to_tree(),
            "steps": self._steps,
            "cycle_basis": self.transient and self.transient.basis,
            "by_step": [[octave, state_to_tree(state)] for octave, state in by_step.items()],
        }

    def restore(self, state: Tree, frozen: bool) -> None:
        """If `frozen`, every solve starts from `state`."""
        self._steps, self._is_frozen = state["steps"], frozen
        if self.steady and self.transient:
            self.steady.restore(state["heat"])
            if frozen:
                self.steady.freeze()
            self.transient.basis = state["cycle_basis"]
            self.transient.by_step = {octave: state_from_tree(tree) for octave, tree in state["by_step"]}


def _rough_steps(required: Array) -> Array:
    pieces = np.ceil(np.diff(required) / required[-1] * _LEAST_STEPS - 1e-9).astype(int).clip(1)
    spans = zip(required[:-1], required[1:], pieces, strict=True)
    return np.unique(np.concatenate([np.linspace(start, end, count + 1) for start, end, count in spans]))
