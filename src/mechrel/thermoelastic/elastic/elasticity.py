"""Small-strain thermo-elasticity: div(sigma) + f = 0, with sigma = C(T) : (eps(u) - thermal strain)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.compute.lanes import LANES, side_by_side
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.many import GroupSolver, groups_of
from mechrel.linear.multigrid import Coarsening
from mechrel.linear.reduced import ReducedSolver, Term, sum_of
from mechrel.linear.solver import Energy, LinearSystem, Solver, dots
from mechrel.mesh.geometry import Idealisation, Patch
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.elastic.hooke import (
    Constants,
    add_hooke,
    add_hoop_remainder,
    add_stress,
    add_thermal_load,
    free_stiffness,
    impose,
    stiffness,
    thermal_energy,
)
from mechrel.thermoelastic.elastic.jumps import Jumps, jumps_of
from mechrel.thermoelastic.elastic.loads import external_forces
from mechrel.thermoelastic.elastic.supports import Constraints, rigid_modes
from mechrel.thermoelastic.fem.materials import by_element, evaluate, lame, thermal_strain
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Load, Material, Problem

TOLERANCE = 2e-5  # in energy; keeps the peak stress of a reduced solve well within 0.1 %
_TOLERANCE_OF_A_HISTORY = 1e-4  # whose steps in time make a larger error
_WORTH_LANES = 10  # instants
_AFFINE_BYTES = 600e6


class Elasticity:
    """Solves one problem after another on the same connectivity, keeping what they have in common."""

    def __init__(self, space: Space, problem: Problem, labels: Array, field_mesh: Mesh) -> None:
        self.labels, self.field_mesh = labels, field_mesh
        constraints = Constraints(space.mesh, space.idealisation, problem.held)
        constraints.refuse_free_motion(self.restraints(space, problem))
        corners = space.connectivity.corners
        idealisation = Idealisation("plane_strain") if space.mesh.dim == 2 else space.idealisation
        modes = rigid_modes((space.mesh.points - space.mesh.points.mean(axis=0)) / space.mesh.size, idealisation)
        coarsening = Coarsening(
            space.connectivity.from_corners,
            modes[corners].reshape(-1, modes.shape[2]),
            constraints.nodes,
            constraints.projectors,
            corners,
        )
        capacity = 40 if self.varies_with_temperature(problem) else 120
        self.solver = ReducedSolver(Solver(coarsening, space.mesh.dim), space.mesh.points.size, TOLERANCE, capacity)
        self._neighbours = np.bincount(np.concatenate([cells.nodes.ravel() for cells in field_mesh.cells]))[:, None]
        self.recurring_space: Space | None = None  # on which many problems will be solved
        self._affine_terms: list[Term] = []
        self._ready: list[tuple[float, Term]] | None = None

    def restraints(self, space: Space, problem: Problem) -> Any:
        """A matrix of whatever else than the supports may hold the bodies, by their unknowns; None for nothing."""
        return None

    def get_ready(self, space: Space, problem: Problem) -> None:
        """Before a first solve, make the stiffness and its preconditioner, if they need not wait for temperatures."""
        if self.solver.solver.preconditioner is None and not (self.varies_with_temperature(problem) or problem.joints):
            constants = self.constants(space, replace(problem, heat=None), np.zeros(space.node_count))
            self._ready = self._stiffness(
                space, problem, constants, Constraints(space.mesh, space.idealisation, problem.held)
            )
            self.solver.solver.prepare(sum_of(self._ready))

    def solve(self, space: Space, problem: Problem, times: Array, temperatures: Array | None) -> tuple[Array, Array]:
        """Displacement and stress at each of `times`."""
        if temperatures is None:
            temperatures = np.broadcast_to(problem.reference_temperature, (len(times), space.node_count))
        constraints = Constraints(space.mesh, space.idealisation, problem.held)
        displacements = np.empty((len(times), *space.mesh.points.shape))
        stresses = np.empty((len(times), len(self.field_mesh.points), 6))
        if len(times) >= _WORTH_LANES and not self.varies_with_temperature(problem):
            solver = GroupSolver(self.solver.solver, _TOLERANCE_OF_A_HISTORY)
            constants = self.constants(space, problem, temperatures[0])
            held = sum_of(self._stiffness(space, problem, constants, constraints))
            for group in groups_of(len(times)):
                displacements[group], stresses[group] = self._solve_group(
                    space, problem, constraints, solver, held, times[group], temperatures[group]
                )
            return displacements, stresses
        terms = None
        for instant, (time, temperature) in enumerate(zip(times, temperatures, strict=True)):
            constants = self.constants(space, problem, temperature)
            if terms is None or self.varies_with_temperature(problem):
                terms = self._stiffness(space, problem, constants, constraints)
            forces = self.forces(space, problem, problem.loads, temperature, time)
            prescribed = constraints.prescribed(time)
            imposed, imposed_energy = self.imposed(space, constants, prescribed)
            load = _load(constraints.project(forces).ravel(), constraints.project(imposed).ravel(), imposed_energy)
            displacement = constraints.project(self.solver.solve(terms, *load).reshape(forces.shape).copy())
            displacements[instant] = displacement if prescribed is None else displacement + prescribed
            stresses[instant] = self.stress(space, constants, displacements[instant])
        return displacements, stresses

    def _solve_group(
        self,
        space: Space,
        problem: Problem,
        constraints: Constraints,
        solver: GroupSolver,
        held: BlockMatrix,
        times: Array,
        temperatures: Array,
    ) -> tuple[Array, Array]:
        """Up to sixteen instants in lanes. Their stiffness, `held`, is the same."""
        constants = [self.constants(space, problem, temperature) for temperature in temperatures]
        pressures = [
            side_by_side(np.array([each.pressure for each in block])) for block in zip(*constants, strict=True)
        ]
        thermal, energies = np.zeros((space.mesh.points.size, LANES)), np.zeros(LANES)
        for part, pressure in zip(space.elements, pressures, strict=True):
            add_thermal_load(thermal, space, part, pressure)
        imposed = thermal.T[: len(times)].reshape(len(times), *space.mesh.points.shape).copy()
        prescribed, forces = [constraints.prescribed(time) for time in times], np.empty(imposed.shape)
        free = None if all(each is None for each in prescribed) else free_stiffness(space, constants[0])
        for lane, (time, temperature) in enumerate(zip(times, temperatures, strict=True)):
            energies[lane] = thermal_energy(space, constants[lane]) + impose(imposed[lane], free, prescribed[lane])
            constraints.project(imposed[lane])
            forces[lane] = constraints.project(self.forces(space, problem, problem.loads, temperature, time))
        moved = solver.solve(LinearSystem(held, *_load(side_by_side(forces), side_by_side(imposed), energies)))
        displacements = moved.T[: len(times)].reshape(imposed.shape).copy()
        for displacement, given in zip(displacements, prescribed, strict=True):
            constraints.project(displacement)
            displacement += 0.0 if given is None else given

        total, moved = np.zeros((6 * len(self.field_mesh.points), LANES)), side_by_side(displacements)
        blocks = list(zip(space.elements, self.field_mesh.cells, strict=True))
        for (part, target), own, pressure in zip(blocks, constants[0], pressures, strict=True):
            add_hooke(total, target.nodes, space, part, (own.first, own.shear, pressure), moved)
        stresses = total.T[: len(times)].reshape(len(times), -1, 6)
        for stress, own_constants, displacement in zip(stresses, constants, displacements, strict=True):
            for (part, target), own in zip(blocks, own_constants, strict=True):
                add_hoop_remainder(stress, target.nodes, space, part, own, displacement)
        return displacements, stresses / self._neighbours

    def rewind(self) -> None:
        self._ready = None
        self.solver.rewind(self._affine_terms)

    @staticmethod
    def varies_with_temperature(problem: Problem) -> bool:
        return any(callable(material.young) or callable(material.poisson) for material in problem.materials)

    def constants(self, space: Space, problem: Problem, temperature: Array) -> list[Constants]:
        """Of each block of elements, at these nodal temperatures."""
        return [self._constants(problem, part.interpolate(temperature), part.cells.elements) for part in space.elements]

    def forces(self, space: Space, problem: Problem, loads: Sequence[Load], temperature: Array, time: float) -> Array:
        """Those of some of the problem's loads, at the nodes."""
        return problem.load_factor * external_forces(space, loads, partial(self._density, problem, temperature), time)

    def _constants(self, problem: Problem, temperature: Array, elements: Array) -> Constants:
        plane_stress = problem.idealisation.analysis == "plane_stress"
        at_points = partial(by_element, problem.materials, self.labels[elements], temperature)
        first = at_points(lambda material, hot: lame(material, hot, plane_stress)[0])
        shear = at_points(lambda material, hot: lame(material, hot, plane_stress)[1])

        def free_strain(material: Material, hot: Array) -> Number:
            return 0.0 if problem.heat is None else thermal_strain(material, hot, problem.reference_temperature)

        strain = at_points(free_strain)
        return Constants(first, shear, strain, ((2 if plane_stress else 3) * first + 2 * shear) * strain)

    def _density(self, problem: Problem, temperature: Array, part: Patch) -> Array:
        labels = self.labels[part.cells.elements]
        at_points = part.interpolate(temperature)
        return by_element(
            problem.materials, labels, at_points, lambda material, hot: evaluate(material, "density", hot)
        )

    def _stiffness(
        self, space: Space, problem: Problem, constants: list[Constants], constraints: Constraints
    ) -> list[tuple[float, Term]]:
        """The held matrix, as a sum of recurring terms where it is affine in the Lamé constants."""
        if ready := self._ready:
            self._ready = None
            return ready
        pattern = space.connectivity.pattern
        term_bytes = 2 * len(problem.materials) * len(pattern.columns) * 8 * space.mesh.dim**2
        recurs = space is self.recurring_space and term_bytes < _AFFINE_BYTES
        if not recurs or self.varies_with_temperature(problem):
            matrix = free_stiffness(space, constants)
            matrix.restrict(constraints.nodes, constraints.projectors)
            return [(1.0, Term(matrix))]
        if not self._affine_terms:
            for index in range(len(problem.materials)):
                inside = [(self.labels[part.cells.elements] == index)[:, None] * 1.0 for part in space.elements]
                nowhere = [0.0] * len(inside)
                for matrix in (stiffness(space, inside, nowhere), stiffness(space, nowhere, inside)):
                    matrix.restrict(constraints.nodes, constraints.projectors)
                    self._affine_terms.append(Term(matrix, recurs=True))
        plane_stress = problem.idealisation.analysis == "plane_stress"
        weights = [float(c) for material in problem.materials for c in lame(material, np.empty(0), plane_stress)]
        return list(zip(weights, self._affine_terms, strict=True))

    @staticmethod
    def imposed(space: Space, constants: list[Constants], prescribed: Array | None) -> tuple[Array, float]:
        """The forces of thermal strain and prescribed displacement, and twice their energy with all else held."""
        forces = np.zeros(space.mesh.points.shape)
        for part, each in zip(space.elements, constants, strict=True):
            add_thermal_load(forces.ravel(), space, part, each.pressure.ravel())
        free = None if prescribed is None else free_stiffness(space, constants)
        return forces, thermal_energy(space, constants) + impose(forces, free, prescribed)

    def stress(self, space: Space, constants: list[Constants], displacement: Array) -> Array:
        """At the nodes of the field mesh."""
        total = np.zeros((len(self.field_mesh.points), 6))
        for part, each, target in zip(space.elements, constants, self.field_mesh.cells, strict=True):
            add_stress(total, target.nodes, space, part, each, displacement)
        return total / self._neighbours

    def total_force(self, space: Space, problem: Problem, load: Load, time: float) -> Array:
        """Of one load, with any density at the reference temperature."""
        temperature = np.full(space.node_count, problem.reference_temperature)
        return self.forces(space, problem, [load], temperature, time).sum(axis=0)

    def unbalanced(
        self, space: Space, problem: Problem, time: float, displacement: Array, temperature: Array | None
    ) -> Array:
        """The nodal forces that the supports and the contacts must supply at one instant."""
        if temperature is None:
            temperature = np.full(space.node_count, problem.reference_temperature)
        constants = self.constants(space, problem, temperature)
        free = free_stiffness(space, constants)
        inner = (free @ displacement.ravel()).reshape(displacement.shape) - self.imposed(space, constants, None)[0]
        return inner - self.forces(space, problem, problem.loads, temperature, time)

    def jumps(self, space: Space, problem: Problem, displacement: Array, temperature: Array | None) -> Jumps:
        """Of the stress at one instant."""
        if temperature is None:
            temperature = np.full(space.node_count, problem.reference_temperature)
        stresses = []
        for part in space.elements:
            nodes, own = part.cells.nodes, np.zeros((part.cells.nodes.size, 6))
            constants = self._constants(problem, part.interpolate(temperature), part.cells.elements)
            apart = np.arange(nodes.size, dtype=nodes.dtype).reshape(nodes.shape)
            add_stress(own, apart, space, part, constants, displacement)
            stresses.append(own.reshape(*nodes.shape, 6))
        return jumps_of(stresses, self.field_mesh)


def _load(forces: Array, imposed: Array, imposed_energy: Number) -> tuple[Array, Energy]:
    """With the elastic energy, which errors are measured against: that of the displacement is mostly free expansion."""
    net = forces - imposed
    return forces + imposed, lambda solution, residual: dots(solution, net) - dots(solution, residual) + imposed_energy
