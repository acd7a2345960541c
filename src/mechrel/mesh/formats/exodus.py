"""Exodus II, with the named blocks and the side sets that meshio leaves out."""

from pathlib import Path
from typing import Any

import numpy as np

from mechrel.errors import InputError
from mechrel.mesh.cells import Groups
from mechrel.mesh.formats.raw import RawMesh, cell_kind, refuse_many, reordered, sides
from mechrel.mesh.mesh import Cells

_TYPES = {
    ("TRI", 3): "triangle",
    ("TRI", 6): "triangle6",
    ("QUA", 4): "quad",
    ("QUA", 8): "quad8",
    ("QUA", 9): "quad9",
    ("TET", 4): "tetra",
    ("TET", 10): "tetra10",
    ("HEX", 8): "hexahedron",
    ("HEX", 20): "hexahedron20",
    ("HEX", 27): "hexahedron27",
    ("WED", 6): "wedge",
    ("WED", 15): "wedge15",
    ("WED", 18): "wedge18",
    ("PYR", 5): "pyramid",
    ("PYR", 13): "pyramid13",
    ("PYR", 14): "pyramid14",
}
_MIDPOINTS: dict[str, Groups] = {
    "hexahedron": (
        (0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 5), (2, 6), (3, 7), (4, 5), (5, 6), (6, 7), (7, 4),
        tuple(range(8)), (0, 1, 2, 3), (4, 5, 6, 7), (0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (2, 3, 7, 6),
    ),
    "wedge": (
        (0, 1), (1, 2), (2, 0), (0, 3), (1, 4), (2, 5), (3, 4), (4, 5), (5, 3),
        (0, 1, 4, 3), (1, 2, 5, 4), (0, 3, 5, 2),
    ),
}  # fmt: skip
_SIDES = {
    "triangle": ((0, 1), (1, 2), (2, 0)),
    "quad": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "tetra": ((0, 1, 3), (1, 2, 3), (0, 3, 2), (0, 2, 1)),
    "hexahedron": ((0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (0, 4, 7, 3), (0, 3, 2, 1), (4, 5, 6, 7)),
    "wedge": ((0, 1, 4, 3), (1, 2, 5, 4), (0, 3, 5, 2), (0, 2, 1), (3, 4, 5)),
    "pyramid": ((0, 1, 4), (1, 2, 4), (2, 3, 4), (0, 4, 3), (0, 3, 2, 1)),
}


def read_exodus(path: Path) -> RawMesh:
    """The nodes, blocks, side sets and node sets of an Exodus II file."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        variables = file.variables
        refuse_many(max(len(dimension) for dimension in file.dimensions.values()))
        axes = (
            variables["coord"][:]
            if "coord" in variables
            else [variables[f"coord{a}"][:] for a in "xyz" if f"coord{a}" in variables]
        )
        raw = RawMesh(np.array(axes, dtype=float).T)
        for number, name in _numbered(variables, "connect", "eb", "block"):
            table = variables[f"connect{number}"]
            kind = cell_kind(_TYPES.get((table.elem_type[:3].upper(), table.shape[1]), ""), table.elem_type)
            raw.blocks.append(reordered(kind, table[:].astype(np.int64) - 1, _MIDPOINTS))
            raw.named[name].append(raw.blocks[-1])
        starts = np.cumsum([1, *map(len, raw.blocks)])
        side_sets = [
            (name, variables[f"elem_ss{number}"][:], variables[f"side_ss{number}"][:])
            for number, name in _numbered(variables, "elem_ss", "ss", "side_set")
        ]
        for cells, start in zip(raw.blocks, starts, strict=False):
            own = [
                (name, elements[rows] - start, faces[rows])
                for name, elements, faces in side_sets
                if (rows := (elements >= start) & (elements < start + len(cells))).any()
            ]
            _add_sides(raw, cells, own)
        for number, name in _numbered(variables, "node_ns", "ns", "node_set"):
            raw.node_sets[name] = variables[f"node_ns{number}"][:].astype(np.int64) - 1
    return raw


def _add_sides(raw: RawMesh, cells: Cells, side_sets: list[tuple[str, Any, Any]]) -> None:
    shape, used = cells.kind.linear.name, {int(face) for _, _, faces in side_sets for face in np.unique(faces)}
    # In a file with three coordinates a triangle counts as a shell, whose sides 1 and 2 are its faces.
    first = 3 if shape == "triangle" and raw.points.shape[1] == 3 and (min(used, default=3) > 2 or max(used) > 3) else 1
    for name, elements, faces in side_sets:
        for face in np.unique(faces):
            if not first <= face < first + len(_SIDES[shape]):
                raise InputError(
                    f"the side set '{name}' names side {face} of a {shape}, which is not read. Use its edges."
                )
            raw.named[name].append(sides(cells.take(elements[faces == face]), _SIDES[shape][face - first]))


def _numbered(variables: Any, stem: str, prefix: str, unnamed: str) -> list[tuple[int, str]]:
    numbers = sorted(int(key[len(stem) :]) for key in variables if key.startswith(stem) and key[len(stem) :].isdigit())

    def name(number: int) -> str:
        given = variables[f"{prefix}_names"][number - 1].tobytes() if f"{prefix}_names" in variables else b""
        identity = variables[f"{prefix}_prop1"][number - 1] if f"{prefix}_prop1" in variables else number
        return given.split(b"\0")[0].decode(errors="replace").strip() or f"{unnamed}_{identity}"

    return [(number, name(number)) for number in numbers]
