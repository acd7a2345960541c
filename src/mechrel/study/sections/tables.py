"""The keys that name a table and say how to read it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictInt

from mechrel.arrays import Array
from mechrel.errors import InputError, suggestion
from mechrel.notices import Concern, Notice
from mechrel.study.language.fields import File, Section, UnknownKeyError
from mechrel.study.language.units import NO_CONVERSION, conversion, optional_conversion
from mechrel.tables.read import Layout, read_table
from mechrel.tables.table import Table, plain_name

Column = Annotated[StrictInt, Field(ge=1)] | str
_UNIT_IN_TITLE = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
_TITLES_OF_UNITS = ("unit", "units", "einheit")


class TableKeys(Section):
    """A table's file, which of its columns and rows are wanted, and how it is laid out."""

    file: File | None = None
    columns: dict[str, Column] = {}
    where: dict[str, str | int | float] = {}
    sheet: str | None = None
    skip: Annotated[int, Field(ge=0)] = 0
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def check_columns(self, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
        """Refuse a section that has no file, or that gives a column a role which is not among these."""
        if self.file is None:
            raise InputError("give the table's `file`.")
        roles = (*required, *optional)
        for key in self.columns:
            if key not in roles:
                raise UnknownKeyError("columns", f"there is no key '{key}' here. {suggestion(key, roles, 'keys')}")

    def table(self, columns: Mapping[str, str | int], path: Path | None = None) -> Table:
        """Read these columns, by role, from the section's file or from `path`."""
        if path is None:
            assert self.file is not None
            path = self.file.path
        filters = {f"where {name}": name for name in self.where}
        layout = Layout(self.sheet, self.skip, self.decimal, self.encoding)
        table = read_table(path, {**columns, **filters}, layout)
        for key, name in filters.items():
            table = table.where(key, str(self.where[name]))
        return table


def in_own_units(
    table: Table, role: str, values: Array, unit: str | None, like: str | None, key: str = "unit"
) -> Array:
    """A column's values in mechrel's units. Any doubt about its unit is added to the table's warnings.

    Parameters
    ----------
    role
        Which column of the `table` the `values` were read from.
    unit
        The one that the study gives. Without it, the table's own row of units counts.
    like
        A unit of the dimension that is wanted, or None where any will do.
    key
        The study's key for `unit`, to name in a warning; empty where the study has none.
    """
    if role in table.units:
        factor, offset = _conversion_with_row_of_units(table, role, unit, like, key)
    else:
        factor, offset = optional_conversion(unit, like)
        _check_unit_beside(table, role, unit, like, key)
    return values * factor + offset


def _conversion_with_row_of_units(
    table: Table, role: str, unit: str | None, like: str | None, key: str
) -> tuple[float, float]:
    """The study's unit goes before the table's."""
    of_study = optional_conversion(unit, like)
    stated = table.units[role]
    said = f"The table gives '{table.titles[role]}' in {stated}"
    try:
        of_table = conversion(stated, like)
    except InputError:
        if not unit:
            _warn(table, f"{said}, which is not understood, so it is read as it stands.")
        return of_study
    if unit:
        if not np.allclose(of_table, of_study):
            _warn(table, f"{said}, but it is read in {unit}, as `{key}` says.")
        return of_study
    if of_table == NO_CONVERSION:
        return NO_CONVERSION
    text = f"{said}, so it is converted to mm, N, MPa and °C, or to plain counts."
    if key:
        text += f" Set `{key}` to confirm that."
    _warn(table, text)
    return of_table


def _check_unit_beside(table: Table, role: str, unit: str | None, like: str | None, key: str) -> None:
    """A unit in the column's title, or in a column of units, converts nothing. A whole study may be written in it."""
    title = table.titles[role]
    by_conversion = {}
    for stated in _units_beside(table, title):
        with suppress(InputError):
            by_conversion[conversion(stated, like)] = stated
    if len(by_conversion) > 1:
        raise InputError(f"'{title}' is given in both {' and '.join(by_conversion.values())}. Convert it to one unit.")
    if not key:
        return
    for of_table, stated in by_conversion.items():
        if np.allclose(of_table, optional_conversion(unit, like), atol=0):
            continue
        said = f"The table gives '{title}' in {stated}"
        if unit:
            _warn(table, f"{said}, but it is read in {unit}, as `{key}` says.")
        else:
            _warn(table, f"{said}, but it is read as it stands. Set `{key}: {stated}` to convert it.")


def _units_beside(table: Table, title: str) -> list[str]:
    units = _UNIT_IN_TITLE.findall(title)
    for column in table.unused.values():
        if plain_name(column.title) in _TITLES_OF_UNITS:
            units += sorted(set(column.cells) - {""})
    return units


def _warn(table: Table, text: str) -> None:
    table.warnings.append(Notice(Concern.UNITS, text))
