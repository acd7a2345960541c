"""The specimens section: round bars with explicit pores; and the S-N curves drawn for them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import File, Fixed, OneOrMore, Quantity, Section, quantity
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.tables import TableKeys

Stress = Annotated[Quantity, quantity("fixed", "MPa")]
RADII = ("radius_1", "radius_2", "radius_3")
_COLUMNS_OF_SIZE = ({"diameter"}, {"volume"}, set(RADII))


class PoreSource(TableKeys):
    """How many pores there are, and their sizes: a distribution of `diameter`, a table, or scanned `surfaces`."""

    density: Annotated[Quantity, quantity("fixed", "1/mm^3")]
    diameter: Distribution | None = None
    aspect: Fixed = 1  # type: ignore[assignment]
    surfaces: Annotated[list[File], OneOrMore, Field(min_length=1)] | None = None
    unit: str | None = None
    smallest: Annotated[Quantity, quantity("fixed", "mm")] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        source = self.exactly_one("diameter", "file", "surfaces")
        if source == "file" and set(self.columns) not in _COLUMNS_OF_SIZE:
            raise InputError(f"`columns` must name a diameter, a volume, or the semi-axes {', '.join(RADII)}.")
        return self


class SpecimenMaterial(Section):
    """Elastic, or with Chaboche's hardening."""

    young: Stress
    poisson: Fixed
    yield_stress: Stress | None = None
    kinematic_modulus: Stress | None = None
    kinematic_rate: Fixed | None = None
    saturation: Stress | None = None

    @model_validator(mode="after")
    def _hardens_fully_or_not_at_all(self) -> Self:
        needed = (self.yield_stress, self.kinematic_modulus, self.kinematic_rate)
        is_plastic = any(needed) or self.saturation
        if is_plastic and not all(needed):
            raise InputError("plasticity needs all of yield_stress, kinematic_modulus and kinematic_rate.")
        return self


class Specimen(Section):
    """A round bar that is put together from `sub_volumes`, which are drawn from a `pool` of solved ones."""

    diameter: Annotated[Quantity, quantity("fixed", "mm")]
    volume: Annotated[Quantity, quantity("fixed", "mm^3")]
    pores: PoreSource
    material: SpecimenMaterial
    sub_volumes: Annotated[int, Field(ge=1, le=1000)] = 20
    pool: Annotated[int, Field(ge=1, le=2000)] = 100
    count: Annotated[int, Field(ge=1, le=1000)] = 30
    resolution: Annotated[float, Field(ge=8, le=80)] = 16


class SnCurves(Section):
    """The micro-inclusion law's parameters, and the stresses at which lives are wanted."""

    modulus: Fixed
    intensity_scale: Fixed
    life_scale: Fixed
    stresses: Annotated[list[Stress], Field(min_length=1)]
    runout_cycles: Fixed = 2e6  # type: ignore[assignment]
