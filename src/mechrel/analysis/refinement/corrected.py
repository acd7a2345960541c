"""From a sequence of meshes to the one that the samples are solved on, its correction, and the surfaces on that."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from mechrel.analysis.context import Context
from mechrel.analysis.correction import Correction, OutputCorrection
from mechrel.analysis.events import Events
from mechrel.analysis.hazards import HAZARD_PREFIX
from mechrel.analysis.learning import StudyExperiment
from mechrel.analysis.refinement.converge import converge
from mechrel.analysis.refinement.goals import Goal, event_goals, goals_of
from mechrel.analysis.refinement.levels import mesh_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.analysis.samples import evaluate
from mechrel.analysis.solves import SolveStore
from mechrel.mesh.pick import Place, place_at
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import Sample

_LARGEST_CORRECTION = np.log(3.0)  # of pf, on the sampling mesh
_SAMPLING_SHARE = 1 / 3  # of the limit of nodes
_CHEAP_NODES = 15_000  # of a plane mesh
# Of a correction, over one standard deviation. A random dimension stretches the elements, and so changes their error.
_LEAST_DRIFT, _DRIFT_WITH_SHAPE = 0.02, 0.3
_MOST_PASSES = 3


@dataclass(frozen=True)
class Corrected:
    """The context and the surfaces to answer with, the last `sequence` of meshes, and every solve that was made."""

    context: Context
    learning: Learning
    sequence: Sequence
    samples: tuple[Sample, ...]


def corrected(given: Context, learning: Learning) -> Corrected:
    """From what has been learnt on the study's own mesh. Correcting moves the design points, so it may start again."""
    context, samples = given, [*learning.samples, *learning.failed_probes]
    for _ in range(_MOST_PASSES):
        sequence = converge(given, _solvable(given, goals_of(Events(context, learning.samples, learning.surfaces))))
        before, context = context, _sampling_context(sequence)
        learning = _learnt_again(context, learning if context.refinement == before.refinement else None)
        samples += [*(s.sample for level in sequence.levels for s in level.solves.values()), *learning.samples]
        if sequence.stop != "tolerance" or _is_within_tolerance(Events(context, learning.samples, learning.surfaces)):
            break
    return Corrected(context, learning, sequence, tuple(samples))


def _solvable(given: Context, goals: list[Goal]) -> list[Goal]:
    """A design point that lies too far out to be solved is replaced by one nearer in."""
    if not (given.study.mesh and given.names.variables_read(given.study.mesh.parameters)):
        return goals
    inputs = given.inputs

    def nearer(goal: Goal) -> Goal:
        u = np.clip(inputs.to_standard(goal.row), -4.0, 4.0)  # the range that the morph is made for
        is_inside = np.allclose(u, inputs.to_standard(goal.row))
        return goal if is_inside else replace(goal, row={k: float(v[0]) for k, v in inputs.to_physical(u).items()})

    return [nearer(goal) for goal in goals]


def _learnt_again(context: Context, earlier: Learning | None) -> Learning:
    """Goes on from the same solves where the mesh is the same."""
    if earlier is None:
        return learn(StudyExperiment(context))
    solves = SolveStore(context)
    samples = tuple(evaluate(solves, sample.inputs, sample.origin) for sample in earlier.samples)
    return learn(StudyExperiment(context), replace(earlier, samples=samples, rounds=earlier.rounds[:-1]))


def _is_within_tolerance(events: Events) -> bool:
    context = events.context
    assert context.correction is not None
    for goal in (goal for key in events.all for goal in event_goals(events, key)):
        if (correction := context.correction.outputs.get(goal.output)) and goal.output not in context.correction.kinked:
            value = 1.0 if goal.is_relative or correction.is_offset else abs(events.value_of(goal.output, goal.row))
            if (
                goal.weight * goal.effect(correction.error(context.scores(goal.row)) * value, 1.0)
                > 2 * context.study.design.tolerance
            ):
                return False
    return True


def _sampling_context(sequence: Sequence) -> Context:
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
    is_offset = not is_hazard and (sequence.is_offset(output) or not (np.abs(limits - values) < np.abs(values)).all())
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
