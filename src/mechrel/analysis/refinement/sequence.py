"""Solves a few rows on ever finer meshes, until every goal has converged or is known not to."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mechrel.analysis.context import Context
from mechrel.analysis.hazards import HAZARD_PREFIX
from mechrel.analysis.meshing import sizes_of
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import (
    AnchorSolve,
    can_mesh_anew,
    is_like_its_successors,
    mesh_of,
    meshed_anew,
    node_limit,
    solve_anchors,
    split_further,
)
from mechrel.analysis.refinement.marking import shrink_for
from mechrel.analysis.shifts import Shift
from mechrel.arrays import Array
from mechrel.errors import MechrelError
from mechrel.mesh.convergence import Limit, limit_of
from mechrel.progress import log

_MOST_LEVELS = 14
_LEVELS_TO_BE_SINGULAR = 10  # a sharp notch looks singular until the elements are as small as its radius
_TINY_MESH = {2: 1000, 3: 1000}  # nodes, up to which halving every element costs nothing
_LEAST_POWER = 0.4  # of the wanted shrink; a milder refinement would show only noise
_SAME_PATTERN, _SIMILAR_PATTERN = 0.01, 0.5
_ROUGH, _NO_SHARE = 0.02, 1e-3
_HIDDEN_PEAK = 8.0  # times the allowed error: the jumps overstate the error about that much

Stop = Literal["tolerance", "nodes", "failure"]


@dataclass(frozen=True)
class Level:
    """One mesh, the `size` of its elements where they matter over that of the first mesh, and its solves by anchor."""

    context: Context
    size: float
    solves: dict[int, AnchorSolve]

    @property
    def nodes(self) -> int:
        """Of its mesh."""
        return len(mesh_of(self.context).points)


@dataclass
class Sequence:
    """An anchor is a row of inputs. One that converges like another follows that one, and is solved no more."""

    anchors: list[dict[str, float]]
    goals: list[Goal]
    tolerance: float
    most_nodes: int
    levels: list[Level] = field(default_factory=list)
    leads: dict[int, int] = field(default_factory=dict)  # of the anchors that follow
    final: dict[tuple[int, str], Limit] = field(default_factory=dict)  # of the outputs that need no further mesh
    stop: Stop = "tolerance"
    failure: str | None = None

    @property
    def comparable_levels(self) -> list[Level]:
        """Those of one kind of element."""
        return self.levels[0 if is_like_its_successors(mesh_of(self.levels[0].context)) else 1 :] or self.levels

    def lead_of(self, anchor: int) -> int:
        """The anchor that is solved in its stead; itself if it follows none."""
        return self.lead_of(self.leads[anchor]) if anchor in self.leads else anchor

    def solve_of(self, anchor: int, level: int) -> AnchorSolve:
        """Its own on that level, or else that of the anchor that it follows there."""
        solves = self.levels[level].solves
        return solves[anchor] if anchor in solves else self.solve_of(self.leads[anchor], level)

    def value(self, anchor: int, output: str, level: int) -> float:
        """An output on one level, without any false tension."""
        if anchor in self.levels[level].solves:
            return self.levels[level].solves[anchor].maps[output].value
        return self._like_lead(anchor, output, self.value(self.leads[anchor], output, level))

    def sampled(self, anchor: int, output: str, level: int) -> float:
        """An output on one level, as a sample there would give it."""
        solve = self.solve_of(anchor, level)
        excess = Shift.between(solve.maps[output].value, solve.sample.outputs[output])
        return float(excess(self.value(anchor, output, level)))

    def limit(self, anchor: int, output: str) -> Limit:
        """An output on an infinitely fine mesh."""
        if anchor in self.leads:
            lead = self.limit(self.leads[anchor], output)
            value, end = (self._like_lead(anchor, output, lead.value + error) for error in (0.0, lead.error))
            return replace(lead, value=value, error=abs(end - value))
        return self.final.get((anchor, output)) or self._own_limit(anchor, output)

    def _own_limit(self, anchor: int, output: str) -> Limit:
        levels, errors = self.comparable_levels, self.levels[-1].solves[anchor].maps[output]
        values = [level.solves[anchor].maps[output].value for level in levels]
        earlier = levels[-3:][0]
        # On a smooth field the jumps fall with the square of the size, and at a singularity not at all.
        is_smooth = (
            errors.roughness < earlier.solves[anchor].maps[output].roughness * (levels[-1].size / earlier.size) ** 0.6
        )
        limit = limit_of(values, [level.size for level in levels], is_smooth)
        if len(values) < 2 or not errors.core.any():
            return limit
        # Two meshes may agree by luck, and far elements that were never refined show in no change at all.
        unseen = min(np.hypot(errors.noise, errors.spread.sum() / 2), 2 * np.abs(np.diff(values)).max())
        return replace(limit, error=float(np.hypot(limit.error, unseen)))

    def is_offset(self, output: str) -> bool:
        """A temperature has no natural zero, so its error is no share of it."""
        responses = self.levels[0].context.study.responses
        return output in responses and responses[output].field == "temperature"

    def _like_lead(self, anchor: int, output: str, lead_value: float) -> float:
        last = max(index for index, level in enumerate(self.levels) if anchor in level.solves)
        own, before = self.value(anchor, output, last), self.value(self.leads[anchor], output, last)
        if self.is_offset(output):
            return own + lead_value - before
        return float(Shift.between(before, lead_value, not output.startswith(HAZARD_PREFIX))(own))

    def anchor_of(self, goal: Goal) -> int:
        """The number of its row."""
        return self.anchors.index(goal.row)

    def effect(self, goal: Goal, change: float) -> float:
        """How far a change to a goal's output moves ln pf."""
        return goal.effect(change, self.value(self.anchor_of(goal), goal.output, len(self.levels) - 1))


