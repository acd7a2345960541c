"""Numbers and names, worded alike in the terminal and on the page."""

import math
from typing import Any


def number(value: Any, digits: int = 4) -> str:
    """A number in at most these significant digits. Anything else is passed on as text."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "n/a"
    if not isinstance(value, int | float) or isinstance(value, bool):
        return str(value)
    if 1000 <= abs(value) < 1e7:
        return f"{value:,}" if isinstance(value, int) else f"{float(f'{value:.{digits}g}'):,.0f}"
    if value and abs(value) < 1e-3:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e")


def span(interval: Any, digits: int = 3) -> str:
    """An end that is missing is one that nothing bounds."""
    return " to ".join("no bound" if end is None else number(end, digits) for end in interval)


def earned_digits(value: float, interval: Any) -> int:
    """No more than its interval bears out."""
    reach = max((abs(end - value) if end is not None else math.inf for end in interval), default=0.0)
    if not (reach and value):
        return 3
    return int(min(max(math.log10(3 * abs(value) / reach + 1e-9) + 1, 1), 3))


def one_in(pf: float, digits: int = 2) -> str:
    """Such as '1 in 500', or for a large share '35 in 100'."""
    if pf > 0.2:
        return f"{round(100 * pf)} in 100"
    count = float(f"{1 / max(pf, 1e-300):.{digits}g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= count < 1e12:
            return f"1 in {count / size:g} {word}"
    return f"1 in {count:,.0f}" if count < 1e6 else f"1 in {number(count, digits)}"


def beta(value: float | None) -> str:
    """A reliability index, in two decimals."""
    return "n/a" if value is None or not math.isfinite(value) else f"{value:.2f}"


def variable(name: str) -> str:
    """A variable's name for a reader. That of a link's flaws is spelt out."""
    return f"flaws of {name.partition(':')[2]}" if name.startswith("flaws:") else name


def place(point: Any) -> str:
    """A point in three digits, with round-off shown as zero."""
    size = max(map(abs, point))
    return "(" + ", ".join(number(c if abs(c) > 1e-6 * size else 0, 3) for c in point) + ")"


def estimate(value: float, interval: Any, unit: str = "") -> str:
    """A value of a constant with its interval, in enough digits to tell them apart."""
    low, high = interval
    digits = 3 if low is None or high is None or high - low > 0.03 * abs(value) else 4
    return number(value, digits) + unit + ("" if low == high else f" (95 %: {span(interval, digits)})")
