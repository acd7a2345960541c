"""The keys of `model: {type: table}`: samples and results that were solved elsewhere."""

from typing import Annotated, ClassVar

from pydantic import Field

from mechrel.errors import InputError, located, suggestion
from mechrel.study.models.base import ModelSection, ModelSetting
from mechrel.study.sections.tables import Column, TableKeys


class TableSection(ModelSection, TableKeys):
    """Which columns hold the `inputs` of each solve, and which its `outputs`."""

    inputs: Annotated[dict[str, Column], Field(min_length=1)]
    outputs: Annotated[dict[str, Column], Field(min_length=1)]

    is_cheap: ClassVar[bool] = True
    solves_anywhere: ClassVar[bool] = False

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def reads(self, setting: ModelSetting, output: str | None = None) -> set[str]:
        return set(self.inputs)

    def check(self, setting: ModelSetting) -> None:
        with located("model"):
            self.check_columns(())
        for name in self.inputs:
            if name not in setting.variables:
                hint = suggestion(name, setting.variables, "variables")
                raise InputError(f"model.inputs.{name}: '{name}' is not a variable. {hint}")
        if setting.design.samples or setting.design.budget:
            raise InputError(
                "design: the table is the design, and nothing can be added to it. Remove samples and budget."
            )
