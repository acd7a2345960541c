"""Regions: picked by position, made from a set of nodes, and checked for their purpose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.cells import KINDS, cut_rule
from mechrel.mesh.mesh import DIMENSION_NAMES, Cells, Mesh, Region, RegionName, boundary, merged

Picked = Literal["elements", "faces", "nodes"]

_MOST_TRIAL_POINTS = 2_000_000
_SLIVER = 0.004  # of a cell; so little comes from the tolerance in a condition such as x < 0.001


@dataclass(frozen=True)
class Place:
    """A point of the part, and the named face that it lies on or beside, if there is one."""

    at: list[float]
    region: str


def place_at(mesh: Mesh, point: Array | list[float]) -> Place:
    """Of the named faces that hold the nearest node, the smallest says most; of equal ones, the study's own."""
    node = np.linalg.norm(mesh.points - point, axis=1).argmin()
    faces = [name for name, region in mesh.regions.items() if region.dim == mesh.dim - 1 and node in region.nodes]
    return Place(list(map(float, point)), min(faces[::-1], key=lambda name: len(mesh.regions[name].nodes), default=""))


def _candidates(mesh: Mesh, of: Picked) -> tuple[Cells, ...]:
    return mesh.cells if of == "elements" else boundary(mesh.cells)


def covered(mesh: Mesh, chosen: Array, of: Picked, among: Sequence[Cells] | None = None) -> Region | None:
    """The elements or outer faces all of whose nodes are `chosen`; or those `among` some cells."""
    if of == "nodes":
        nodes = np.flatnonzero(chosen)
        if among is not None:
            nodes = np.intersect1d(nodes, Region(tuple(among)).nodes)
        return Region((Cells(KINDS["vertex"], nodes[:, None].astype(np.int32)),)) if len(nodes) else None
    candidates = _candidates(mesh, of) if among is None else among
    blocks = merged([cells.take(np.flatnonzero(chosen[cells.nodes].all(axis=1))) for cells in candidates])
    return Region(blocks) if blocks else None


def pick(
    mesh: Mesh, holds: Callable[[Array], Array] | Array, of: Picked, among: Sequence[Cells] | None = None
) -> Region:
    """Where a condition `holds`. One that is given by position, and not just at the nodes, may end within cells."""
    chosen = holds(mesh.points) if callable(holds) else holds
    region = covered(mesh, chosen, of, among)
    if callable(holds) and of != "nodes":
        if among is None:
            among = _candidates(mesh, of)
        pieces = [_cut_by(holds, chosen, mesh, cells) for cells in among]
        if region:
            pieces = [*region.cells, *pieces]
        blocks = merged(pieces)
        region = Region(blocks) if blocks else None
    if region is None:
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        raise InputError(
            f"it holds at {np.count_nonzero(chosen)} nodes, which picks no {of}. The mesh spans {show_point(low)} to "
            f"{show_point(high)}. Allow a tolerance, as in abs(x - 10) < 1e-6, or set `of` to elements, faces or nodes."
        )
    return region


def _cut_by(holds: Callable[[Array], Array], chosen: Array, mesh: Mesh, cells: Cells) -> Cells:
    """Those cells in a part of which the condition holds. On a coarse mesh that part may hold none of their nodes."""
    kind, at_nodes = cells.kind, chosen[cells.nodes]
    points = cut_rule(kind).points
    values, is_coarse = kind.values(points), len(cells) * len(points) <= _MOST_TRIAL_POINTS
    cells = cells.take(np.flatnonzero(~at_nodes.all(axis=1) & (at_nodes.any(axis=1) | is_coarse)))
    at_nodes = chosen[cells.nodes]
    blocks = np.array_split(cells.nodes, 1 + len(cells) * len(points) // _MOST_TRIAL_POINTS)
    inside = np.vstack([holds(values @ mesh.points[nodes]) for nodes in blocks])
    if kind.dim < mesh.dim and kind.order == 2:
        # Between its nodes a curved face strays from the surface, where a test like abs(r - 45) < 1e-6 then fails.
        on_one_edge = np.any(
            [at_nodes[:, edge].sum(axis=1) == at_nodes.sum(axis=1) for each in kind.faces.values() for edge in each],
            axis=0,
        )
        strays = ~inside.any(axis=1) & ~on_one_edge
        inside[strays] = at_nodes[strays][:, kind.nodes_at(points)]
    cells = replace(cells, inside=np.hstack([inside, at_nodes]))
    return cells.take(cells.shares > _SLIVER)


def check_region(mesh: Mesh, name: RegionName, codimension: int, purpose: str, has_outside: bool = False) -> None:
    """Refuses a region of the wrong dimension for its `purpose`, or an inner face where an outer one is needed."""
    region, wanted = mesh.region(name), mesh.dim - codimension
    if region.dim != wanted:
        fitting = [key for key, other in mesh.regions.items() if other.dim == wanted]
        raise InputError(
            f"{purpose} needs a {DIMENSION_NAMES[wanted]}, but '{name}' is a {DIMENSION_NAMES[region.dim]}. "
            f"The mesh's {DIMENSION_NAMES[wanted]}s are: {', '.join(fitting) or 'none; pick one under mesh.regions'}."
        )
    if has_outside and region.is_interior:
        mend = " To press two bodies together, give their contact an `interference`."
        raise InputError(f"{purpose} needs an outer face, but '{name}' has material on both sides." + mend)
