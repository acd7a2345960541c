"""Writes fields for ParaView."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh
from mechrel.storage import replacing


def write_vtu(path: Path, mesh: Mesh, nodal: Mapping[str, Array], by_element: Mapping[str, Array]) -> None:
    import meshio

    def spatial(values: Array) -> Array:
        return np.pad(values, ((0, 0), (0, 1))) if values.ndim == 2 and values.shape[1] == 2 else values

    grid = meshio.Mesh(
        spatial(mesh.points),
        [(cells.kind.name, cells.nodes) for cells in mesh.cells],
        point_data={name: spatial(values) for name, values in nodal.items()},
        cell_data={name: [values[cells.elements] for cells in mesh.cells] for name, values in by_element.items()},
    )
    with replacing(path) as partial:
        meshio.write(partial, grid, file_format="vtu")
