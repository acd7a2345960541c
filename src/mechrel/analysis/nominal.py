"""The values at the variables' means, and which inputs drive the scatter about them."""

from typing import Any

import numpy as np

from mechrel.analysis.events import Events
from mechrel.probability.designs import random_stream
from mechrel.reliability.sensitivity import sobol_indices
from mechrel.study.expressions import Expression, is_name
from mechrel.surrogate.event import Event

_MOST_SOBOL_VARIABLES = 30


def nominal_values(events: Events) -> dict[str, Any]:
    case = events.case
    solved = next((sample.outputs for sample in events.samples if sample.origin == "nominal"), None)
    if solved is None:  # a table of results has no row at the means
        solved = {name: surface.mean(case.joint.means)[0] for name, surface in events.surfaces.items()}
    outputs = {name: np.float64(value) for name, value in solved.items()}
    values = case.names.evaluated(events.known | case.values_at(case.joint.means) | outputs, case.names.order)
    return {name: float(values[name]) for name in (*case.study.outputs, *case.study.derived)}


def sobol_table(events: Events) -> dict[str, Any]:
    """Of the responses; in a study without a model, of the derived quantities and limit states."""
    study = events.case.study
    quantities: dict[str, Event] = {
        name: Event(events.joint.subset(events.inputs[name]), (name,), lambda values, name=name: values[name])  # type: ignore[misc]
        for name in study.outputs
        if events.inputs[name]
    }
    if study.model is None:
        quantities = {name: events.formula(Expression(name)) for name in study.derived if is_name(name)}
        quantities |= {f"limit state {name}": events.plain[f"limit_states.{name}"] for name in study.limit_states}
    table = {}
    for name, quantity in quantities.items():
        if 1 < quantity.joint.dim <= _MOST_SOBOL_VARIABLES:
            table[name] = sobol_indices(
                quantity.limit_state(events.surfaces), quantity.joint, random_stream(study.seed, "sobol")
            )
    return {name: indices for name, indices in table.items() if indices}
