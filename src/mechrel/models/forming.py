"""Sheet drawing as a model; and principal strains from another forming code."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.forming.criteria import CRITERIA, Domain, keeler_curve
from mechrel.models.protocol import Model, ModelSection, Outcome, Picture
from mechrel.study.fields import Input, Length, Quantity, Section, quantity
from mechrel.study.tables import TableKeys

if TYPE_CHECKING:
    from mechrel.mesh.part import Part
    from mechrel.study.schema import Study

Stress = Annotated[Quantity, quantity("input", "MPa")]
_PROCESS_OUTPUTS = ("draw_in", "springback", "punch_force", "energy_ratio", "penetration")


def _numbers(section: Section, values: Values, *keys: str) -> dict[str, Any]:
    return {
        key: float(formula(values))
        for key, formula in section
        if isinstance(formula, Quantity) and (not keys or key in keys)
    }


class SheetSection(Section):
    young: Stress
    poisson: Input
    strength: Stress
    exponent: Input
    yield_stress: Stress
    anisotropy: Input | None = None
    density: Annotated[Quantity, quantity("input", "kg/m^3")] | None = None


class Friction(Section):
    punch: Input
    die: Input
    holder: Input


class Criteria(ModelSection):
    limit_curve: list[tuple[Input, Input]] | None = None
    rupture_strain: Input = 0.2  # type: ignore[assignment]
    flat_strain: Input = 0.03266  # type: ignore[assignment]

    def domain(self, values: Values, thickness: Quantity | None, exponent: Quantity | None) -> Domain:
        if self.limit_curve is not None:
            curve = np.array([[float(cell(values)) for cell in row] for row in self.limit_curve])
        elif thickness and exponent:
            curve = keeler_curve(float(thickness(values)), float(exponent(values)))
        else:
            raise InputError(
                "give a `limit_curve`, or the sheet's `thickness` and hardening `exponent` for Keeler's estimate."
            )
        return Domain(curve, float(self.rupture_strain(values)), float(self.flat_strain(values)))


def _diagram(domain: Domain, strains: Array) -> dict[str, Array]:
    return {
        "strains": strains,
        "limit_curve": domain.limit_curve,
        "strain_limits": np.array([domain.rupture, domain.flat]),
    }


class FormingSection(Criteria):
    shape: Literal["square", "round"]
    thickness: Length
    punch: Length
    die: Length
    punch_radius: Length
    die_radius: Length
    corner_radius: Length | None = None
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
        if (self.shape == "square") != (self.corner_radius is not None):
            raise InputError("a square cup needs a `corner_radius`, and a round one has none.")
        return self

    def output_names(self) -> list[str]:
        return [*CRITERIA, *_PROCESS_OUTPUTS]

    def check(self, study: "Study") -> None:
        if study.mesh is None:
            raise InputError(f"model: the blank is the study's mesh. Add `mesh: {{geometry: {self.shape}_blank}}`.")

    def build(self, study: "Study", part: "Part | None", nominal: Values) -> Model:
        from mechrel.forming.drawing import check_process

        assert part is not None
        if [cells.kind.name for cells in part.mesh.cells] != ["triangle"]:
            raise InputError("mesh: the blank must be flat, of three-node triangles. Set order: 1.")
        model = _Drawing(self, study, part)
        with located("model"):
            check_process(part.mesh.points, part.mesh.cells[0].nodes, model.setup(nominal)[1])
            self.domain(nominal, self.thickness, self.material.exponent)
        return model


@dataclass(frozen=True)
class _Drawing:
    section: FormingSection
    study: "Study"
    part: "Part"

    def setup(self, values: Values) -> tuple[Any, Any]:
        from mechrel.forming.drawing import Process
        from mechrel.forming.material import SheetMaterial
        from mechrel.forming.tools import Tools

        section = self.section
        sizes = {"corner_radius": None} | _numbers(
            section, values, "punch", "die", "punch_radius", "die_radius", "corner_radius"
        )
        tools = Tools(**sizes, friction=tuple(_numbers(section.friction, values).values()))
        keys = ("thickness", "depth", "holder_force", "punch_speed", "max_energy_ratio", "max_penetration")
        process = Process(tools, springback=section.springback, **_numbers(section, values, *keys))
        return SheetMaterial(**_numbers(section.material, values)), process

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        from mechrel.forming.drawing import draw

        assert self.study.mesh is not None
        blank, _ = self.part.shaped(self.study.mesh.parameters_at(values))
        material, process = self.setup(values)
        drawn = draw(blank.points, blank.cells[0].nodes, material, process)
        domain = self.section.domain(values, self.section.thickness, self.section.material.exponent)
        responses = domain.judge(drawn.strains, drawn.first_areas)
        responses |= {name: float(np.max(getattr(drawn, name))) for name in _PROCESS_OUTPUTS}
        fields = {
            "thickness": drawn.thickness,
            "major_strain": drawn.strains[:, 0],
            "minor_strain": drawn.strains[:, 1],
        }
        series = _diagram(domain, drawn.strains) | {"stroke": drawn.stroke, "punch_force": drawn.punch_force}
        return Outcome(
            responses, None, Picture(blank.moved(drawn.points), {}, fields, {}, series) if detailed else None
        )


class StrainsSection(Criteria, TableKeys):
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

    def build(self, study: "Study", part: Any, nominal: Values) -> Model:
        assert self.file is not None
        with located(f"model: {self.file.path.name}"):
            table = self.table({"major": "major", "minor": "minor"} | self.columns)
            strains = np.stack([table.numbers("major"), table.numbers("minor")], axis=1)
            if np.abs(strains * self.factor(nominal)).max() > 3:
                raise InputError("strains above 3 look like per cent. Give true strains, or set factor: 0.01.")
            self.domain(nominal, self.thickness, self.exponent)
            return _Strains(
                self, strains, table.numbers("area", positive=True) if "area" in self.columns else np.ones(len(strains))
            )


@dataclass(frozen=True)
class _Strains:
    section: StrainsSection
    strains: Array
    areas: Array

    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        domain = self.section.domain(values, self.section.thickness, self.section.exponent)
        strains = self.strains * self.section.factor(values)
        return Outcome(
            domain.judge(strains, self.areas),
            None,
            Picture(None, series=_diagram(domain, strains)) if detailed else None,
        )
