"""Numbers as they are typed: with decimal commas, thousands marks and typographic signs."""

import math
import re
from collections.abc import Iterable

_TIDY = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": " ", "'": " ", "d": "e", "D": "e"}
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(cell: str, decimal: str) -> float | None:
    """The finite number in a cell with this decimal mark, or None."""
    text = cell.translate(_TIDY).strip()
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    value = float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether a cell reads as one with either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be read with. 1,234 and 1.234 say nothing."""
    marks: set[str] = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in marks):
            readable = {mark for mark in ".," if parse(cell, mark) is not None}
            if len(readable) == 1:
                marks |= readable
    return marks
