"""Fits the response surfaces, and adds solves until the probabilities settle."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from statistics import median
from typing import Any

from mechrel.analysis.case import Case
from mechrel.analysis.events import Events, output_inputs
from mechrel.analysis.hazards import hazard_name
from mechrel.analysis.samples import Sample, budget_of, columns_of, evaluate_all, first_rows, reserved_solves, rows_of
from mechrel.analysis.solves import Solves
from mechrel.errors import MechrelError, located
from mechrel.progress import log
from mechrel.surrogate.enrichment import Round, next_round
from mechrel.surrogate.hazard import fit_hazard
from mechrel.surrogate.surface import Surface, fit_surface

_WORTH_A_JOB = 5.0  # seconds a solve


@dataclass(frozen=True)
class Learning:
    samples: list[Sample] = field(default_factory=list)
    surfaces: dict[str, Surface] = field(default_factory=dict)
    rounds: list[Round] = field(default_factory=list)

    @property
    def proposals(self) -> list[dict[str, float]]:
        return rows_of(self.rounds[-1].proposals) if self.rounds else []

    def to_tree(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> "Learning":
        surfaces = {name: Surface.from_tree(surface) for name, surface in tree["surfaces"].items()}
        return cls(
            [Sample(**sample) for sample in tree["samples"]], surfaces, [Round(**each) for each in tree["rounds"]]
        )


def fit_surfaces(case: Case, samples: Sequence[Sample], kind: str, earlier: dict[str, Surface]) -> dict[str, Surface]:
    columns, surfaces, enriching = columns_of(samples), {}, budget_of(case) is not None
    for name, inputs in output_inputs(case).items():
        if not inputs:
            continue
        if len(columns.get(name, ())) < len(inputs) + 2:
            cause = next((f" The first failure: {sample.failure}" for sample in samples if sample.failure), "")
            raise MechrelError(f"too few samples are solved to fit '{name}' over {len(inputs)} variables.{cause}")
        fit = fit_hazard if name.startswith(hazard_name("")) else fit_surface
        with located("surrogate"):
            surfaces[name] = fit(case.joint.subset(inputs), columns, columns[name], kind, earlier.get(name), enriching)
    return surfaces


def advance(solves: Solves, state: Learning) -> Learning:
    """Take in the hypercube or the last round's proposals, fit, and decide what to solve next."""
    case, study = solves.case, solves.case.study
    new = (
        evaluate_all(solves, state.proposals, "enrichment")
        if state.samples
        else evaluate_all(solves, first_rows(case), "design")
    )
    samples, budget, kind = [*state.samples, *new], budget_of(case), study.surrogate.type
    # A quadratic cannot sharpen locally, so it is fitted once the solves are all there.
    surfaces = fit_surfaces(case, samples, "auto" if budget and kind == "quadratic" else kind, state.surfaces)
    events = (
        {key: event for key, event in Events(case, samples, surfaces).all.items() if event.outputs} if budget else {}
    )
    if not budget or not events:
        return Learning(
            samples, fit_surfaces(case, samples, kind, surfaces) if budget and kind == "quadratic" else surfaces
        )
    reserved = reserved_solves(case, len(events))
    latest = next_round(
        events,
        surfaces,
        case.inputs,
        len(samples),
        budget - reserved,
        state.rounds[-1] if state.rounds else None,
        study.seed,
        study.design.tolerance,
        study.design.parallel or 0,
    )
    widest = max((upper / pf - 1 if pf else 0.0) for pf, _, upper in latest.estimates.values())
    log.info(f"enrichment: {len(samples)} solves, surrogate error up to {min(widest, 9.99):.0%}")
    if latest.stop and kind == "quadratic":
        surfaces = fit_surfaces(case, samples, kind, surfaces)
    return Learning(samples, surfaces, [*(replace(each, proposals={}) for each in state.rounds), latest])


def jobs_for(case: Case, state: Learning) -> int:
    """How many jobs share the proposals; 0 where a job would cost more than it saves. No answer depends on it."""
    if case.study.design.parallel:
        return min(case.study.design.parallel, len(state.proposals)) * (case.study.design.parallel > 1)
    return len(state.proposals) * (median(sample.seconds for sample in state.samples) > _WORTH_A_JOB)


def learn(solves: Solves) -> Learning:
    """The whole of it in this process."""
    solves.train(first_rows(solves.case))
    state = advance(solves, Learning())
    while state.proposals:
        state = advance(solves, state)
    return state
