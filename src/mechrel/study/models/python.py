"""The keys of `model: {type: python}`: a function of the user's."""

from typing import Annotated, ClassVar

from pydantic import Field

from mechrel.study.language.fields import File, Input, OneOrMore
from mechrel.study.models.base import ModelSection


class PythonSection(ModelSection):
    """A `function` in the user's `file`, which is given the `inputs` and returns the `outputs`."""

    file: File
    function: str
    inputs: dict[str, Input]
    outputs: Annotated[list[str], OneOrMore, Field(min_length=1)]
    files: Annotated[list[File], OneOrMore] | None = None

    is_paid: ClassVar[bool] = True

    def output_names(self) -> list[str]:
        return self.outputs
