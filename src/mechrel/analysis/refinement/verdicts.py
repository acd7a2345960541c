"""Decides which goals need a finer mesh."""

import numpy as np

from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.mesh.adapt.convergence import Limit
from mechrel.progress import log

_LEVELS_TO_BE_SINGULAR = 10  # a sharp notch looks singular until the elements are as small as its radius
_HIDDEN_PEAK = 8.0  # times the allowed error: the jumps overstate the error about that much
_ROUGH = 0.02  # a jump over the field; below that, the place is resolved
_NO_SHARE = 1e-3  # of the allowed error
_STILL_FINAL = 1.5  # times the allowed error: a final limit is raised to half of it, and may drift a little more
_ONLY_SHAPE = 1.2  # times the error of the shape: an error within that leaves little for a finer mesh to mend
_WITHOUT_ORDER = 4  # times stricter, while too few meshes are there to show the order of convergence
_NOT_SHRINKING = 0.9  # of a share of the output, from one mesh to the next
_NOISE = 0.05  # of the allowed error: changes so small show no growth
_AGREEING_MESHES = 4
_RISING = 1.05  # times a stress, from one mesh to the next
# A jump that stays within these factors over two refinements is one of the true field, as between two materials.
_STEADY_JUMP = (0.7, 1.4)


def allowed_error(sequence: Sequence, goal: Goal) -> float:
    """The error of its output that a goal can bear."""
    slope = goal.weight * sequence.effect(goal, 1.0)
    if not slope:
        return np.inf
    return sequence.tolerance / slope


def map_scale(sequence: Sequence, goal: Goal) -> float:
    """The goal's output over that of the anchor whose error maps stand in for its own."""
    anchor = sequence.anchor_of(goal)
    own = sequence.value(anchor, goal.output, -1)
    lead = sequence.value(sequence.lead_of(anchor), goal.output, -1)
    if own and lead and not sequence.is_offset(goal.output):
        return abs(own / lead)
    return 1.0


def open_goals_of(sequence: Sequence) -> list[Goal]:
    """Those that need a finer mesh. The limits of the others are made final, as later meshes no longer serve them."""
    still_open = []
    for (lead, output), goals in _by_solved_output(sequence).items():
        if (lead, output) in sequence.final:
            if all(_is_still_met(sequence, goal) for goal in goals):
                continue
            del sequence.final[lead, output]  # an anchor with a stricter goal has come to follow this one
        unmet = [goal for goal in goals if not _is_decided(sequence, goal)]
        if unmet:
            still_open += unmet
        else:
            sequence.final[lead, output] = _final_limit(sequence, lead, output, goals)
    return still_open


def _by_solved_output(sequence: Sequence) -> dict[tuple[int, str], list[Goal]]:
    """By the anchor that is solved for them, and their output."""
    groups: dict[tuple[int, str], list[Goal]] = {}
    for goal in sequence.goals:
        lead = sequence.lead_of(sequence.anchor_of(goal))
        groups.setdefault((lead, goal.output), []).append(goal)
    return groups


def _is_still_met(sequence: Sequence, goal: Goal) -> bool:
    limit = sequence.limit(sequence.anchor_of(goal), goal.output)
    return limit.is_growing or limit.error <= _STILL_FINAL * allowed_error(sequence, goal)


def _final_limit(sequence: Sequence, anchor: int, output: str, goals: list[Goal]) -> Limit:
    """Stopping when the error first looks small favours a lucky estimate, so half the allowed error is the least."""
    limit = sequence.limit(anchor, output)
    allowed = min(allowed_error(sequence, goal) / map_scale(sequence, goal) for goal in goals)
    values = [level.solves[anchor].maps[output].value for level in sequence.comparable_levels]
    largest_change = float(np.abs(np.diff(values)).max(initial=0.0))
    if len(values) < 3:  # two meshes may agree by luck, which only the jumps between the elements would show
        largest_change = max(largest_change, sequence.errors_of(anchor, output).noise)
    least = min(allowed / 2, largest_change)
    has_grown_long = limit.is_growing and len(sequence.levels) >= _LEVELS_TO_BE_SINGULAR
    is_watched = all(goal.event is None for goal in goals)
    is_growing = has_grown_long or (limit.is_growing and is_watched)
    return Limit(limit.value, max(limit.error, least), is_growing)


