"""Numbers and headlines, worded alike in the terminal and on the page."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

KINDS = {"limit_states": "limit state", "weakest_link": "weakest link", "systems": "system"}

_MORE_SOLVES = "more solves (design.tolerance and design.budget)"
_SOURCES = {
    "sampling": ("sampling", "more samples (sampling.cov)"),
    "disagreement": ("sampling", "more samples (sampling.cov)"),
    "surrogate": ("the response surface", _MORE_SOLVES),
    "check_solve": ("the response surface", _MORE_SOLVES),
    "failed_solves": ("the failed solves", "a model that solves there"),
    "undefined_margin": ("a margin that is not a number", "mending its expression"),
    "mesh": ("the mesh", "more nodes"),
}
_MORE_NODES = {
    "tolerance": "more nodes (a lower design.tolerance)",
    "nodes": "more nodes (a higher mesh.max_refined_nodes)",
    "failure": "more nodes in the given mesh",
}
_UNBOUNDED = {
    "mesh": "the largest source of error is the mesh, on which the answer does not converge: see the warning.",
    "surrogate": "the largest source of error is the response surface, which bounds nothing: see the warning.",
}
_UNVERIFIED = (
    "the interval is unverified: the solves ended before the search for hidden failure modes did. "
    "A larger design.budget would finish it."
)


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


def headlines(summary: Mapping[str, Any]) -> list[str]:
    """How long, where, and what to control."""
    importance: Mapping[str, float] = {}
    lines, subject = [], None
    for constant, curve in summary.get("curves", {}).items():
        for key, line in curve["lines"].items():
            if (target := line.get("target", {})).get("value") is not None:
                limit, name = (
                    "may be at most" if target["safe_side"] == "below" else "must be at least",
                    key.partition(".")[2],
                )
                low, high = target["interval"]
                digits = 3 if low is None or high is None or high - low > 0.03 * abs(target["value"]) else 4
                lines.append(
                    f"For beta = {curve['target_beta']:g} in {name}, "
                    f"{constant} {limit} {number(target['value'], digits)} "
                    f"(95 %: {span(target['interval'], digits)})."
                )
                importance, subject = (importance, subject) if importance else (target["importance"], key)
    ranked = sorted(answers(summary), key=lambda entry: -entry[2]["pf"])
    if ranked and subject is None:
        subject, importance = (
            f"{ranked[0][0]}.{ranked[0][1]}",
            ranked[0][2]["methods"].get("form", {}).get("importance", {}),
        )
    for key, point in summary.get("critical_places", {}).items():
        if key == subject:
            lines.append(
                f"The critical place for {key.partition('.')[2]} is at "
                f"{place(point['at'])}{point['region'] and ', on ' + point['region']}."
            )
    if inputs := {name: share for name, share in importance.items() if not name.startswith("flaws:")}:
        top = max(inputs, key=lambda name: inputs[name])
        if len(importance) > 1:
            flaws = sum(importance.values()) - sum(inputs.values())
            rest = f"; the scatter of the flaws has {flaws:.0%}" if len(inputs) < len(importance) else ""
            event = str(subject).partition(".")[2]
            lines.append(f"The input to control in {event} is {top}, with {inputs[top]:.0%} of the importance{rest}.")
    for name, link in summary.get("weakest_link", {}).items():
        lines += _allowed_load(name, link["load_curves"]) if "load_curves" in link else []
    if glued := [
        " and ".join(each["between"])
        for each in summary.get("joints", [])
        if each["kind"] == "glued" and each["between"][0].startswith("volume_")
    ]:
        lines.append(
            f"Bonded where they touch: {'; '.join(glued[:5])}. If they can slide or open, say so under model.contacts."
        )
    return lines + trust_lines(summary)


def _allowed_load(link: str, curves: Mapping[str, Any]) -> list[str]:
    start, on_stress = f"For a nominal pf of {curves['target_pf']:g} in {link},", curves["allowed_load_factor"]
    if on_loads := curves.get("allowed_factor_on_loads"):
        return [f"{start} the loads may be {number(on_loads, 3)} times the study's."]
    lines = [f"{start} every stress may be {number(on_stress, 3)} times as high."] if on_stress else []
    return lines + ([f"No factor on the loads alone meets that target in {link}."] if on_loads == 0 else [])


def trust_lines(summary: Mapping[str, Any]) -> list[str]:
    """What makes each interval as wide as it is, and what it does not hold. Events may share a line."""
    events_by_sentence: dict[str, list[str]] = {}
    for case in summary.get("sweep", [summary]):
        for _, name, answer in answers(case):
            sentences = [_not_included(source) for source in answer.get("left_out", ())]
            if not answer.get("verified", True):
                sentences.append(_UNVERIFIED)
            if (source := answer.get("largest_error")) and "sweep" not in summary:
                sentences.insert(0, _largest_error(source, answer, (case.get("mesh") or {}).get("error", {})))
            for sentence in sentences:
                events_by_sentence.setdefault(sentence, []).append(name)
    return [f"For {', '.join(dict.fromkeys(names))}, {sentence}" for sentence, names in events_by_sentence.items()]


def _not_included(source: str) -> str:
    subject = "mesh error" if source == "mesh" else f"the uncertainty of the {source}"
    return f"{subject} is not included in the interval."


def _largest_error(source: str, answer: Mapping[str, Any], refinement: Mapping[str, Any]) -> str:
    if source.startswith("fit "):
        return f"the largest source of error is the {source}: more specimens would shrink it."
    if answer["errors"][source][1] >= 1 > answer["pf"] and source in _UNBOUNDED:
        return _UNBOUNDED[source]
    cause, mend = _SOURCES[source]
    if source == "mesh":
        mend = (
            "a finer ready mesh, or the geometry," if refinement.get("kinks") else _MORE_NODES[refinement["stopped_on"]]
        )
    return f"the largest source of error is {cause}: {mend} would shrink it."
