"""Finds the wanted columns in a CSV, TSV, whitespace or xlsx file. No row is dropped without a word."""

import csv
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path

from mechrel import limits
from mechrel.errors import InputError, suggestion
from mechrel.notices import Concern, Notice
from mechrel.tables.body import Body, Row, is_content, is_row_of_units
from mechrel.tables.numbers import decimal_marks, is_number
from mechrel.tables.table import Table, UnusedColumn, plain_name, some_lines
from mechrel.tables.workbook import Worksheet, read_workbook
from mechrel.text import decode

Column = str | int
"""A column's name, or its number from 1."""

_HEADER_SEARCH = 300
Rows = Callable[[], Iterator[Row]]


class MissingColumnError(InputError):
    """No table in the file has all of the wanted columns."""


@dataclass(frozen=True)
class Layout:
    sheet: str | None = None
    skip: int = 0  # lines above the table, where the search for it would go wrong
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class _Header:
    is_borne_out: bool
    line: int
    titles: list[str]


def read_table(path: Path, columns: Mapping[str, Column], layout: Layout | None = None) -> Table:
    """The `columns`, by their roles, of the one table in the file that has them all."""
    layout = layout or Layout()
    limits.refuse_large(path, limits.TABLE_BYTES)
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm", ".xls") or zipfile.is_zipfile(path)
    if is_workbook:
        book = read_workbook(path)
        readings = _sheets(book, layout)
    else:
        readings = _splittings(path, layout)
    found = {name: header for name, rows in readings.items() if (header := _find_header(rows, columns))}
    if not found:
        raise _missing_column(readings, columns)
    if len(sheets := [name[6:] for name in found if name.startswith("sheet ")]) > 1:
        raise InputError(f"the sheets {', '.join(sheets)} all hold these columns. Choose one with `sheet`.")
    kind = max(found, key=lambda k: (found[k].is_borne_out, k not in ("spaces", "gaps"), len(found[k].titles)))
    table = _collect(readings[kind], found[kind], columns, kind, layout.decimal)
    if is_workbook:
        _warn_of_remarks(table, book[kind.removeprefix("sheet ")])
    return table


def _warn_of_remarks(table: Table, sheet: Worksheet) -> None:
    for words, lines in sheet.remarks.items():
        marked = sorted(lines.intersection(table.lines))
        if marked:
            text = (
                f"The sheet {words} {some_lines(marked)}, which is read like any other. Use a column to mark such rows."
            )
            table.warnings.append(Notice(Concern.TABLE, text))


