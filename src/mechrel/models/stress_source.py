"""The keys that say how to read stresses from a file; shared by imported results and by another solver in the loop."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.models.protocol import Outcome
from mechrel.study.fields import Fixed, Length
from mechrel.study.tables import TableKeys
from mechrel.study.units import conversion

if TYPE_CHECKING:
    from mechrel.stress.field import StressField
    from mechrel.study.schema import Study

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


class StressKeys(TableKeys):
    field: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None
    components: list[str] | None = None
    temperature: str | None = None
    analysis: Literal["solid", "axisymmetric", "plane_stress", "plane_strain"] = "solid"
    thickness: Length | None = None
    length_unit: str | None = None
    stress_unit: str | None = None
    symmetry: Fixed | None = None

    def read_field(self, path: Path, values: Values) -> tuple["StressField", list[str]]:
        from mechrel.mesh.geometry import Section, unit_warning
        from mechrel.stress.field import StressField
        from mechrel.stress.imported import COMPONENTS, ONE_STRESS_EACH, Selection, is_calculix_wedge, read_stress

        length = conversion(self.length_unit, "mm")[0] if self.length_unit else 1.0
        stress = conversion(self.stress_unit, "MPa")[0] if self.stress_unit else 1.0
        if self.symmetry and not self.symmetry(values) > 0:
            raise InputError("symmetry must be positive.")
        if unknown := set(self.columns) - {*COMPONENTS, "volume"}:
            raise InputError(f"columns has no key '{unknown.pop()}'. Its keys are {', '.join(COMPONENTS)} and volume.")
        with located(path.name):
            if path.suffix.lower() in _TABLE_SUFFIXES:
                columns = {key: key for key in (*COMPONENTS, "volume")} | self.columns
                table = self.table(columns | ({"temperature": self.temperature} if self.temperature else {}), path)
                tensors = stress * np.stack([table.numbers(key) for key in COMPONENTS], axis=1)
                heat = table.numbers("temperature")[None] if self.temperature else None
                return StressField(
                    tensors[None], temperature=heat, volumes=length**3 * table.numbers("volume", positive=True)
                ), [ONE_STRESS_EACH]
            arrays = {key: str(name) for key, name in self.columns.items()}
            found = read_stress(path, Selection(self.field, self.step, self.components, arrays), self.temperature)
            if is_calculix_wedge(found.mesh) and (self.symmetry is None or self.analysis != "solid"):
                raise InputError(
                    "this is a slice of two degrees, as CalculiX writes an axisymmetric job. "
                    "Set analysis: solid and symmetry: 180, or run the job with OUTPUT=2D."
                )
            Section(self.analysis).check(found.mesh)
            if self.analysis.startswith("plane") and self.thickness is None:
                raise InputError("a plane result needs its `thickness`.")
        mesh = found.mesh.moved(found.mesh.points * length)
        notes = [ONE_STRESS_EACH] * found.is_by_element + (
            [] if self.length_unit else unit_warning(mesh, "length_unit")
        )
        if not self.stress_unit and np.abs(found.stress).max() > 1e5:
            notes.append(
                f"Stresses reach {np.abs(found.stress).max():.3g} MPa. If the file is in Pa, set stress_unit: Pa."
            )
        section = Section(self.analysis, float(self.thickness(values)) if self.thickness else 1.0)
        return StressField(
            stress * found.stress[None], mesh, section, None if found.temperature is None else found.temperature[None]
        ), notes


def outcome_of(field: "StressField", notes: list[str], study: "Study", values: Values, detailed: bool) -> Outcome:
    from mechrel.models.responses import check_responses, field_names, picture, read_response
    from mechrel.thermoelastic.problem import Solution

    outcome = Outcome({}, field if study.weakest_link else None, None, tuple(notes))
    if field.mesh is None:
        if study.responses:
            raise InputError(
                "responses: a table of stresses has no places to read at. Use a result file with its mesh."
            )
        return outcome
    fields = field_names(field.section, field.mesh.dim, True, field.temperature is not None, False)
    check_responses(study.responses, field.mesh, fields, None, values)
    solution = Solution(field.mesh, field.section, np.zeros(1), field.temperature, None, field.stress)
    responses = {name: read_response(response, solution, values)[0] for name, response in study.responses.items()}
    return replace(
        outcome, responses=responses, picture=picture(solution, study.responses, values) if detailed else None
    )
