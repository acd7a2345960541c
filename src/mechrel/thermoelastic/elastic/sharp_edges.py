"""The edges of a mesh at which its shape and its supports let the stress be infinite. In a section they are corners."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh, node_keys
from mechrel.mesh.surfaces.skin import Skin, unit
from mechrel.thermoelastic.elastic.wedges import Flank, in_plane_order, kolosov, lengthwise_order
from mechrel.thermoelastic.problem import Problem

# In degrees, by the order of the elements. A smaller turn of the surface may be one of a coarsely meshed curve.
_LEAST_TURN = {1: 65.0, 2: 35.0}
_LEAST_ORDER = 0.1  # a weaker singularity adds less than 7 % with each halving of the elements
_HELD = 0.9  # the squared cosine from a direction to those that are held, above which it is held too
_LOOSE = 0.1  # and below which it is free
_USUAL_POISSON = 0.3  # for a ratio that follows the temperature
_ON_AXIS = 1e-6  # of the mesh's size


@dataclass(frozen=True)
class SharpEdges:
    """One row for each node of each such edge. An order is the power of the distance by which the stress falls."""

    nodes: Array
    directions: Array  # along the edge, in three dimensions
    in_plane: Array  # the order of the stresses across the edge
    lengthwise: Array  # the order of the shear along it


@dataclass(frozen=True)
class _Ridges:
    """Where two outer faces meet. Arrays run over (ridge, side, ...), and vectors have three dimensions."""

    faces: Array
    nodes: Array  # (ridge, node): the one at which the vectors are taken comes last
    normals: Array
    inward: Array  # from the ridge into each face
    directions: Array  # (ridge, direction)

    @property
    def degrees(self) -> Array:
        """The angle that the material fills."""
        cosines = np.einsum("ri,ri->r", self.inward[:, 0], self.inward[:, 1])
        sines = -np.einsum("ri,ri->r", self.normals[:, 0], self.inward[:, 1])
        return np.degrees(np.arctan2(sines, cosines)) % 360


def sharp_edges(mesh: Mesh, skin: Skin, problem: Problem, labels: Array, joined: Sequence[Array]) -> SharpEdges:
    """Those whose order is high enough to matter.

    skin: all of the mesh's outer faces.
    labels: the material of each element.
    joined: the nodes of each side of each contact and floor, whose edges are not judged.
    """
    ridges = _ridges(mesh, skin)
    flanks, is_held_lengthwise = _flanks(mesh, skin, problem, ridges)
    for nodes in joined:
        flanks[are_covered(skin, nodes)[ridges.faces]] = Flank.UNKNOWN
    degrees = ridges.degrees.round()
    degrees[degrees == 0] = 360  # the tip of a slit
    is_judged = _is_a_corner(flanks, degrees, _LEAST_TURN[mesh.cells[0].kind.order])
    if problem.idealisation.analysis == "axisymmetric":
        is_judged &= mesh.points[ridges.nodes[:, -1], 0] > _ON_AXIS * mesh.size

    orders = np.zeros((len(degrees), 2))
    for row in np.flatnonzero(is_judged):
        poisson = problem.materials[labels[skin.elements[ridges.faces[row, 0]]]].poisson
        if poisson is None or callable(poisson):
            poisson = _USUAL_POISSON
        kappa = kolosov(round(poisson, 2), problem.idealisation.analysis == "plane_stress")
        orders[row, 0] = in_plane_order(Flank(flanks[row, 0]), Flank(flanks[row, 1]), degrees[row], kappa)
        if mesh.dim == 3 and not np.isin(flanks[row], (Flank.SLIDING, Flank.SHEARED)).all():
            orders[row, 1] = lengthwise_order(is_held_lengthwise[row, 0], is_held_lengthwise[row, 1], degrees[row])
    orders[orders < _LEAST_ORDER] = 0.0
    rows = np.flatnonzero(orders.any(axis=1))
    each = np.repeat(rows, ridges.nodes.shape[1])
    return SharpEdges(ridges.nodes[rows].ravel(), ridges.directions[each], orders[each, 0], orders[each, 1])


def are_covered(skin: Skin, nodes: Array) -> Array:
    """For each face, whether all of its nodes are among these."""
    return np.asarray(np.isin(skin.nodes, nodes).all(axis=1))


def _is_a_corner(flanks: Array, degrees: Array, least_turn: float) -> Array:
    """Whether the surface turns there by more than a mesh of a smooth part would, or else is clamped up to there."""
    is_mirrored = np.isin(flanks, (Flank.SLIDING, Flank.SHEARED)).any(axis=1)
    turns = np.where(is_mirrored, 2 * degrees, degrees) - 180
    ends_a_clamp = (np.sort(flanks, axis=1) == (Flank.FREE, Flank.CLAMPED)).all(axis=1)
    return (ends_a_clamp | (turns > least_turn)) & (flanks != Flank.UNKNOWN).all(axis=1)


def _ridges(mesh: Mesh, skin: Skin) -> _Ridges:
    faces = []
    slots = []  # where the nodes of each side of each face stand among the face's own
    for number, cells in enumerate(skin.blocks):
        own = np.flatnonzero(skin.block_of == number)
        sides = np.array([[0], [1]]) if mesh.dim == 2 else np.vstack(list(cells.kind.faces.values()))
        faces.append(np.repeat(own, len(sides)))
        slots.append(np.tile(sides, (len(own), 1)))
    face = np.concatenate(faces)
    slot = np.vstack(slots)
    nodes = skin.nodes[face[:, None], slot]
    keys = node_keys(nodes[:, :2]).sum(axis=1)
    order = np.argsort(keys, kind="stable")
    twins = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    pairs = np.column_stack([order[twins], order[twins + 1]])

    ridge_nodes = nodes[pairs[:, 0]]
    sides_faces = face[pairs]
    at = (skin.nodes[sides_faces] == ridge_nodes[:, -1, None, None]).argmax(axis=2)
    normals = _in_space(skin.normals[sides_faces, at])
    directions = np.tile([0.0, 0.0, 1.0], (len(pairs), 1))
    if mesh.dim == 3:
        directions = unit(mesh.points[ridge_nodes[:, 1]] - mesh.points[ridge_nodes[:, 0]])
    inward = unit(np.cross(directions[:, None], normals))
    # A face is wound about its outward normal, so the way in which it runs along the ridge says on which side it lies.
    if mesh.dim == 3:
        is_forward = nodes[pairs, 0] == ridge_nodes[:, :1]
        is_forward ^= _runs_backward(skin, sides_faces, slot[pairs])
        inward *= np.where(is_forward, -1.0, 1.0)[..., None]
    else:
        inward *= np.where(slot[pairs, 0] == 0, 1.0, -1.0)[..., None]
    return _Ridges(sides_faces, ridge_nodes, normals, inward, directions)


def _runs_backward(skin: Skin, faces: Array, slots: Array) -> Array:
    """Whether the first two of these nodes of each face are listed against its winding."""
    corner_counts = np.where(skin.is_triangle[faces], 3, 4)
    return (slots[..., 0] + 1) % corner_counts != slots[..., 1]


def _flanks(mesh: Mesh, skin: Skin, problem: Problem, ridges: _Ridges) -> tuple[Array, Array]:
    """How each side of each ridge is held across it, and whether it is held along it."""
    holds = np.zeros((*ridges.faces.shape, 3, 3))
    for support in problem.supports:
        for held in support.held_nodes(mesh):
            directions = _in_space(held.directions)
            at_nodes = np.zeros((len(mesh.points), 3, 3))
            np.add.at(at_nodes, held.nodes, directions[:, :, None] * directions[:, None, :])
            is_held = are_covered(skin, held.nodes)[ridges.faces]
            holds += is_held[..., None, None] * at_nodes[ridges.nodes[:, -1], None]
    is_touched = holds.any(axis=(2, 3))
    strengths, axes = np.linalg.eigh(holds[is_touched])
    holds[is_touched] = np.einsum("sik,sk,sjk->sij", axes, strengths > _LOOSE, axes)

    def share(vectors: Array) -> Array:
        return np.einsum("rsi,rsij,rsj->rs", vectors, holds, vectors)

    across = share(ridges.normals)
    along = share(ridges.inward)
    flanks = Flank.SLIDING * (across > _HELD) + Flank.SHEARED * (along > _HELD)
    for shares in (across, along):
        flanks[(shares > _LOOSE) & (shares <= _HELD)] = Flank.UNKNOWN
    return flanks, share(np.broadcast_to(ridges.directions[:, None], ridges.normals.shape)) > _HELD


def _in_space(vectors: Array) -> Array:
    padding = [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])]
    return np.pad(vectors, padding)
