"""From the mesh section to a Part."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.parts.regions import RegionPicker
from mechrel.arrays import Array
from mechrel.errors import DistributionError, InputError, located
from mechrel.mesh.adapt.bisect import bisected
from mechrel.mesh.adapt.refine import halved, quadratic
from mechrel.mesh.adapt.sizes import SizeField, Sizes
from mechrel.mesh.cad.generate import Geometry, declared_numbers, generate, scaling_factor, too_large
from mechrel.mesh.cad.morph import Morph, MorphError, generate_morphable
from mechrel.mesh.cad.offsets import offset_of
from mechrel.mesh.cad.scripts import step_unit
from mechrel.mesh.formats.raw import Tie
from mechrel.mesh.geometry import Idealisation, mesh_quality, region_size, unit_warning
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.part import MORPH_MEND, OFFSET_MEND, Part
from mechrel.mesh.pick import check_region
from mechrel.mesh.read import GEOMETRY_SUFFIXES, from_raw, read_raw
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import latin_hypercube
from mechrel.storage import cached, store, stored
from mechrel.study.language.fields import Quantity, positive_value
from mechrel.study.language.units import conversion
from mechrel.study.sections.mesh import OFFSET, MeshSection

UNIFORMLY_FINER = "uniform"
"""The `refinement` of a context whose elements are all smaller by one factor."""
_FINER = 0.6
_NEAR_ENOUGH = 1.4
_NODES_IN_A_CELL = {2: 4, 3: 7}  # of a quadratic mesh, in a square or a cube of its size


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
    return Sizes(context.part.as_drawn, _made_for(context))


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
        mesher = _Mesher(context, None)
        mesh, blend = bisected(part.as_drawn, shrink, lone_points)
        mesh, offsets = mesher.with_offsets(mesher.picker(1.0).picked_again(mesh), mesher.dimensions)
        morph = part.morph and replace(
            part.morph, modes=np.array([blend @ mode for mode in part.morph.modes]), quality=mesh_quality(mesh)
        )
        return replace(part, mesh=mesh, morph=morph, offsets=offsets)

    return replace(finer, part=cached(finer.work / finer.folders.mesh / "part.npz", Part, split))


def _refined(context: Context, how: str, sizes: Array) -> Context:
    name = hashlib.sha256(f"{context.refinement} {how}".encode() + sizes.tobytes()).hexdigest()[:16]
    return replace(context, part=None, refinement=name, correction=None)


class _Mesher:
    def __init__(self, context: Context, sizes: SizeField | None) -> None:
        assert context.study.mesh is not None and context.study.mesh.file is not None
        self.context, self.path = context, context.study.mesh.file.path
        self.section: MeshSection = context.study.mesh
        self.sizes, self.is_uniformly_finer = sizes, context.refinement == UNIFORMLY_FINER
        self.variables = context.joint.subset(context.names.variables_read(self.section))
        self.values = context.values_at(self.variables.means)
        self.dimensions = self.section.dimensions_at(self.values)
        self.notes: list[Notice] = []
        self.ties: list[Tie] = []

    @cached_property
    def scale(self) -> float:
        """From the lengths that gmsh or the file gives to mm."""
        if not self.context.study.is_in_millimetres and step_unit(self.path):
            raise InputError(
                f"units: a STEP file is always read in mm, but the study is in {self.context.study.units}. "
                "Write it in mm-N-MPa-C. Any value may be given as {value: ..., unit: ...}."
            )
        with located("mesh.unit"):
            unit = conversion(self.section.unit, "mm")[0] if self.section.unit else 1.0
        if unit != 1 and (own := step_unit(self.path)):  # gmsh has converted the file's own unit
            unit /= own
            if not np.isclose(unit, 1):
                text = (
                    f"The STEP file's own unit is {own:g} mm, but its numbers are read in {self.section.unit}, "
                    "as mesh.unit says."
                )
                self.notes.append(Notice(Concern.UNITS, text))
        with located(f"mesh: {self.path.name}"):
            return unit * scaling_factor(Geometry(self.path, self.section.parameters_at(self.values)))

    def _number(self, key: str) -> float | None:
        return positive_value(f"mesh.{key}", dict(self.section)[key], self.values)

    def picker(self, scale: float) -> RegionPicker:
        model = self.context.study.model
        return RegionPicker(
            self.section.regions, self.values, bool(model and model.part_analysis == "axisymmetric"), scale
        )

    @property
    def _size_factor(self) -> float:
        return (self._number("size_factor") or 1.0) * (_FINER if self.is_uniformly_finer else 1)

    @cached_property
    def geometry(self) -> Geometry:
        section, model, size = self.section, self.context.study.model, self._number("size")
        geometry = Geometry(
            self.path,
            section.parameters_at(self.values),
            2 if self.sizes else section.order or (model.mesh_order if model else 2),
            self._size_factor,
            size and size / self.scale,
            section.max_nodes,
            needs_shapes=any(region.picks_by_shape for region in section.regions.values()),
        )
        sizes = self.sizes
        if section.sizes and not sizes:  # a region is known only on a mesh, so the first one serves to place its size
            with located(f"mesh: {self.path.name}"):
                mesh = generate(geometry)
            mesh = self._in_mm(mesh)
            sizes = Sizes(mesh).field_within(self._largest_sizes(mesh))
        return replace(
            geometry, sizes=sizes and replace(sizes, points=sizes.points / self.scale, sizes=sizes.sizes / self.scale)
        )

    def _largest_sizes(self, mesh: Mesh) -> Array:
        largest = np.full(len(mesh.points), np.inf)
        for name, formula in (self.section.sizes or {}).items():
            size = self._size_factor * (positive_value(f"mesh.sizes.{name}", formula, self.values) or 0.0)
            with located(f"mesh.sizes.{name}"):
                region = mesh.region(name)
                nodes = _NODES_IN_A_CELL[mesh.dim] * region_size(mesh, region, Idealisation()) / size**region.dim
                if nodes > self.section.max_nodes:
                    raise too_large(int(min(nodes, 1e18)), self.section.max_nodes, "about ")
            np.minimum.at(largest, region.touched_nodes, size)
        return largest

    def part(self) -> Part:
        section, symmetry, morph = self.section, self._number("symmetry"), None
        if self.path.suffix.lower() in GEOMETRY_SUFFIXES:
            geometry, ranges = self.geometry, self._ranges(section.parameters)
            with located(f"mesh: {self.path.name}"):
                try:
                    mesh, morph = generate_morphable(geometry, ranges) if ranges else (generate(geometry), None)
                except MorphError as error:
                    if not section.remesh:
                        raise DistributionError(f"{error}. {MORPH_MEND}") from None
                    mesh = generate(geometry)
            symmetry = symmetry or (declared_numbers(self.path)["symmetry"] if section.geometry else None)
            parameters, mesh = dict(geometry.parameters), self._in_mm(mesh)
            self.notes += mesh.notes
        else:
            mesh, parameters = self._split_to_sizes(self._in_mm(self._read())), {}
        if self.is_uniformly_finer and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            mesh, morph = halved(coarse.as_drawn), None  # a ready or a structured mesh, which no size changes
        if len(mesh.points) > section.max_nodes:
            raise InputError(f"mesh: {too_large(len(mesh.points), section.max_nodes)}")
        mesh, offsets = self.with_offsets(mesh, self.dimensions)
        is_unit_stated = section.unit or not self.context.study.is_in_millimetres
        notes = self.notes + ([] if is_unit_stated else unit_warning(mesh, "mesh.unit"))
        morph = morph and replace(
            morph, modes=morph.modes * self.scale, quality=mesh_quality(mesh) if offsets else morph.quality
        )
        ties = tuple(replace(tie, reach=tie.reach and tie.reach * self.scale) for tie in self.ties)
        return Part(mesh, parameters, symmetry or 1.0, morph, tuple(notes), offsets, ties)

    def _split_to_sizes(self, mesh: Mesh) -> Mesh:
        """For a ready mesh. Halving can meet a size only to within a factor."""
        lone_points = [name for name, region in mesh.regions.items() if not region.dim and len(region.nodes) < 3]
        while self.section.sizes and len(mesh.points) <= self.section.max_nodes:
            sizes = Sizes(mesh)
            is_too_large = sizes.at_nodes > _NEAR_ENOUGH * self._largest_sizes(mesh)
            shrink = np.concatenate(
                [np.where(is_too_large[c.nodes[:, : c.kind.corner_count]].any(axis=1), 0.5, 1.0) for c in mesh.cells]
            )
            if shrink.min() == 1:
                break
            mesh = self.picker(1.0).picked_again(bisected(mesh, shrink, lone_points)[0])
        return mesh

    def with_offsets(self, mesh: Mesh, dimensions: Mapping[str, float]) -> tuple[Mesh, Morph | None]:
        """The mesh with these offsets, and its morph to any others."""
        if not (given := self.section.offsets):
            return mesh, None
        ranges, modes = self._ranges(given), []
        for name in given:
            with located(f"mesh.offsets.{name}"):
                check_region(mesh, name, 1, "an offset", has_outside=True)
            largest = float(np.abs([*ranges.get(name, ()), self.dimensions[OFFSET + name]]).max())
            modes.append((offset := offset_of(mesh, mesh.region(name), largest)).movement)
            if offset.fade:
                text = (
                    f"The offset of '{name}' fades out over {offset.fade:.3g} mm of the faces that join it smoothly. "
                    "If those move too, add them to the region."
                )
                self.notes.append(Notice(Concern.GEOMETRY, text))
        names = [OFFSET + name for name in given]
        morph = Morph(names, np.zeros(len(names)), np.ones(len(names)), 1, np.array(modes), mesh_quality(mesh))
        try:
            return morph.apply(mesh, dimensions), replace(morph, centre=np.array([dimensions[name] for name in names]))
        except MorphError as error:
            raise DistributionError(f"mesh.offsets: {error}. {OFFSET_MEND}") from None

    def _coarse_part(self) -> Part:
        part = with_part(replace(self.context, refinement="")).part
        assert part is not None
        return part

    def remeshed(self, dimensions: Mapping[str, float]) -> Mesh:
        mesh = self._in_mm(
            generate(self.geometry.with_parameters({name: dimensions[name] for name in self.section.parameters}))
        )
        if self.is_uniformly_finer and len(mesh.points) < 1.3 * len((coarse := self._coarse_part()).mesh.points):
            return halved(coarse.shaped(dimensions)[0])
        return self.with_offsets(mesh, dimensions)[0]

    def _read(self) -> Mesh:
        for key in ("parameters", "size", "size_factor"):
            if dict(self.section)[key]:
                raise InputError(f"mesh.{key}: {self.path.name} is a ready mesh, which this cannot change. Remove it.")
        with located(f"mesh.file: {self.path.name}"):
            mesh = from_raw(raw := read_raw(self.path))[0]
        self.notes, self.ties = self.notes + raw.notes, raw.ties
        order = mesh.cells[0].kind.order
        if self.section.order == 1 and order == 2:
            raise InputError(f"mesh.order: {self.path.name} has quadratic elements. Remove this key.")
        return quadratic(mesh) if self.section.order == 2 and order == 1 else mesh

    def _in_mm(self, mesh: Mesh) -> Mesh:
        """With the study's own regions too."""
        return self.picker(self.scale).with_regions(mesh.moved(mesh.points * self.scale))

    def _ranges(self, dimensions: Mapping[str, Quantity]) -> dict[str, tuple[float, float]]:
        names = self.context.names
        random = {key: formula for key, formula in dimensions.items() if names.variables_read(formula)}
        if not random:
            return {}
        formulas = names.formulas_for({name for formula in random.values() for name in formula.names})
        values = names.evaluated({**self.context.fixed, **latin_hypercube(self.variables, 501, 0, 4.0)}, formulas)
        return {key: (float(formula(values).min()), float(formula(values).max())) for key, formula in random.items()}
