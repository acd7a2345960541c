"""Beta against a constant, and the values of it that meet a target."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.steps.surfaces import learning_of
from mechrel.analysis.what_if import WhatIf
from mechrel.arrays import Tree
from mechrel.errors import located
from mechrel.optimisation.window import most_telling
from mechrel.progress import counted
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of
from mechrel.trees import to_tree

_MOST_STEPS, _MOST_STEPS_THAT_SOLVE = 24, 6
_CLOSE_ENOUGH = 0.003  # in beta: about the sampling error
_SCANNED = 60  # further values over the whole curve, at which FORM looks for a dip
_CLIP = 12.0


@dataclass(frozen=True)
class Crossing:
    """The value of the constant at which an event meets the target, with its 95 % interval."""

    value: float
    interval: tuple[float, float]
    safe_side: Literal["below", "above"]
    importance: dict[str, float]


@dataclass(frozen=True)
class Line:
    """One event's answer at each value of the constant."""

    answers: list[Answer]
    crossings: list[Crossing]  # in rising order


@dataclass(frozen=True)
class Curve:
    """One entry of the study's `curves`, with a line for each event."""

    values: list[float]
    is_logarithmic: bool
    target_beta: float | None
    lines: dict[str, Line]

    def summary(self) -> Tree:
        """Its entry in summary.json."""
        lines: Tree = {}
        for key, line in self.lines.items():
            lines[key] = {
                "pf": [answer.pf for answer in line.answers],
                "beta": [answer.beta for answer in line.answers],
                "interval": [answer.interval for answer in line.answers],
                "form_beta": [
                    answer.methods["form"]["beta"] if "form" in answer.methods else None for answer in line.answers
                ],
                "status": [answer.status for answer in line.answers],
            }
            if self.target_beta is not None:
                lines[key]["target"] = to_tree(line.crossings[0]) if line.crossings else {"value": None}
                lines[key]["crossings"] = to_tree(line.crossings)
        return {"values": self.values, "log": self.is_logarithmic, "target_beta": self.target_beta, "lines": lines}


@dataclass(frozen=True)
class CurvesResult(StepResult):
    """A curve for each constant."""

    curves: dict[str, Curve]

    def summary(self) -> Tree:
        return {"curves": {constant: curve.summary() for constant, curve in self.curves.items()}}


def run(context: Context, task: Task, earlier: Results) -> CurvesResult:
    """Answer the events at each value of each constant."""
    what_if, curves, warnings = WhatIf(context, learning_of(earlier)), {}, []
    for constant in context.study.curves:
        with located(f"curves.{constant}"):
            curves[constant], said = _trace(what_if, constant)
        warnings += said
    return CurvesResult(curves, warnings=tuple(warnings), other_solves=what_if.extra_solves)


def _trace(what_if: WhatIf, constant: str) -> tuple[Curve, list[str]]:
    context = what_if.context
    section = context.study.curves[constant]
    events = [event for event in context.study.events if section.of is None or event.name in section.of]
    values = section.values_at(context.fixed)
    answers = [what_if.answers({constant: v}, [e.key for e in events]) for v in counted(values, f"curve of {constant}")]
    target = None if section.target_beta is None else float(section.target_beta(context.fixed))

    lines, warnings = {}, []
    for event in events:
        points = [each[event.key] for each in answers]
        crossings: list[Crossing] = []
        if target is not None:
            crossings, said = _Meeting(what_if, constant, event.key, values, points, target).with_dips().crossings()
            warnings += [f"{event.name} against {constant}: {warning}" for warning in said]
        lines[event.key] = Line(points, crossings)
    return Curve(values, section.is_logarithmic, target, lines), warnings


