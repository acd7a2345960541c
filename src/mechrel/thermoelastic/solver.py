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
from mechrel.thermoelastic.applied.values import Varying, value_at
from mechrel.thermoelastic.balance import Balance, Total, heat_flows, reactions, region_label
from mechrel.thermoelastic.contact.fields import contact_fields
from mechrel.thermoelastic.contact.joints import Joints
from mechrel.thermoelastic.contact.load_path import AssemblyElasticity, interfaces_of
from mechrel.thermoelastic.elastic.elasticity import Elasticity
from mechrel.thermoelastic.elastic.jumps import Jumps, gradient_jumps
from mechrel.thermoelastic.fem.materials import material_labels
from mechrel.thermoelastic.fem.space import Connectivity, Space
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.thermoelastic.heat.temperatures import Temperatures, TemperatureSolver
from mechrel.thermoelastic.history.peaks import bowed_spans, followed, missed_peaks
from mechrel.thermoelastic.history.superposition import (
    Skeleton,
    is_linear,
    linear_values,
    load_histories,
    loads_superpose,
    skeleton_of,
    sketch,
    travels,
)
from mechrel.thermoelastic.history.timeline import Timeline, subdivided, thinned, timeline
from mechrel.thermoelastic.problem import Conduction, Problem, Solution, varying_in

