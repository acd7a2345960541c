"""Small-strain thermo-elasticity: div(sigma) + f = 0, with sigma = C(T) : (eps(u) - thermal strain)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.multigrid import Coarsening
from mechrel.linear.reduced import ReducedSolver, Term
from mechrel.linear.solver import LinearSystem, Solver
from mechrel.mesh.geometry import Idealisation, Patch
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic import kernels
from mechrel.thermoelastic.elements import Elements, extrapolation
from mechrel.thermoelastic.jumps import Jumps, jumps_of
from mechrel.thermoelastic.loads import external_forces
from mechrel.thermoelastic.materials import by_element, evaluate, lame, thermal_strain
from mechrel.thermoelastic.problem import Load, Material, Problem
from mechrel.thermoelastic.space import Space
from mechrel.thermoelastic.supports import Constraints, rigid_modes

TOLERANCE = 2e-5  # in energy; keeps the peak stress of a reduced solve well within 0.1 %
_AFFINE_BYTES = 600e6


@dataclass(frozen=True)
class Constants:
    """At the quadrature points of one block of elements."""

    first: Array
    shear: Array
    free_strain: Array
    pressure: Array  # that would suppress the free strain


def stiffness(space: Space, first: Sequence[Number], shear: Sequence[Number]) -> BlockMatrix:
    """`first` and `shear` are the Lamé constants of each block of elements."""
    pattern, dim = space.connectivity.pattern, space.mesh.dim
    blocks = np.zeros((len(pattern.columns), dim, dim))
    for part, lam, mu in zip(space.elements, first, shear, strict=True):
        slots = space.connectivity.slots(part.cells)
        kernels.add_stiffness(
            blocks, slots, part.gradients, part.hoop, lam * part.weights, mu * part.weights, space.axes
        )
    return BlockMatrix(pattern, blocks)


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

    def restraints(self, space: Space, problem: Problem) -> Any:
        """A matrix of whatever else than the supports may hold the bodies, by their unknowns; None for nothing."""
        return None

    def solve(self, space: Space, problem: Problem, times: Array, temperatures: Array | None) -> tuple[Array, Array]:
        """Displacement and stress at each of `times`."""
        if temperatures is None:
            temperatures = np.broadcast_to(problem.reference_temperature, (len(times), space.node_count))
        constraints = Constraints(space.mesh, space.idealisation, problem.held)
        displacements = np.empty((len(times), *space.mesh.points.shape))
        stresses = np.empty((len(times), len(self.field_mesh.points), 6))
        matrix = None
        for instant, (time, temperature) in enumerate(zip(times, temperatures, strict=True)):
            constants = self.constants(space, problem, temperature)
            if matrix is None or self.varies_with_temperature(problem):
                matrix, terms = self._stiffness(space, problem, constants, constraints)
            forces = self.forces(space, problem, problem.loads, temperature, time)
            prescribed = constraints.prescribed(time)
            imposed, imposed_energy = self.imposed(space, constants, prescribed)
            system = _system(matrix, constraints.project(forces), constraints.project(imposed), imposed_energy)
            displacement = constraints.project(self.solver.solve(system, terms).reshape(forces.shape).copy())
            displacements[instant] = displacement if prescribed is None else displacement + prescribed
            stresses[instant] = self.stress(space, constants, displacements[instant])
        return displacements, stresses

    def rewind(self) -> None:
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
    ) -> tuple[BlockMatrix, list[tuple[float, Term]]]:
        """The held matrix, and the same as a sum of recurring terms where it is affine in the Lamé constants."""
        pattern = space.connectivity.pattern
        term_bytes = 2 * len(problem.materials) * len(pattern.columns) * 8 * space.mesh.dim**2
        recurs = space is self.recurring_space and term_bytes < _AFFINE_BYTES
        if not recurs or self.varies_with_temperature(problem):
            matrix = stiffness(space, [each.first for each in constants], [each.shear for each in constants])
            matrix.restrict(constraints.nodes, constraints.projectors)
            return matrix, [(1.0, Term(matrix))]
        if not self._affine_terms:
            for index in range(len(problem.materials)):
                inside = [(self.labels[part.cells.elements] == index)[:, None] * 1.0 for part in space.elements]
                nowhere = [0.0] * len(inside)
                for matrix in (stiffness(space, inside, nowhere), stiffness(space, nowhere, inside)):
                    matrix.restrict(constraints.nodes, constraints.projectors)
                    self._affine_terms.append(Term(matrix, recurs=True))
        plane_stress = problem.idealisation.analysis == "plane_stress"
        weights = [float(c) for material in problem.materials for c in lame(material, np.empty(0), plane_stress)]
        terms = list(zip(weights, self._affine_terms, strict=True))
        blocks = np.zeros(self._affine_terms[0].matrix.blocks.shape)
        for weight, term in terms:
            kernels.add_scaled(blocks.ravel(), weight, term.matrix.blocks.ravel())
        return BlockMatrix(pattern, blocks), terms

    @staticmethod
    def imposed(space: Space, constants: list[Constants], prescribed: Array | None) -> tuple[Array, float]:
        """The forces of thermal strain and prescribed displacement, and twice their energy with all else held."""
        forces, energy = np.zeros(space.mesh.points.shape), 0.0
        directions = 2 if space.idealisation.analysis == "plane_stress" else 3
        for part, each in zip(space.elements, constants, strict=True):
            pressure = each.pressure * part.weights
            kernels.add_thermal_load(forces, part.cells.nodes, part.gradients, part.hoop, pressure, space.axes)
            energy += directions * np.vdot(pressure, each.free_strain)
        if prescribed is not None:
            free = stiffness(space, [each.first for each in constants], [each.shear for each in constants])
            reaction = (free @ prescribed.ravel()).reshape(forces.shape)
            energy += float(np.vdot(prescribed, reaction - 2 * forces))
            forces -= reaction
        return forces, energy

    def stress(self, space: Space, constants: list[Constants], displacement: Array) -> Array:
        """At the nodes of the field mesh."""
        total = np.zeros((len(self.field_mesh.points), 6))
        for part, each, target in zip(space.elements, constants, self.field_mesh.cells, strict=True):
            _add_stress(total, target.nodes, space, part, each, displacement)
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
        free = stiffness(space, [each.first for each in constants], [each.shear for each in constants])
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
            _add_stress(own, apart, space, part, constants, displacement)
            stresses.append(own.reshape(*nodes.shape, 6))
        return jumps_of(stresses, self.field_mesh)


def _add_stress(
    total: Array, rows: Array, space: Space, part: Elements, constants: Constants, displacement: Array
) -> None:
    """Adds each element's stress at its nodes to those `rows` of `total`."""
    kernels.add_nodal_stress(
        total,
        (part.cells.nodes, rows),
        (part.gradients, part.hoop, extrapolation(part.cells.kind)),
        (constants.first, constants.shear, constants.pressure),
        displacement,
        space.idealisation.analysis == "plane_stress",
        space.axes,
    )
    if len(part.hoop):
        total[:, 2] += np.bincount(
            rows.ravel(), _hoop_remainder(space, part, constants, displacement).ravel(), len(total)
        )


def _hoop_remainder(space: Space, part: Elements, constants: Constants, displacement: Array) -> Array:
    """The hoop strain u / r is known at the nodes themselves. This is the stress of what a linear fit misses of it."""
    radii, radial = space.mesh.points[part.cells.nodes, 0], displacement[part.cells.nodes, 0]
    to_nodes, is_off_axis = extrapolation(part.cells.kind).T, radii > 1e-9 * space.mesh.size
    fitted = (np.einsum("eqn,en->eq", part.hoop, radial) - constants.free_strain) @ to_nodes
    own = radial / np.where(is_off_axis, radii, 1.0) - constants.free_strain @ np.linalg.pinv(part.values).T
    return 2 * (constants.shear @ to_nodes) * (own - fitted) * is_off_axis


def _system(matrix: BlockMatrix, forces: Array, imposed: Array, imposed_energy: float) -> LinearSystem:
    """Errors are measured against the elastic energy: that of the displacement is mostly free expansion."""
    load = (forces + imposed).ravel()
    net = (forces - imposed).ravel()
    return LinearSystem(matrix, load, lambda solution, residual: solution @ net - solution @ residual + imposed_energy)
