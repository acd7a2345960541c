"""Picks the stress tensor out of another solver's result file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, suggestion
from mechrel.mesh.formats.raw import RawField, RawMesh, rows_of
from mechrel.mesh.mesh import Cells, Mesh, cell_keys, split_between
from mechrel.mesh.read import from_raw, read_raw

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
ONE_STRESS_EACH = (
    "The file has one stress for each element, which misses the peaks: expect the risk to be too low, often by a fifth."
)
_LOOKS_LIKE_STRAIN = re.compile(r"^(E|LE|PE|EE|ME)$|(?i:strain$)|EPSI")
_LOOKS_LIKE_STRESS = re.compile(r"^s$|stress|^sig|sigm|sief", re.IGNORECASE)


@dataclass(frozen=True)
class Selection:
    field: str | None = None
    step: int | None = None  # from 1
    components: Sequence[str] | None = None  # the order within `field`
    arrays: Mapping[str, str] | None = None  # or one array for each component


@dataclass(frozen=True)
class ImportedStress:
    mesh: Mesh
    stress: Array
    temperature: Array | None
    is_by_element: bool


def is_calculix_wedge(mesh: Mesh) -> bool:
    """CalculiX writes an axisymmetric job as a slice of two degrees about the y axis."""
    if mesh.dim != 3 or mesh.points[:, 0].min() < 0:
        return False
    x, _, z = mesh.points[mesh.points[:, 0] > 1e-6 * mesh.size].T
    degrees = np.abs(np.degrees(np.arctan2(z, x)))
    return bool(len(x) and degrees.max() > 0.5 and (np.abs(degrees - 1) * degrees < 0.01).all())


def component_of(label: str) -> str | None:
    """SXX, SIXY, S12, zx and the like."""
    match = re.search(r"([xyz123])([xyz123])$", label.lower())
    return match and "".join(sorted("xyz"["xyz123".index(axis) % 3] for axis in match.groups()))


def read_stress(path: Path, selection: Selection, temperature: str | None = None) -> ImportedStress:
    raw = read_raw(path)
    mesh, origin = from_raw(raw)
    field = _tensor_field(raw, selection, mesh.dim)
    if field.on_cells:
        body = np.concatenate([np.full(len(cells), cells.kind.dim == mesh.dim) for cells in raw.blocks])
        keys = np.concatenate([cell_keys(cells) for cells in raw.blocks])[body]
        own = np.concatenate([cell_keys(Cells(cells.kind, origin[cells.nodes])) for cells in mesh.cells])
        by_element = field.values[body][rows_of(keys, own, "element")]
        mesh, copied = split_between(mesh, np.arange(mesh.element_count))
        stress, origin = np.empty((len(mesh.points), 6)), origin[copied]
        for cells in mesh.cells:
            stress[cells.nodes] = by_element[cells.elements, None]
    else:
        stress = field.values[origin]
    if (missing := ~np.isfinite(stress).all(axis=1)).any():
        raise InputError(
            f"{missing.sum()} of {len(stress)} nodes have no finite stress. Write stresses for the whole part."
        )
    heat = None if temperature is None else _step(raw, temperature, selection.step)
    if heat is not None and (heat.on_cells or not np.isfinite(heat.values[origin]).all()):
        raise InputError(f"the temperature '{temperature}' must be given at every node.")
    return ImportedStress(
        mesh, stress.astype(float), None if heat is None else heat.values[origin, 0].astype(float), field.on_cells
    )


def _step(raw: RawMesh, name: str, step: int | None) -> RawField:
    if name not in raw.fields:
        raise InputError(f"there is no field '{name}'. {suggestion(name, raw.fields, 'fields')}")
    steps = {field.step or number: field for number, field in enumerate(raw.fields[name], start=1)}
    if step is None and len(steps) == 1:
        return raw.fields[name][0]
    if step not in steps:
        raise InputError(f"'{name}' is stored for the steps {', '.join(map(str, steps))}. Give one of them as `step`.")
    return steps[step]


def _tensor_field(raw: RawMesh, selection: Selection, dim: int) -> RawField:
    if selection.arrays:
        parts = [_step(raw, name, selection.step) for name in selection.arrays.values()]
        if len({part.on_cells for part in parts}) > 1:
            raise InputError("the components must all lie at nodes, or all in elements.")
        field, name = (
            RawField(np.hstack([part.values[:, :1] for part in parts]), tuple(selection.arrays), parts[0].on_cells),
            "columns",
        )
    else:
        name = selection.field or _only_stress(raw)
        if _LOOKS_LIKE_STRAIN.search(name):
            raise InputError(
                f"'{name}' is a strain. Give the `field` of stress; the file has: {', '.join(raw.fields)}."
            )
        field = _step(raw, name, selection.step)
    width = field.values.shape[1]
    labels = [component_of(label) for label in selection.components or field.components]
    if selection.components and (
        len(labels) != width
        or (any(map(component_of, field.components)) and labels != [component_of(c) for c in field.components])
    ):
        raise InputError(
            f"`components` must match the {width} of '{name}'"
            + (f": {', '.join(field.components)}." if field.components else ".")
        )
    if (
        not any(labels)
        and width == 9
        and np.allclose(
            *(matrices := field.values.reshape(-1, 3, 3), matrices.swapaxes(1, 2)),
            atol=1e-5 * np.nanmax(np.abs(field.values)),
        )
    ):
        labels = [component_of(first + second) for first in "xyz" for second in "xyz"]
    if absent := set(COMPONENTS if dim == 3 else ("xx", "yy", "xy")) - set(labels):
        raise InputError(
            f"the file does not say which of the {width} components of '{name}' is {min(absent)}. "
            "Give their order, such as "
            "components: [xx, yy, zz, xy, yz, xz] (VTK, CalculiX) or [xx, yy, zz, xy, xz, yz] (Abaqus, Code_Aster)."
        )
    columns = [
        field.values[:, labels.index(each)] if each in labels else np.zeros(len(field.values)) for each in COMPONENTS
    ]
    return RawField(np.stack(columns, axis=1), COMPONENTS, field.on_cells)


def _only_stress(raw: RawMesh) -> str:
    found = [
        name for name, steps in raw.fields.items() if _LOOKS_LIKE_STRESS.search(name) and steps[0].values.shape[1] >= 3
    ]
    cauchy = [name for name in found if "SIGM" in name]  # Code_Aster's SIEF holds the same for a solid
    if len(found) != 1 and len(cauchy) != 1:
        raise InputError(
            f"say which `field` holds the stress at the nodes. The file has: {', '.join(raw.fields) or 'none'}."
        )
    return (cauchy or found)[0]
