"""From the mesh section to a Part."""

from collections.abc import Callable, Mapping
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
from mechrel.study.language.fields import Quantity, positive_value
from mechrel.study.language.units import conversion
from mechrel.study.sections.mesh import OFFSET, MeshSection

_FINER = 0.6  # the factor on every size of a uniformly finer mesh; it gives a solid about five times the nodes
_LEAST_GROWTH = 1.3  # in nodes. A mesh that gains less from that factor is a ready or a structured one.
_NEAR_ENOUGH = 1.4  # times a wanted size; to halve a smaller element would miss that size by more
_NODES_IN_A_CELL = {2: 4, 3: 7}  # of a quadratic mesh, in a square or a cube of its size
_MOST_LONE_POINTS = 2  # a set of more nodes stands for an edge or a face, and grows when that is split
_LARGEST_COUNT = 1e18  # so that an absurd estimate is still a whole number
# The range that a morph must cover is that of a random dimension over so many samples, out to so many deviations.
_RANGE_SAMPLES = 501
_RANGE_REACH = 4.0

_MORE_NODES = "Give smaller elements there, or raise mesh.max_refined_nodes, and mesh.max_nodes if that is lower."
_OTHER_SHAPE = Notice(  # it holds no numbers, so that it is said once for all the samples
    Concern.MESH_SHAPE,
    "The meshes that were made anew for some dimensions lie off the geometry's surface by over 1% of a wall's "
    "thickness or of a curve's diameter, which the interval does not hold. Give smaller elements, or raise "
    "mesh.max_refined_nodes. `mechrel check` with such dimensions shows the place.",
)


