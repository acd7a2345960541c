"""Reads stresses from another solver's file, and the study's responses off them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import Idealisation, unit_warning
from mechrel.models.protocol import Outcome
from mechrel.models.responses import check_responses, field_names, read_responses
from mechrel.stress.field import StressField
from mechrel.stress.imported import COMPONENTS, ONE_STRESS_EACH, Selection, is_calculix_wedge, read_stress
from mechrel.study.models.stress_file import StressKeys
from mechrel.study.schema import Study
from mechrel.study.units import conversion
from mechrel.thermoelastic.problem import Solution

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


def read_field(keys: StressKeys, path: Path, values: Values) -> tuple[StressField, list[str]]:
    """The stresses in a result file or a table, in mm and MPa, and any warnings about them."""
    length = conversion(keys.length_unit, "mm")[0] if keys.length_unit else 1.0
    stress = conversion(keys.stress_unit, "MPa")[0] if keys.stress_unit else 1.0
    if keys.symmetry and not keys.symmetry(values) > 0:
        raise InputError("symmetry must be positive.")
    if unknown := set(keys.columns) - {*COMPONENTS, "volume"}:
        raise InputError(f"columns has no key '{unknown.pop()}'. Its keys are {', '.join(COMPONENTS)} and volume.")
    with located(path.name):
        if path.suffix.lower() in _TABLE_SUFFIXES:
            columns = {key: key for key in (*COMPONENTS, "volume")} | keys.columns
            table = keys.table(columns | ({"temperature": keys.temperature} if keys.temperature else {}), path)
            tensors = stress * np.stack([table.numbers(key) for key in COMPONENTS], axis=1)
            heat = table.numbers("temperature")[None] if keys.temperature else None
            return StressField(
                tensors[None], temperature=heat, volumes=length**3 * table.numbers("volume", positive=True)
            ), [ONE_STRESS_EACH]
        arrays = {key: str(name) for key, name in keys.columns.items()}
        found = read_stress(path, Selection(keys.field, keys.step, keys.components, arrays), keys.temperature)
        if is_calculix_wedge(found.mesh) and (keys.symmetry is None or keys.analysis != "solid"):
            raise InputError(
                "this is a slice of two degrees, as CalculiX writes an axisymmetric job. "
                "Set analysis: solid and symmetry: 180, or run the job with OUTPUT=2D."
            )
        Idealisation(keys.analysis).check(found.mesh)
        if keys.analysis.startswith("plane") and keys.thickness is None:
            raise InputError("a plane result needs its `thickness`.")
    mesh = found.mesh.moved(found.mesh.points * length)
    notes = [ONE_STRESS_EACH] * found.is_by_element + ([] if keys.length_unit else unit_warning(mesh, "length_unit"))
    if not keys.stress_unit and np.abs(found.stress).max() > 1e5:
        notes.append(f"Stresses reach {np.abs(found.stress).max():.3g} MPa. If the file is in Pa, set stress_unit: Pa.")
    idealisation = Idealisation(keys.analysis, float(keys.thickness(values)) if keys.thickness else 1.0)
    return StressField(
        stress * found.stress[None], mesh, idealisation, None if found.temperature is None else found.temperature[None]
    ), notes


def outcome_of(field: StressField, notes: list[str], study: Study, values: Values, detailed: bool) -> Outcome:
    """What a solve returns, if it gave this field."""
    outcome = Outcome({}, field if study.weakest_link else None, None, tuple(notes))
    if field.mesh is None:
        if study.responses:
            raise InputError(
                "responses: a table of stresses has no places to read at. Use a result file with its mesh."
            )
        return outcome
    fields = field_names(field.idealisation, field.mesh.dim, True, field.temperature is not None, False)
    check_responses(study.responses, field.mesh, fields, None, values)
    solution = Solution(field.mesh, field.idealisation, np.zeros(1), field.temperature, None, field.stress)
    return replace(
        read_responses(study.responses, solution, values, detailed), field=outcome.field, notes=outcome.notes
    )
