"""The finite-element space of a mesh: what depends on its connectivity, and what on its shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array, Number
from mechrel.linear.blocks import Pattern
from mechrel.mesh.build import incidence
from mechrel.mesh.cells import CellKind, stiffness_rule
from mechrel.mesh.geometry import Idealisation, Patch, patch
from mechrel.mesh.mesh import Cells, Mesh, RegionName
from mechrel.thermoelastic import kernels


class Connectivity:
    """Shared by every morph of one mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        membership = incidence(mesh.cells, len(mesh.points))
        self.pattern = Pattern.of(membership.T.tocsr() @ membership)
        self._slots: dict[Cells, Array] = {}
        self._regions: dict[object, tuple[Cells, ...]] = {}

    def cells(self, region: RegionName) -> tuple[Cells, ...]:
        key = region if region is None or isinstance(region, str) else tuple(region)
        if key not in self._regions:
            self._regions[key] = self.mesh.region(region).cells
        return self._regions[key]

    def slots(self, cells: Cells) -> Array:
        if cells not in self._slots:
            self._slots[cells] = self.pattern.slots(cells.nodes)
        return self._slots[cells]

    @cached_property
    def corners(self) -> Array:
        return np.unique(np.concatenate([c.nodes[:, : c.kind.corner_count].ravel() for c in self.mesh.cells]))

    @cached_property
    def from_corners(self) -> Any:
        """Linear interpolation from the corner nodes to all nodes; None on a linear mesh."""
        if len(self.corners) == len(self.mesh.points):
            return None
        done = np.zeros(len(self.mesh.points), dtype=bool)
        triples = []
        for cells in self.mesh.cells:
            nodes, first = np.unique(cells.nodes, return_index=True)
            nodes, first = nodes[~done[nodes]], first[~done[nodes]]
            done[nodes] = True
            element, local = np.divmod(first, cells.nodes.shape[1])
            weights = cells.kind.linear.values(cells.kind.nodes)[local]
            row, corner = np.nonzero(weights > 1e-12)
            parents = np.searchsorted(self.corners, cells.nodes[element[row], corner])
            triples.append((weights[row, corner], nodes[row], parents))
        weights, rows, columns = map(np.concatenate, zip(*triples, strict=True))
        return sp.csr_matrix((weights, (rows, columns)))


@dataclass(frozen=True)
class Elements:
    """One block of elements at the points of its stiffness rule."""

    cells: Cells
    values: Array  # (point, node)
    gradients: Array  # (element, point, node, direction)
    weights: Array
    hoop: Array  # shape functions over the radius; empty unless axisymmetric

    def interpolate(self, nodal: Array) -> Array:
        return nodal[self.cells.nodes] @ self.values.T


class Space:
    def __init__(self, connectivity: Connectivity, mesh: Mesh, idealisation: Idealisation) -> None:
        self.connectivity, self.mesh, self.idealisation = connectivity, mesh, idealisation
        self.node_count = len(mesh.points)
        self.axes = (0,) * mesh.dim
        self._patches: dict[Cells, Patch] = {}
        idealisation.check(mesh)

    @cached_property
    def elements(self) -> list[Elements]:
        return [self._elements(cells) for cells in self.mesh.cells]

    def _elements(self, cells: Cells) -> Elements:
        values, reference = _tabulated(cells.kind)
        gradients, determinants = kernels.map_gradients(self.mesh.points, cells.nodes, reference, self.axes)
        weights, hoop = determinants * stiffness_rule(cells.kind).weights, np.empty((0, 0, 0))
        if self.mesh.dim == 2:
            positions = values @ self.mesh.points[cells.nodes]
            weights *= self.idealisation.depth(positions)
            if self.idealisation.analysis == "axisymmetric":
                hoop = values / positions[..., :1]
        return Elements(cells, values, gradients, weights, hoop)

    def patches(self, region: RegionName) -> list[Patch]:
        for cells in self.connectivity.cells(region):
            if cells not in self._patches:
                self._patches[cells] = patch(self.mesh.points, cells, self.idealisation)
        return [self._patches[cells] for cells in self.connectivity.cells(region)]

    def mass(self, patches: Sequence[Patch], densities: Sequence[Number]) -> Array:
        """Entries of the integral of density u v."""
        entries = np.zeros(len(self.connectivity.pattern.columns))
        for part, density in zip(patches, densities, strict=True):
            products = (part.values[:, :, None] * part.values[:, None, :]).reshape(len(part.values), -1)
            local = (part.weights * density) @ products
            entries += np.bincount(self.connectivity.slots(part.cells).ravel(), local.ravel(), len(entries))
        return entries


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
