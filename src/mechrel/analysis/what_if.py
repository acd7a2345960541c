"""The answers of a study if a constant or a fitted parameter had another value."""

from collections.abc import Iterable, Mapping

from mechrel.analysis.answers import answer_for
from mechrel.analysis.context import Context
from mechrel.analysis.events import Events
from mechrel.analysis.learning import StudyExperiment, fit_surfaces
from mechrel.analysis.preparation import with_constants
from mechrel.analysis.samples import evaluate
from mechrel.analysis.solves import SolveStore
from mechrel.reliability.answer import Answer
from mechrel.surrogate.learning import Learning, learn


class WhatIf:
    """Solves anew only where the model reads what has changed. `extra_solves` counts those."""

    def __init__(self, context: Context, learning: Learning) -> None:
        self.context, self.learning = context, learning
        self.extra_solves = 0

    def answers(self, values: Mapping[str, float], keys: Iterable[str]) -> dict[str, Answer]:
        """The answers of the events `keys`, with these values in place of the study's own."""
        own, other = self.context, with_constants(self.context, values)
        samples, surfaces = self.learning.samples, self.learning.surfaces
        if other.study.model and other.folders.model != own.folders.model:
            learning = learn(StudyExperiment(other))
            samples, surfaces = learning.samples, learning.surfaces
            self.extra_solves += len({sample.solve_name for sample in samples})
        elif any(other.folders.link(link) != own.folders.link(link) for link in other.study.weakest_link):
            solves = SolveStore(other)
            samples = tuple(evaluate(solves, sample.inputs, "design") for sample in samples)
            surfaces = fit_surfaces(other, samples, other.study.surrogate.type, surfaces)
        events = Events(other, samples, surfaces)
        return {key: answer_for(events, key, ["form", "auto"]) for key in keys}
