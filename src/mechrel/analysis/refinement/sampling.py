"""From a sequence of meshes to the one that the samples are solved on, with its correction."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.correction import Correction, OutputCorrection
from mechrel.analysis.refinement.goals import Goal
from mechrel.analysis.refinement.levels import has_contact, mesh_of
from mechrel.analysis.refinement.placed import singular_by_place
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.analysis.refinement.time_steps import StepChanges, step_changes
from mechrel.arrays import Array
from mechrel.mesh.pick import Place, place_at
from mechrel.surrogate.samples import Sample

_LARGEST_CORRECTION = np.log(3.0)  # of pf, on the sampling mesh
_SAMPLING_SHARE = 1 / 3  # of the limit of nodes
_CHEAP_NODES = 15_000  # of a plane mesh
# Of a correction, over one standard deviation. A random dimension stretches the elements, and so changes their error.
_LEAST_DRIFT = 0.02
_DRIFT_WITH_SHAPE = 0.3
_AS_CHEAP = 1.5  # times the nodes
_NEXT_TO_EXACT = 4  # times the tolerance: a correction so small that even its whole size would be a bearable error
_STILL_MATTERS = 4  # times the tolerance: a change so large that an output which keeps making it is called singular
_LEAST_EXPONENT = 0.1  # of a steep output, since its correction is divided by that


@dataclass(frozen=True)
class SamplingMesh:
    """The context to sample in, the `level` of its mesh, and the further solves that its correction took."""

    context: Context
    level: int
    samples: tuple[Sample, ...]


def sampling_of(sequence: Sequence) -> SamplingMesh:
    """On the coarsest mesh that is nearly right at every anchor, and so has the right hot spots."""
    singular = _singularities(sequence) | singular_by_place(sequence)
    goals = [goal for goal in sequence.goals if goal.output not in singular and _has_limit(sequence, goal)]
    level = _sampling_level(sequence, goals)
    steps = step_changes(sequence, level)
    outputs = {}
    for output in dict.fromkeys(goal.output for goal in goals):
        own_goals = [goal for goal in goals if goal.output == output]
        outputs[output] = _with_step_change(_output_correction(sequence, output, level, own_goals), steps, output)
    context = replace(sequence.levels[level].context, correction=Correction(outputs, singular, _kinked(sequence)))
    return SamplingMesh(context, level, steps.samples)


def _with_step_change(correction: OutputCorrection, steps: StepChanges, output: str) -> OutputCorrection:
    """Corrected for the error of the time steps too."""
    if not steps.before.get(output):
        return correction
    change, error = steps.of(output)
    if correction.is_offset:
        changes = correction.changes + change
    elif steps.after[output] * steps.before[output] > 0:
        change /= steps.before[output]
        error /= abs(steps.before[output])
        changes = (1 + correction.changes) * (1 + change) - 1
    else:
        return correction
    return replace(correction, changes=changes, errors=np.hypot(correction.errors, error))


def _has_limit(sequence: Sequence, goal: Goal) -> bool:
    """One that still grows is better than none for a goal that makes an answer, but not for one that is watched."""
    limit = sequence.limit(sequence.anchor_of(goal), goal.output)
    if goal.event is None and limit.is_growing:
        return False
    return bool(np.isfinite(limit.error))


def _sampling_level(sequence: Sequence, goals: list[Goal]) -> int:
    """The coarsest that needs little correction; where solves cost next to nothing, next to none."""
    corrections = {}
    for index, level in enumerate(sequence.levels):
        if index == 0 or level.nodes <= _SAMPLING_SHARE * sequence.most_nodes:
            corrections[index] = max((_correction_of_pf(sequence, goal, index) for goal in goals), default=0.0)
    coarsest = _coarsest_that_serves(sequence, corrections)
    if coarsest == 0:  # its samples are solved already
        return 0
    # Refinement about one small place adds few nodes, so a far better mesh may cost about the same.
    most_nodes = _AS_CHEAP * sequence.levels[coarsest].nodes
    as_cheap = [index for index in corrections if index >= coarsest and sequence.levels[index].nodes <= most_nodes]
    return min(as_cheap, key=lambda index: corrections[index])


def _coarsest_that_serves(sequence: Sequence, corrections: dict[int, float]) -> int:
    """`corrections` has the largest change of a ln pf that each affordable level needs."""
    given = sequence.levels[0].context
    # With one variable and no contact, the error is the same share of an output wherever the failures lie.
    error_may_drift = len(given.names.model_variables) > 1 or has_contact(given)
    if mesh_of(given).dim == 2 and error_may_drift:
        for index, correction in corrections.items():
            if sequence.levels[index].nodes <= _CHEAP_NODES and correction <= _NEXT_TO_EXACT * sequence.tolerance:
                return index
    for index, correction in corrections.items():
        if correction <= _LARGEST_CORRECTION:
            return index
    return min(corrections, key=lambda index: corrections[index])


def _correction_of_pf(sequence: Sequence, goal: Goal, level: int) -> float:
    """How far ln pf moves between that level and the limit."""
    anchor = sequence.anchor_of(goal)
    value = sequence.sampled(anchor, goal.output, level)
    limit = sequence.limit(anchor, goal.output).value
    return goal.effect(limit - value, min(abs(value), abs(limit)))


def _answering_goals(sequence: Sequence) -> list[Goal]:
    return [goal for goal in sequence.goals if goal.event is not None]


def _place_of(sequence: Sequence, anchor: int, output: str) -> Place:
    return place_at(mesh_of(sequence.levels[-1].context), sequence.errors_of(anchor, output).place)


def _singularities(sequence: Sequence) -> dict[str, Place]:
    """The outputs that make an answer, and that still change by more than the tolerance without slowing down."""
    places = {}
    for goal in _answering_goals(sequence):
        anchor = sequence.anchor_of(goal)
        limit = sequence.limit(anchor, goal.output)
        effect = goal.effect(limit.error, sequence.value(anchor, goal.output, 0))
        if limit.is_growing and effect > _STILL_MATTERS * sequence.tolerance:
            places[goal.output] = _place_of(sequence, anchor, goal.output)
    return places


def _kinked(sequence: Sequence) -> dict[str, Place]:
    """The outputs whose error is mostly that of the mesh's shape."""
    places = {}
    for goal in _answering_goals(sequence):
        anchor = sequence.lead_of(sequence.anchor_of(goal))
        if sequence.shape_error(anchor, goal.output) > sequence.limit(anchor, goal.output).error / 2:
            places[goal.output] = _place_of(sequence, anchor, goal.output)
    return places


