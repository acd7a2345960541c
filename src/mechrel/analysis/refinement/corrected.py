"""Refines the mesh of a study, and learns its response surfaces again with the correction."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.refinement.converge import converge
from mechrel.analysis.refinement.final_check import effect_of, surprises_at_design_points
from mechrel.analysis.refinement.goals import Goal, event_goals, goals_of
from mechrel.analysis.refinement.sampling import sampling_of
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.errors import MechrelError
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import Sample

_MOST_PASSES = 3
_DRIFTED = 2  # times the tolerance: the error of a correction at a design point that has moved too far from its anchor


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
    context = given
    samples = [*learning.samples, *learning.failed_probes]
    events = experiment_in(context).events_on(learning.samples, learning.surfaces)
    for number in range(1, _MOST_PASSES + 1):
        sequence = _sequence_for(given, events)
        earlier_mesh = context.refinement
        sampling = sampling_of(sequence)
        context = sampling.context
        experiment = experiment_in(context)
        if context.refinement == earlier_mesh:
            learning = _learnt_further(experiment, learning)
        else:
            learning = learn(experiment)
        for level in sequence.levels:
            samples += [solve.sample for solve in level.solves.values()]
        samples += [*sampling.samples, *learning.samples]
        events = experiment.events_on(learning.samples, learning.surfaces)
        may_go_on = sequence.stop == "tolerance" and number < _MOST_PASSES
        if may_go_on and not _is_within_tolerance(events):
            continue
        surprises = surprises_at_design_points(sequence, sampling.level, events)
        samples += surprises.samples
        if not (may_go_on and surprises.largest_effect > sequence.tolerance):
            break
    assert context.correction is not None
    context = replace(context, correction=surprises.added_to(context.correction))
    return Corrected(context, learning, sequence, tuple(samples))


def _sequence_for(given: Context, events: Events) -> Sequence:
    goals = goals_of(events, given)
    try:
        return converge(given, goals)
    except MechrelError:  # a design point cannot be solved, so the nearest samples that could stand in for them
        return converge(given, _at_nearest_samples(given, events, goals))


def _at_nearest_samples(given: Context, events: Events, goals: list[Goal]) -> list[Goal]:
    rows = [sample.inputs for sample in events.samples if not sample.failure]
    scores = np.array([given.scores(row) for row in rows])
    moved = []
    for goal in goals:
        distances = np.linalg.norm(scores - given.scores(goal.row), axis=1)
        moved.append(replace(goal, row=rows[distances.argmin()]))
    return moved


def _learnt_further(experiment: StudyExperiment, earlier: Learning) -> Learning:
    """Goes on from the same solves, with their new correction."""
    samples = tuple(evaluate(experiment.solves, sample.inputs, sample.origin) for sample in earlier.samples)
    return learn(experiment, replace(earlier, samples=samples, rounds=earlier.rounds[:-1]))


def _is_within_tolerance(events: Events) -> bool:
    correction = events.context.correction
    assert correction is not None
    for key in events.all:
        for goal in event_goals(events, key):
            if goal.output not in correction.outputs or goal.output in correction.kinked:
                continue
            own = correction.outputs[goal.output]
            effect = effect_of(events, goal, own, own.error(events.context.scores(goal.row)))
            if effect > _DRIFTED * events.context.study.design.tolerance:
                return False
    return True
