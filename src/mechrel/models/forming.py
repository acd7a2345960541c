"""Sheet drawing as a model; and principal strains from another forming code."""

from typing import Any

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.forming.criteria import Domain, keeler_curve
from mechrel.forming.drawing import Process, check_process, draw
from mechrel.forming.material import SheetMaterial
from mechrel.forming.tools import Tools
from mechrel.mesh.part import Part
from mechrel.models.protocol import DirectModel, Outcome, Picture
from mechrel.notices import Concern, Notice
from mechrel.study.language.fields import Quantity, Section
from mechrel.study.models.forming import PROCESS_OUTPUTS, Criteria, FormingSection, StrainsSection
from mechrel.study.schema import Study


def _numbers(section: Section, values: Values, *keys: str) -> dict[str, Any]:
    return {
        key: float(formula(values))
        for key, formula in section
        if isinstance(formula, Quantity) and (not keys or key in keys)
    }


def _domain(criteria: Criteria, values: Values, thickness: Quantity | None, exponent: Quantity | None) -> Domain:
    if criteria.limit_curve is not None:
        curve = np.array([[float(cell(values)) for cell in row] for row in criteria.limit_curve])
    elif thickness and exponent:
        curve = keeler_curve(float(thickness(values)), float(exponent(values)))
    else:
        raise InputError(
            "give a `limit_curve`, or the sheet's `thickness` and hardening `exponent` for Keeler's estimate."
        )
    return Domain(curve, float(criteria.rupture_strain(values)), float(criteria.flat_strain(values)))


def _diagram(domain: Domain, strains: Array) -> dict[str, Array]:
    return {
        "strains": strains,
        "limit_curve": domain.limit_curve,
        "strain_limits": np.array([domain.rupture, domain.flat]),
    }


class DrawingModel(DirectModel):
    """Draws the study's mesh, as the blank, into a cup."""

    def __init__(self, section: FormingSection, study: Study, part: Part, nominal: Values) -> None:
        self.section, self.study, self.part = section, study, part
        if [cells.kind.name for cells in part.mesh.cells] != ["triangle"]:
            raise InputError("mesh: the blank must be flat, of three-node triangles. Set order: 1.")
        with located("model"):
            check_process(part.mesh.points, part.mesh.cells[0].nodes, self._setup(nominal)[1])
            _domain(section, nominal, section.thickness, section.material.exponent)

    def _setup(self, values: Values) -> tuple[SheetMaterial, Process]:
        section = self.section
        sizes = {"corner_radius": None} | _numbers(
            section, values, "punch", "die", "punch_radius", "die_radius", "corner_radius", "die_corner_radius"
        )
        tools = Tools(**sizes, friction=tuple(_numbers(section.friction, values).values()))
        keys = ("thickness", "depth", "holder_force", "punch_speed", "max_energy_ratio", "max_penetration")
        process = Process(tools, springback=section.springback, **_numbers(section, values, *keys))
        return SheetMaterial(**_numbers(section.material, values)), process

    def solve(self, values: Values, detailed: bool) -> Outcome:
        assert self.study.mesh is not None
        blank, _ = self.part.shaped(self.study.mesh.dimensions_at(values))
        material, process = self._setup(values)
        drawn = draw(blank.points, blank.cells[0].nodes, material, process)
        domain = _domain(self.section, values, self.section.thickness, self.section.material.exponent)
        responses = domain.judge(drawn.strains, drawn.first_areas) | domain.judge_layers(drawn.layer_strains)
        responses |= {name: float(np.max(getattr(drawn, name))) for name in PROCESS_OUTPUTS}
        fields = {
            "thickness": drawn.thickness,
            "major_strain": drawn.strains[:, 0],
            "minor_strain": drawn.strains[:, 1],
        }
        series = _diagram(domain, drawn.strains) | {"stroke": drawn.stroke, "punch_force": drawn.punch_force}
        series["surface_strains"] = drawn.layer_strains[[0, -1]].reshape(-1, 2)
        return Outcome(
            responses, None, Picture(blank.moved(drawn.points), {}, fields, {}, series) if detailed else None
        )


class StrainsModel(DirectModel):
    """Judges a table of principal strains, scaled by a factor."""

    def __init__(self, section: StrainsSection, nominal: Values) -> None:
        assert section.file is not None
        self.section = section
        with located(f"model: {section.file.path.name}"):
            table = section.table({"major": "major", "minor": "minor"} | section.columns)
            roles = ("major", "minor")
            self.notes = table.warnings  # the same list, since reading the numbers may add to it
            for unit in {table.units.get(role) for role in roles} - {None, "mm/mm"}:
                text = f"The table gives its strains in {unit}. They are read as they stand, times `factor`."
                self.notes.append(Notice(Concern.UNITS, text))
            self.strains = np.stack([table.numbers(role) for role in roles], axis=1)
            if np.abs(self.strains * section.factor(nominal)).max() > 3:
                raise InputError("strains above 3 look like per cent. Give true strains, or set factor: 0.01.")
            _domain(section, nominal, section.thickness, section.exponent)
            has_areas = "area" in section.columns
            self.areas = table.numbers("area", positive=True) if has_areas else np.ones(len(self.strains))

    def solve(self, values: Values, detailed: bool) -> Outcome:
        domain = _domain(self.section, values, self.section.thickness, self.section.exponent)
        strains = self.strains * self.section.factor(values)
        return Outcome(
            domain.judge(strains, self.areas),
            None,
            Picture(None, series=_diagram(domain, strains)) if detailed else None,
            tuple(self.notes),
        )
