"""Numbers and names, worded alike in the terminal and on the page."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

KINDS = {"limit_states": "limit state", "weakest_link": "weakest link", "systems": "system"}


def number(value: Any, digits: int = 4) -> str:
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


def interval(answer: Mapping[str, Any]) -> str:
    """The 95 % interval of a probability."""
    return span(answer["interval"]) + ("" if answer.get("verified", True) else " (unverified)")


def probability(answer: Mapping[str, Any]) -> str:
    if answer["status"] != "no_failure_seen":
        is_unbounded = answer["pf"] < 0.5 and answer["interval"][1] >= 1
        return f"> {number(answer['interval'][0], 2)}" if is_unbounded else number(answer["pf"], 3)
    return f"< {number(answer['interval'][1], 2)}" if answer["interval"][1] < 1 else "unknown"


def beta(value: float | None) -> str:
    return "n/a" if value is None or not math.isfinite(value) else f"{value:.2f}"


def variable(name: str) -> str:
    return f"flaws of {name.partition(':')[2]}" if name.startswith("flaws:") else name


def place(point: Any) -> str:
    size = max(map(abs, point))
    return "(" + ", ".join(number(c if abs(c) > 1e-6 * size else 0, 3) for c in point) + ")"


def fit_data(name: str, fit: Mapping[str, Any]) -> list[str]:
    """What a fit has made of its table, as a sentence; none for a fit to pictures."""
    if "rows" not in fit:
        return []
    tests = f", {fit['tests']:,} tests, {fit['runouts']:,} of them run-outs" if "runouts" in fit else ""
    return [f"Fit {name}: {fit['rows']:,} rows{tests}. Unused columns: {', '.join(fit['unused_columns']) or 'none'}."]


def refinement(mesh: Mapping[str, Any]) -> str:
    """How far a summary's mesh was refined, as the end of a sentence."""
    error = mesh.get("error", {})
    if len(error.get("meshes", ())) < 2:
        return ""
    limit = f", near the limit of {error['node_limit']:,}" if error["stopped_on"] == "nodes" else ""
    return f"; refined to {error['nodes']:,} nodes{limit}, and sampled on {error['sampling_nodes']:,}"


def answers(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    """Section, name and answer."""
    for section in KINDS:
        for name, answer in summary.get(section, {}).items():
            yield section, name, answer


def estimate(value: float, interval: Any) -> str:
    """A value of a constant with its interval, in enough digits to tell them apart."""
    low, high = interval
    digits = 3 if low is None or high is None or high - low > 0.03 * abs(value) else 4
    return number(value, digits) + ("" if low == high else f" (95 %: {span(interval, digits)})")
