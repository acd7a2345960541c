"""Finds the anchors whose outputs converge like another's, so that they need no solves on the dearer meshes."""

import numpy as np

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.sequence import Sequence

_SAME_PATTERN, _SIMILAR_PATTERN = 0.01, 0.5


def find_followers(sequence: Sequence) -> None:
    """Give each such anchor its lead, which is a more important anchor."""
    active = [anchor for anchor in sequence.levels[-1].solves if anchor not in sequence.leads]
    for index, anchor in enumerate(active):
        goals = [goal for goal in sequence.goals if sequence.lead_of(sequence.anchor_of(goal)) == anchor]
        for lead in (lead for lead in active[:index] if lead not in sequence.leads):
            if all(_converges_alike(sequence, goal, anchor, lead) for goal in goals):
                sequence.leads[anchor] = lead
                break


def _converges_alike(sequence: Sequence, goal: Goal, anchor: int, lead: int) -> bool:
    """If the errors of an output lie in the same places, and the last refinement has changed it by as much."""
    values, patterns = [], []
    for each in (anchor, lead):
        values.append([sequence.value(each, goal.output, level) for level in range(len(sequence.levels))[-2:]])
        errors = sequence.levels[-1].solves[each].maps[goal.output]
        patterns.append(
            (errors.local + errors.spread) / (1.0 if sequence.is_offset(goal.output) else abs(values[-1][-1]) or 1.0)
        )
    unlikeness = np.abs(patterns[0] - patterns[1]).sum() / (patterns[0].sum() + 1e-6)
    if len(sequence.levels) == 1:
        return bool(unlikeness < _SAME_PATTERN)
    (own_before, own), (before, after) = values
    expected = (
        own_before + after - before if sequence.is_offset(goal.output) or not before else own_before * after / before
    )
    return bool(
        unlikeness < _SIMILAR_PATTERN and goal.weight * goal.effect(own - expected, own) < sequence.tolerance / 2
    )
