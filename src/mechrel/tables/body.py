"""The rows under a table's titles. One that is passed over, and that could be data, is named in a warning."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from mechrel.errors import InputError
from mechrel.notices import Concern, Notice
from mechrel.tables.numbers import is_number, parse
from mechrel.tables.table import some_lines, speaks_of_run_outs

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me)?|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?|sd|std|stdev"
    r"|standard ?(dev|abw)\w*|x\u0304)\.?( ?(value|dev\w*)\.?)?( ?[(\[].*[)\]])?:?",
    re.IGNORECASE,
)
_ALSO_NAMES = ("max", "min", "sd")
_UNIT = re.compile(
    r"|-+|%|[(\[].*[)\]]|[kMG]?(Pa|N|Nm)|[kMG]?N/[mc]?m\S{0,2}|[kMp]si|k?lbf?|kips?|[mcn\u00b5\u03bcu]?m(\^?\S)?|in(ch)?"
    r"|mils?|(k|M|kilo|mega)?cyc(les)?|\u00b0[CF]|deg[CF]|K|m?s|min|h|Hz|mm/mm|[\u00b5\u03bc]\u03b5|bar",
    re.IGNORECASE,
)
_HASH_NAME = re.compile(r"# ?[\w.-]{1,12}")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_RULE = re.compile(r"[-=_|+ :]{3,}")


def is_content(cells: Sequence[str]) -> bool:
    """False for an empty row, a rule and a comment. A name such as #12 beside other cells begins no comment."""
    if not any(cells) or _RULE.fullmatch(" ".join(cells)):
        return False
    is_named = _HASH_NAME.fullmatch(cells[0]) and any(map(is_number, cells[1:]))
    return not cells[0].startswith("#") or bool(is_named or _SPREADSHEET_ERROR.match(cells[0]))


def is_row_of_units(cells: list[str], titles: list[str]) -> bool:
    """A title that is merged over both rows stands in this one too."""
    return cells != titles and all(_UNIT.fullmatch(cell) or cell in titles for cell in cells)


@dataclass
class Body:
    """`wanted` are the places of the columns that are read. `kind` is the delimiter, or how else the file is split."""

    titles: list[str]
    wanted: list[int]
    kind: str
    rows: list[Row] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def read(self, lines: Iterable[Row]) -> None:
        """Take in every line under the titles."""
        for line, cells in self._without_comments(lines):
            if not self.rows and not self.units and is_row_of_units(cells, self.titles):
                self.units = [cell.strip("([])") for cell in cells]
            elif cells != self.titles:
                self.rows.append((line, self._fitted(line, cells)))
        if not self.rows:
            raise InputError("the table has no rows of data.")
        self._refuse_summaries()
        named = [line for line, cells in self.rows if cells[0].startswith("#")]
        if 0 < len(named) < len(self.rows):
            self._warn(f"A # begins {some_lines(named)}, which is read as data. If it is a comment, remove it.")

    def _warn(self, text: str) -> None:
        self.warnings.append(Notice(Concern.TABLE, text))

    def _without_comments(self, lines: Iterable[Row]) -> Iterator[Row]:
        passed_over = []
        for line, cells in lines:
            if self.kind in ("spaces", "gaps") and cells[:1] == ["#"] and len(cells) == len(self.titles) + 1:
                cells = [f"# {cells[1]}", *cells[2:]]
            is_hashed = bool(cells) and cells[0].startswith("#") and not _SPREADSHEET_ERROR.match(cells[0])
            if not is_hashed:
                if is_content(cells):
                    yield line, cells
            elif self._could_be_data([cells[0].lstrip("# "), *cells[1:]]):
                if 0 not in self.wanted and _HASH_NAME.fullmatch(cells[0]):
                    yield line, cells
                else:
                    passed_over.append(line)
            elif speaks_of_run_outs(" ".join(cells)):
                self._warn(f"The comment in line {line} speaks of run-outs. Only a column can mark them.")
        if passed_over:
            self._warn(
                f"A # begins {some_lines(passed_over)}, which is left out as a comment. If it is data, remove the #."
            )

    def _could_be_data(self, cells: list[str]) -> bool:
        return len(cells) <= len(self.titles) and any(is_number(cells[at]) for at in self.wanted if at < len(cells))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width, is_spaced = len(self.titles), self.kind in ("spaces", "gaps")
        if self.kind == "," and width == 1:  # one column, so a comma is part of the number
            cells = [",".join(cells)]
        if is_spaced and len(cells) != width:
            cells = " ".join(cells).split()
        if len(cells) > width or (is_spaced and len(cells) < width):
            mend = (
                "If numbers have decimal commas, separate columns with semicolons."
                if self.kind == ","
                else "Mend or remove the row."
            )
            raise InputError(f"line {line}: it has {len(cells)} cells, but the table has {width} columns. {mend}")
        return cells + [""] * (width - len(cells))

    def _refuse_summaries(self) -> None:
        labelled = [
            (row, place)
            for row, (_, cells) in enumerate(self.rows)
            for place, cell in enumerate(cells)
            if cell[:1].isalpha() and _SUMMARY.fullmatch(cell)
        ]
        is_a_name: dict[tuple[int, str], bool] = {}
        for row, place in labelled:
            line, label = self.rows[row][0], self.rows[row][1][place]
            if (place, label) not in is_a_name:
                is_a_name[place, label] = label.casefold() in _ALSO_NAMES and self._is_a_name(place, label)
            if not is_a_name[place, label]:
                raise InputError(f"line {line}: '{label}' marks a summary, not a row of data. Remove that row.")

    def _is_a_name(self, place: int, label: str) -> bool:
        """Max may be an operator. Then the column holds names, and his results are not just the others' extremes."""
        own = [cells for _, cells in self.rows if cells[place] == label]
        others = [cells for _, cells in self.rows if cells[place] != label]
        if not all(cells[place][:1].isalpha() for cells in others):
            return False
        if not others:
            return True
        for column in self.wanted:
            mine, theirs = (
                {parse(cells[column].replace(",", "."), ".") or 0.0 for cells in rows} for rows in (own, others)
            )
            is_like_them = max(mine) > min(theirs) / 3 if label.casefold() == "sd" else not mine <= theirs
            if is_like_them or (len(own) == 1 and min(theirs) < max(mine) < max(theirs) and label.casefold() != "sd"):
                return True
        return False
