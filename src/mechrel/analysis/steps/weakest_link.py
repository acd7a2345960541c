"""What a weakest link gives beside its probability: maps, effective size, and curves against load and time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.links.load_curves import LoadCurves, load_curves
from mechrel.analysis.links.risk_map import averaged_risk
from mechrel.analysis.outputs.hazards import flaws_of, hazard_at, hazard_name, part_hazard, proof_row
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Array, Tree
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import centres
from mechrel.mesh.pick import Place, place_at
from mechrel.stress.tensors import hydrostatic, von_mises, widest_pair
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.trees import to_tree
from mechrel.weakest_link.integration import Flaws, probability
from mechrel.weakest_link.weibull import WeibullLaw

_LARGE_INTEGRATION_ERROR = 0.01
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
    solves, events = SolveStore(context), events_of(context, earlier)
    links = {name: _describe(solves, events, name) for name in context.study.weakest_link}
    warnings = tuple(f"{name}: {said}" for name, link in links.items() for said in _warnings(context, name, link))
    warnings += tuple(
        f"{name}: {said}" for name, link in links.items() for said in _history_warnings(solves, name, link)
    )
    proved = [name for name, section in context.study.weakest_link.items() if section.proof_factor]
    of_proofs = {solves.name_of(proof_row(context, name, each.inputs)) for name in proved for each in events.samples}
    others = of_proofs - {sample.solve_name for sample in events.samples}
    return LinksResult(links, warnings=warnings, other_solves=len(others))


def _describe(solves: SolveStore, events: Events, link: str) -> LinkDescription:
    context = solves.context
    section, means = context.study.weakest_link[link], context.inputs.means
    hazard, mesh = hazard_at(solves, link, means), solves.field(means).mesh
    flaws = flaws_of(solves, link, context.nominal)
    rejects, curves, place, maps = None, None, None, {}
    if flaws.proof is not None:
        rejects = float(probability(part_hazard(context, flaws.proof, replace(flaws, proof=None).lasting(0.0)).total))
    if section.target_pf is not None:
        with located(f"weakest_link.{link}.target_pf"):
            curves = load_curves(solves, link, float(section.target_pf(context.nominal)))
    if mesh is not None:
        place = place_at(mesh, centres(mesh)[hazard.by_element.argmax()]) if hazard.total else None
        nominal = probability(hazard.by_element / context.copies)
        is_random = hazard_name(link) in events.surfaces
        maps = {"nominal": nominal, "averaged": averaged_risk(solves, events, link) if is_random else nominal}
    return LinkDescription(
        law=section.law,
        nominal_hazard=hazard.total,
        integration_error=hazard.error,
        measure="area" if section.flaws == "surface" else "volume",
        effective_size=hazard.effective_size,
        riskiest_place=place,
        proof_rejects=rejects,
        proof_keeps=context.names.kept_in_proof(link) if section.proof_factor else None,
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


def _warnings(context: Context, name: str, link: LinkDescription) -> Iterator[str]:
    section = context.study.weakest_link[name]
    if link.integration_error > _LARGE_INTEGRATION_ERROR and link.nominal_hazard > _NO_HAZARD:
        yield f"The hazard's integration error is {link.integration_error:.1%}. Refine the mesh at the peak."
    # A test above the mean load is the usual one, and leaves a risk wherever the load scatters.
    is_outdone = section.proof_factor and link.nominal_hazard <= _NO_HAZARD and not context.names.model_variables
    if is_outdone or not (link.nominal_hazard or section.proof_factor):
        cause = "The proof test outdoes the load" if section.proof_factor else "No stress is high enough for this law"
        yield f"{cause} at the means of the inputs, so the nominal pf is 0."
    if section.proof_factor:
        yield from _proof_warnings(context, name)


def _proof_warnings(context: Context, name: str) -> Iterator[str]:
    model, names = context.study.model, context.names
    if isinstance(model, ThermoelasticSection):
        if model.loads and not model.is_proportional:
            yield (
                "The proof test is taken to raise every stress by its factor, prestress and thermal stress too. "
                "If the real test raises only the loads, pf is wrong."
            )
    elif context.study.weakest_link[name].proof_keeps is None and len(names.model_variables) > 1:
        yield (
            f"The proof test is taken at the means of {', '.join(names.model_variables)}. List those that belong to "
            "the part, such as a thickness, under `proof_keeps`; or give an empty list."
        )


def _history_warnings(solves: SolveStore, name: str, link: LinkDescription) -> Iterator[str]:
    context = solves.context
    section, field = context.study.weakest_link[name], solves.field(context.inputs.means)
    keys = dict(section)
    if (history := field.history) is None:
        return
    if "mean_stress" in keys and keys["mean_stress"] is None:
        nodes = field.mesh.region(section.region).nodes if field.mesh else np.arange(history.node_count)
        node = nodes[von_mises(field.amplitude[nodes]).argmax()]
        first, second = widest_pair(
            history.combined(history.patterns[:, [node]], history.extreme_instants), "von_mises"
        )
        if (mean := 1.5 * hydrostatic(first + second)[0]) > _MEAN_MATTERS * von_mises(field.amplitude[node]):
            yield (
                f"The largest cycle has a mean stress of {mean:.3g}, which is not allowed for. "
                "Give a rule under `mean_stress`, or `rule: none`."
            )
    is_timed = (
        section.law_class.time_parameter == "duration" and keys.get("per") != "cycle" and not keys.get("load_ratio")
    )
    if is_timed and 0 < (share := (section.exposure(context.nominal) or 0.0) / history.times[-1]) < 0.99:
        yield f"Its duration is only {share:.0%} of the history, yet it meets every load of that. Shorten the history."
    elif "per" in keys and not (keys["per"] or keys["load_ratio"]):
        passes = (section.exposure(context.nominal) or 0.0) / history.times[-1]
        if passes and not np.isclose(passes, 1, rtol=0.01):
            yield (
                f"Its duration is read as a time, of {passes:.4g} passes of the loads. "
                "Set `per: time` to confirm that, or `per: cycle`."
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
