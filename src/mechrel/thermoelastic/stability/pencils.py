"""The eigenproblems of buckling: as the part is modelled, with waves around an axis, and out of a sheet's plane.

In each, the eigenvalue is the applied load over the buckling load.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.eigen import Pencil
from mechrel.mesh.geometry import Idealisation
from mechrel.thermoelastic.applied.supports import Restraint
from mechrel.thermoelastic.contact.load_path import interfaces_of
from mechrel.thermoelastic.elastic.constraints import Constraints, rigid_modes
from mechrel.thermoelastic.stability.holding import Holding, Softening
from mechrel.thermoelastic.stability.mirrors import mirrors_of
from mechrel.thermoelastic.stability.points import HOOP, around
from mechrel.thermoelastic.stability.state import LoadedState, Ties

_HELD = 0.5  # a projector's diagonal entry is 0 along a held axis, and 1 along a free one
_SHEAR_FACTOR = 5 / 6  # of a plate
_UNLOCKING = 0.1  # times an element's area, beside the square of the thickness: softens the shear that would lock it


def as_modelled(state: LoadedState, softening: Softening) -> Pencil:
    """With the study's own supports."""
    constraints = state.body.constraints
    holding = Holding(constraints.nodes, constraints.projectors, state.displacement.shape)
    if state.body.problem.can_open:  # else the solve has shown that all is held
        _leave_out_rigid_motions(holding, state)
    return holding.iterated(state.stiffness, softening)


def _leave_out_rigid_motions(holding: Holding, state: LoadedState) -> None:
    space = state.body.space
    centred = (space.mesh.points - space.mesh.points.mean(axis=0)) / space.mesh.size
    holding.leave_out(space, rigid_modes(centred, space.idealisation), state.ties)


def with_supports(state: LoadedState, supports: Sequence[Restraint]) -> Pencil:
    """The same stresses, with other supports for the mode."""
    mesh = state.body.space.mesh
    idealisation = state.body.space.idealisation
    constraints = Constraints(mesh, idealisation, supports)
    holding = Holding(constraints.nodes, constraints.projectors, state.displacement.shape)
    matrix = state.free_stiffness()
    _leave_out_rigid_motions(holding, state)
    holding.pin(matrix)
    return holding.iterated(state.held(matrix, constraints), state.softening)


def with_waves(state: LoadedState, supports: Sequence[Restraint], waves: int) -> Pencil:
    """Of a revolved section, with so many waves around it. What holds it radially holds it along the hoop too."""
    mesh = state.body.space.mesh
    # The axis needs no support of its own, as the hoop strains keep it together.
    constraints = Constraints(mesh, Idealisation("plane_strain"), supports)
    projectors = np.zeros((len(constraints.nodes), 3, 3))
    projectors[:, :2, :2] = constraints.projectors
    projectors[:, HOOP, HOOP] = constraints.projectors[:, 0, 0] > _HELD
    holding = Holding(constraints.nodes, projectors, (len(mesh.points), 3))

    ties = _ties_with_waves(state)
    matrix = BlockMatrix.from_scipy(_stiffness_with_waves(state, waves) + ties.stiffness, 3)
    if waves == 1:
        radius, height = ((mesh.points - [0.0, mesh.points[:, 1].mean()]) / mesh.size).T
        shift = np.tile([1.0, 0.0, -1.0], (len(radius), 1))
        tilt = np.column_stack([height, -radius, -height])
        holding.leave_out(state.body.space, np.dstack([shift, tilt]), ties)
        holding.pin(matrix)
    return holding.factorised(matrix, lambda displacement: state.softening(displacement, waves))


def _ties_with_waves(state: LoadedState) -> Ties:
    """A joint that sticks within the section sticks along the hoop too."""
    count = state.body.space.node_count
    if state.pressures is None:
        return Ties.none(3 * count)
    ties = state.ties
    in_section = sp.kron(sp.identity(count), np.eye(2, 3), format="csr")
    jumps = sp.vstack([ties.jumps @ in_section, _reading(state.plain_jumps, np.eye(3)[HOOP])], format="csr")
    return Ties(jumps, np.r_[ties.springs, ties.springs[1::2]], np.r_[ties.holds, ties.holds[1::2]])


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
    levers = np.array([mesh.size, mesh.size, 1.0])
    ties = _plate_ties(state, levers)
    matrix = BlockMatrix.from_scipy(_plate_stiffness(state) + ties.stiffness, 3)
    holding = _plate_holding(state)
    motions = np.zeros((len(mesh.points), 3, 3))
    motions[:, :2, :2] = np.eye(2) / mesh.size
    motions[:, 2, :2] = (mesh.points - mesh.points.mean(axis=0)) / mesh.size
    motions[:, 2, 2] = 1.0
    holding.leave_out(state.body.space, motions, ties, levers)
    holding.pin(matrix)

    def softening(displacement: Array) -> Array:
        return -points.forces(points.gradient(displacement * [0, 0, 1]) @ state.stress, 3)

    return holding.factorised(matrix, softening)


def _plate_ties(state: LoadedState, levers: Array) -> Ties:
    """Sheets that are bonded or pressed together bend as one. `levers` turn a node's unknowns into lengths."""
    space = state.body.space
    if state.pressures is None:
        return Ties.none(3 * space.node_count)
    is_contact = interfaces_of(space).owners < len(state.body.problem.contacts)  # a floor is a hinge, as supports are
    is_tied = is_contact & state.ties.holds[::2]
    jumps = sp.kron(state.plain_jumps[is_tied], sp.diags(levers), format="csr")
    bending = space.idealisation.thickness**2 / 12
    springs = np.outer(state.ties.springs[::2][is_tied], np.array([bending, bending, 1.0]) / levers**2)
    return Ties(jumps, springs.ravel(), np.ones(springs.size, dtype=bool))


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


def _plate_holding(state: LoadedState) -> Holding:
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
    return Holding(nodes, projectors, (len(mesh.points), 3))


def _reading(reader: Any, shares: Array) -> Any:
    """From a matrix over the nodes to one over three unknowns at each, which it reads with these shares."""
    return sp.kron(reader, sp.csr_matrix(shares[None]), format="csr")


def _squared(reading: Any, weights: Array) -> Any:
    return (reading.T @ sp.diags(weights) @ reading).tocsr()
