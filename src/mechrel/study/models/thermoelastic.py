"""The keys of `model: {type: thermoelastic}`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError
from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import (
    Input,
    Length,
    OneOrMore,
    Quantity,
    RegionKey,
    Section,
    names_read,
    quantity,
    walk,
)
from mechrel.study.language.properties import Property, PropertyTable, property_of_temperature
from mechrel.study.models.base import ModelSection, ModelSetting

Temperature = Annotated[Quantity, quantity("field", "K")]
FixedTemperature = Annotated[Quantity, quantity("input", "K")]
Stress = Annotated[Quantity, quantity("field", "MPa")]
Time = Annotated[Quantity, quantity("input", "s")]
Ratio = Annotated[Quantity, quantity("input", "")]
Direction = Literal["x", "y", "z", "r", "normal"]


class MaterialSection(Section):
    region: RegionKey | None = None
    young: Annotated[Property, property_of_temperature("MPa")] | None = None
    poisson: Annotated[Property, property_of_temperature("")] | None = None
    expansion: Annotated[Property, property_of_temperature("1/K")] | None = None
    expansion_type: Literal["secant", "instantaneous"] | None = None
    expansion_origin: FixedTemperature | None = None
    conductivity: Annotated[Property, property_of_temperature("W/m/K")] | None = None
    density: Annotated[Property, property_of_temperature("kg/m^3")] | None = None
    specific_heat: Annotated[Property, property_of_temperature("J/kg/K")] | None = None


class Condition(Section):
    region: RegionKey | None = None
    temperature: Temperature | None = None
    flux: Annotated[Quantity, quantity("field", "W/m^2")] | None = None
    source: Annotated[Quantity, quantity("field", "W/m^3")] | None = None
    film: Annotated[Quantity, quantity("field", "W/m^2/K")] | None = None
    ambient: Temperature | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        kind = self.exactly_one("temperature", "flux", "source", "film")
        if (self.film is None) != (self.ambient is None):
            raise InputError("`film` and `ambient` go together. Give both.")
        if self.region is None and kind != "source":
            raise InputError(f"a {kind} needs a `region`.")
        return self


class TransientSection(Section):
    duration: Time
    initial: Temperature | None = None
    cycles: Annotated[int, Field(ge=1, le=10_000)] | Literal["stabilised"] = 1
    tolerance: Annotated[float, Field(ge=1e-6, le=0.1)] = 2e-3

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if self.initial is None and self.cycles != "stabilised":
            raise InputError("give the `initial` temperature, or ask for `cycles: stabilised`.")
        return self


class HeatSection(Section):
    temperature: Temperature | None = None
    conditions: list[Condition] | None = None
    transient: TransientSection | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.exactly_one("temperature", "conditions") == "temperature" and self.transient:
            raise InputError(
                "a prescribed `temperature` needs no `transient`. If it varies with t, give model.duration."
            )
        return self


class SupportSection(Section):
    region: RegionKey
    fix: Annotated[list[Direction], OneOrMore] = []
    displacement: dict[Direction, Annotated[Quantity, quantity("field", "mm")]] = {}
    one_sided: bool | None = None
    friction: Ratio | None = None

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not self.fix and not self.displacement:
            raise InputError("give `fix`, such as [x, y] or [normal], or a `displacement`.")
        if both := set(self.fix) & set(self.displacement):
            raise InputError(f"{both.pop()} is both fixed and displaced. Remove it from `fix`.")
        if self.one_sided and len(self.fix) + len(self.displacement) > 1:
            raise InputError("a one-sided support has one direction. Give it `friction`, or add another support.")
        if self.friction and not self.one_sided:
            raise InputError("`friction` belongs to a support that can open. Add `one_sided: true`.")
        return self


class ContactSection(Section):
    between: tuple[RegionKey, RegionKey]
    bonded: bool = False
    friction: Ratio | None = None
    interference: Length | None = None
    gap: Length | None = None
    conductance: Annotated[Quantity, quantity("input", "W/m^2/K")] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.interference and self.gap:
            raise InputError("give either `interference` or `gap`. Each is the other with the opposite sign.")
        if self.bonded and (self.friction or self.gap):
            raise InputError(
                f"a bonded contact has no `{'friction' if self.friction else 'gap'}`. Remove one of the two."
            )
        return self


class LoadSection(Section):
    region: RegionKey | None = None
    pressure: Stress | None = None
    traction: list[Stress] | None = None
    force: list[Annotated[Quantity, quantity("field", "N")]] | None = None
    gravity: list[Annotated[Quantity, quantity("field", "m/s^2")]] | None = None
    spin: Annotated[Quantity, quantity("field", "rad/s")] | None = None
    axis: tuple[Input, Input, Input] | None = None
    centre: tuple[Length, Length, Length] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        kind = self.exactly_one("pressure", "traction", "force", "gravity", "spin")
        if self.region is None and kind not in ("gravity", "spin"):
            raise InputError(f"a {kind} needs a `region`.")
        if kind != "spin" and (self.axis or self.centre):
            raise InputError("`axis` and `centre` belong to a `spin`. Remove them.")
        return self


class ThermoelasticSection(ModelSection):
    analysis: Analysis = "solid"
    thickness: Length | None = None
    material: MaterialSection | None = None
    materials: Annotated[list[MaterialSection], Field(min_length=1)] | None = None
    reference_temperature: FixedTemperature | None = None
    heat: HeatSection | None = None
    supports: list[SupportSection] = []
    loads: list[LoadSection] = []
    contacts: list[ContactSection] | None = None
    duration: Time | None = None

    learns: ClassVar[bool] = True
    can_refine: ClassVar[bool] = True

    @property
    def has_fields(self) -> bool:
        return True

    @property
    def may_have_temperature(self) -> bool:
        return self.heat is not None

    @property
    def part_analysis(self) -> Analysis:
        return self.analysis

    @property
    def part_thickness(self) -> Quantity | None:
        return self.thickness

    def part_keys(self) -> list[object]:
        return [self.thickness, self.keyed_materials, self.contacts, self.reference_temperature]

    @property
    def keyed_materials(self) -> dict[str, MaterialSection]:
        """Each material under its key in the study."""
        listed = {f"model.materials[{index}]": material for index, material in enumerate(self.materials or ())}
        return {"model.material": self.material} if self.material else listed

    @property
    def is_elastic(self) -> bool:
        """False for a model of heat alone."""
        return bool(self.supports or self.loads or not self.heat)

    @property
    def is_proportional(self) -> bool:
        """Whether the stresses are sure to grow in proportion to the loads."""
        return not (self.heat or self.contacts or any(each.displacement or each.one_sided for each in self.supports))

    @property
    def is_transient(self) -> bool:
        """Whether heat is conducted in time."""
        return bool(self.heat and self.heat.transient)

    @property
    def period(self) -> Quantity | None:
        """The time that is simulated, if any."""
        return self.heat.transient.duration if self.heat and self.heat.transient else self.duration

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one("material", "materials")
        if self.thickness and not self.analysis.startswith("plane"):
            raise InputError("`thickness` belongs to plane_stress and plane_strain. Remove it.")
        if self.duration and self.heat and self.heat.transient:
            raise InputError("heat.transient already has a duration. Remove model.duration.")
        if sum(material.region is None for material in self.keyed_materials.values()) > 1:
            raise InputError("only one material may go without a `region`.")
        return self

    def check(self, setting: ModelSetting) -> None:
        if setting.mesh is None:
            raise InputError("model: a thermoelastic model needs a `mesh` section. Add one.")
        for key, material in self.keyed_materials.items():
            self._check_material(key, material, "T" not in {*setting.constants, *setting.variables, *setting.derived})
        for key, formula in walk(self, Quantity, "model"):
            if "t" in formula.names and self.period is None and not names_read(self) & setting.signals.keys():
                raise InputError(
                    f"{key}: it varies with t, but the model has no time. Give heat.transient or model.duration."
                )
        if setting.keeps_stresses and not self.is_elastic:
            key = "fatigue" if setting.fatigue else "weakest_link"
            raise InputError(f"{key}: this needs stresses, but the model has no supports. Add them.")
        if setting.fatigue and self.period is None and not names_read(self) & setting.signals.keys():
            raise InputError(
                "fatigue: the loads do not vary. Let one read a signal, or the time t with a model.duration."
            )

    def _check_material(self, key: str, material: MaterialSection, t_is_temperature: bool) -> None:
        heat = self.heat
        needs = {
            "stresses": ["young", "poisson"] if self.is_elastic else [],
            "thermal strain (give 0 for none)": ["expansion"] if self.is_elastic and heat else [],
            "conduction": ["conductivity"] if heat and heat.conditions is not None else [],
            "a transient": ["density", "specific_heat"] if heat and heat.transient else [],
            "spin or gravity": ["density"] if any(load.spin or load.gravity for load in self.loads) else [],
        }
        for purpose, properties in needs.items():
            for name in properties:
                if getattr(material, name) is None:
                    raise InputError(f"{key}.{name}: this is required for {purpose}. Add it.")
        varies = isinstance(material.expansion, PropertyTable) or (
            t_is_temperature and "T" in names_read(material.expansion)
        )
        if varies and material.expansion_type is None:
            raise InputError(
                f"{key}.expansion: it depends on temperature, so add `expansion_type`: secant (the mean from some "
                "temperature, as on most data sheets) or instantaneous."
            )
        if varies and material.expansion_type == "secant" and material.expansion_origin is None:
            raise InputError(
                f"{key}.expansion: add `expansion_origin`, the temperature it was measured from (often 20)."
            )
