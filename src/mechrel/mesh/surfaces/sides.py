"""The two sides of a contact as outer faces, with the mesh cut open where they shared their nodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.mesh import Cells, Mesh, Region, RegionName, bodies, boundary, cell_keys, faces_of, merged
from mechrel.mesh.surfaces.skin import Skin

Between = tuple[RegionName, RegionName]
Sides = tuple[tuple[Cells, ...], tuple[Cells, ...]]


def keys_of(blocks: Sequence[Cells]) -> Array:
    """The `cell_keys` of all blocks in turn."""
    return np.concatenate([np.empty(0, dtype=np.uint64), *map(cell_keys, blocks)])


def chosen(blocks: Sequence[Cells], is_kept: Array) -> tuple[Cells, ...]:
    """The cells for which a mask over all blocks in turn holds."""
    masks = np.split(is_kept, np.cumsum([len(cells) for cells in blocks]))
    return tuple(cells.take(mask) for cells, mask in zip(blocks, masks, strict=False) if mask.any())


def _faces_named(mesh: Mesh, name: RegionName) -> tuple[Cells, ...]:
    """Those of a region of faces, or those around a region of elements. A cell counts if most of it belongs."""
    region = mesh.region(name)
    if region.dim < mesh.dim - 1:
        raise InputError(f"'{name}' is no region of faces or of elements. Name the faces that touch, or the bodies.")
    whole = [replace(cells.take(cells.shares >= 0.5), inside=None) for cells in region.cells]
    return boundary(whole) if region.dim == mesh.dim and any(map(len, whole)) else merged(whole)


def cut_open(mesh: Mesh, contacts: Sequence[Between]) -> tuple[Mesh, Array]:
    """Each side gets nodes of its own on the inner faces that both regions of a contact hold.

    The elements keep their numbers. Also returns the node of `mesh` that each new node copies.
    """
    named = [np.intersect1d(keys_of(_faces_named(mesh, a)), keys_of(_faces_named(mesh, b))) for a, b in contacts]
    cut = np.setdiff1d(np.concatenate(named), keys_of(boundary(mesh.cells))) if named else np.empty(0)
    if not len(cut):
        return mesh, np.arange(len(mesh.points))
    faces, count = list(faces_of(mesh.cells)), len(mesh.points)
    is_on_cut = np.zeros(count, dtype=bool)
    for cells in faces:
        is_on_cut[cells.nodes[np.isin(cell_keys(cells), cut)]] = True

    def uses(cells: Cells) -> Array:
        """A number for each node on the cut as one element uses it."""
        return (cells.elements[:, None].astype(np.int64) * count + cells.nodes)[is_on_cut[cells.nodes]]

    # Two elements go on sharing a node if they are joined around it by faces that are not cut.
    known, users, through = np.unique(np.concatenate([uses(cells) for cells in mesh.cells])), [], []
    for cells in (each.take(~np.isin(cell_keys(each), cut)) for each in faces):
        users.append(np.searchsorted(known, uses(cells)))
        through.append((cell_keys(cells)[:, None] + cells.nodes.astype(np.uint64))[is_on_cut[cells.nodes]])
    columns = np.unique(np.concatenate(through), return_inverse=True)[1]
    links = sp.csr_array(
        (np.ones(len(columns)), (np.concatenate(users), columns)), shape=(len(known), len(columns) + 1)
    )
    groups = connected_components(links @ links.T, directed=False)[1]
    copied = known[np.unique(groups, return_index=True)[1]] % count
    is_extra = np.ones(len(copied), dtype=bool)
    is_extra[np.unique(copied, return_index=True)[1]] = False
    numbers = np.where(is_extra, count + np.cumsum(is_extra) - 1, copied)
    origin = np.concatenate([np.arange(count), copied[is_extra]])

    def renumbered(cells: Cells) -> Cells:
        if not len(cells.elements):  # points take in every copy; a curve stays with one side
            return cells if cells.kind.dim else Cells(cells.kind, np.flatnonzero(np.isin(origin, cells.nodes))[:, None])
        nodes = cells.nodes.copy()
        nodes[is_on_cut[nodes]] = numbers[groups[np.searchsorted(known, uses(cells))]]
        return replace(cells, nodes=nodes)

    def opened(region: Region) -> Region:
        own = keys_of(region.cells)
        twins: tuple[Cells, ...] = ()
        if region.is_interior:
            twins = chosen(faces, np.isin(keys_of(faces), np.intersect1d(own, cut)))
        blocks = tuple(map(renumbered, (*region.cells, *twins)))
        return Region(merged(blocks) if twins else blocks, region.is_interior and not np.isin(own, cut).all())

    regions = {name: opened(region) for name, region in mesh.regions.items()}
    return Mesh(mesh.points[origin], tuple(map(renumbered, mesh.cells)), regions), origin


def sides_of(mesh: Mesh, between: Between) -> Sides:
    """The outer faces of each region of a mesh that has been cut open. Faces that both name are shared out."""
    outer = keys_of(boundary(mesh.cells))
    first, second = (chosen(own := _faces_named(mesh, name), np.isin(keys_of(own), outer)) for name in between)
    for name, faces in zip(between, (first, second), strict=True):
        if not faces:
            raise InputError(f"'{name}' has no outer face. If two solids share it, name it twice, or name the solids.")
    in_both = np.isin(keys_of(first), keys_of(second))
    if in_both.any():
        body, shared = bodies(mesh)[1], Skin(mesh.points, chosen(first, in_both))
        labels = body[shared.elements]
        only_first, only_second = chosen(first, ~in_both), chosen(second, ~np.isin(keys_of(second), keys_of(first)))
        if not np.ptp(labels):  # the faces of a crack or a slit
            is_first = shared.face_normals @ shared.face_normals[0] > 0
        elif only_second:
            is_first = labels != body[only_second[0].elements[0]]
        else:
            is_first = labels == (body[only_first[0].elements[0]] if only_first else labels.min())
        keys = keys_of(shared.blocks)
        first = chosen(first, ~np.isin(keys_of(first), keys[~is_first]))
        second = chosen(second, ~np.isin(keys_of(second), keys[is_first]))
    if not (first and second):
        raise InputError("both regions are the same face of one body. Name a face of each body, or the two bodies.")
    return first, second
