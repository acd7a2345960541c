"""Reads gmsh's .msh files, through meshio."""

import contextlib
import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.errors import InputError
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cells import KINDS, CellKind
from mechrel.mesh.mesh import DIMENSION_NAMES, Cells, Mesh


GEOMETRY_SUFFIXES = (".geo", ".step", ".stp", ".brep")


def cell_kind(name: str) -> CellKind:
    if name not in KINDS:
        raise InputError(
            f"elements of type '{name}' are not supported. Mesh with linear or quadratic triangles, "
            "quadrilaterals, tetrahedra or hexahedra."
        )
    return KINDS[name]


def read_mesh(path: Path) -> Mesh:
    import meshio

    try:
        with contextlib.redirect_stderr(io.StringIO()) as complaints:
            raw = meshio.gmsh.read(path)
    except (Exception, SystemExit) as error:  # meshio has no error type of its own for most faults
        raise InputError(
            f"this is not a whole gmsh mesh ({error or type(error).__name__}). Save it again in format 2.2 or 4.1."
        ) from None
    if "not closed" in complaints.getvalue():
        raise InputError("the file is cut short. Save or copy it again.")
    blocks = [Cells(cell_kind(block.type), block.data) for block in raw.cells]
    # Each geometric entity has an orientation of its own.
    entities = raw.cell_data.get("gmsh:geometrical", [np.zeros(len(cells)) for cells in blocks])
    pieces = [cells.take(tags == tag) for cells, tags in zip(blocks, entities, strict=True) for tag in np.unique(tags)]
    return build_mesh(raw.points, pieces, _named_cells(raw, blocks))[0]


def _named_cells(raw: Any, blocks: list[Cells]) -> dict[str, list[Cells]]:
    named = defaultdict(list)
    names = {(int(dim), int(tag)): name for name, (tag, dim) in raw.field_data.items()}
    for cells, tags in zip(blocks, raw.cell_data.get("gmsh:physical", []), strict=False):
        for tag in np.unique(tags[tags > 0]):
            dim = cells.kind.dim
            named[names.get((dim, int(tag)), unnamed_region(dim, tag))].append(cells.take(tags == tag))
    # In format 4.1 the tags above give only an entity's first group.
    for name in names.values():
        for cells, rows in zip(blocks, raw.cell_sets.get(name, []), strict=False):
            if rows is not None and len(rows):
                named[name].append(cells.take(rows.astype(int)))
    return named


def unnamed_region(dim: int, tag: int) -> str:
    return f"{DIMENSION_NAMES[dim]}_{tag}"