class Mesher:
    """Makes or reads the mesh of a study, at the means of its variables.

    Parameters
    ----------
    context
        It must hold the fits that the mesh section reads.
    sizes
        The sizes to mesh for, in mm, in place of those that the study gives.
    coarse_part
        Gives the part that this one is to be uniformly finer than, if it is.
    """

    def __init__(
        self, context: Context, sizes: SizeField | None = None, coarse_part: Callable[[], Part] | None = None
    ) -> None:
        assert context.study.mesh is not None and context.study.mesh.file is not None
        self.context = context
        self.section: MeshSection = context.study.mesh
        self.path = context.study.mesh.file.path
        self.sizes = sizes
        self.coarse_part = coarse_part
        self.variables = context.joint.subset(context.names.variables_read(self.section))
        self.values = context.values_at(self.variables.means)
        self.dimensions = self.section.dimensions_at(self.values)
        self.notes: list[Notice] = []
        self.ties: list[Tie] = []

    def part(self) -> Part:
        """The mesh in mm, with its regions, its offsets, and the morph to other dimensions."""
        section = self.section
        symmetry = self._number("symmetry")
        morph = None
        parameters = {}
        if self.path.suffix.lower() in GEOMETRY_SUFFIXES:
            mesh, morph = self._generated()
            if section.geometry and not symmetry:
                symmetry = declared_numbers(self.path)["symmetry"]
            parameters = dict(self._geometry.parameters)
            mesh = self._in_mm(mesh)
            self.notes += mesh.notes
            self.notes += self._shape_notices(mesh)
        else:
            mesh = self._split_to_sizes(self._in_mm(self._read()))
        departure = mesh.departure
        coarse = self._part_to_halve(mesh)
        if coarse:
            mesh = halved(coarse.as_drawn)
            morph = None
        if len(mesh.points) > section.max_nodes:
            raise InputError(f"mesh: {too_large(len(mesh.points), section.max_nodes)}")
        mesh, offsets = self.with_offsets(mesh, self.dimensions)
        if self.context.study.is_in_millimetres and not section.unit:
            self.notes += unit_warning(mesh, "mesh.unit")
        if morph:
            morph = replace(morph, modes=morph.modes * self._scale)
            if offsets:
                morph = replace(morph, quality=mesh_quality(mesh))
        ties = tuple(self._tie_in_mm(tie) for tie in self.ties)
        return Part(mesh, parameters, symmetry or 1.0, morph, tuple(self.notes), offsets, ties, departure)

    def remeshed(self, dimensions: Mapping[str, float]) -> Mesh:
        """A new mesh, for dimensions that the morph cannot reach."""
        parameters = {name: dimensions[name] for name in self.section.parameters}
        mesh = self._in_mm(generate(self._geometry.with_parameters(parameters)))
        coarse = self._part_to_halve(mesh)
        if coarse:
            mesh, _ = coarse.shaped(dimensions)
            return halved(mesh)
        is_off = self._shape_notices(mesh) or any(note.kind == Concern.MESH_SHAPE for note in mesh.notes)
        mesh, _ = self.with_offsets(mesh, dimensions)
        return replace(mesh, notes=(_OTHER_SHAPE,) if is_off else ())

    def _shape_notices(self, mesh: Mesh) -> list[Notice]:
        """For a mesh that is fresh from its geometry, and in mm."""
        assert mesh.departure is not None
        if self._order == 2:
            return mesh.departure.notices(_MORE_NODES)
        # Refinement goes on with curved elements, and a model that takes only flat ones is judged on a finer mesh.
        model = self.context.study.model
        if self.context.study.refines_mesh or model is None or model.mesh_order == 1:
            return []
        return mesh.departure.notices("Use curved elements, with mesh.order: 2.")

    def with_offsets(self, mesh: Mesh, dimensions: Mapping[str, float]) -> tuple[Mesh, Morph | None]:
        """The mesh with these offsets, and its morph to any others."""
        given = self.section.offsets
        if not given:
            return mesh, None
        ranges = self._ranges(given)
        modes = [self._offset_mode(mesh, name, ranges.get(name, ())) for name in given]
        names = [OFFSET + name for name in given]
        morph = Morph(names, np.zeros(len(names)), np.ones(len(names)), 1, np.array(modes), mesh_quality(mesh))
        try:
            moved = morph.apply(mesh, dimensions)
        except MorphError as error:
            raise DistributionError(f"mesh.offsets: {error}. {OFFSET_MEND}") from None
        return moved, replace(morph, centre=np.array([dimensions[name] for name in names]))

    def picker(self, scale: float) -> RegionPicker:
        """For the study's own regions. `scale` turns the radii of a mesh's shapes into mm."""
        model = self.context.study.model
        is_axisymmetric = model is not None and model.part_analysis == "axisymmetric"
        return RegionPicker(self.section.regions, self.values, is_axisymmetric, scale)

    def _number(self, key: str) -> float | None:
        return positive_value(f"mesh.{key}", getattr(self.section, key), self.values)

    @cached_property
    def _scale(self) -> float:
        """From the lengths that gmsh or the file gives to mm."""
        if not self.context.study.is_in_millimetres and step_unit(self.path):
            raise InputError(
                f"units: a STEP file is always read in mm, but the study is in {self.context.study.units}. "
                "Write it in mm-N-MPa-C. Any value may be given as {value: ..., unit: ...}."
            )
        factor = self._unit_factor()
        with located(f"mesh: {self.path.name}"):
            return factor * scaling_factor(Geometry(self.path, self.section.parameters_at(self.values)))

    def _unit_factor(self) -> float:
        """What `mesh.unit` adds to the scale."""
        if not self.section.unit:
            return 1.0
        with located("mesh.unit"):
            factor = conversion(self.section.unit, "mm")[0]
        if factor == 1:
            return factor
        own_unit = step_unit(self.path)
        if own_unit:
            factor /= own_unit  # gmsh has converted the file's own unit
            if not np.isclose(factor, 1):
                text = (
                    f"The STEP file's own unit is {own_unit:g} mm, but its numbers are read in {self.section.unit}, "
                    "as mesh.unit says."
                )
                self.notes.append(Notice(Concern.UNITS, text))
        return factor

    def _in_mm(self, mesh: Mesh) -> Mesh:
        """With the study's own regions too."""
        mesh = mesh.moved(mesh.points * self._scale)
        if mesh.departure:
            mesh = replace(mesh, departure=mesh.departure.scaled(self._scale))
        return self.picker(self._scale).with_regions(mesh)

    def _tie_in_mm(self, tie: Tie) -> Tie:
        if not tie.reach:
            return tie
        return replace(tie, reach=tie.reach * self._scale)

    @property
    def _size_factor(self) -> float:
        factor = self._number("size_factor") or 1.0
        if self.coarse_part:
            factor *= _FINER
        return factor

    @property
    def _order(self) -> int:
        if self.sizes:
            return 2
        if self.section.order:
            return self.section.order
        model = self.context.study.model
        return model.mesh_order if model else 2

    @cached_property
    def _geometry(self) -> Geometry:
        """What gmsh is to mesh, with every size in the file's own unit."""
        section = self.section
        size = self._number("size")
        geometry = Geometry(
            self.path,
            parameters=section.parameters_at(self.values),
            order=self._order,
            size_factor=self._size_factor,
            max_size=size / self._scale if size else None,
            max_nodes=section.max_nodes,
            max_mended_nodes=section.max_refined_nodes or Geometry.max_mended_nodes,
            needs_shapes=any(region.picks_by_shape for region in section.regions.values()),
        )
        sizes = self.sizes
        if section.sizes and not sizes:  # a region is known only on a mesh, so the first one serves to place its size
            with located(f"mesh: {self.path.name}"):
                mesh = generate(geometry)
            mesh = self._in_mm(mesh)
            sizes = Sizes(mesh).field_within(self._largest_sizes(mesh))
        if sizes:
            sizes = replace(sizes, points=sizes.points / self._scale, sizes=sizes.sizes / self._scale)
        return replace(geometry, sizes=sizes)

    def _largest_sizes(self, mesh: Mesh) -> Array:
        """What `mesh.sizes` allows at each node. Refuses a size that would take too many nodes."""
        assert self.section.sizes
        largest = np.full(len(mesh.points), np.inf)
        for name, formula in self.section.sizes.items():
            size = self._size_factor * (positive_value(f"mesh.sizes.{name}", formula, self.values) or 0.0)
            with located(f"mesh.sizes.{name}"):
                region = mesh.region(name)
                nodes = _NODES_IN_A_CELL[mesh.dim] * region_size(mesh, region, Idealisation()) / size**region.dim
                if nodes > self.section.max_nodes:
                    raise too_large(int(min(nodes, _LARGEST_COUNT)), self.section.max_nodes, "about ")
            np.minimum.at(largest, region.touched_nodes, size)
        return largest

    def _generated(self) -> tuple[Mesh, Morph | None]:
        """The mesh of a geometry, and its morph if any parameter is random."""
        geometry = self._geometry
        ranges = self._ranges(self.section.parameters)
        with located(f"mesh: {self.path.name}"):
            if ranges:
                try:
                    return generate_morphable(geometry, ranges)
                except MorphError as error:
                    if not self.section.remesh:
                        raise DistributionError(f"{error}. {MORPH_MEND}") from None
            return generate(geometry), None

    def _read(self) -> Mesh:
        """A ready mesh, in the order that the study asks for."""
        for key in ("parameters", "size", "size_factor"):
            if getattr(self.section, key):
                raise InputError(f"mesh.{key}: {self.path.name} is a ready mesh, which this cannot change. Remove it.")
        with located(f"mesh.file: {self.path.name}"):
            raw = read_raw(self.path)
            mesh, _ = from_raw(raw)
        self.notes += raw.notes
        self.ties = raw.ties
        order = mesh.cells[0].kind.order
        if self.section.order == 1 and order == 2:
            raise InputError(f"mesh.order: {self.path.name} has quadratic elements. Remove this key.")
        if self.section.order == 2 and order == 1:
            return quadratic(mesh)
        return mesh

    def _split_to_sizes(self, mesh: Mesh) -> Mesh:
        """For a ready mesh. Halving can meet a size only to within a factor."""
        if not self.section.sizes:
            return mesh
        lone_points = [
            name for name, region in mesh.regions.items() if region.dim == 0 and len(region.nodes) <= _MOST_LONE_POINTS
        ]
        while len(mesh.points) <= self.section.max_nodes:
            is_too_large = Sizes(mesh).at_nodes > _NEAR_ENOUGH * self._largest_sizes(mesh)
            corners = [cells.nodes[:, : cells.kind.corner_count] for cells in mesh.cells]
            must_split = np.concatenate([is_too_large[nodes].any(axis=1) for nodes in corners])
            if not must_split.any():
                break
            mesh, _ = bisected(mesh, np.where(must_split, 0.5, 1.0), lone_points)
            mesh = self.picker(1.0).picked_again(mesh)
        return mesh

    def _part_to_halve(self, mesh: Mesh) -> Part | None:
        """The coarse part, if `mesh` should be uniformly finer than that but no size changes it."""
        if self.coarse_part is None:
            return None
        coarse = self.coarse_part()
        if len(mesh.points) < _LEAST_GROWTH * len(coarse.mesh.points):
            return coarse
        return None

    def _offset_mode(self, mesh: Mesh, name: str, ends: tuple[float, ...]) -> Array:
        """How the nodes move for each mm of the offset of a region. `ends` are those of its range, if it is random."""
        with located(f"mesh.offsets.{name}"):
            check_region(mesh, name, 1, "an offset", has_outside=True)
        largest = float(np.abs([*ends, self.dimensions[OFFSET + name]]).max())
        offset = offset_of(mesh, mesh.region(name), largest)
        if offset.fade:
            text = (
                f"The offset of '{name}' fades out over {offset.fade:.3g} mm of the faces that join it smoothly. "
                "If those move too, add them to the region."
            )
            self.notes.append(Notice(Concern.GEOMETRY, text))
        return offset.movement

    def _ranges(self, dimensions: Mapping[str, Quantity]) -> dict[str, tuple[float, float]]:
        """The least and the largest likely value of those dimensions that are random."""
        names = self.context.names
        random = {key: formula for key, formula in dimensions.items() if names.variables_read(formula)}
        if not random:
            return {}
        formulas = names.formulas_for({name for formula in random.values() for name in formula.names})
        samples = latin_hypercube(self.variables, _RANGE_SAMPLES, 0, _RANGE_REACH)
        values = names.evaluated({**self.context.fixed, **samples}, formulas)
        ranges = {}
        for key, formula in random.items():
            sampled = formula(values)
            ranges[key] = (float(sampled.min()), float(sampled.max()))
        return ranges
