"""Finds the wanted columns in a CSV, TSV, whitespace or xlsx file. No row is dropped without a word."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError, suggestion
from mechrel.tables.numbers import decimal_marks, is_number, parse
from mechrel.text import decode

Column = str | int
"""A column's name, or its number from 1."""

_HEADER_SEARCH = 300
_SUMMARY_ROW = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?|sd|std|stdev"
    r"|standard ?(dev|abw)\w*|x\u0304)\.?( ?(value|dev\w*)\.?)?( ?[(\[].*[)\]])?:?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"|-+|%|[(\[].*[)\]]|[kMG]?(Pa|N)|N/mm\S?|[kp]si|[mc\u00b5\u03bcu]?m\S?|k?cycles")
_NUMBERED = re.compile(r"#\d+")  # a specimen's name, or a row that was commented out
_RULE = re.compile(r"[-=_|+ :]{3,}")
Rows = Callable[[], Iterator[tuple[int, list[str]]]]


@dataclass(frozen=True)
class Layout:
    sheet: str | None = None
    skip: int = 0  # lines above the table, where the search for it would go wrong
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    titles: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]
    decimal: str | None  # None where the file does not show it
    default_decimal: str | None
    unused: dict[int, tuple[str, set[str]]]  # by column number: its title, and the first few different cells

    def fault(self, row: int, key: str, problem: str) -> InputError:
        return InputError(f"line {self.lines[row]}, column '{self.titles[key]}': {problem}")

    def numbers(self, key: str, positive: bool = False) -> Array:
        values = np.empty(len(self.lines))
        for row, cell in enumerate(self.cells[key]):
            mark = self.decimal or self.default_decimal
            if self.decimal is None and is_number(cell) and ("," in cell or ("." in cell and mark is None)):
                raise self.fault(
                    row, key, f'\'{cell}\' could have a decimal mark or a thousands mark. Set decimal: "." or ",".'
                )
            if (value := parse(cell, mark or ".")) is None:
                found = f"'{cell}' is not a number" if cell else "the cell is empty"
                raise self.fault(row, key, f"{found}. Mend the cell, or remove the row.")
            if positive and value <= 0:
                raise self.fault(row, key, f"it is {cell}, but must be positive. Mend the cell, or remove the row.")
            values[row] = value
        mantissa = re.sub(r"\D", "", self.cells[key][-1].lower().partition("e")[0]).strip("0")
        if len(values) > 4 and len(mantissa) > 3 and np.ptp(values[:-1]) > 0.01 * abs(values[-1]):
            for name, summary in (("mean", values[:-1].mean()), ("sum", values[:-1].sum())):
                if float(f"{summary:.{min(len(mantissa), 12)}g}") == float(f"{values[-1]:.12g}"):
                    raise self.fault(
                        -1, key, f"it is the {name} of the rows above. Remove it, or move it up if it is data."
                    )
        return values

    def where(self, key: str, wanted: str) -> "Table":
        def same(cell: str) -> bool:
            number = parse(cell, self.decimal or ".")
            return plain_name(cell) == plain_name(wanted) or (number is not None and number == parse(wanted, "."))

        rows = [row for row, cell in enumerate(self.cells[key]) if same(cell)]
        if not rows:
            raise InputError(
                f"no row has '{wanted}' under '{self.titles[key]}'. "
                f"{suggestion(wanted, set(self.cells[key]), 'values')}"
            )
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows])


@dataclass(frozen=True)
class _Header:
    is_borne_out: bool
    line: int
    titles: list[str]


def plain_name(name: str) -> str:
    return re.sub(r"[\s_\u200b]+", "", name.casefold()).strip("#'\"")


def read_table(path: Path, columns: Mapping[str, Column], layout: Layout | None = None) -> Table:
    layout = layout or Layout()
    limits.refuse_large(path, limits.TABLE_BYTES)
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm", ".xls") or zipfile.is_zipfile(path)
    readings = _sheets(path, layout) if is_workbook else _splittings(path, layout)
    found = {name: header for name, rows in readings.items() if (header := _find_header(rows, columns))}
    if not found:
        raise _missing_column(readings, columns)
    if len(sheets := [name[6:] for name in found if name.startswith("sheet ")]) > 1:
        raise InputError(f"the sheets {', '.join(sheets)} all hold these columns. Choose one with `sheet`.")
    kind = max(found, key=lambda k: (found[k].is_borne_out, k not in ("spaces", "gaps"), len(found[k].titles)))
    return _collect(readings[kind], found[kind].line, found[kind].titles, columns, kind, layout.decimal)


