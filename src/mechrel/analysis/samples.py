"""The hypercube of a study, and the table of what the model returns on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.case import Case
from mechrel.analysis.hazards import hazard_at, hazard_name
from mechrel.analysis.solves import Row, Solves
from mechrel.arrays import Array, Values
from mechrel.errors import InputError, MechrelError
from mechrel.probability.designs import latin_hypercube
from mechrel.progress import counted

DEFAULT_BUDGET = 200


@dataclass(frozen=True)
class Sample:
    inputs: dict[str, float]
    outputs: dict[str, float]  # responses and hazards; empty where it failed
    origin: str
    key: str  # equal for samples that share a solve
    seconds: float = 0.0
    notes: Sequence[str] = ()
    failure: str | None = None
    part_failed: bool = False


def rows_of(columns: Values) -> list[dict[str, float]]:
    return [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def columns_of(samples: Sequence[Sample]) -> dict[str, Array]:
    """Inputs and outputs of the samples that did not fail."""
    rows = [sample.inputs | sample.outputs for sample in samples if not sample.failure]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} if rows else {}


def budget_of(case: Case) -> int | None:
    """None where nothing is added to the hypercube."""
    design, model = case.study.design, case.study.model
    if not (case.keys.event_count and model and model.solves_anywhere):
        return None
    return design.budget or (None if design.samples else DEFAULT_BUDGET)


def reserved_solves(case: Case, events: int) -> int:
    """A check at each design point, and the solves on a finer mesh."""
    return events + (1 + events if case.study.mesh and case.study.mesh.estimate_error else 0)


def hypercube_size(case: Case) -> int:
    from mechrel.surrogate.enrichment import initial_samples
    from mechrel.surrogate.quadratic import term_count

    study, dim = case.study, len(case.keys.model_variables + case.keys.law_variables)
    if not dim:
        return 0
    budget = budget_of(case)
    least = term_count(dim) + 1 if study.surrogate.type == "quadratic" else dim + 2
    size = study.design.samples or max(initial_samples(dim, budget) if budget else 10 * dim, least)
    total = size + 1 + reserved_solves(case, case.keys.event_count)
    if size < least or (budget and total > budget):
        key, needed = ("samples", least) if size < least else ("budget", total)
        raise InputError(f"design.{key}: too few for {dim} variables and the check solves. Give {needed} or more.")
    return size


def first_rows(case: Case) -> list[dict[str, float]]:
    """The nominal point, then the hypercube. A law's variables have their own, so adding one moves no solve."""
    assert case.study.model is not None
    if not case.study.model.solves_anywhere:
        return case.model.rows()  # type: ignore[attr-defined]
    size, design = hypercube_size(case), case.study.design
    columns: dict[str, Array] = {}
    for shift, names in enumerate((case.keys.model_variables, case.keys.law_variables)):
        columns |= latin_hypercube(case.joint.subset(names), size, case.study.seed + 7919 * shift, design.reach)
    return [case.inputs.means, *rows_of({name: columns[name] for name in case.inputs.names})]


def evaluate(solves: Solves, row: Row, origin: str) -> Sample:
    """Never raises for a sample that fails; `evaluate_all` applies the study's policy."""
    case = solves.case
    inputs = {name: float(row[name]) for name in case.inputs.names}
    record = solves.record(inputs, detailed=origin == "nominal")
    outputs, failure = dict(record.responses), record.failure
    try:
        for link in () if failure else case.study.weakest_link:
            outputs[hazard_name(link)] = hazard_at(solves, link, inputs).total
    except MechrelError as error:
        outputs, failure = {}, str(error)
    return Sample(
        inputs, outputs, origin, solves.key(inputs), record.seconds, record.notes, failure, record.part_failed
    )


def evaluate_all(solves: Solves, rows: Sequence[Row], origin: str, label: str = "solves") -> list[Sample]:
    case, samples = solves.case, []
    for row in counted(rows, label):
        is_nominal = origin == "design" and dict(row) == case.inputs.means
        sample = evaluate(solves, row, "nominal" if is_nominal else origin)
        if sample.failure and is_nominal:
            raise MechrelError(sample.failure)
        if sample.failure and not sample.part_failed and case.study.design.on_failure in ("stop", "retry"):
            at = ", ".join(f"{name} = {value:.5g}" for name, value in sample.inputs.items())
            raise MechrelError(
                f"{sample.failure} This happened at the sample {at}. If such inputs cannot occur, "
                "make their distributions "
                "lognormal or truncate them; else set design.on_failure to count_as_failure or bound."
            )
        samples.append(sample)
    return samples