def _output_correction(sequence: Sequence, output: str, level: int, goals: list[Goal]) -> OutputCorrection:
    context = sequence.levels[level].context
    anchors = list(dict.fromkeys(map(sequence.anchor_of, goals)))
    values = np.array([sequence.sampled(anchor, output, level) for anchor in anchors])
    found = [sequence.limit(anchor, output) for anchor in anchors]
    limits = np.array([limit.value for limit in found])
    errors = np.array([limit.error for limit in found])
    changes = limits - values
    exponents = None
    if sequence.measures[output].is_steep:
        is_offset = False
        own_exponents = [sequence.solve_of(anchor, level).exponents[output] for anchor in anchors]
        exponents = np.maximum(own_exponents, _LEAST_EXPONENT)
    else:
        is_near_zero = any(goal.fails_at_zero for goal in goals) or not (np.abs(changes) < np.abs(values)).all()
        is_offset = sequence.is_offset(output) or is_near_zero
    if not is_offset:
        changes, errors = _as_shares(values, limits, errors)
    scores = np.array([context.scores(sequence.anchors[anchor]) for anchor in anchors])
    drift = _drift(context, scores, changes, errors)
    return OutputCorrection(scores, changes, errors, drift, is_offset, exponents)


def _as_shares(values: Array, limits: Array, errors: Array) -> tuple[Array, Array]:
    """The changes and their errors. An anchor at which the output is zero says nothing of the others."""
    is_known = np.sign(values) * np.sign(limits) > 0
    changes = np.divide(limits - values, values, out=np.zeros(len(values)), where=is_known)
    unknown = np.full(len(values), float(is_known.any()))
    return changes, np.divide(errors, np.abs(limits), out=unknown, where=is_known)


def _drift(context: Context, scores: Array, changes: Array, errors: Array) -> Array:
    """How much the change may vary over one standard deviation of each of the model's variables."""
    seen = []
    for first, second in combinations(range(len(changes)), 2):
        unexplained = abs(changes[first] - changes[second]) - max(errors[first], errors[second]) / 2
        distance = float(np.linalg.norm(scores[first] - scores[second]))
        seen.append(unexplained / max(distance, 1.0))
    is_dimension = np.isin(context.names.model_variables, context.names.variables_read(context.study.mesh))
    least = np.where(is_dimension, _DRIFT_WITH_SHAPE, _LEAST_DRIFT) * abs(changes[0])
    return np.maximum(least, max(seen, default=0.0))
