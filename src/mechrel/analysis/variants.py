"""The answers of a study when a constant or a fitted parameter has another value."""

from collections.abc import Iterable, Mapping

from mechrel.analysis.answers import answer_for
from mechrel.analysis.case import Case
from mechrel.analysis.events import Events
from mechrel.analysis.learning import Learning, fit_surfaces, learn
from mechrel.analysis.samples import evaluate
from mechrel.analysis.solves import Solves
from mechrel.reliability.answer import Answer


class Variants:
    """Solves anew only where the model reads what changed. `extra_solves` counts those."""

    def __init__(self, case: Case, learning: Learning) -> None:
        self.case, self.learning = case, learning
        self.extra_solves = 0

    def answers(self, values: Mapping[str, float], keys: Iterable[str]) -> dict[str, Answer]:
        other = self.case.with_constants(values)
        samples, surfaces = self.learning.samples, self.learning.surfaces
        if other.study.model and other.keys.model != self.case.keys.model:
            state = learn(Solves(other))
            samples, surfaces = state.samples, state.surfaces
            self.extra_solves += len({sample.key for sample in samples})
        elif any(other.keys.link(link) != self.case.keys.link(link) for link in other.study.weakest_link):
            solves = Solves(other)
            samples = [evaluate(solves, sample.inputs, "design") for sample in samples]
            surfaces = fit_surfaces(other, samples, other.study.surrogate.type, surfaces)
        events = Events(other, samples, surfaces)
        return {key: answer_for(events, key, ["form", "auto"]) for key in keys}
