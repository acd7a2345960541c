"""Elements at the points of their stiffness rule, and the way from those points to their nodes."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.threads import over_range
from mechrel.mesh.cells import CellKind, stiffness_rule
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Cells, Mesh
from mechrel.thermoelastic.fem import kernels


@dataclass(frozen=True)
class Elements:
    """One block of elements at the points of its stiffness rule."""

    cells: Cells
    values: Array  # (point, node)
    gradients: Array  # (element, point, node, direction)
    weights: Array
    hoop: Array  # shape functions over the radius; empty unless axisymmetric

    @classmethod
    def of(cls, mesh: Mesh, cells: Cells, idealisation: Idealisation) -> "Elements":
        """For one of the mesh's blocks."""
        values, reference = _tabulated(cells.kind)
        gradients, determinants = np.empty((len(cells), *reference.shape)), np.empty((len(cells), len(reference)))
        arguments = mesh.points, cells.nodes, reference, (0,) * mesh.dim, gradients, determinants
        over_range(kernels.map_gradients, len(cells), 6 * gradients.size, *arguments)
        weights, hoop = determinants * stiffness_rule(cells.kind).weights, np.empty((0, 0, 0))
        if mesh.dim == 2:
            positions = values @ mesh.points[cells.nodes]
            weights *= idealisation.depth(positions)
            if idealisation.analysis == "axisymmetric":
                hoop = values / positions[..., :1]
        return cls(cells, values, gradients, weights, hoop)

    def interpolate(self, nodal: Array) -> Array:
        """A nodal field at the points."""
        return nodal[self.cells.nodes] @ self.values.T


@cache
def _tabulated(kind: CellKind) -> tuple[Array, Array]:
    points = stiffness_rule(kind).points
    return kind.values(points), np.ascontiguousarray(kind.gradients(points))


@cache
def extrapolation(kind: CellKind) -> Array:
    """From values at the stiffness rule's points to the nodes, through the linear field that fits them best."""
    rule = stiffness_rule(kind)
    if kind.is_simplex and kind.order == 1:
        return np.tile(rule.weights / rule.weights.sum(), (len(kind.nodes), 1))
    root = np.sqrt(rule.weights)
    return kind.linear.values(kind.nodes) @ np.linalg.pinv(root[:, None] * kind.linear.values(rule.points)) * root
