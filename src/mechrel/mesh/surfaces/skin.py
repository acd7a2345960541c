"""A set of outer faces of any kinds, each as a polynomial, with the round shape that it stands for.

The edge of a section is drawn out to a strip of unit height, so that one method serves sections and solids.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mechrel.arrays import Array
from mechrel.mesh.cells import CellKind, gauss_rule
from mechrel.mesh.geometry import Idealisation, area_vectors, patch, tangents
from mechrel.mesh.mesh import Cells
from mechrel.mesh.surfaces.cylinders import cylinder_through
from mechrel.mesh.surfaces.rounding import to_round_surface

_FILE_DIGITS = 2e-6  # of the largest coordinate
_FLAT = 1e-4


def monomials(local: Array, degree: int) -> Array:
    """Powers of the reference coordinates about 1/2, as (point, term). The first coordinate's power runs fastest."""
    centred = np.pad(local - 0.5, ((0, 0), (0, 2 - local.shape[1])))
    first, second = (centred[:, [axis]] ** np.arange(degree + 1) for axis in (0, 1))
    return (second[:, :, None] * first[:, None, :]).reshape(len(local), -1)


def blending_values(kind: CellKind, local: Array) -> Array:
    """Bernstein's polynomials, one for each node. They add up to 1 and are never negative, so they can average."""
    linear = kind.linear.values(local)
    if kind.order == 1:
        return linear
    columns = [linear**2, *(2 * linear[:, list(edge)].prod(axis=1, keepdims=True) for edge in kind.shape.edges)]
    values = np.hstack(columns)
    centre = 1 - values.sum(axis=1, keepdims=True)
    if len(kind.nodes) > values.shape[1]:
        return np.hstack([values, centre])
    values[:, kind.corner_count :] += centre / len(kind.shape.edges)
    return values


@cache
def _coefficients(kind: CellKind) -> Array:
    """Of the shape functions and of the blending functions, as (which, node, term)."""
    local = gauss_rule(kind, 4).points
    return np.array([kind.values(local).T, blending_values(kind, local).T]) @ np.linalg.pinv(monomials(local, 2)).T


