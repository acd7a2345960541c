"""Turns the raw cells of a file or a mesher into a checked Mesh."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.geometry import centres, determinants, mesh_quality, tangents
from mechrel.mesh.mesh import DIMENSION_NAMES, Cells, Mesh, Region, cell_keys, faces_of, merged


class InvertedError(InputError):
    """Some elements are flat or inside out."""


def build_mesh(points: Array, blocks: Sequence[Cells], named: Mapping[str, Sequence[Cells]]) -> tuple[Mesh, Array]:
    """The mesh of the blocks of highest dimension, and the row of `points` that each of its nodes came from.

    A block that is numbered clockwise as a whole is turned. Nodes are renumbered so that neighbours lie
    close in memory.
    """
    dim = max((cells.kind.dim for cells in blocks if len(cells)), default=0)
    if dim < 2:
        raise InputError("there are no surface or volume elements. In gmsh, put the body in a Physical group too.")
    solid = [cells for cells in blocks if cells.kind.dim == dim and len(cells)]
    if len({cells.kind.order for cells in solid}) > 1:
        raise InputError("linear and quadratic elements are mixed. Mesh the whole part with one order.")
    origin = _banded_order(solid, len(points))
    points = _in_dimension(points, origin, dim)
    number = np.full(len(points), -1, dtype=np.int32)
    number[origin] = np.arange(len(origin))

    elements, start = [], 0
    for cells in merged([_turned_outward(points, cells) for cells in solid]):
        nodes = number[cells.nodes]
        nodes = nodes[np.argsort(nodes.min(axis=1), kind="stable")]
        elements.append(Cells(cells.kind, nodes, np.arange(start, start + len(nodes))))
        start += len(nodes)
    mesh = Mesh(np.ascontiguousarray(points[origin], dtype=float), tuple(elements), {})
    refuse_inverted(mesh)

    keyed = {dim: _with_keys(elements), dim - 1: _with_keys(list(faces_of(elements)))}
    for cells in blocks:
        if dim == 3 and cells.kind.dim == 2 and (number[cells.nodes] < 0).any():
            raise InputError(
                f"it mixes solids with {cells.kind.name} shells, which are not supported. Remove the shells."
            )
    for name, members in named.items():
        renumbered = merged([Cells(cells.kind, number[cells.nodes]) for cells in members])
        highest = max((cells.kind.dim for cells in renumbered), default=0)
        for own in sorted({cells.kind.dim for cells in renumbered}, reverse=True):
            key = name if own == highest else f"{name}_{DIMENSION_NAMES[own]}s"
            alike = tuple(cells for cells in renumbered if cells.kind.dim == own)
            # A reference point or a construction line is no part of the body, and no loss.
            if own >= dim - 1 or any((cells.nodes >= 0).any() for cells in alike):
                mesh.regions[key] = _region(key, alike, keyed)
    return mesh, origin


def refuse_inverted(mesh: Mesh) -> None:
    """Refuses a mesh with an element that is flat or inside out, and says where."""
    bad = np.flatnonzero(~(mesh_quality(mesh) > 1e-12))
    if len(bad):
        raise InvertedError(
            f"{len(bad)} of {mesh.element_count} elements are inverted or flat; the first is at "
            f"{show_point(centres(mesh)[bad[0]])}. Check their node order, or mesh more finely there."
        )


def incidence(blocks: Sequence[Cells], node_count: int) -> sp.csr_array:
    """Which nodes (columns) belong to which cell (rows)."""
    lengths = np.concatenate([np.full(len(cells), cells.nodes.shape[1]) for cells in blocks])
    nodes = np.concatenate([cells.nodes.ravel() for cells in blocks]).astype(np.int32)
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return sp.csr_array((np.ones(len(nodes), dtype=bool), nodes, starts), shape=(len(lengths), node_count))


def _banded_order(blocks: Sequence[Cells], node_count: int) -> Array:
    membership = incidence(blocks, node_count)
    graph = membership.T.tocsr() @ membership
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order[np.diff(graph.indptr)[order] > 0]


def _in_dimension(points: Array, used: Array, dim: int) -> Array:
    if not np.isfinite(points[used]).all():
        raise InputError("a node's coordinates are not finite. Export the mesh again.")
    extent = np.ptp(points[used], axis=0)
    if dim == 2 and len(extent) == 3 and extent[2] > 1e-9 * extent.max():
        raise InputError(
            "there are only surface elements, and they do not lie in the x-y plane. Draw a section in that plane, "
            "or, for a solid in gmsh, put its volume in a Physical Volume."
        )
    return points[:, :dim]


def _turned_outward(points: Array, cells: Cells) -> Cells:
    kind = cells.kind
    centre = kind.gradients(kind.nodes.mean(axis=0, keepdims=True))
    clockwise = np.mean(determinants(tangents(points, cells, centre)) < 0) > 0.5
    return Cells(kind, cells.nodes[:, kind.mirrored] if clockwise else cells.nodes)


def _with_keys(blocks: Sequence[Cells]) -> list[tuple[Cells, Array]]:
    return [(cells, cell_keys(cells)) for cells in blocks]


def _region(name: str, members: tuple[Cells, ...], keyed: Mapping[int, list[tuple[Cells, Array]]]) -> Region:
    detached = InputError(f"the region '{name}' is not part of the meshed body. In gmsh, embed it or fragment with it.")
    if any((cells.nodes < 0).any() for cells in members):
        raise detached
    if (dim := members[0].kind.dim) not in keyed:
        return Region(members)
    wanted = np.concatenate([cell_keys(cells) for cells in members])
    found = [cells.take(_are_among(keys, wanted)) for cells, keys in keyed[dim]]
    distinct = merged(found)
    if sum(map(len, distinct)) < len(wanted):
        raise detached
    return Region(distinct, is_interior=sum(map(len, found)) > len(wanted))


def _are_among(keys: Array, wanted: Array) -> Array:
    """As np.isin, which would sort all the keys for each region."""
    wanted = np.sort(wanted)
    return wanted[np.searchsorted(wanted, keys).clip(0, len(wanted) - 1)] == keys
