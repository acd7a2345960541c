"""An immutable mesh of mixed, possibly curved cells, with named regions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mechrel.arrays import Array, Tree
from mechrel.errors import InputError, suggestion
from mechrel.mesh.cells import KINDS, CellKind, cut_rule
from mechrel.mesh.departure import Departure
from mechrel.notices import Notice

RegionName = str | Sequence[str] | None
"""One region, the union of several, or the whole part."""

DIMENSION_NAMES = ("point", "curve", "surface", "volume")


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one kind. `elements` holds each one's element number: its own, or that of the element it bounds.

    Where a region ends within them, `inside` says which points of `cut_rule`, and then which nodes, belong to it.
    """

    kind: CellKind
    nodes: Array
    elements: Array = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    inside: Array | None = None

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Array | slice) -> "Cells":
        """Some of them."""
        elements = self.elements[rows] if len(self.elements) else self.elements
        return Cells(self.kind, self.nodes[rows], elements, None if self.inside is None else self.inside[rows])

    @property
    def shares(self) -> Array:
        """How much of each belongs to its region."""
        if self.inside is None:
            return np.ones(len(self))
        weights = cut_rule(self.kind).weights
        return self.inside[:, : len(weights)] @ weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Region:
    """Elements, faces (with outward normals), curves or points."""

    cells: tuple[Cells, ...]
    is_interior: bool = False  # faces with an element on both sides, so with no outward normal

    @property
    def dim(self) -> int:
        return self.cells[0].kind.dim

    @cached_property
    def touched_nodes(self) -> Array:
        """All those of its cells."""
        return np.unique(np.concatenate([cells.nodes.ravel() for cells in self.cells]))

    @cached_property
    def nodes(self) -> Array:
        """Those that lie in it; if it is too small to hold any, those around it."""
        own = [c.nodes.ravel() if c.inside is None else c.nodes[c.inside[:, -c.nodes.shape[1] :]] for c in self.cells]
        return nodes if len(nodes := np.unique(np.concatenate(own))) else self.touched_nodes

    @property
    def elements(self) -> Array:
        return np.concatenate([cells.elements for cells in self.cells])


FaceKind = Literal["plane", "cylinder", "cone", "sphere", "torus", "freeform", "line", "arc"]


@dataclass(frozen=True)
class FaceShape:
    """Of one face of a geometry, or one edge of a section. The `radius` of a torus is that of its tube."""

    kind: FaceKind
    radius: float | None
    is_fillet: bool = False


@dataclass(frozen=True, eq=False)
class Mesh:
    """`shapes`, `notes` and `departure` are known only while it is fresh from its geometry, and are not stored."""

    points: Array
    cells: tuple[Cells, ...]
    regions: dict[str, Region]
    shapes: tuple[tuple[Region, FaceShape], ...] = ()
    notes: tuple[Notice, ...] = ()
    departure: Departure | None = None

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @property
    def element_count(self) -> int:
        return sum(len(cells) for cells in self.cells)

    @property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def moved(self, points: Array) -> "Mesh":
        return replace(self, points=points)

    def has_cells_of(self, other: "Mesh") -> bool:
        pairs = zip(self.cells, other.cells, strict=False)
        return len(self.cells) == len(other.cells) and all(np.array_equal(a.nodes, b.nodes) for a, b in pairs)

    def region(self, name: RegionName) -> Region:
        if name is None:
            return Region(self.cells)
        if isinstance(name, str):
            alike = (
                [name] if name in self.regions else [key for key in self.regions if key.casefold() == name.casefold()]
            )
            if len(alike) != 1:
                raise InputError(f"the mesh has no region '{name}'. {suggestion(name, self.regions, 'regions')}")
            return self.regions[alike[0]]
        parts = [self.region(part) for part in name]
        if len({part.dim for part in parts}) != 1:
            raise InputError(f"the regions {', '.join(name)} differ in dimension. Give each an entry of its own.")
        joined = merged([cells for part in parts for cells in part.cells])
        return Region(joined, any(part.is_interior for part in parts))

    def to_tree(self) -> Tree:
        def rows(blocks: tuple[Cells, ...]) -> list[Any]:
            return [[cells.kind.name, cells.nodes, cells.elements, cells.inside] for cells in blocks]

        regions = [[name, rows(region.cells), region.is_interior] for name, region in self.regions.items()]
        return {"points": self.points, "cells": rows(self.cells), "regions": regions}

    @classmethod
    def from_tree(cls, tree: Tree) -> "Mesh":
        def blocks(rows: list[Any]) -> tuple[Cells, ...]:
            return tuple(Cells(KINDS[kind], *arrays) for kind, *arrays in rows)

        regions = {name: Region(blocks(rows), interior) for name, rows, interior in tree["regions"]}
        return cls(tree["points"], blocks(tree["cells"]), regions)


