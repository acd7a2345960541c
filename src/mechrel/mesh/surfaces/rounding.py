"""Puts the new nodes of a refined mesh on the round face that a curved element stands for.

A quadratic edge through three points of a circle is a parabola. Refining along it would converge to the stress at a
row of parabolas, which is off by a per cent or more where a hole has few elements.
"""

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import area_vectors, tangents
from mechrel.mesh.mesh import Cells, Mesh, boundary

_PARALLEL = 0.02  # faces whose normals are nearer than about the root of this, in radians, are one smooth face
_LARGEST_MOVE = 0.02  # of the size of a face; more than that marks one that is no arc


def onto_round_faces(old: Mesh, blend: sp.csr_array, points: Array) -> Array:
    """`points` are the new nodes where the old elements put them, and `blend` holds the old shape functions there."""
    stiffness, pull = np.zeros((len(points), old.dim, old.dim)), np.zeros(points.shape)
    reads = sp.csr_array((np.ones(blend.nnz), blend.indices, blend.indptr), shape=blend.shape)
    for faces in (faces for faces in boundary(old.cells) if faces.kind.order == 2):
        shared = (reads @ incidence([faces], len(old.points)).T.astype(float)).tocoo()
        is_on = (shared.data == np.diff(blend.indptr)[shared.row]) & (shared.data > 1)
        nodes, own_faces = shared.row[is_on], shared.col[is_on]
        normals, gaps = _gaps(old.points, faces, own_faces, points[nodes])
        np.add.at(stiffness, nodes, normals[:, :, None] * normals[:, None, :])
        np.add.at(pull, nodes, normals * gaps[:, None])
    # A node on a sharp edge must lie on both faces; one between smooth faces takes the mean of what they ask.
    moved = np.flatnonzero(pull.any(axis=1))
    points = points.copy()
    points[moved] += (np.linalg.pinv(stiffness[moved], _PARALLEL, hermitian=True) @ pull[moved, :, None])[..., 0]
    return points


def corner_normals(points: Array, faces: Cells) -> Array:
    """Of the round surface of each face, at its corners, as (face, corner, direction)."""
    kind = faces.kind
    if kind.order == 1:
        return _unit(area_vectors(tangents(points, faces, kind.gradients(kind.nodes))))
    own_faces, corners = np.repeat(np.arange(len(faces)), kind.corner_count), faces.nodes[:, : kind.corner_count]
    return -_gaps(points, faces, own_faces, points[corners.ravel()])[0].reshape(*corners.shape, points.shape[1])


def to_round_surface(points: Array, faces: Cells, local: Array) -> Array:
    """How far outside each quadratic face its round surface lies at these reference points, as (face, point)."""
    positions = (faces.kind.values(local) @ points[faces.nodes]).reshape(-1, points.shape[1])
    gaps = _gaps(points, faces, np.repeat(np.arange(len(faces)), len(local)), positions)[1]
    return -gaps.reshape(len(faces), len(local))


def _gaps(old_points: Array, faces: Cells, own_faces: Array, points: Array) -> tuple[Array, Array]:
    """For each point, the normal of its face's round surface, and how far along that the surface lies.

    Over the tangent plane at the face's middle, the surface is w = quadratic(x, y) + k w^2 / 2, where k is its
    greatest curvature. That is exact for a circle, a cylinder and a sphere.
    """
    kind, dim = faces.kind, old_points.shape[1]
    middle = kind.nodes[: kind.corner_count].mean(axis=0, keepdims=True)
    tangent = tangents(old_points, faces, kind.gradients(middle))[:, 0]
    normal, along = _unit(area_vectors(tangent)), _unit(tangent[:, 0])
    frame = np.stack([along, normal] if dim == 2 else [along, np.cross(normal, along), normal], axis=1)
    origin, size = (kind.values(middle) @ old_points[faces.nodes])[:, 0], np.linalg.norm(tangent[:, 0], axis=1)
    local = (old_points[faces.nodes] - origin[:, None]) @ frame.swapaxes(1, 2) / size[:, None, None]

    solver, height, curvature = np.linalg.pinv(_terms(local[..., :-1])), local[..., -1], np.zeros(len(faces))
    for _ in range(6):
        coefficients = (solver @ (height - curvature[:, None] * height**2 / 2)[..., None])[..., 0]
        curvature = _greatest_curvature(coefficients)

    def misfit(at: Array) -> Array:
        quadratic = np.einsum("pt,pt->p", _terms(at[:, :-1]), coefficients[own_faces])
        return quadratic + curvature[own_faces] * at[:, -1] ** 2 / 2 - at[:, -1]

    at = np.einsum("pij,pj->pi", frame[own_faces], points - origin[own_faces]) / size[own_faces, None]
    slope = np.stack([misfit(at + step) - misfit(at - step) for step in np.eye(dim) / 2], axis=1)
    gaps = -misfit(at) / np.linalg.norm(slope, axis=1)
    gaps[(np.abs(gaps) > _LARGEST_MOVE) | (np.abs(gaps) < 1e-12)] = 0.0
    return np.einsum("pij,pi->pj", frame[own_faces], _unit(slope)), gaps * size[own_faces]


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _terms(plane: Array) -> Array:
    x, y = plane[..., 0], plane[..., -1]
    return np.stack([x**0, x, x**2] if plane.shape[-1] == 1 else [x**0, x, x**2, y, x * y, y**2], axis=-1)


def _greatest_curvature(coefficients: Array) -> Array:
    if coefficients.shape[1] == 3:
        return 2 * coefficients[:, 2]
    xx, xy, yy = coefficients[:, 2], coefficients[:, 4], coefficients[:, 5]
    return xx + yy + np.copysign(np.hypot(xx - yy, xy), xx + yy)
