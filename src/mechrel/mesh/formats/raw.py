"""A file's content before it is checked and renumbered."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cells import KINDS, CellKind, Groups
from mechrel.mesh.mesh import Cells, unnamed_region
from mechrel.notices import Concern, Notice

_MOST_LABELS = 100


@dataclass(frozen=True)
class RawField:
    values: Array  # a row for each point, or for each cell of the blocks in turn
    components: tuple[str, ...] = ()
    on_cells: bool = False
    step: int | None = None  # the solver's own number, where the file gives it; a step may have several instants
    time: float | None = None


@dataclass(frozen=True)
class Tie:
    """Two regions that a file bonds, across a gap of up to `reach` if it says so."""

    first: str
    second: str
    reach: float | None


@dataclass
class RawMesh:
    points: Array
    blocks: list[Cells] = field(default_factory=list)
    named: dict[str, list[Cells]] = field(default_factory=lambda: defaultdict(list))
    node_sets: dict[str, Array] = field(default_factory=dict)
    fields: dict[str, list[RawField]] = field(default_factory=lambda: defaultdict(list))  # one for each instant
    notes: list[Notice] = field(default_factory=list)  # of what was passed over and could change an answer
    ties: list[Tie] = field(default_factory=list)
    stress_notes: list[Notice] = field(default_factory=list)  # that matter only if its stresses are read


def cut_short() -> InputError:
    """For a file that is known to end too early."""
    return InputError("the file is cut short. Save, run or copy it again.")


def cell_kind(name: str, spelt: str | None = None) -> CellKind:
    """The kind of cell with this name. An error quotes it as the file has `spelt` it."""
    if name not in KINDS:
        raise InputError(
            f"elements of type '{spelt or name}'{f' ({name})' if spelt and name else ''} are not supported, "
            "and none is dropped. "
            "Mesh with linear or quadratic triangles, quadrilaterals, tetrahedra, hexahedra, wedges or pyramids."
        )
    return KINDS[name]


def refuse_many(count: int) -> None:
    """Refuses a declared count that is too large, before any memory is taken for it."""
    if count > limits.MESH_ELEMENTS:
        raise InputError(f"it declares {count:,} nodes or elements, above the limit of {limits.MESH_ELEMENTS:,}.")


def rows_of(labels: Array, wanted: Array, what: str) -> Array:
    """Where each of `wanted` stands among a file's own numbers for its nodes or elements."""
    order = np.argsort(labels, kind="stable")
    found = np.searchsorted(labels[order], wanted).clip(0, max(len(labels) - 1, 0))
    missing = wanted != labels[order][found] if len(labels) else np.ones(wanted.shape, dtype=bool)
    if missing.any():
        raise InputError(f"{what} {wanted[missing].flat[0]} is used but not defined. Export the whole mesh.")
    return order[found]


def reordered(kind: CellKind, nodes: Array, midpoints: Mapping[str, Groups]) -> Cells:
    """`midpoints` says where a format's further nodes lie, for the shapes in which that is not as in VTK."""
    theirs = midpoints.get(kind.linear.name)
    return Cells(kind, nodes[:, kind.order_of(theirs)] if theirs and kind.order == 2 else nodes)


def sides(cells: Cells, corners: tuple[int, ...]) -> Cells:
    """One face of each of the cells, by its corners."""
    return Cells(KINDS[{2: "line", 3: "triangle", 4: "quad"}[len(corners)]], cells.nodes[:, list(corners)])


def labelled(raw: RawMesh, name: str, labels: Array) -> None:
    """Make a region of each value of a whole-numbered array over the cells, unless it has too many."""
    if len(np.unique(labels)) > _MOST_LABELS:
        return
    has_several_dimensions = len({cells.kind.dim for cells in raw.blocks}) > 1
    for cells, own in zip(raw.blocks, np.split(labels, np.cumsum([*map(len, raw.blocks)])), strict=False):
        for label in np.unique(own):
            suffix = unnamed_region(cells.kind.dim, label) if has_several_dimensions else label
            raw.named[f"{name}_{suffix}"].append(cells.take(own == label))


def note_materials(raw: RawMesh, labels: Array) -> None:
    """For a solver that gives one stress at each node, whatever the materials around it."""
    if len(np.unique(labels)) > 1:
        labelled(raw, "material", labels)
        text = (
            "The result has several materials, and its stresses are averaged across their interfaces. That understates "
            "the stress in the stiffer one. Give each material nodes of its own there, with a tie, and solve again."
        )
        raw.stress_notes.append(Notice(Concern.IMPORTED_RESULT, text))
