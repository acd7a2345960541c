"""The greatest pf that a study allows each event, and whether an answer keeps to it."""

from typing import Literal

from mechrel.analysis.engine.context import Context
from mechrel.errors import located
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import pf_of

Verdict = Literal["met", "missed", "undecided"]


def targets_of(context: Context) -> dict[str, float]:
    """By the key of the event. Its entry in `targets` goes before one of `optimise`, of a curve, or of its own."""
    study, fixed = context.study, context.fixed
    found: dict[str, float] = {}
    for name, link in study.weakest_link.items():
        found |= {f"weakest_link.{name}": float(link.target_pf(fixed))} if link.target_pf else {}
    for curve in reversed(study.curves.values()):
        for event in (event for event in study.events if curve.of is None or event.name in curve.of):
            found |= {event.key: pf_of(float(curve.target_beta(fixed)))} if curve.target_beta else {}
    for name, target in ((study.optimise.subject_to if study.optimise else {}) | (study.targets or {})).items():
        with located(f"targets.{name}"):
            found[study.key_of(name)] = pf_of(target.least_beta(fixed))
    return found


def verdict(answer: Answer, target: float) -> Verdict:
    """It is decided only if the whole interval lies on one side."""
    return "met" if answer.interval[1] <= target else "missed" if answer.interval[0] > target else "undecided"
