"""From the mesh section to a Part."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mechrel.errors import InputError, located
from mechrel.mesh.generate import Geometry, declared_numbers, generate, too_large
from mechrel.mesh.geometry import Section, mesh_quality, unit_warning, volume
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.morph import MorphError, generate_morphable
from mechrel.mesh.part import MORPH_MEND, Part
from mechrel.mesh.pick import pick
from mechrel.mesh.read import GEOMETRY_SUFFIXES, read_mesh
from mechrel.mesh.refine import halved, quadratic
from mechrel.probability.designs import latin_hypercube
from mechrel.storage import cached_tree
from mechrel.study.fields import positive_value
from mechrel.study.names import coordinates
from mechrel.study.schema import MeshSection
from mechrel.study.units import conversion

if TYPE_CHECKING:
    from mechrel.analysis.case import Case

FINER = 0.6  # the size of the elements that estimate the mesh error, over the study's own


def load_part(case: "Case") -> Part:
    mesher = _Mesher(case)
    part = Part.from_tree(cached_tree(case.work / case.keys.mesh / "part.npz", lambda: mesher.part().to_tree()))
    return replace(part, remesh=mesher.remeshed) if mesher.section.remesh or case.refined else part


def mesh_summary(case: "Case") -> dict[str, Any]:
    assert case.part is not None
    mesh, model = case.part.mesh, case.study.model
    thickness = getattr(model, "thickness", None)
    section = Section(
        getattr(model, "analysis", "solid"), float(thickness(case.values_at(case.joint.means))) if thickness else 1.0
    )
    return {
        "nodes": len(mesh.points),
        "elements": mesh.element_count,
        "volume": volume(mesh, section),
        "symmetry": case.part.symmetry,
        "element_types": {cells.kind.name: len(cells) for cells in mesh.cells},
        "least_quality": float(mesh_quality(mesh).min()),
        "regions": list(mesh.regions),
    }


class _Mesher:
    def __init__(self, case: "Case") -> None:
        assert case.study.mesh is not None and case.study.mesh.file is not None
        self.case, self.path = case, case.study.mesh.file.path
        self.section: MeshSection = case.study.mesh
        self.variables = case.joint.subset(case.names.variables_read(self.section))
        self.values = case.values_at(self.variables.means)
        with located("mesh.unit"):
            self.scale = conversion(self.section.unit, "mm")[0] if self.section.unit else 1.0

    def _number(self, key: str) -> float | None:
        return positive_value(f"mesh.{key}", getattr(self.section, key), self.values)

    @property
    def geometry(self) -> Geometry:
        parameters = self.section.parameters_at(self.values)
        factor, size = (self._number("size_factor") or 1.0) * (FINER if self.case.refined else 1), self._number("size")
        order = self.section.order or (self.case.study.model.mesh_order if self.case.study.model else 2)
        return Geometry(self.path, parameters, order, factor, size and size / self.scale, self.section.max_nodes)

    def part(self) -> Part:
        section, symmetry, morph = self.section, self._number("symmetry"), None
        if self.path.suffix.lower() in GEOMETRY_SUFFIXES:
            geometry, ranges = self.geometry, self._ranges()
            with located(f"mesh: {self.path.name}"):
                try:
                    mesh, morph = generate_morphable(geometry, ranges) if ranges else (generate(geometry), None)
                except MorphError as error:
                    if not section.remesh:
                        raise InputError(f"{error}. {MORPH_MEND}") from None
                    mesh = generate(geometry)
            symmetry = symmetry or (declared_numbers(self.path)["symmetry"] if section.geometry else None)
            parameters = dict(geometry.parameters)
        else:
            mesh, parameters = self._read(), {}
        mesh = self._finished(mesh)
        if self.case.refined and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            mesh, morph = halved(coarse.mesh), None  # a ready or a structured mesh, which no size changes
        if len(mesh.points) > section.max_nodes:
            raise InputError(f"mesh: {too_large(len(mesh.points), section.max_nodes)}")
        notes = [] if section.unit else unit_warning(mesh, "mesh.unit")
        return Part(
            mesh, parameters, symmetry or 1.0, morph and replace(morph, modes=morph.modes * self.scale), tuple(notes)
        )

    def _coarse_part(self) -> Part:
        part = type(self.case)(self.case.study, self.case.work).part
        assert part is not None
        return part

    def remeshed(self, parameters: Any) -> Mesh:
        mesh = self._finished(generate(self.geometry.with_parameters(parameters)))
        if self.case.refined and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            return halved(coarse.shaped(parameters)[0])
        return mesh

    def _read(self) -> Mesh:
        for key in ("parameters", "size", "size_factor"):
            if getattr(self.section, key):
                raise InputError(f"mesh.{key}: {self.path.name} is a ready mesh, which this cannot change. Remove it.")
        with located(f"mesh.file: {self.path.name}"):
            mesh = read_mesh(self.path)
        order = mesh.cells[0].kind.order
        if self.section.order == 1 and order == 2:
            raise InputError(f"mesh.order: {self.path.name} has quadratic elements. Remove this key.")
        return quadratic(mesh) if self.section.order == 2 and order == 1 else mesh

    def _finished(self, mesh: Mesh) -> Mesh:
        mesh = mesh.moved(mesh.points * self.scale)
        is_axisymmetric = getattr(self.case.study.model, "analysis", None) == "axisymmetric"
        for name, picked in self.section.regions.items():
            with located(f"mesh.regions.{name}"):
                holds = picked.where({**self.values, **coordinates(mesh.points, is_axisymmetric), "t": 0.0})
                mesh.regions[name] = pick(mesh, np.broadcast_to(holds > 0, len(mesh.points)), picked.of)
        return mesh

    def _ranges(self) -> dict[str, tuple[float, float]]:
        names = self.case.names
        random = {key: formula for key, formula in self.section.parameters.items() if names.variables_read(formula)}
        if not random:
            return {}
        formulas = names.formulas_for({name for formula in random.values() for name in formula.names})
        values = names.evaluated(self.case.fixed | latin_hypercube(self.variables, 501, 0, 4.0), formulas)
        return {key: (float(formula(values).min()), float(formula(values).max())) for key, formula in random.items()}
