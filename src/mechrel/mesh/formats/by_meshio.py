"""gmsh's .msh, VTU and XDMF, through meshio, with what it drops or doubles put right."""

import contextlib
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.errors import InputError
from mechrel.mesh.formats.raw import RawField, RawMesh, cell_kind, refuse_many
from mechrel.mesh.mesh import Cells, unnamed_region

_MOST_LABELS = 100


def _read(reader: Callable[[Path], Any], path: Path) -> tuple[Any, RawMesh]:
    with contextlib.redirect_stderr(io.StringIO()) as complaints, contextlib.redirect_stdout(io.StringIO()):
        grid = reader(path)
    said = " ".join(complaints.getvalue().split())
    if "not closed" in said:
        raise InputError("the file is cut short. Save or copy it again.")
    if unknown := re.search(r"cannot handle \((type \d+)", said):
        cell_kind(f"VTK {unknown[1]}")
    return grid, RawMesh(
        grid.points, [Cells(cell_kind(block.type), block.data.astype(np.int64)) for block in grid.cells]
    )


def _head(path: Path, pattern: bytes) -> list[Any]:
    with path.open("rb") as stream:
        return [
            match
            for block in iter(lambda: stream.read(1 << 22) + stream.readline(1 << 16), b"")
            for match in re.findall(pattern, block)
        ]


def read_msh(path: Path) -> RawMesh:
    import meshio

    for counts in _head(path, rb"\$(?:Nodes|Elements)\r?\n([0-9 ]+)\r?\n"):
        refuse_many(max(map(int, counts.split()), default=0))
    if _head(path, rb"\$PartitionedEntities"):
        raise InputError("it is partitioned. Save it from gmsh without partitions.")
    grid, raw = _read(meshio.gmsh.read, path)
    names = {(int(dim), int(tag)): name for name, (tag, dim) in grid.field_data.items()}
    for cells, tags in zip(raw.blocks, grid.cell_data.get("gmsh:physical", []), strict=False):
        for tag in np.unique(tags[tags > 0]):
            raw.named[names.get((cells.kind.dim, int(tag)), unnamed_region(cells.kind.dim, tag))].append(
                cells.take(tags == tag)
            )
    for name in names.values():  # in format 4.1 the tags above give only an entity's first group
        for cells, rows in zip(raw.blocks, grid.cell_sets.get(name, []), strict=False):
            if rows is not None and len(rows):
                raw.named[name].append(cells.take(rows.astype(int)))
    entities = grid.cell_data.get("gmsh:geometrical", [np.zeros(len(cells)) for cells in raw.blocks])
    # Each geometric entity has an orientation of its own.
    raw.blocks = [
        cells.take(tags == tag) for cells, tags in zip(raw.blocks, entities, strict=True) for tag in np.unique(tags)
    ]
    return raw


def read_vtu(path: Path) -> RawMesh:
    import meshio

    declared = [int(count) for count in _head(path, rb'NumberOfCells="\s*(\d+)')]
    refuse_many(sum(declared))
    grid, raw = _read(meshio.vtu.read, path)
    if sum(map(len, raw.blocks)) != sum(declared):
        raise InputError(
            "it has several pieces, or cells of an unknown type. In ParaView, apply Merge Blocks and save it again."
        )
    components = {}
    for tag in _head(path, rb"<DataArray[^>]*ComponentName0[^>]*>"):
        attributes = dict(re.findall(r'(\w+)="([^"]*)"', tag.decode(errors="replace")))
        components[attributes.get("Name", "")] = tuple(
            attributes.get(f"ComponentName{i}", "") for i in range(int(attributes.get("NumberOfComponents", 1)))
        )
    return _with_arrays(grid, raw, components)


def read_xdmf(path: Path) -> RawMesh:
    import meshio

    return _with_arrays(*_read(meshio.xdmf.read, path), {})


def _with_arrays(grid: Any, raw: RawMesh, components: dict[str, tuple[str, ...]]) -> RawMesh:
    """These formats have no sets, so each value of a whole-numbered cell array becomes a region."""
    for name, values in grid.point_data.items():
        raw.fields[name].append(RawField(values.reshape(len(values), -1), components.get(name, ())))
    for name, blocks in grid.cell_data.items():
        values = np.concatenate([block.reshape(len(block), -1) for block in blocks])
        if values.dtype.kind == "f":
            raw.fields[name].append(RawField(values, components.get(name, ()), on_cells=True))
        elif values.shape[1] == 1 and len(np.unique(values)) <= _MOST_LABELS:
            has_several_dimensions = len({cells.kind.dim for cells in raw.blocks}) > 1
            for cells, labels in zip(raw.blocks, map(np.ravel, blocks), strict=True):
                for label in np.unique(labels):
                    suffix = unnamed_region(cells.kind.dim, label) if has_several_dimensions else label
                    raw.named[f"{name}_{suffix}"].append(cells.take(labels == label))
    return raw