_LOAD_TOLERANCE = 5e-3  # of a load's range: how far it may stray from a straight line between two instants
_ONE_INSTANT = Timeline(np.zeros(1), np.empty(0))
_LONG = 48  # instants, beyond which a linear model is solved for its patterns
_MOST_SCANNED = 2000  # instants of a formula, beyond which they are thinned before each is solved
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
        self.given = mesh
        self.joints = Joints(mesh, problem)
        mesh = self.joints.mesh
        problem.idealisation.check(mesh)
        self.connectivity = Connectivity(mesh, self.joints.interfaces(mesh, problem))
        self.own_space = Space(self.connectivity, mesh, problem.idealisation)
        self.space = self.own_space  # that of the latest solve
        self.labels = material_labels(mesh, problem.materials)
        self.field_mesh, self.origin = split_between(mesh, self.labels)
        self.elasticity: Elasticity | None = None
        if problem.is_elastic:
            kind = AssemblyElasticity if problem.joints else Elasticity
            self.elasticity = kind(self.space, problem, self.labels, self.field_mesh)
        line = _ONE_INSTANT
        if isinstance(problem.heat, Conduction):
            line = self._solved_line(_heat_alone(problem))
        self.heat = TemperatureSolver(self.space, problem, self.labels, line)
        self.readings = np.zeros(1)  # the times at which the latest solve read its loads
        self._temperatures: Temperatures | None = None

    def solve(self, problem: Problem, mesh: Mesh | None = None) -> Solution:
        """`mesh` is a morph of the solver's own. Of a long history, it gives the extreme instants and the `history`."""
        self.space = self._space_for(problem, mesh or self.given)
        if self.elasticity:
            self.elasticity.rewind()
        line = self._timeline(problem)
        superposed = self._superposed(problem, line)
        if superposed:
            return self._solution(problem, superposed)
        line = self._solved_line(problem, line)
        solution = self._solution(problem, self._each_solved(problem, line))
        missed = self._missed_peaks(problem, line, solution)
        if not len(missed):
            return solution
        line = replace(line, times=np.union1d(line.times, missed))
        return self._solution(problem, self._each_solved(problem, line))

    def _missed_peaks(self, problem: Problem, line: Timeline, solution: Solution) -> Array:
        field = solution.stress if solution.stress is not None else solution.temperature
        assert field is not None
        has_memory = isinstance(problem.heat, Conduction) and problem.heat.transient is not None
        spans = bowed_spans(line, linear_values(problem), self.space.mesh.points, has_memory)
        return missed_peaks(solution.times, field, spans)

    def _solution(self, problem: Problem, instants: _Instants) -> Solution:
        self.readings = instants.readings
        displacement = None
        stress = None
        contact = {}
        if self.elasticity:
            displacement, stress = self.elasticity.solve(self.space, problem, self.readings, instants.temperatures)
            self.elasticity.recurring_space = self.own_space
            pressures = self.contact_pressures()
            if pressures is not None:
                contact = contact_fields(interfaces_of(self.space), problem, self.readings, displacement, pressures)
        for values in (instants.temperatures, stress):
            if values is not None and not np.isfinite(values).all():
                raise SolveError("the solve gave values that are not finite.")
        return Solution(
            self.field_mesh.moved(self.space.mesh.points[self.origin]),
            problem.idealisation,
            instants.times,
            self._on_field_mesh(instants.temperatures),
            self._on_field_mesh(displacement),
            stress,
            self._temperatures.notes if self._temperatures else (),
            {name: values[:, self.origin] for name, values in contact.items()},
            instants.history,
        )

    def contact_pressures(self) -> Array | None:
        """At each instant and station of the latest solve; None without joints, or before any solve."""
        if isinstance(self.elasticity, AssemblyElasticity) and self.elasticity.instants:
            return np.array([instant.state.tractions[:, 0] for instant in self.elasticity.instants])
        return None

    def _on_field_mesh(self, values: Array | None) -> Array | None:
        """Values at each instant and node, with a node between two materials once for each."""
        if values is None:
            return None
        return values[:, self.origin]

    def field_nodes(self) -> Array:
        """For each node of the solver's own mesh, one of its copies in the field mesh."""
        return np.unique(self.origin, return_index=True)[1]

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
        if len(times) > _LONG and loads_superpose(problem):
            rows = np.vstack([0 * times, *load_histories(self.space, problem, times)])
            times = times[np.unique([rows.argmin(axis=1), rows.argmax(axis=1)])]
        forces = self._load_history(problem, times)
        largest = np.linalg.norm(forces, axis=2).argmax(axis=1)
        totals = []
        for load, history, instant in zip(problem.loads, forces, largest, strict=True):
            time = float(times[instant]) if problem.duration else None
            totals.append(Total(region_label(load.region), history[instant].tolist(), time))
        return totals

    def _load_history(self, problem: Problem, times: Array) -> Array:
        """The total forces, as (load, time, direction)."""
        forces = []
        if self.elasticity:
            for load in problem.loads:
                forces.append([self.elasticity.total_force(self.space, problem, load, time) for time in times])
        return np.reshape(forces, (len(forces), len(times), self.space.mesh.dim))

    def balance(self, problem: Problem, solution: Solution) -> Balance:
        """Of the latest `solution`. The reactions are those at the instant of the largest loads."""
        balance = Balance()
        if self.elasticity:
            balance = Balance(reactions=self._reactions(problem, solution), loads=self.load_totals(problem))
        solved = self._temperatures
        if isinstance(problem.heat, Conduction) and solved and solved.values is not None:
            equation = HeatEquation(self.space, problem, self.labels, problem.heat.conditions)
            is_transient = problem.heat.transient is not None
            flows, stored = heat_flows(equation, solved.line.instants()[1], solved.values, is_transient)
            balance = replace(balance, flows=flows, stored=stored)
        return balance

    def _reactions(self, problem: Problem, solution: Solution) -> list[Total]:
        assert self.elasticity and solution.displacement is not None
        sizes = np.linalg.norm(self._load_history(problem, self.readings), axis=2).sum(axis=0)
        at = int(sizes.argmax()) if sizes.any() else -1
        nodes = self.field_nodes()
        displacement = solution.displacement[at, nodes]
        temperature = _temperature_at(solution, at, nodes)
        unbalanced = self.elasticity.unbalanced(self.space, problem, self.readings[at], displacement, temperature)
        on_floors = []
        if isinstance(self.elasticity, AssemblyElasticity):
            instant = self.elasticity.instants[at]
            unbalanced += instant.contact_forces.reshape(unbalanced.shape)
            on_joints = interfaces_of(self.space).total_forces(instant.state.tractions)
            on_floors = on_joints[len(problem.contacts) :]
        forces = reactions(self.space.mesh, problem.supports, unbalanced, on_floors)
        time = float(solution.times[at]) if problem.duration else None
        return [
            Total(region_label(support.region), force.tolist(), time)
            for support, force in zip(problem.supports, forces, strict=True)
        ]

    def jumps(self, problem: Problem, solution: Solution) -> tuple[Jumps | None, Jumps | None]:
        """Those of the stress and of the temperature's gradient in the latest `solution`, where it has them."""
        nodes = self.field_nodes()
        instants = np.unique(np.linspace(0, len(solution.times) - 1, _MOST_INSTANTS).round().astype(int))
        temperatures = [_temperature_at(solution, instant, nodes) for instant in instants]
        of_stress = None
        if self.elasticity and solution.displacement is not None and solution.stress is not None:
            displacements = solution.displacement[instants][:, nodes]
            tasks = [
                partial(self.elasticity.jumps, self.space, problem, displacement, temperature)
                for displacement, temperature in zip(displacements, temperatures, strict=True)
            ]
            of_stress = reduce(Jumps.or_larger, together(tasks))
        of_gradient = None
        if solution.temperature is not None:
            each = mapped(partial(gradient_jumps, self.space, self.field_mesh), temperatures)
            of_gradient = reduce(Jumps.or_larger, each)
        return of_stress, of_gradient

    def _timeline(self, problem: Problem) -> Timeline:
        if problem.duration is None:
            return _ONE_INSTANT
        varying = list(problem.time_dependent())
        return timeline(varying, self.space.mesh.points, problem.duration, problem.instants, _LOAD_TOLERANCE)

    def _solved_line(self, problem: Problem, line: Timeline | None = None) -> Timeline:
        """For solving at each instant. `line` is the problem's own timeline, if that is at hand."""
        line = line or self._timeline(problem)
        varying = list(problem.time_dependent())
        points = self.space.mesh.points
        if any(each.signals for each in varying) or len(line.times) > _MOST_SCANNED:
            line = thinned(line, varying, points, problem.instants, _LOAD_TOLERANCE)
        if problem.can_open and problem.duration:
            line = subdivided(line, varying, points)
        return line

    def _each_solved(self, problem: Problem, line: Timeline) -> _Instants:
        tasks: list[Callable[[], Any]] = [partial(self.heat.solve, self.space, problem, line)]
        if self.elasticity:
            tasks.append(partial(self.elasticity.get_ready, self.space, problem))
        solved: Temperatures = together(tasks)[0]
        self._temperatures = solved
        rows, readings = solved.line.instants()
        return _Instants(solved.line.times[rows], readings, solved.values)

    def _superposed(self, problem: Problem, line: Timeline) -> _Instants | None:
        """Where the history is long and the model linear, it is solved once for each pattern of its loads."""
        is_changing = _temperature_changes(problem)
        if not is_linear(problem, is_changing):
            return None
        as_load = _temperature_as_load(problem)
        solves_heat = is_changing and as_load is None
        closer = followed(line, linear_values(problem), self.space.mesh.points)
        # A solved temperature is straight between its own instants, so further ones would not show its peaks.
        count = len(line.times) if solves_heat else len(closer.times)
        if count <= _LONG and line.repeats is None:
            return None
        if closer is not line and travels(self.space, problem, line.instants()[1]):
            return None
        thermal_line = _ONE_INSTANT
        if solves_heat:
            thermal_line = self._solved_line(_heat_alone(problem))
        # Each solved temperature is a pattern of its own, so with this many there is little to save.
        if len(thermal_line.times) > len(line.times) / 2 and line.repeats is None:
            return None
        solved = self.heat.solve(self.space, problem, thermal_line)
        self._temperatures = solved
        line = _with_thermal_instants(closer, solved.line)
        readings = line.instants()[1]
        known = solved.line.instants()[1]
        shares = np.array([np.interp(readings, known, unit) for unit in np.eye(len(known))])
        points = self.space.mesh.points
        histories = list(load_histories(self.space, problem, readings))
        if as_load is not None:
            histories.append(sketch(as_load, points, readings))
        skeleton = skeleton_of(histories, shares)
        if skeleton is None:
            return None

        def temperatures_at(instants: Array) -> Array | None:
            if as_load is not None:
                blank = np.zeros(self.space.node_count)
                return np.array([blank + value_at(as_load, points, time) for time in readings[instants]])
            if solved.values is None:
                return None
            return shares[:, instants].T @ solved.values

        return self._extremes_of(problem, line, skeleton, temperatures_at)

    def _extremes_of(
        self, problem: Problem, line: Timeline, skeleton: Skeleton, temperatures_at: Callable[[Array], Array | None]
    ) -> _Instants:
        """Solves the skeleton's patterns, and finds the instants of the timeline at which some field is extreme."""
        assert self.elasticity
        rows, readings = line.instants()
        times = line.times[rows]
        temperatures = temperatures_at(skeleton.instants)
        displacements, stresses = self.elasticity.solve(self.space, problem, readings[skeleton.instants], temperatures)
        fields = [stresses, displacements]
        if temperatures is not None:
            if _temperature_changes(problem):
                fields.append(temperatures)
            else:
                temperatures = temperatures[:1]
        required = [np.abs(times - time).argmin() for time in problem.instants]
        kept = np.union1d(extreme_instants(skeleton.weights, fields), required).astype(int)
        repeats = None if line.repeats is None else line.repeats[rows]
        history = StressHistory(times, stresses, skeleton.weights, self._on_field_mesh(temperatures), repeats, kept)
        return _Instants(times[kept], readings[kept], temperatures_at(kept), history)

    @property
    def full_solves(self) -> int:
        """How many linear systems the reduced bases have not been good enough for."""
        count = 0
        if self.heat.transient:
            count += self.heat.transient.enrichments
        if self.heat.steady:
            count += self.heat.steady.full_solves
        if self.elasticity:
            count += self.elasticity.solver.full_solves
        return count

    def shared_state(self) -> Tree:
        """What another solver on the same mesh need not build again."""
        elastic = self.elasticity.solver.to_tree() if self.elasticity else None
        return {"elastic": elastic, **self.heat.shared_state()}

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


def _temperature_at(solution: Solution, instant: int, nodes: Array) -> Array | None:
    if solution.temperature is None:
        return None
    return solution.temperature[instant, nodes]


def _temperature_changes(problem: Problem) -> bool:
    is_transient = isinstance(problem.heat, Conduction) and problem.heat.transient is not None
    return is_transient or any(varying_in(problem.heat))


def _temperature_as_load(problem: Problem) -> Varying | None:
    """A prescribed temperature, if the thermal strain is linear in it. It then has patterns as any load has."""
    if isinstance(problem.heat, Varying) and not any(callable(each.expansion) for each in problem.materials):
        return problem.heat
    return None


def _with_thermal_instants(line: Timeline, thermal: Timeline) -> Timeline:
    if len(thermal.times) <= 1:
        return line
    if line.repeats is not None:
        raise InputError("a block of over 200 cycles cannot go with a transient. Write fewer, and repeat the pass.")
    return Timeline(np.union1d(line.times, thermal.times), line.jumps, line.nudge)
