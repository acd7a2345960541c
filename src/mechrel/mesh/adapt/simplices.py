"""Any mesh as triangles or tetrahedra that meet face to face, each of which knows its place in its element."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Cells, Mesh


@dataclass(frozen=True)
class Simplices:
    """`reference` holds each one's corners in the reference cell of its element, as (simplex, corner, direction)."""

    corners: Array
    reference: Array
    elements: Array

    def take(self, rows: Array) -> "Simplices":
        """Some of them."""
        return Simplices(self.corners[rows], self.reference[rows], self.elements[rows])

    @classmethod
    def joined(cls, parts: list["Simplices"]) -> "Simplices":
        """All of these."""
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def local_edges(self) -> Array:
        """The pairs of corners that the edges of one simplex join."""
        return np.array(list(combinations(range(self.corners.shape[1]), 2)))

    def edges(self) -> tuple[Array, Array]:
        """The two nodes of every edge, and for each simplex the numbers of its own edges."""
        pairs = np.sort(self.corners[:, self.local_edges], axis=2).astype(np.int64)
        keys, numbers = np.unique((pairs[..., 0] << 32) + pairs[..., 1], return_inverse=True)
        return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1), numbers.reshape(pairs.shape[:2])


def simplices_of(mesh: Mesh) -> Simplices:
    """A quadrilateral or a pyramid becomes two, a wedge three and a hexahedron six."""
    return Simplices.joined([_split(cells) for cells in mesh.cells])


def _split(cells: Cells) -> Simplices:
    kind, corners = cells.kind, cells.nodes[:, : cells.kind.corner_count]
    if kind.is_simplex:
        rows, local = np.arange(len(cells)), np.tile(np.arange(kind.corner_count), (len(cells), 1))
    else:
        fans = [_fans(corners, faces) for faces in kind.linear.faces.values()]
        rows, local = (np.concatenate(parts) for parts in zip(*fans, strict=True))
    return Simplices(corners[rows[:, None], local], kind.nodes[local], cells.elements[rows])


def _fans(corners: Array, faces: Array) -> tuple[Array, Array]:
    """Cones from each cell's lowest node over the faces opposite. Faces fan out from their lowest node too, so that
    neighbours agree on the diagonal between them. Gives each simplex's cell, and its local corners.
    """
    apex = corners.argmin(axis=1)
    rows, opposite = np.nonzero((faces[None] != apex[:, None, None]).all(axis=2))
    bases = faces[opposite]
    if bases.shape[1] < 4:
        return rows, np.column_stack([apex[rows], bases])
    first = corners[rows[:, None], bases].argmin(axis=1)
    bases = np.take_along_axis(bases, (first[:, None] + np.arange(4)) % 4, axis=1)
    halves = [np.column_stack([apex[rows], bases[:, half]]) for half in ([0, 1, 2], [0, 2, 3])]
    return np.tile(rows, 2), np.vstack(halves)
