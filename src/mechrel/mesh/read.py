"""Reads a mesh or a result file, by its suffix."""

from pathlib import Path

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError, MechrelError
from mechrel.mesh.build import build_mesh
from mechrel.mesh.formats.exodus import read_exodus
from mechrel.mesh.formats.frd import read_frd
from mechrel.mesh.formats.inp import read_inp
from mechrel.mesh.formats.legacy_vtk import read_legacy_vtk
from mechrel.mesh.formats.med import read_med
from mechrel.mesh.formats.msh import read_msh
from mechrel.mesh.formats.raw import RawMesh, cut_short
from mechrel.mesh.formats.rst import read_rst
from mechrel.mesh.formats.vtu import read_pvd, read_vtu
from mechrel.mesh.formats.xdmf import read_xdmf
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import covered

GEOMETRY_SUFFIXES = (".geo", ".step", ".stp", ".brep")
READERS = {
    ".msh": read_msh,
    ".vtu": read_vtu,
    ".pvd": read_pvd,
    ".vtk": read_legacy_vtk,
    ".rst": read_rst,
    **dict.fromkeys((".xdmf", ".xmf"), read_xdmf),
    ".inp": read_inp,
    ".frd": read_frd,
    **dict.fromkeys((".med", ".rmed"), read_med),
    **dict.fromkeys((".e", ".exo", ".ex2", ".g"), read_exodus),
}


def read_raw(path: Path) -> RawMesh:
    """What a file holds, by the reader that its suffix calls for."""
    if (suffix := path.suffix.lower()) not in READERS:
        raise InputError(
            f"'{suffix}' is not a known kind of mesh. Give one of {', '.join([*READERS, *GEOMETRY_SUFFIXES])}."
        )
    limits.refuse_large(path, limits.MESH_BYTES)
    try:
        raw = READERS[suffix](path)
    except MechrelError:
        raise
    except (Exception, SystemExit) as error:  # the libraries beneath have no error type of their own for a damaged file
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        if "truncated" in reason or "no element found" in reason:
            raise cut_short() from None
        raise InputError(f"it cannot be read as a {suffix} file ({reason}). Save or copy it again.") from None
    indices = [cells.nodes for cells in raw.blocks] + list(raw.node_sets.values())
    if any(nodes.size and not 0 <= nodes.min() <= nodes.max() < len(raw.points) for nodes in indices):
        raise InputError("an element or a set uses a node that is not defined. Export the whole mesh.")
    return raw


def from_raw(raw: RawMesh) -> tuple[Mesh, Array]:
    """The mesh, and the file's row for each of its nodes. A node set that makes up outer faces becomes those faces."""
    mesh, origin = build_mesh(raw.points, raw.blocks, raw.named)
    for name, nodes in raw.node_sets.items():
        chosen = np.isin(origin, nodes)
        faces, same_name = covered(mesh, chosen, "faces"), mesh.regions.get(name)
        region = faces if faces and len(faces.nodes) == chosen.sum() < len(chosen) else covered(mesh, chosen, "nodes")
        if region is None or (same_name and np.array_equal(same_name.nodes, region.nodes)):
            continue
        if same_name and same_name.dim == mesh.dim:  # Abaqus/CAE pairs the nodes of an edge with the elements beside it
            mesh.regions[f"{name}_elements"] = same_name
        mesh.regions[f"{name}_nodes" if same_name and same_name.dim < mesh.dim else name] = region
    return mesh, origin


def read_mesh(path: Path) -> Mesh:
    """The checked mesh of a file, without its fields."""
    return from_raw(read_raw(path))[0]
