"""A part at one instant of a linear solution, and the stiffness with which it meets a small further displacement."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.solver import Solver
from mechrel.thermoelastic.contact.load_path import coulomb_of, interfaces_of
from mechrel.thermoelastic.elastic.constraints import Constraints
from mechrel.thermoelastic.elastic.elasticity import Elasticity, coarsening_of
from mechrel.thermoelastic.fem.elements import extrapolation
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.law.hooke import Hooke, tangent_varies
from mechrel.thermoelastic.problem import Problem
from mechrel.thermoelastic.stability.following import SpinningMass, WettedFaces, spinning_masses, wetted_faces
from mechrel.thermoelastic.stability.points import Points, symmetric

# What is left of an open joint's stiffness, so that a loose body does not make the matrix singular. Much more would
# bed a slender wall, and raise its buckling load.
_SLACK = 1e-13
_FLAT = 0.999  # the length of a flat joint's mean normal
_ROWS = [0, 1, 2, 0, 1, 0]  # of the six components of a stress
_COLUMNS = [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True)
class HeldStiffness:
    """A matrix with its supports, and the solver that goes with it."""

    matrix: BlockMatrix
    solver: Solver


@dataclass(frozen=True)
class Ties:
    """The joints as springs. Each row of the sparse matrix `jumps` reads the stretch of one from the unknowns."""

    jumps: Any
    springs: Array
    holds: Array  # False where the joint is open or slides
    on_facets: Array | None = None  # the rows that read a slide along a closed and curved joint

    @classmethod
    def none(cls, size: int) -> "Ties":
        """For so many unknowns without a joint."""
        return cls(sp.csr_matrix((0, size)), np.empty(0), np.empty(0, dtype=bool))

    @property
    def stiffness(self) -> Any:
        """As a sparse matrix over the unknowns."""
        return self.jumps.T @ self.jumps.multiply(self.springs[:, None]).tocsr()


class SolvedBody:
    """What the instants of one solve have in common."""

    def __init__(self, space: Space, problem: Problem, elasticity: Elasticity) -> None:
        self.space = space
        self.problem = problem
        self.elasticity = elasticity
        self.points = Points.within(space)
        self.constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        self._stiffness: HeldStiffness | None = None

    def stiffness(self, make: Callable[[], HeldStiffness]) -> HeldStiffness:
        """Made only once, unless the temperatures or the joints change it."""
        if self._stiffness is None or self.problem.can_open or tangent_varies(self.problem):
            self._stiffness = make()
        return self._stiffness

    def by_element(self, stress: Array) -> list[Array]:
        """From tensors at the points to each element's own values at its nodes, as (element, node, 6) by block."""
        components = stress[:, _ROWS, _COLUMNS]
        ends = np.cumsum([part.weights.size for part in self.space.elements])
        blocks = []
        for part, own in zip(self.space.elements, np.split(components, ends[:-1]), strict=True):
            blocks.append(extrapolation(part.cells.kind) @ own.reshape(*part.weights.shape, 6))
        return blocks

    def at_nodes(self, stress: Array) -> Array:
        """From tensors at the points to their mean at each node of the field mesh."""
        mesh = self.elasticity.field_mesh
        nodes = np.concatenate([cells.nodes.ravel() for cells in mesh.cells])
        values = np.vstack([block.reshape(-1, 6) for block in self.by_element(stress)])
        sums = np.column_stack([np.bincount(nodes, column) for column in values.T])
        return sums / np.bincount(nodes)[:, None]


