"""What VTK's formats have in common: their types of cell, and arrays on points or on cells."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.formats.raw import RawField, RawMesh, cell_kind, labelled
from mechrel.mesh.mesh import Cells

VTK_TYPES = {
    1: "vertex", 3: "line", 21: "line3", 5: "triangle", 22: "triangle6", 9: "quad", 23: "quad8", 28: "quad9",
    10: "tetra", 24: "tetra10", 12: "hexahedron", 25: "hexahedron20", 29: "hexahedron27",
    13: "wedge", 26: "wedge15", 32: "wedge18", 14: "pyramid", 27: "pyramid13",
}  # fmt: skip
_BOXES = {8: ("quad", [0, 1, 3, 2]), 11: ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}  # pixels and voxels


@dataclass(frozen=True)
class NamedArray:
    """`values` has a row for each point, or for each cell in the file's order."""

    name: str
    values: Array
    on_cells: bool
    components: tuple[str, ...] = ()


def grid_of(points: Array, types: Array, starts: Array, connectivity: Array, arrays: list[NamedArray]) -> RawMesh:
    """`starts` says where in `connectivity` each cell begins, and where the last ends."""
    ghosts = [array.values.ravel() for array in arrays if array.on_cells and array.name == "vtkGhostType"]
    is_own = ghosts[0] % 2 == 0 if ghosts else np.ones(len(types), dtype=bool)  # else it copies another piece's cell
    raw, order = RawMesh(points), np.argsort(types, kind="stable")
    order = order[is_own[order]]
    for number in np.unique(types[is_own]):
        name, columns = _BOXES.get(number, (VTK_TYPES.get(number, ""), None))
        kind, rows = cell_kind(name, f"VTK type {number}"), np.flatnonzero(is_own & (types == number))
        if (starts[rows + 1] - starts[rows] != len(kind.nodes)).any():
            raise InputError(f"a {name} cell does not have {len(kind.nodes)} nodes, so it is damaged. Save it again.")
        raw.blocks.append(Cells(kind, connectivity[starts[rows, None] + (columns or np.arange(len(kind.nodes)))]))
    for array in arrays:
        if len(array.values) != (len(types) if array.on_cells else len(points)):
            raise InputError(f"the array '{array.name}' does not fit the mesh, so it is damaged. Save it again.")
        add_array(raw, array, order)
    return raw


def add_array(raw: RawMesh, array: NamedArray, order: Array | slice, time: float | None = None) -> None:
    """These formats have no sets, so each value of a whole-numbered cell array becomes a region."""
    values = array.values[order] if array.on_cells else array.values
    values = values.reshape(len(values), -1)
    if values.dtype.kind == "f" or not array.on_cells:
        raw.fields[array.name].append(RawField(values, array.components, array.on_cells, time=time))
    elif values.shape[1] == 1:
        labelled(raw, array.name, values[:, 0])
