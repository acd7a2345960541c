"""The probability of each event of a study, checked by a real solve at its design point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.analysis.events import Events
from mechrel.analysis.hazards import hazard_name
from mechrel.analysis.samples import Sample, columns_of, evaluate, rows_of
from mechrel.analysis.solves import Solves
from mechrel.errors import located
from mechrel.reliability.answer import Answer, assess, certain_answer, constant_answer
from mechrel.reliability.samplers import Samplers, Sampling
from mechrel.surrogate.event import Event
from mechrel.surrogate.trust import check_point, with_check, with_surrogate_error


def samplers_for(events: Events, event: Event) -> Samplers:
    study = events.case.study
    sampling = Sampling(study.sampling.cov, study.sampling.samples)
    return Samplers(event.limit_state(events.surfaces), event.joint.dim, study.seed, sampling)


def answer_for(events: Events, key: str, methods: Sequence[str]) -> Answer:
    """On the surfaces alone."""
    section, _, name = key.partition(".")
    event, study = events.all[key], events.case.study
    with located(key):
        if section == "weakest_link" and not event.outputs:
            return certain_answer(float(-np.expm1(-events.known[hazard_name(name)])))
        if not event.joint.dim:
            return constant_answer(event.limit_state(events.surfaces), 0)
        answer = assess(samplers_for(events, event), event.joint, [*methods, "form"] if event.outputs else methods)
    if not event.outputs:
        return answer
    answer = with_surrogate_error(answer, event, events.surfaces, columns_of(events.samples), study.seed)
    return _with_failed_solves(answer, events, key)


def _with_failed_solves(answer: Answer, events: Events, key: str) -> Answer:
    failed = [sample for sample in events.samples if sample.failure]
    if not failed:
        return answer
    warning = (
        f"{len(failed)} of {len(events.samples)} samples failed (the first: "
        f"{failed[0].failure}) Inputs nearer to one of "
        "them than to a solved sample count as failures, which is only as fine as the samples lie."
    )
    if events.case.study.design.on_failure != "bound":
        return answer.warned(warning)
    hopeful = events.with_failed_solves(events.plain[key], [sample for sample in failed if sample.part_failed])
    lowest = samplers_for(events, hopeful).auto[1].interval[0]
    return answer.reaching("failed_solves", lowest).warned(
        f"{warning} The interval's lower end trusts the surface there."
    )


def design_row(events: Events, key: str, answer: Answer) -> dict[str, float] | None:
    """The model's inputs at the design point, where one is worth solving at."""
    model, point = events.case.study.model, check_point(answer)
    if not (point and events.all[key].outputs and model and model.solves_anywhere):
        return None
    return rows_of(events.case.inputs.completed(point))[0]


def checked(solves: Solves, events: Events, key: str, answer: Answer) -> tuple[Answer, Sample | None]:
    if (row := design_row(events, key, answer)) is None:
        return answer, None
    sample = evaluate(solves, row, "check")
    if sample.failure:
        return answer.warned(
            f"The check solve at the design point failed, so the surface is unconfirmed: {sample.failure}"
        ), sample
    return with_check(answer, events.all[key], events.surfaces, events.levels(sample.outputs)), sample


def answer_from_tree(tree: dict[str, object]) -> Answer:
    answer = Answer(**tree)  # type: ignore[arg-type]
    return replace(answer, warnings=tuple(answer.warnings))
