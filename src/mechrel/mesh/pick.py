"""Regions: picked by position, made from a set of nodes, and checked for their purpose."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.cells import KINDS
from mechrel.mesh.mesh import DIMENSION_NAMES, Cells, Mesh, Region, RegionName, boundary, merged


@dataclass(frozen=True)
class Place:
    """A point of the part, and the named face that it lies on or beside, if there is one."""

    at: list[float]
    region: str


def place_at(mesh: Mesh, point: Array | list[float]) -> Place:
    """Of the named faces that hold the nearest node, the smallest says most."""
    node = np.linalg.norm(mesh.points - point, axis=1).argmin()
    faces = [name for name, region in mesh.regions.items() if region.dim == mesh.dim - 1 and node in region.nodes]
    return Place(list(map(float, point)), min(faces, key=lambda name: len(mesh.regions[name].nodes), default=""))


def covered(mesh: Mesh, chosen: Array, of: Literal["elements", "faces", "nodes"]) -> Region | None:
    """The elements or outer faces all of whose nodes are `chosen`."""
    if of == "nodes":
        return (
            Region((Cells(KINDS["vertex"], np.flatnonzero(chosen)[:, None].astype(np.int32)),))
            if chosen.any()
            else None
        )
    candidates = mesh.cells if of == "elements" else boundary(mesh.cells)
    blocks = merged([cells.take(np.flatnonzero(chosen[cells.nodes].all(axis=1))) for cells in candidates])
    return Region(blocks) if blocks else None


def pick(mesh: Mesh, chosen: Array, of: Literal["elements", "faces", "nodes"]) -> Region:
    if (region := covered(mesh, chosen, of)) is None:
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        raise InputError(
            f"it holds at {np.count_nonzero(chosen)} nodes, which picks no {of}. The mesh spans {show_point(low)} to "
            f"{show_point(high)}. Allow a tolerance, as in abs(x - 10) < 1e-6, or set `of` to elements, faces or nodes."
        )
    return region


def check_region(mesh: Mesh, name: RegionName, codimension: int, purpose: str, has_outside: bool = False) -> None:
    region, wanted = mesh.region(name), mesh.dim - codimension
    if region.dim != wanted:
        fitting = [key for key, other in mesh.regions.items() if other.dim == wanted]
        raise InputError(
            f"{purpose} needs a {DIMENSION_NAMES[wanted]}, but '{name}' is a {DIMENSION_NAMES[region.dim]}. "
            f"The mesh's {DIMENSION_NAMES[wanted]}s are: {', '.join(fitting) or 'none; pick one under mesh.regions'}."
        )
    if has_outside and region.is_interior:
        raise InputError(f"{purpose} needs an outer face, but '{name}' has material on both sides.")
