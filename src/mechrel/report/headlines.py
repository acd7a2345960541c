"""The few sentences that open the report and end a run: the decision, the limits, the place, and the errors."""

from collections.abc import Sequence

from mechrel.reliability.estimate import pf_of
from mechrel.report.phrases import doubts
from mechrel.report.summary import (
    AllowedLoadEntry,
    CrossingEntry,
    CurveEntry,
    EventEntry,
    OptimumEntry,
    RefinementEntry,
    Summary,
    WindowEndEntry,
)
from mechrel.report.units import Units
from mechrel.report.words import estimate, number, place

_MOST_JOINTS = 5  # in one sentence; the report's table has them all
_MORE_SOLVES = "more solves (design.tolerance and design.budget)"
_SOURCES = {
    "sampling": ("sampling", "more samples (sampling.cov)"),
    "disagreement": ("sampling", "more samples (sampling.cov)"),
    "surrogate": ("the response surface", _MORE_SOLVES),
    "check_solve": ("the response surface", _MORE_SOLVES),
    "deformation": ("the part's own deflection", "a stiffer part, or a solver for large deflections"),
    "failed_solves": ("the failed solves", "a larger budget, or a model that solves there"),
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


def headlines(summary: Summary) -> list[str]:
    """All of them, for the terminal."""
    return [*_doubt_lines(summary), *conclusions(summary), *drivers(summary), *trust_lines(summary)]


def _doubt_lines(summary: Summary) -> list[str]:
    """One for each answer that lies outside its theory. The page has these on its cards."""
    placed = [("", event) for event in summary.events]
    if summary.optimum:
        placed += [(" at the optimum", event) for event in summary.optimum.events]
    for case in summary.cases:
        placed += [(f" in the case {case.name}", event) for event in case.summary.events]
    lines = []
    for where, event in placed:
        if not event.doubts:
            continue
        line = f"The answer for {event.name}{where} is in doubt: {doubts(event)}."
        if event.target and event.target.verdict == "met":
            line += " So it is not shown to meet its target."
        lines.append(line)
    return lines


def conclusions(summary: Summary) -> list[str]:
    """The best design, the effect of the evidence, and the limits on constants and loads."""
    lines = []
    if summary.optimum:
        lines += _optimum_lines(summary.optimum, summary.units)
    lines += _evidence_lines(summary)
    for curve in summary.curves:
        lines += _curve_lines(curve, summary.units)
    for event in summary.events:
        if event.allowed_load:
            lines += _allowed_load(event.name, event.allowed_load)
    return lines


def drivers(summary: Summary) -> list[str]:
    """The place and the input that matter, for the likeliest event and the likeliest that misses its target."""
    ranked = likeliest_first(summary.events)
    missed = [event for event in ranked if event.target and event.target.verdict == "missed"]
    chosen = ranked[:1]
    if missed and missed[0] is not ranked[0]:
        chosen.append(missed[0])

    lines = []
    for event in chosen:
        lines += _place_lines(event, summary)
        lines += _input_lines(event)
    return lines + _glue_lines(summary)


def likeliest_first(events: Sequence[EventEntry]) -> list[EventEntry]:
    """Events that are equally likely keep their order."""
    return sorted(events, key=lambda event: -event.pf)


def trust_lines(summary: Summary, with_causes: bool = True) -> list[str]:
    """What each interval does not hold; and `with_causes`, what makes it as wide as it is. Events may share a line."""
    events_by_sentence: dict[str, list[str]] = {}
    for event in summary.all_events:
        sentences = []
        if with_causes and event.largest_error and not summary.cases:
            sentences.append(_largest_error(event.largest_error, event, summary.refinement))
        sentences += [_not_included(source) for source in event.left_out]
        if not event.verified:
            sentences.append(_UNVERIFIED)
        for sentence in sentences:
            events_by_sentence.setdefault(sentence, []).append(event.name)
    return [f"For {', '.join(dict.fromkeys(names))}, {sentence}" for sentence, names in events_by_sentence.items()]


def _place_lines(event: EventEntry, summary: Summary) -> list[str]:
    point = summary.critical_places.get(event.key)
    if point is None:
        return []
    where = summary.units.amount(place(point.at), "length")
    if point.region:
        where += f", on {point.region}"
    return [f"The critical place for {event.name} is at {where}."]


def _input_lines(event: EventEntry) -> list[str]:
    inputs = {name: share for name, share in event.importance.items() if not name.startswith("flaws:")}
    if not inputs or len(event.importance) < 2:
        return []
    top = max(inputs, key=lambda name: inputs[name])
    line = f"The input to control in {event.name} is {top}, with {inputs[top]:.0%} of the importance"
    if len(inputs) < len(event.importance):
        of_flaws = sum(event.importance.values()) - sum(inputs.values())
        line += f"; the scatter of the flaws has {of_flaws:.0%}"
    return [f"{line}."]


def _glue_lines(summary: Summary) -> list[str]:
    """For bodies of a geometry that were glued only because they touch."""
    glued = []
    for joint in summary.joints:
        if joint.kind == "glued" and joint.between[0].startswith("volume_"):
            glued.append(" and ".join(joint.between))
    if not glued:
        return []
    pairs = "; ".join(glued[:_MOST_JOINTS])
    return [f"Bonded where they touch: {pairs}. If they can slide or open, say so under model.contacts."]


def _curve_lines(curve: CurveEntry, units: Units) -> list[str]:
    unit = units.after(curve.constant)
    if units.names.get(curve.constant) == curve.constant:  # not "billets may be at most 600 billets"
        unit = ""
    lines = []
    for line in curve.lines:
        if line.crossings:
            stretches = _safe_stretches(line.crossings, unit)
            lines.append(f"For beta = {curve.target_beta:g} in {line.event}, {curve.constant} {stretches}.")
    return lines + _common_window(curve, unit)


def _safe_stretches(crossings: Sequence[CrossingEntry], unit: str) -> str:
    """Such as 'may be at most 600', or 'must be between 0.15 and 0.22, or at least 0.4'."""
    ends = [estimate(each.value, each.interval, unit) for each in crossings]
    starts_safe = crossings[0].is_safe_below
    if starts_safe and len(ends) == 1:
        return f"may be at most {ends[0]}"
    stretches = []
    if starts_safe:
        stretches.append(f"at most {ends.pop(0)}")
    for low, high in zip(ends[::2], ends[1::2], strict=False):
        stretches.append(f"between {low} and {high}")
    if len(ends) % 2:
        stretches.append(f"at least {ends[-1]}")
    return "must be " + ", or ".join(stretches)


def _common_window(curve: CurveEntry, unit: str) -> list[str]:
    """Where several events of one curve limit the constant from both sides."""
    limiting = [line for line in curve.lines if line.crossings and line.has_all_crossings]
    crossings = [each for line in limiting for each in line.crossings]
    sides = {each.is_safe_below for each in crossings}
    if curve.target_beta is None or len(limiting) < 2 or len(sides) < 2:
        return []

    # Go along the curve, and keep count of the events that miss the target.
    unsafe = 0
    for line in curve.lines:
        if line.crossings:
            starts_unsafe = not line.crossings[0].is_safe_below
        else:
            starts_unsafe = line.first_pf > pf_of(curve.target_beta)
        if starts_unsafe:
            unsafe += 1
    common = []
    for crossing in sorted(crossings, key=lambda each: each.value):
        was_safe = unsafe == 0
        if crossing.is_safe_below:
            unsafe += 1
        else:
            unsafe -= 1
        if was_safe or unsafe == 0:
            common.append(crossing)

    if common:
        verdict = f"{curve.constant} {_safe_stretches(common, unit)}"
    else:
        verdict = f"no value of {curve.constant} on the curve will do"
    return [f"To meet the target in all of them, {verdict}."]


def _optimum_lines(optimum: OptimumEntry, units: Units) -> list[str]:
    design = ", ".join(f"{name} = {number(value)}{units.after(name)}" for name, value in optimum.values.items())
    if not optimum.meets_targets:
        return [f"No design that meets the targets was found. The nearest has {design}."]

    objective = estimate(optimum.objective, optimum.objective_interval)
    lines = [f"The best design has {design}, and an objective of {objective}."]
    if any(event.doubts for event in optimum.events):
        lines.append("Its answers are in doubt, so the real part is not shown to meet the targets there.")
    binding = [name for name, constraint in optimum.constraints.items() if constraint.binds]
    if binding:
        targets = "targets" if len(binding) > 1 else "target"
        lines.append(f"It is limited by the {targets} of {' and '.join(binding)}.")
    for name in optimum.on_bounds:
        lines.append(f"{name} is on its bound, so a wider range may hold a better design.")

    others = ""
    if len(optimum.values) > 1:
        others = ", with the others as they are,"
    for name, (lower, upper) in optimum.windows.items():
        unit = units.after(name)
        window = f"from {_window_end(lower, unit)} to {_window_end(upper, unit)}"
        lines.append(f"The targets are met for {name}{others} {window}.")
    if not all(event.verified for event in optimum.events):
        lines.append(f"At the optimum, {_UNVERIFIED}")
    return lines


def _window_end(end: WindowEndEntry, unit: str) -> str:
    if end.limited_by:
        return estimate(end.value, end.interval, unit)
    return f"its bound of {number(end.value)}"


def _evidence_lines(summary: Summary) -> list[str]:
    changes = []
    for event in summary.events:
        if event.prior_pf is not None and event.prior_pf != event.pf:
            changes.append(f"{number(event.prior_pf, 3)} for {event.name}")
    if not changes:
        return []
    known = "the evidence" if summary.study.has_evidence else "the proof test"
    return [f"The answers allow for {known}. Without it, pf would be {', and '.join(changes)}."]


def _allowed_load(link: str, allowed: AllowedLoadEntry) -> list[str]:
    start = f"With every input at its mean, and for a pf of {allowed.target_pf:g} in {link},"
    if allowed.on_loads:
        return [f"{start} the loads may be {number(allowed.on_loads, 3)} times the study's."]
    lines = []
    if allowed.on_stress:
        lines.append(f"{start} every stress may be {number(allowed.on_stress, 3)} times as high.")
    if allowed.on_loads == 0:
        lines.append(f"No factor on the loads alone meets that target in {link}.")
    return lines


def _not_included(source: str) -> str:
    if source == "mesh":
        return "mesh error is not included in the interval."
    return f"the uncertainty of the {source} is not included in the interval."


def _largest_error(source: str, event: EventEntry, refinement: RefinementEntry | None) -> str:
    if source.startswith("fit "):
        return f"the largest source of error is the {source}: more specimens would shrink it."
    _, upper = event.errors[source]
    if source in _UNBOUNDED and upper >= 1 > event.pf:
        return _UNBOUNDED[source]
    cause, mend = _SOURCES[source]
    if source == "mesh" and refinement:
        if refinement.has_kinks:
            mend = "a finer ready mesh, or the geometry,"
        else:
            mend = _MORE_NODES[refinement.stopped_on]
    return f"the largest source of error is {cause}: {mend} would shrink it."
