"""The eigenproblems of buckling: as the part is modelled, with waves around an axis, and out of a sheet's plane.

In each, the eigenvalue is the applied load over the buckling load.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.eigen import Pencil
from mechrel.linear.multigrid import Factor
from mechrel.linear.solver import LinearSystem
from mechrel.mesh.geometry import Idealisation
from mechrel.thermoelastic.applied.supports import Restraint
from mechrel.thermoelastic.elastic.constraints import Constraints, rigid_modes
from mechrel.thermoelastic.stability.mirrors import mirrors_of
from mechrel.thermoelastic.stability.points import HOOP, around
from mechrel.thermoelastic.stability.state import HeldStiffness, LoadedState

_ROUGH_SOLVE = 0.2  # the tolerance of a solve that only has to give a direction
_UNHELD = 1e-9  # of a rigid motion's square: no more than this of it meets a support
_HELD = 0.5  # a projector's diagonal entry is 0 along a held axis, and 1 along a free one
_SHEAR_FACTOR = 5 / 6  # of a plate
_UNLOCKING = 0.1  # times an element's area, beside the square of the thickness: softens the shear that would lock it

Softening = Callable[[Array], Array]
"""From a displacement to the forces that drive it on; both are (node, component)."""


def as_modelled(state: LoadedState, softening: Softening) -> Pencil:
    """With the study's own supports."""
    constraints = state.body.constraints
    holding = _Holding(constraints.nodes, constraints.projectors, state.displacement.shape)
    return holding.iterated(state.stiffness, softening)


def with_supports(state: LoadedState, supports: Sequence[Restraint]) -> Pencil:
    """The same stresses, with other supports for the mode."""
    mesh = state.body.space.mesh
    idealisation = state.body.space.idealisation
    constraints = Constraints(mesh, idealisation, supports)
    holding = _Holding(constraints.nodes, constraints.projectors, state.displacement.shape)
    matrix = state.free_stiffness()
    centred = (mesh.points - mesh.points.mean(axis=0)) / mesh.size
    holding.pin(matrix, rigid_modes(centred, idealisation), state.joint_stiffness)
    return holding.iterated(state.held(matrix, constraints), state.softening)


def with_waves(state: LoadedState, supports: Sequence[Restraint], waves: int) -> Pencil:
    """Of a revolved section, with so many waves around it. What holds it radially holds it along the hoop too."""
    mesh = state.body.space.mesh
    # The axis needs no support of its own, as the hoop strains keep it together.
    constraints = Constraints(mesh, Idealisation("plane_strain"), supports)
    projectors = np.zeros((len(constraints.nodes), 3, 3))
    projectors[:, :2, :2] = constraints.projectors
    projectors[:, HOOP, HOOP] = constraints.projectors[:, 0, 0] > _HELD
    holding = _Holding(constraints.nodes, projectors, (len(mesh.points), 3))

    in_section = sp.kron(sp.identity(len(mesh.points)), np.eye(2, 3), format="csr")
    joints = in_section.T @ state.joint_stiffness @ in_section
    matrix = BlockMatrix.from_scipy(_stiffness_with_waves(state, waves) + joints, 3)
    if waves == 1:
        radius, height = ((mesh.points - [0.0, mesh.points[:, 1].mean()]) / mesh.size).T
        shift = np.tile([1.0, 0.0, -1.0], (len(radius), 1))
        tilt = np.column_stack([height, -radius, -height])
        holding.pin(matrix, np.dstack([shift, tilt]), joints)
    return holding.factorised(matrix, lambda displacement: state.softening(displacement, waves))


def _stiffness_with_waves(state: LoadedState, waves: int) -> Any:
    points = state.body.points
    gradient = {}
    for component in range(3):
        for axis, slope in enumerate(points.slopes):
            gradient[component, axis] = _reading(slope, np.eye(3)[component])
        gradient[component, HOOP] = _reading(points.over_radius, around(waves)[component])
    stiffness = _squared(gradient[0, 0] + gradient[1, 1] + gradient[2, 2], points.weights * state.first)
    for row in range(3):
        stiffness += _squared(gradient[row, row], 2 * points.weights * state.shear)
        for column in range(row):
            stiffness += _squared(gradient[row, column] + gradient[column, row], points.weights * state.shear)
    return stiffness


def out_of_plane(state: LoadedState) -> Pencil:
    """Of a sheet in plane stress, as a plate. Each node has two slopes of its normal, and then a deflection."""
    points = state.body.points
    mesh = state.body.space.mesh
    matrix = BlockMatrix.from_scipy(_plate_stiffness(state), 3)
    holding = _plate_holding(state)
    motions = np.zeros((len(mesh.points), 3, 3))
    motions[:, :2, :2] = np.eye(2) / mesh.size
    motions[:, 2, :2] = (mesh.points - mesh.points.mean(axis=0)) / mesh.size
    motions[:, 2, 2] = 1.0
    holding.pin(matrix, motions, sp.csr_matrix((matrix.size, matrix.size)))

    def softening(displacement: Array) -> Array:
        return -points.forces(points.gradient(displacement * [0, 0, 1]) @ state.stress, 3)

    return holding.factorised(matrix, softening)


