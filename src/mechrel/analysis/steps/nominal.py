"""The values at the variables' means, where the extremes lie, and which inputs drive the scatter."""

from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from mechrel.analysis.answers.doubts import Doubts, doubt_entries
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.theory import TheoryCheck
from mechrel.analysis.answers.yielding import yielding_in
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.base import Measure
from mechrel.analysis.outputs.kinds import profiles_at
from mechrel.analysis.parts.mesh_facts import MeshFacts
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Array, Row, Tree
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import Place, place_at
from mechrel.models.protocol import Picture
from mechrel.notices import Concern, Notice, prefixed
from mechrel.probability.designs import random_stream
from mechrel.reliability.sensitivity import sobol_indices
from mechrel.study.language.expressions import Expression, is_name
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.names import subject
from mechrel.surrogate.event import Event
from mechrel.trees import to_tree

_MOST_SOBOL_VARIABLES = 30  # each takes a further sample of the quantity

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
    doubts: Doubts = field(default_factory=dict)

    def summary(self) -> Tree:
        summary = doubt_entries(self.doubts)
        if self.imported_mesh:
            summary["mesh"] = self.imported_mesh.summary()
        places = {}
        if self.picture:
            places = self.picture.places
            if self.picture.balance:
                summary |= self.picture.balance.summary()
        return summary | {
            "nominal": self.values,
            "sobol": self.sobol,
            "places": places,
            "critical_places": to_tree(self.critical_places),
        }


def run(context: Context, task: Task, earlier: Results) -> NominalResult:
    """Read the nominal solve, and find the Sobol indices on the surfaces."""
    check_numbers(context)
    events = events_of(context, earlier)
    picture = None
    if context.study.model:
        picture = SolveStore(context).nominal_picture()
    reliability = earlier.get(ReliabilityResult)
    answered = reliability or ReliabilityResult({}, {})
    yielding = yielding_in(events, answered.check_rows, answered.answers)
    places = {}
    imported = None
    if picture:
        places = _critical_places(events, picture, reliability)
        if picture.body and not context.part:
            imported = MeshFacts.of(picture.body, context, context.copies)
    theory = TheoryCheck(events)
    theory.look_at_means()
    theory.conclude()
    warnings = (
        *_unused(context),
        *_linear_elements(context),
        *_measured(context),
        *theory.warnings,
        *yielding.warnings,
    )
    return NominalResult(
        _values(events),
        _sobol(events),
        picture,
        places,
        imported,
        yielding.doubts,
        warnings=warnings,
        other_solves=yielding.further_solves,
    )


def _values(events: Events) -> dict[str, float]:
    context = events.context
    study = context.study
    solved = next((sample.outputs for sample in events.samples if sample.origin == "nominal"), None)
    if solved is None:  # a table of results has no row at the means
        solved = {name: surface.mean(context.joint.means)[0] for name, surface in events.surfaces.items()}
    outputs = {name: np.float64(value) for name, value in solved.items()}
    values = context.names.evaluated({**events.known, **context.nominal, **outputs}, context.names.order)
    # An entry is shown by its own name, and not by the numbers that lead to that.
    inner = {name for entry in study.entries for name in entry.outputs if name != entry.name}
    return {name: float(values[name]) for name in (*study.outputs, *study.derived) if name not in inner}


def _sobol(events: Events) -> dict[str, SobolIndices]:
    table = {}
    for name, quantity in _quantities(events).items():
        if not 1 < quantity.joint.dim <= _MOST_SOBOL_VARIABLES:
            continue
        random = random_stream(events.context.study.seed, "sobol")
        if indices := sobol_indices(quantity.values_of(events.surfaces), quantity.joint, random):
            table[name] = indices
    return table


def _quantities(events: Events) -> dict[str, Event]:
    """The responses; in a study without a model, the derived quantities and the limit states."""
    study = events.context.study
    quantities = {}
    for name in study.outputs:
        if inputs := events.inputs[name]:
            quantities[name] = Event(events.joint.subset(inputs), (name,), itemgetter(name))
    if study.model is None:
        for name in filter(is_name, study.derived):
            quantities[name] = events.formula(Expression(name))
        for name, formula in study.limit_states.items():
            quantities[f"limit state {name}"] = events.formula(formula)
    return quantities


def _critical_places(events: Events, picture: Picture, reliability: ReliabilityResult | None) -> dict[str, Place]:
    """For each limit state, where its first extreme lies when it fails. A stress goes before a temperature."""
    if picture.mesh is None:
        return {}
    context = events.context
    solves = SolveStore(context)
    located = set(picture.places).union(*(entry.outputs for entry in context.study.entries))
    places = {}
    for name, formula in context.study.limit_states.items():
        key = f"limit_states.{name}"
        read = [output for output in context.names.of_kind("response", formula.names) if output in located]
        if not read:
            continue
        output = min(read, key=lambda each: not events.measures[each].has_zero)
        row: Row = context.inputs.means
        if reliability:
            row = reliability.check_rows.get(key, row)
        profile = profiles_at(solves, row).get(output)
        point = _extreme_point(picture.mesh, events.measures[output], profile) or picture.places.get(output)
        if point is not None:
            places[key] = place_at(picture.mesh, point)
    return places


def _extreme_point(mesh: Mesh, measure: Measure, profile: Array | None) -> list[float] | None:
    if profile is None:
        return None
    nodes = mesh.region(measure.region).nodes
    if len(nodes) != len(profile):  # that sample has a mesh of its own
        return None
    if measure.is_least:
        return mesh.points[nodes[profile.argmin()]].tolist()
    return mesh.points[nodes[profile.argmax()]].tolist()


def _unused(context: Context) -> list[Notice]:
    study = context.study
    names = context.names
    read = names.variables_read(
        study.model,
        study.mesh,
        study.responses,
        study.derived,
        study.limit_states,
        [entry.section for entry in study.entries],
        study.evidence,
        study.optimise,
    )
    summed_up = [subject(name) for name, kind in names.kinds.items() if kind == "statistic"]
    used = {*read, *names.closure(summed_up), *names.closure(study.distributions), *names.model_variables}
    return [
        Notice(Concern.UNUSED_INPUT, f"Nothing reads the variable '{name}'. Is a number standing where it should?")
        for name in study.variables
        if name not in used
    ]


def _measured(context: Context) -> list[Notice]:
    warnings: list[Notice] = []
    for name, section in context.study.variables.items():
        if section.file:
            _, about_file = section.measured()
            warnings += prefixed(f"{name}: ", about_file)
    return warnings


def _linear_elements(context: Context) -> list[Notice]:
    model = context.study.model
    if not (isinstance(model, ThermoelasticSection) and model.is_elastic and context.part):
        return []
    if context.correction and context.correction.outputs:  # refinement goes over to quadratic elements
        return []
    if context.part.mesh.cells[0].kind.order != 1:
        return []
    text = "The mesh has linear elements, which are too stiff and understate peak stresses. Set mesh.order: 2."
    return [Notice(Concern.MESH_ERROR, text)]


STEP = Step(
    "nominal",
    "Find the values at the means, and the Sobol indices",
    run,
    needs=("fits", "mesh", "surfaces", "refine", "reliability"),
    result=NominalResult,
    minutes_per_unknown=4e-5,
)
