"""Solves one thermo-elastic problem after another on a mesh, so that each costs less than the one before."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.compute.threads import mapped, together
from mechrel.errors import InputError, SolveError
from mechrel.mesh.mesh import Mesh, split_between
from mechrel.stress.history import StressHistory, extreme_instants
from mechrel.thermoelastic.balance import Balance, Total, heat_flows, region_label
from mechrel.thermoelastic.contact.fields import contact_fields
from mechrel.thermoelastic.contact.joints import Joints
from mechrel.thermoelastic.contact.load_path import AssemblyElasticity, interfaces_of
from mechrel.thermoelastic.elastic.elasticity import Elasticity
from mechrel.thermoelastic.elastic.jumps import Jumps, gradient_jumps
from mechrel.thermoelastic.elastic.supports import reactions
from mechrel.thermoelastic.fem.materials import material_labels
from mechrel.thermoelastic.fem.space import Connectivity, Space
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.thermoelastic.heat.temperatures import Temperatures, TemperatureSolver
from mechrel.thermoelastic.history.superposition import is_linear, load_histories, skeleton_of, sketch
from mechrel.thermoelastic.history.timeline import Timeline, subdivided, thinned, timeline
from mechrel.thermoelastic.problem import Conduction, Floor, Problem, Solution, Varying, value_at, varying_in

_LOAD_TOLERANCE = 5e-3
_ONE_INSTANT = Timeline(np.zeros(1), np.empty(0))
_LONG = 48  # instants, beyond which a linear model is solved for its patterns
_MOST_SCANNED = 2000
_MOST_INSTANTS = 24  # at which the jumps are measured


@dataclass(frozen=True)
class _Instants:
    """Those to solve at, the times at which to read the loads for each, and the temperatures there."""

    times: Array
    readings: Array
    temperatures: Array | None
    history: StressHistory | None = None


class ThermoelasticSolver:
    """`problem` fixes the regions, supports and kinds of load; later problems may differ in any number.

    Building it refuses a part that is free to move or has no heat sink.
    """

    def __init__(self, mesh: Mesh, problem: Problem) -> None:
        self.given, self.joints = mesh, Joints(mesh, problem)
        mesh = self.joints.mesh
        problem.idealisation.check(mesh)
        self.connectivity = Connectivity(mesh, self.joints.interfaces(mesh, problem))
        self.space = self.own_space = Space(self.connectivity, mesh, problem.idealisation)
        self.labels = material_labels(mesh, problem.materials)
        self.field_mesh, self.origin = split_between(mesh, self.labels)
        kind = AssemblyElasticity if problem.joints else Elasticity
        self.elasticity = kind(self.space, problem, self.labels, self.field_mesh) if problem.is_elastic else None
        conducts = isinstance(problem.heat, Conduction)
        line = self._solved_line(_heat_alone(problem)) if conducts else _ONE_INSTANT
        self.heat = TemperatureSolver(self.space, problem, self.labels, line)
        self._readings = np.zeros(1)  # the times at which the latest solve read its loads
        self._temperatures: Temperatures | None = None

    def solve(self, problem: Problem, mesh: Mesh | None = None) -> Solution:
        """`mesh` is a morph of the solver's own. Of a long history, it gives the extreme instants and the `history`."""
        self.space = self._space_for(problem, mesh or self.given)
        if self.elasticity:
            self.elasticity.rewind()
        line = self._timeline(problem)
        instants = self._superposed(problem, line) or self._each_solved(problem, line)
        times, readings, temperature = instants.times, instants.readings, instants.temperatures
        self._readings = readings
        displacement = stress = None
        if self.elasticity:
            displacement, stress = self.elasticity.solve(self.space, problem, readings, temperature)
            self.elasticity.recurring_space = self.own_space
        contact = {}
        if isinstance(self.elasticity, AssemblyElasticity) and displacement is not None:
            pressures = np.array([instant.state.tractions[:, 0] for instant in self.elasticity.instants])
            contact = contact_fields(interfaces_of(self.space), problem, readings, displacement, pressures)
        if not all(np.isfinite(values).all() for values in (temperature, stress) if values is not None):
            raise SolveError("the solve gave values that are not finite.")
        return Solution(
            self.field_mesh.moved(self.space.mesh.points[self.origin]),
            problem.idealisation,
            times,
            None if temperature is None else temperature[:, self.origin],
            None if displacement is None else displacement[:, self.origin],
            stress,
            self._temperatures.notes if self._temperatures else (),
            {name: values[:, self.origin] for name, values in contact.items()},
            instants.history,
        )

    def _space_for(self, problem: Problem, given: Mesh) -> Space:
        if given is self.given and problem.idealisation == self.own_space.idealisation:
            return self.own_space
        if not problem.joints:
            return Space(self.connectivity, given, problem.idealisation)
        mesh = self.joints.mesh.moved(given.points[self.joints.copied])
        return Space(Connectivity(mesh, self.joints.interfaces(mesh, problem)), mesh, problem.idealisation)

    def load_totals(self, problem: Problem) -> list[Total]:
        """The total force of each load, at the time when that is largest."""
        times = self._timeline(problem).instants()[1]
        if len(times) > _LONG:
            rows = np.vstack([0 * times, *load_histories(self.space, problem, times)])
            times = times[np.unique([rows.argmin(axis=1), rows.argmax(axis=1)])]
        forces = self._load_history(problem, times)
        largest = np.linalg.norm(forces, axis=2).argmax(axis=1)
        return [
            Total(region_label(load.region), own[at].tolist(), float(times[at]) if problem.duration else None)
            for load, own, at in zip(problem.loads, forces, largest, strict=True)
        ]

    def _load_history(self, problem: Problem, times: Array) -> Array:
        elasticity, space = self.elasticity, self.space
        forces = [
            [elasticity.total_force(space, problem, load, t) for t in times] for load in problem.loads if elasticity
        ]
        return np.reshape(forces, (len(forces), len(times), space.mesh.dim))

    def balance(self, problem: Problem, solution: Solution) -> Balance:
        """Of the latest `solution`. The reactions are those at the instant of the largest loads."""
        copy_of, times = np.unique(self.origin, return_index=True)[1], self._readings
        heat = None if solution.temperature is None else solution.temperature[:, copy_of]
        balance = Balance()
        if self.elasticity and solution.displacement is not None:
            sizes = np.linalg.norm(self._load_history(problem, times), axis=2).sum(axis=0)
            at = int(sizes.argmax()) if sizes.any() else -1
            moved, hot = solution.displacement[at, copy_of], None if heat is None else heat[at]
            unbalanced, on_joints = self.elasticity.unbalanced(self.space, problem, times[at], moved, hot), []
            if isinstance(self.elasticity, AssemblyElasticity):
                instant = self.elasticity.instants[at]
                unbalanced += instant.contact_forces.reshape(unbalanced.shape)
                on_joints = interfaces_of(self.space).total_forces(instant.state.tractions)
            of_held, of_floors = (
                iter(reactions(self.space.mesh, problem.held, unbalanced)),
                iter(on_joints[len(problem.contacts) :]),
            )
            forces = [next(of_floors if isinstance(support, Floor) else of_held) for support in problem.supports]
            time = float(solution.times[at]) if problem.duration else None
            held = [
                Total(region_label(s.region), f.tolist(), time) for s, f in zip(problem.supports, forces, strict=True)
            ]
            balance = Balance(self.load_totals(problem), held)
        if isinstance(problem.heat, Conduction) and (solved := self._temperatures) and solved.values is not None:
            equation = HeatEquation(self.space, problem, self.labels, problem.heat.conditions)
            flows, stored = heat_flows(
                equation, solved.line.instants()[1], solved.values, problem.heat.transient is not None
            )
            balance = replace(balance, flows=flows, stored=stored)
        return balance

    def jumps(self, problem: Problem, solution: Solution) -> tuple[Jumps | None, Jumps | None]:
        """Those of the stress and of the temperature's gradient in the latest `solution`, where it has them."""
        copy_of = np.unique(self.origin, return_index=True)[1]
        instants = np.unique(np.linspace(0, len(solution.times) - 1, _MOST_INSTANTS).round().astype(int))
        heat = [None if solution.temperature is None else solution.temperature[at, copy_of] for at in instants]
        of_stress = of_gradient = None
        if self.elasticity and solution.displacement is not None and solution.stress is not None:
            moved = solution.displacement[instants][:, copy_of]
            each = together(
                [partial(self.elasticity.jumps, self.space, problem, *pair) for pair in zip(moved, heat, strict=True)]
            )
            of_stress = reduce(Jumps.or_larger, each)
        if solution.temperature is not None:
            each = mapped(partial(gradient_jumps, self.space, self.field_mesh), heat)
            of_gradient = reduce(Jumps.or_larger, each)
        return of_stress, of_gradient

    def _timeline(self, problem: Problem) -> Timeline:
        if problem.duration is None:
            return _ONE_INSTANT
        signals = list(problem.time_dependent())
        return timeline(signals, self.space.mesh.points, problem.duration, problem.instants, _LOAD_TOLERANCE)

    def _solved_line(self, problem: Problem, line: Timeline | None = None) -> Timeline:
        """For solving at each instant. `line` is the problem's own timeline, if that is at hand."""
        line, signals, points = line or self._timeline(problem), list(problem.time_dependent()), self.space.mesh.points
        if any(each.signals for each in signals) or len(line.times) > _MOST_SCANNED:
            line = thinned(line, signals, points, problem.instants, _LOAD_TOLERANCE)
        return subdivided(line, signals, points) if problem.can_open and problem.duration else line

    def _each_solved(self, problem: Problem, line: Timeline) -> _Instants:
        tasks: list[Callable[[], Any]] = [
            partial(self.heat.solve, self.space, problem, self._solved_line(problem, line))
        ]
        tasks += [partial(self.elasticity.get_ready, self.space, problem)] if self.elasticity else []
        self._temperatures = solved = together(tasks)[0]
        rows, readings = solved.line.instants()
        return _Instants(solved.line.times[rows], readings, solved.values)

    def _superposed(self, problem: Problem, line: Timeline) -> _Instants | None:
        """Where the history is long and the model linear, it is solved once for each pattern of its loads."""
        heat = problem.heat
        is_changing = any(varying_in(heat)) or (isinstance(heat, Conduction) and heat.transient is not None)
        if (
            not self.elasticity
            or not is_linear(problem, is_changing)
            or (len(line.times) <= _LONG and line.repeats is None)
        ):
            return None
        is_a_load = isinstance(heat, Varying) and not any(callable(each.expansion) for each in problem.materials)
        thermal = self._solved_line(_heat_alone(problem)) if is_changing and not is_a_load else _ONE_INSTANT
        if len(thermal.times) > len(line.times) / 2 and line.repeats is None:
            return None
        self._temperatures = solved = self.heat.solve(self.space, problem, thermal)
        if len(solved.line.times) > 1:
            if line.repeats is not None:
                raise InputError(
                    "a block of over 200 cycles cannot go with a transient. Write fewer, and repeat the pass."
                )
            line = Timeline(np.union1d(line.times, solved.line.times), line.jumps, line.nudge)
        (rows, readings), known = line.instants(), solved.line.instants()[1]
        shares = np.array([np.interp(readings, known, unit) for unit in np.eye(len(known))])
        histories = list(load_histories(self.space, problem, readings))
        histories += [sketch(heat, self.space.mesh.points, readings)] if isinstance(heat, Varying) and is_a_load else []
        if (skeleton := skeleton_of(histories, shares)) is None:
            return None

        def temperatures(instants: Array) -> Array | None:
            if isinstance(heat, Varying) and is_a_load:
                return np.array(
                    [
                        np.zeros(self.space.node_count) + value_at(heat, self.space.mesh.points, t)
                        for t in readings[instants]
                    ]
                )
            return None if solved.values is None else shares[:, instants].T @ solved.values

        warmth = temperatures(skeleton.instants)
        moved, stress = self.elasticity.solve(self.space, problem, readings[skeleton.instants], warmth)
        times = line.times[rows]
        extremes = extreme_instants(
            skeleton.weights, [stress, moved, *([warmth] if is_changing and warmth is not None else [])]
        )
        kept = np.union1d(extremes, [np.abs(times - time).argmin() for time in problem.instants]).astype(int)
        warmth = None if warmth is None else warmth[: None if is_changing else 1, self.origin]
        history = StressHistory(
            times, stress, skeleton.weights, warmth, None if line.repeats is None else line.repeats[rows], kept
        )
        return _Instants(times[kept], readings[kept], temperatures(kept), history)

    @property
    def full_solves(self) -> int:
        """How many linear systems the reduced bases have not been good enough for."""
        solvers = self.heat.steady, self.elasticity and self.elasticity.solver
        of_cycle = self.heat.transient.enrichments if self.heat.transient else 0
        return of_cycle + sum(solver.full_solves for solver in solvers if solver)

    def shared_state(self) -> Tree:
        """What another solver on the same mesh need not build again."""
        return {"elastic": self.elasticity and self.elasticity.solver.to_tree(), **self.heat.shared_state()}

    def restore(self, state: Tree, frozen: bool) -> None:
        """If `frozen`, every solve starts from `state`, so that it does not depend on which solves came before."""
        self.heat.restore(state, frozen)
        if self.elasticity:
            self.elasticity.solver.restore(state["elastic"])
            if frozen:
                self.elasticity.solver.freeze()
            self.elasticity.recurring_space = self.own_space


def _heat_alone(problem: Problem) -> Problem:
    return replace(problem, supports=(), loads=(), contacts=())
