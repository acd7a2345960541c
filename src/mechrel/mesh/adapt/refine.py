"""Finer meshes from a mesh alone: halved elements, or quadratic ones in place of linear."""

from collections.abc import Callable
from itertools import product

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.adapt.bisect import bisected
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cells import CellKind
from mechrel.mesh.mesh import Cells, Mesh, node_keys

_SIMPLEX_CHILDREN = {
    1: [[0, 2], [2, 1]],
    2: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    3: [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3], [4, 5, 6, 8], [4, 6, 7, 8], [6, 8, 5, 9], [6, 7, 8, 9]],
}


def halved(mesh: Mesh) -> Mesh:
    """Split every edge in two. The shape stays that of the coarse elements."""
    if not all(cells.kind.element for cells in mesh.cells):  # wedges and pyramids become tetrahedra
        return bisected(mesh, np.full(mesh.element_count, 0.5))[0]
    return _resampled(mesh, lambda kind: (kind, kind.linear.values(kind.nodes) @ child_corners(kind)))


def quadratic(mesh: Mesh) -> Mesh:
    """The same mesh in quadratic elements."""
    return _resampled(mesh, lambda kind: (kind.quadratic, kind.quadratic.nodes[None]))


def child_corners(kind: CellKind) -> Array:
    """Reference coordinates of the corners of each half-size child."""
    if kind.dim == 0:
        return kind.nodes[None]
    if kind.is_simplex:
        return kind.quadratic.nodes[_SIMPLEX_CHILDREN[kind.dim]]
    return np.array([(kind.linear.nodes + shift) / 2 for shift in product((0, 1), repeat=kind.dim)])


def _resampled(mesh: Mesh, children_of: Callable[[CellKind], tuple[CellKind, Array]]) -> Mesh:
    def children(cells: Cells) -> tuple[Cells, Array]:
        kind, reference = children_of(cells.kind)
        reference = reference.reshape(reference.shape[0] * reference.shape[1], cells.kind.dim)
        # A new node is known by its weights on the old corners, so that the two faces of a crack stay apart.
        weights = np.rint(64 * cells.kind.linear.values(reference)).astype(np.uint64)
        keys = node_keys(cells.nodes[:, : cells.kind.corner_count]) @ weights.T
        positions = cells.kind.values(reference) @ mesh.points[cells.nodes]
        return Cells(kind, keys.reshape(-1, len(kind.nodes))), positions.reshape(-1, mesh.dim)

    keyed, positions = zip(*map(children, mesh.cells), strict=True)
    known, first = np.unique(np.concatenate([cells.nodes.ravel() for cells in keyed]), return_index=True)

    def numbered(cells: Cells) -> Cells:
        return Cells(cells.kind, np.searchsorted(known, cells.nodes))

    named = {name: [numbered(children(cells)[0]) for cells in region.cells] for name, region in mesh.regions.items()}
    return build_mesh(np.vstack(positions)[first], [numbered(cells) for cells in keyed], named)[0]
