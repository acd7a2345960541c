"""Finds the anchors whose outputs converge like another's, so that they need no solves on the dearer meshes."""

import numpy as np

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import AnchorSolve, has_contact
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.arrays import Array

# How far two anchors' error maps may differ, as a share of one: with no refinement to judge by, and with one.
_SAME_PATTERN = 0.01
SIMILAR_PATTERN = 0.5
_NEARLY_RESOLVED = 4  # times the tolerance, of the last change of the lead
_NO_ERROR = 1e-6  # of the output; maps with less than that are alike, whatever their noise


def find_followers(sequence: Sequence) -> None:
    """Give each such anchor its lead, which is a more important anchor."""
    active = [anchor for anchor in sequence.levels[-1].solves if anchor not in sequence.leads]
    for index, anchor in enumerate(active):
        goals = [goal for goal in sequence.goals if sequence.lead_of(sequence.anchor_of(goal)) == anchor]
        possible_leads = [lead for lead in active[:index] if lead not in sequence.leads]
        for lead in possible_leads:
            if all(_converges_alike(sequence, goal, anchor, lead) for goal in goals):
                sequence.leads[anchor] = lead
                break


def _converges_alike(sequence: Sequence, goal: Goal, anchor: int, lead: int) -> bool:
    """If the errors of an output lie in the same places, and the last refinement has changed it by as much."""
    if has_contact(sequence.levels[0].context) and not _is_nearly_resolved(sequence, goal, lead):
        return False
    unlikeness = unlikeness_of(sequence, goal.output, sequence.solve_of(anchor, -1), sequence.solve_of(lead, -1))
    if len(sequence.levels) == 1:
        return unlikeness < _SAME_PATTERN
    own = sequence.value(anchor, goal.output, -1)
    surprise = own - _expected(sequence, anchor, lead, goal.output)
    return bool(unlikeness < SIMILAR_PATTERN and goal.weight * goal.effect(surprise, own) < sequence.tolerance / 2)


def _is_nearly_resolved(sequence: Sequence, goal: Goal, lead: int) -> bool:
    """A contact that lies within one element acts as a point does, alike under any load, until it is resolved."""
    if len(sequence.comparable_levels) < 3:
        return False
    values = [sequence.value(lead, goal.output, level) for level in (-3, -2, -1)]
    change = float(np.abs(np.diff(values)).max())
    return goal.weight * goal.effect(change, values[-1]) < _NEARLY_RESOLVED * sequence.tolerance


def unlikeness_of(sequence: Sequence, output: str, own: AnchorSolve, other: AnchorSolve) -> float:
    """How far the error maps of two solves on one mesh differ, as a share of the first."""
    own_pattern = _pattern(sequence, own, output)
    difference = np.abs(own_pattern - _pattern(sequence, other, output)).sum()
    return float(difference / (own_pattern.sum() + _NO_ERROR))


def _pattern(sequence: Sequence, solve: AnchorSolve, output: str) -> Array:
    """Each element's part in the error, as a share of the output if that has a zero."""
    errors = solve.maps[output]
    by_element = errors.local + errors.spread
    if sequence.is_offset(output):
        return by_element
    return by_element / (abs(errors.value) or 1.0)


def _expected(sequence: Sequence, anchor: int, lead: int, output: str) -> float:
    """The anchor's output on the last mesh, if it had changed as the lead's did."""
    own_before = sequence.value(anchor, output, -2)
    before = sequence.value(lead, output, -2)
    after = sequence.value(lead, output, -1)
    if sequence.is_offset(output) or not before:
        return own_before + after - before
    return own_before * after / before
