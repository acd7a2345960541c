"""Beta against a constant, and the values of it that meet a target."""

from dataclasses import dataclass

from mechrel.analysis.answers.failed_solves import BY_THE_MEANS
from mechrel.analysis.crossings import Crossing, CrossingSearch
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.steps.surfaces import learning_of
from mechrel.analysis.what_if import WhatIf
from mechrel.arrays import Tree
from mechrel.errors import located
from mechrel.notices import Notice, prefixed
from mechrel.progress import counted
from mechrel.reliability.answer import Answer
from mechrel.trees import to_tree


@dataclass(frozen=True)
class Line:
    """One event's answer at each value of the constant."""

    answers: list[Answer]
    crossings: list[Crossing]  # in rising order

    def summary(self, has_target: bool) -> Tree:
        """Its entry in summary.json."""
        entry: Tree = {
            "pf": [answer.pf for answer in self.answers],
            "beta": [answer.beta for answer in self.answers],
            "interval": [answer.interval for answer in self.answers],
            "form_beta": [_form_beta(answer) for answer in self.answers],
            "status": [answer.status for answer in self.answers],
        }
        if has_target:
            if self.crossings:
                entry["target"] = to_tree(self.crossings[0])
            else:
                entry["target"] = {"value": None}
            entry["crossings"] = to_tree(self.crossings)
        return entry


def _form_beta(answer: Answer) -> float | None:
    if "form" not in answer.methods:
        return None
    return answer.methods["form"]["beta"]


@dataclass(frozen=True)
class Curve:
    """One entry of the study's `curves`, with a line for each event."""

    values: list[float]
    is_logarithmic: bool
    target_beta: float | None
    lines: dict[str, Line]

    def summary(self) -> Tree:
        """Its entry in summary.json."""
        has_target = self.target_beta is not None
        lines = {key: line.summary(has_target) for key, line in self.lines.items()}
        return {"values": self.values, "log": self.is_logarithmic, "target_beta": self.target_beta, "lines": lines}


@dataclass(frozen=True)
class CurvesResult(StepResult):
    """A curve for each constant."""

    curves: dict[str, Curve]

    def summary(self) -> Tree:
        return {"curves": {constant: curve.summary() for constant, curve in self.curves.items()}}


def run(context: Context, task: Task, earlier: Results) -> CurvesResult:
    """Answer the events at each value of each constant."""
    what_if = WhatIf(context, learning_of(earlier))
    curves = {}
    warnings = []
    for constant in context.study.curves:
        with located(f"curves.{constant}"):
            curve, own_warnings = _trace(what_if, constant)
        curves[constant] = curve
        warnings += own_warnings
    warnings += prefixed("At a point of a curve: ", what_if.shape_warnings[:1])  # the others would say much the same
    return CurvesResult(curves, warnings=tuple(warnings), other_solves=what_if.extra_solves)


def _trace(what_if: WhatIf, constant: str) -> tuple[Curve, list[Notice]]:
    context = what_if.context
    section = context.study.curves[constant]
    events = [event for event in context.study.events if section.of is None or event.name in section.of]
    keys = [event.key for event in events]
    values = section.values_at(context.fixed)
    answers_by_value = []
    for value in counted(values, f"curve of {constant}"):
        answers_by_value.append(what_if.answers({constant: value}, keys))

    target = None
    if section.target_beta is not None:
        target = float(section.target_beta(context.fixed))

    lines = {}
    warnings: list[Notice] = []
    for value, by_key in zip(values, answers_by_value, strict=True):
        unsolved = [answer for answer in by_key.values() if answer.method == BY_THE_MEANS]
        if unsolved:
            warnings += prefixed(f"At {constant} = {value:.5g}, ", unsolved[0].notices)
    for event in events:
        answers = [each[event.key] for each in answers_by_value]
        crossings: list[Crossing] = []
        if target is not None:
            search = CrossingSearch(what_if, constant, event.key, values, answers, target)
            crossings, own_warnings = search.with_dips().crossings()
            warnings += prefixed(f"{event.name} against {constant}: ", own_warnings)
        lines[event.key] = Line(answers, crossings)
    return Curve(values, section.is_logarithmic, target, lines), warnings


STEP = Step(
    "curves",
    "Trace beta against a constant",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.curves,
    result=CurvesResult,
)
