"""The events of a study if a constant had another value."""

from collections.abc import Iterable, Mapping

import numpy as np

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.answers.mesh_error import with_mesh_error
from mechrel.analysis.answers.probabilities import answer_for
from mechrel.analysis.answers.surface_fits import refitted
from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.preparation import with_constants
from mechrel.analysis.refinement.corrected import corrected
from mechrel.reliability.answer import Answer
from mechrel.surrogate.learning import Learning, learn


class WhatIf:
    """Solves anew only where the model reads what has changed."""

    def __init__(self, context: Context, learning: Learning) -> None:
        self.context, self.learning = context, learning
        self._solve_names: set[str] = set()

    @property
    def extra_solves(self) -> int:
        """How many solves it has made beyond the study's own."""
        return len(self._solve_names - {sample.solve_name for sample in self.learning.samples})

    def answers(
        self, values: Mapping[str, float], keys: Iterable[str], with_all_errors: bool = True
    ) -> dict[str, Answer]:
        """The answers of the events `keys`. Without `with_all_errors` they come sooner, and only their pf is of use."""
        events = self._events(values)
        answers = {key: answer_for(events, key, ["form", "auto"]) for key in keys}
        if not with_all_errors:
            return answers
        return {
            key: with_fit_uncertainty(events, key, with_mesh_error(events, key, answer), self._solve_names)
            for key, answer in answers.items()
        }

    def is_free(self, values: Mapping[str, float]) -> bool:
        """Whether the events at these values need no solve and no new surface."""
        own, other = self.context, with_constants(self.context, values)
        if not other.study.model:
            return True
        is_same = (other.folders.model, other.folders.laws) == (own.folders.model, own.folders.laws)
        return is_same and not self._goes_far_beyond(other)

    def rough_betas(self, constant: str, key: str, near: float, values: Iterable[float]) -> list[float]:
        """FORM's, along the design points that an event has at the value `near`. All values must be free."""
        found = DesignPoints(self._events({constant: near}), key)
        return (
            [float(found.betas_in(self._events({constant: value})).min()) for value in values] if found.points else []
        )

    def _events(self, values: Mapping[str, float]) -> Events:
        """The study's events, with these values in place of its own."""
        own, other = self.context, with_constants(self.context, values)
        if other.study.model and (other.folders.model != own.folders.model or self._goes_far_beyond(other)):
            learning = learn(StudyExperiment(other))
            self._solve_names |= {sample.solve_name for sample in learning.samples}
            if other.study.refines_mesh:
                result = corrected(other, learning)
                other, learning = result.context, result.learning
                self._solve_names |= {sample.solve_name for sample in result.samples}
            return Events(other, learning.samples, learning.surfaces)
        if other.folders.laws != own.folders.laws:
            return Events(other, *refitted(other, self.learning.samples, self.learning.surfaces))
        return Events(other, self.learning.samples, self.learning.surfaces)

    def _goes_far_beyond(self, other: Context) -> bool:
        """Whether an input of the model now strays so far from the solves that the surfaces can say nothing there."""
        assert other.study.model is not None
        for name in other.names.model_variables if other.study.model.solves_anywhere else ():
            solved = [sample.inputs[name] for sample in self.learning.samples]
            ends = [each.joint.marginals[name].to_physical(np.array([-3.0, 3.0])) for each in (self.context, other)]
            if np.ptp([*solved, *ends[1]]) > 2 * np.ptp([*solved, *ends[0]]):
                return True
        return False