def converge(given: Context, goals: list[Goal]) -> Sequence:
    """Refine the study's own mesh for these goals."""
    anchors: list[dict[str, float]] = []
    for row in [*(goal.row for goal in goals), given.inputs.means]:
        anchors += [] if row in anchors else [row]
    sequence = Sequence(anchors, goals, given.study.design.tolerance, node_limit(given))
    sequence.levels.append(Level(given, 1.0, dict(enumerate(solve_anchors(given, anchors)))))
    is_meshed_anew = can_mesh_anew(given)
    while open_goals := _open_goals(sequence):
        _find_followers(sequence)
        shrink, power = _affordable_shrink(sequence, open_goals)
        if power < _LEAST_POWER or len(sequence.levels) >= _MOST_LEVELS:
            sequence.stop = "nodes"
            break
        try:
            is_meshed_anew = _add_level(sequence, shrink, 0.5**power, is_meshed_anew)
        except MechrelError as error:
            sequence.stop, sequence.failure = "failure", str(error)
            break
    return sequence


def _add_level(sequence: Sequence, shrink: Array, ratio: float, may_mesh_anew: bool) -> bool:
    """Returns whether it is a new mesh of the geometry. Where that fails, the last mesh is split instead."""
    last = sequence.levels[-1]
    active = [anchor for anchor in last.solves if anchor not in sequence.leads]
    try:
        context = (meshed_anew if may_mesh_anew else split_further)(last.context, shrink)
        log.info(f"mesh error: solving on {len(mesh_of(context).points):,} nodes")
        solves = solve_anchors(context, [sequence.anchors[anchor] for anchor in active])
    except MechrelError as error:
        if not may_mesh_anew:
            raise
        log.debug(f"splitting the mesh, since a new one failed: {error}")
        return _add_level(sequence, shrink, ratio, may_mesh_anew=False)
    sequence.levels.append(Level(context, last.size * ratio, dict(zip(active, solves, strict=True))))
    return may_mesh_anew


def _allowed(sequence: Sequence, goal: Goal) -> float:
    """The error of its output that a goal can bear, over that output's own value if it follows another anchor's."""
    slope = goal.weight * sequence.effect(goal, 1.0)
    return sequence.tolerance / slope if slope else np.inf


