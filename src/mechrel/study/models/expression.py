"""The keys of `model: {type: expression}`: a formula that stands in for an expensive model."""

from typing import Annotated, ClassVar

from pydantic import Field

from mechrel.study.language.fields import Input, names_read
from mechrel.study.models.base import ModelSection, ModelSetting


class ExpressionSection(ModelSection):
    """One formula for each of its `outputs`."""

    outputs: Annotated[dict[str, Input], Field(min_length=1)]

    is_cheap: ClassVar[bool] = True

    def output_names(self) -> list[str]:
        return list(self.outputs)

    def reads(self, setting: ModelSetting, output: str | None = None) -> set[str]:
        if output is None:
            return names_read(self.outputs)
        return names_read(self.outputs[output])
