"""The regions that a study adds to its mesh: lists of others, faces of some shape, or where a condition holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Cells, FaceShape, Mesh, Region, boundary, merged
from mechrel.mesh.pick import Picked, pick
from mechrel.mesh.surfaces.sides import chosen, keys_of
from mechrel.study.language.fields import Quantity
from mechrel.study.names import coordinates
from mechrel.study.sections.mesh import PickedRegion

_SAME_RADIUS = 0.005  # as a share of it, so that a radius may be given to three digits
_MOST_SHAPES_LISTED = 20


@dataclass(frozen=True)
class RegionPicker:
    """`scale` turns the radii of a mesh's shapes into mm."""

    sections: Mapping[str, PickedRegion]
    values: Values
    is_axisymmetric: bool
    scale: float = 1.0

    def with_regions(self, mesh: Mesh) -> Mesh:
        """For a mesh as its file gives it."""
        mesh = replace(mesh, regions=dict(mesh.regions))
        for name in self._in_order():
            with located(f"mesh.regions.{name}"):
                mesh.regions[name] = self._picked(mesh, self.sections[name])
        return mesh

    def picked_again(self, mesh: Mesh) -> Mesh:
        """For one that has been split, whose regions are made of whole cells. A condition then cuts them anew."""
        for name in self._in_order():
            section = self.sections[name]
            own = mesh.regions[name]
            with located(f"mesh.regions.{name}"):
                if not own.dim or not (section.within or section.where):
                    continue
                if not (section.picks_by_shape or name in section.members):
                    mesh.regions[name] = self._picked(mesh, section)
                elif section.where:
                    again = pick(mesh, partial(self._holds, section.where), section.of or "faces", own.cells)
                    mesh.regions[name] = replace(again, is_interior=own.is_interior)
        return mesh

    def _in_order(self) -> list[str]:
        """Each after those that it lists. One that lists its own name adds to the file's region of that name."""
        lists = {}
        for name, section in self.sections.items():
            lists[name] = [member for member in section.members if member in self.sections and member != name]
        try:
            return list(TopologicalSorter(lists).static_order())
        except CycleError as error:
            circle = error.args[1]
            raise InputError(f"mesh.regions.{circle[0]}: it is defined in a circle. Break it.") from None

    def _picked(self, mesh: Mesh, section: PickedRegion) -> Region:
        if section.within and not (section.where or section.of or section.picks_by_shape):
            return mesh.region(section.within)
        of = section.of or "faces"
        among = self._candidates(mesh, section, of)
        if section.where:
            region = pick(mesh, partial(self._holds, section.where), of, among)
        else:
            region = pick(mesh, np.ones(len(mesh.points), dtype=bool), of, among)
        is_interior = False
        if among is not None and of == "faces":
            is_outer = np.isin(keys_of(region.cells), keys_of(boundary(mesh.cells)))
            is_interior = not is_outer.all()
        return replace(region, is_interior=is_interior)

    def _candidates(self, mesh: Mesh, section: PickedRegion, of: Picked) -> tuple[Cells, ...] | None:
        """The cells that `within` and the keys of a shape leave to pick from; None if those leave all."""
        among = None
        if section.within:
            within = mesh.region(section.within)
            among = tuple(replace(cells, inside=None) for cells in within.cells)
            if of == "faces" and within.dim == mesh.dim:
                among = boundary(among)
            wanted_dim = mesh.dim - 1 if of == "faces" else mesh.dim
            if of != "nodes" and among[0].kind.dim != wanted_dim:
                raise InputError(f"'{section.within}' holds no {of}. Change `of`.")
        if section.picks_by_shape:
            faces = self._of_shape(mesh, section)
            if among is not None:
                faces = chosen(among, np.isin(keys_of(among), keys_of(faces)))
            among = faces
            if not among:
                raise InputError(f"no such face lies within '{section.within}'. `mechrel inspect` lists the faces.")
        return among

    def _holds(self, where: Quantity, points: Array) -> Array:
        values = {**self.values, **coordinates(points, self.is_axisymmetric), "t": 0.0}
        return np.broadcast_to(where(values) > 0, points.shape[:-1]).copy()

    def _of_shape(self, mesh: Mesh, section: PickedRegion) -> tuple[Cells, ...]:
        if not mesh.shapes:
            raise InputError("a ready mesh does not know the kinds and radii of its faces. Pick them by `where`.")
        faces = [cells for region, shape in mesh.shapes if self._fits(shape, section) for cells in region.cells]
        if not faces:
            known = sorted({self._described(shape) for _, shape in mesh.shapes})
            listed = ", ".join(known[:_MOST_SHAPES_LISTED])
            raise InputError(f"no face is of that kind and radius. The geometry has: {listed}.")
        return merged(faces)

    def _described(self, shape: FaceShape) -> str:
        if shape.radius:
            return f"{shape.kind} of radius {shape.radius * self.scale:.4g}"
        return shape.kind

    def _fits(self, shape: FaceShape, section: PickedRegion) -> bool:
        if section.kind:
            is_wanted_fillet = shape.is_fillet and "fillet" in section.kind
            if shape.kind not in section.kind and not is_wanted_fillet:
                return False
        least = section.min_radius or section.radius
        most = section.max_radius or section.radius
        if not shape.radius:
            return least is None and most is None
        radius = self.scale * shape.radius
        is_large_enough = least is None or radius >= (1 - _SAME_RADIUS) * least(self.values)
        is_small_enough = most is None or radius <= (1 + _SAME_RADIUS) * most(self.values)
        return bool(is_large_enough and is_small_enough)
