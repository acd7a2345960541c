"""What the viewer in a page shows: the part's outer faces as triangles, with fields and marks on them."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.mesh.cells import CellKind
from mechrel.mesh.mesh import Cells, Mesh, boundary, cell_keys
from mechrel.report.drawing.raster import view_toward

_MOST_POINTS = 60_000  # which keeps a page under 15 MB
_MOST_FIELDS = 10
_MOST_MARKED = 120
_DEFORMATION = 0.06  # of the part's size


@dataclass(frozen=True)
class SceneField:
    """Values at the nodes."""

    title: str
    values: Array
    is_logarithm: bool = False
    is_reversed: bool = False  # low values are the bad ones


@dataclass(frozen=True)
class Mark:
    """Points to draw. Each of a load has a line from one of its `tails`."""

    name: str
    kind: Literal["place", "load", "support", "region"]
    points: Array
    tails: Array | None = None


@cache
def simplices_of(kind: CellKind) -> Array:
    """Triangles or tetrahedra between a cell's own nodes, which fill it."""
    from scipy.spatial import Delaunay

    simplices = Delaunay(kind.nodes).simplices if len(kind.nodes) > kind.dim + 1 else np.arange(kind.dim + 1)[None]
    sizes = np.linalg.det(kind.nodes[simplices[:, 1:]] - kind.nodes[simplices[:, :1]])
    simplices[sizes < 0] = simplices[sizes < 0][:, [1, 0, *range(2, kind.dim + 1)]]
    return simplices[np.abs(sizes) > 1e-9]


def spread_out(points: Array) -> Array:
    """The numbers of a few of the points, about evenly apart."""
    return _merged(points, np.zeros(len(points)), _MOST_MARKED)[0]


def scene_of(
    mesh: Mesh, fields: Sequence[SceneField], marks: Sequence[Mark], movement: Array | None, unit: str
) -> Tree:
    """For viewer.js. Where the surface is simplified, the nodes at which the first field is highest are kept."""
    faces = mesh.cells if mesh.cells[0].kind.dim == 2 else boundary(mesh.cells)
    names, labels = _face_names(mesh, faces)
    pieces = [simplices_of(cells.kind) for cells in faces]
    triangles = np.vstack([cells.nodes[:, own].reshape(-1, 3) for cells, own in zip(faces, pieces, strict=True)])
    labels = np.repeat(labels, np.repeat([len(own) for own in pieces], [len(cells) for cells in faces]))
    nodes, triangles = np.unique(triangles, return_inverse=True)
    kept, stand_ins = _merged(mesh.points[nodes], fields[0].values[nodes] if fields else 0.0 * nodes, _MOST_POINTS)
    triangles = stand_ins[triangles.reshape(-1, 3)]
    is_whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    points, largest = _in_space(mesh.points[nodes[kept]]), 0.0 if movement is None else np.abs(movement).max()
    hot_spot = next((mark.points[0] for mark in marks if mark.kind == "place"), None)
    _, up, eye = view_toward(mesh, hot_spot) if mesh.dim == 3 else np.eye(3)
    lines = [
        Mark(name, "region", mesh.points[own.nodes][spread_out(mesh.points[own.nodes])])
        for name, own in mesh.regions.items()
        if own.dim < 2
    ]
    return {
        "points": [_packed(column, "<f4") for column in points.T],
        "triangles": [_packed(column, "<u4") for column in triangles[is_whole].T],
        "faces": names,
        "face_of": _packed(labels[is_whole], "<u2"),
        "fields": [_field(field, nodes[kept]) for field in fields[:_MOST_FIELDS]],
        "movement": None
        if movement is None or not largest
        else [_packed(own, "<f4") for own in _in_space(movement[nodes[kept]]).T],
        "magnification": float(f"{_DEFORMATION * mesh.size / largest:.1g}") if largest else 0,
        "marks": [_mark(mark) for mark in (*marks, *lines[:100])],
        "low": points.min(axis=0).tolist(),
        "high": points.max(axis=0).tolist(),
        "is_flat": mesh.dim == 2,
        "eye": dict(zip("xyz", (_distance(points) * eye).tolist(), strict=True)),
        "up": dict(zip("xyz", up.tolist(), strict=True)),
        "unit": unit,
        "remark": "The surface is simplified to keep this file small." if len(kept) < len(nodes) else "",
    }


def _distance(points: Array) -> float:
    """From which the whole part is seen. plotly scales the box of a scene to a volume of 1, and a flat side to 1."""
    sides = np.ptp(points, axis=0)
    sides = np.where(sides > 0, sides, 1.0)
    return (1.25 if np.ptp(points[:, 2]) else 0.95) * float(np.linalg.norm(sides / sides.prod() ** (1 / 3)))


def _merged(points: Array, priority: Array, most: int) -> tuple[Array, Array]:
    """At most that many of the points, one from each cell of a grid; and which of those stands in for each point."""
    kept = stand_ins = np.arange(len(points))
    order, cell = np.argsort(-priority, kind="stable"), np.ptp(points, axis=0).max() / most**0.5 / 2 or 1.0
    while len(kept) > most:
        cells = ((points[order] - points.min(axis=0)) / cell).astype(np.int64) @ (1 << 20) ** np.arange(points.shape[1])
        _, first, inverse = np.unique(cells, return_index=True, return_inverse=True)
        kept, stand_ins, cell = order[first], inverse[np.argsort(order)], 1.3 * cell
    return kept, stand_ins


def _face_names(mesh: Mesh, faces: Sequence[Cells]) -> tuple[list[str], Array]:
    """The names of the regions, after an empty one; and for each face the number of the smallest that holds it."""
    keys, owners = (
        np.concatenate([cell_keys(cells) for cells in faces]),
        np.concatenate([cells.elements for cells in faces]),
    )
    regions = sorted(mesh.regions.items(), key=lambda item: (-item[1].dim, -len(item[1].nodes)))
    names, labels = [""], np.zeros(len(keys), dtype=int)
    for name, region in (each for each in regions if each[1].dim >= 2):
        is_body = region.dim == mesh.dim
        labels[
            np.isin(owners, region.elements)
            if is_body
            else np.isin(keys, np.concatenate([cell_keys(cells) for cells in region.cells]))
        ] = len(names)
        names.append(name)
    return names, labels


def _field(field: SceneField, nodes: Array) -> Tree:
    values = field.values[nodes]
    low, high = (
        float(pick(values[np.isfinite(values)], initial=start)) for pick, start in ((np.min, 1e300), (np.max, -1e300))
    )
    levels = np.nan_to_num((values - low) / (high - low or 1.0)).clip(0, 1)
    return {**vars(field), "values": None, "low": low, "high": high, "levels": _packed(np.rint(65535 * levels), "<u2")}


def _mark(mark: Mark) -> Tree:
    tails = None if mark.tails is None else _in_space(mark.tails).tolist()
    return {"name": mark.name, "kind": mark.kind, "points": _in_space(mark.points).tolist(), "tails": tails}


def _in_space(points: Array) -> Array:
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
