"""The finite-element space of a mesh: what depends on its connectivity, and what on its shape."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array, Number
from mechrel.linear.blocks import Pattern
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import Idealisation, Patch, patch
from mechrel.mesh.mesh import Cells, Mesh, RegionName
from mechrel.thermoelastic.fem.elements import Elements
from mechrel.thermoelastic.fem.interfaces import Interfaces

_Kept = TypeVar("_Kept")


class Connectivity:
    """Shared by every morph of one mesh, unless it has `interfaces`: those join other nodes as the faces move."""

    def __init__(self, mesh: Mesh, interfaces: Interfaces | None = None) -> None:
        self.mesh, self.interfaces = mesh, interfaces
        membership = incidence(mesh.cells, len(mesh.points))
        if interfaces:
            membership = sp.vstack([membership, interfaces.links], format="csr")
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


class Space:
    def __init__(self, connectivity: Connectivity, mesh: Mesh, idealisation: Idealisation) -> None:
        self.connectivity, self.mesh, self.idealisation = connectivity, mesh, idealisation
        self.node_count = len(mesh.points)
        self.axes = (0,) * mesh.dim
        self._patches: dict[Cells, Patch] = {}
        self._kept: dict[Hashable, Any] = {}
        idealisation.check(mesh)

    @cached_property
    def elements(self) -> list[Elements]:
        return [Elements.of(self.mesh, cells, self.idealisation) for cells in self.mesh.cells]

    def kept(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        """Something that depends on the shape alone, and so serves every problem on it. It must not be changed."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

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