def _open_goals(sequence: Sequence) -> list[Goal]:
    """Those that need a finer mesh. The limits of the others are made final, as later meshes no longer serve them."""
    by_output: dict[tuple[int, str], list[Goal]] = {}
    for goal in sequence.goals:
        by_output.setdefault((sequence.lead_of(sequence.anchor_of(goal)), goal.output), []).append(goal)
    still_open = []
    for key, goals in by_output.items():
        if key in sequence.final:
            limits = [
                (sequence.limit(sequence.anchor_of(goal), goal.output), _allowed(sequence, goal)) for goal in goals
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
    limit, allowed = sequence.limit(anchor, output), min(_allowed(sequence, g) / _map_scale(sequence, g) for g in goals)
    changes = np.diff([level.solves[anchor].maps[output].value for level in sequence.comparable_levels])
    return replace(limit, error=max(limit.error, min(allowed / 2, float(np.abs(changes).max(initial=0.0)))))


def _is_decided(sequence: Sequence, goal: Goal) -> bool:
    limit, allowed = sequence.limit(sequence.anchor_of(goal), goal.output), _allowed(sequence, goal)
    log.debug(f"{goal.output}, anchor {sequence.anchor_of(goal)}: {limit}, where {allowed:.3g} is allowed")
    is_late = len(sequence.levels) >= _LEVELS_TO_BE_SINGULAR
    if limit.is_growing and is_late:
        return True
    is_observed = len(sequence.comparable_levels) > 2 and not limit.is_growing
    is_small = np.isfinite(limit.error) and limit.error <= allowed / (1 if is_observed else 4)
    return bool(is_small and (is_late or not _may_hide_more(sequence, goal, allowed)))


def _may_hide_more(sequence: Sequence, goal: Goal, allowed: float) -> bool:
    """Whether a place that is not resolved could yet take over."""
    maps = [
        sequence.solve_of(sequence.anchor_of(goal), level).maps[goal.output] for level in range(len(sequence.levels))
    ]
    hidden = [_map_scale(sequence, goal) * each.hidden for each in maps]
    if not maps[-1].core.any():  # a corner's small share of a hazard may be growing
        return maps[-1].roughness > _ROUGH and hidden[-1] > max(0.9 * hidden[-2], _NO_SHARE * allowed)
    is_real_jump = len(hidden) >= 4 and 0.7 * hidden[-3] < hidden[-1] < 1.4 * hidden[-3]
    return hidden[-1] > _HIDDEN_PEAK * allowed and not is_real_jump


def _map_scale(sequence: Sequence, goal: Goal) -> float:
    """The goal's output over that of the anchor whose error maps stand in for its own."""
    anchor = sequence.anchor_of(goal)
    own, lead = (sequence.value(each, goal.output, -1) for each in (anchor, sequence.lead_of(anchor)))
    return abs(own / lead) if own and lead and not sequence.is_offset(goal.output) else 1.0


def _find_followers(sequence: Sequence) -> None:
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


def _affordable_shrink(sequence: Sequence, goals: list[Goal]) -> tuple[Array, float]:
    """The factors on the elements' sizes; raised to the power that keeps the next mesh within the limit of nodes."""
    mesh = mesh_of(sequence.levels[-1].context)
    shrink = np.full(mesh.element_count, 0.5 if len(mesh.points) <= _TINY_MESH[mesh.dim] else 1.0)
    if mesh.cells[0].kind.order == 1:  # the step to quadratic elements is refinement enough
        shrink[:] = 1.0
    else:
        for goal in goals:
            errors = sequence.solve_of(sequence.lead_of(sequence.anchor_of(goal)), -1).maps[goal.output]
            shrink = np.minimum(shrink, shrink_for(errors, _allowed(sequence, goal) / _map_scale(sequence, goal)))
    sizes = sizes_of(sequence.levels[-1].context)
    for power in np.arange(1.0, 0.2, -0.1):
        if sizes.nodes_for(sizes.field(shrink**power)) <= sequence.most_nodes:
            break
    return shrink**power, float(power)
