"""What a weakest link gives beside its probability: maps, effective size, and curves against load and time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.links.load_curves import LoadCurves, load_curves
from mechrel.analysis.links.risk_map import averaged_risk
from mechrel.analysis.outputs.hazards import LinkOutput
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Array, Tree
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import centres
from mechrel.mesh.pick import Place, place_at
from mechrel.notices import Concern, Notice, prefixed
from mechrel.stress.field import StressField
from mechrel.stress.tensors import hydrostatic, von_mises, widest_pair
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.outputs.links import LinkSection
from mechrel.trees import to_tree
from mechrel.weakest_link.integration import Flaws, probability
from mechrel.weakest_link.weibull import WeibullLaw

_LARGE_INTEGRATION_ERROR = 0.01  # of the hazard, and so of a small pf
_SAME_TIME = 0.01  # a duration that is this near the length of the history is meant as that
_MEAN_MATTERS = 0.1  # of the amplitude
_NO_HAZARD = 1e-30  # what rounding leaves where the stress is all but zero


@dataclass(frozen=True)
class SizeEffect:
    """The parameters of a plain Weibull law, from which the strength of any size follows."""

    modulus: float
    scale: float
    reference_size: float


@dataclass(frozen=True)
class LinkDescription:
    """One weakest link at the means of the inputs. What does not apply to it is None."""

    law: str
    nominal_hazard: float
    integration_error: float
    measure: Literal["volume", "area"]
    effective_size: float
    riskiest_place: Place | None
    proof_rejects: float | None
    proof_keeps: list[str] | None  # the variables that have their own values in the test, and not their means
    size_effect: SizeEffect | None
    load_curves: LoadCurves | None
    maps: dict[str, Array]  # each element's probability, "nominal" and "averaged"; empty without a mesh

    @property
    def nominal_pf(self) -> float:
        """1 - exp(-hazard)."""
        return float(probability(self.nominal_hazard))

    def summary(self) -> Tree:
        """What it adds to the link's answer in summary.json."""
        entry = {
            "law": self.law,
            "nominal_pf": self.nominal_pf,
            "nominal_hazard": self.nominal_hazard,
            "integration_error": self.integration_error,
            f"effective_{self.measure}": self.effective_size,
            "riskiest_place": self.riskiest_place and self.riskiest_place.at,
            "proof_rejects": self.proof_rejects,
            "proof_keeps": self.proof_keeps,
            "size_effect": to_tree(self.size_effect),
            "load_curves": to_tree(self.load_curves),
        }
        return {key: value for key, value in entry.items() if value is not None}


@dataclass(frozen=True)
class LinksResult(StepResult):
    """A description of each weakest link."""

    links: dict[str, LinkDescription]

    def summary(self) -> Tree:
        places = {f"weakest_link.{name}": link.riskiest_place for name, link in self.links.items()}
        return {
            "weakest_link": {name: link.summary() for name, link in self.links.items()},
            "critical_places": {key: to_tree(place) for key, place in places.items() if place},
        }


def run(context: Context, task: Task, earlier: Results) -> LinksResult:
    """Describe every link."""
    solves = SolveStore(context)
    events = events_of(context, earlier)
    outputs = [output for output in field_outputs(context) if isinstance(output, LinkOutput)]
    links = {output.entry.name: _describe(solves, events, output) for output in outputs}
    warnings: list[Notice] = []
    for output in outputs:
        name = output.entry.name
        warnings += _notices(name, _warnings(context, output.section, links[name]))
    for output in outputs:
        warnings += _notices(output.entry.name, _history_warnings(solves, output.section))
    of_proofs: set[str] = set()
    for output in outputs:
        if output.section.is_tested:
            of_proofs.update(solves.name_of(output.proof_row(sample.inputs)) for sample in events.samples)
    others = of_proofs - {sample.solve_name for sample in events.samples}
    return LinksResult(links, warnings=tuple(warnings), other_solves=len(others))


def _notices(link: str, texts: Iterator[str]) -> tuple[Notice, ...]:
    return prefixed(f"{link}: ", [Notice(Concern.WEAKEST_LINK, text) for text in texts])


