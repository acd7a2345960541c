"""The keys that name a table and say how to read it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, StrictInt

from mechrel.errors import InputError, suggestion
from mechrel.study.fields import File, Section, UnknownKeyError
from mechrel.tables.read import Layout, Table, read_table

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
