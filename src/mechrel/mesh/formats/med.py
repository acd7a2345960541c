"""MED meshes of Salome and gmsh, and Code_Aster's .rmed results."""

from pathlib import Path
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cells import KINDS, Groups
from mechrel.mesh.formats.raw import RawField, RawMesh, cell_kind, refuse_many, reordered
from mechrel.mesh.mesh import Cells

_TYPES = {
    "PO1": "vertex",
    "SE2": "line",
    "SE3": "line3",
    "TR3": "triangle",
    "TR6": "triangle6",
    "QU4": "quad",
    "QU8": "quad8",
    "QU9": "quad9",
    "TE4": "tetra",
    "T10": "tetra10",
    "HE8": "hexahedron",
    "H20": "hexahedron20",
    "H27": "hexahedron27",
    "PE6": "wedge",
    "P15": "wedge15",
    "P18": "wedge18",
    "PY5": "pyramid",
    "P13": "pyramid13",
}
_MIDPOINTS: dict[str, Groups] = {
    "hexahedron": (
        *KINDS["hexahedron20"].midpoints,
        (0, 1, 2, 3), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7), tuple(range(8)),
    )
}  # fmt: skip


def read_med(path: Path) -> RawMesh:
    """The mesh, the groups and the nodal fields of a MED file."""
    import h5py

    with h5py.File(path, "r") as file:
        if len(names := list(file["ENS_MAA"])) != 1:
            raise InputError(f"it holds the meshes {', '.join(names)}. Export one of them alone.")
        mesh = file["ENS_MAA"][names[0]]
        step = mesh if "NOE" in mesh else mesh[min(mesh)]
        raw = RawMesh(_columns(step["NOE/COO"], int(mesh.attrs["ESP"])))
        families = _families((file["FAS"][names[0]] if "FAS" in file else mesh.get("FAS")) or {})
        by_type = {}
        for name, group in step["MAI"].items():
            kind = cell_kind(_TYPES.get(name, ""), name)
            by_type[name] = Cells(kind, _columns(group["NOD"], len(kind.nodes)).astype(np.int64) - 1)
            cells = reordered(kind, by_type[name].nodes, _MIDPOINTS)
            raw.blocks.append(cells)
            if "FAM" in group:
                for region, numbers in families.items():
                    inside = np.isin(group["FAM"][()], numbers)
                    if inside.any():
                        raw.named[region].append(cells.take(inside))
        if "FAM" in step["NOE"]:
            for region, numbers in families.items():
                nodes = np.flatnonzero(np.isin(step["NOE/FAM"][()], numbers))
                if nodes.size:
                    raw.node_sets[region] = nodes
        for name, field in file.get("CHA", {}).items():
            labels = field.attrs["NOM"].decode(errors="replace")
            components = tuple(labels[at : at + 16].strip() for at in range(0, 16 * int(field.attrs["NCO"]), 16))
            for instant in (field[key] for key in sorted(field)):
                if (values := _at_nodes(instant, by_type, len(raw.points), len(components))) is not None:
                    time = float(instant.attrs.get("PDT", 0.0))
                    raw.fields[name].append(RawField(values, components, time=time))
    return raw


def _columns(dataset: Any, width: int) -> Array:
    refuse_many(dataset.size // width)
    return np.asarray(dataset[()]).reshape(width, -1).T


def _families(tree: Any) -> dict[str, list[int]]:
    """The families of each group. Groups overlap by sharing families; gmsh also writes families with no group."""
    groups: dict[str, list[int]] = {}
    for family in (family for kind in ("ELEME", "NOEUD") if kind in tree for family in tree[kind].values()):
        if "GRO" not in family:
            continue
        for name in family["GRO/NOM"][()]:
            text = bytes(name).split(b"\0")[0].decode(errors="replace").strip()
            groups.setdefault(text, []).append(int(family.attrs["NUM"]))
    return groups


def _at_nodes(step: Any, by_type: dict[str, Cells], count: int, width: int) -> Array | None:
    """Values at nodes, or at each element's nodes averaged; None for those at Gauss points or on part of the mesh."""
    total, hits = np.zeros((count, width)), np.zeros(count)
    for support, group in step.items():
        if (
            support.startswith("MAI")
            or group.attrs.get("PFL", b"MED_NO_PROFILE_INTERNAL") != b"MED_NO_PROFILE_INTERNAL"
        ):
            return None
        nodes = np.arange(count) if support == "NOE" else by_type[support[4:]].nodes.ravel()
        if support == "NOE" or by_type[support[4:]].kind.dim == max(cells.kind.dim for cells in by_type.values()):
            np.add.at(total, nodes, _columns(group["MED_NO_PROFILE_INTERNAL/CO"], width))
            hits += np.bincount(nodes, minlength=count)
    return total / np.where(hits > 0, hits, np.nan)[:, None]
