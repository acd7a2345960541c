"""The probability of each event of a study, checked by a real solve at its design point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.failed_solves import reaching_down, with_boundary_error
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.errors import located
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer, certain_answer, constant_answer
from mechrel.reliability.assessment import assess
from mechrel.reliability.methods import DEFAULT_METHODS
from mechrel.reliability.samplers import Samplers, Sampling
from mechrel.surrogate.event import Event
from mechrel.surrogate.samples import Sample, columns_of, rows_of
from mechrel.surrogate.trust import check_point, clear_of_bounds, with_check, with_surrogate_error

_SAME_POINT = 0.3  # standard deviations


def samplers_for(events: Events, event: Event) -> Samplers:
    """With the study's seed and its `sampling` section."""
    study = events.context.study
    sampling = Sampling(study.sampling.cov, study.sampling.samples)
    if event.observations:
        return event.given_evidence(events.surfaces, study.seed, sampling)
    limit_state = event.limit_state(events.surfaces)
    return Samplers(limit_state, event.joint.dim, study.seed, sampling, event.modes(events.surfaces))


def answer_for(events: Events, key: str, methods: Sequence[str]) -> Answer:
    """The answer on the surfaces alone, without a check solve."""
    event = events.all[key]
    with located(key):
        if key in events.own and not event.outputs:  # then it shares no variable with any evidence
            return certain_answer(events.own[key].certain_pf(is_prior=False))
        if not event.joint.dim:
            return constant_answer(event.limit_state(events.surfaces), 0)
        if not event.outputs:
            return assess(samplers_for(events, event), event.joint, methods, _asks_for_form(methods))
        # FORM's design point is where the surfaces are checked.
        answer = assess(samplers_for(events, event), event.joint, [*methods, "form"], _asks_for_form(methods))
    study = events.context.study
    columns = columns_of(events.samples)
    answer = with_surrogate_error(answer, event, events.surfaces, columns, study.seed, study.design.tolerance)
    return _with_failed_solves(answer, events, key)


def _asks_for_form(methods: Sequence[str]) -> bool:
    """By default FORM only finds the design point, and its own probability is no part of the answer."""
    return tuple(methods) != DEFAULT_METHODS and ("form" in methods or "sorm" in methods)


def with_prior(events: Events, key: str, answer: Answer) -> Answer:
    """Adds `prior_pf`, in a study with evidence or a proof test."""
    if not events.context.study.has_evidence:
        return answer
    prior = events.prior.get(key)
    if prior is None:
        return replace(answer, prior_pf=answer.pf)
    if key in events.own and not prior.outputs:
        return replace(answer, prior_pf=events.own[key].certain_pf(is_prior=True))
    return replace(answer, prior_pf=samplers_for(events, prior).auto[1].pf)


def _with_failed_solves(answer: Answer, events: Events, key: str) -> Answer:
    if events.failed_region is None:
        return answer
    answer = with_boundary_error(answer, events, key)
    has_solver_failed = any(sample.failure and not sample.part_failed for sample in events.samples)
    if not has_solver_failed or events.context.study.design.on_failure == "count_as_failure":
        return answer
    hopeful = events.without_solver_failures()
    _, estimate = samplers_for(hopeful, hopeful.all[key]).auto
    return reaching_down(answer, estimate.interval[0], events.context.study.design.tolerance)


def design_row(events: Events, key: str, answer: Answer) -> dict[str, float] | None:
    """The model's inputs at the design point, where one is worth solving at."""
    model = events.context.study.model
    point = check_point(answer)
    if not (point and events.all[key].outputs and model and model.solves_anywhere):
        return None
    point = clear_of_bounds(events.all[key], events.surfaces, point)
    return rows_of(events.solve_inputs.completed(point))[0]


def checked(solves: SolveStore, events: Events, key: str, answer: Answer) -> tuple[Answer, Sample | None]:
    """The answer after a real solve at its design point, and that solve."""
    row = design_row(events, key, answer)
    if row is None:
        return answer, None
    solvable = events.solvable(row)
    sample = evaluate(solves, _paid_row_near(solves, solvable) or solvable, "check")
    if sample.failure:
        text = f"The check solve at the design point failed, so the surface is unconfirmed: {sample.failure}"
        return answer.warned(Notice(Concern.FAILED_SOLVES, text)), sample
    return with_check(answer, events.all[key], events.surfaces, levels_at(events, row, sample)), sample


def levels_at(events: Events, row: Row, sample: Sample) -> dict[str, float]:
    """The outputs at a row, on the scale of their surfaces, to judge by a sample that was solved there or near it."""
    levels = events.levels(sample.outputs)
    if sample.inputs != row:  # carry the surfaces' errors over the short way
        for name, surface in events.surfaces.items():
            levels[name] += float(surface.mean(row)[0] - surface.mean(sample.inputs)[0])
    return levels


def _paid_row_near(solves: SolveStore, row: Row) -> Row | None:
    """After an upgrade the design point may have moved a little. The check that was paid for still serves."""
    if solves.paid_runs is None:
        return None
    inputs = solves.context.inputs
    for earlier in solves.paid_runs.inherited_rows("check"):
        if np.linalg.norm(inputs.to_standard(earlier) - inputs.to_standard(row)) < _SAME_POINT:
            return earlier
    return None
