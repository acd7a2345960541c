"""The element sizes of a mesh, and those wanted of a finer one."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh, boundary
from mechrel.mesh.simplices import simplices_of

_GROWTH = {2: 0.3, 3: 0.45}  # of the size with the distance from a refined place
_INNER_EDGE = 1.2  # inside a solid, gmsh's edges are this much longer than the size that it is given


@dataclass(frozen=True)
class SizeField:
    """The length of edge wanted at each of `points`, which varies linearly over the `simplices`."""

    points: Array
    simplices: Array
    sizes: Array


class Sizes:
    """The sizes of one mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.simplices = mesh, simplices_of(mesh)
        self.edges, _ = self.simplices.edges()
        self.lengths = np.linalg.norm(np.subtract(*mesh.points[self.edges.T]), axis=1)
        asked = self.lengths.copy()
        if mesh.dim == 3:
            is_outer = np.zeros(len(mesh.points), dtype=bool)
            is_outer[np.concatenate([cells.nodes.ravel() for cells in boundary(mesh.cells)])] = True
            asked[~is_outer[self.edges].all(axis=1)] /= _INNER_EDGE
        ends, count = self.edges.ravel(), len(mesh.points)
        logs = np.bincount(ends, np.repeat(np.log(asked), 2), count) / np.bincount(ends, minlength=count).clip(1)
        self.at_nodes = np.exp(logs)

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
        wanted = np.where(factors < 1, factors * self.at_nodes, np.inf)
        (first, second), rise = self.edges.T, _GROWTH[self.mesh.dim] * self.lengths
        while True:
            before = wanted.copy()
            np.minimum.at(wanted, first, before[second] + rise)
            np.minimum.at(wanted, second, before[first] + rise)
            wanted[wanted >= self.at_nodes] = np.inf
            if np.array_equal(wanted, before):
                break
        return SizeField(self.mesh.points, self.simplices.corners, np.clip(wanted, self.at_nodes / 2, self.at_nodes))

    def shrink_of(self, field: SizeField) -> Array:
        """The factor on each element's size that one of its own fields asks for."""
        return self._by_element(field.sizes / self.at_nodes)

    def nodes_for(self, field: SizeField) -> int:
        """Roughly, of a quadratic mesh of triangles or tetrahedra with these sizes."""
        growth = self.shrink_of(field)[self.simplices.elements] ** -self.mesh.dim
        return int(growth.mean() * (len(self.edges) + len(np.unique(self.edges))))
