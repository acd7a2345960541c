"""From the study's keys and one sample's values to a thermo-elastic problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mechrel.errors import InputError, located
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import check_region
from mechrel.models.timing import Timing
from mechrel.study.language.fields import Quantity, positive_value
from mechrel.study.language.properties import PropertyTable, bind_property
from mechrel.study.models.thermoelastic import (
    Condition,
    ContactSection,
    LoadSection,
    MaterialSection,
    SupportSection,
    ThermoelasticSection,
)
from mechrel.thermoelastic import problem as fe
from mechrel.thermoelastic.fem.materials import evaluate

DEFAULT_REFERENCE = 20.0


class ProblemBuilder:
    def __init__(self, section: ThermoelasticSection, mesh: Mesh, timing: Timing) -> None:
        self.section, self.mesh, self.timing, self.values = section, mesh, timing, timing.values
        self.is_axisymmetric = section.analysis == "axisymmetric"
        self.axes = "rz" if self.is_axisymmetric else "xyz"[: mesh.dim]

    def problem(self, instants: Sequence[float], repeats: bool) -> fe.Problem:
        section = self.section
        with located("model.analysis"):
            Idealisation(section.analysis).check(self.mesh)
        thickness = positive_value("model.thickness", section.thickness, self.values) or 1.0
        reference = section.reference_temperature
        return fe.Problem(
            Idealisation(section.analysis, thickness),
            tuple(self._material(key, material) for key, material in section.keyed_materials.items()),
            self._heat(),
            DEFAULT_REFERENCE if reference is None else float(reference(self.values)),
            self._each("model.supports", section.supports, self._support),
            self._each("model.loads", section.loads, self._load),
            self.timing.duration(
                positive_value(
                    "model.duration" if section.duration else "model.heat.transient.duration",
                    section.period,
                    self.values,
                )
            ),
            tuple(instants),
            self._each("model.contacts", section.contacts or (), self._contact),
            repeats,
        )

    @staticmethod
    def _each(key: str, entries: Sequence[Any], build: Any) -> tuple[Any, ...]:
        built = []
        for index, entry in enumerate(entries):
            with located(f"{key}[{index}]"):
                built.append(build(entry))
        return tuple(built)

    def _vector(self, components: Sequence[Quantity]) -> tuple[fe.Value, ...]:
        vector = tuple(map(self.timing.value, components))
        if len(vector) == 3 and self.mesh.dim == 2:
            # In a section, three components are x, y, z; the axis of revolution may be written as y or as z.
            if vector[2] == 0:
                return vector[:2]
            if self.is_axisymmetric and vector[1] == 0:
                return vector[::2]
        if len(vector) != self.mesh.dim:
            raise InputError(f"a vector here has the {self.mesh.dim} components [{', '.join(self.axes)}].")
        return vector

    def _material(self, key: str, given: MaterialSection) -> fe.Material:
        arguments: dict[str, Any] = {
            name: bind_property(value, self.values, f"{key}.{name}")
            if isinstance(value, Quantity | PropertyTable)
            else value
            for name, value in given
            if value is not None
        }
        if not self.section.is_elastic:
            arguments["young"] = None
        material = fe.Material(**arguments)
        with located(key):
            check_region(self.mesh, given.region, 0, "a material")
        for name in ("young", "poisson", "expansion", "conductivity", "density", "specific_heat"):
            if isinstance(arguments.get(name), float):
                with located(f"{key}.{name}"):
                    evaluate(material, name, np.empty(0))
        return material

    def _heat(self) -> fe.Conduction | fe.Value | None:
        heat = self.section.heat
        if heat is None or heat.conditions is None:
            with located("model.heat.temperature"):
                return None if heat is None or heat.temperature is None else self.timing.value(heat.temperature)
        transient = None
        if given := heat.transient:
            initial = self.timing.value(given.initial) if given.initial else 0.0
            transient = fe.Transient(initial, given.cycles if isinstance(given.cycles, int) else None, given.tolerance)
        conditions = self._each("model.heat.conditions", heat.conditions, self._condition)
        held = [self.mesh.region(each.region).nodes for each in conditions if isinstance(each, fe.FixedTemperature)]
        for index, each in enumerate(conditions if held else ()):
            if (
                not isinstance(each, fe.FixedTemperature)
                and np.isin(self.mesh.region(each.region).nodes, np.concatenate(held)).all()
            ):
                raise InputError(
                    f"model.heat.conditions[{index}]: its region has a fixed temperature, "
                    "so it has no effect. Remove one."
                )
        return fe.Conduction(conditions, transient)

    def _condition(self, given: Condition) -> fe.HeatCondition:
        self.mesh.region(given.region)
        if given.temperature:
            return fe.FixedTemperature(given.region, self.timing.value(given.temperature))
        check_region(
            self.mesh, given.region, 0 if given.source else 1, "a source" if given.source else "a flux or film"
        )
        if given.film and given.ambient:
            return fe.Film(given.region, self.timing.value(given.film), self.timing.value(given.ambient))
        density = given.flux or given.source
        assert density is not None
        return fe.HeatInput(given.region, self.timing.value(density))

    def _not_negative(self, key: str, formula: Quantity | None, default: float) -> float:
        value = default if formula is None else float(formula(self.values))
        if not value >= 0:
            raise InputError(
                f"{key} is {value:.4g}, but must not be negative. If it is random, truncate it with `lower: 0`."
            )
        return value

    def _contact(self, given: ContactSection) -> fe.Contact:
        for name in given.between:
            self.mesh.region(name)
        overlap = self.timing.value(given.interference) if given.interference else 0.0
        gap = self.timing.value(given.gap) if given.gap else 0.0
        assert isinstance(overlap, float) and isinstance(gap, float)
        friction = self._not_negative("friction", given.friction, 0.0)
        conductance = self._not_negative("conductance", given.conductance, np.inf)
        return fe.Contact(given.between, given.bonded, friction, overlap - gap, conductance)

    def _support(self, given: SupportSection) -> fe.Support | fe.Floor:
        self.mesh.region(given.region)
        displacements: dict[int | str, fe.Value] = {}
        # A section of revolution is drawn in x and y, so those name its axes too.
        axes = {"r": 0, "z": 1, "x": 0, "y": 1} if self.is_axisymmetric else {a: i for i, a in enumerate(self.axes)}
        for direction in (*given.fix, *given.displacement):
            value = self.timing.value(given.displacement[direction]) if direction in given.displacement else 0.0
            if direction == "normal":
                check_region(self.mesh, given.region, 1, "a sliding support", has_outside=True)
            elif direction not in axes:
                raise InputError(f"this analysis has no direction {direction}. Use {', '.join(self.axes)} or normal.")
            displacements[axes.get(direction, direction)] = value
        if given.one_sided:
            check_region(self.mesh, given.region, 1, "a one-sided support", has_outside=True)
            return fe.Floor(given.region, *displacements.popitem(), self._not_negative("friction", given.friction, 0.0))
        return fe.Support(given.region, displacements)

    def _load(self, given: LoadSection) -> fe.Load:
        self.mesh.region(given.region)
        if given.pressure:
            check_region(self.mesh, given.region, 1, "a pressure", has_outside=True)
            return fe.Pressure(given.region, self.timing.value(given.pressure))
        if given.traction is not None:
            check_region(self.mesh, given.region, 1, "a traction (unlike a `force`)")
            return fe.Traction(given.region, self._vector(given.traction))
        if given.force is not None:
            return fe.Traction(given.region, self._vector(given.force), is_total=True)
        check_region(self.mesh, given.region, 0, "a body load")
        if given.spin is None:
            return fe.Gravity(given.region, self._vector(given.gravity or ()))
        if self.is_axisymmetric and (given.axis or given.centre):
            raise InputError("an axisymmetric part spins about its own axis. Remove `axis` and `centre`.")
        placed = {
            key: tuple(float(c(self.values)) for c in vector)
            for key in ("axis", "centre")
            if (vector := getattr(given, key))
        }
        if not any(placed.get("axis", [1])):
            raise InputError("the axis has no length. Give a direction, such as [0, 0, 1].")
        return fe.Spin(given.region, self.timing.value(given.spin), **placed)