def _is_decided(sequence: Sequence, goal: Goal) -> bool:
    anchor = sequence.anchor_of(goal)
    limit = sequence.limit(anchor, goal.output)
    allowed = allowed_error(sequence, goal)
    log.debug(f"{goal.output}, anchor {anchor}: {limit}, where {allowed:.3g} is allowed")
    is_late = len(sequence.levels) >= _LEVELS_TO_BE_SINGULAR
    if limit.is_growing and is_late:
        return True
    if limit.is_growing and goal.event is not None and _last_change(sequence, goal) > _NOISE * allowed:
        return False  # only more meshes can tell a sharp notch from a singularity, however little pf is at stake now
    if goal.event is not None and not is_late and _is_still_rising(sequence, goal):
        return False
    if limit.error < _ONLY_SHAPE * map_scale(sequence, goal) * sequence.shape_error(anchor, goal.output):
        return True
    shows_its_order = len(sequence.comparable_levels) > 2 and not limit.is_growing
    bearable = allowed
    if not shows_its_order:
        bearable = allowed / _WITHOUT_ORDER
    if not (np.isfinite(limit.error) and limit.error <= bearable):
        return False
    return is_late or not _may_hide_more(sequence, goal, allowed)


def _may_hide_more(sequence: Sequence, goal: Goal, allowed: float) -> bool:
    """Whether a place that is not resolved could yet take over."""
    anchor = sequence.anchor_of(goal)
    maps = [sequence.errors_of(anchor, goal.output, level) for level in range(len(sequence.levels))]
    scale = map_scale(sequence, goal)
    hidden = [scale * each.hidden for each in maps]
    if not maps[-1].core.any():  # it is a sum over the elements, and a corner's small share of it may be growing
        if not maps[-1].roughness > _ROUGH:
            return False
        return hidden[-1] > max(_NOT_SHRINKING * hidden[-2], _NO_SHARE * allowed)
    if _is_real_jump(hidden) or _has_settled(sequence, goal, hidden, allowed):
        return False
    return hidden[-1] > _HIDDEN_PEAK * allowed


def _is_still_rising(sequence: Sequence, goal: Goal) -> bool:
    """A peak that is not yet resolved may end at many times its value, however remote it makes failure look now."""
    if len(sequence.levels) < 2 or goal.fails_at_zero or not sequence.measures[goal.output].follows_stress:
        return False
    anchor = sequence.anchor_of(goal)
    before = abs(sequence.value(anchor, goal.output, -2))
    after = abs(sequence.value(anchor, goal.output, -1))
    rise = _RISING
    if sequence.measures[goal.output].is_steep:
        rise **= sequence.solve_of(anchor, -1).exponents[goal.output]
    return after > max(rise, _RISING) * before


def _last_change(sequence: Sequence, goal: Goal) -> float:
    anchor = sequence.anchor_of(goal)
    return abs(sequence.value(anchor, goal.output, -1) - sequence.value(anchor, goal.output, -2))


def _has_settled(sequence: Sequence, goal: Goal, hidden: list[float], allowed: float) -> bool:
    """Whether the output has stood still on several meshes while the jumps fell.

    They then mark a thin layer, such as the skin of a quenched part, and no peak that is still to come.
    """
    if len(sequence.comparable_levels) <= _AGREEING_MESHES:
        return False
    anchor = sequence.anchor_of(goal)
    values = [sequence.value(anchor, goal.output, level) for level in range(-_AGREEING_MESHES, 0)]
    return bool(np.ptp(values) < allowed and hidden[-1] < hidden[-3])


def _is_real_jump(hidden: list[float]) -> bool:
    """The first mesh is too coarse to judge by, so this takes three more."""
    if len(hidden) < 4:
        return False
    lowest, highest = _STEADY_JUMP
    return lowest * hidden[-3] < hidden[-1] < highest * hidden[-3]