@dataclass(frozen=True)
class _Meeting:
    """Where one event's line, which has these `points` at these `values`, meets the target."""

    what_if: WhatIf
    constant: str
    key: str
    values: list[float]
    points: list[Answer]
    target: float

    def with_dips(self) -> "_Meeting":
        """With a further point wherever beta may dip between two that meet the target, as at a resonance."""
        known = dict(zip(self.values, self.points, strict=True))
        is_free = all(self.what_if.is_free({self.constant: self.values[end]}) for end in (0, -1))
        for (low, first), (high, second) in pairwise(list(known.items()) if is_free else []):
            if min(self._own_excess(first), self._own_excess(second)) > 0:
                count = -(-_SCANNED // (len(self.values) - 1))
                between = (np.geomspace if low > 0 else np.linspace)(low, high, count + 2)
                betas = self.what_if.rough_betas(
                    self.constant, self.key, low if first.pf > second.pf else high, between
                )
                if betas and min(betas) < min(betas[0] - 0.1, betas[-1] - 0.1, self.target + 1):
                    worst = float(between[most_telling(self.target - np.array(betas))])
                    known[worst] = self._answer_at(worst, True)
        return replace(self, values=sorted(known), points=[known[value] for value in sorted(known)])

    def crossings(self) -> tuple[list[Crossing], list[str]]:
        """Each one, and any warnings."""
        excesses = [self._own_excess(point) for point in self.points]
        starts = [index for index, (own, after) in enumerate(pairwise(excesses)) if (own > 0) != (after > 0)]
        if not starts and len(set(excesses)) > 1:  # with one, this event does not read the constant
            side = "above" if excesses[0] > 0 else "below"
            return [], [f"Beta stays {side} the target over the whole curve. Widen its values, or add more."]
        found = [self._crossing(index) for index in starts]
        return [crossing for crossing, _ in found], [warning for _, warning in found if warning]

    def _excess(self, pf: float) -> float:
        return float(np.clip(beta_of(pf), -_CLIP, _CLIP)) - self.target

    def _own_excess(self, answer: Answer) -> float:
        return self._excess(answer.pf or answer.interval[1])  # where no failure was seen, only the bound is known

    def _answer_at(self, value: float, with_all_errors: bool) -> Answer:
        return self.what_if.answers({self.constant: value}, [self.key], with_all_errors)[self.key]

    def _crossing(self, index: int) -> tuple[Crossing, str | None]:
        """Regula falsi between this point and the next. An end that stays has its excess halved (the Illinois rule)."""
        low, high = ((self.values[each], self._own_excess(self.points[each])) for each in (index, index + 1))
        forward, back = (np.log, np.exp) if self.values[0] > 0 else (np.asarray, np.asarray)
        safe_side: Literal["below", "above"] = "below" if low[1] > 0 else "above"
        solves, moved_low = self.what_if.extra_solves, None
        for step in range(1, _MOST_STEPS + 1):
            share = np.clip(low[1] / (low[1] - high[1]), 0.03, 0.97)
            value = float(back(forward(low[0]) + share * (forward(high[0]) - forward(low[0]))))
            answer = self._answer_at(value, False)
            miss = self._own_excess(answer)
            if abs(miss) < _CLOSE_ENOUGH or (step >= _MOST_STEPS_THAT_SOLVE and self.what_if.extra_solves > solves):
                break
            moves_low = (miss > 0) == (low[1] > 0)
            factor, moved_low = 0.5 if moves_low == moved_low else 1.0, moves_low
            low, high = (
                ((value, miss), (high[0], factor * high[1]))
                if moves_low
                else ((low[0], factor * low[1]), (value, miss))
            )
        answer, ends, warning = self._answer_at(value, True), [], None
        for end in (0, 1):
            pairs = zip(self.values, self.points, strict=True)
            band = [(float(forward(at)), self._excess(point.interval[end])) for at, point in pairs]
            start = (float(forward(value)), self._excess(answer.interval[end]))
            ends.append(float(back(_band_crossing(start, band, is_rising=safe_side == "above"))))
        if abs(miss) > 10 * _CLOSE_ENOUGH and self._excess(answer.interval[0]) * self._excess(answer.interval[1]) > 0:
            warning = (
                f"Beta jumps across the target between {low[0]:.4g} and {high[0]:.4g}; the search did not converge."
            )
            ends += [low[0], high[0]]
        return Crossing(value, (min(value, *ends), max(value, *ends)), safe_side, answer.importance), warning


def _band_crossing(start: tuple[float, float], band: list[tuple[float, float]], is_rising: bool) -> float:
    """Where one edge of the interval meets the target, from `start`. Each point is a place and its excess of beta.

    Beyond the curve's values the edge goes on straight. It is infinite if the edge never comes back to the target.
    """
    way = 1.0 if (start[1] < 0) == is_rising else -1.0
    apart = 0.02 * np.ptp([place for place, _ in band])  # over a shorter step, the slope would be sampling noise
    ordered = sorted(band, key=lambda point: way * point[0])
    path = [*[point for point in ordered if way * (start[0] - point[0]) > apart][-1:], start]
    for point in (point for point in ordered if way * (point[0] - start[0]) > apart):
        path.append(point)
        if (point[1] > 0) != (start[1] > 0):
            break
    (first, first_excess), (last, last_excess) = path[-2:]
    slope = (last_excess - first_excess) / (last - first)
    return last - last_excess / slope if slope and (slope > 0) == is_rising else way * np.inf


STEP = Step(
    "curves",
    "Trace beta against a constant",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.curves,
    result=CurvesResult,
)