def _describe(solves: SolveStore, events: Events, link: LinkOutput) -> LinkDescription:
    context = solves.context
    section = link.section
    hazard = link.hazard_at(solves, context.inputs.means)
    flaws = link.flaws(solves, context.nominal)
    rejects = None
    keeps = None
    if section.is_tested:
        rejects = float(probability(link.hazard_in_proof(flaws).total))
        keeps = section.kept_in_proof(context.names)
    curves = None
    if section.target_pf is not None:
        with located(f"{link.entry.key}.target_pf"):
            curves = load_curves(solves, link, float(section.target_pf(context.nominal)))
    place = None
    maps = {}
    if mesh := solves.field(context.inputs.means).mesh:
        if hazard.total:
            place = place_at(mesh, centres(mesh)[hazard.by_element.argmax()])
        nominal = probability(hazard.by_element / context.copies)
        maps = {"nominal": nominal, "averaged": nominal}
        if link.event_output in events.surfaces:
            maps["averaged"] = averaged_risk(solves, events, link)
    return LinkDescription(
        law=section.law,
        nominal_hazard=hazard.total,
        integration_error=hazard.error,
        measure="area" if section.flaws == "surface" else "volume",
        effective_size=hazard.effective_size,
        riskiest_place=place,
        proof_rejects=rejects,
        proof_keeps=keeps,
        size_effect=_size_effect(flaws),
        load_curves=curves,
        maps=maps,
    )


def _size_effect(flaws: Flaws) -> SizeEffect | None:
    try:
        law = flaws.law_at(None)
    except InputError:  # it depends on temperature
        return None
    if not isinstance(law, WeibullLaw) or law.threshold or flaws.proof:
        return None
    return SizeEffect(float(law.modulus), float(law.scale), float(law.reference_size))


def _warnings(context: Context, section: LinkSection, link: LinkDescription) -> Iterator[str]:
    if link.integration_error > _LARGE_INTEGRATION_ERROR and link.nominal_hazard > _NO_HAZARD:
        yield f"The hazard's integration error is {link.integration_error:.1%}. Refine the mesh at the peak."
    if section.is_tested:
        # A test above the mean load is the usual one, and leaves a risk wherever the load scatters.
        if link.nominal_hazard <= _NO_HAZARD and not context.names.model_variables:
            yield "The proof test outdoes the load at the means of the inputs, so the nominal pf is 0."
        yield from _proof_warnings(context, section)
    elif not link.nominal_hazard:
        yield "No stress is high enough for this law at the means of the inputs, so the nominal pf is 0."


def _proof_warnings(context: Context, section: LinkSection) -> Iterator[str]:
    model = context.study.model
    variables = context.names.model_variables
    if isinstance(model, ThermoelasticSection):
        if model.loads and not model.is_proportional:
            yield (
                "The proof test is taken to raise every stress by its factor, prestress and thermal stress too. "
                "If the real test raises only the loads, pf is wrong."
            )
    elif section.proof_keeps is None and len(variables) > 1:
        yield (
            f"The proof test is taken at the means of {', '.join(variables)}. List those that belong to "
            "the part, such as a thickness, under `proof_keeps`; or give an empty list."
        )


def _history_warnings(solves: SolveStore, section: LinkSection) -> Iterator[str]:
    context = solves.context
    field = solves.field(context.inputs.means)
    if field.history is None:
        return
    keys = dict(section)
    if "mean_stress" in keys and keys["mean_stress"] is None:
        yield from _mean_stress_warnings(field, section)
    if keys.get("load_ratio"):
        return
    passes = (section.exposure(context.nominal) or 0.0) / field.history.times[-1]
    is_timed = section.law_class.time_parameter == "duration" and keys.get("per") != "cycle"
    lacks_per = "per" in keys and not keys["per"]
    if is_timed and 0 < passes < 1 - _SAME_TIME:
        yield f"Its duration is only {passes:.0%} of the history, yet it meets every load of that. Shorten the history."
    elif lacks_per and passes and not np.isclose(passes, 1, rtol=_SAME_TIME):
        yield (
            f"Its duration is read as a time, of {passes:.4g} passes of the loads. "
            "Set `per: time` to confirm that, or `per: cycle`."
        )


def _mean_stress_warnings(field: StressField, section: LinkSection) -> Iterator[str]:
    history = field.history
    assert history is not None
    nodes = np.arange(history.node_count)
    if field.mesh:
        nodes = field.mesh.region(section.region).nodes
    node = nodes[von_mises(field.amplitude[nodes]).argmax()]
    stresses = history.combined(history.patterns[:, [node]], history.extreme_instants)
    first, second = widest_pair(stresses, "von_mises")
    mean = 1.5 * hydrostatic(first + second)[0]  # the trace of the mean of the two
    if mean > _MEAN_MATTERS * von_mises(field.amplitude[node]):
        yield (
            f"The largest cycle has a mean stress of {mean:.3g}, which is not allowed for. "
            "Give a rule under `mean_stress`, or `rule: none`."
        )


STEP = Step(
    "weakest_link",
    "Map each weakest link over the elements",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.weakest_link,
    result=LinksResult,
    minutes_per_unknown=4e-5,
)
