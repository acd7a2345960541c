"""Which fatigue tests broke and which ran out."""

import re

import numpy as np

from mechrel.arrays import Array
from mechrel.tables.read import Table

_BROKEN = {
    "failure",
    "failed",
    "fail",
    "fracture",
    "fractured",
    "broken",
    "broke",
    "break",
    "rupture",
    "cracked",
    "f",
    "bruch",
}
_SURVIVED = {
    "runout",
    "ro",
    "censored",
    "rightcensored",
    "survived",
    "survivor",
    "suspended",
    "suspension",
    "unbroken",
    "intact",
    "nofailure",
    "notfailed",
    "durchläufer",
    "durchlaeufer",
    "s",
}
_FLAGS = dict.fromkeys(("1", "10", "100", "true", "yes", "y", "x", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("0", "00", "000", "false", "no", "n", "falsch", "faux"), False)


def _word(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.casefold())


def _meaning_of_title(title: str) -> bool | None:
    """Only a whole title counts: a longer one may hold a legend that turns its meaning round."""
    word = _word(title).removeprefix("is")
    if len(word) > 2 and word in _SURVIVED:
        return False
    return True if len(word) > 2 and word in {*_BROKEN, "event", "uncensored"} else None


def unused_outcomes(table: Table) -> int | None:
    """The number of a column that marks run-outs, though the study does not name it."""
    for number, (title, cells) in table.unused.items():
        words = set(map(_word, cells))
        has_words = words & (_SURVIVED - {"s"}) and words <= _SURVIVED | _BROKEN
        is_titled = re.search("runout|censor|fail|broke|outcome|status|event", _word(title))
        if has_words or (is_titled and len(words) > 1 and words <= {*_FLAGS, *_SURVIVED, *_BROKEN}):
            return number
    return None


def broke(table: Table, key: str) -> Array:
    """`key` says what a flag of 1 means: "failed" or "runout". For "outcome", the column's title must say it."""
    means_broken = {"failed": True, "runout": False}.get(key, _meaning_of_title(table.titles[key]))
    result = np.empty(len(table.lines), dtype=bool)
    for row, cell in enumerate(table.cells[key]):
        word = _word(cell)
        is_flag = word in _FLAGS and (not word.isdigit() or re.fullmatch(r"[01]([.,]0+)?", cell))
        if word in _BROKEN or word in _SURVIVED:
            result[row] = word in _BROKEN
        elif is_flag and means_broken is not None:
            result[row] = _FLAGS[word] == means_broken
        elif is_flag:
            raise table.fault(
                row, key, f"'{cell}' could mean a failure or a run-out. Name the column as `failed` or as `runout`."
            )
        else:
            found = f"'{cell}' is not a known outcome" if cell else "the outcome is missing"
            raise table.fault(row, key, f"{found}. Write failure or runout.")
    return result


def likely_limit(cycles: Array) -> float | None:
    """Several tests that end on the same round, largest number were stopped there."""
    longest = float(cycles.max())
    return longest if np.sum(cycles == longest) > 1 and float(f"{longest:.2g}") == longest else None
