"""Finds the anchors whose outputs converge like another's, so that they need no solves on the dearer meshes."""

import numpy as np

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.arrays import Array

# How far two anchors' error maps may differ, as a share of one: with no refinement to judge by, and with one.
_SAME_PATTERN = 0.01
_SIMILAR_PATTERN = 0.5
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
    own_pattern = _pattern(sequence, anchor, goal.output)
    lead_pattern = _pattern(sequence, lead, goal.output)
    unlikeness = np.abs(own_pattern - lead_pattern).sum() / (own_pattern.sum() + _NO_ERROR)
    if len(sequence.levels) == 1:
        return bool(unlikeness < _SAME_PATTERN)
    own = sequence.value(anchor, goal.output, -1)
    surprise = own - _expected(sequence, anchor, lead, goal.output)
    return bool(unlikeness < _SIMILAR_PATTERN and goal.weight * goal.effect(surprise, own) < sequence.tolerance / 2)


def _pattern(sequence: Sequence, anchor: int, output: str) -> Array:
    """Each element's part in the error, as a share of the output if that has a zero."""
    errors = sequence.errors_of(anchor, output)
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
