"""Finds where Neuber's rule is used though the whole section or the whole surface yields."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.kinds import profiles_at
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row, Values
from mechrel.errors import show_point
from mechrel.life.confinement import COLLAPSE, CyclicCurve
from mechrel.life.plasticity import Chaboche, dissipated_energy, plastic_amplitude
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.stress.extent import Extent, extent_of
from mechrel.stress.field import StressField
from mechrel.stress.tensors import von_mises
from mechrel.study.language.expressions import Expression
from mechrel.study.outputs.fatigue import SEVERITY_ROOT, FatigueSection
from mechrel.study.outputs.links import LinkSection

# Plastic strains over the elastic one, from which a section or a face counts as yielding. A cyclic curve has no sharp
# yield point, and a notch hides some of what its section does.
_SMOOTH_SECTION_YIELDS = 0.1
_NOTCHED_SECTION_YIELDS = 0.2
_FACE_YIELDS = 0.2
_FIRST_LOAD_YIELDS = 1.0  # it changes only the mean stress
_ELASTIC = 0.002  # below this the rule is out by a thousandth of the stress
_SMOOTH = 0.8  # a section's mean stress over its peak
_WHOLE_FACE = 0.45  # of its area; the face of a round hole or notch has under a third


@dataclass(frozen=True)
class Unconfined:
    """One use of the rule outside its range."""

    name: str  # of the entry or the formula that uses it
    what: str  # that yields: "section" or "surface"
    at: list[float]
    effect: str  # a sentence on how far that moves the result
    # Where the section yields only a little: the factor on each output under a force. It counts only if that moves pf.
    slight: Mapping[str, float] | None = None

    @property
    def words(self) -> str:
        """Whole sentences, but for the first word's capital."""
        yields = "yields a little" if self.slight else "yields"
        return (
            f"the whole {self.what} at {show_point(self.at)} {yields}, but '{self.name}' uses Neuber's rule, which "
            f"holds only for a small plastic zone at a notch. {self.effect}"
        )


@dataclass(frozen=True)
class _Spot:
    """A hot spot with its `elastic` stress amplitude."""

    elastic: float
    extent: Extent
    curve: CyclicCurve

    @property
    def nominal(self) -> float:
        return self.elastic * self.extent.section

    @property
    def what_yields(self) -> str | None:
        least = _SMOOTH_SECTION_YIELDS if self.extent.section > _SMOOTH else _NOTCHED_SECTION_YIELDS
        if self.curve.plastic_share(self.nominal) > least:
            return "section"
        if self.extent.face > _WHOLE_FACE and self.curve.plastic_share(self.elastic) > _FACE_YIELDS:
            return "surface"
        return None

    @property
    def yields_slightly(self) -> bool:
        """A smooth section has no elastic surroundings, so even a little plastic strain is not the rule's."""
        return self.extent.section > _SMOOTH and self.curve.plastic_share(self.nominal) > _ELASTIC

    @property
    def factors(self) -> tuple[float, float]:
        """On the elastic stress, with which the rule would be right under a force, and under an imposed strain."""
        return self.curve.factor_under_force(self.nominal), self.curve.factor_under_strain(self.elastic)

    def effect(self, quantity: str, ratios: list[float]) -> str:
        """From what each of the `factors` does to a quantity."""
        imposed = f"the strain is imposed, as by heat or a displacement, {quantity} is about {ratios[1]:.2g} times"
        if self.what_yields == "surface":
            return f"If {imposed} what the rule gives; under a force the rule may err on the unsafe side."
        if self.curve.plastic_share(self.nominal) >= COLLAPSE:
            return f"The section cannot carry such a force. If {imposed} what the rule gives."
        forced = f"Under a force, {quantity} is about {ratios[0]:.2g} times what the rule gives."
        return f"{forced} If {imposed} what the rule gives."

    def effect_on_strain(self) -> str:
        strains = [self.curve.neuber_strain(factor * self.elastic) for factor in self.factors]
        return self.effect("the strain", [strain / self.curve.neuber_strain(self.elastic) for strain in strains])


def unconfined_at(solves: SolveStore, row: Row) -> Iterator[Unconfined]:
    """Each use of the rule that is outside its range at these inputs, which have been solved."""
    context = solves.context
    values = context.values_at({**context.joint.means, **row})
    for entry in context.study.entries:
        found = None
        if isinstance(entry.section, FatigueSection) and entry.section.strain_life:
            found = _of_life(solves, row, entry.name, entry.section, values)
        elif isinstance(entry.section, LinkSection) and getattr(entry.section, "plasticity", None):
            found = _of_link(context, solves.field(row), entry.name, entry.section, values)
        if found:
            yield found
    for name, formula in corrector_formulas(context).items():
        found = _of_formula(solves, row, name, formula, values)
        if found:
            yield found


def uses_neuber(context: Context) -> bool:
    """Whether any entry or formula of the study does."""
    sections = [entry.section for entry in context.study.entries]
    in_entries = any(getattr(each, "strain_life", None) or getattr(each, "plasticity", None) for each in sections)
    return in_entries or bool(corrector_formulas(context))


def corrector_formulas(context: Context) -> dict[str, Expression]:
    """The derived quantities and limit states that call the rule themselves."""
    formulas = {**context.study.derived, **context.study.limit_states}
    return {name: formula for name, formula in formulas.items() if _corrector_calls(formula)}


def _corrector_calls(formula: Expression) -> list[tuple[list[Expression], dict[str, Expression]]]:
    return formula.calls_of(plastic_amplitude.__name__) + formula.calls_of(dissipated_energy.__name__)


