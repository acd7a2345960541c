"""Regions picked by position, and the faces that a set of nodes covers."""

from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.cells import KINDS
from mechrel.mesh.mesh import Cells, Mesh, Region, boundary, merged


def covered(mesh: Mesh, chosen: Array, of: Literal["elements", "faces", "nodes"]) -> Region | None:
    """The elements or outer faces all of whose nodes are `chosen`."""
    if of == "nodes":
        return (
            Region((Cells(KINDS["vertex"], np.flatnonzero(chosen)[:, None].astype(np.int32)),))
            if chosen.any()
            else None
        )
    candidates = mesh.cells if of == "elements" else boundary(mesh.cells)
    blocks = merged([cells.take(chosen[cells.nodes].all(axis=1)) for cells in candidates])
    return Region(blocks) if blocks else None


def pick(mesh: Mesh, chosen: Array, of: Literal["elements", "faces", "nodes"]) -> Region:
    if (region := covered(mesh, chosen, of)) is None:
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        raise InputError(
            f"it holds at {np.count_nonzero(chosen)} nodes, which picks no {of}. The mesh spans {show_point(low)} to "
            f"{show_point(high)}. Allow a tolerance, as in abs(x - 10) < 1e-6, or set `of` to elements, faces or nodes."
        )
    return region
