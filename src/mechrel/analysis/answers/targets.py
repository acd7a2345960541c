"""The greatest pf that a study allows each event, and whether an answer keeps to it."""

from typing import Literal

from mechrel.analysis.engine.context import Context
from mechrel.errors import located
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import pf_of

Verdict = Literal["met", "missed", "undecided"]


def targets_of(context: Context) -> dict[str, float]:
    """By the key of the event. Its entry in `targets` goes before one of `optimise`, of a curve, or of its own."""
    study = context.study
    found = {}
    for entry in study.entries:
        if own := entry.section.target:
            found[entry.key] = float(own(context.fixed))
    for curve in reversed(study.curves.values()):
        if curve.target_beta is None:
            continue
        for event in study.events:
            if curve.of is None or event.name in curve.of:
                found[event.key] = pf_of(float(curve.target_beta(context.fixed)))
    stated = study.targets or {}
    if study.optimise:
        stated = study.optimise.subject_to | stated
    for name, target in stated.items():
        with located(f"targets.{name}"):
            found[study.key_of(name)] = pf_of(target.least_beta(context.fixed))
    return found


def verdict(answer: Answer, target: float) -> Verdict:
    """It is decided only if the whole interval lies on one side."""
    lower, upper = answer.interval
    if upper <= target:
        return "met"
    if lower > target:
        return "missed"
    return "undecided"
