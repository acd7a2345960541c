"""From the mesh section to a Part."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mechrel.analysis.context import Context
from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.bisect import bisected
from mechrel.mesh.generate import Geometry, declared_numbers, generate, scaling_factor, too_large
from mechrel.mesh.geometry import mesh_quality, unit_warning
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.morph import MorphError, generate_morphable
from mechrel.mesh.part import MORPH_MEND, Part
from mechrel.mesh.pick import pick
from mechrel.mesh.read import GEOMETRY_SUFFIXES, from_raw, read_raw
from mechrel.mesh.refine import halved, quadratic
from mechrel.mesh.scripts import step_unit
from mechrel.mesh.sizes import SizeField, Sizes
from mechrel.probability.designs import latin_hypercube
from mechrel.storage import cached, store, stored
from mechrel.study.fields import Quantity, positive_value
from mechrel.study.mesh import MeshSection
from mechrel.study.names import coordinates
from mechrel.study.units import conversion

UNIFORMLY_FINER = "uniform"
"""The `refinement` of a context whose elements are all smaller by one factor."""
_FINER = 0.6


def with_part(context: Context) -> Context:
    """The context with its part, which is meshed only once. A study without a mesh has none."""
    if context.study.mesh is None:
        return context
    mesher = _Mesher(context, _made_for(context))
    part = cached(context.work / context.folders.mesh / "part.npz", Part, mesher.part)
    may_remesh = mesher.section.remesh or mesher.is_uniformly_finer
    return replace(context, part=replace(part, remesh=mesher.remeshed) if may_remesh else part)


def _made_for(context: Context) -> SizeField | None:
    path = context.work / context.folders.mesh / "sizes.npz"
    return stored(path, SizeField) if path.exists() else None


def sizes_of(context: Context) -> Sizes:
    """Those of its part's mesh."""
    assert context.part is not None
    return Sizes(context.part.mesh, _made_for(context))


def with_sizes(context: Context, sizes: SizeField) -> Context:
    """The context with its geometry meshed anew, in quadratic elements of these sizes."""
    finer = _refined(context, "sizes", sizes.sizes)
    store(finer.work / finer.folders.mesh / "sizes.npz", sizes)
    return with_part(finer)


def with_bisected_part(context: Context, shrink: Array, lone_points: Collection[str]) -> Context:
    """The context with its own mesh split further, as `bisected` does it."""
    finer, part = _refined(context, f"bisected {sorted(lone_points)}", shrink), context.part
    assert part is not None

    def split() -> Part:
        assert context.study.mesh is not None
        picked = [name for name, each in context.study.mesh.regions.items() if each.of != "nodes"]
        named = {name: region for name, region in part.mesh.regions.items() if name not in picked}
        mesh, blend = bisected(replace(part.mesh, regions=named), shrink, lone_points)
        mesh = _with_picked_regions(mesh, context, picked, context.nominal)
        if part.morph is None:
            return replace(part, mesh=mesh)
        modes = np.array([blend @ mode for mode in part.morph.modes])
        return replace(part, mesh=mesh, morph=replace(part.morph, modes=modes, quality=mesh_quality(mesh)))

    return replace(finer, part=cached(finer.work / finer.folders.mesh / "part.npz", Part, split))


def _refined(context: Context, how: str, sizes: Array) -> Context:
    name = hashlib.sha256(f"{context.refinement} {how}".encode() + sizes.tobytes()).hexdigest()[:16]
    return replace(context, part=None, refinement=name, correction=None)


def _with_picked_regions(mesh: Mesh, context: Context, names: Iterable[str], values: Values) -> Mesh:
    """With these of the regions that the study picks by position."""
    section, model = context.study.mesh, context.study.model
    assert section is not None
    is_axisymmetric = bool(model and model.part_analysis == "axisymmetric")

    def holds(where: Quantity, points: Array) -> Array:
        return np.broadcast_to(
            where({**values, **coordinates(points, is_axisymmetric), "t": 0.0}) > 0, points.shape[:-1]
        ).copy()

    for name in names:
        with located(f"mesh.regions.{name}"):
            mesh.regions[name] = pick(mesh, partial(holds, section.regions[name].where), section.regions[name].of)
    return mesh


