"""The keys of `model: {type: thermoelastic}`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError
from mechrel.mesh.geometry import Analysis
from mechrel.study.applied.heat import Temperature
from mechrel.study.applied.kinds import MaterialNeed
from mechrel.study.applied.sections import Condition, LoadSection, SupportSection
from mechrel.study.applied.supports import Ratio
from mechrel.study.language.fields import (
    Length,
    Quantity,
    RegionKey,
    Section,
    names_read,
    quantity,
    walk,
)
from mechrel.study.language.properties import Property, PropertyTable, property_of_temperature
from mechrel.study.models.base import ModelSection, ModelSetting

UniformTemperature = Annotated[Quantity, quantity("input", "K")]
Time = Annotated[Quantity, quantity("input", "s")]


class MaterialSection(Section):
    """One material. Which of its properties are required depends on the rest of the model."""

    region: RegionKey | None = None
    young: Annotated[Property, property_of_temperature("MPa")] | None = None
    poisson: Annotated[Property, property_of_temperature("")] | None = None
    expansion: Annotated[Property, property_of_temperature("1/K")] | None = None
    expansion_type: Literal["secant", "instantaneous"] | None = None
    expansion_origin: UniformTemperature | None = None
    conductivity: Annotated[Property, property_of_temperature("W/m/K")] | None = None
    density: Annotated[Property, property_of_temperature("kg/m^3")] | None = None
    specific_heat: Annotated[Property, property_of_temperature("J/kg/K")] | None = None


class TransientSection(Section):
    """How heat is conducted over time."""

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
    """A prescribed temperature, or the conditions from which it is solved."""

    temperature: Temperature | None = None
    conditions: list[Condition] | None = None
    transient: TransientSection | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        kind = self.exactly_one("temperature", "conditions")
        if kind == "temperature" and self.transient:
            raise InputError(
                "a prescribed `temperature` needs no `transient`. If it varies with t, give model.duration."
            )
        return self


class ContactSection(Section):
    """How two regions meet."""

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
        if self.bonded and self.friction:
            raise InputError("a bonded contact has no `friction`. Remove one of the two.")
        if self.bonded and self.gap:
            raise InputError("a bonded contact has no `gap`. Remove one of the two.")
        return self


class ThermoelasticSection(ModelSection):
    """A model for the built-in solver of heat and stress."""

    analysis: Analysis = "solid"
    thickness: Length | None = None
    material: MaterialSection | None = None
    materials: Annotated[list[MaterialSection], Field(min_length=1)] | None = None
    reference_temperature: UniformTemperature | None = None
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
        if self.material:
            return {"model.material": self.material}
        return {f"model.materials[{index}]": material for index, material in enumerate(self.materials or ())}

    @property
    def is_elastic(self) -> bool:
        """False for a model of heat alone."""
        return bool(self.supports or self.loads or not self.heat)

    @property
    def is_proportional(self) -> bool:
        """Whether the stresses are sure to grow in proportion to the loads."""
        if self.heat or self.contacts:
            return False
        return all(support.kind.is_proportional for support in self.supports)

    @property
    def is_transient(self) -> bool:
        """Whether heat is conducted in time."""
        return bool(self.heat and self.heat.transient)

    @property
    def period(self) -> Quantity | None:
        """The time that is simulated, if any."""
        if self.heat and self.heat.transient:
            return self.heat.transient.duration
        return self.duration

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.exactly_one("material", "materials")
        if self.thickness and not self.analysis.startswith("plane"):
            raise InputError("`thickness` belongs to plane_stress and plane_strain. Remove it.")
        if self.duration and self.is_transient:
            raise InputError("heat.transient already has a duration. Remove model.duration.")
        if sum(material.region is None for material in self.keyed_materials.values()) > 1:
            raise InputError("only one material may go without a `region`.")
        return self

    def check(self, setting: ModelSetting) -> None:
        if setting.mesh is None:
            raise InputError("model: a thermoelastic model needs a `mesh` section. Add one.")
        t_is_temperature = "T" not in {*setting.constants, *setting.variables, *setting.derived}
        for key, material in self.keyed_materials.items():
            self._check_properties(key, material)
            _check_expansion(key, material, t_is_temperature)
        reads_signals = bool(names_read(self) & setting.signals.keys())
        has_time = self.period is not None or reads_signals
        for key, formula in walk(self, Quantity, "model"):
            if "t" in formula.names and not has_time:
                raise InputError(
                    f"{key}: it varies with t, but the model has no time. Give heat.transient or model.duration."
                )
        reader = setting.section_that(lambda needs: needs.stresses)
        if reader and not self.is_elastic:
            raise InputError(f"{reader}: this needs stresses, but the model has no supports. Add them.")
        counter = setting.section_that(lambda needs: needs.variation)
        if counter and not has_time:
            raise InputError(
                f"{counter}: the loads do not vary. Let one read a signal, or the time t with a model.duration."
            )

    def _check_properties(self, key: str, material: MaterialSection) -> None:
        for need in self._material_needs():
            for name in need.properties:
                if getattr(material, name) is None:
                    raise InputError(f"{key}.{name}: this is required for {need.purpose}. Add it.")

    def _material_needs(self) -> list[MaterialNeed]:
        needs = []
        if self.is_elastic:
            needs.append(MaterialNeed("stresses", ("young", "poisson")))
        if self.is_elastic and self.heat:
            needs.append(MaterialNeed("thermal strain (give 0 for none)", ("expansion",)))
        if self.heat and self.heat.conditions is not None:
            needs.append(MaterialNeed("conduction", ("conductivity",)))
        if self.is_transient:
            needs.append(MaterialNeed("a transient", ("density", "specific_heat")))
        for load in self.loads:
            if load.kind.material_need:
                needs.append(load.kind.material_need)
        return needs


def _check_expansion(key: str, material: MaterialSection, t_is_temperature: bool) -> None:
    """A coefficient that depends on temperature can mean two things, so the study must say which."""
    is_table = isinstance(material.expansion, PropertyTable)
    reads_temperature = t_is_temperature and "T" in names_read(material.expansion)
    if not (is_table or reads_temperature):
        return
    if material.expansion_type is None:
        raise InputError(
            f"{key}.expansion: it depends on temperature, so add `expansion_type`: secant (the mean from some "
            "temperature, as on most data sheets) or instantaneous."
        )
    if material.expansion_type == "secant" and material.expansion_origin is None:
        raise InputError(f"{key}.expansion: add `expansion_origin`, the temperature it was measured from (often 20).")
