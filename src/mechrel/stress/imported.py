"""Picks the stresses, temperatures and displacements of each instant out of another solver's result file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, suggestion
from mechrel.mesh.formats.raw import RawField, RawMesh, rows_of
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Cells, Mesh, cell_keys, split_between
from mechrel.mesh.read import from_raw, read_raw
from mechrel.notices import Concern, Notice
from mechrel.stress.components import tensors_of

ONE_STRESS_EACH = Notice(
    Concern.IMPORTED_RESULT,
    "The file has one stress for each element, which misses the peaks: "
    "expect the risk to be too low, often by a fifth.",
)
_LOOKS_LIKE_STRAIN = re.compile(r"^(E|LE|PE|EE|ME)$|(?i:strain$)|EPSI")
_LOOKS_LIKE_STRESS = re.compile(r"^s$|stress|^sig|sigm|sief", re.IGNORECASE)
_LOOKS_LIKE_TEMPERATURE = re.compile(r"(ndtemp|nt11|nt|t|temperature|(.*_)?temp)", re.IGNORECASE)
_LOOKS_LIKE_DISPLACEMENT = re.compile(r"(u|disp|displacements?|.*depl)", re.IGNORECASE)


@dataclass(frozen=True)
class Selection:
    """What to read of a result file."""

    field: str | None = None
    step: int | None = None  # from 1; None for all
    components: Sequence[str] | None = None  # the order within `field`
    arrays: Mapping[str, str] | None = None  # or one array for each component
    temperature: str | None = None
    idealisation: Idealisation = Idealisation()  # noqa: RUF009
    needs_stress: bool = True


@dataclass(frozen=True)
class ImportedResult:
    """Fields as (instant, node, ...) on `mesh`. That is the file's `body`, or a copy with the elements apart."""

    mesh: Mesh
    body: Mesh
    times: Array
    stress: Array | None
    temperature: Array | None
    displacement: Array | None
    notes: list[Notice]


def is_calculix_wedge(mesh: Mesh) -> bool:
    """CalculiX writes an axisymmetric job as a slice of two degrees about the y axis."""
    if mesh.dim != 3 or mesh.points[:, 0].min() < 0:
        return False
    x, _, z = mesh.points[mesh.points[:, 0] > 1e-6 * mesh.size].T
    degrees = np.abs(np.degrees(np.arctan2(z, x)))
    return bool(len(x) and degrees.max() > 0.5 and (np.abs(degrees - 1) * degrees < 0.01).all())


def read_result(path: Path, selection: Selection) -> ImportedResult:
    """The instants are those of the stress; or, in a file that has none and need not, those of another field."""
    raw = read_raw(path)
    body, origin = from_raw(raw)
    selection.idealisation.check(body)
    heat = selection.temperature or _only(raw, _LOOKS_LIKE_TEMPERATURE, (1,))
    motion = _only(raw, _LOOKS_LIKE_DISPLACEMENT, range(body.dim, 7))
    has_stress = selection.needs_stress or selection.field or selection.arrays or _stress_names(raw)
    if has_stress or not (heat or motion):
        instants = _stress_instants(raw, selection, path)
    else:
        instants = _instants(raw, str(heat or motion), selection.step)
    mesh, stress, notes = body, None, []
    temperature = _paired(raw, heat, instants, body, origin, is_asked_for=selection.temperature is not None)
    displacement = _paired(raw, motion, instants, body, origin, is_asked_for=False)
    copied = np.arange(len(body.points))
    if has_stress and instants[0].on_cells:
        mesh, copied = split_between(body, np.arange(body.element_count))
        stress, notes = _by_element(raw, instants, body, origin, mesh), [ONE_STRESS_EACH]
    elif has_stress:
        stress, notes = _at_nodes(instants, body, origin), list(raw.stress_notes)
    if stress is not None and motion and selection.step is None:
        bare = {each.step or 0 for each in raw.fields[motion]} - {each.step or 0 for each in instants}
        for step in sorted(bare):
            text = f"Step {step} of the result holds no stresses, so it is not read."
            notes.append(Notice(Concern.IMPORTED_RESULT, text))
    if stress is not None and (missing := ~np.isfinite(stress).all(axis=(0, 2))).any():
        raise InputError(
            f"{missing.sum()} of {missing.size} nodes have no finite stress. Write stresses for the whole part."
        )
    times = np.array([number if each.time is None else each.time for number, each in enumerate(instants)], dtype=float)
    return ImportedResult(
        mesh,
        body,
        times,
        stress,
        None if temperature is None else temperature[:, copied, 0],
        None if displacement is None else displacement[:, copied, : body.dim],
        notes,
    )


def _only(raw: RawMesh, pattern: re.Pattern[str], widths: Sequence[int]) -> str | None:
    found = [name for name, own in raw.fields.items() if pattern.fullmatch(name) and own[0].values.shape[1] in widths]
    return found[0] if len(found) == 1 else None


