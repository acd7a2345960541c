"""Small-strain thermo-elasticity: div(sigma) + f = 0, for a linear law. Each instant is one linear solve."""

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
from mechrel.thermoelastic.applied.loads import Load, LoadSite
from mechrel.thermoelastic.elastic.constraints import Constraints, rigid_modes
from mechrel.thermoelastic.elastic.jumps import Jumps, jumps_of
from mechrel.thermoelastic.fem.materials import by_element, evaluate
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.law.hooke import Hooke, HookeInLanes, stiffness_weights, tangent_varies, unit_stiffnesses
from mechrel.thermoelastic.law.material_law import MaterialLaw
from mechrel.thermoelastic.problem import Problem

TOLERANCE = 2e-5  # in energy; keeps the peak stress of a reduced solve well within 0.1 %
_TOLERANCE_OF_A_HISTORY = 1e-4  # whose steps in time make a larger error
_WORTH_LANES = 10  # instants
_AFFINE_BYTES = 600e6  # the most memory that the recurring terms of the stiffness may take
_BASIS_SIZE = 120
_BASIS_SIZE_IF_TANGENT_VARIES = 40  # since each solve must then project a new matrix on the basis


class Elasticity:
    """Solves one problem after another on the same connectivity, keeping what they have in common."""

    def __init__(self, space: Space, problem: Problem, labels: Array, field_mesh: Mesh) -> None:
        self.labels = labels
        self.field_mesh = field_mesh
        constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        constraints.refuse_free_motion(self.restraints(space, problem))
        capacity = _BASIS_SIZE_IF_TANGENT_VARIES if tangent_varies(problem) else _BASIS_SIZE
        full_solver = Solver(coarsening_of(space, constraints), space.mesh.dim)
        self.solver = ReducedSolver(full_solver, space.mesh.points.size, TOLERANCE, capacity)
        self._neighbours = np.bincount(np.concatenate([cells.nodes.ravel() for cells in field_mesh.cells]))[:, None]
        self.recurring_space: Space | None = None  # on which many problems will be solved
        self._affine_terms: list[Term] = []
        self._ready: list[tuple[float, Term]] | None = None

    def restraints(self, space: Space, problem: Problem) -> Any:
        """A matrix of whatever else than the supports may hold the bodies, by their unknowns; None for nothing."""
        return None

    def law(self, space: Space, problem: Problem, temperature: Array) -> Hooke:
        """That of the problem's materials, at these nodal temperatures."""
        return Hooke.at(space, problem, self.labels, temperature)

    def law_varies(self, problem: Problem) -> bool:
        """Whether each field of temperature has a tangent of its own."""
        return tangent_varies(problem)

    def get_ready(self, space: Space, problem: Problem) -> None:
        """Before a first solve, make the stiffness and its preconditioner, if they need not wait for temperatures."""
        if self.solver.solver.preconditioner is not None or self.law_varies(problem) or problem.joints:
            return
        law = self.law(space, replace(problem, heat=None), np.zeros(space.node_count))
        constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        self._ready = self._stiffness(space, problem, law, constraints)
        self.solver.solver.prepare(sum_of(self._ready))

    def rewind(self) -> None:
        """Forgets what the latest solve has learnt, if the solver is frozen."""
        self._ready = None
        self.solver.rewind(self._affine_terms)

    def solve(self, space: Space, problem: Problem, times: Array, temperatures: Array | None) -> tuple[Array, Array]:
        """Displacement and stress at each of `times`."""
        if temperatures is None:
            temperatures = np.broadcast_to(problem.reference_temperature, (len(times), space.node_count))
        if len(times) >= _WORTH_LANES and not self.law_varies(problem):
            return self._solve_in_lanes(space, problem, times, temperatures)
        return self._solve_in_turn(space, problem, times, temperatures)

    def _empty_fields(self, space: Space, count: int) -> tuple[Array, Array]:
        return np.empty((count, *space.mesh.points.shape)), np.empty((count, len(self.field_mesh.points), 6))

    def _solve_in_turn(self, space: Space, problem: Problem, times: Array, temperatures: Array) -> tuple[Array, Array]:
        constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        displacements, stresses = self._empty_fields(space, len(times))
        terms = None
        for instant, (time, temperature) in enumerate(zip(times, temperatures, strict=True)):
            law = self.law(space, problem, temperature)
            if terms is None or self.law_varies(problem):
                terms = self._stiffness(space, problem, law, constraints)
            forces = self.forces(space, problem, problem.loads, temperature, time)
            prescribed = constraints.prescribed(time)
            imposed = law.thermal_forces()
            imposed_energy = law.thermal_energy()
            if prescribed is not None:
                imposed_energy += _impose(imposed, law.tangent.stiffness(), prescribed)
            load = _load(constraints.project(forces).ravel(), constraints.project(imposed).ravel(), imposed_energy)
            displacements[instant] = constraints.project(self.solver.solve(terms, *load).reshape(forces.shape).copy())
            if prescribed is not None:
                displacements[instant] += prescribed
            stresses[instant] = self.stress(law, displacements[instant])
        return displacements, stresses

    def _solve_in_lanes(self, space: Space, problem: Problem, times: Array, temperatures: Array) -> tuple[Array, Array]:
        constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        displacements, stresses = self._empty_fields(space, len(times))
        solver = GroupSolver(self.solver.solver, _TOLERANCE_OF_A_HISTORY)
        held = sum_of(self._stiffness(space, problem, self.law(space, problem, temperatures[0]), constraints))
        for group in groups_of(len(times)):
            displacements[group], stresses[group] = self._solve_group(
                space, problem, constraints, solver, held, times[group], temperatures[group]
            )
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
        laws = [self.law(space, problem, temperature) for temperature in temperatures]
        in_lanes = HookeInLanes(laws)
        imposed = in_lanes.thermal_forces()
        prescribed = [constraints.prescribed(time) for time in times]
        forces = np.empty(imposed.shape)
        energies = np.zeros(LANES)
        free = None
        for lane, (time, temperature, given) in enumerate(zip(times, temperatures, prescribed, strict=True)):
            energies[lane] = laws[lane].thermal_energy()
            if given is not None:
                if free is None:
                    free = laws[0].tangent.stiffness()
                energies[lane] += _impose(imposed[lane], free, given)
            constraints.project(imposed[lane])
            forces[lane] = constraints.project(self.forces(space, problem, problem.loads, temperature, time))
        moved = solver.solve(LinearSystem(held, *_load(side_by_side(forces), side_by_side(imposed), energies)))
        displacements = moved.T[: len(times)].reshape(imposed.shape).copy()
        for displacement, given in zip(displacements, prescribed, strict=True):
            constraints.project(displacement)
            displacement += 0.0 if given is None else given
        return displacements, in_lanes.summed_stresses(self.field_mesh, displacements) / self._neighbours

    def _stiffness(
        self, space: Space, problem: Problem, law: MaterialLaw, constraints: Constraints
    ) -> list[tuple[float, Term]]:
        """The held matrix; as a weighted sum of recurring terms, where the law allows that and they fit in memory."""
        if self._ready:
            ready = self._ready
            self._ready = None
            return ready
        term_bytes = 2 * len(problem.materials) * len(space.connectivity.pattern.columns) * 8 * space.mesh.dim**2
        recurs = space is self.recurring_space and term_bytes < _AFFINE_BYTES
        if not recurs or self.law_varies(problem):
            matrix = law.tangent.stiffness()
            matrix.restrict(constraints.nodes, constraints.projectors)
            return [(1.0, Term(matrix))]
        if not self._affine_terms:
            for matrix in unit_stiffnesses(space, problem, self.labels):
                matrix.restrict(constraints.nodes, constraints.projectors)
                self._affine_terms.append(Term(matrix, recurs=True))
        return list(zip(stiffness_weights(problem), self._affine_terms, strict=True))

    def forces(self, space: Space, problem: Problem, loads: Sequence[Load], temperature: Array, time: float) -> Array:
        """Those of some of the problem's loads, at the nodes."""
        density = partial(self.density, problem, temperature)
        forces = np.zeros(space.mesh.points.shape)
        for load in loads:
            load.add_nodal_forces(forces, LoadSite(space.patches(load.region), space.idealisation, time, density))
        return problem.load_factor * forces

    def density(self, problem: Problem, temperature: Array, part: Patch) -> Array:
        """At the points of a patch of elements, for these nodal temperatures."""
        labels = self.labels[part.cells.elements]
        at_points = part.interpolate(temperature)
        return by_element(
            problem.materials, labels, at_points, lambda material, hot: evaluate(material, "density", hot)
        )

    def stress(self, law: MaterialLaw, displacement: Array) -> Array:
        """At the nodes of the field mesh."""
        total = np.zeros((len(self.field_mesh.points), 6))
        for block, cells in enumerate(self.field_mesh.cells):
            law.add_stress(total, cells.nodes, block, displacement)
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
        law = self.law(space, problem, temperature)
        inner = (law.tangent.stiffness() @ displacement.ravel()).reshape(displacement.shape) - law.thermal_forces()
        return inner - self.forces(space, problem, problem.loads, temperature, time)

    def jumps(self, space: Space, problem: Problem, displacement: Array, temperature: Array | None) -> Jumps:
        """Of the stress at one instant."""
        if temperature is None:
            temperature = np.full(space.node_count, problem.reference_temperature)
        law = self.law(space, problem, temperature)
        stresses = []
        for block, part in enumerate(space.elements):
            nodes = part.cells.nodes
            own = np.zeros((nodes.size, 6))
            apart = np.arange(nodes.size, dtype=nodes.dtype).reshape(nodes.shape)
            law.add_stress(own, apart, block, displacement)
            stresses.append(own.reshape(*nodes.shape, 6))
        return jumps_of(stresses, self.field_mesh)


