"""Refines the mesh of a study, and learns its response surfaces again with the correction."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.refinement.converge import converge
from mechrel.analysis.refinement.goals import event_goals, goals_of
from mechrel.analysis.refinement.sampling import sampling_context
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.errors import MechrelError
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import Sample

_MOST_PASSES = 3


@dataclass(frozen=True)
class Corrected:
    """The context and the surfaces to answer with, the last `sequence` of meshes, and every solve that was made."""

    context: Context
    learning: Learning
    sequence: Sequence
    samples: tuple[Sample, ...]


def corrected(
    given: Context, learning: Learning, experiment_in: Callable[[Context], StudyExperiment] = StudyExperiment
) -> Corrected:
    """From what has been learnt on the study's own mesh. Correcting moves the design points, so it may start again."""
    context, samples = given, [*learning.samples, *learning.failed_probes]
    events = experiment_in(context).events_on(learning.samples, learning.surfaces)
    for _ in range(_MOST_PASSES):
        sequence = _sequence_for(given, events)
        before, context = context, sampling_context(sequence)
        experiment = experiment_in(context)
        learning = _learnt_again(experiment, learning if context.refinement == before.refinement else None)
        samples += [*(s.sample for level in sequence.levels for s in level.solves.values()), *learning.samples]
        events = experiment.events_on(learning.samples, learning.surfaces)
        if sequence.stop != "tolerance" or _is_within_tolerance(events):
            break
    return Corrected(context, learning, sequence, tuple(samples))


def _sequence_for(given: Context, events: Events) -> Sequence:
    goals = goals_of(events)
    try:
        return converge(given, goals)
    except MechrelError:  # a design point cannot be solved, so the nearest samples that could stand in for them
        rows = [sample.inputs for sample in events.samples if not sample.failure]
        scores = np.array([given.scores(row) for row in rows])
        nearest = [rows[np.linalg.norm(scores - given.scores(goal.row), axis=1).argmin()] for goal in goals]
        return converge(given, [replace(goal, row=row) for goal, row in zip(goals, nearest, strict=True)])


def _learnt_again(experiment: StudyExperiment, earlier: Learning | None) -> Learning:
    """Goes on from the same solves where the mesh is the same."""
    if earlier is None:
        return learn(experiment)
    samples = tuple(evaluate(experiment.solves, sample.inputs, sample.origin) for sample in earlier.samples)
    return learn(experiment, replace(earlier, samples=samples, rounds=earlier.rounds[:-1]))


def _is_within_tolerance(events: Events) -> bool:
    context = events.context
    assert context.correction is not None
    for goal in (goal for key in events.all for goal in event_goals(events, key)):
        if (correction := context.correction.outputs.get(goal.output)) and goal.output not in context.correction.kinked:
            value = 1.0 if goal.is_relative or correction.is_offset else abs(events.value_of(goal.output, goal.row))
            error = correction.error(context.scores(goal.row)) * value
            if goal.weight * goal.effect(error, 1.0) > 2 * context.study.design.tolerance:
                return False
    return True
