"""A value that may depend on temperature: an expression of T, or a table."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import PlainValidator

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError
from mechrel.study.language.fields import Input, Quantity, Section, converted, to_quantity
from mechrel.thermoelastic.fem.materials import TabulatedProperty


class PropertyTable(Section):
    """Rows of [temperature, value], with a `factor` on every value."""

    table: list[tuple[Input, Input]]
    factor: Input = 1  # type: ignore[assignment]


Property = Quantity | PropertyTable


def property_of_temperature(like: str | None = None) -> PlainValidator:
    """For a key that takes a value, an expression of T or a table. `like` is a unit of its dimension."""
    return PlainValidator(partial(_to_property, like))


def _to_property(like: str | None, given: Any) -> Property:
    is_table = isinstance(given, dict) and "table" in given
    if not is_table:
        return to_quantity("property", like, given)
    without_unit = {key: value for key, value in given.items() if key != "unit"}
    section = PropertyTable.model_validate(without_unit)
    if len(section.table) < 2:
        raise InputError("a table needs two or more rows of [temperature, value].")
    if "unit" not in given:
        return section
    unit = str(given["unit"])
    rows = [(temperature, converted(value, unit, like)) for temperature, value in section.table]
    return PropertyTable(table=rows, factor=section.factor)


def bind_property(given: Property, values: Values, key: str) -> float | Callable[[Array], Number]:
    """A number for these values of the inputs, or a function where it depends on temperature."""
    if isinstance(given, PropertyTable):
        temperatures = np.array([float(temperature(values)) for temperature, _ in given.table])
        tabulated = np.array([float(value(values)) for _, value in given.table])
        return TabulatedProperty(key, temperatures, tabulated * float(given.factor(values)))
    if "T" in given.names and "T" not in values:
        return lambda temperature: given({**values, "T": temperature})
    return float(given(values))
