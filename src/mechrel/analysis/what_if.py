"""The events of a study if a constant had another value."""

from collections.abc import Iterable, Mapping

import numpy as np

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.failed_solves import answer_where_the_means_fail
from mechrel.analysis.answers.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.answers.mesh_error import with_mesh_error
from mechrel.analysis.answers.probabilities import answer_for
from mechrel.analysis.answers.surface_fits import refitted
from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.preparation import with_constants
from mechrel.analysis.parts.meshing import shape_notes
from mechrel.analysis.refinement.corrected import corrected
from mechrel.analysis.refinement.giving_way import BoundaryCheck
from mechrel.errors import PartFailedError
from mechrel.notices import Notice
from mechrel.reliability.answer import Answer
from mechrel.surrogate.learning import Learning, learn

_INPUT_RANGE = (-3.0, 3.0)  # standard deviations; nearly all parts lie within them
_MOST_WIDENING = 2  # a surface is trusted while the range of each input stays within this factor of its own


class WhatIf:
    """Solves anew only where the model reads what has changed."""

    def __init__(self, context: Context, learning: Learning) -> None:
        self.context = context
        self.learning = learning
        self.shape_warnings: list[Notice] = []  # of the meshes that it has made
        self._solve_names: set[str] = set()

    @property
    def extra_solves(self) -> int:
        """How many solves it has made beyond the study's own."""
        own = {sample.solve_name for sample in self.learning.samples}
        return len(self._solve_names - own)

    def answers(
        self, values: Mapping[str, float], keys: Iterable[str], with_all_errors: bool = True
    ) -> dict[str, Answer]:
        """The answers of the events `keys`. Without `with_all_errors` they come sooner, and only their pf is of use."""
        try:
            events = self._events(values)
        except PartFailedError as error:
            return dict.fromkeys(keys, answer_where_the_means_fail(str(error)))
        answers = {key: answer_for(events, key, ["form", "auto"]) for key in keys}
        if with_all_errors:
            boundary = BoundaryCheck(events, self._solve_names)
            for key, answer in answers.items():
                with_mesh = with_mesh_error(events, key, answer)
                with_mesh = boundary.with_error(key, with_mesh)
                answers[key] = with_fit_uncertainty(events, key, with_mesh, self._solve_names)
        return answers

    def is_free(self, values: Mapping[str, float]) -> bool:
        """Whether the events at these values need no solve and no new surface."""
        changed = with_constants(self.context, values)
        if not changed.study.model:
            return True
        return not self._has_other_laws(changed) and not self._needs_solves(changed)

    def rough_betas(self, constant: str, key: str, near: float, values: Iterable[float]) -> list[float]:
        """FORM's, along the design points that an event has at the value `near`. All values must be free."""
        found = DesignPoints(self._events({constant: near}), key)
        if not found.points:
            return []
        betas = []
        for value in values:
            events = self._events({constant: value})
            betas.append(float(found.betas_in(events).min()))
        return betas

    def _events(self, values: Mapping[str, float]) -> Events:
        """The study's events, with these values in place of its own."""
        changed = with_constants(self.context, values)
        if self._needs_solves(changed):
            return self._learnt_anew(changed)
        if self._has_other_laws(changed):
            samples, surfaces = refitted(changed, self.learning.samples, self.learning.surfaces)
            return Events(changed, samples, surfaces)
        return Events(changed, self.learning.samples, self.learning.surfaces)

    def _learnt_anew(self, changed: Context) -> Events:
        self.shape_warnings += shape_notes(changed, self.context)
        learning = learn(StudyExperiment(changed))
        self._solve_names |= {sample.solve_name for sample in learning.samples}
        if not changed.study.refines_mesh:
            return Events(changed, learning.samples, learning.surfaces)
        refined = corrected(changed, learning)
        self.shape_warnings += shape_notes(refined.sequence.levels[-1].context, self.context)
        self._solve_names |= {sample.solve_name for sample in refined.samples}
        return Events(refined.context, refined.learning.samples, refined.learning.surfaces)

    def _has_other_laws(self, changed: Context) -> bool:
        return changed.folders.entries != self.context.folders.entries

    def _needs_solves(self, changed: Context) -> bool:
        model = changed.study.model
        if not model:
            return False
        if changed.folders.model != self.context.folders.model:
            return True
        if not model.solves_anywhere:
            return False
        return any(self._goes_far_beyond(changed, name) for name in changed.names.model_variables)

    def _goes_far_beyond(self, changed: Context, name: str) -> bool:
        """Whether this input now strays so far from the solves that the surfaces can say nothing there."""
        solved = [sample.inputs[name] for sample in self.learning.samples]
        own_ends = self.context.joint.marginals[name].to_physical(np.array(_INPUT_RANGE))
        new_ends = changed.joint.marginals[name].to_physical(np.array(_INPUT_RANGE))
        own_range = np.ptp([*solved, *own_ends])
        new_range = np.ptp([*solved, *new_ends])
        return bool(new_range > _MOST_WIDENING * own_range)
