"""Solves one thermo-elastic problem after another on a mesh, so that each costs less than the one before."""

from dataclasses import replace
from functools import reduce

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.errors import SolveError
from mechrel.linear.reduced import ReducedSolver
from mechrel.linear.solver import state_from_tree, state_to_tree
from mechrel.mesh.mesh import Mesh, split_between
from mechrel.thermoelastic.balance import Balance, Total, heat_flows, region_label
from mechrel.thermoelastic.contact_fields import contact_fields
from mechrel.thermoelastic.elasticity import Elasticity
from mechrel.thermoelastic.heat import STEADY_TOLERANCE, HeatEquation
from mechrel.thermoelastic.joints import Joints
from mechrel.thermoelastic.jumps import Jumps, gradient_jumps
from mechrel.thermoelastic.load_path import AssemblyElasticity, interfaces_of
from mechrel.thermoelastic.materials import material_labels
from mechrel.thermoelastic.problem import Conduction, Floor, Problem, Solution, value_at
from mechrel.thermoelastic.space import Connectivity, Space
from mechrel.thermoelastic.supports import reactions
from mechrel.thermoelastic.timeline import Timeline, subdivided, timeline, with_both_sides
from mechrel.thermoelastic.transient import TransientSolver

_LOAD_TOLERANCE = 5e-3
_LEAST_STEPS = 8
_MOST_INSTANTS = 24  # at which the jumps are measured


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
        self.steady: ReducedSolver | None = None
        self.transient: TransientSolver | None = None
        if isinstance(problem.heat, Conduction):
            equation = HeatEquation(self.space, problem, self.labels, problem.heat.conditions)
            self.steady = ReducedSolver(equation.new_solver(), len(mesh.points), STEADY_TOLERANCE, 24)
            self.transient = TransientSolver(self.steady)
            if problem.heat.transient is None or problem.heat.transient.cycles is None:
                times = self._timeline(problem).times
                middles = (times[1:] + times[:-1]) / 2 if len(times) > 1 else times
                equation.refuse_without_sink(np.sum([equation.exchange(time)[0] for time in middles], axis=0))
        self._steps: tuple[Array, Array] | None = None
        self._is_frozen = False
        self._readings = np.zeros(1)  # the times at which the latest solve read its loads

    def solve(self, problem: Problem, mesh: Mesh | None = None) -> Solution:
        """`mesh` is a morph of the solver's own."""
        self.space = self._space_for(problem, mesh or self.given)
        if self.steady:
            self.steady.rewind()
        times, readings, temperature, notes = self._temperatures(problem)
        self._readings = readings
        displacement = stress = None
        if self.elasticity:
            self.elasticity.rewind()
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
            notes,
            {name: values[:, self.origin] for name, values in contact.items()},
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
        line = self._timeline(problem)
        times = with_both_sides(line.times, line.jumps)[1]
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
        if isinstance(problem.heat, Conduction) and heat is not None:
            equation = HeatEquation(self.space, problem, self.labels, problem.heat.conditions)
            flows, stored = heat_flows(equation, times, heat, problem.heat.transient is not None)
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
            each = [self.elasticity.jumps(self.space, problem, *pair) for pair in zip(moved, heat, strict=True)]
            of_stress = reduce(Jumps.or_larger, each)
        if solution.temperature is not None:
            each = [gradient_jumps(self.space, self.field_mesh, at) for at in heat if at is not None]
            of_gradient = reduce(Jumps.or_larger, each)
        return of_stress, of_gradient

    def _timeline(self, problem: Problem) -> Timeline:
        if problem.duration is None:
            return Timeline(np.zeros(1), np.empty(0))
        signals = list(problem.time_dependent())
        line = timeline(signals, self.space.mesh.points, problem.duration, problem.instants, _LOAD_TOLERANCE)
        return subdivided(line, signals, self.space.mesh.points) if problem.can_open else line

    def _temperatures(self, problem: Problem) -> tuple[Array, Array, Array | None, tuple[str, ...]]:
        """The instants, the times at which to read the loads for each, the temperatures, and any notes."""
        heat, line = problem.heat, self._timeline(problem)
        rows, readings = with_both_sides(line.times, line.jumps)
        if heat is None:
            return line.times[rows], readings, None, ()
        blank = np.zeros(self.space.node_count)
        if not isinstance(heat, Conduction):
            temperatures = np.array([blank + value_at(heat, self.space.mesh.points, time) for time in readings])
            return line.times[rows], readings, temperatures, ()
        assert self.steady and self.transient
        equation = HeatEquation(self.space, problem, self.labels, heat.conditions)
        if heat.transient is None:
            temperatures = np.array(
                [equation.steady(self.steady, *equation.exchange(t), equation.with_fixed(blank, t)) for t in readings]
            )
            equation.refuse_outside_tables(temperatures, ["conductivity"])
            return line.times[rows], readings, temperatures, ()
        rough, steps = _rough_steps(line.times), self._first_steps(line.times)
        history = self.transient.solve(equation, heat.transient, rough, steps, learn=not self._is_frozen)
        if not self._is_frozen:
            self._steps = self._steps or (line.times, history.times)
        equation.refuse_outside_tables(history.temperatures, ["conductivity", "density", "specific_heat"])
        rows, readings = with_both_sides(history.times, line.jumps)
        return history.times[rows], readings, history.temperatures[rows], history.notes

    def _first_steps(self, required: Array) -> Array:
        """The first problem's steps where they fit, which keeps responses smooth from sample to sample."""
        if self._steps is not None and len(self._steps[0]) == len(required):
            earlier_required, steps = self._steps
            return np.interp(steps, earlier_required, required)
        return _rough_steps(required)

    @property
    def full_solves(self) -> int:
        """How many linear systems the reduced bases have not been good enough for."""
        return sum(solver.full_solves for solver in (self.steady, self.elasticity and self.elasticity.solver) if solver)

    def shared_state(self) -> Tree:
        """What another solver on the same mesh need not build again."""
        by_step = self.transient.by_step if self.transient else {}
        return {
            "elastic": self.elasticity and self.elasticity.solver.to_tree(),
            "heat": self.steady and self.steady.to_tree(),
            "steps": self._steps,
            "by_step": [[octave, state_to_tree(state)] for octave, state in by_step.items()],
        }

    def restore(self, state: Tree, frozen: bool) -> None:
        """If `frozen`, every solve starts from `state`, so that it does not depend on which solves came before."""
        self._steps, self._is_frozen = state["steps"], frozen
        for solver, tree in (
            (self.elasticity and self.elasticity.solver, state["elastic"]),
            (self.steady, state["heat"]),
        ):
            if solver:
                solver.restore(tree)
                if frozen:
                    solver.freeze()
        if self.elasticity:
            self.elasticity.recurring_space = self.own_space
        if self.transient:
            self.transient.by_step = {octave: state_from_tree(tree) for octave, tree in state["by_step"]}


def _rough_steps(required: Array) -> Array:
    pieces = np.ceil(np.diff(required) / required[-1] * _LEAST_STEPS - 1e-9).astype(int).clip(1)
    spans = zip(required[:-1], required[1:], pieces, strict=True)
    return np.unique(np.concatenate([np.linspace(start, end, count + 1) for start, end, count in spans]))
