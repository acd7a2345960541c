"""The fatigue section. Each entry's name becomes a quantity: its least life, in passes of the history."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, SolveError, located, suggestion
from mechrel.life.critical_plane import Criterion, NodeDamage, damage_at
from mechrel.life.fatigue_curves import FatigueTable, StrainLife, StressLife
from mechrel.life.mean_stress import MeanStress
from mechrel.stress.field import StressField
from mechrel.study.language.fields import Quantity, Section
from mechrel.study.language.properties import Property, property_of_temperature
from mechrel.study.outputs.base import Completion, FieldNeeds, PeakSection, Surroundings
from mechrel.study.outputs.laws import awaits_temperature, follows_temperature, law_builder, section_for
from mechrel.study.sections.distributions import Distribution

SEVERITY_ROOT = 8
"""An entry's severity is this root of its damage in a pass, which makes it about as smooth as a stress."""

_TEMPERATURES = 129  # at which a curve that follows the temperature is tabled

Stress = Annotated[Property, property_of_temperature("MPa")] | None
Plain = Annotated[Property, property_of_temperature("")] | None
MeanStressSection: Any = section_for(MeanStress)


class _CurveSection(Section):
    fit: str | None = None
    strength: Stress = None
    exponent: Plain = None

    key: ClassVar[str]
    law: ClassVar[type]
    required: ClassVar[tuple[str, ...]]
    fit_law: ClassVar[str]
    scatter: ClassVar[dict[str, Any]]  # the distribution of a specimen's ln life about the fit, over its `scatter`

    def fitted_constants(self) -> dict[str, str]:
        """The formula of each constant that its fit sets."""
        raise NotImplementedError


class StressLifeSection(_CurveSection):
    knee: Plain = None
    exponent_after_knee: Plain = None
    fatigue_limit: Stress = None

    key = "stress_life"
    law = StressLife
    required = ("strength", "exponent")
    fit_law = "basquin"
    scatter = {"distribution": "gumbel_min", "location": 0, "scale": 1}

    def fitted_constants(self) -> dict[str, str]:
        return {
            "strength": f"exp(({self.fit}.intercept + log(2)) / {self.fit}.slope)",
            "exponent": f"-1 / {self.fit}.slope",
        }


class StrainLifeSection(_CurveSection):
    ductility: Plain = None
    ductility_exponent: Plain = None
    cyclic_strength: Stress = None
    cyclic_exponent: Plain = None
    young: Stress = None

    key = "strain_life"
    law = StrainLife
    required = ("strength", "exponent", "ductility", "ductility_exponent", "young")
    fit_law = "strain_life"
    scatter = {"distribution": "normal", "mean": 0, "std": 1}

    def fitted_constants(self) -> dict[str, str]:
        return {name: f"{self.fit}.{name}" for name in (*self.required, "cyclic_strength", "cyclic_exponent")}


@dataclass(frozen=True)
class Counted:
    """The damage that an entry finds at some nodes, and the table of constants that it was found with."""

    table: FatigueTable
    found: NodeDamage


