"""The keys of `model: {type: forming}` and `model: {type: strains}`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from mechrel.errors import InputError
from mechrel.forming.criteria import CRITERIA, THROUGH_THE_THICKNESS
from mechrel.study.language.fields import Input, Length, Quantity, Section, quantity
from mechrel.study.models.base import ModelSection, ModelSetting
from mechrel.study.sections.tables import TableKeys

Stress = Annotated[Quantity, quantity("input", "MPa")]
PROCESS_OUTPUTS = (
    "draw_in",
    "draw_in_side",
    "draw_in_diagonal",
    "draw_in_across",
    "wrinkle_height",
    "springback",
    "punch_force",
    "energy_ratio",
    "penetration",
)


class SheetSection(Section):
    """The sheet's elasticity, hardening and anisotropy."""

    young: Stress
    poisson: Input
    strength: Stress
    exponent: Input
    yield_stress: Stress
    anisotropy: Input | None = None
    density: Annotated[Quantity, quantity("input", "kg/m^3")] | None = None
    r0: Input | None = None
    r45: Input | None = None
    r90: Input | None = None

    @model_validator(mode="after")
    def _has_one_anisotropy(self) -> Self:
        by_direction = (self.r0, self.r45, self.r90)
        if any(by_direction) and (self.anisotropy or not all(by_direction)):
            raise InputError("give all of `r0`, `r45` and `r90`; or only `anisotropy`, for every direction.")
        return self


class Friction(Section):
    """The coefficient of friction between the sheet and each tool."""

    punch: Input
    die: Input
    holder: Input


class Criteria(ModelSection):
    """The limits by which the strains of a sheet are judged."""

    limit_curve: list[tuple[Input, Input]] | None = None
    rupture_strain: Input = 0.2  # type: ignore[assignment]
    flat_strain: Input = 0.03266  # type: ignore[assignment]

    @property
    def has_mesh_error(self) -> bool:
        return True


class FormingSection(Criteria):
    """The tools, the sheet and the process that draw a cup."""

    shape: Literal["square", "round"]
    thickness: Length
    punch: Length
    die: Length
    punch_radius: Length
    die_radius: Length
    corner_radius: Length | None = None
    die_corner_radius: Length | None = None
    depth: Length
    holder_force: Annotated[Quantity, quantity("input", "N")]
    friction: Friction
    material: SheetSection
    punch_speed: Annotated[Quantity, quantity("input", "mm/s")] | None = None
    springback: bool = True
    max_energy_ratio: Input | None = None
    max_penetration: Input | None = None

    mesh_order: ClassVar[int] = 1

    @model_validator(mode="after")
    def _corners_suit_the_shape(self) -> Self:
        is_square = self.shape == "square"
        has_corners = self.corner_radius is not None
        if is_square != has_corners:
            raise InputError("a square cup needs a `corner_radius`, and a round one has none.")
        if self.shape == "round" and self.die_corner_radius:
            raise InputError("a round cup has no `die_corner_radius`. Remove it.")
        return self

    def output_names(self) -> list[str]:
        return [*CRITERIA, *THROUGH_THE_THICKNESS, *PROCESS_OUTPUTS]

    def check(self, setting: ModelSetting) -> None:
        if setting.mesh is None:
            raise InputError(f"model: the blank is the study's mesh. Add `mesh: {{geometry: {self.shape}_blank}}`.")


class StrainsSection(Criteria, TableKeys):
    """A table of major and minor strains that were measured or solved elsewhere."""

    thickness: Length | None = None
    exponent: Input | None = None
    factor: Input = 1  # type: ignore[assignment]

    is_cheap: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_its_table(self) -> Self:
        self.check_columns(("major", "minor"), ("area",))
        return self

    def output_names(self) -> list[str]:
        return list(CRITERIA)