def _instants(raw: RawMesh, name: str, step: int | None) -> list[RawField]:
    """Where a file has no steps of its own, each instant counts as one."""
    if name not in raw.fields:
        raise InputError(f"there is no field '{name}'. {suggestion(name, raw.fields, 'fields')}")
    steps = [field.step or number for number, field in enumerate(raw.fields[name], start=1)]
    if step is not None and step not in steps:
        raise InputError(
            f"'{name}' is stored for the steps {', '.join(map(str, dict.fromkeys(steps)))}. Give one of them as `step`."
        )
    return [field for field, own in zip(raw.fields[name], steps, strict=True) if step in (None, own)]


def _stress_instants(raw: RawMesh, selection: Selection, path: Path) -> list[RawField]:
    if selection.arrays:
        parts = [_instants(raw, name, selection.step) for name in selection.arrays.values()]
        if len({(part[0].on_cells, tuple(each.time for each in part)) for part in parts}) > 1:
            raise InputError("the components must all lie at nodes or all in elements, and at the same instants.")
        if wide := [
            name for name, part in zip(selection.arrays.values(), parts, strict=True) if part[0].values.shape[1] > 1
        ]:
            raise InputError(f"'{wide[0]}' has several components. Give it as `field`, in place of `columns`.")
        labels, name = tuple(selection.arrays), "columns"
        fields = [
            replace(own[0], values=np.hstack([each.values for each in own]), components=labels)
            for own in zip(*parts, strict=True)
        ]
    else:
        name = selection.field or _only_stress(raw, path)
        if _LOOKS_LIKE_STRAIN.search(name):
            raise InputError(
                f"'{name}' is a strain. Give the `field` of stress; the file has: {', '.join(raw.fields)}."
            )
        fields = _instants(raw, name, selection.step)
    analysis = selection.idealisation.analysis
    return [
        replace(each, values=tensors_of(each.values, name, each.components, selection.components, analysis))
        for each in fields
    ]


def _stress_names(raw: RawMesh) -> list[str]:
    return [name for name, own in raw.fields.items() if _LOOKS_LIKE_STRESS.search(name) and own[0].values.shape[1] >= 3]


def _only_stress(raw: RawMesh, path: Path) -> str:
    found = _stress_names(raw)
    cauchy = [name for name in found if "SIGM" in name]  # Code_Aster's SIEF holds the same for a solid
    if not found and path.suffix.lower() == ".frd":
        raise InputError(
            "it holds no stresses of a static or transient step. "
            "Add the card *EL FILE with the line S to the deck's step."
        )
    if len(found) != 1 and len(cauchy) != 1:
        raise InputError(
            f"say which `field` holds the stress at the nodes. The file has: {', '.join(raw.fields) or 'none'}."
        )
    return (cauchy or found)[0]


def _paired(
    raw: RawMesh, name: str | None, instants: list[RawField], mesh: Mesh, origin: Array, is_asked_for: bool
) -> Array | None:
    """Another field at the same instants. One that the study does not name is left out if it cannot be had."""
    if name is None:
        return None
    stored = {(field.step, field.time): field for field in _instants(raw, name, None)}
    lacking = [each for each in instants if (each.step, each.time) not in stored]
    problem = None
    if lacking and (len(stored) > 1 or not is_asked_for):
        problem = f"'{name}' is not stored at the time {lacking[0].time}, as the stress is. Write both at each instant."
    elif next(iter(stored.values())).on_cells:
        problem = f"'{name}' must be given at the nodes."
    else:
        values = _at_nodes([stored.get((each.step, each.time), raw.fields[name][0]) for each in instants], mesh, origin)
        if np.isfinite(values).all():
            return values
    if is_asked_for:
        raise InputError(problem or f"'{name}' must be given at every node.")
    return None


def _at_nodes(instants: list[RawField], mesh: Mesh, origin: Array) -> Array:
    """Some solvers give values at the corners only, and leave NaN or zero at every other node."""
    values = np.array([field.values[origin] for field in instants], dtype=float)
    is_further = np.ones(len(origin), dtype=bool)
    for cells in mesh.cells:
        is_further[cells.nodes[:, : cells.kind.corner_count]] = False
    if is_further.any() and not np.nan_to_num(values[:, is_further]).any():
        for cells in mesh.cells:
            blend = cells.kind.linear.values(cells.kind.nodes)
            values[:, cells.nodes] = blend @ values[:, cells.nodes[:, : cells.kind.corner_count]]
    return values


def _by_element(raw: RawMesh, instants: list[RawField], body: Mesh, origin: Array, apart: Mesh) -> Array:
    is_body = np.concatenate([np.full(len(cells), cells.kind.dim == body.dim) for cells in raw.blocks])
    keys = np.concatenate([cell_keys(cells) for cells in raw.blocks])[is_body]
    own = np.concatenate([cell_keys(Cells(cells.kind, origin[cells.nodes])) for cells in body.cells])
    by_element = np.array([field.values[is_body][rows_of(keys, own, "element")] for field in instants])
    stress = np.empty((len(instants), len(apart.points), 6))
    for cells in apart.cells:
        stress[:, cells.nodes] = by_element[:, cells.elements, None]
    return stress
