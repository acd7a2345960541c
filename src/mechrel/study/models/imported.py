"""The keys of `model: {type: imported}`: stresses from another solver."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError
from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import File, Quantity, Section, names_read, quantity
from mechrel.study.models.base import ModelSection, ModelSetting
from mechrel.study.models.stress_file import StressKeys

Timed = Annotated[Quantity, quantity("timed")]


class LoadCase(Section):
    """One stress field, and the `factor` with which it enters the sum."""

    file: File | None = None
    field: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None
    factor: Timed = 1  # type: ignore[assignment]


class ImportedSection(ModelSection, StressKeys):
    """A sum of `load_cases` that were solved elsewhere, times a `factor`."""

    factor: Timed = 1  # type: ignore[assignment]
    load_cases: Annotated[list[LoadCase], Field(min_length=1)] = [LoadCase()]
    duration: Annotated[Quantity, quantity("input", "s")] | None = None

    is_cheap: ClassVar[bool] = True

    @property
    def has_fields(self) -> bool:
        return True

    @property
    def part_analysis(self) -> Analysis:
        return self.analysis

    @property
    def part_thickness(self) -> Quantity | None:
        return self.thickness

    @property
    def part_symmetry(self) -> Quantity | None:
        return self.symmetry

    @model_validator(mode="after")
    def _has_its_files(self) -> Self:
        if self.file is None and not all(case.file for case in self.load_cases):
            raise InputError("give the `file` that holds the stresses.")
        return self

    def check(self, setting: ModelSetting) -> None:
        if setting.mesh:
            raise InputError(
                "mesh: an imported result brings its own mesh. Remove this section; symmetry goes under model."
            )
        names = names_read(self)
        defined_names = {*setting.constants, *setting.variables, *setting.derived}
        reads_time = "t" in names and "t" not in defined_names
        has_time = self.duration or any(signal in names for signal in setting.signals)
        if reads_time and not has_time:
            raise InputError("model: a factor varies with t, but the model has no time. Give model.duration.")
