"""The element sizes of a mesh, and those wanted of a finer one."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.adapt.simplices import simplices_of
from mechrel.mesh.mesh import Mesh, boundary

_GROWTH = {2: 0.2, 3: 0.45}  # of the size with the distance from a refined place
_UNEVEN = 1.5
_STRETCHED = 4.0  # an element's longest edge over its shortest; gmsh makes none like that where it has room
_LONGEST_OUTER_EDGE = 1.05  # of a triangle on a face, over the size that gmsh is given
_INNER_EDGE = 1.3  # inside a solid, gmsh's edges are this much longer than the size that it is given


@dataclass(frozen=True)
class SizeField:
    """The length of edge wanted at each of `points`, which varies linearly over the `simplices`."""

    points: Array
    simplices: Array
    sizes: Array

    def at(self, points: Array) -> Array:
        """About the size at these points, from the nearest corners and middles of edges."""
        from scipy.spatial import KDTree

        pairs = np.vstack([self.simplices[:, pair] for pair in combinations(range(self.simplices.shape[1]), 2)])
        pairs = np.vstack([np.unique(np.sort(pairs), axis=0), np.tile(np.unique(self.simplices)[:, None], 2)])
        distances, nearest = KDTree(self.points[pairs].mean(axis=1)).query(points, k=3)
        weights = 1 / (distances + 1e-9 * self.sizes.min()) ** 2
        return np.average(self.sizes[pairs].mean(axis=1)[nearest], axis=1, weights=weights)


class Sizes:
    """The sizes of one mesh: those that it was `made_for`, or else those that it is seen to have.

    With `along_walls`, the short edges through a thin wall do not count, since they follow from no size.
    """

    def __init__(self, mesh: Mesh, made_for: SizeField | None = None, along_walls: bool = False) -> None:
        self.mesh, self.simplices = mesh, simplices_of(mesh)
        self.edges, _ = self.simplices.edges()
        self.lengths = np.linalg.norm(np.subtract(*mesh.points[self.edges.T]), axis=1)
        self.at_nodes = made_for.at(mesh.points) if made_for else self._measured()
        if along_walls and not made_for and mesh.dim == 3:
            self.at_nodes = np.maximum(self.at_nodes, self._of_outer_faces())

    @property
    def is_stretched(self) -> bool:
        """Whether most elements are far longer than thick, as in a thin wall or in layers."""
        _, edges_of_elements = self.simplices.edges()
        lengths = self.lengths[edges_of_elements]
        return bool(np.median(lengths.max(axis=1) / lengths.min(axis=1)) >= _STRETCHED)

    def _of_outer_faces(self) -> Array:
        """By the longest edges of the faces around each node; zero inside."""
        points = self.mesh.points
        logs = np.zeros(len(points))
        counts = np.zeros(len(points))
        for faces in boundary(self.mesh.cells):
            ends = points[faces.nodes[:, faces.kind.shape.edges]]
            longest = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2).max(axis=1)
            np.add.at(logs, faces.nodes, np.log(longest / _LONGEST_OUTER_EDGE)[:, None])
            np.add.at(counts, faces.nodes, 1)
        return np.where(counts > 0, np.exp(logs / counts.clip(1)), 0.0)

    def _measured(self) -> Array:
        """On the boundary, its own edges count. Those that lead inward may be far longer, as beside a small hole."""
        count = len(self.mesh.points)

        def typical_length(edges: Array) -> Array:
            logs = np.log(np.linalg.norm(np.subtract(*self.mesh.points[edges.T]), axis=1))
            return np.bincount(edges.ravel(), np.repeat(logs, 2), count) / np.bincount(edges.ravel(), None, count).clip(
                1
            )

        sizes = np.exp(typical_length(self.edges)) / (_INNER_EDGE if self.mesh.dim == 3 else 1.0)
        outer = np.vstack([c.nodes[:, c.kind.shape.edges].reshape(-1, 2) for c in boundary(self.mesh.cells)])
        sizes[outer] = np.exp(typical_length(outer))[outer]
        lengths = np.linalg.norm(np.subtract(*self.mesh.points[outer.T]), axis=1)
        np.minimum.at(sizes, outer, _UNEVEN * lengths[:, None])
        return sizes

    def _by_element(self, nodal: Array) -> Array:
        return np.concatenate([nodal[c.nodes[:, : c.kind.corner_count]].mean(axis=1) for c in self.mesh.cells])

    @property
    def by_element(self) -> Array:
        """The typical length of each element's edges."""
        return self._by_element(self.at_nodes)

    def field(self, shrink: Array) -> SizeField:
        """With each element's size times its `shrink`, and a gradual change from the refined places to the others."""
        factors = np.ones(len(self.mesh.points))
        np.minimum.at(factors, self.simplices.corners, shrink[self.simplices.elements, None])
        return self.field_within(np.where(factors < 1, factors * self.at_nodes, np.inf))

    def field_within(self, largest: Array) -> SizeField:
        """With no size above the `largest` at each node, and a gradual change from those places to the others."""
        wanted = largest.copy()
        (first, second), rise = self.edges.T, _GROWTH[self.mesh.dim] * self.lengths
        while True:
            before = wanted.copy()
            np.minimum.at(wanted, first, before[second] + rise)
            np.minimum.at(wanted, second, before[first] + rise)
            wanted[wanted >= self.at_nodes] = np.inf
            if np.array_equal(wanted, before):
                break
        return SizeField(self.mesh.points, self.simplices.corners, np.minimum(wanted, self.at_nodes))

    def shrink_of(self, field: SizeField) -> Array:
        """The factor on each element's size that one of its own fields asks for."""
        return self._by_element(field.sizes / self.at_nodes)

    def nodes_for(self, field: SizeField) -> int:
        """Roughly, of a quadratic mesh of triangles or tetrahedra with these sizes."""
        growth = self.shrink_of(field)[self.simplices.elements] ** -self.mesh.dim
        return int(growth.mean() * (len(self.edges) + len(np.unique(self.edges))))
