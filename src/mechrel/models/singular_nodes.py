"""The nodes at which a solution's stress is infinite on a fine enough mesh, as its set-up shows on any mesh.

The set-up says where it can be. The solution says whether the loads bring that out: a bar that is pulled along a sharp
groove, or a pin that carries nothing, has an even stress.
"""

from collections.abc import Iterator

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import patch
from mechrel.mesh.mesh import boundary
from mechrel.mesh.surfaces.skin import Skin
from mechrel.stress.tensors import as_matrices
from mechrel.thermoelastic.elastic.jumps import Jumps
from mechrel.thermoelastic.elastic.sharp_edges import SharpEdges, are_covered, sharp_edges
from mechrel.thermoelastic.problem import Problem, Solution
from mechrel.thermoelastic.solver import ThermoelasticSolver

_BROUGHT_OUT = 0.25  # of the stress at an edge: the part that is of the singular kind
_UNEVEN_AT_EDGE = 0.005  # a jump over the stress; less than this is that of a field which the elements hold exactly
_UNEVEN_AT_POINT = 0.05
_CARRIES = 0.1  # of the force that passes through an element beside a point support
_POINT_ORDER = 1.0  # the stress falls at least as one over the distance


def singular_orders(solver: ThermoelasticSolver, problem: Problem, solution: Solution, jumps: Jumps) -> Array:
    """For each node of the solver's latest `solution`, the power of the distance by which the stress falls from it.

    It is 0 where the stress is finite, and at the edges of contacts and between materials, which are not judged.
    """
    assert solution.stress is not None
    mesh = solver.space.mesh
    skin = Skin(mesh.points, boundary(mesh.cells))
    joined = [
        np.concatenate([cells.nodes.ravel() for cells in side]) for sides in solver.joints.sides for side in sides
    ]
    joined += [mesh.region(floor.region).nodes for floor in problem.floors]
    edges = sharp_edges(mesh, skin, problem, solver.labels, joined)
    members = incidence(mesh.cells, len(mesh.points)).T.astype(float)
    unevenness = members @ jumps.jump / (members @ jumps.level + 1e-300)

    orders = np.zeros(len(mesh.points))
    copies = solver.field_nodes()
    np.maximum.at(orders, edges.nodes, _brought_out(edges, solution.stress[:, copies[edges.nodes]]))
    orders[unevenness < _UNEVEN_AT_EDGE] = 0.0
    for nodes in _loaded_points(solver, problem, solution, skin, members @ _forces(solver, problem, jumps)):
        orders[nodes[unevenness[nodes] > _UNEVEN_AT_POINT]] = _POINT_ORDER
    return orders[solver.origin]


def _brought_out(edges: SharpEdges, stress: Array) -> Array:
    """The order at each row of the edges, from the kinds of stress that act there at its worst instant."""
    tensors = as_matrices(stress)
    worst = np.linalg.norm(tensors, axis=(2, 3)).argmax(axis=0)
    tensors = tensors[worst, np.arange(len(worst))]
    least = _BROUGHT_OUT * np.linalg.norm(tensors, axis=(1, 2))
    across = np.eye(3) - edges.directions[:, :, None] * edges.directions[:, None, :]
    in_plane = np.linalg.norm(across @ tensors @ across, axis=(1, 2))
    lengthwise = np.sqrt(2) * np.linalg.norm(across @ tensors @ edges.directions[..., None], axis=(1, 2))
    return np.maximum(edges.in_plane * (in_plane > least), edges.lengthwise * (lengthwise > least))


def _forces(solver: ThermoelasticSolver, problem: Problem, jumps: Jumps) -> Array:
    """About how much passes through each element."""
    mesh = solver.space.mesh
    sections = []
    for cells in mesh.cells:
        corners = mesh.points[cells.nodes[:, : cells.kind.corner_count]]
        volumes = patch(mesh.points, cells, problem.idealisation, 1).weights.sum(axis=1)
        sections.append(volumes / np.linalg.norm(np.ptp(corners, axis=1), axis=1))
    return jumps.level * np.concatenate(sections)


def _loaded_points(
    solver: ThermoelasticSolver, problem: Problem, solution: Solution, skin: Skin, forces: Array
) -> Iterator[Array]:
    """The nodes of each load, and of each support that carries some, which acts on points or along a line of a solid.

    forces: about how much passes through the elements around each node.
    """
    mesh = solver.space.mesh
    for load in problem.loads:
        region = mesh.region(load.region)
        if region.dim < mesh.dim - 1:
            yield _outside_faces(skin, region.nodes)
    points = {}
    for index, support in enumerate(problem.supports):
        region = mesh.region(support.region)
        if region.dim < mesh.dim - 1 and support.held_nodes(mesh):
            points[index] = _outside_faces(skin, region.nodes)
    if not any(map(len, points.values())):
        return
    reactions = solver.balance(problem, solution).reactions
    for index, nodes in points.items():
        if len(nodes) and np.linalg.norm(reactions[index].force) > _CARRIES * forces[nodes].sum():
            yield nodes


def _outside_faces(skin: Skin, nodes: Array) -> Array:
    """A set of nodes may stand for the faces that it covers, as it does in a deck."""
    return np.setdiff1d(nodes, skin.nodes[are_covered(skin, nodes)])
