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


def broke(table: Table, key: str) -> Array:
    """`key` says what a flag of 1 means: "failed" or "runout". For "outcome", the column's title must say it."""
    title = re.sub(r"[\W_]", "", table.titles[key].casefold())
    means_broken = {"failed": True, "runout": False}.get(key)
    if means_broken is None and re.search("runout|censor|surviv|suspend|unbroken|notfail|nofail", title):
        means_broken = False
    elif means_broken is None and re.search("fail|broke|fractur|event", title):
        means_broken = True
    result = np.empty(len(table.lines), dtype=bool)
    for row, cell in enumerate(table.cells[key]):
        word = re.sub(r"[\W_]", "", cell.casefold())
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
