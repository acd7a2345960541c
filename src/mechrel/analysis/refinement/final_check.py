"""Checks a correction where it is used in the end: at the design points of the corrected surfaces.

A correction is made at the design points as they stood before it, and some of its anchors only follow others. Where
the error of the mesh changes with the inputs, as it does under a contact that widens with its load, neither may hold.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.correction import Correction, OutputCorrection
from mechrel.analysis.refinement.followers import SIMILAR_PATTERN, unlikeness_of
from mechrel.analysis.refinement.goals import Goal, event_goals
from mechrel.analysis.refinement.levels import AnchorSolve, has_contact, solve_anchors
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.arrays import Row
from mechrel.errors import MechrelError
from mechrel.progress import log
from mechrel.surrogate.samples import Sample

_SAME_POINT = 0.25  # standard deviations; the failures themselves spread further about a design point
_WORTH_CHECKING = 0.3  # the weight of a goal; a negligible event or a minor design point has less
_NO_MATTER = 0.25  # of the tolerance
_LEFT_OF_LAST_CHANGE = 1 / 3  # what is still to come after a halving of the elements, at the second order


@dataclass
class Surprises:
    """How far each output's correction was off, in the form of its changes; the most that this moves a ln pf."""

    by_output: dict[str, float] = field(default_factory=dict)
    largest_effect: float = 0.0
    samples: list[Sample] = field(default_factory=list)

    def added_to(self, correction: Correction) -> Correction:
        """With them among its errors."""
        outputs = dict(correction.outputs)
        for name, surprise in self.by_output.items():
            outputs[name] = replace(outputs[name], surprise=surprise)
        return replace(correction, outputs=outputs)


def surprises_at_design_points(sequence: Sequence, level: int, events: Events) -> Surprises:
    """For `events` whose samples lie on this `level` of the sequence."""
    surprises = Surprises()
    correction = events.context.correction
    assert correction is not None
    if len(sequence.levels) < 2:
        return surprises
    goals = [goal for key in events.all for goal in event_goals(events, key)]
    goals = [goal for goal in goals if goal.output in correction.outputs and goal.weight > _WORTH_CHECKING]
    checked: list[Row] = []
    for goal in goals:
        if any(_distance(events, goal.row, row) < _SAME_POINT for row in checked):
            continue
        checked.append(goal.row)
        there = [other for other in goals if _distance(events, goal.row, other.row) < _SAME_POINT]
        try:
            _check(sequence, level, events, there, surprises)
        except MechrelError as error:  # the check solve of the answer says so, if that cannot be solved either
            log.debug(f"the correction for the mesh could not be checked: {error}")
    return surprises


def _distance(events: Events, row: Row, other: Row) -> float:
    """In standard deviations of the variables that a solve depends on."""
    return float(np.linalg.norm(events.context.scores(row) - events.context.scores(other)))


def _check(sequence: Sequence, level: int, events: Events, goals: list[Goal], surprises: Surprises) -> None:
    """For goals that lie at about one row."""
    row = goals[0].row
    lead = min(sequence.levels[-1].solves, key=lambda anchor: _distance(events, row, sequence.anchors[anchor]))
    if _distance(events, row, sequence.anchors[lead]) < _SAME_POINT:
        return
    finest = len(sequence.levels) - 1
    coarse = min(level, finest - 1)
    (on_coarse,) = solve_anchors(sequence.levels[coarse].context, [row])
    surprises.samples.append(on_coarse.sample)
    if all(_carries_over(sequence, events, goal, on_coarse, sequence.solve_of(lead, coarse)) for goal in goals):
        return
    log.info(f"mesh error: checking a design point on {sequence.levels[-1].nodes:,} nodes")
    (on_finest,) = solve_anchors(sequence.levels[-1].context, [row])
    surprises.samples.append(on_finest.sample)
    assert events.context.correction is not None
    for goal in goals:
        correction = events.context.correction.outputs[goal.output]
        change = _change(correction, on_coarse, on_finest, goal.output)
        if level == finest:  # the correction is the lead's last step carried on, so compare the last steps
            lead_change = _change(correction, sequence.solve_of(lead, coarse), sequence.solve_of(lead, -1), goal.output)
            surprise = _LEFT_OF_LAST_CHANGE * abs(change - lead_change)
        else:
            surprise = abs(change - _expected_change(sequence, level, events, lead, goal))
        surprises.by_output[goal.output] = max(surprise, surprises.by_output.get(goal.output, 0.0))
        surprises.largest_effect = max(surprises.largest_effect, effect_of(events, goal, correction, surprise))


def _carries_over(sequence: Sequence, events: Events, goal: Goal, own: AnchorSolve, lead: AnchorSolve) -> bool:
    """Whether the errors lie so much like the lead's that a solve on the finest mesh could show nothing new."""
    if has_contact(events.context):
        return False
    assert events.context.correction is not None
    correction = events.context.correction.outputs[goal.output]
    scores = events.context.scores(goal.row)
    size = abs(correction.change(scores)) + correction.error(scores)
    unlikeness = unlikeness_of(sequence, goal.output, own, lead)
    may_be_off = effect_of(events, goal, correction, unlikeness * size)
    return unlikeness < SIMILAR_PATTERN and may_be_off < _NO_MATTER * sequence.tolerance


def _change(correction: OutputCorrection, before: AnchorSolve, after: AnchorSolve, output: str) -> float:
    """From what a sample gives on one mesh to the output on a finer one, in the form of the correction's changes."""
    sampled = before.sample.outputs[output]
    difference = after.maps[output].value - sampled
    if correction.is_offset:
        return difference
    if not sampled:
        return 0.0
    return difference / sampled


def _expected_change(sequence: Sequence, level: int, events: Events, lead: int, goal: Goal) -> float:
    """What the correction says of the way to the finest mesh: all of it, less what the `lead` has beyond that mesh."""
    assert events.context.correction is not None
    correction = events.context.correction.outputs[goal.output]
    to_finest = _change(correction, sequence.solve_of(lead, level), sequence.solve_of(lead, -1), goal.output)
    at_lead = correction.change(events.context.scores(sequence.anchors[lead]))
    return to_finest + correction.change(events.context.scores(goal.row)) - at_lead


def effect_of(events: Events, goal: Goal, correction: OutputCorrection, error: float) -> float:
    """How far an error of a correction, in the form of its changes, moves ln pf."""
    if not (goal.is_relative or correction.is_offset):  # the goal wants it in the output's unit
        error *= abs(events.value_of(goal.output, goal.row))
    return goal.weight * goal.effect(error, 1.0)
