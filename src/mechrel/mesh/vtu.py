"""Writes fields for ParaView. meshio cannot, as it does not know quadratic wedges and pyramids."""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.formats.vtk import VTK_TYPES
from mechrel.mesh.mesh import Mesh
from mechrel.storage import write_text

# VTK has no pyramid of 14 nodes, so that is shown without the node in its base.
_NUMBERS = {name: number for number, name in VTK_TYPES.items()} | {"pyramid14": 27}


def write_vtu(path: Path, mesh: Mesh, nodal: Mapping[str, Array], by_element: Mapping[str, Array]) -> None:
    """The mesh, with these fields at its nodes and in its elements."""
    blocks = [cells.nodes[:, :13] if cells.kind.name == "pyramid14" else cells.nodes for cells in mesh.cells]
    counts, elements = [len(cells) for cells in mesh.cells], np.concatenate([cells.elements for cells in mesh.cells])
    sections = {
        "Points": {"Points": mesh.points},
        "Cells": {
            "connectivity": np.concatenate([nodes.ravel() for nodes in blocks]),
            "offsets": np.cumsum(np.repeat([nodes.shape[1] for nodes in blocks], counts)),
            "types": np.repeat([_NUMBERS[cells.kind.name] for cells in mesh.cells], counts),
        },
        "PointData": nodal,
        "CellData": {name: values[elements] for name, values in by_element.items()},
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" '
        'compressor="vtkZLibDataCompressor"><UnstructuredGrid>',
        f'<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{len(elements)}">',
    ]
    for section, arrays in sections.items():
        if arrays:
            lines += [f"<{section}>", *(_data_array(*each) for each in arrays.items()), f"</{section}>"]
    write_text(path, "\n".join([*lines, "</Piece></UnstructuredGrid></VTKFile>", ""]))


def _data_array(name: str, values: Array) -> str:
    if values.ndim == 2 and values.shape[1] == 2:  # ParaView's vectors have three components
        values = np.pad(values, ((0, 0), (0, 1)))
    kind = "Float64" if values.dtype.kind == "f" else "Int64"
    data = np.ascontiguousarray(values, dtype="<f8" if kind == "Float64" else "<i8").tobytes()
    packed = zlib.compress(data, 3)
    header = np.array([1, len(data), len(data), len(packed)], dtype="<u8").tobytes()
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim == 2 else ""
    text = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return f'<DataArray type="{kind}" Name={quoteattr(name)}{width} format="binary">{text}</DataArray>'
