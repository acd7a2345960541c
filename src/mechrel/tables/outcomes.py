"""Which tests broke and which ran out."""

import re

import numpy as np

from mechrel.arrays import Array
from mechrel.tables.table import Table

BROKEN = {
    "failure", "failed", "fail", "fracture", "fractured", "broken", "broke", "break", "rupture", "ruptured", "cracked",
    "bruch", "f",
}  # fmt: skip
SURVIVED = {
    "runout", "runouts", "ro", "censored", "rightcensored", "survived", "survivor", "survival", "suspended",
    "suspension", "unbroken", "intact", "nofailure", "notfailed", "nobreak", "notbroken", "didnotfail", "didnotbreak",
    "unfailed", "durchläufer", "durchlaeufer", "s", "c", "r",
}  # fmt: skip
FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x", "wahr", "vrai", "ja", "oui", "*", "✓", "✔", "+", ">"), True)
FLAGS |= dict.fromkeys(("0", "false", "no", "n", "falsch", "faux", "nein", "non", "-", ""), False)


def word_of(cell: str) -> str:
    """A cell as it is looked up among the outcomes and the flags."""
    if number := re.fullmatch(r"(\d+)[.,]0+", cell):
        return number[1]
    return cell if re.fullmatch(r"[-+.,\d]+|\W", cell) else re.sub(r"[\W_]", "", cell.casefold())


def meaning_of_title(title: str) -> bool | None:
    """Whether a flag under it means broken. Only a whole title counts: a longer one may hold a legend that turns it."""
    word = word_of(title).removeprefix("is")
    if len(word) > 2 and word in SURVIVED:
        return False
    if len(word) > 2 and word in {*BROKEN, "event", "uncensored"}:
        return True
    return None


def broke(table: Table, key: str) -> Array:
    """`key` says what a flag of 1 means: "failed" or "runout". For "outcome", the column's title must say it."""
    means_broken = {"failed": True, "runout": False}.get(key, meaning_of_title(table.titles[key]))
    words = [word_of(table.text(row, key)) for row in range(len(table.lines))]
    blank = _meaning_of_blank(words, means_broken)
    result = np.empty(len(words), dtype=bool)
    for row, (word, cell) in enumerate(zip(words, table.cells[key], strict=True)):
        if word in BROKEN or (word in SURVIVED and (len(word) > 1 or word == "s" or "f" in words)):
            result[row] = word in BROKEN
        elif not word and blank is not None:
            result[row] = blank
        elif word and word in FLAGS and means_broken is not None:
            result[row] = FLAGS[word] == means_broken
        elif word and word in FLAGS:
            problem = f"'{cell}' could mean a failure or a run-out. Name the column as `failed` or as `runout`."
            raise table.fault(row, key, problem)
        else:
            found = f"'{cell}' is not a known outcome" if cell else "the outcome is missing"
            raise table.fault(row, key, f"{found}. Write failure or runout, or list the column under `ignore`.")
    return result


def _meaning_of_blank(words: list[str], means_broken: bool | None) -> bool | None:
    """Whether an empty cell means broken. It is the opposite of the only mark that there is; among several, a gap."""
    marks = set(words) - {""}
    if len(marks) != 1:
        return None
    mark = marks.pop()
    if mark in SURVIVED:
        return True
    if FLAGS.get(mark) and means_broken is not None:
        return not means_broken
    return None


def likely_limit(values: Array, least: int = 2) -> float | None:
    """Several tests that end on the same round, largest number were stopped there."""
    longest = float(values.max())
    return longest if np.sum(values == longest) >= least and float(f"{longest:.2g}") == longest else None
