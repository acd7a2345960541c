"""Entries of the summary, worded alike in the terminal and on the page."""

from collections.abc import Mapping

from mechrel.report.summary import EventEntry, FitTableEntry, RefinementEntry
from mechrel.report.words import earned_digits, number, one_in, span

_REMOTE = 1e-12  # one in a trillion, below which a count of parts tells a reader nothing
_NEAR_ONE = 0.9  # above this, one or two digits could round a pf to 1
_NEARLY_ALL = 0.995  # would read as 100 in 100


def interval(event: EventEntry) -> str:
    """The 95 % interval of a probability."""
    digits = max(earned_digits(event.pf, event.interval), 2)
    text = span(event.interval, digits)
    if not event.verified:
        text += " (unverified)"
    if event.doubts:
        text += " (in doubt)"
    return text


def doubts(event: EventEntry) -> str:
    """Why the answer lies outside its theory, as the end of a sentence; empty if it does not."""
    return "; ".join(words.rstrip(".") for words in event.doubts.values())


def probability(event: EventEntry) -> str:
    """pf, or the one bound that is known of it."""
    lower, upper = event.interval
    if event.status == "no_failure_seen":
        if upper < 1:
            return f"< {number(upper, 2)}"
        return "unknown"
    if _is_unbounded(event):
        return f"> {number(lower, 2)}"
    if event.pf > _NEAR_ONE:
        return number(event.pf, 3)
    return number(event.pf, earned_digits(event.pf, event.interval))


def in_words(event: EventEntry, parts: str) -> str:
    """A probability for a reader who wants no exponents. `parts` is what they are called."""
    lower, upper = event.interval
    if event.status == "not_random" and lower == upper:
        if event.pf == 1:
            return "Always fails"
        if event.pf == 0:
            return "Never fails"
    if _is_unbounded(event):
        if lower > _REMOTE:
            return f"At least {one_in(lower, 1)} {parts}, with no upper bound"
        return "Unknown"
    if upper < _REMOTE:
        return f"Fewer than 1 in a trillion {parts}"
    if event.pf == 0:
        return f"Fewer than {one_in(upper, 1)} {parts}"
    if event.pf > _NEARLY_ALL:
        return f"Nearly all {parts}"
    digits = max(earned_digits(event.pf, event.interval) - 1, 1)
    return f"About {one_in(event.pf, digits)} {parts}"


def _is_unbounded(event: EventEntry) -> bool:
    """Whether the interval reaches 1, although failure is the less likely outcome."""
    return event.pf < 0.5 and event.interval[1] >= 1


def fit_data(tables: Mapping[str, FitTableEntry]) -> list[str]:
    """What each fit has made of its table, as a sentence."""
    lines = []
    for name, table in tables.items():
        counts = f"{table.rows:,} rows"
        if table.runouts is not None:
            counts += f", {table.tests:,} tests, {table.runouts:,} of them run-outs"
        unused = ", ".join(table.unused_columns) or "none"
        lines.append(f"Fit {name}: {counts}. Unused columns: {unused}.")
    return lines


def refinement(refined: RefinementEntry | None) -> str:
    """How far a mesh was refined, as the end of a sentence."""
    if refined is None or refined.mesh_count < 2:
        return ""
    text = f"; refined to {refined.finest_nodes:,} nodes"
    if refined.stopped_on == "nodes":
        text += f", near the limit of {refined.node_limit:,}"
    return f"{text}, and sampled on {refined.sampling_nodes:,}"