def coarsening_of(space: Space, constraints: Constraints) -> Coarsening:
    """Multigrid keeps the motions that cost no energy in one element, so a revolved section counts as a plane one."""
    mesh = space.mesh
    corners = space.connectivity.corners
    idealisation = Idealisation("plane_strain") if mesh.dim == 2 else space.idealisation
    modes = rigid_modes((mesh.points - mesh.points.mean(axis=0)) / mesh.size, idealisation)
    return Coarsening(
        space.connectivity.from_corners,
        modes[corners].reshape(-1, modes.shape[2]),
        constraints.nodes,
        constraints.projectors,
        corners,
    )


def _impose(forces: Array, free: BlockMatrix, prescribed: Array) -> float:
    """Adds the forces of a prescribed displacement to those of thermal strain, and gives the energy that it adds."""
    reaction = (free @ prescribed.ravel()).reshape(forces.shape)
    energy = float(np.vdot(prescribed, reaction - 2 * forces))
    forces -= reaction
    return energy


def _load(forces: Array, imposed: Array, imposed_energy: Number) -> tuple[Array, Energy]:
    """With the elastic energy, which errors are measured against: that of the displacement is mostly free expansion."""
    net = forces - imposed
    return forces + imposed, lambda solution, residual: dots(solution, net) - dots(solution, residual) + imposed_energy
