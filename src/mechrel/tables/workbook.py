"""The sheets of an .xlsx workbook as text, with what a user sees in them."""

import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechrel import limits
from mechrel.errors import InputError
from mechrel.tables.table import UNSTORED_FORMULA, speaks_of_run_outs


@dataclass(frozen=True)
class Worksheet:
    """A cell that is merged over several rows stands in each of them."""

    rows: list[list[str]]
    remarks: dict[str, set[int]]  # the lines that look unlike their values, by the words for how


def read_workbook(path: Path) -> dict[str, Worksheet]:
    """By the sheets' names."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings(), path.open("rb") as stream:
            warnings.simplefilter("ignore")
            if (unpacked := sum(entry.file_size for entry in archive.infolist())) > limits.TABLE_BYTES:
                raise InputError(
                    f"it unpacks to {unpacked / 1e6:,.0f} MB, above the limit of {limits.TABLE_BYTES / 1e6:,.0f} MB."
                )
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            # openpyxl reads a large sheet quickly only without its merges and formulas, so those come from its XML.
            return {sheet.title: _sheet(sheet, archive) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # zip, XML and openpyxl each have their own
        raise InputError("this is not a whole .xlsx workbook. Save it again as .xlsx or CSV.") from None


def _sheet(sheet: Any, archive: zipfile.ZipFile) -> Worksheet:
    from openpyxl.utils import range_boundaries

    xml = archive.read(sheet._worksheet_path).decode()
    sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
    rows = [["" if cell is None else str(cell).strip() for cell in row] for row in sheet.values]

    def fill(line: int, column: int, text: str) -> None:
        rows[line - 1] += [""] * (column - len(rows[line - 1]))
        rows[line - 1][column - 1] = text

    for attributes, content in re.findall(
        r"<(?:\w+:)?c ([^>]*[^/])>(<(?:\w+:)?f[ >/].*?)</(?:\w+:)?c>", xml, re.DOTALL
    ):
        is_stored = re.search(r"<(\w+:)?v>[^<]", content) or 't="str"' in attributes
        if not is_stored and (place := re.search(r'\br="(\w+)"', attributes)):
            column, line = range_boundaries(place[1])[:2]
            fill(line, column, UNSTORED_FORMULA)
    for cells in re.findall(r'mergeCell ref="([A-Z0-9:]+)"', xml):
        column, top, _, bottom = range_boundaries(cells)
        text = rows[top - 1][column - 1] if top <= len(rows) and column <= len(rows[top - 1]) else ""
        for line in range(top + 1, min(bottom, len(rows)) + 1):
            if any(rows[line - 1]):  # a row that is there only to make its neighbour taller is no row of data
                fill(line, column, text)
    hidden = (tag for tag in re.findall(r"<(?:\w+:)?row [^>]*>", xml) if re.search('hidden="(1|true)"', tag))
    remarks = {"hides": {int(number) for tag in hidden for number in re.findall(r'\br="(\d+)"', tag)}}
    remarks["has a note about run-outs on"] = _lines_noted_as_run_outs(sheet, archive)
    if "xl/styles.xml" in archive.namelist() and re.search(
        rb'<(\w+:)?strike|formatCode="[^"]*(&gt;|>)', archive.read("xl/styles.xml")
    ):
        cells = [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]
        remarks["strikes through"] = {cell.row for cell in cells if cell.font.strike}
        remarks["shows a > in"] = {cell.row for cell in cells if ">" in re.sub(r"\[.*?\]", "", cell.number_format)}
    return Worksheet(rows, remarks)


def _lines_noted_as_run_outs(sheet: Any, archive: zipfile.ZipFile) -> set[int]:
    folder, _, name = sheet._worksheet_path.rpartition("/")
    links = archive.read(path).decode() if (path := f"{folder}/_rels/{name}.rels") in archive.namelist() else ""
    files = [
        each
        for each in archive.namelist()
        if "omment" in each and each.endswith(".xml") and each.rpartition("/")[2] in links
    ]
    notes = (
        note
        for file in files
        for note in re.findall(r'omment ref="[A-Z]+(\d+)"(.*?)omment>', archive.read(file).decode(), re.DOTALL)
    )
    return {int(line) for line, text in notes if speaks_of_run_outs(text)}
