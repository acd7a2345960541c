"""From a sequence of meshes to the one that the samples are solved on, with its correction."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.correction import Correction, OutputCorrection
from mechrel.analysis.outputs.hazards import HAZARD_PREFIX
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import mesh_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.mesh.pick import Place, place_at

_LARGEST_CORRECTION = np.log(3.0)  # of pf, on the sampling mesh
_SAMPLING_SHARE = 1 / 3  # of the limit of nodes
_CHEAP_NODES = 15_000  # of a plane mesh
# Of a correction, over one standard deviation. A random dimension stretches the elements, and so changes their error.
_LEAST_DRIFT, _DRIFT_WITH_SHAPE = 0.02, 0.3


def sampling_context(sequence: Sequence) -> Context:
    """On the coarsest mesh that is nearly right at every anchor, and so has the right hot spots."""
    singular = _singularities(sequence)
    goals = [
        goal
        for goal in sequence.goals
        if goal.output not in singular
        and np.isfinite((limit := sequence.limit(sequence.anchor_of(goal), goal.output)).error)
        and (goal.event is not None or not limit.is_growing)
    ]

    level = _sampling_level(sequence, goals)
    outputs = {
        output: _output_correction(sequence, output, level, [goal for goal in goals if goal.output == output])
        for output in dict.fromkeys(goal.output for goal in goals)
    }
    return replace(sequence.levels[level].context, correction=Correction(outputs, singular, _kinked(sequence)))


def _sampling_level(sequence: Sequence, goals: list[Goal]) -> int:
    """The coarsest that needs little correction; where solves cost next to nothing, next to none."""

    def correction(goal: Goal, level: int) -> float:
        anchor = sequence.anchor_of(goal)
        value, limit = sequence.sampled(anchor, goal.output, level), sequence.limit(anchor, goal.output).value
        return goal.effect(limit - value, min(abs(value), abs(limit)))

    levels, given = sequence.levels, sequence.levels[0].context
    affordable = [i for i, level in enumerate(levels) if not i or level.nodes <= _SAMPLING_SHARE * sequence.most_nodes]
    largest = {i: max((correction(goal, i) for goal in goals), default=0.0) for i in affordable}
    # With one variable the anchors lie where the failures do, so a correction needs no carrying over.
    is_cheap = mesh_of(given).dim == 2 and len(given.names.model_variables) > 1
    exact = [
        i for i in affordable if is_cheap and levels[i].nodes <= _CHEAP_NODES and largest[i] <= 4 * sequence.tolerance
    ]
    near = [i for i in affordable if largest[i] <= _LARGEST_CORRECTION]
    return next(iter(exact + near), min(affordable, key=largest.__getitem__))


def _singularities(sequence: Sequence) -> dict[str, Place]:
    """The outputs that make an answer, and that still change by more than the tolerance without slowing down."""
    places, mesh = {}, mesh_of(sequence.levels[-1].context)
    for goal in (goal for goal in sequence.goals if goal.event is not None):
        anchor = sequence.anchor_of(goal)
        limit = sequence.limit(anchor, goal.output)
        if (
            limit.is_growing
            and goal.effect(limit.error, sequence.value(anchor, goal.output, 0)) > 4 * sequence.tolerance
        ):
            places[goal.output] = place_at(mesh, sequence.solve_of(anchor, -1).maps[goal.output].place)
    return places


def _kinked(sequence: Sequence) -> dict[str, Place]:
    places = {}
    for goal in (goal for goal in sequence.goals if goal.event is not None):
        anchor = sequence.lead_of(sequence.anchor_of(goal))
        if sequence.shape_error(anchor, goal.output) > sequence.limit(anchor, goal.output).error / 2:
            place = sequence.solve_of(anchor, -1).maps[goal.output].place
            places[goal.output] = place_at(mesh_of(sequence.levels[-1].context), place)
    return places


def _output_correction(sequence: Sequence, output: str, level: int, goals: list[Goal]) -> OutputCorrection:
    context, anchors = sequence.levels[level].context, list(dict.fromkeys(map(sequence.anchor_of, goals)))
    values = np.array([sequence.sampled(anchor, output, level) for anchor in anchors])
    limits, errors = np.array([[(each := sequence.limit(a, output)).value, each.error] for a in anchors]).T
    is_hazard, exponents = output.startswith(HAZARD_PREFIX), None
    is_near_zero = any(goal.fails_at_zero for goal in goals) or not (np.abs(limits - values) < np.abs(values)).all()
    is_offset = not is_hazard and (sequence.is_offset(output) or is_near_zero)
    changes = limits - values
    if not is_offset:
        is_known = (values != 0) & (limits / np.where(values == 0, 1.0, values) > 0)
        changes = np.divide(changes, values, out=np.zeros(len(values)), where=is_known)
        # An anchor without any hazard says nothing of the others.
        errors = np.divide(errors, np.abs(limits), out=np.full(len(values), 1.0 * is_known.any()), where=is_known)
    if is_hazard:
        exponents = np.array([max(sequence.solve_of(anchor, level).exponents[output], 0.1) for anchor in anchors])
    scores = np.array([context.scores(sequence.anchors[anchor]) for anchor in anchors])
    drifts = [
        (abs(changes[i] - changes[j]) - max(errors[i], errors[j]) / 2)
        / max(float(np.linalg.norm(scores[i] - scores[j])), 1.0)
        for i, j in combinations(range(len(anchors)), 2)
    ]
    dimensions = context.names.variables_read(context.study.mesh)
    least = [_DRIFT_WITH_SHAPE if name in dimensions else _LEAST_DRIFT for name in context.names.model_variables]
    drift = np.maximum(np.multiply(least, abs(changes[0])), max(drifts, default=0.0))
    return OutputCorrection(scores, changes, errors, drift, is_offset, exponents)