def _of_life(solves: SolveStore, row: Row, name: str, section: FatigueSection, values: Values) -> Unconfined | None:
    field = solves.field(row)
    if field.mesh is None:
        return None
    severity = profiles_at(solves, row)[section.outputs(name)[0]]
    nodes = section.nodes_in(field)[[severity.argmax()]]
    node = int(nodes[0])
    at = field.mesh.points[node].tolist()
    counted = section.counted(field, nodes, values)
    damage = counted.found.damage[0]
    if not damage:
        return None
    table = counted.table
    tabled = np.linspace(table.coldest, table.hottest, len(table.constants))
    heat = _hottest(field, node)
    curve = CyclicCurve.of_constants(table.constants[0 if heat is None else np.abs(tabled - heat).argmin()])
    spot = _spot(field.mesh, field.idealisation, field.amplitude, node, curve)
    if not spot.what_yields and _first_load_yields(section, field, node, curve):
        effect = "It does so under the largest load. Under a force, the rule then relaxes a mean stress that stays."
        return Unconfined(name, "section", at, effect)
    if not (spot.what_yields or spot.yields_slightly):
        return None
    damages = [section.counted(field.scaled(factor), nodes, values).found.damage[0] for factor in spot.factors]
    effect = spot.effect("the life", [damage / max(each, 1e-300) for each in damages])
    if spot.what_yields:
        return Unconfined(name, spot.what_yields, at, effect)
    on_severity = float(damages[0] / damage) ** (1 / SEVERITY_ROOT)
    return Unconfined(name, "section", at, effect, {section.outputs(name)[0]: on_severity})


def _first_load_yields(section: FatigueSection, stresses: StressField, node: int, curve: CyclicCurve) -> bool:
    """Whether the largest load makes the section yield, in an entry that allows for the mean stress."""
    if section.mean_stress is None or section.mean_stress.rule == "none":
        return False
    assert stresses.mesh is not None
    first_load = stresses.stress[von_mises(stresses.stress[:, node]).argmax()]
    spot = _spot(stresses.mesh, stresses.idealisation, first_load, node, curve)
    return curve.plastic_share(spot.nominal) > _FIRST_LOAD_YIELDS


def _of_link(
    context: Context, field: StressField, name: str, section: LinkSection, values: Values
) -> Unconfined | None:
    if field.mesh is None:
        return None
    nodes = field.mesh.region(section.region).nodes
    node = int(nodes[von_mises(field.amplitude[nodes]).argmax()])
    metal = getattr(section.law_at(values, context.marginal)(_hottest(field, node)), "plasticity", None)
    if metal is None:
        return None
    spot = _spot(field.mesh, field.idealisation, field.amplitude, node, CyclicCurve.of_chaboche(metal))
    if not spot.what_yields:
        return None
    return Unconfined(name, spot.what_yields, field.mesh.points[node].tolist(), spot.effect_on_strain())


def _of_formula(solves: SolveStore, row: Row, name: str, formula: Expression, values: Values) -> Unconfined | None:
    """Such a solve keeps no field, so the stresses are taken to be spread as they are at the means."""
    context = solves.context
    picture = solves.nominal_picture()
    if picture is None or picture.mesh is None or "stress" not in picture.nodal:
        return None
    responses = {key: np.float64(value) for key, value in solves.record(row).responses.items()}
    values = context.names.with_what_follows({**values, **responses})
    for positional, named in _corrector_calls(formula):
        arguments = inspect.signature(plastic_amplitude).bind(*positional, **named).arguments
        if not all(each.names <= values.keys() for each in arguments.values()):
            continue
        elastic = arguments.pop("elastic")
        point = _point_read(context, elastic, picture.places)
        if point is None:
            continue
        node = int(np.linalg.norm(picture.mesh.points - point[: picture.mesh.dim], axis=1).argmin())
        assert context.study.model is not None
        idealisation = Idealisation(context.study.model.part_analysis or "solid")
        metal = Chaboche(**{key: float(each(values)) for key, each in arguments.items()})
        extent = extent_of(picture.mesh, idealisation, picture.nodal["stress"], node)
        spot = _Spot(abs(float(elastic(values))), extent, CyclicCurve.of_chaboche(metal))
        if spot.what_yields:
            return Unconfined(name, spot.what_yields, point, spot.effect_on_strain())
    return None


def _point_read(context: Context, formula: Expression, places: dict[str, list[float]]) -> list[float] | None:
    """Where the first response behind a formula is taken at the means."""
    for name in context.names.of_kind("response", formula.names):
        response = context.study.responses.get(name)
        if name in places:
            return places[name]
        if response and response.at:
            return [float(coordinate(context.nominal)) for coordinate in response.at]
    return None


def _spot(mesh: Mesh, idealisation: Idealisation, stress: Array, node: int, curve: CyclicCurve) -> _Spot:
    elastic = float(von_mises(stress[node]))
    if curve.plastic_share(elastic) <= _ELASTIC:  # not even the hot spot yields
        return _Spot(elastic, Extent(0.0, 0.0), curve)
    return _Spot(elastic, extent_of(mesh, idealisation, stress, node), curve)


def _hottest(field: StressField, node: int) -> Array | None:
    """The highest temperature of a node, as an array of one."""
    heat = field.temperature
    if field.history:
        heat = field.history.temperature_at(slice(node, node + 1), field.history.extreme_instants)
    elif heat is not None:
        heat = heat[:, [node]]
    if heat is None:
        return None
    return heat.max(axis=0)