class _Mesher:
    def __init__(self, context: Context, sizes: SizeField | None) -> None:
        assert context.study.mesh is not None and context.study.mesh.file is not None
        self.context, self.path = context, context.study.mesh.file.path
        self.section: MeshSection = context.study.mesh
        self.sizes, self.is_uniformly_finer = sizes, context.refinement == UNIFORMLY_FINER
        self.variables = context.joint.subset(context.names.variables_read(self.section))
        self.values = context.values_at(self.variables.means)
        self.notes: list[str] = []

    @cached_property
    def scale(self) -> float:
        """From the lengths that gmsh or the file gives to mm."""
        with located("mesh.unit"):
            unit = conversion(self.section.unit, "mm")[0] if self.section.unit else 1.0
        if unit != 1 and (own := step_unit(self.path)):  # gmsh has converted the file's own unit
            unit /= own
            if not np.isclose(unit, 1):
                self.notes.append(
                    f"The STEP file's own unit is {own:g} mm, but its numbers are read in {self.section.unit}, "
                    "as mesh.unit says."
                )
        with located(f"mesh: {self.path.name}"):
            return unit * scaling_factor(Geometry(self.path, self.section.parameters_at(self.values)))

    def _number(self, key: str) -> float | None:
        return positive_value(f"mesh.{key}", dict(self.section)[key], self.values)

    @property
    def geometry(self) -> Geometry:
        parameters = self.section.parameters_at(self.values)
        factor, size = (
            (self._number("size_factor") or 1.0) * (_FINER if self.is_uniformly_finer else 1),
            self._number("size"),
        )
        if self.sizes:
            in_file_unit = replace(
                self.sizes, points=self.sizes.points / self.scale, sizes=self.sizes.sizes / self.scale
            )
            return Geometry(self.path, parameters, sizes=in_file_unit)
        order = self.section.order or (self.context.study.model.mesh_order if self.context.study.model else 2)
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
        if self.is_uniformly_finer and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            mesh, morph = halved(coarse.mesh), None  # a ready or a structured mesh, which no size changes
        if len(mesh.points) > section.max_nodes:
            raise InputError(f"mesh: {too_large(len(mesh.points), section.max_nodes)}")
        notes = self.notes + ([] if section.unit else unit_warning(mesh, "mesh.unit"))
        return Part(
            mesh, parameters, symmetry or 1.0, morph and replace(morph, modes=morph.modes * self.scale), tuple(notes)
        )

    def _coarse_part(self) -> Part:
        part = with_part(replace(self.context, refinement="")).part
        assert part is not None
        return part

    def remeshed(self, parameters: Mapping[str, float]) -> Mesh:
        mesh = self._finished(generate(self.geometry.with_parameters(parameters)))
        if self.is_uniformly_finer and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            return halved(coarse.shaped(parameters)[0])
        return mesh

    def _read(self) -> Mesh:
        for key in ("parameters", "size", "size_factor"):
            if dict(self.section)[key]:
                raise InputError(f"mesh.{key}: {self.path.name} is a ready mesh, which this cannot change. Remove it.")
        with located(f"mesh.file: {self.path.name}"):
            mesh = from_raw(raw := read_raw(self.path))[0]
        self.notes += raw.notes
        order = mesh.cells[0].kind.order
        if self.section.order == 1 and order == 2:
            raise InputError(f"mesh.order: {self.path.name} has quadratic elements. Remove this key.")
        return quadratic(mesh) if self.section.order == 2 and order == 1 else mesh

    def _finished(self, mesh: Mesh) -> Mesh:
        return _with_picked_regions(
            mesh.moved(mesh.points * self.scale), self.context, self.section.regions, self.values
        )

    def _ranges(self) -> dict[str, tuple[float, float]]:
        names = self.context.names
        random = {key: formula for key, formula in self.section.parameters.items() if names.variables_read(formula)}
        if not random:
            return {}
        formulas = names.formulas_for({name for formula in random.values() for name in formula.names})
        values = names.evaluated({**self.context.fixed, **latin_hypercube(self.variables, 501, 0, 4.0)}, formulas)
        return {key: (float(formula(values).min()), float(formula(values).max())) for key, formula in random.items()}