def _splittings(path: Path, layout: Layout) -> dict[str, Rows]:
    lines = decode(path.read_bytes(), layout.encoding).split("\n")[layout.skip :]

    def delimited(delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield reader.line_num + layout.skip, [cell.strip() for cell in row]
        except csv.Error:
            raise InputError(
                f"line {reader.line_num + layout.skip}: a quote is never closed, or a cell is far too long."
            ) from None

    def spaced(gap: str) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(lines, start=1 + layout.skip):
            yield number, [cell.strip('"') for cell in re.findall(gap, line)]

    splittings: dict[str, Rows] = {mark: partial(delimited, mark) for mark in "\t;,|"}
    return splittings | {"gaps": lambda: spaced(r'"[^"]*"|\S+(?: \S+)*'), "spaces": lambda: spaced(r'"[^"]*"|\S+')}


def _sheets(path: Path, layout: Layout) -> dict[str, Rows]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > limits.TABLE_BYTES:
            raise InputError(
                f"it unpacks to {unpacked / 1e6:,.0f} MB, above the limit of {limits.TABLE_BYTES / 1e6:,.0f} MB."
            )
        with warnings.catch_warnings(), path.open("rb") as stream:
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            content = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
                content[sheet.title] = [
                    ["" if cell is None else str(cell).strip() for cell in row] for row in sheet.values
                ]
    except InputError:
        raise
    except Exception:  # zip, XML and openpyxl each have their own
        raise InputError("this is not a whole .xlsx workbook. Save it again as .xlsx or CSV.") from None
    if layout.sheet is not None and layout.sheet not in content:
        raise InputError(f"there is no sheet '{layout.sheet}'. {suggestion(layout.sheet, content, 'sheets')}")
    chosen = content if layout.sheet is None else {layout.sheet: content[layout.sheet]}

    def numbered(rows: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
        return islice(enumerate(rows, start=1), layout.skip, None)

    return {f"sheet {name}": partial(numbered, rows) for name, rows in chosen.items()}


def _is_content(cells: Sequence[str]) -> bool:
    is_comment = bool(cells) and cells[0].startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?]|\d+$)", cells[0])
    return any(cells) and not is_comment and not _RULE.fullmatch(" ".join(cells))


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
        if not names and _is_content(cells) and any(is_number(cells[number]) for number in numbers):
            return _Header(True, line - 1, [""] * len(cells))
        if names and names <= set(map(plain_name, cells)):
            below = [row for _, row in head[index + 1 : index + 9] if _is_content(row)][:3]
            titles = cells[1:] if cells[0] == "#" and below and len(below[0]) == len(cells) - 1 else cells
            places = [place for place, title in enumerate(titles) if plain_name(title) in names]
            fits = all(len(row) == len(titles) and any(is_number(row[place]) for place in places) for row in below)
            candidates.append(_Header(fits and bool(below), line, titles))
    return max(candidates, key=lambda header: header.is_borne_out, default=None)


def _missing_column(readings: Mapping[str, Rows], columns: Mapping[str, Column]) -> InputError:
    names = [column for column in columns.values() if isinstance(column, str)]
    best: tuple[tuple[int, bool, int], list[str]] = ((-1, False, 0), [])
    for kind, rows in readings.items():
        head = [cells for _, cells in islice(rows(), _HEADER_SEARCH) if _is_content(cells)]
        for cells, below in pairwise(head):
            if any(map(is_number, below)) and not any(map(is_number, cells)) and len(cells) == len(below):
                known = sum(plain_name(name) in map(plain_name, cells) for name in names)
                best = max(best, ((known, kind != "spaces", len(cells)), [cell for cell in cells if cell]))
    missing = next((name for name in names if plain_name(name) not in map(plain_name, best[1])), None)
    if missing is None or not best[1]:
        return InputError(
            f"no table with the columns {', '.join(map(str, columns.values()))} was found. Check `columns` and `skip`."
        )
    return InputError(f"there is no column '{missing}'. {suggestion(missing, best[1], 'columns')}")


def _collect(
    rows: Rows, start: int, titles: list[str], columns: Mapping[str, Column], kind: str, decimal: str | None
) -> Table:
    places = {}
    for key, column in columns.items():
        exact = [index for index, title in enumerate(titles) if title == column]
        alike = (
            [column - 1]
            if isinstance(column, int)
            else exact or [i for i, t in enumerate(titles) if plain_name(t) == plain_name(column)]
        )
        if len(alike) > 1:
            raise InputError(f"line {start}: the column '{column}' stands twice. Rename one, or give its number.")
        places[key] = alike[0]
    cells: dict[str, list[str]] = {key: [] for key in columns}
    lines: list[int] = []
    others: list[str] = []
    unused: dict[int, set[str]] = {place: set() for place in range(len(titles)) if place not in places.values()}
    body = ((line, _trimmed(row)) for line, row in rows() if line > start and _is_content(row))
    head = list(islice(body, 20))
    if head and all(map(_UNIT.fullmatch, head[0][1])):  # a row of units under the titles
        head = head[1:]
    hash_names_rows = sum(bool(_NUMBERED.fullmatch(row[0])) for _, row in head) > len(head) / 2
    for line, row in chain(head, body):
        if row == titles or (not hash_names_rows and _NUMBERED.fullmatch(row[0])):
            continue
        if kind == "," and len(titles) == 1:  # one column, so a comma is part of the number
            row = [",".join(row)]
        if kind in ("spaces", "gaps") and len(row) != len(titles):
            row = " ".join(row).split()
        if len(row) > len(titles) or (kind in ("spaces", "gaps") and len(row) < len(titles)):
            hint = (
                "If numbers have decimal commas, separate columns with semicolons."
                if kind == ","
                else "Mend or remove the row."
            )
            raise InputError(f"line {line}: it has {len(row)} cells, but the table has {len(titles)} columns. {hint}")
        if label := next((cell for cell in row if cell[:1].isalpha() and _SUMMARY_ROW.fullmatch(cell)), None):
            raise InputError(f"line {line}: '{label}' marks a summary, not a row of data. Remove that row.")
        lines.append(line)
        others += row if len(lines) < 1000 else ()
        for key, place in places.items():
            cells[key].append(row[place] if place < len(row) else "")
        for place, seen in unused.items():
            seen.update(row[place : place + 1] if len(seen) < 10 else ())
    if not lines:
        raise InputError("the table has no rows of data.")
    if decimal is None:
        marks = decimal_marks(chain(*cells.values())) or decimal_marks(others)
        decimal = "." if "." in marks else "," if marks else None
    shown = {key: (titles[place] if place < len(titles) else "") or str(place + 1) for key, place in places.items()}
    spare = {place + 1: (titles[place], seen - {""}) for place, seen in unused.items()}
    return Table(shown, cells, lines, decimal, None if kind == ";" else ".", spare)
