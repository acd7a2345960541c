"""A value that may depend on temperature: an expression of T, or a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import PlainValidator

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError
from mechrel.study.language.fields import Input, Quantity, Section, converted, to_quantity
from mechrel.thermoelastic.fem.materials import TabulatedProperty


class PropertyTable(Section):
    table: list[tuple[Input, Input]]
    factor: Input = 1  # type: ignore[assignment]


Property = Quantity | PropertyTable


def property_of_temperature(like: str | None = None) -> PlainValidator:
    """For a key that takes a value, an expression of T or a table. `like` is a unit of its dimension."""

    def validate(given: Any) -> Property:
        if not (isinstance(given, dict) and "table" in given):
            return to_quantity("property", like, given)
        section = PropertyTable.model_validate({key: value for key, value in given.items() if key != "unit"})
        if len(section.table) < 2:
            raise InputError("a table needs two or more rows of [temperature, value].")
        if "unit" not in given:
            return section
        rows = [(temperature, converted(value, str(given["unit"]), like)) for temperature, value in section.table]
        return PropertyTable(table=rows, factor=section.factor)

    return PlainValidator(validate)


def bind_property(given: Property, values: Values, key: str) -> float | Callable[[Array], Number]:
    """A number for these values of the inputs, or a function where it depends on temperature."""
    if isinstance(given, PropertyTable):
        rows = np.array([[float(cell(values)) for cell in row] for row in given.table])
        return TabulatedProperty(key, rows[:, 0], rows[:, 1] * float(given.factor(values)))
    if "T" in given.names and "T" not in values:
        return lambda temperature: given({**values, "T": temperature})
    return float(given(values))
