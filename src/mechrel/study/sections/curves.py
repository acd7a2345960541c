"""The curves section: the values of a constant at which beta is wanted."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from mechrel.arrays import Values
from mechrel.errors import InputError
from mechrel.study.language.fields import Fixed, OneOrMore, Quantity, Section, to_quantity


class Range(Section):
    """Values that are spaced evenly, or with `log` evenly in their logarithm."""

    start: Fixed
    stop: Fixed
    count: Annotated[int, Field(ge=2, le=200)] = 9
    log: bool = False


def _values_or_range(given: Any, info: ValidationInfo) -> Range | list[Quantity]:
    if isinstance(given, list) and len(given) >= 2:
        return [to_quantity("fixed", None, value) for value in given]
    if not isinstance(given, dict):
        raise InputError("must be a list of two or more values, or {start: ..., stop: ..., count: ..., log: true}.")
    return Range.model_validate(given, context=info.context)


class CurveSection(Section):
    """The `values` of one constant, and the events `of` which beta is traced over them."""

    values: Annotated[Range | list[Quantity], PlainValidator(_values_or_range)]
    target_beta: Fixed | None = None
    of: Annotated[list[str], OneOrMore] | None = None

    @property
    def is_logarithmic(self) -> bool:
        """Whether the values are spaced evenly in their logarithm."""
        return isinstance(self.values, Range) and self.values.log

    def values_at(self, fixed: Values) -> list[float]:
        """The values of the constant, in rising order."""
        if not isinstance(self.values, Range):
            return sorted({float(value(fixed)) for value in self.values})
        start = float(self.values.start(fixed))
        stop = float(self.values.stop(fixed))
        is_rising = start < stop < np.inf
        if not is_rising or (self.is_logarithmic and start <= 0):
            raise InputError("start must be below stop, and with `log` above zero.")
        if self.is_logarithmic:
            spaced = np.geomspace(start, stop, self.values.count)
        else:
            spaced = np.linspace(start, stop, self.values.count)
        return [float(value) for value in spaced]
