"""From the study's keys and one sample's values to a thermo-elastic problem."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mechrel.errors import InputError, located
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import check_region
from mechrel.models.timing import Timing
from mechrel.study.applied.binding import Binding
from mechrel.study.applied.sections import Condition, LoadSection, SupportSection
from mechrel.study.language.fields import Quantity, positive_value
from mechrel.study.language.properties import PropertyTable, bind_property
from mechrel.study.models.thermoelastic import (
    ContactSection,
    MaterialSection,
    ThermoelasticSection,
    TransientSection,
)
from mechrel.thermoelastic.applied.heat import HeatCondition
from mechrel.thermoelastic.applied.values import Value
from mechrel.thermoelastic.fem.materials import evaluate
from mechrel.thermoelastic.problem import Conduction, Contact, Material, Problem, Transient

DEFAULT_REFERENCE = 20.0  # room temperature, in degrees Celsius
_PROPERTIES = ("young", "poisson", "expansion", "conductivity", "density", "specific_heat")

_Entry = TypeVar("_Entry")
_Built = TypeVar("_Built")


class ProblemBuilder:
    """For one sample, whose values `timing` holds, on its mesh."""

    def __init__(self, section: ThermoelasticSection, mesh: Mesh, timing: Timing) -> None:
        self.section = section
        self.mesh = mesh
        self.timing = timing
        self.binding = Binding(mesh, section.analysis == "axisymmetric", timing.values, timing.value)

    def problem(self, instants: Sequence[float], repeats: bool) -> Problem:
        """Refuses any key whose value or region does not suit it.

        instants: the times, in seconds, that must be among the solution's.
        repeats: whether the loads are a cycle even if they do not end as they begin.
        """
        section = self.section
        return Problem(
            idealisation=self._idealisation(),
            materials=tuple(self._material(key, material) for key, material in section.keyed_materials.items()),
            heat=self._heat(),
            reference_temperature=self._reference_temperature(),
            supports=_each("model.supports", section.supports, self._applied),
            loads=_each("model.loads", section.loads, self._applied),
            duration=self._duration(),
            instants=tuple(instants),
            contacts=_each("model.contacts", section.contacts or (), self._contact),
            repeats=repeats,
        )

    def _idealisation(self) -> Idealisation:
        with located("model.analysis"):
            Idealisation(self.section.analysis).check(self.mesh)
        thickness = positive_value("model.thickness", self.section.thickness, self.timing.values)
        return Idealisation(self.section.analysis, thickness or 1.0)

    def _reference_temperature(self) -> float:
        if self.section.reference_temperature is None:
            return DEFAULT_REFERENCE
        return self.binding.number(self.section.reference_temperature)

    def _duration(self) -> float | None:
        key = "model.duration" if self.section.duration else "model.heat.transient.duration"
        return self.timing.duration(positive_value(key, self.section.period, self.timing.values))

    def _material(self, key: str, given: MaterialSection) -> Material:
        arguments: dict[str, Any] = {}
        for name, value in given:
            if isinstance(value, Quantity | PropertyTable):
                arguments[name] = bind_property(value, self.timing.values, f"{key}.{name}")
            elif value is not None:
                arguments[name] = value
        if not self.section.is_elastic:
            arguments["young"] = None
        material = Material(**arguments)
        with located(key):
            check_region(self.mesh, given.region, 0, "a material")
        # A constant that is impossible is refused here, where its key is known.
        for name in _PROPERTIES:
            if isinstance(arguments.get(name), float):
                with located(f"{key}.{name}"):
                    evaluate(material, name, np.empty(0))
        return material

    def _applied(self, entry: LoadSection | SupportSection | Condition) -> Any:
        """What the solver takes for a load, a support or a heat condition of any kind."""
        kind = entry.kind
        self.mesh.region(kind.region)  # refuses a name that the mesh does not have
        return kind.bound(self.binding)

    def _heat(self) -> Conduction | Value | None:
        heat = self.section.heat
        if heat is None:
            return None
        if heat.temperature is not None:
            with located("model.heat.temperature"):
                return self.binding.value(heat.temperature)
        transient = self._transient(heat.transient) if heat.transient else None
        conditions = _each("model.heat.conditions", heat.conditions or (), self._applied)
        self._refuse_conditions_without_effect(conditions)
        return Conduction(conditions, transient)

    def _transient(self, given: TransientSection) -> Transient:
        initial = self.binding.value(given.initial) if given.initial else 0.0
        cycles = None if given.cycles == "stabilised" else given.cycles
        return Transient(initial, cycles, given.tolerance)

    def _refuse_conditions_without_effect(self, conditions: Sequence[HeatCondition]) -> None:
        held = [self.mesh.region(each.region).nodes for each in conditions if each.terms().held is not None]
        if not held:
            return
        held_nodes = np.concatenate(held)
        for index, condition in enumerate(conditions):
            if condition.terms().held is None and np.isin(self.mesh.region(condition.region).nodes, held_nodes).all():
                raise InputError(
                    f"model.heat.conditions[{index}]: its region has a fixed temperature, "
                    "so it has no effect. Remove one."
                )

    def _contact(self, given: ContactSection) -> Contact:
        for name in given.between:
            self.mesh.region(name)  # refuses a name that the mesh does not have
        return Contact(
            between=given.between,
            is_bonded=given.bonded,
            interference=self._length(given.interference) - self._length(given.gap),
            friction=self.binding.not_negative("friction", given.friction, 0.0),
            conductance=self.binding.not_negative("conductance", given.conductance, np.inf),
        )

    def _length(self, formula: Quantity | None) -> float:
        """Zero if it is not given. It is refused unless it is finite."""
        if formula is None:
            return 0.0
        length = self.binding.value(formula)
        assert isinstance(length, float)
        return length


def _each(key: str, entries: Sequence[_Entry], build: Callable[[_Entry], _Built]) -> tuple[_Built, ...]:
    """Builds each entry of a list, and names it in any error."""
    built = []
    for index, entry in enumerate(entries):
        with located(f"{key}[{index}]"):
            built.append(build(entry))
    return tuple(built)
