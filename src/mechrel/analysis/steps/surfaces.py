"""Fits the response surfaces, and enriches them until the probabilities settle."""

from dataclasses import dataclass

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.kinds import measures_of
from mechrel.analysis.solving.hypercube import budget_of
from mechrel.arrays import Tree, Values
from mechrel.surrogate.fitting.steep import encode
from mechrel.surrogate.fitting.surface import Surface
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import columns_of
from mechrel.trees import to_tree


@dataclass(frozen=True)
class SurfaceQuality:
    """How well a surface predicts each solve from the others."""

    type: str
    inputs: list[str]
    leave_one_out_error: float
    q2: float
    hot_spots: int  # the places that have a surface of their own


@dataclass(frozen=True)
class SurfacesResult(StepResult):
    """The surfaces with the samples behind them. `budget` is None where nothing was added to the hypercube."""

    learning: Learning
    budget: int | None
    qualities: dict[str, SurfaceQuality]

    def summary(self) -> Tree:
        entries = {"surrogates": to_tree(self.qualities)}
        if rounds := self.learning.rounds:
            history = [{"solves": each.solves, "estimates": each.estimates} for each in rounds]
            entries["enrichment"] = {"stopped_on": rounds[-1].stop, "budget": self.budget, "rounds": history}
        return entries


def run(context: Context, task: Task, earlier: Results) -> SurfacesResult:
    """The whole of enrichment in this process. `stages.rounds` spreads it over jobs where solves are slow."""
    return result_of(context, learn(StudyExperiment(context)))


def result_of(context: Context, learning: Learning) -> SurfacesResult:
    """The step's result, once the loop has ended."""
    measures = measures_of(context)
    columns = columns_of(learning.samples)
    qualities = {
        name: _quality(surface, columns, name, measures[name].is_steep) for name, surface in learning.surfaces.items()
    }
    return SurfacesResult(
        learning,
        budget_of(context),
        qualities,
        samples=(*learning.samples, *learning.failed_probes),
        warnings=learning.warnings,
    )


def _quality(surface: Surface, columns: Values, name: str, is_steep: bool) -> SurfaceQuality:
    solved = columns[name]
    if is_steep:
        solved = encode(solved, surface.root)
    misses = solved - surface.left_out
    if surface.root is not None:  # an output of zero has no one level there
        misses = misses[columns[name] > 0]
    error = 0.0
    if len(misses):
        error = float(np.sqrt(np.mean(misses**2)))
    variance = np.var(surface.mean(columns))
    q2 = 1.0
    if variance > 0:
        q2 = float(1 - error**2 / variance)
    return SurfaceQuality(surface.kind, surface.inputs, error, q2, len(surface.branches))


def learning_of(earlier: Results) -> Learning:
    """For a step that needs this one. A study without a model has no samples and no surfaces."""
    result = earlier.get(SurfacesResult)
    if result is None:
        return Learning()
    return result.learning


def events_of(context: Context, earlier: Results) -> Events:
    """The study's events on its surfaces, for a step that needs this one."""
    learning = learning_of(earlier)
    return Events(context, learning.samples, learning.surfaces)


STEP = Step(
    "surfaces",
    "Fit the response surfaces, and choose further solves",
    run,
    needs=("fits", "mesh", "solve"),
    wanted=lambda study: study.model,
    tasks=lambda context, _: [Task(context.folders.surfaces)],
    runs_alone=True,
    result=SurfacesResult,
)
