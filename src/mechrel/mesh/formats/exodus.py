"""Exodus II, with the named blocks and the side sets that meshio leaves out."""

from pathlib import Path
from typing import Any

import numpy as np

from mechrel.mesh.formats.raw import RawMesh, cell_kind, in_vtk_order, refuse_many, sides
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
}
_SIDES = {
    "triangle": ((0, 1), (1, 2), (2, 0)),
    "quad": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "tetra": ((0, 1, 3), (1, 2, 3), (0, 3, 2), (0, 2, 1)),
    "hexahedron": ((0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (0, 4, 7, 3), (0, 3, 2, 1), (4, 5, 6, 7)),
}


def read_exodus(path: Path) -> RawMesh:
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
            raw.blocks.append(in_vtk_order(raw.points, Cells(kind, table[:].astype(np.int64) - 1)))
            raw.named[name].append(raw.blocks[-1])
        starts = np.cumsum([1, *map(len, raw.blocks)])
        for number, name in _numbered(variables, "elem_ss", "ss", "side_set"):
            elements, faces = variables[f"elem_ss{number}"][:], variables[f"side_ss{number}"][:]
            for cells, start in zip(raw.blocks, starts, strict=False):
                own = (elements >= start) & (elements < start + len(cells))
                for face in np.unique(faces[own]):
                    corners = _SIDES[cells.kind.linear.name][face - 1]
                    raw.named[name].append(sides(cells.take(elements[own & (faces == face)] - start), corners))
        for number, name in _numbered(variables, "node_ns", "ns", "node_set"):
            raw.node_sets[name] = variables[f"node_ns{number}"][:].astype(np.int64) - 1
    return raw


def _numbered(variables: Any, stem: str, prefix: str, unnamed: str) -> list[tuple[int, str]]:
    numbers = sorted(int(key[len(stem) :]) for key in variables if key.startswith(stem) and key[len(stem) :].isdigit())

    def name(number: int) -> str:
        given = variables[f"{prefix}_names"][number - 1].tobytes() if f"{prefix}_names" in variables else b""
        identity = variables[f"{prefix}_prop1"][number - 1] if f"{prefix}_prop1" in variables else number
        return given.split(b"\0")[0].decode(errors="replace").strip() or f"{unnamed}_{identity}"

    return [(number, name(number)) for number in numbers]