def _splittings(path: Path, layout: Layout) -> dict[str, Rows]:
    lines = decode(path.read_bytes(), layout.encoding).split("\n")[layout.skip :]

    def delimited(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield reader.line_num + layout.skip, [cell.strip() for cell in row]
        except csv.Error:
            raise InputError(
                f"line {reader.line_num + layout.skip}: a quote is never closed, or a cell is far too long."
            ) from None

    def spaced(gap: str) -> Iterator[Row]:
        for number, line in enumerate(lines, start=1 + layout.skip):
            yield number, [cell.strip('"') for cell in re.findall(gap, line)]

    splittings: dict[str, Rows] = {mark: partial(delimited, mark) for mark in "\t;,|"}
    return splittings | {"gaps": lambda: spaced(r'"[^"]*"|\S+(?: \S+)*'), "spaces": lambda: spaced(r'"[^"]*"|\S+')}


def _sheets(book: Mapping[str, Worksheet], layout: Layout) -> dict[str, Rows]:
    content = {name: sheet.rows for name, sheet in book.items()}
    if layout.sheet is not None and layout.sheet not in content:
        raise InputError(f"there is no sheet '{layout.sheet}'. {suggestion(layout.sheet, content, 'sheets')}")
    chosen = content if layout.sheet is None else {layout.sheet: content[layout.sheet]}

    def numbered(rows: list[list[str]]) -> Iterator[Row]:
        return islice(enumerate(rows, start=1), layout.skip, None)

    return {f"sheet {name}": partial(numbered, rows) for name, rows in chosen.items()}


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _find_header(rows: Rows, columns: Mapping[str, Column]) -> _Header | None:
    """A title may hold a column's name too, so take the first candidate that the rows below it bear out."""
    names = {plain_name(column) for column in columns.values() if isinstance(column, str)}
    numbers = [column - 1 for column in columns.values() if isinstance(column, int)]
    try:
        head = [(line, _trimmed(cells)) for line, cells in islice(rows(), _HEADER_SEARCH) if any(cells)]
    except InputError:
        return None
    candidates = []
    for index, (line, cells) in enumerate(head):
        if len(cells) <= max(numbers, default=-1):
            continue
        if not names and is_content(cells) and any(is_number(cells[number]) for number in numbers):
            return _headless(head[:index], line, len(cells))
        if names and names <= set(map(plain_name, cells)):
            below = [row for _, row in head[index + 1 : index + 9] if is_content(row)][:3]
            titles = cells[1:] if cells[0] == "#" and below and len(below[0]) == len(cells) - 1 else cells
            places = [place for place, title in enumerate(titles) if plain_name(title) in names]
            fits = all(len(row) == len(titles) and any(is_number(row[place]) for place in places) for row in below)
            candidates.append(_Header(fits and bool(below), line, titles))
    return max(candidates, key=lambda header: header.is_borne_out, default=None)


def _headless(above: list[Row], first_line: int, width: int) -> _Header:
    """For columns that are given by number. Any titles above the first row still tell what the other columns hold."""
    for line, cells in above[-2:]:
        is_text = (
            len(cells) == width
            and (width > 1 or is_row_of_units(above[-1][1], cells))
            and is_content(cells)
            and not any(map(is_number, cells))
        )
        if is_text and (line == above[-1][0] or is_row_of_units(above[-1][1], cells)):
            return _Header(True, line, cells)
    return _Header(True, first_line - 1, [""] * width)


def _missing_column(readings: Mapping[str, Rows], columns: Mapping[str, Column]) -> MissingColumnError:
    names = [column for column in columns.values() if isinstance(column, str)]
    best: tuple[tuple[int, bool, int], list[str]] = ((-1, False, 0), [])
    for kind, rows in readings.items():
        head = [cells for _, cells in islice(rows(), _HEADER_SEARCH) if is_content(cells)]
        for cells, below in pairwise(head):
            if any(map(is_number, below)) and not any(map(is_number, cells)) and len(cells) == len(below):
                known = sum(plain_name(name) in map(plain_name, cells) for name in names)
                best = max(best, ((known, kind != "spaces", len(cells)), [cell for cell in cells if cell]))
    missing = next((name for name in names if plain_name(name) not in map(plain_name, best[1])), None)
    if missing is None or not best[1]:
        return MissingColumnError(
            f"no table with the columns {', '.join(map(str, columns.values()))} was found. Check `columns` and `skip`."
        )
    return MissingColumnError(f"there is no column '{missing}'. {suggestion(missing, best[1], 'columns')}")


def _collect(rows: Rows, header: _Header, columns: Mapping[str, Column], kind: str, decimal: str | None) -> Table:
    titles = header.titles
    places = {key: _place_of(column, header) for key, column in columns.items()}
    body = Body(titles, list(places.values()), kind)
    body.read((line, _trimmed(cells)) for line, cells in rows() if line > header.line)
    by_place = list(zip(*(cells for _, cells in body.rows), strict=True))
    cells = {key: list(by_place[place]) for key, place in places.items()}
    is_certain = decimal is not None or kind.startswith("sheet ")
    if decimal is None:
        marks = decimal_marks(chain(*cells.values())) or decimal_marks(chain(*(row for _, row in body.rows[:1000])))
        if "." in marks:
            decimal = "."
        elif marks:
            decimal = ","
    unused = {
        place + 1: UnusedColumn(title or f"column {place + 1}", list(by_place[place]))
        for place, title in enumerate(titles)
        if place not in places.values() and any(by_place[place])
    }
    keyed = places | {str(number): number - 1 for number in unused}
    units = {key: body.units[place] for key, place in keyed.items() if place < len(body.units)}
    return Table(
        titles={key: titles[place] or str(place + 1) for key, place in places.items()},
        cells=cells,
        lines=[line for line, _ in body.rows],
        decimal=decimal,
        default_decimal=None if kind == ";" else ".",
        unused=unused,
        is_decimal_certain=is_certain,
        units={key: unit for key, unit in units.items() if unit.strip("-") and unit not in titles},
        warnings=body.warnings,
    )


def _place_of(column: Column, header: _Header) -> int:
    if isinstance(column, int):
        return column - 1
    exact = [place for place, title in enumerate(header.titles) if title == column]
    alike = exact or [place for place, title in enumerate(header.titles) if plain_name(title) == plain_name(column)]
    if len(alike) > 1:
        raise InputError(f"line {header.line}: the column '{column}' stands twice. Rename one, or give its number.")
    return alike[0]