@dataclass(frozen=True)
class LoadedState:
    """Nodal fields are on the solver's own mesh, and tensors at the body's points."""

    body: SolvedBody
    time: float  # at which the loads are read
    displacement: Array
    temperature: Array
    pressures: Array | None  # at the stations of the joints

    @cached_property
    def law(self) -> Hooke:
        """At its temperatures."""
        return self.body.elasticity.law(self.body.space, self.body.problem, self.temperature)

    @cached_property
    def first(self) -> Array:
        """Lamé's first constant."""
        return np.concatenate([block.first.ravel() for block in self.law.blocks])

    @cached_property
    def shear(self) -> Array:
        """The shear modulus."""
        return np.concatenate([block.shear.ravel() for block in self.law.blocks])

    @cached_property
    def young(self) -> Array:
        """Young's modulus."""
        if self._is_plane_stress:
            return 4 * self.shear * (self.first + self.shear) / (self.first + 2 * self.shear)
        return self.shear * (3 * self.first + 2 * self.shear) / (self.first + self.shear)

    @property
    def _is_plane_stress(self) -> bool:
        return self.body.space.idealisation.analysis == "plane_stress"

    @cached_property
    def _stressed(self) -> Array:
        """The unit tensor in the directions that can bear a stress."""
        return np.diag([1.0, 1.0, float(not self._is_plane_stress)])

    def stress_of(self, strain: Array) -> Array:
        """By Hooke's law, without the thermal strain."""
        mean_part = self.first * np.einsum("pii->p", strain)
        return mean_part[:, None, None] * self._stressed + 2 * self.shear[:, None, None] * strain

    @cached_property
    def gradient(self) -> Array:
        """Of the displacement."""
        return self.body.points.gradient(self.displacement)

    @cached_property
    def stress(self) -> Array:
        """That of linear theory."""
        suppressed = np.concatenate([block.pressure.ravel() for block in self.law.blocks])
        return self.stress_of(symmetric(self.gradient)) - suppressed[:, None, None] * self._stressed

    @cached_property
    def elastic_strain(self) -> Array:
        """The size of the stress over Young's modulus."""
        return np.sqrt(np.einsum("pij,pij->p", self.stress, self.stress)) / self.young

    @property
    def thermal_strain(self) -> float:
        """The largest anywhere."""
        return max(float(np.abs(block.free_strain).max()) for block in self.law.blocks)

    @cached_property
    def compression(self) -> Array:
        """The greatest compressive stress in any direction; zero where there is none."""
        mean = np.einsum("pii->p", self.stress) / 3
        deviator = self.stress - mean[:, None, None] * np.eye(3)
        radius = np.sqrt(np.einsum("pij,pij->p", deviator, deviator) / 6)
        # The closed form of the least eigenvalue, which is many times quicker than a general routine.
        cubes = np.einsum("pij,pij->p", deviator @ deviator, deviator)
        cosine = np.divide(cubes, 6 * radius**3, out=np.zeros(len(mean)), where=radius**3 > 0)
        least = mean + 2 * radius * np.cos((np.arccos(cosine.clip(-1, 1)) + 2 * np.pi) / 3)
        return np.maximum(-least, 0.0)

    @cached_property
    def wetted(self) -> list[WettedFaces]:
        """The faces whose pressure follows them."""
        return wetted_faces(self.body.space, self.body.problem, self.time)

    @cached_property
    def spinning(self) -> list[SpinningMass]:
        """The elements that spin."""
        density = partial(self.body.elasticity.density, self.body.problem, self.temperature)
        return spinning_masses(self.body.space, self.body.problem, self.time, density)

    def softening(self, displacement: Array, waves: int = 0) -> Array:
        """The forces with which the stresses and the pressures drive a further displacement on."""
        points = self.body.points
        forces = -points.forces(points.gradient(displacement, waves) @ self.stress, displacement.shape[1], waves)
        for faces in self.wetted:
            forces += faces.symmetric_change(displacement, waves)
        return forces

    @cached_property
    def _holds(self) -> Array:
        """By station and direction. What is closed stays so, and friction holds."""
        assert self.pressures is not None
        interfaces = interfaces_of(self.body.space)
        law = coulomb_of(self.body.problem, interfaces)
        is_closed = law.is_bonded | (self.pressures > 0)
        sticks = law.is_bonded | (is_closed & (law.friction > 0))
        return np.column_stack([is_closed, *[sticks] * (self.body.space.mesh.dim - 1)])

    @cached_property
    def _springs(self) -> Array:
        """By station and direction, the traction of a unit of jump."""
        stiffnesses = interfaces_of(self.body.space).stiffnesses(self.law.tangent.largest_moduli())
        return stiffnesses[:, None] * (self._holds + _SLACK)

    @cached_property
    def _jumps(self) -> Any:
        interfaces = interfaces_of(self.body.space)
        return interfaces.gauges(interfaces.displacement_jump)

    @cached_property
    def plain_jumps(self) -> Any:
        """The sparse matrix (station, node) that reads the jump of one number across the joints."""
        interfaces = interfaces_of(self.body.space)
        return sp.csr_matrix(interfaces.gauges(interfaces.temperature_jump).matrix)

    @cached_property
    def ties(self) -> Ties:
        """Station after station, with the normal direction first."""
        if self.pressures is None:
            return Ties.none(self.displacement.size)
        springs = interfaces_of(self.body.space).areas[:, None] * self._springs
        return Ties(sp.csr_matrix(self._jumps.matrix), springs.ravel(), self._holds.ravel(), self._on_facets.ravel())

    @property
    def _on_facets(self) -> Array:
        interfaces = interfaces_of(self.body.space)
        normals = interfaces.frames[:, 0]
        is_curved = np.zeros(interfaces.count, dtype=bool)
        for owner in np.unique(interfaces.owners):
            own = interfaces.owners == owner
            is_curved[own] = np.linalg.norm(normals[own].mean(axis=0)) < _FLAT
        return (is_curved & self._holds[:, 0])[:, None] & ~self._holds

    def pressures_after(self, change: Array) -> Array | None:
        """Those at the stations after this further displacement; None without joints."""
        if self.pressures is None:
            return None
        jumps = (self._jumps.matrix @ change.ravel()).reshape(self._springs.shape)
        return self.pressures + self._springs[:, 0] * jumps[:, 0]

    def free_stiffness(self) -> BlockMatrix:
        """A new matrix, with the joints and without the supports."""
        matrix = self.law.tangent.stiffness()
        if self.pressures is not None:
            springs = interfaces_of(self.body.space).areas[:, None] * self._springs
            self._jumps.add_springs(matrix, springs[:, :, None] * np.eye(springs.shape[1]))
        return matrix

    def held(self, matrix: BlockMatrix, constraints: Constraints) -> HeldStiffness:
        """Puts these supports on a free matrix, and gives it a solver of its own."""
        matrix.restrict(constraints.nodes, constraints.projectors)
        space = self.body.space
        solver = Solver(coarsening_of(space, constraints), space.mesh.dim)
        solver.effort = self.body.elasticity.solver.solver.effort
        return HeldStiffness(matrix, solver)

    @cached_property
    def stiffness(self) -> HeldStiffness:
        """With the study's supports."""
        return self.body.stiffness(self._with_known_preconditioner)

    def _with_known_preconditioner(self) -> HeldStiffness:
        matrix = self.free_stiffness()
        matrix.restrict(self.body.constraints.nodes, self.body.constraints.projectors)
        # A copy, so that later solves do not depend on this one.
        return HeldStiffness(matrix, copy(self.body.elasticity.solver.solver))
