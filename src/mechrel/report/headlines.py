"""The few sentences that open the report and end a run: the decision, the limits, the place, and the errors."""

from collections.abc import Mapping, Sequence
from typing import Any

from mechrel.reliability.estimate import pf_of
from mechrel.report.words import answers, estimate, number, place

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


def headlines(summary: Mapping[str, Any]) -> list[str]:
    """How long, where, and what to control."""
    importance: Mapping[str, float] = {}
    lines, subject = _optimum_lines(summary) + _evidence_lines(summary), None
    for constant, curve in summary.get("curves", {}).items():
        for key, line in curve["lines"].items():
            if crossings := line.get("crossings"):
                start = f"For beta = {curve['target_beta']:g} in {key.partition('.')[2]}, {constant}"
                lines.append(f"{start} {_safe_stretches(crossings)}.")
                importance, subject = (importance, subject) if importance else (crossings[0]["importance"], key)
        lines += _common_window(constant, curve)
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


def _safe_stretches(crossings: Sequence[Mapping[str, Any]]) -> str:
    """Such as 'may be at most 600', or 'must be between 0.15 and 0.22, or at least 0.4'."""
    ends = [estimate(each["value"], each["interval"]) for each in crossings]
    if len(crossings) == 1:
        return f"{'may be at most' if crossings[0]['safe_side'] == 'below' else 'must be at least'} {ends[0]}"
    stretches = [f"at most {ends.pop(0)}"] if crossings[0]["safe_side"] == "below" else []
    stretches += [f"between {low} and {high}" for low, high in zip(ends[::2], ends[1::2], strict=False)]
    return "must be " + ", or ".join(stretches + ([f"at least {ends[-1]}"] if len(ends) % 2 else []))


def _common_window(constant: str, curve: Mapping[str, Any]) -> list[str]:
    """Where several events of one curve limit the constant from both sides."""
    lines = [line for line in curve["lines"].values() if line.get("crossings")]
    crossings = sorted((each for line in lines for each in line["crossings"]), key=lambda each: each["value"])
    if len(lines) < 2 or len({each["safe_side"] for each in crossings}) < 2:
        return []
    unsafe = sum(line["crossings"][0]["safe_side"] == "above" for line in lines)
    unsafe += sum(
        line["pf"][0] > pf_of(curve["target_beta"]) for line in curve["lines"].values() if not line["crossings"]
    )
    common = []
    for each in crossings:
        was_safe, unsafe = not unsafe, unsafe + (1 if each["safe_side"] == "below" else -1)
        common += [each] if was_safe or not unsafe else []
    verdict = f"{constant} {_safe_stretches(common)}" if common else f"no value of {constant} on the curve will do"
    return [f"To meet the target in all of them, {verdict}."]


def _optimum_lines(summary: Mapping[str, Any]) -> list[str]:
    if (optimum := summary.get("optimum")) is None:
        return []
    design = ", ".join(f"{name} = {number(value)}" for name, value in optimum["values"].items())
    if not optimum["meets_targets"]:
        return [f"No design that meets the targets was found. The nearest has {design}."]
    binding = [name for name, constraint in optimum["constraints"].items() if constraint["binds"]]
    objective = estimate(optimum["objective"], optimum["objective_interval"])
    lines = [f"The best design has {design}, and an objective of {objective}."]
    lines += [f"It is limited by the target{'s' * (len(binding) > 1)} of {' and '.join(binding)}."] if binding else []
    lines += [f"{name} is on its bound, so a wider range may hold a better design." for name in optimum["on_bounds"]]
    others = ", with the others as they are," if len(optimum["values"]) > 1 else ""
    for name, window in optimum["windows"].items():
        lower, upper = (
            estimate(end["value"], end["interval"]) if end["limited_by"] else f"its bound of {number(end['value'])}"
            for end in window.values()
        )
        lines.append(f"The targets are met for {name}{others} from {lower} to {upper}.")
    return lines + (
        [] if all(each["verified"] for _, _, each in answers(optimum)) else [f"At the optimum, {_UNVERIFIED}"]
    )


def _evidence_lines(summary: Mapping[str, Any]) -> list[str]:
    changes = [
        f"{number(answer['prior_pf'], 3)} for {name}"
        for _, name, answer in answers(summary)
        if answer.get("prior_pf", answer["pf"]) != answer["pf"]
    ]
    known = "the evidence" if summary.get("provenance", {}).get("study", {}).get("evidence") else "the proof test"
    return [f"The answers allow for {known}. Without it, pf would be {', and '.join(changes)}."] if changes else []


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
