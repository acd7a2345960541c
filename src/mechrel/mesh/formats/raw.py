"""A file's content before it is checked and renumbered."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cells import KINDS, CellKind
from mechrel.mesh.mesh import Cells


@dataclass(frozen=True)
class RawField:
    values: Array  # a row for each point, or for each cell of the blocks in turn
    components: tuple[str, ...] = ()
    on_cells: bool = False
    step: int | None = None  # the solver's own number, where the file gives it


@dataclass
class RawMesh:
    points: Array
    blocks: list[Cells] = field(default_factory=list)
    named: dict[str, list[Cells]] = field(default_factory=lambda: defaultdict(list))
    node_sets: dict[str, Array] = field(default_factory=dict)
    fields: dict[str, list[RawField]] = field(default_factory=lambda: defaultdict(list))  # one for each step


def cell_kind(name: str, spelt: str | None = None) -> CellKind:
    if name not in KINDS:
        raise InputError(
            f"elements of type '{spelt or name}'{f' ({name})' if spelt and name else ''} are not supported, "
            "and none is dropped. "
            "Mesh with linear or quadratic triangles, quadrilaterals, tetrahedra or hexahedra."
        )
    return KINDS[name]


def refuse_many(count: int) -> None:
    if count > limits.MESH_ELEMENTS:
        raise InputError(f"it declares {count:,} nodes or elements, above the limit of {limits.MESH_ELEMENTS:,}.")


def rows_of(labels: Array, wanted: Array, what: str) -> Array:
    """Where each of `wanted` stands among a file's own numbers for its nodes or elements."""
    order = np.argsort(labels, kind="stable")
    found = np.searchsorted(labels[order], wanted).clip(0, max(len(labels) - 1, 0))
    missing = wanted != labels[order][found] if len(labels) else np.ones(wanted.shape, dtype=bool)
    if missing.any():
        raise InputError(f"{what} {wanted[missing].flat[0]} is used but not defined. Is the file cut short?")
    return order[found]


def in_vtk_order(points: Array, cells: Cells) -> Cells:
    """Formats agree on corners but not on the order of the other nodes, so read that off where they lie."""
    from scipy.optimize import linear_sum_assignment

    corners = cells.kind.corner_count
    if cells.kind.order == 1 or not len(cells):
        return cells
    sample = points[cells.nodes[:: max(len(cells) // 200, 1)]]
    ideal = cells.kind.linear.values(cells.kind.nodes[corners:]) @ sample[:, :corners]
    distances = np.linalg.norm(ideal[:, :, None] - sample[:, None, corners:], axis=-1).sum(axis=0)
    return Cells(cells.kind, cells.nodes[:, [*range(corners), *(corners + linear_sum_assignment(distances)[1])]])


def sides(cells: Cells, corners: tuple[int, ...]) -> Cells:
    return Cells(cells.kind.face.linear, cells.nodes[:, list(corners)])
