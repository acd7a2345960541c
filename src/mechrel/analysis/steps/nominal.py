"""The values at the variables' means, where the extremes lie, and which inputs drive the scatter."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.lives import profiles_at
from mechrel.analysis.parts.mesh_facts import MeshFacts
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Row, Tree
from mechrel.mesh.pick import Place, place_at
from mechrel.models.protocol import Picture
from mechrel.probability.designs import random_stream
from mechrel.reliability.sensitivity import sobol_indices
from mechrel.study.language.expressions import Expression, is_name
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.names import subject
from mechrel.study.outputs.fatigue import fatigue_outputs
from mechrel.surrogate.event import Event
from mechrel.trees import to_tree

_MOST_SOBOL_VARIABLES = 30

SobolIndices = dict[str, dict[str, float]]
"""For each variable or group of correlated ones, its `first` and `total` index."""


@dataclass(frozen=True)
class NominalResult(StepResult):
    """The responses and derived quantities at the means, with the fields of that solve."""

    values: dict[str, float]
    sobol: dict[str, SobolIndices]
    picture: Picture | None
    critical_places: dict[str, Place]  # by event
    imported_mesh: MeshFacts | None = None

    def summary(self) -> Tree:
        balance = self.picture and self.picture.balance
        extra = {"mesh": self.imported_mesh.summary()} if self.imported_mesh else {}
        return (
            extra
            | (balance.summary() if balance else {})
            | {
                "nominal": self.values,
                "sobol": self.sobol,
                "places": self.picture.places if self.picture else {},
                "critical_places": to_tree(self.critical_places),
            }
        )


def run(context: Context, task: Task, earlier: Results) -> NominalResult:
    """Read the nominal solve, and find the Sobol indices on the surfaces."""
    check_numbers(context)
    events = events_of(context, earlier)
    picture, places = None, {}
    if context.study.model and (picture := SolveStore(context).nominal_picture()):
        reliability = earlier.get(ReliabilityResult)
        places = _critical_places(SolveStore(context), picture, reliability.check_rows if reliability else {})
    imported = (
        MeshFacts.of(picture.body, context, context.copies) if picture and picture.body and not context.part else None
    )
    return NominalResult(
        _values(events),
        _sobol(events),
        picture,
        places,
        imported,
        warnings=(*_unused(context), *_linear_elements(context), *_measured(context)),
    )


def _values(events: Events) -> dict[str, float]:
    context = events.context
    solved = next((sample.outputs for sample in events.samples if sample.origin == "nominal"), None)
    if solved is None:  # a table of results has no row at the means
        solved = {name: surface.mean(context.joint.means)[0] for name, surface in events.surfaces.items()}
    inner = fatigue_outputs(context.study.fatigue)
    outputs = {name: np.float64(value) for name, value in solved.items()}
    values = context.names.evaluated({**events.known, **context.nominal, **outputs}, context.names.order)
    return {name: float(values[name]) for name in (*context.study.outputs, *context.study.derived) if name not in inner}


def _sobol(events: Events) -> dict[str, SobolIndices]:
    """Of the responses; in a study without a model, of the derived quantities and limit states."""
    study = events.context.study
    quantities = {
        name: Event(events.joint.subset(events.inputs[name]), (name,), itemgetter(name))
        for name in study.outputs
        if events.inputs[name]
    }
    if study.model is None:
        quantities = {name: events.formula(Expression(name)) for name in study.derived if is_name(name)}
        quantities |= {f"limit state {name}": events.formula(f) for name, f in study.limit_states.items()}
    table = {}
    for name, quantity in quantities.items():
        if 1 < quantity.joint.dim <= _MOST_SOBOL_VARIABLES:
            table[name] = sobol_indices(
                quantity.limit_state(events.surfaces), quantity.joint, random_stream(study.seed, "sobol")
            )
    return {name: indices for name, indices in table.items() if indices}


def _critical_places(solves: SolveStore, picture: Picture, check_rows: Mapping[str, Row]) -> dict[str, Place]:
    """For each limit state, where its first extreme lies when it fails. A stress goes before a temperature."""
    if picture.mesh is None:
        return {}
    context, mesh = solves.context, picture.mesh
    responses, lives, places = context.study.responses, fatigue_outputs(context.study.fatigue), {}
    for name, formula in context.study.limit_states.items():
        read = [
            each for each in context.names.of_kind("response", formula.names) if each in picture.places or each in lives
        ]
        if not read:
            continue
        first = min(read, key=lambda each: each in responses and responses[each].field == "temperature")
        key, point = f"limit_states.{name}", picture.places.get(first)
        row = check_rows.get(key, context.inputs.means)
        if (profile := profiles_at(solves, row).get(first)) is not None:
            nodes = mesh.region(
                context.study.fatigue[lives[first]].region if first in lives else responses[first].region
            ).nodes
            if len(nodes) == len(profile):  # else that sample has a mesh of its own
                is_least = first in responses and responses[first].reduce == "min"
                point = mesh.points[nodes[profile.argmin() if is_least else profile.argmax()]].tolist()
        if point is not None:
            places[key] = place_at(mesh, point)
    return places


def _unused(context: Context) -> tuple[str, ...]:
    study, names = context.study, context.names
    read = names.variables_read(
        study.model,
        study.mesh,
        study.responses,
        study.derived,
        study.limit_states,
        study.weakest_link,
        study.fatigue,
        study.evidence,
        study.optimise,
    )
    summed_up = [subject(name) for name, kind in names.kinds.items() if kind == "statistic"]
    used = {*read, *names.closure(summed_up), *names.closure(study.distributions), *names.model_variables}
    return tuple(
        f"Nothing reads the variable '{name}'. Is a number standing where it should?"
        for name in study.variables
        if name not in used
    )


def _measured(context: Context) -> list[str]:
    variables = context.study.variables.items()
    return [f"{name}: {warning}" for name, section in variables if section.file for warning in section.measured()[1]]


def _linear_elements(context: Context) -> tuple[str, ...]:
    """Refinement goes over to quadratic elements, and corrects for the difference."""
    model, part = context.study.model, context.part
    is_elastic = isinstance(model, ThermoelasticSection) and model.is_elastic
    if (
        is_elastic
        and part
        and part.mesh.cells[0].kind.order == 1
        and not (context.correction and context.correction.outputs)
    ):
        return ("The mesh has linear elements, which are too stiff and understate peak stresses. Set mesh.order: 2.",)
    return ()


STEP = Step(
    "nominal",
    "Find the values at the means, and the Sobol indices",
    run,
    needs=("fits", "mesh", "surfaces", "refine", "reliability"),
    result=NominalResult,
    minutes_per_unknown=4e-5,
)
