"""A study as an experiment for the enrichment loop."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from mechrel.analysis.context import Context
from mechrel.analysis.events import Events, output_inputs
from mechrel.analysis.hazards import HAZARD_PREFIX
from mechrel.analysis.hypercube import budget_of, first_rows, reserved_solves
from mechrel.analysis.samples import evaluate, evaluate_all
from mechrel.analysis.solves import SolveStore
from mechrel.arrays import Row
from mechrel.errors import MechrelError, located
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.hazard import fit_hazard
from mechrel.surrogate.learning import Experiment
from mechrel.surrogate.samples import Origin, Sample, columns_of
from mechrel.surrogate.surface import Surface, fit_surface


def fit_surfaces(context: Context, samples: Sequence[Sample], kind: str, earlier: Surfaces) -> dict[str, Surface]:
    """A surface of this `kind` for each output that varies, over only the variables that it depends on."""
    columns, surfaces, enriching = columns_of(samples), {}, budget_of(context) is not None
    for name, inputs in output_inputs(context).items():
        if not inputs:
            continue
        if len(columns.get(name, ())) < len(inputs) + 2:
            cause = next((f" The first failure: {sample.failure}" for sample in samples if sample.failure), "")
            raise MechrelError(f"too few samples are solved to fit '{name}' over {len(inputs)} variables.{cause}")
        fit = fit_hazard if name.startswith(HAZARD_PREFIX) else fit_surface
        with located("surrogate"):
            surfaces[name] = fit(
                context.joint.subset(inputs), columns, columns[name], kind, earlier.get(name), enriching
            )
    return surfaces


def refitted(context: Context, samples: Sequence[Sample], earlier: Surfaces) -> tuple[list[Sample], dict[str, Surface]]:
    """The samples at the same inputs in a context that reads their solves differently, and surfaces through those."""
    solves = SolveStore(context)
    samples = [evaluate(solves, sample.inputs, sample.origin) for sample in samples]
    return samples, fit_surfaces(context, samples, context.study.surrogate.type, earlier)


class StudyExperiment(Experiment):
    """The study's model and events, with the settings of its `design`."""

    def __init__(self, context: Context) -> None:
        study = context.study
        self.context, self.solves, self.budget = context, SolveStore(context), budget_of(context)
        self.inputs, self.seed = context.inputs, study.seed
        self.tolerance, self.least_batch = study.design.tolerance, study.design.parallel or 0
        # A quadratic cannot sharpen locally, so it is fitted once the solves are all there.
        self._is_quadratic_put_off = bool(self.budget) and study.surrogate.type == "quadratic"

    def first_rows(self) -> Sequence[Row]:
        rows = first_rows(self.context)
        self.solves.train(rows)
        return rows

    def solve(self, rows: Sequence[Row], origin: Origin) -> list[Sample]:
        return evaluate_all(self.solves, rows, origin)

    def fit(self, samples: Sequence[Sample], earlier: Surfaces) -> dict[str, Surface]:
        kind = "auto" if self._is_quadratic_put_off else self.context.study.surrogate.type
        return fit_surfaces(self.context, samples, kind, earlier)

    def final_fit(self, samples: Sequence[Sample], surfaces: dict[str, Surface]) -> dict[str, Surface]:
        return fit_surfaces(self.context, samples, "quadratic", surfaces) if self._is_quadratic_put_off else surfaces

    def events(self, samples: Sequence[Sample], surfaces: Surfaces) -> Mapping[str, Event]:
        if not self.budget:
            return {}
        return {key: event for key, event in Events(self.context, samples, surfaces).all.items() if event.outputs}

    def allowed_solves(self, event_count: int) -> int:
        assert self.budget is not None
        return self.budget - reserved_solves(self.context, event_count)

    def free_rows(self) -> Sequence[Row]:
        return self._inherited

    @cached_property
    def _inherited(self) -> Sequence[Row]:
        return self.solves.paid_runs.inherited_rows("enrichment") if self.solves.paid_runs else ()
