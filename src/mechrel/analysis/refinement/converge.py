"""Adds finer meshes to a sequence until every goal has converged, or is known not to."""

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.parts.meshing import sizes_of
from mechrel.analysis.refinement.followers import find_followers
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import (
    can_mesh_anew,
    mesh_of,
    meshed_anew,
    node_limit,
    solve_anchors,
    split_further,
)
from mechrel.analysis.refinement.marking import across_contacts, shrink_for
from mechrel.analysis.refinement.placed import worth_refining
from mechrel.analysis.refinement.sequence import Level, Sequence
from mechrel.analysis.refinement.verdicts import allowed_error, map_scale, open_goals_of
from mechrel.arrays import Array
from mechrel.errors import MechrelError
from mechrel.progress import log

_MOST_LEVELS = 14
_TINY_MESH = 1000  # nodes, up to which halving every element costs nothing
_LEAST_POWER = 0.4  # of the wanted shrink; a milder refinement would show only noise
_POWERS = np.arange(1.0, 0.2, -0.1)  # that are tried in turn
_FORECAST_MARGIN = 1.1  # a new mesh may have this many more nodes than are forecast


def converge(given: Context, goals: list[Goal]) -> Sequence:
    """Refine the study's own mesh for these goals."""
    anchors: list[dict[str, float]] = []
    for row in [*(goal.row for goal in goals), given.inputs.means]:
        if row not in anchors:
            anchors.append(row)
    sequence = Sequence(anchors, goals, given.study.design.tolerance, node_limit(given))
    first_solves = dict(enumerate(solve_anchors(given, anchors)))
    sequence.levels.append(Level(given, 1.0, first_solves))
    is_meshed_anew = can_mesh_anew(given)
    while open_goals := worth_refining(sequence, open_goals_of(sequence)):
        find_followers(sequence)
        shrink, power = _affordable_shrink(sequence, open_goals)
        if power < _LEAST_POWER or len(sequence.levels) >= _MOST_LEVELS:
            sequence.stop = "nodes"
            break
        try:
            is_meshed_anew = _add_level(sequence, shrink, 0.5**power, is_meshed_anew)
        except MechrelError as error:
            sequence.stop = "failure"
            sequence.failure = str(error)
            break
    return sequence


def _add_level(sequence: Sequence, shrink: Array, ratio: float, may_mesh_anew: bool) -> bool:
    """Returns whether it is a new mesh of the geometry. Where that fails, the last mesh is split instead."""
    last = sequence.levels[-1]
    active = [anchor for anchor in last.solves if anchor not in sequence.leads]
    try:
        if may_mesh_anew:
            context = meshed_anew(last.context, shrink)
        else:
            context = split_further(last.context, shrink)
        log.info(f"mesh error: solving on {len(mesh_of(context).points):,} nodes")
        solves = solve_anchors(context, [sequence.anchors[anchor] for anchor in active])
    except MechrelError as error:
        if not may_mesh_anew:
            raise
        log.debug(f"splitting the mesh, since a new one failed: {error}")
        return _add_level(sequence, shrink, ratio, may_mesh_anew=False)
    by_anchor = dict(zip(active, solves, strict=True))
    sequence.levels.append(Level(context, last.size * ratio, by_anchor, is_split=not may_mesh_anew))
    return may_mesh_anew


def _affordable_shrink(sequence: Sequence, goals: list[Goal]) -> tuple[Array, float]:
    """The factors on the elements' sizes; raised to the power that keeps the next mesh within the limit of nodes."""
    last = sequence.levels[-1]
    sizes = sizes_of(last.context)
    facing = next(iter(last.solves.values())).facing
    shrink = across_contacts(_wanted_shrink(sequence, goals), sizes.by_element, facing)
    for power in _POWERS:
        if _FORECAST_MARGIN * sizes.nodes_for(sizes.field(shrink**power)) <= sequence.most_nodes:
            break
    return shrink**power, float(power)


def _wanted_shrink(sequence: Sequence, goals: list[Goal]) -> Array:
    mesh = mesh_of(sequence.levels[-1].context)
    shrink = np.ones(mesh.element_count)
    if mesh.cells[0].kind.order == 1:  # the step to quadratic elements is refinement enough
        return shrink
    if len(mesh.points) <= _TINY_MESH:
        shrink /= 2
    for goal in goals:
        errors = sequence.errors_of(sequence.lead_of(sequence.anchor_of(goal)), goal.output)
        allowed = allowed_error(sequence, goal) / map_scale(sequence, goal)
        shrink = np.minimum(shrink, shrink_for(errors, allowed))
    return shrink
