"""XDMF, of one instant or of a series, through meshio."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from mechrel.mesh.formats.raw import RawMesh, cell_kind
from mechrel.mesh.formats.vtk import NamedArray, add_array
from mechrel.mesh.mesh import Cells


def read_xdmf(path: Path) -> RawMesh:
    """The grid, with its arrays."""
    import meshio

    with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        if b'CollectionType="Temporal"' in path.read_bytes():
            with meshio.xdmf.TimeSeriesReader(path) as series:
                points, blocks = series.read_points_cells()
                instants = [series.read_data(step) for step in range(series.num_steps)]
        else:
            grid = meshio.xdmf.read(path)
            points, blocks, instants = grid.points, grid.cells, [(None, grid.point_data, grid.cell_data)]
    raw = RawMesh(points, [Cells(cell_kind(block.type), block.data.astype(np.int64)) for block in blocks])
    for time, on_points, on_cells in instants:
        for array in _arrays(on_points, on_cells):
            add_array(raw, array, slice(None), time)
    return raw


def _arrays(on_points: Any, on_cells: Any) -> list[NamedArray]:
    joined = {name: np.concatenate([own.reshape(len(own), -1) for own in blocks]) for name, blocks in on_cells.items()}
    return [NamedArray(name, values, False) for name, values in on_points.items()] + [
        NamedArray(name, values, True) for name, values in joined.items()
    ]
