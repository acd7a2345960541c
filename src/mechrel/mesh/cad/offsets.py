"""Moves the faces of a region along their outward normal, with the mesh behind them.

Every other face keeps its shape and its place, and is only lengthened or shortened where it meets the moving ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from mechrel.arrays import Array
from mechrel.mesh.cad.morph import laplacian
from mechrel.mesh.mesh import Cells, Mesh, Region, boundary, merged
from mechrel.mesh.surfaces.sides import chosen, keys_of
from mechrel.mesh.surfaces.skin import Skin, unit

_SHARP_ON_CURVED_ELEMENTS = 12.0  # degrees
_FADE = 0.15  # of the region's extent
_FADE_OF_OFFSET = 5.0
_SAME_DIRECTION = 0.008


@dataclass(frozen=True)
class Offset:
    """The `movement` of the nodes for an offset of 1.

    A face that joins the region smoothly cannot stay, as a step would part them. The offset dies out over
    the length `fade` of it.
    """

    movement: Array
    fade: float | None


def offset_of(mesh: Mesh, region: Region, largest: float) -> Offset:
    """For offsets of up to `largest` either way."""
    from scipy.spatial import KDTree

    outer = Skin(mesh.points, boundary(mesh.cells))
    if mesh.cells[0].kind.order == 2 and not outer.facet_heights.any():
        outer = Skin(mesh.points, outer.blocks, _SHARP_ON_CURVED_ELEMENTS)
    is_moved = np.isin(keys_of(outer.blocks), keys_of([cells.take(cells.shares == 1) for cells in region.cells]))
    is_beside = (
        np.isin(outer.smooth_faces, outer.smooth_faces[np.isin(keys_of(outer.blocks), keys_of(region.cells))])
        & ~is_moved
    )
    fade = max(_FADE * float(np.linalg.norm(np.ptp(mesh.points[region.nodes], axis=0))), _FADE_OF_OFFSET * largest)
    shares = np.repeat(is_moved[:, None] * 1.0, outer.width, axis=1)
    distances = KDTree(mesh.points[region.nodes]).query(mesh.points[outer.nodes[is_beside]])[0]
    shares[is_beside] = np.cos(np.pi / 2 * (distances / fade).clip(0, 1)) ** 2
    nodes, normals = _by_station(outer)
    targets = np.zeros(len(nodes))
    np.maximum.at(targets, outer.stations, shares)

    moving = np.zeros(mesh.points.shape)
    np.add.at(moving, nodes, normals * (targets > 1e-9)[:, None])
    gram, pull = np.zeros((len(mesh.points), mesh.dim, mesh.dim)), np.zeros(mesh.points.shape)
    np.add.at(pull, nodes, normals * targets[:, None])
    for own, directions in [(nodes, normals), *_kept_in_place(mesh, outer, moving)]:
        np.add.at(gram, own, directions[:, :, None] * directions[:, None, :])
    # Sliding along a curve would leave it, so a moving node keeps to its normal unless another face makes it slide.
    stations, directions = _curved_directions(outer, normals)
    is_kept = (targets[stations] == 1) & (
        np.einsum("ni,nij,nj->n", directions, gram[nodes[stations]], directions) < 0.01
    )
    np.add.at(gram, nodes[stations[is_kept]], directions[is_kept, :, None] * directions[is_kept, None, :])
    inverse = np.linalg.pinv(gram, rcond=_SAME_DIRECTION, hermitian=True)
    movement = _extended(mesh, np.einsum("nij,nj->ni", inverse, pull), np.eye(mesh.dim) - inverse @ gram)
    return Offset(movement, fade if is_beside.any() else None)


def _by_station(surface: Skin) -> tuple[Array, Array]:
    first = np.unique(surface.stations, return_index=True)[1]
    normals = np.zeros((len(first), surface.points.shape[1]))
    np.add.at(normals, surface.stations, surface.normals)
    return surface.nodes.ravel()[first], unit(normals)


def _curved_directions(surface: Skin, normals: Array) -> tuple[Array, Array]:
    """Stations, each with a tangent along which the normal turns."""
    own = normals[surface.stations]
    turns = own - own.mean(axis=1, keepdims=True)
    spread = np.zeros((len(normals), normals.shape[1], normals.shape[1]))
    np.add.at(spread, surface.stations, np.einsum("fki,fkj->fij", turns, turns)[:, None])
    flat = np.eye(normals.shape[1]) - normals[:, :, None] * normals[:, None, :]
    strengths, directions = np.linalg.eigh(flat @ spread @ flat)
    stations, which = np.nonzero(strengths > np.maximum(0.05 * strengths[:, -1:], 1e-6))
    return stations, directions[stations, :, which]


def _kept_in_place(mesh: Mesh, outer: Skin, moving: Array) -> Iterator[tuple[Array, Array]]:
    """Nodes and directions that stay: between named bodies, and where a named face ends within a smooth one."""
    outside = keys_of(outer.blocks)
    for region in mesh.regions.values():
        if any(cells.inside is not None for cells in region.cells):
            continue
        if region.dim == mesh.dim and (inner := chosen(own := boundary(region.cells), ~np.isin(keys_of(own), outside))):
            nodes, normals = _by_station(Skin(mesh.points, inner))
            is_across = np.abs(np.einsum("ni,ni->n", normals, moving[nodes])) < 0.7
            yield nodes[is_across], normals[is_across]
        elif region.dim == mesh.dim - 1:
            runs_on = np.zeros(len(mesh.points), dtype=bool)
            is_own = np.isin(outside, keys_of(region.cells))
            runs_on[outer.nodes[is_own][np.isin(outer.stations[is_own], outer.stations[~is_own])]] = True
            for nodes, directions in _across_border(mesh, region):
                is_kept = runs_on[nodes] & ~moving[nodes].any(axis=1)
                yield nodes[is_kept], directions[is_kept]


def _across_border(mesh: Mesh, region: Region) -> Iterator[tuple[Array, Array]]:
    faces = Skin(mesh.points, merged(region.cells))
    starts = np.cumsum([0, *map(len, faces.blocks)])
    numbered = [
        Cells(c.kind, c.nodes, np.arange(start, start + len(c))) for c, start in zip(faces.blocks, starts, strict=False)
    ]
    for edges in boundary(numbered):
        normals, ends = faces.face_normals[edges.elements], mesh.points[edges.nodes]
        across = normals[:, ::-1] * [1, -1] if mesh.dim == 2 else unit(np.cross(ends[:, 1] - ends[:, 0], normals))
        yield edges.nodes.ravel(), np.repeat(across, edges.nodes.shape[1], axis=0)


def _extended(mesh: Mesh, given: Array, free: Array) -> Array:
    """The smoothest movement that adds only what the projectors `free` pass to the `given` one."""
    matrix = sp.csr_array(sum(laplacian(mesh.points, cells) for cells in mesh.cells))
    scales = 1 / np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf)[:, None]

    def project(vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", free, vectors.reshape(given.shape))

    shape = (given.size, given.size)
    operator = LinearOperator(shape, lambda vector: project(matrix @ project(vector)).ravel(), dtype=float)
    jacobi = LinearOperator(shape, lambda vector: (scales * vector.reshape(given.shape)).ravel(), dtype=float)
    load = -project(matrix @ given).ravel()
    movement = given + project(cg(operator, load, rtol=1e-8, atol=1e-12, maxiter=5000, M=jacobi)[0])
    for cells in mesh.cells:
        movement[cells.nodes] = (
            cells.kind.linear.values(cells.kind.nodes) @ movement[cells.nodes[:, : cells.kind.corner_count]]
        )
    return given + project(movement)