def _plate_stiffness(state: LoadedState) -> Any:
    """Mindlin's, with the shear softened on elements that are much wider than the plate is thick."""
    points = state.body.points
    space = state.body.space
    thickness = space.idealisation.thickness
    unit = np.eye(3)
    along_x = _reading(points.slopes[0], unit[0])
    along_y = _reading(points.slopes[1], unit[1])
    twist = _reading(points.slopes[1], unit[0]) + _reading(points.slopes[0], unit[1])
    bending = points.weights * thickness**2 / 12
    stiffness = _squared(along_x + along_y, bending * state.first) + _squared(twist, bending * state.shear)
    stiffness += _squared(along_x, 2 * bending * state.shear) + _squared(along_y, 2 * bending * state.shear)

    volumes = [np.repeat(part.weights.sum(axis=1), part.weights.shape[1]) for part in space.elements]
    areas = np.concatenate(volumes) / thickness
    shear = _SHEAR_FACTOR * state.shear * thickness**2 / (thickness**2 + _UNLOCKING * areas)
    for axis, slope in enumerate(points.slopes):
        stiffness += _squared(_reading(slope, unit[2]) - _reading(points.values, unit[axis]), points.weights * shear)
    return stiffness


def _plate_holding(state: LoadedState) -> "_Holding":
    """A study does not say what holds a sheet out of its plane, so this follows what holds it within.

    A fixed edge is clamped, a plane of symmetry keeps its slope, and any other support is a hinge. Unless an edge is
    clamped, the loaded edges are hinges too.
    """
    space = state.body.space
    problem = state.body.problem
    mesh = space.mesh
    held = np.zeros((len(mesh.points), 3, 3))
    mirrors = mirrors_of(space, problem.supports)
    normals = {number: mirror.normal for mirror in mirrors for number in mirror.supports}
    on_mirrors = np.zeros(len(mesh.points), dtype=bool)
    for number, normal in normals.items():
        nodes = mesh.region(problem.supports[number].region).nodes
        held[nodes, :2, :2] += np.outer(normal, normal)
        on_mirrors[nodes] = True
    is_clamped = False
    for number, support in enumerate(problem.supports):
        region = mesh.region(support.region)
        only_stops_sliding = len(region.nodes) == 1 and on_mirrors[region.nodes].all()
        if number in normals or only_stops_sliding:
            continue
        held[region.nodes, 2, 2] = 1.0
        if region.dim and len(support.held_nodes(mesh)) > 1:
            held[region.nodes] += np.eye(3)
            is_clamped = True
    for load in problem.loads:
        region = mesh.region(load.region)
        if region.dim < mesh.dim and not is_clamped:
            held[region.nodes, 2, 2] = 1.0
    nodes = np.flatnonzero(held.any(axis=(1, 2)))
    projectors = np.eye(3) - np.linalg.pinv(held[nodes], rcond=1e-4, hermitian=True) @ held[nodes]
    return _Holding(nodes, projectors, (len(mesh.points), 3))


def _reading(reader: Any, shares: Array) -> Any:
    """From a matrix over the nodes to one over three unknowns at each, which it reads with these shares."""
    return sp.kron(reader, sp.csr_matrix(shares[None]), format="csr")


def _squared(reading: Any, weights: Array) -> Any:
    return (reading.T @ sp.diags(weights) @ reading).tocsr()


class _Holding:
    """The supports of a mode. A rigid motion that they leave free is no way to buckle, and is taken out of the mode."""

    def __init__(self, nodes: Array, projectors: Array, shape: tuple[int, ...]) -> None:
        self.nodes = nodes
        self.projectors = projectors
        self.shape = shape
        self.free_motions = np.empty((int(np.prod(shape)), 0))

    def _projected(self, vector: Array) -> Array:
        nodal = vector.reshape(self.shape).copy()
        nodal[self.nodes] = np.einsum("nij,nj->ni", self.projectors, nodal[self.nodes])
        return nodal.ravel()

    def _without_free_motions(self, vector: Array) -> Array:
        return vector - self.free_motions @ (self.free_motions.T @ vector)

    def pin(self, matrix: BlockMatrix, motions: Array, joints: Any) -> None:
        """Adds one spring for each of the rigid `motions` (node, component, motion) that nothing holds."""
        columns = motions.reshape(matrix.size, -1)
        columns = columns / np.abs(columns).max(axis=0)
        stopped = columns - np.column_stack([self._projected(column) for column in columns.T])
        typical = matrix.trace / matrix.size
        strengths, mixes = np.linalg.eigh(stopped.T @ stopped + columns.T @ (joints @ columns) / typical)
        free = columns @ mixes[:, strengths < _UNHELD * self.shape[0]]
        if not free.size:
            return
        self.free_motions = np.linalg.qr(free)[0]
        unknowns = qr(self.free_motions.T, mode="r", pivoting=True)[1][: free.shape[1]]
        nodes, components = np.divmod(unknowns, self.shape[1])
        matrix.blocks[matrix.pattern.diagonal[nodes], components, components] += typical

    def _pencil(self, matrix: BlockMatrix, softening: Softening, solve: Callable[[Array], Array]) -> Pencil:
        def operator(vector: Array) -> Array:
            forces = softening(self._without_free_motions(vector).reshape(self.shape))
            return self._projected(self._without_free_motions(forces.ravel()))

        def held_solve(forces: Array) -> Array:
            return self._projected(solve(self._projected(forces)))

        return Pencil(operator, matrix.__matmul__, held_solve, matrix.size)

    def iterated(self, stiffness: HeldStiffness, softening: Softening) -> Pencil:
        """For a matrix that has its supports already."""

        def solve(forces: Array) -> Array:
            return stiffness.solver.solve(LinearSystem(stiffness.matrix, forces), None, _ROUGH_SOLVE)

        return self._pencil(stiffness.matrix, softening, solve)

    def factorised(self, matrix: BlockMatrix, softening: Softening) -> Pencil:
        """For the matrix of a section, which is cheap to factorise."""
        matrix.restrict(self.nodes, self.projectors)
        return self._pencil(matrix, softening, Factor.of(matrix).solve)
