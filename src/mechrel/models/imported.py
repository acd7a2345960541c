"""Stresses from another solver, scaled by load factors that may be random."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.models.protocol import Model, ModelSection, Outcome
from mechrel.models.stress_source import StressKeys, outcome_of
from mechrel.study.fields import File, Input, Section

if TYPE_CHECKING:
    from mechrel.stress.field import StressField
    from mechrel.study.schema import Study


class LoadCase(Section):
    file: File | None = None
    field: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None
    factor: Input = 1  # type: ignore[assignment]


class ImportedSection(ModelSection, StressKeys):
    factor: Input = 1  # type: ignore[assignment]
    load_cases: Annotated[list[LoadCase], Field(min_length=1)] = [LoadCase()]

    is_cheap: ClassVar[bool] = True

    @property
    def has_fields(self) -> bool:
        return True

    @model_validator(mode="after")
    def _has_its_files(self) -> Self:
        if self.file is None and not all(case.file for case in self.load_cases):
            raise InputError("give the `file` that holds the stresses.")
        return self

    def check(self, study: "Study") -> None:
        if study.mesh:
            raise InputError(
                "mesh: an imported result brings its own mesh. Remove this section; symmetry goes under model."
            )

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        fields, notes = [], []
        for case in self.load_cases:
            own: Any = self.model_copy(
                update={key: value for key, value in case if value is not None and key != "factor"}
            )
            with located("model"):
                field, notes = own.read_field(own.file.path, nominal)
            fields.append(field)
            first = fields[0]
            if field.stress.shape != first.stress.shape or (
                field.mesh and first.mesh and not np.allclose(field.mesh.points, first.mesh.points)
            ):
                raise InputError("model.load_cases: they must all be on the same mesh.")
        outcome_of(fields[0], notes, study, nominal, detailed=False)
        return _Imported(self, study, fields, notes)


@dataclass(frozen=True)
class _Imported:
    section: ImportedSection
    study: "Study"
    fields: list["StressField"]
    notes: list[str]

    @property
    def mesh(self) -> Any:
        return self.fields[0].mesh

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        factors = [float(self.section.factor(values) * case.factor(values)) for case in self.section.load_cases]
        if not np.isfinite(factors).all():
            raise InputError("model: a load factor is not a finite number.")
        stress = np.sum([factor * field.stress for factor, field in zip(factors, self.fields, strict=True)], axis=0)
        return outcome_of(replace(self.fields[0], stress=stress), self.notes, self.study, values, detailed)