def unnamed_region(dim: int, tag: int) -> str:
    """The name, such as `surface_3`, of an entity that its file leaves without one."""
    return f"{DIMENSION_NAMES[dim]}_{tag}"


def node_keys(nodes: Array) -> Array:
    """A well-mixed 64-bit key for each node number (SplitMix64); sums of them identify sets of nodes."""
    key = (nodes.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


def cell_keys(cells: Cells) -> Array:
    """Equal for cells with the same corners, in any order."""
    return node_keys(cells.nodes[:, : cells.kind.corner_count]).sum(axis=1)


def merged(blocks: Sequence[Cells]) -> tuple[Cells, ...]:
    """One block a kind, and one for those that are cut. A cell that was listed twice counts once."""
    result = []
    for kind in dict.fromkeys(cells.kind for cells in blocks if len(cells)):
        alike = sorted((cells for cells in blocks if cells.kind == kind), key=lambda cells: cells.inside is not None)
        joined = Cells(kind, np.vstack([c.nodes for c in alike]), np.concatenate([c.elements for c in alike]))
        _, first, twins = np.unique(cell_keys(joined), return_index=True, return_inverse=True)
        whole = sum(len(cells) for cells in alike if cells.inside is None)
        result.append(joined.take(np.sort(first[first < whole])))
        if whole < len(joined):
            masks = np.vstack([cells.inside for cells in alike if cells.inside is not None])
            inside = np.zeros((len(joined) - whole, masks.shape[1]), dtype=bool)
            is_cut = first[twins[whole:]] >= whole
            np.logical_or.at(inside, first[twins[whole:]][is_cut] - whole, masks[is_cut])
            rows = np.sort(first[first >= whole])
            result.append(replace(joined.take(rows), inside=inside[rows - whole]))
    return tuple(cells for cells in result if len(cells))


def faces_of(blocks: Sequence[Cells]) -> Iterator[Cells]:
    """Every face of these cells, the inner ones too, each with the element that it belongs to."""
    for cells in blocks:
        for kind, local in cells.kind.faces.items():
            yield Cells(kind, cells.nodes[:, local].reshape(-1, local.shape[1]), np.repeat(cells.elements, len(local)))


def boundary(blocks: Sequence[Cells]) -> tuple[Cells, ...]:
    """The faces that belong to one element only."""
    faces = list(faces_of(blocks))
    keys = [cell_keys(cells) for cells in faces]
    unique, counts = np.unique(np.concatenate(keys), return_counts=True)
    return merged([cells.take(np.isin(key, unique[counts == 1])) for cells, key in zip(faces, keys, strict=True)])


def bodies(mesh: Mesh) -> tuple[int, Array]:
    """Groups of elements that are joined by faces."""
    faces = list(faces_of(mesh.cells))
    keys = np.concatenate([cell_keys(cells) for cells in faces])
    order = np.argsort(keys)
    owners = np.concatenate([cells.elements for cells in faces])[order]
    twins = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    links = sp.coo_array((np.ones(len(twins)), (owners[twins], owners[twins + 1])), shape=(mesh.element_count,) * 2)
    return connected_components(links, directed=False)


def split_between(mesh: Mesh, labels: Array) -> tuple[Mesh, Array]:
    """Give each label's elements nodes of their own, so that a field may jump between them.

    Also returns the node of `mesh` that each new node copies.
    """
    count = int(labels.max()) + 1
    if count == 1:
        return mesh, np.arange(len(mesh.points))

    def pairs(cells: Cells) -> Array:
        label = labels[cells.elements][:, None] if len(cells.elements) else 0
        return cells.nodes.astype(np.int64) * count + label

    known = np.unique(np.concatenate([pairs(cells).ravel() for cells in mesh.cells]))

    def renumbered(blocks: tuple[Cells, ...]) -> tuple[Cells, ...]:
        return tuple(replace(cells, nodes=np.searchsorted(known, pairs(cells)).astype(np.int32)) for cells in blocks)

    regions = {name: Region(renumbered(region.cells), region.is_interior) for name, region in mesh.regions.items()}
    return Mesh(mesh.points[known // count], renumbered(mesh.cells), regions), known // count
