"""A study as an experiment for the enrichment loop."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.failed_solves import rows_on_boundary
from mechrel.analysis.answers.surface_fits import fit_surfaces
from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.samples import evaluate_all
from mechrel.analysis.solving.hypercube import budget_of, first_rows, reserved_solves
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.study.language.fields import names_read
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.fitting.surface import Surface
from mechrel.surrogate.learning import Experiment
from mechrel.surrogate.samples import Origin, Sample


class StudyExperiment(Experiment):
    """The study's model and events, with the settings of its `design`."""

    def __init__(self, context: Context) -> None:
        study = context.study
        self.context = context
        self.budget = budget_of(context)
        self.inputs = context.inputs
        self.seed = study.seed
        self.tolerance = study.design.tolerance
        self.least_batch = study.design.parallel or 0
        self.keeps_failures = study.design.keeps_failures
        self._inherited: dict[Origin, Sequence[Row]] = {}
        # A quadratic cannot sharpen locally, so it is fitted once the solves are all there.
        self._is_quadratic_put_off = bool(self.budget) and study.surrogate.type == "quadratic"

    @cached_property
    def solves(self) -> SolveStore:
        """Those of its model."""
        return SolveStore(self.context)

    def first_rows(self) -> Sequence[Row]:
        rows = first_rows(self.context)
        self.solves.train(rows)
        return rows

    def solve(self, rows: Sequence[Row], origin: Origin) -> list[Sample]:
        return evaluate_all(self.solves, rows, origin)

    def fit(self, samples: Sequence[Sample], earlier: Surfaces) -> dict[str, Surface]:
        if self._is_quadratic_put_off:
            return fit_surfaces(self.context, samples, "auto", earlier)
        return fit_surfaces(self.context, samples, self.context.study.surrogate.type, earlier)

    def final_fit(self, samples: Sequence[Sample], surfaces: dict[str, Surface]) -> dict[str, Surface]:
        if self._is_quadratic_put_off:
            return fit_surfaces(self.context, samples, "quadratic", surfaces)
        return surfaces

    def events(self, samples: Sequence[Sample], surfaces: Surfaces) -> Mapping[str, Event]:
        if not self.budget:
            return {}
        events = self.events_on(samples, surfaces)
        priors = {f"{key} without the evidence": event for key, event in events.prior.items()}
        return {key: event for key, event in (events.all | priors).items() if event.outputs}

    def events_on(self, samples: Sequence[Sample], surfaces: Surfaces) -> Events:
        """All the events that these surfaces are to answer."""
        return Events(self.judging_context, samples, surfaces)

    @cached_property
    def judging_context(self) -> Context:
        """Without the evidence that reads a solve, for as long as the mesh is still to be refined.

        The given mesh may be so far off that what was really observed seems impossible on it.
        """
        context = self.context
        study = context.study
        if context.correction or not (study.evidence and study.refines_mesh):
            return context
        kept = {
            name: section
            for name, section in study.evidence.items()
            if not context.names.of_kind("response", names_read(section))
        }
        return replace(context, study=study.model_copy(update={"evidence": kept}))

    def boundary_rows(self, samples: Sequence[Sample], surfaces: Surfaces, count: int) -> Sequence[Row]:
        if not any(sample.failure for sample in samples):
            return ()
        return rows_on_boundary(self.events_on(samples, surfaces), count)

    def outside_failed_region(self, samples: Sequence[Sample], surfaces: Surfaces, rows: list[Row]) -> list[Row]:
        if not any(sample.failure for sample in samples):
            return rows
        region = self.events_on(samples, surfaces).failed_region
        assert region is not None
        return [region.solvable(row) if region.margin(row) <= 0 else row for row in rows]

    def allowed_solves(self, event_count: int) -> int:
        assert self.budget is not None
        checked_events = min(event_count, len(self.context.study.events))
        return self.budget - reserved_solves(self.context, checked_events)

    def free_rows(self, origin: Origin) -> Sequence[Row]:
        paid_runs = self.solves.paid_runs
        if paid_runs is None:
            return ()
        if origin not in self._inherited:
            self._inherited[origin] = paid_runs.inherited_rows(origin)
        return self._inherited[origin]
