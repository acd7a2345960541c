"""Decides which goals need a finer mesh."""

from dataclasses import replace

import numpy as np

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.mesh.adapt.convergence import Limit
from mechrel.progress import log

_LEVELS_TO_BE_SINGULAR = 10  # a sharp notch looks singular until the elements are as small as its radius
_HIDDEN_PEAK = 8.0  # times the allowed error: the jumps overstate the error about that much
_ROUGH = 0.02
_NO_SHARE = 1e-3  # of the allowed error


def allowed_error(sequence: Sequence, goal: Goal) -> float:
    """The error of its output that a goal can bear."""
    slope = goal.weight * sequence.effect(goal, 1.0)
    return sequence.tolerance / slope if slope else np.inf


def open_goals_of(sequence: Sequence) -> list[Goal]:
    """Those that need a finer mesh. The limits of the others are made final, as later meshes no longer serve them."""
    by_output: dict[tuple[int, str], list[Goal]] = {}
    for goal in sequence.goals:
        by_output.setdefault((sequence.lead_of(sequence.anchor_of(goal)), goal.output), []).append(goal)
    still_open = []
    for key, goals in by_output.items():
        if key in sequence.final:
            limits = [
                (sequence.limit(sequence.anchor_of(goal), goal.output), allowed_error(sequence, goal)) for goal in goals
            ]
            if all(limit.is_growing or limit.error <= 1.5 * allowed for limit, allowed in limits):
                continue
            del sequence.final[key]  # an anchor with a stricter goal has come to follow this one
        if unmet := [goal for goal in goals if not _is_decided(sequence, goal)]:
            still_open += unmet
        else:
            sequence.final[key] = _final_limit(sequence, *key, goals)
    return still_open


def _final_limit(sequence: Sequence, anchor: int, output: str, goals: list[Goal]) -> Limit:
    """Stopping when the error first looks small favours a lucky estimate, so half the allowed error is the least."""
    limit = sequence.limit(anchor, output)
    allowed = min(allowed_error(sequence, goal) / map_scale(sequence, goal) for goal in goals)
    changes = np.diff([level.solves[anchor].maps[output].value for level in sequence.comparable_levels])
    return replace(limit, error=max(limit.error, min(allowed / 2, float(np.abs(changes).max(initial=0.0)))))


def _is_decided(sequence: Sequence, goal: Goal) -> bool:
    limit, allowed = sequence.limit(sequence.anchor_of(goal), goal.output), allowed_error(sequence, goal)
    log.debug(f"{goal.output}, anchor {sequence.anchor_of(goal)}: {limit}, where {allowed:.3g} is allowed")
    is_late = len(sequence.levels) >= _LEVELS_TO_BE_SINGULAR
    if limit.is_growing and is_late:
        return True
    if limit.error < 1.2 * map_scale(sequence, goal) * sequence.shape_error(sequence.anchor_of(goal), goal.output):
        return True  # no finer mesh would mend that
    is_observed = len(sequence.comparable_levels) > 2 and not limit.is_growing
    is_small = np.isfinite(limit.error) and limit.error <= allowed / (1 if is_observed else 4)
    return bool(is_small and (is_late or not _may_hide_more(sequence, goal, allowed)))


def _may_hide_more(sequence: Sequence, goal: Goal, allowed: float) -> bool:
    """Whether a place that is not resolved could yet take over."""
    maps = [
        sequence.solve_of(sequence.anchor_of(goal), level).maps[goal.output] for level in range(len(sequence.levels))
    ]
    hidden = [map_scale(sequence, goal) * each.hidden for each in maps]
    if not maps[-1].core.any():  # a corner's small share of a hazard may be growing
        return maps[-1].roughness > _ROUGH and hidden[-1] > max(0.9 * hidden[-2], _NO_SHARE * allowed)
    is_real_jump = len(hidden) >= 4 and 0.7 * hidden[-3] < hidden[-1] < 1.4 * hidden[-3]
    return hidden[-1] > _HIDDEN_PEAK * allowed and not is_real_jump


def map_scale(sequence: Sequence, goal: Goal) -> float:
    """The goal's output over that of the anchor whose error maps stand in for its own."""
    anchor = sequence.anchor_of(goal)
    own, lead = (sequence.value(each, goal.output, -1) for each in (anchor, sequence.lead_of(anchor)))
    return abs(own / lead) if own and lead and not sequence.is_offset(goal.output) else 1.0
