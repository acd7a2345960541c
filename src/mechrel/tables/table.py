"""The columns that were read from a table, and those that were not."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, suggestion
from mechrel.notices import Concern, Notice
from mechrel.tables.numbers import is_number, parse

UNSTORED_FORMULA = "\0formula"
"""Stands in a workbook's cell that holds a formula, and no value for it."""
_RUN_OUT = re.compile(
    r"run.?out|surviv|censor|suspend|stopp|abort|unbroken|intact|\bdnf\b|\b(no|not) (fail|br[eo]|fract)"
)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LINES_SHOWN = 4  # enough to see a pattern by, in a warning that stays short


class UnusedColumn(NamedTuple):
    """A column that nothing was read from."""

    title: str
    cells: list[str]


def plain_name(name: str) -> str:
    """A title or a cell, without what makes two spellings of it differ."""
    return re.sub(r"[\s_\u200b]+", "", name.casefold()).strip("#'\"")


def speaks_of_run_outs(remark: str) -> bool:
    """Whether a remark may say that a test was stopped before the specimen broke."""
    return bool(_RUN_OUT.search(remark.casefold()))


def some_lines(lines: list[int]) -> str:
    """Such as `lines 3, 4 and 12 more`."""
    if len(lines) > _LINES_SHOWN:
        shown = ", ".join(map(str, lines[:_LINES_SHOWN]))
        return f"lines {shown} and {len(lines) - _LINES_SHOWN} more"
    noun = "lines" if len(lines) > 1 else "line"
    return f"{noun} {', '.join(map(str, lines))}"


@dataclass(frozen=True)
class Table:
    """`titles`, `cells` and `units` are keyed by each column's role. Reading its numbers may add to its `warnings`."""

    titles: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]
    decimal: str | None  # None where the file does not show it
    default_decimal: str | None
    unused: dict[int, UnusedColumn]  # by number, from 1
    is_decimal_certain: bool = False
    units: dict[str, str] = field(default_factory=dict)  # from a row under the titles; by role, or by number
    warnings: list[Notice] = field(default_factory=list)

    def fault(self, row: int, key: str, problem: str) -> InputError:
        """An error that names one cell."""
        return InputError(f"line {self.lines[row]}, column '{self.titles[key]}': {problem}")

    def numbers(self, key: str, positive: bool = False, empty: float | None = None) -> Array:
        """A column's values. An empty cell is an error, unless `empty` says what it stands for."""
        values = np.array([self._number(row, key, positive, empty) for row in range(len(self.lines))])
        self._refuse_thousands(key, values)
        self._refuse_last_summary(key, values)
        return values

    def text(self, row: int, key: str) -> str:
        """One cell."""
        if self.cells[key][row] == UNSTORED_FORMULA:
            raise self.fault(row, key, "it is a formula with no stored value. Open the workbook and save it again.")
        return self.cells[key][row]

    def _number(self, row: int, key: str, positive: bool, empty: float | None) -> float:
        cell, mark = self.text(row, key), self.decimal or self.default_decimal
        if empty is not None and (not cell or (empty == np.inf and cell.casefold() in ("inf", "infinity", "\u221e"))):
            return empty
        if re.fullmatch(r"[>\u2265]=? ?[\d.,]+|[\d.,]+ ?[+*]", cell):
            raise self.fault(row, key, f"'{cell}' marks a run-out. Keep its number, and say so in a column `outcome`.")
        if self.decimal is None and is_number(cell) and ("," in cell or ("." in cell and mark is None)):
            raise self._two_ways(row, key)
        if (value := parse(cell, mark or ".")) is None:
            found = f"'{cell}' is not a number" if cell else "the cell is empty"
            raise self.fault(row, key, f"{found}. Mend the cell, or remove the row.")
        if positive and value <= 0:
            raise self.fault(row, key, f"it is {cell}, but must be positive. Mend the cell, or remove the row.")
        return value

    def _two_ways(self, row: int, key: str) -> InputError:
        cell = self.cells[key][row]
        return self.fault(
            row, key, f'\'{cell}\' could have a decimal mark or a thousands mark. Set decimal: "." or ",".'
        )

    def _refuse_thousands(self, key: str, values: Array) -> None:
        """1.312 beside 955 is more likely 1312, whatever the other columns say."""
        cells, mark = self.cells[key], self.decimal or self.default_decimal or "."
        marked = np.array([mark in cell for cell in cells])
        if self.is_decimal_certain or marked.all() or not marked.any():
            return
        if all(_COULD_BE_THOUSANDS.fullmatch(cell) for cell in cells if mark in cell):
            as_decimals, whole = np.abs(values[marked]).min(), np.abs(values[~marked]).max()
            if 30 * as_decimals < whole < np.inf:
                raise self._two_ways(int(marked.argmax()), key)

    def _refuse_last_summary(self, key: str, values: Array) -> None:
        """A mean or a sum without a label may stand last, or above a deviation and the like."""
        if not np.isfinite(values).all():
            return
        for row in range(max(len(values) - 4, 4), len(values)):
            mantissa, above = re.sub(r"\D", "", self.cells[key][row].lower().partition("e")[0]).strip("0"), values[:row]
            is_set_apart = self.lines[row] > self.lines[row - 1] + 1
            if len(mantissa) < (2 if is_set_apart else 4) or not (
                is_set_apart or row == len(values) - 1 or len(mantissa) > 4
            ):
                continue
            for name, summary in (("mean", above.mean()), ("sum", above.sum())):
                is_equal = float(f"{summary:.{min(len(mantissa), 12)}g}") == float(f"{values[row]:.12g}")
                if is_equal and np.ptp(above) > 0.01 * abs(values[row]):
                    raise self.fault(
                        row, key, f"it is the {name} of the rows above. Remove it, or move it up if it is data."
                    )

    def where(self, key: str, wanted: str) -> "Table":
        """The rows that hold this in one column."""

        def same(cell: str) -> bool:
            number = parse(cell, self.decimal or ".")
            return plain_name(cell) == plain_name(wanted) or (number is not None and number == parse(wanted, "."))

        cells = [self.text(row, key) for row in range(len(self.lines))]
        if not (rows := [row for row, cell in enumerate(cells) if same(cell)]):
            raise InputError(
                f"no row has '{wanted}' under '{self.titles[key]}'. {suggestion(wanted, set(cells), 'values')}"
            )
        blank = [line for line, cell in zip(self.lines, cells, strict=True) if not cell]
        if wanted and blank:
            text = (
                f"'{self.titles[key]}' is empty in {some_lines(blank)}, so `where` leaves that out. "
                "If the value above is meant, fill it in."
            )
            self.warnings.append(Notice(Concern.TABLE, text))
        return replace(
            self,
            cells={name: [column[row] for row in rows] for name, column in self.cells.items()},
            lines=[self.lines[row] for row in rows],
            unused={n: UnusedColumn(title, [own[row] for row in rows]) for n, (title, own) in self.unused.items()},
        )

    def with_column(self, key: str, number: int) -> "Table":
        """With one of the unused columns in this role."""
        title, cells = self.unused[number]
        unused = {other: column for other, column in self.unused.items() if other != number}
        units = dict(self.units)
        if str(number) in units:
            units[key] = units[str(number)]
        return replace(
            self, titles=self.titles | {key: title}, cells=self.cells | {key: cells}, unused=unused, units=units
        )
