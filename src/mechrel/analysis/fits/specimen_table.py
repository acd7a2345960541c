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

_MOST_SPECIMENS = 1_000_000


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
        table = replace(table, unused={n: column for n, column in table.unused.items() if n not in ignored})
        if role == "strength" and "size" in keys.optional and not isinstance(keys, SizeFit):
            for title, cells in table.unused.values():
                if plain_name(title) == "size" and len(set(cells) - {""}) > 1:
                    raise InputError(f"the specimens differ in '{title}'. Name that column as `size` under columns.")
        if keys.optional and not set(OUTCOME_ROLES) & set(table.cells) and (number := outcome_column(table)):
            table = table.with_column("outcome", number)
        if keys.optional and "count" not in table.cells and (number := count_column(table)):
            table = table.with_column("count", number)
        return cls(keys, table, role, np.repeat(np.arange(len(table.lines)), _counts(table)), titles)

    def column(self, role: str, like: str | None, unit: str | None = None, positive: bool = True) -> Array:
        """For each specimen, converted from `unit`, or from the one that the table gives."""
        return self._converted(role, self.table.numbers(role, positive), unit, like)

    def _converted(self, role: str, values: Array, unit: str | None, like: str | None) -> Array:
        key = "unit" if role in (self.keys.required[0], "strength") or isinstance(self.keys, SizeFit) else ""
        key = "rate_unit" if role == "rate" else key
        return in_own_units(self.table, role, values, unit, like, key)[self.rows]

    @property
    def has_outcomes(self) -> bool:
        """Whether the table itself says which specimens broke."""
        return any(role in self.table.cells for role in (*OUTCOME_ROLES, "upper"))

    def observations(self, like: str | None, unit: str | None, positive: bool = True) -> Observations:
        """Where each specimen failed. Without a word on that, each failed at its value."""
        table = self.table
        marked = next((broke(table, role)[self.rows] for role in OUTCOME_ROLES if role in table.cells), True)
        if "upper" not in table.cells:
            return Observations.of(self.column(self.role, like, unit, positive), marked)
        lower, upper = table.numbers(self.role, empty=0.0), table.numbers("upper", empty=np.inf)
        if (
            is_wrong := (upper < lower) | (positive & ((lower < 0) | (upper <= 0) | ((lower == 0) & (upper == np.inf))))
        ).any():
            raise table.fault(
                int(is_wrong.argmax()),
                "upper",
                f"it must not lie below '{table.titles[self.role]}', and one of the two must be positive.",
            )
        lower, upper = (self._converted(self.role, each, unit, like) for each in (lower, upper))
        return Observations(lower, np.where(marked, upper, np.inf))

    def account(self, fit: Fitted, is_broken: Array | None) -> Fitted:
        """The fit with the rows that it used, the run-outs, the columns that it did not use, and any doubts."""
        table, unused = self.table, [*(title for title, _ in self.table.unused.values()), *self.ignored]
        use = TableUse.of(len(table.lines), unused, is_broken)
        warnings = list(dict.fromkeys(table.warnings))
        if is_broken is not None:
            values = table.numbers(self.role, empty=0.0)
            warnings += doubts(table, values, self.has_outcomes or not is_broken.all(), "count" in table.cells)
        return replace(fit, details=fit.details | use.summary(), table_use=use, warnings=[*warnings, *fit.warnings])


def _with_required_columns(keys: FitSection) -> tuple[Table, str]:
    if not isinstance(keys, SizeFit):
        return keys.table({role: role for role in keys.required} | keys.columns), keys.required[-1]
    if len(named := [role for role in VALUE_ROLES if role in keys.columns]) > 1:
        raise InputError(f"give one of the columns {', '.join(named)}.")
    for role in [] if named else VALUE_ROLES:
        with suppress(MissingColumnError):
            return keys.table({role: role} | keys.columns), role
    role = named[0] if named else VALUE_ROLES[0]
    return keys.table({role: role} | keys.columns), role


def _ignored(keys: FitSection, table: Table) -> list[int]:
    by_name = {plain_name(title): number for number, (title, _) in table.unused.items()}
    for name in keys.ignore or ():
        if plain_name(name) not in by_name:
            titles = [title for title, _ in table.unused.values()]
            raise InputError(
                f"ignore: there is no unused column '{name}'. {suggestion(name, titles, 'unused columns')}"
            )
    return [by_name[plain_name(name)] for name in keys.ignore or ()]


def _counts(table: Table) -> Array:
    if "count" not in table.cells:
        return np.ones(len(table.lines), dtype=int)
    counts = table.numbers("count")
    if (is_wrong := (counts < 0) | (counts % 1 != 0)).any():
        problem = "a count must be a whole number. Mend it, or list the column under `ignore`."
        raise table.fault(int(is_wrong.argmax()), "count", problem)
    if not 0 < counts.sum() <= _MOST_SPECIMENS:
        raise InputError(
            f"'{table.titles['count']}' counts {counts.sum():g} specimens, and 1 to {_MOST_SPECIMENS:,} can be fitted."
        )
    return counts.astype(int)