@dataclass(frozen=True, eq=False)
class Skin:
    """Arrays run over the faces of all `blocks` in turn. A face with fewer nodes than the widest repeats its first."""

    points: Array
    blocks: Sequence[Cells]
    sharp_angle: float = 35.0  # in degrees; faces that meet at a smaller one are taken for one smooth face

    @cached_property
    def width(self) -> int:
        """The most nodes of a face."""
        return max(cells.nodes.shape[1] for cells in self.blocks)

    def padded(self, arrays: Sequence[Array], repeat: bool = False) -> Array:
        """One array from those of the blocks, whose second axis runs over a face's nodes."""
        fill = [(each[:, :1] * repeat).repeat(self.width - each.shape[1], axis=1) for each in arrays]
        return np.concatenate([np.concatenate(pair, axis=1) for pair in zip(arrays, fill, strict=True)])

    @cached_property
    def nodes(self) -> Array:
        """As (face, node)."""
        return self.padded([cells.nodes for cells in self.blocks], repeat=True)

    @cached_property
    def elements(self) -> Array:
        """The one that each face bounds."""
        return np.concatenate([cells.elements for cells in self.blocks])

    @cached_property
    def block_of(self) -> Array:
        """The number of each face's block."""
        return np.repeat(np.arange(len(self.blocks)), [len(cells) for cells in self.blocks])

    @cached_property
    def is_triangle(self) -> Array:
        """For each face."""
        return np.array([cells.kind.corner_count == 3 for cells in self.blocks])[self.block_of]

    @cached_property
    def functions(self) -> Array:
        """The coefficients of the shape and the blending functions, as (block, which, node, term)."""
        return (
            self.padded([_coefficients(cells.kind).swapaxes(0, 1)[None] for cells in self.blocks]).swapaxes(1, 2).copy()
        )

    @cached_property
    def shapes(self) -> Array:
        """The coefficients of each face's position in space, as (face, term, coordinate)."""
        positions = np.pad(self.points[self.nodes], ((0, 0), (0, 0), (0, 3 - self.points.shape[1])))
        shapes = self.functions[self.block_of, 0].swapaxes(1, 2) @ positions
        shapes[:, 3, 2] += self.points.shape[1] == 2
        return shapes

    @cached_property
    def centres(self) -> Array:
        """Of each face."""
        return np.vstack([self.points[cells.nodes].mean(axis=1) for cells in self.blocks])

    @cached_property
    def radii(self) -> Array:
        """From each face's centre to its farthest node."""
        return np.linalg.norm(self.points[self.nodes] - self.centres[:, None], axis=2).max(axis=1)

    @cached_property
    def normals(self) -> Array:
        """Outward, as (face, node, direction)."""
        # Just inside the nodes, as a quarter-point face has no normal at its corner.
        inside = [cells.kind.nodes + 1e-6 * (cells.kind.nodes.mean(axis=0) - cells.kind.nodes) for cells in self.blocks]
        pairs = zip(self.blocks, inside, strict=True)
        return unit(
            self.padded([area_vectors(tangents(self.points, c, c.kind.gradients(at))) for c, at in pairs], True)
        )

    @cached_property
    def face_normals(self) -> Array:
        """One for each face."""
        return unit(self.normals.mean(axis=1))

    @cached_property
    def stations(self) -> Array:
        """A number for each node of each face, shared by the faces that meet smoothly there."""
        first, second, cosines = self._meetings
        links = sp.coo_array((np.ones(len(first)), (first, second)), shape=(self.nodes.size,) * 2)
        links.data *= cosines > np.cos(np.radians(self.sharp_angle))
        links.eliminate_zeros()
        return connected_components(links, directed=False)[1].reshape(self.nodes.shape)

    @cached_property
    def smooth_faces(self) -> Array:
        """A number for each face, shared by all that are joined smoothly."""
        faces = np.repeat(np.arange(len(self.nodes)), self.width)
        touches = sp.csr_array((np.ones(len(faces)), (faces, self.stations.ravel())))
        return connected_components(touches @ touches.T, directed=False)[1]

    @cached_property
    def _meetings(self) -> tuple[Array, Array, Array]:
        """Each two entries of `nodes` that are one node, and the cosine between their normals."""
        at_node = sp.csr_array((np.ones(self.nodes.size), (np.arange(self.nodes.size), self.nodes.ravel())))
        first, second = (at_node @ at_node.T).nonzero()
        normals = self.normals.reshape(self.nodes.size, -1)
        return first, second, np.einsum("ni,ni->n", normals[first], normals[second])

    def blended_areas(self, idealisation: Idealisation) -> Array:
        """The integral of each blending function, as (face, node)."""
        whole = [Cells(cells.kind, cells.nodes) for cells in self.blocks]
        return self.padded(
            [
                patch(self.points, c, idealisation, 4).weights @ blending_values(c.kind, gauss_rule(c.kind, 4).points)
                for c in whole
            ]
        )

    def at_nodes(self, coefficients: Array) -> Array:
        """A sum of blending functions at each face's nodes."""
        tables = [self.padded([blending_values(c.kind, c.kind.nodes)[None]], True)[0] for c in self.blocks]
        tables = [np.pad(table, ((0, 0), (0, self.width - table.shape[1]))) for table in tables]
        return np.einsum("fkj,...fj->...fk", np.array(tables)[self.block_of], coefficients)

    @cached_property
    def facet_heights(self) -> Array:
        """How far a smooth shape may stand off each face, if that is flat and meets others at an angle all round."""
        first, second, cosines = self._meetings
        angles = np.full(self.nodes.size, -1.0)
        is_other = (cosines > np.cos(np.radians(self.sharp_angle))) & (first // self.width != second // self.width)
        np.maximum.at(angles, first[is_other], np.arccos(cosines[is_other].clip(-1, 1)))
        corner_counts = np.array([cells.kind.corner_count for cells in self.blocks])[self.block_of]
        is_corner = np.arange(self.width) < corner_counts[:, None]
        by_face = angles.reshape(self.nodes.shape)
        least = np.where(is_corner & (by_face >= 0), by_face, np.inf).min(axis=1)
        is_flat = np.ptp(self.normals, axis=1).max(axis=1) < least / 2
        return np.where(is_flat & (least > _FLAT) & np.isfinite(least), self.radii * least / 3, 0.0)

    @cached_property
    def roundness(self) -> tuple[Array, Array, Array]:
        """How far outside each face the part's true surface lies, as the coefficients of a quartic.

        Then how uncertain that is, and whether the face is a facet of an unknown shape. Without this, two meshes of one
        bore would overlap here and gape there by as much as a shrink fit's interference.
        """
        bulges, doubts, is_facet = [], [], []
        on_cylinders = self._on_cylinders()
        for number, cells in enumerate(self.blocks):
            local, rows = gauss_rule(cells.kind, 6).points, self.block_of == number
            is_exact = np.isfinite(on_cylinders[number][:, 0])
            heights = np.where(is_exact[:, None], on_cylinders[number], 0.0)
            is_curved = ~is_exact & (np.ptp(self.normals[rows], axis=1).max(axis=1) > _FLAT) & (cells.kind.order == 2)
            if is_curved.any():
                heights[is_curved] = to_round_surface(self.points, cells.take(is_curved), local)
            bulges.append(heights @ np.linalg.pinv(monomials(local, 4)).T)
            doubts.append(np.where(is_exact, 0.0, 0.3 * np.abs(heights).max(axis=1) + self.facet_heights[rows]))
            is_facet.append(~is_exact & (self.facet_heights[rows] > 0))
        rounding = _FILE_DIGITS * np.abs(self.points[self.nodes]).max() / 2
        return np.vstack(bulges), np.concatenate(doubts) + rounding, np.concatenate(is_facet)

    def _on_cylinders(self) -> list[Array]:
        """For each block, the heights at the points of its rule; NaN for a face that is on no cylinder."""
        positions = [c.kind.values(gauss_rule(c.kind, 6).points) @ self.points[c.nodes] for c in self.blocks]
        heights = [np.full(each.shape[:2], np.nan) for each in positions]
        corners = min(cells.kind.corner_count for cells in self.blocks)
        for rows in (self.smooth_faces == number for number in range(self.smooth_faces.max() + 1)):
            nodes, first = np.unique(self.nodes[rows, :corners], return_index=True)
            normals = self.normals[rows, :corners].reshape(-1, self.points.shape[1])[first]
            if cylinder := cylinder_through(self.points[nodes], normals):
                sign = np.sign(cylinder.radial(self.points[nodes[0]]) @ normals[0])
                for number, (own, at) in enumerate(zip(heights, positions, strict=True)):
                    chosen = rows[self.block_of == number]
                    own[chosen] = sign * (cylinder.radius - np.linalg.norm(cylinder.radial(at[chosen]), axis=2))
        return heights


def unit(vectors: Array) -> Array:
    """Each scaled to the length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
