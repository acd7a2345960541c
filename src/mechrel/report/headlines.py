"""The few sentences that open the report and end a run: the decision, the limits, the place, and the errors."""

from collections.abc import Mapping, Sequence
from typing import Any

from mechrel.reliability.estimate import pf_of
from mechrel.report.units import Units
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
    """All of them, for the terminal."""
    return [*conclusions(summary), *drivers(summary), *trust_lines(summary)]


def conclusions(summary: Mapping[str, Any]) -> list[str]:
    """The best design, the effect of the evidence, and the limits on constants and loads."""
    lines, units = _optimum_lines(summary) + _evidence_lines(summary), Units.of(summary)
    for constant, curve in summary.get("curves", {}).items():
        unit = "" if units.names.get(constant) == constant else units.after(constant)
        for key, line in curve["lines"].items():
            if crossings := _crossings(line):
                start = f"For beta = {curve['target_beta']:g} in {key.partition('.')[2]}, {constant}"
                lines.append(f"{start} {_safe_stretches(crossings, unit)}.")
        lines += _common_window(constant, curve, unit)
    for name, link in summary.get("weakest_link", {}).items():
        lines += _allowed_load(name, link["load_curves"]) if "load_curves" in link else []
    return lines


def _crossings(line: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The first release gave only the first."""
    return line.get("crossings", [line["target"]] if line.get("target", {}).get("value") is not None else [])


def drivers(summary: Mapping[str, Any]) -> list[str]:
    """The place and the input that matter, for the likeliest event and the likeliest that misses its target."""
    lines, ranked = [], sorted(answers(summary), key=lambda entry: -entry[2]["pf"])
    missed = [entry for entry in ranked if entry[2].get("target", {}).get("verdict") == "missed"]
    for section, name, answer in (entry for entry in ranked if entry is ranked[0] or entry in missed[:1]):
        if point := summary.get("critical_places", {}).get(f"{section}.{name}"):
            at = Units.of(summary).amount(place(point["at"]), "length")
            lines.append(f"The critical place for {name} is at {at}{point['region'] and ', on ' + point['region']}.")
        importance = answer["methods"].get("form", {}).get("importance", {})
        inputs = {each: share for each, share in importance.items() if not each.startswith("flaws:")}
        if inputs and len(importance) > 1:
            top, flaws = max(inputs, key=inputs.__getitem__), sum(importance.values()) - sum(inputs.values())
            rest = f"; the scatter of the flaws has {flaws:.0%}" if len(inputs) < len(importance) else ""
            lines.append(f"The input to control in {name} is {top}, with {inputs[top]:.0%} of the importance{rest}.")
    joints = summary.get("joints", [])
    if glued := [
        " and ".join(each["between"])
        for each in joints
        if each["kind"] == "glued" and each["between"][0].startswith("volume_")
    ]:
        lines.append(
            f"Bonded where they touch: {'; '.join(glued[:5])}. If they can slide or open, say so under model.contacts."
        )
    return lines


def _safe_stretches(crossings: Sequence[Mapping[str, Any]], unit: str) -> str:
    """Such as 'may be at most 600', or 'must be between 0.15 and 0.22, or at least 0.4'."""
    ends = [estimate(each["value"], each["interval"], unit) for each in crossings]
    if len(crossings) == 1:
        return f"{'may be at most' if crossings[0]['safe_side'] == 'below' else 'must be at least'} {ends[0]}"
    stretches = [f"at most {ends.pop(0)}"] if crossings[0]["safe_side"] == "below" else []
    stretches += [f"between {low} and {high}" for low, high in zip(ends[::2], ends[1::2], strict=False)]
    return "must be " + ", or ".join(stretches + ([f"at least {ends[-1]}"] if len(ends) % 2 else []))


def _common_window(constant: str, curve: Mapping[str, Any], unit: str) -> list[str]:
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
    verdict = (
        f"{constant} {_safe_stretches(common, unit)}" if common else f"no value of {constant} on the curve will do"
    )
    return [f"To meet the target in all of them, {verdict}."]


def _optimum_lines(summary: Mapping[str, Any]) -> list[str]:
    if (optimum := summary.get("optimum")) is None:
        return []
    units = Units.of(summary)
    design = ", ".join(f"{name} = {number(value)}{units.after(name)}" for name, value in optimum["values"].items())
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
            estimate(end["value"], end["interval"], units.after(name))
            if end["limited_by"]
            else f"its bound of {number(end['value'])}"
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
    start, on_stress = (
        f"With every input at its mean, and for a pf of {curves['target_pf']:g} in {link},",
        curves["allowed_load_factor"],
    )
    if on_loads := curves.get("allowed_factor_on_loads"):
        return [f"{start} the loads may be {number(on_loads, 3)} times the study's."]
    lines = [f"{start} every stress may be {number(on_stress, 3)} times as high."] if on_stress else []
    return lines + ([f"No factor on the loads alone meets that target in {link}."] if on_loads == 0 else [])


def trust_lines(summary: Mapping[str, Any], with_causes: bool = True) -> list[str]:
    """What each interval does not hold; and `with_causes`, what makes it as wide as it is. Events may share a line."""
    events_by_sentence: dict[str, list[str]] = {}
    for case in summary.get("sweep", [summary]):
        for _, name, answer in answers(case):
            sentences = [_not_included(source) for source in answer.get("left_out", ())]
            if not answer.get("verified", True):
                sentences.append(_UNVERIFIED)
            if (source := answer.get("largest_error")) and with_causes and "sweep" not in summary:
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
