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
from mechrel.study.language.fields import File, Section, UnknownKeyError
from mechrel.study.language.units import conversion
from mechrel.tables.read import Layout, read_table
from mechrel.tables.table import Table, plain_name

Column = Annotated[StrictInt, Field(ge=1)] | str


class TableKeys(Section):
    file: File | None = None
    columns: dict[str, Column] = {}
    where: dict[str, str | int | float] = {}
    sheet: str | None = None
    skip: Annotated[int, Field(ge=0)] = 0
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def check_columns(self, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
        if self.file is None:
            raise InputError("give the table's `file`.")
        for key in self.columns:
            if key not in (*required, *optional):
                raise UnknownKeyError(
                    "columns", f"there is no key '{key}' here. {suggestion(key, (*required, *optional), 'keys')}"
                )

    def table(self, columns: Mapping[str, str | int], path: Path | None = None) -> Table:
        """Read these columns, by role, from the section's file or from `path`."""
        if path is None:
            assert self.file is not None
            path = self.file.path
        filters = {f"where {name}": name for name in self.where}
        table = read_table(path, {**columns, **filters}, Layout(self.sheet, self.skip, self.decimal, self.encoding))
        for key, name in filters.items():
            table = table.where(key, str(self.where[name]))
        return table


def in_own_units(
    table: Table, role: str, values: Array, unit: str | None, like: str | None, key: str = "unit"
) -> Array:
    """A column's `values` converted from the `unit` that the study gives under `key`, or else from the table's own."""
    stated, factor, offset = table.units.get(role), *(conversion(unit, like) if unit else (1.0, 0.0))
    if stated is None:
        _check_unit_beside(table, role, unit, like, key)
    else:
        said = f"The table gives '{table.titles[role]}' in {stated}"
        try:
            own = conversion(stated, like)
        except InputError:
            table.warnings.extend([] if unit else [f"{said}, which is not understood, so it is read as it stands."])
            return values * factor + offset
        if unit and not np.allclose(own, (factor, offset)):
            table.warnings.append(f"{said}, but it is read in {unit}, as `{key}` says.")
        elif not unit and own != (1.0, 0.0):
            factor, offset = own
            table.warnings.append(
                f"{said}, so it is converted to mm, N, MPa and °C, or to plain counts."
                + (f" Set `{key}` to confirm that." if key else "")
            )
    return values * factor + offset


def _check_unit_beside(table: Table, role: str, unit: str | None, like: str | None, key: str) -> None:
    """A unit in the column's title, or in a column of units, converts nothing. A whole study may be written in it."""
    title = table.titles[role]
    stated = re.findall(r"[(\[]([^()\[\]]+)[)\]]\s*$", title)
    for column in (each for each in table.unused.values() if plain_name(each.title) in ("unit", "units", "einheit")):
        stated += sorted(set(column.cells) - {""})
    own = {}
    for each in stated:
        with suppress(InputError):
            own[conversion(each, like)] = each
    if len(own) > 1:
        raise InputError(f"'{title}' is given in both {' and '.join(own.values())}. Convert it to one unit.")
    for factors, each in own.items() if key else ():
        if not np.allclose(factors, conversion(unit, like) if unit else (1.0, 0.0), atol=0):
            read = f"in {unit}, as `{key}` says." if unit else f"as it stands. Set `{key}: {each}` to convert it."
            table.warnings.append(f"The table gives '{title}' in {each}, but it is read {read}")
