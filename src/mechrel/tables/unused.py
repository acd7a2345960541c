"""Looks through the columns that a fit was not told of, for any that marks run-outs or counts specimens."""

import re
from collections.abc import Iterator

import numpy as np

from mechrel.arrays import Array
from mechrel.notices import Concern, Notice
from mechrel.tables.numbers import parse
from mechrel.tables.outcomes import BROKEN, FLAGS, SURVIVED, word_of
from mechrel.tables.table import Table, UnusedColumn, speaks_of_run_outs

_OUTCOME_TITLE = re.compile("runout|cens|fail|broke|outcome|status|event|surviv|suspen|durchl")
_NAMES_A_KIND = re.compile("mode|origin|site|loc|type|batch|lot")
_COUNT_TITLE = re.compile(r"counts?|quantity|qty|anzahl|(number|num|no|n)of(specimens|tests|units|parts|samples|items)")
_MAYBE_COUNT_TITLE = re.compile(
    r"n|no|nr|num|freq(uency)?|weights?|specimens|tests|units|repeats|replicates|pcs|pieces|stück"
    r"|.*(count|number|occurr|fail|broke|surviv|suspen|runout).*"
)
_HINTS = (">", "d", "pass", "passed", "ok", "none", "limit", "crack")  # beside one other word
_UPPER_TITLE = re.compile(r"upper.*|.*upper|high|to|end|right|max")


def outcome_column(table: Table) -> int | None:
    """The number of an unused column that marks run-outs by its cells or by its title."""
    for number, (title, cells) in table.unused.items():
        words = set(map(word_of, cells))
        known = [word_of(cell) in BROKEN | SURVIVED for cell in cells if cell]
        has_words = any(len(word) > 1 for word in words & SURVIVED) and 2 * sum(known) >= len(known)
        has_letters = "f" in words and len(words) == 2 and words <= {"f", *SURVIVED}
        is_coded = 1 < len(words) <= 3 and all(
            word in FLAGS or word in BROKEN | SURVIVED or len(word) < 3 for word in words
        )
        is_titled = _OUTCOME_TITLE.search(word_of(title)) and not _NAMES_A_KIND.search(word_of(title))
        if is_titled and any(word.isdecimal() and int(word) > 2 for word in words):
            continue  # it counts them
        if has_words or (is_titled and (is_coded or any(known))) or (has_letters and "s" not in words):
            return number
    return None


def count_column(table: Table) -> int | None:
    """The number of an unused column whose title says that it counts the specimens of each row."""
    for number, (title, cells) in table.unused.items():
        if _COUNT_TITLE.fullmatch(word_of(title)) and not _counts_up(cells):
            return number
    return None


def doubts(table: Table, values: Array, has_outcomes: bool, has_counts: bool) -> Iterator[Notice]:
    """A warning for each unused column that could change a fit to these `values`."""
    for column in table.unused.values():
        if not has_outcomes and _could_mark_outcomes(column, values):
            role = "could mark run-outs, but every test is taken as a failure. Name it as `failed` or `runout`"
        elif not has_counts and _could_count(column):
            role = "could count specimens, but each row is taken as one. Name it as `count`"
        elif _could_end_an_interval(column, values):
            role = "could end an interval within which each test failed. Name it as `upper`"
        else:
            continue
        yield Notice(Concern.TABLE, f"The column '{column.title}' {role} under `columns`, or list it under `ignore`.")


def _could_mark_outcomes(column: UnusedColumn, values: Array) -> bool:
    words = np.array([word_of(cell) for cell in column.cells])
    distinct = set(words)
    if any(speaks_of_run_outs(cell) for cell in column.cells) or ("f" in distinct and distinct <= {"f", *SURVIVED}):
        return len(distinct) > 1
    if len(distinct) == 2 and (distinct <= set(FLAGS) or distinct & {*BROKEN, *_HINTS}):
        return True
    # Run-outs share the largest value, and a mark of their own.
    at_limit = values == values.max()
    return bool(
        1 < at_limit.sum() < len(values)
        and len(set(words[at_limit])) == 1
        and 1 < len(distinct) <= 4
        and words[at_limit][0] not in words[~at_limit]
    )


def _could_count(column: UnusedColumn) -> bool:
    if _COUNT_TITLE.fullmatch(title := word_of(column.title)) or "cumul" in title:
        return True
    if not all(cell.isdecimal() for cell in column.cells) or _is_running_number(column.cells):
        return False
    if _NAMES_A_KIND.search(title):
        return False
    counts = np.array(column.cells, dtype=float)
    is_mostly_one = np.mean(counts == 1) > 0.6 and counts.max() > 2
    return bool(np.ptp(counts) and (is_mostly_one or (_MAYBE_COUNT_TITLE.fullmatch(title) and counts.min() < 10)))


def _could_end_an_interval(column: UnusedColumn, values: Array) -> bool:
    ends = [parse(cell.replace(",", "."), ".") if cell else np.inf for cell in column.cells]
    is_above = all(end is not None and end >= value for end, value in zip(ends, values, strict=True))
    return is_above and bool(_UPPER_TITLE.fullmatch(word_of(column.title)))


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 3 and cells == [str(number + 1) for number in range(len(cells))]


def _is_running_number(cells: list[str]) -> bool:
    """In a long table, the numbers of specimens may be shuffled, have gaps, or start again with each batch."""
    numbers = list(map(int, cells))
    if len(numbers) > 7 and max(np.mean(np.diff(numbers) == step) for step in range(1, 6)) > 0.7:
        return True
    span = max(numbers) - min(numbers) + 1
    is_like_one = len(numbers) > 7 and (numbers == sorted(numbers) or span < 2 * len(numbers))
    return len(set(numbers)) == len(numbers) and (span == len(numbers) or is_like_one)
