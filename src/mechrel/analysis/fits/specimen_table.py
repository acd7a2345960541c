"""The table behind a fit: its specimens, one to an entry, and an account of what was made of it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, TableUse
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError, suggestion
from mechrel.study.sections.fits import OUTCOME_ROLES, VALUE_ROLES, FitSection, SizeFit
from mechrel.study.sections.tables import in_own_units
from mechrel.tables.outcomes import broke
from mechrel.tables.read import MissingColumnError
from mechrel.tables.table import Table, plain_name
from mechrel.tables.unused import count_column, doubts, outcome_column

_MOST_SPECIMENS = 1_000_000  # each takes an entry in every array of the fit; a larger count is a misread column


@dataclass(frozen=True)
class SpecimenTable:
    """`rows` holds each row's number as often as the row counts. `role` is that of the value at which tests end."""

    keys: FitSection
    table: Table
    role: str
    rows: Array
    ignored: list[str]

    @classmethod
    def read(cls, keys: FitSection) -> "SpecimenTable":
        """A column that marks run-outs or counts, or that is titled `size`, is never passed over."""
        table, role = _with_required_columns(keys)
        ignored = _ignored(keys, table)
        titles = [table.unused[number].title for number in ignored]
        unused = {number: column for number, column in table.unused.items() if number not in ignored}
        table = replace(table, unused=unused)
        if role == "strength" and "size" in keys.optional and not isinstance(keys, SizeFit):
            _refuse_unnamed_sizes(table)
        if keys.optional:
            table = _with_outcomes_and_counts(table)
        rows = np.repeat(np.arange(len(table.lines)), _counts(table))
        return cls(keys, table, role, rows, titles)

    def column(self, role: str, like: str | None, unit: str | None = None, positive: bool = True) -> Array:
        """The value of each specimen.

        Parameters
        ----------
        role
            Which column to read.
        like
            The unit that it is wanted in; "" for a pure number, and None if any will do.
        unit
            The unit that the study gives for the column. Without one, the table's own is taken.
        positive
            Whether to refuse a value that is not above zero.
        """
        return self._converted(role, self.table.numbers(role, positive), unit, like)

    def _converted(self, role: str, values: Array, unit: str | None, like: str | None) -> Array:
        return in_own_units(self.table, role, values, unit, like, self._unit_key(role))[self.rows]

    def _unit_key(self, role: str) -> str:
        """The key of the study that states this column's unit; empty if none does."""
        if role == "rate":
            return "rate_unit"
        if role in (self.keys.required[0], "strength") or isinstance(self.keys, SizeFit):
            return "unit"
        return ""

    @property
    def has_outcomes(self) -> bool:
        """Whether the table itself says which specimens broke."""
        return any(role in self.table.cells for role in (*OUTCOME_ROLES, "upper"))

    def observations(self, like: str | None, unit: str | None, positive: bool = True) -> Observations:
        """Where each specimen failed. Without a word on that, each failed at its value."""
        marked = self._marked_as_broken()
        if "upper" not in self.table.cells:
            return Observations.of(self.column(self.role, like, unit, positive), marked)
        lower = self.table.numbers(self.role, empty=0.0)
        upper = self.table.numbers("upper", empty=np.inf)
        self._check_intervals(lower, upper, positive)
        lower = self._converted(self.role, lower, unit, like)
        upper = self._converted(self.role, upper, unit, like)
        return Observations(lower, np.where(marked, upper, np.inf))

    def _marked_as_broken(self) -> Array | bool:
        for role in OUTCOME_ROLES:
            if role in self.table.cells:
                return broke(self.table, role)[self.rows]
        return True

    def _check_intervals(self, lower: Array, upper: Array, positive: bool) -> None:
        is_wrong = upper < lower
        if positive:
            says_nothing = (lower == 0) & (upper == np.inf)
            is_wrong |= (lower < 0) | (upper <= 0) | says_nothing
        if is_wrong.any():
            problem = f"it must not lie below '{self.table.titles[self.role]}', and one of the two must be positive."
            raise self.table.fault(int(is_wrong.argmax()), "upper", problem)

    def account(self, fit: Fitted, is_broken: Array | None) -> Fitted:
        """The fit with the rows that it used, the run-outs, the columns that it did not use, and any doubts."""
        table = self.table
        use = TableUse.of(len(table.lines), _unused_titles(table) + self.ignored, is_broken)
        warnings = list(dict.fromkeys(table.warnings))
        if is_broken is not None:
            values = table.numbers(self.role, empty=0.0)
            knows_runouts = self.has_outcomes or not is_broken.all()
            warnings += doubts(table, values, knows_runouts, "count" in table.cells)
        return replace(fit, details=fit.details | use.summary(), table_use=use, warnings=[*warnings, *fit.warnings])


def _with_required_columns(keys: FitSection) -> tuple[Table, str]:
    """The table, and the role of the value at which tests end. A fit of sizes takes any one of several."""
    if not isinstance(keys, SizeFit):
        required = {role: role for role in keys.required}
        return keys.table(required | keys.columns), keys.required[-1]
    named = [role for role in VALUE_ROLES if role in keys.columns]
    if len(named) > 1:
        raise InputError(f"give one of the columns {', '.join(named)}.")
    if named:
        return keys.table({named[0]: named[0]} | keys.columns), named[0]
    for role in VALUE_ROLES:
        with suppress(MissingColumnError):
            return keys.table({role: role} | keys.columns), role
    role = VALUE_ROLES[0]  # none is there, so let the error name the usual one
    return keys.table({role: role} | keys.columns), role


def _unused_titles(table: Table) -> list[str]:
    return [title for title, _ in table.unused.values()]


def _ignored(keys: FitSection, table: Table) -> list[int]:
    """The numbers of the columns under `ignore`."""
    by_name = {plain_name(title): number for number, (title, _) in table.unused.items()}
    numbers = []
    for name in keys.ignore or ():
        if plain_name(name) not in by_name:
            hint = suggestion(name, _unused_titles(table), "unused columns")
            raise InputError(f"ignore: there is no unused column '{name}'. {hint}")
        numbers.append(by_name[plain_name(name)])
    return numbers


def _refuse_unnamed_sizes(table: Table) -> None:
    for title, cells in table.unused.values():
        if plain_name(title) == "size" and len(set(cells) - {""}) > 1:
            raise InputError(f"the specimens differ in '{title}'. Name that column as `size` under columns.")


def _with_outcomes_and_counts(table: Table) -> Table:
    """Takes up the columns that plainly hold those, where the study has not named any."""
    if not any(role in table.cells for role in OUTCOME_ROLES):
        number = outcome_column(table)
        if number:
            table = table.with_column("outcome", number)
    if "count" not in table.cells:
        number = count_column(table)
        if number:
            table = table.with_column("count", number)
    return table


def _counts(table: Table) -> Array:
    """How many specimens each row stands for."""
    if "count" not in table.cells:
        return np.ones(len(table.lines), dtype=int)
    counts = table.numbers("count")
    is_wrong = (counts < 0) | (counts % 1 != 0)
    if is_wrong.any():
        problem = "a count must be a whole number. Mend it, or list the column under `ignore`."
        raise table.fault(int(is_wrong.argmax()), "count", problem)
    if not 0 < counts.sum() <= _MOST_SPECIMENS:
        raise InputError(
            f"'{table.titles['count']}' counts {counts.sum():g} specimens, and 1 to {_MOST_SPECIMENS:,} can be fitted."
        )
    return counts.astype(int)
