"""ANSYS results (.rst), through ansys-mapdl-reader."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.errors import InputError, MechrelError
from mechrel.mesh.formats.raw import RawField, RawMesh, cut_short, note_materials, rows_of
from mechrel.mesh.formats.vtk import grid_of
from mechrel.notices import Concern, Notice

# Those that only carry loads, contact or a drawing, and so have no volume to lose.
_WITHOUT_MATERIAL = {21, 151, 152, 153, 154, 156, 169, 170, 171, 172, 173, 174, 175, 176, 177, 178, 179, 200, 201}
_PLANE = {2, 42, 82, 182, 183}
_SOLID = {45, 92, 95, 185, 186, 187, 190, 285}
_STATIC, _TRANSIENT = 0, 4
_STRESS = ("xx", "yy", "zz", "xy", "yz", "xz")


def read_rst(path: Path) -> RawMesh:
    """The mesh with its components, and the averaged nodal stresses, displacements and temperatures of every set."""
    try:
        from ansys.mapdl.reader import read_binary
    except ImportError:
        raise MechrelError("an ANSYS result needs an extra. Install mechrel with it: pip install '.[ansys]'") from None
    _refuse_cut_short(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = read_binary(str(path))
        raw, labels = _mesh(result)
        if result._resultheader["kan"] not in (_STATIC, _TRANSIENT):
            text = "The result is of modes or harmonics, so its stresses may have no scale."
            raw.stress_notes.append(Notice(Concern.IMPORTED_RESULT, text))
        readers = {
            "ENS": ("S", result.nodal_stress),
            "NSL": ("U", result.nodal_displacement),
            "EPT": ("TEMP", result.nodal_temperature),
        }
        for number, (time, (step, *_)) in enumerate(
            zip(result.time_values, result._resultheader["ls_table"], strict=False)
        ):
            for name, read in (each for key, each in readers.items() if result.available_results[key]):
                nodes, values = read(number)
                full = np.full((len(labels), np.size(values) // len(nodes)), np.nan)
                known = np.isin(nodes, labels)
                full[rows_of(labels, nodes[known], "node")] = values.reshape(len(nodes), -1)[known]
                raw.fields[name].append(
                    RawField(full, _STRESS if name == "S" else (), step=int(step), time=float(time))
                )
    return raw


def _refuse_cut_short(path: Path) -> None:
    """The library reads past the end of such a file, and may crash."""
    with path.open("rb") as stream:
        words = np.frombuffer(stream.read(1024).ljust(1024, b"\0"), "<i4")
    if words[0] != 100 or words[2] != 12:
        raise InputError("this is no structural result file of ANSYS.")
    if path.stat().st_size < max(4 * int(words[105 + 9]), 1024):  # the header's pointer to the end, in words
        raise cut_short()


def _mesh(result: Any) -> tuple[RawMesh, Any]:
    grid = result.quadgrid
    numbers = np.asarray(grid.cell_data["ansys_elem_type_num"])
    if others := sorted({int(each) for _, each in result.mesh.ekey} - _WITHOUT_MATERIAL - _PLANE - _SOLID):
        raise InputError(
            f"ANSYS elements of type {others[0]} are not supported, and none is dropped. Use solid or plane ones."
        )
    body = np.flatnonzero(np.isin(numbers, [*_PLANE, *_SOLID]))
    grid = grid.extract_cells(body)
    types, starts = np.asarray(grid.celltypes, dtype=np.int64), np.asarray(grid.offset)
    raw = grid_of(np.asarray(grid.points), types, starts, np.asarray(grid.cell_connectivity), [])
    labels = np.asarray(grid.point_data["ansys_node_num"])
    note_materials(raw, np.asarray(grid.cell_data["ansys_material_type"])[np.argsort(types, kind="stable")])
    for name, nodes in result.mesh.node_components.items():
        raw.node_sets[name] = np.flatnonzero(np.isin(labels, nodes))
    elements = np.asarray(grid.cell_data["ansys_elem_num"])
    for name, members in result.mesh.element_components.items():
        for cells, number in zip(raw.blocks, np.unique(types), strict=True):
            raw.named[name].append(cells.take(np.isin(elements[types == number], members)))
    if result._resultheader["nSector"] > 1:
        text = "The result is cyclic, and only its base sector is read. Set `symmetry` to match."
        raw.stress_notes.append(Notice(Concern.IMPORTED_RESULT, text))
    return raw, labels
