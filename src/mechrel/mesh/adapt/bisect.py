"""Local refinement of a mesh that has no geometry behind it, by halving the longest edges (Rivara's method)."""

from collections.abc import Collection
from itertools import combinations

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.adapt.simplices import Simplices, simplices_of
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cells import KINDS, CellKind
from mechrel.mesh.mesh import Cells, Mesh, Region, cell_keys, node_keys
from mechrel.mesh.surfaces.rounding import onto_round_faces

_QUADRATIC = {1: KINDS["line3"], 2: KINDS["triangle6"], 3: KINDS["tetra10"]}
_ZERO = 1e-9
_EVERY_EDGE, _LONGEST_EDGE = 0.68, 0.85  # the factors on its size below which an element has those halved


def bisected(mesh: Mesh, shrink: Array, lone_points: Collection[str] = ()) -> tuple[Mesh, sp.csr_array]:
    """Quadratic triangles or tetrahedra of about each element's size times its `shrink`, with the same regions.

    Also returns the matrix that carries nodal values from the old mesh to the new. A region of nodes takes in the new
    nodes between its own, unless it is one of `lone_points`.
    """
    simplices, corner_count = _cut(simplices_of(mesh), mesh.points, shrink)
    return _Refined(mesh, simplices, corner_count).mesh(lone_points)


def _cut(simplices: Simplices, points: Array, shrink: Array) -> tuple[Simplices, int]:
    """Halve the edges that `shrink` asks for, and the longest edge of each simplex that has any halved.

    Gives the pieces, and how many nodes their corners are numbered among.
    """
    edges, own = simplices.edges()
    rank = np.linalg.norm(np.subtract(*points[edges.T]), axis=1).argsort(kind="stable").argsort()
    longest = np.take_along_axis(own, rank[own].argmax(axis=1)[:, None], axis=1)[:, 0]
    is_cut = np.zeros(len(edges), dtype=bool)
    is_cut[own[shrink[simplices.elements] < _EVERY_EDGE]] = True
    is_cut[longest[shrink[simplices.elements] < _LONGEST_EDGE]] = True
    while not is_cut[due := longest[is_cut[own].any(axis=1)]].all():
        is_cut[due] = True
    middle = np.where(is_cut, len(points) + np.cumsum(is_cut) - 1, -1)

    # Every simplex takes its edges in the one order of `rank`, so the two sides of a face are cut alike.
    pairs, done, waiting = simplices.local_edges, [], np.where(is_cut[own], own, -1)
    while len(waiting):
        is_whole = waiting.max(axis=1) < 0
        done.append(simplices.take(is_whole))
        simplices, waiting = simplices.take(~is_whole), waiting[~is_whole]
        rows, first = np.arange(len(waiting)), np.where(waiting < 0, -1, rank[waiting]).argmax(axis=1)
        halves, still_waiting = [], []
        for moved in pairs[first].T:
            corners, reference = simplices.corners.copy(), simplices.reference.copy()
            corners[rows, moved] = middle[waiting[rows, first]]
            reference[rows, moved] = simplices.reference[rows[:, None], pairs[first]].mean(axis=1)
            halves.append(Simplices(corners, reference, simplices.elements))
            still_waiting.append(np.where((pairs[None] == moved[:, None, None]).any(axis=2), -1, waiting))
        simplices, waiting = Simplices.joined(halves), np.vstack(still_waiting)
    return Simplices.joined(done), len(points) + int(is_cut.sum())


class _Refined:
    """The quadratic mesh of some simplices, shaped by the elements that they lie in."""

    def __init__(self, old: Mesh, simplices: Simplices, corner_count: int) -> None:
        self.old, self.simplices, self.kind = old, simplices, _QUADRATIC[old.dim]
        edges, own = simplices.edges()
        order = [simplices.local_edges.tolist().index(sorted(pair)) for pair in self.kind.midpoints]
        self.nodes = np.hstack([simplices.corners, corner_count + own[:, order]])
        self.node_count = corner_count + len(edges)
        self.reference = self.kind.linear.values(self.kind.nodes) @ simplices.reference

    def mesh(self, lone_points: Collection[str]) -> tuple[Mesh, sp.csr_array]:
        blend = self._blend()
        points, named = blend @ self.old.points, {}
        for name, region in self.old.regions.items():
            if region.dim == self.old.dim:
                named[name] = [Cells(self.kind, self.nodes[np.isin(self.simplices.elements, region.elements)])]
            elif region.dim:
                named[name] = [self._within(region)]
            else:
                is_outside = np.ones(len(self.old.points))
                is_outside[region.nodes] = 0.0
                sources = np.diff(blend.indptr)
                is_inside = (abs(blend) @ is_outside == 0) & (sources == 1 if name in lone_points else sources > 0)
                named[name] = [Cells(KINDS["vertex"], np.flatnonzero(is_inside)[:, None])]
        points = onto_round_faces(self.old, blend, points)
        mesh, origin = build_mesh(points, [Cells(self.kind, self.nodes)], named)
        return mesh, blend[origin]

    def _blocks(self, elements: Array) -> list[tuple[CellKind, Array, Array]]:
        """For each kind of old cell: which of `elements` are of that kind, and the nodes of those."""
        blocks = []
        for cells in self.old.cells:
            rows = np.flatnonzero((elements >= cells.elements[0]) & (elements <= cells.elements[-1]))
            blocks.append((cells.kind, rows, cells.nodes[elements[rows] - cells.elements[0]]))
        return blocks

    def _blend(self) -> sp.csr_array:
        """The old shape functions (columns) at the new nodes (rows)."""
        numbers, first = np.unique(self.nodes, return_index=True)
        simplex, local = np.divmod(first, self.nodes.shape[1])
        triples = []
        for kind, rows, nodes in self._blocks(self.simplices.elements[simplex]):
            weights = kind.values(self.reference[simplex[rows], local[rows]])
            row, column = np.nonzero(np.abs(weights) > _ZERO)
            triples.append((weights[row, column], numbers[rows[row]], nodes[row, column]))
        weights, rows, columns = map(np.concatenate, zip(*triples, strict=True))
        return sp.csr_array((weights, (rows, columns)), shape=(self.node_count, len(self.old.points)))

    def _within(self, region: Region) -> Cells:
        """The new faces or edges that lie in a region's, each known by the old corners around its middle."""
        kind, wanted = _QUADRATIC[region.dim], np.concatenate([cell_keys(cells) for cells in region.cells])
        is_near = np.zeros(len(self.old.points), dtype=bool)
        is_near[region.touched_nodes] = True
        found = []
        for old_kind, rows, nodes in self._blocks(self.simplices.elements):
            corners = nodes[:, : old_kind.corner_count]
            near = is_near[corners].sum(axis=1) > region.dim
            for group in combinations(range(self.kind.corner_count), region.dim + 1):
                middles = self.simplices.reference[rows[near]][:, group].mean(axis=1)
                keys = (node_keys(corners[near]) * (old_kind.linear.values(middles) > _ZERO)).sum(axis=1)
                local = self.kind.nodes_at(kind.linear.values(kind.nodes) @ self.kind.nodes[list(group)])
                found.append(self.nodes[rows[near][np.isin(keys, wanted)]][:, local])
        return Cells(kind, np.vstack(found))