class FatigueSection(PeakSection):
    stress_life: StressLifeSection | None = None
    strain_life: StrainLifeSection | None = None
    mean_stress: MeanStressSection | None = None
    criterion: Criterion | None = None

    unit_label: ClassVar[str | None] = "passes"

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        self.exactly_one("stress_life", "strain_life")
        return self

    @property
    def curve(self) -> StressLifeSection | StrainLifeSection:
        """The one that it has."""
        curve = self.stress_life or self.strain_life
        assert curve is not None
        return curve

    @property
    def has_limit(self) -> bool:
        """With a fatigue limit, the life is no smooth function of one number."""
        return bool(self.stress_life and self.stress_life.fatigue_limit)

    @property
    def needs(self) -> FieldNeeds:
        return FieldNeeds(stresses=True, history=True, cycle=True, variation=True)

    def outputs(self, name: str) -> list[str]:
        if self.has_limit:
            return [f"{name}.severity", f"{name}.utilisation"]
        return [f"{name}.severity"]

    def title(self, name: str) -> str:
        return f"The fatigue damage of '{name}'"

    def check_values(self, values: Values, may_have_temperature: bool) -> None:
        if not awaits_temperature(self, values, may_have_temperature):
            self.table(values, None)

    def profiles(self, name: str, stresses: StressField, nodes: Array, values: Values) -> dict[str, Array]:
        found = self.counted(stresses, nodes, values).found
        severity = found.damage ** (1 / SEVERITY_ROOT)
        return dict(zip(self.outputs(name), (severity, found.utilisation), strict=False))

    def counted(self, stresses: StressField, nodes: Array, values: Values) -> Counted:
        """At these nodes of its region, with these values of the study's names."""
        history = stresses.history
        assert history is not None
        heat = history.temperature_at(self.nodes_in(stresses), history.extreme_instants)
        temperatures = None
        if heat is not None and follows_temperature(self):
            temperatures = np.linspace(heat.min(), heat.max(), _TEMPERATURES)
        table = self.table(values, temperatures)
        found = damage_at(history, nodes, table, self.criterion or "normal")
        if not np.isfinite(found.damage).all():
            raise SolveError("the damage is not a number somewhere. Check the curve's constants and the stresses.")
        return Counted(table, found)

    def table(self, values: Values, temperatures: Array | None) -> FatigueTable:
        """Its constants for these values of the study's names, at evenly spaced temperatures if they follow those."""
        with located(self.curve.key):
            curve = law_builder(self.curve.law, self.curve, values)(temperatures)
        rule = MeanStress("none")
        if self.mean_stress:
            with located("mean_stress"):
                rule = law_builder(MeanStress, self.mean_stress, values)(temperatures)
        table = FatigueTable.of(curve, rule, temperatures)
        if not np.isfinite(table.constants).all():
            raise InputError(f"{self.curve.key}: one of its constants is not a finite number.")
        return table

    def completed(self, key: str, name: str, surroundings: Surroundings) -> Completion:
        with located(f"{key}.{self.curve.key}"):
            curve = self.curve.model_copy(update=self._constants(surroundings))
        variables = {}
        life = f"where({name}.severity <= 0, 1e999, {name}.severity ** -{SEVERITY_ROOT})"
        if curve.fit:  # one draw for the whole part, as for one specimen
            variables[f"{name}.scatter"] = Distribution.model_validate(curve.scatter)
            life += f" * exp({curve.fit}.scatter * {name}.scatter)"
        if self.has_limit:
            life = f"where({name}.utilisation >= 1, {life}, 1e999)"
        return Completion(self.model_copy(update={curve.key: curve}), variables, {name: life})

    def _constants(self, surroundings: Surroundings) -> dict[str, Property]:
        """Those that are given, those of its fit, and Young's modulus from the model."""
        curve = self.curve
        constants = {name: value for name, value in curve if value is not None and name != "fit"}
        if curve.fit:
            _check_fit(curve, constants, surroundings)
            for name, formula in curve.fitted_constants().items():
                constants[name] = Quantity(formula, "property")
        lacks_young = "young" in curve.required and "young" not in constants
        if lacks_young and (young := surroundings.young_in(self.region)):
            constants["young"] = young
        for name in curve.required:
            if name == "young" and name not in constants:
                raise InputError("give `young`.")
            if name not in constants:
                raise InputError(f"give `{name}`, or a `fit`.")
        return constants


def _check_fit(curve: _CurveSection, given: dict[str, Property], surroundings: Surroundings) -> None:
    law = curve.fit_law
    fits = [name for name, its_law in surroundings.fit_laws.items() if its_law == law]
    if curve.fit not in fits:
        raise InputError(f"there is no {law} fit '{curve.fit}'. {suggestion(str(curve.fit), fits, f'{law} fits')}")
    for name, formula in curve.fitted_constants().items():
        if name in given and getattr(given[name], "source", "") != formula:
            raise InputError(f"the fit sets `{name}`. Remove it.")
