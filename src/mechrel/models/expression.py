"""A formula that stands in for an expensive model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from mechrel.arrays import Values
from mechrel.models.protocol import Model, ModelSection, Outcome
from mechrel.study.fields import Input, names_read

if TYPE_CHECKING:
    from mechrel.study.schema import Study


class ExpressionSection(ModelSection):
    outputs: Annotated[dict[str, Input], Field(min_length=1)]

    is_cheap: ClassVar[bool] = True

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def reads(self, study: "Study", output: str | None = None) -> set[str]:
        return names_read(self.outputs if output is None else self.outputs[output])

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        return self

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        return Outcome({name: float(formula(values)) for name, formula in self.outputs.items()})
