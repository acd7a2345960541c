"""A table of samples and results that were solved elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mechrel.arrays import Values
from mechrel.errors import InputError, located, suggestion
from mechrel.models.protocol import Model, ModelSection, Outcome
from mechrel.study.tables import Column, TableKeys

if TYPE_CHECKING:
    from mechrel.study.schema import Study


class TableSection(ModelSection, TableKeys):
    inputs: Annotated[dict[str, Column], Field(min_length=1)]
    outputs: Annotated[dict[str, Column], Field(min_length=1)]

    is_cheap: ClassVar[bool] = True
    solves_anywhere: ClassVar[bool] = False

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def reads(self, study: "Study", output: str | None = None) -> set[str]:
        return set(self.inputs)

    def check(self, study: "Study") -> None:
        with located("model"):
            self.check_columns(())
        for name in self.inputs:
            if name not in study.variables:
                raise InputError(
                    f"model.inputs.{name}: '{name}' is not a variable. {suggestion(name, study.variables, 'variables')}"
                )
        if study.design.samples or study.design.budget:
            raise InputError(
                "design: the table is the design, and nothing can be added to it. Remove samples and budget."
            )

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        assert self.file is not None
        results: dict[tuple[float, ...], dict[str, float]] = {}
        with located(f"model: {self.file.path.name}"):
            table = self.table(self.inputs | self.outputs)
            inputs, outputs = (
                np.stack([table.numbers(name) for name in names], axis=1).tolist()
                for names in (self.inputs, self.outputs)
            )
            for line, row, result in zip(table.lines, map(tuple, inputs), outputs, strict=True):
                if results.setdefault(row, named := dict(zip(self.outputs, result, strict=True))) != named:
                    raise InputError(
                        f"line {line}: an earlier row has the same inputs and other results. "
                        "Is an input column missing?"
                    )
            for name, column in zip(self.inputs, np.transpose(inputs), strict=True):
                if np.ptp(column) == 0:
                    raise InputError(
                        f"'{name}' is the same in every row, so the table cannot tell its effect. Make it a constant."
                    )
        return _Lookup(list(self.inputs), results)


@dataclass(frozen=True)
class _Lookup:
    names: list[str]
    results: dict[tuple[float, ...], dict[str, float]]

    def rows(self) -> list[dict[str, float]]:
        return [dict(zip(self.names, row, strict=True)) for row in self.results]

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        note = "The model is a table, so nominal values come from the surface, and no solve checks the design point."
        return Outcome(self.results[tuple(float(values[name]) for name in self.names)], notes=(note,))
