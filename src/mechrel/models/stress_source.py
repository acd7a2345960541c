"""Reads another solver's results from a file or a table, and the study's responses off them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import Idealisation, WrongAnalysisError, unit_warning
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import Outcome
from mechrel.models.responses import check_responses, end_of_time_notes, field_names, read_responses, stress_field
from mechrel.notices import Concern, Notice
from mechrel.stress.components import COMPONENTS
from mechrel.stress.field import StressField
from mechrel.stress.history import StressHistory, extreme_instants
from mechrel.stress.imported import ONE_STRESS_EACH, Selection, is_calculix_wedge, read_result
from mechrel.study.language.units import conversion
from mechrel.study.models.stress_file import StressKeys
from mechrel.study.schema import Study
from mechrel.study.sections.tables import in_own_units
from mechrel.tables.table import plain_name
from mechrel.thermoelastic.history.timeline import Timeline
from mechrel.thermoelastic.problem import Solution

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_LABEL = re.compile(r"(el|elem|element|cell|node|point|e|n)?.?(id|no|nr|num|number|label)?\.?|[xyz]")
_SLICES_IN_A_TURN = 180
_SLICE = (
    "CalculiX writes an axisymmetric job as a slice of two degrees. Set analysis: solid and symmetry: 180, or 360 for "
    "half of the part; or run the job with OUTPUT=2D."
)


@dataclass(frozen=True)
class ForeignResult:
    """In mm and MPa, as (instant, node, ...). A table has no `mesh`, and one row for each of its `volumes`."""

    times: Array
    stress: Array | None
    temperature: Array | None
    notes: tuple[Notice, ...]
    displacement: Array | None = None
    mesh: Mesh | None = None
    body: Mesh | None = None  # the mesh as the file has it, with its elements joined
    idealisation: Idealisation = Idealisation()  # noqa: RUF009
    volumes: Array | None = None
    labels: dict[str, list[str]] | None = None  # a table's columns that say which element each row is
    history: StressHistory | None = None  # of every instant, where the other fields hold only its extremes


def read_foreign(keys: StressKeys, path: Path, study: Study, values: Values) -> ForeignResult:
    """From a result file or a table."""
    if keys.symmetry and not keys.symmetry(values) > 0:
        raise InputError("symmetry must be positive.")
    if unknown := set(keys.columns) - {*COMPONENTS, "volume"}:
        raise InputError(f"columns has no key '{unknown.pop()}'. Its keys are {', '.join(COMPONENTS)} and volume.")
    with located(path.name):
        if path.suffix.lower() in _TABLE_SUFFIXES:
            result = _from_table(keys, path)
        else:
            result = _from_file(keys, path, study, values)
    if not keys.stress_unit and result.stress is not None and (peak := np.abs(result.stress).max()) > 1e5:
        note = Notice(Concern.UNITS, f"Stresses reach {peak:.3g} MPa. If the file is in Pa, set stress_unit: Pa.")
        return replace(result, notes=(*result.notes, note))
    return result


def _from_table(keys: StressKeys, path: Path) -> ForeignResult:
    columns = {key: key for key in (*COMPONENTS, "volume")} | keys.columns
    if keys.temperature:
        columns["temperature"] = keys.temperature
    table = keys.table(columns, path)
    stress = [
        in_own_units(table, key, table.numbers(key), keys.stress_unit, "MPa", "stress_unit") for key in COMPONENTS
    ]
    cubed = keys.length_unit and f"({keys.length_unit})^3"
    volumes = in_own_units(table, "volume", table.numbers("volume", positive=True), cubed, "mm^3", "length_unit")
    heat = None
    if keys.temperature:
        heat = in_own_units(table, "temperature", table.numbers("temperature"), None, "K", "")[None]
    unused = {plain_name(title): list(map(str, cells)) for title, cells in table.unused.values()}
    labels = {title: cells for title, cells in unused.items() if _LABEL.fullmatch(title)}
    notes = (ONE_STRESS_EACH, *table.warnings)
    return ForeignResult(np.zeros(1), np.stack(stress, axis=1)[None], heat, notes, volumes=volumes, labels=labels)


def _from_file(keys: StressKeys, path: Path, study: Study, values: Values) -> ForeignResult:
    length = conversion(keys.length_unit, "mm")[0] if keys.length_unit else 1.0
    stress = conversion(keys.stress_unit, "MPa")[0] if keys.stress_unit else 1.0
    idealisation = Idealisation(keys.analysis, float(keys.thickness(values)) if keys.thickness else 1.0)
    reads_stress = any(not each.field.startswith(("temperature", "displacement")) for each in study.responses.values())
    arrays = {key: str(name) for key, name in keys.columns.items()}
    needs_stress = study.field_needs.stresses or reads_stress
    try:
        found = read_result(
            path,
            Selection(keys.field, keys.step, keys.components, arrays, keys.temperature, idealisation, needs_stress),
        )
    except WrongAnalysisError as error:
        if keys.analysis == "axisymmetric" and path.suffix.lower() == ".frd":
            raise InputError(f"{error} {_SLICE}") from None
        raise InputError(str(error)) from None
    if is_calculix_wedge(found.body) and not (keys.symmetry and keys.symmetry(values) % _SLICES_IN_A_TURN == 0):
        raise InputError(_SLICE)
    if keys.analysis.startswith("plane") and keys.thickness is None:
        raise InputError("a plane result needs its `thickness`.")
    mesh, body = (each.moved(each.points * length) for each in (found.mesh, found.body))
    notes = list(found.notes)
    if study.is_in_millimetres and not keys.length_unit:
        notes += unit_warning(mesh, "length_unit")
    return ForeignResult(
        found.times,
        None if found.stress is None else stress * found.stress,
        found.temperature,
        tuple(notes),
        None if found.displacement is None else length * found.displacement,
        mesh,
        body,
        idealisation,
    )


def combined(results: Sequence[ForeignResult], factors: Sequence[float]) -> ForeignResult:
    """The sum of load cases, instant by instant. A case of one instant acts at all; the first gives the temperature."""
    longest, notes = max(results, key=lambda each: len(each.times)), [note for each in results for note in each.notes]
    rows = slice(None)
    if any(len(each.times) > 1 and not np.array_equal(each.times, longest.times) for each in results):
        rows = slice(-1, None)
        text = "The load cases are stored at different times, so only the last instant of each is read."
        notes.append(Notice(Concern.IMPORTED_RESULT, text))

    def total(fields: list[Array | None]) -> Array | None:
        known = [factor * field[rows] for factor, field in zip(factors, fields, strict=True) if field is not None]
        return np.sum(np.broadcast_arrays(*known), axis=0) if len(known) == len(fields) else None

    times, heat = longest.times[rows], results[0].temperature
    return replace(
        results[0],
        times=times,
        stress=total([each.stress for each in results]),
        displacement=total([each.displacement for each in results]),
        temperature=None if heat is None else np.broadcast_to(heat[rows], (len(times), heat.shape[1])),
        notes=tuple(dict.fromkeys(notes)),
    )


def outcome_of(result: ForeignResult, study: Study, values: Values, detailed: bool) -> Outcome:
    """What a solve returns, if it gave this result."""
    field = _stress_field(result, study) if study.field_needs.stresses else None
    if result.mesh is None:
        if study.responses:
            raise InputError(
                "responses: a table of stresses has no places to read at. Use a result file with its mesh."
            )
        return Outcome({}, field, None, result.notes)
    has = [each is not None for each in (result.stress, result.temperature, result.displacement)]
    duration = float(result.times.max()) if len(result.times) > 1 else None
    if duration is None and (timed := [name for name, each in study.responses.items() if each.time or each.cycle]):
        fault = f"responses.{timed[0]}: only one instant is read. Remove `time` and `cycle`."
        raise InputError(" ".join([fault, *(note.text for note in result.notes)]))
    check_responses(
        study.responses, result.mesh, field_names(result.idealisation, result.mesh.dim, *has), duration, values
    )
    for name, response in study.responses.items():
        if response.time and np.abs(result.times - response.time(values)).min() > 1e-4 * np.abs(result.times).max():
            stored = ", ".join(f"{time:g}" for time in result.times[:20])
            raise InputError(
                f"responses.{name}: the result is not stored at that time, but at {stored}. Give one of those."
            )
    solution = Solution(
        result.mesh,
        result.idealisation,
        result.times,
        result.temperature,
        result.displacement,
        result.stress,
        history=result.history,
    )
    outcome = read_responses(study.responses, solution, values, detailed)
    notes = result.notes
    if duration:
        notes += tuple(_notes_on_time(result, study))
    picture = outcome.picture
    if picture:
        picture = replace(picture, body=result.body)
    return replace(outcome, field=field, notes=notes, picture=picture)


def _notes_on_time(result: ForeignResult, study: Study) -> list[Notice]:
    """For a result of several instants. Those of one rising load are no history, and its end is the one to read."""
    if result.history or not _is_ramp(result.stress):
        return end_of_time_notes(study.responses)
    notes = []
    if result.times[0] > 0:
        for name, response in study.responses.items():
            if response.cycle not in (None, "peak"):
                text = (
                    f"The response '{name}' spans only the stored instants, from t = {result.times[0]:g}, "
                    "and not the unloaded state."
                )
                notes.append(Notice(Concern.TIME_HISTORY, text))
    return notes


def _stress_field(result: ForeignResult, study: Study) -> StressField:
    assert result.stress is not None
    key = study.section_that(lambda needs: needs.variation)
    if key and len(result.times) == 1:
        raise InputError(f"{key}: the result has one instant, so nothing varies. Let a `factor` read a signal, or t.")
    mesh = result.mesh or Mesh(np.empty((0, 3)), (), {})
    solution = Solution(
        mesh, result.idealisation, result.times, result.temperature, None, result.stress, history=result.history
    )
    field = replace(stress_field(solution, study), mesh=result.mesh, volumes=result.volumes)
    # The increments of one rising load are no cycle. Like any single load case, it stands for a fully reversed one.
    if len(result.stress) > 1 and result.history is None and _is_ramp(result.stress):
        if key:
            raise InputError(
                f"{key}: the stresses only rise, which is no cycle. Import the last step, with a `factor` that varies."
            )
        return replace(field, cycle_amplitude=result.stress[-1], history=None)
    return field


def over_time(
    results: Sequence[ForeignResult], line: Timeline, factors: Array, required: Sequence[float]
) -> ForeignResult:
    """The sum of load cases with factors that vary, as (instant, case). Of a case's increments, the last is read."""
    cases = [combined([each], [1.0]) for each in results]
    if any(len(each.times) > 1 and not _is_ramp(each.stress) for each in cases):
        raise InputError(
            "model: a result with a history of its own cannot take a factor that varies. Choose one `step`."
        )
    rows, times = line.instants()[0], line.times[line.instants()[0]]

    def patterns(fields: list[Array | None]) -> Array | None:
        known = [field[-1] for field in fields if field is not None]
        return np.array(known) if len(known) == len(fields) else None

    stress, moved = patterns([each.stress for each in cases]), patterns([each.displacement for each in cases])
    extremes = extreme_instants(factors, [each for each in (stress, moved) if each is not None])
    kept = np.union1d(extremes, [np.abs(times - time).argmin() for time in required]).astype(int)
    heat = cases[0].temperature
    history = None
    if stress is not None:
        last_heat = None if heat is None else heat[-1:]
        repeats = None if line.repeats is None else line.repeats[rows]
        history = StressHistory(times, stress, factors, last_heat, repeats, kept)
    return replace(
        cases[0],
        times=times[kept],
        stress=None if stress is None else np.tensordot(factors[kept], stress, axes=1),
        displacement=None if moved is None else np.tensordot(factors[kept], moved, axes=1),
        temperature=None if heat is None else np.broadcast_to(heat[-1], (len(kept), heat.shape[1])),
        notes=tuple(dict.fromkeys(note for each in cases for note in each.notes)),
        history=history,
    )


def _is_ramp(stress: Array | None) -> bool:
    """Whether the stress only grows from each instant to the next."""
    if stress is None:
        return False
    flat = stress.reshape(len(stress), -1)
    growth = np.einsum("ij,ij->i", np.diff(flat, axis=0), flat[:-1])
    return bool((growth >= -1e-6 * (flat[-1] @ flat[-1])).all())
