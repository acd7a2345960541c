"""The regions that a study adds to its mesh: lists of others, faces of some shape, or where a condition holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Cells, FaceShape, Mesh, Region, boundary, merged
from mechrel.mesh.pick import pick
from mechrel.mesh.surfaces.sides import chosen, keys_of
from mechrel.study.language.fields import Quantity
from mechrel.study.names import coordinates
from mechrel.study.sections.mesh import PickedRegion

_SAME_RADIUS = 0.005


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
            section, own = self.sections[name], mesh.regions[name]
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
        lists = {
            name: [m for m in each.members if m in self.sections and m != name] for name, each in self.sections.items()
        }
        try:
            return list(TopologicalSorter(lists).static_order())
        except CycleError as error:
            raise InputError(f"mesh.regions.{error.args[1][0]}: it is defined in a circle. Break it.") from None

    def _picked(self, mesh: Mesh, section: PickedRegion) -> Region:
        within = mesh.region(section.within) if section.within else None
        if within and not (section.where or section.of or section.picks_by_shape):
            return within
        of, among = section.of or "faces", None
        if within:
            among = tuple(replace(cells, inside=None) for cells in within.cells)
            among = boundary(among) if of == "faces" and within.dim == mesh.dim else among
            if of != "nodes" and among[0].kind.dim != mesh.dim - (of == "faces"):
                raise InputError(f"'{section.within}' holds no {of}. Change `of`.")
        if section.picks_by_shape:
            faces = self._of_shape(mesh, section)
            among = faces if among is None else chosen(among, np.isin(keys_of(among), keys_of(faces)))
            if not among:
                raise InputError(f"no such face lies within '{section.within}'. `mechrel inspect` lists the faces.")
        holds = partial(self._holds, section.where) if section.where else np.ones(len(mesh.points), dtype=bool)
        region = pick(mesh, holds, of, among)
        is_interior = (
            among is not None
            and of == "faces"
            and not np.isin(keys_of(region.cells), keys_of(boundary(mesh.cells))).all()
        )
        return replace(region, is_interior=is_interior)

    def _holds(self, where: Quantity, points: Array) -> Array:
        values = {**self.values, **coordinates(points, self.is_axisymmetric), "t": 0.0}
        return np.broadcast_to(where(values) > 0, points.shape[:-1]).copy()

    def _of_shape(self, mesh: Mesh, section: PickedRegion) -> tuple[Cells, ...]:
        if not mesh.shapes:
            raise InputError("a ready mesh does not know the kinds and radii of its faces. Pick them by `where`.")
        faces = [cells for region, shape in mesh.shapes if self._fits(shape, section) for cells in region.cells]
        if not faces:
            known = {
                shape.kind + (f" of radius {shape.radius * self.scale:.4g}" if shape.radius else "")
                for _, shape in mesh.shapes
            }
            raise InputError(f"no face is of that kind and radius. The geometry has: {', '.join(sorted(known)[:20])}.")
        return merged(faces)

    def _fits(self, shape: FaceShape, section: PickedRegion) -> bool:
        if section.kind and shape.kind not in section.kind and not (shape.is_fillet and "fillet" in section.kind):
            return False
        least, most = section.min_radius or section.radius, section.max_radius or section.radius
        radius = self.scale * shape.radius if shape.radius else np.nan
        is_large_enough = least is None or radius >= (1 - _SAME_RADIUS) * least(self.values)
        return bool(is_large_enough and (most is None or radius <= (1 + _SAME_RADIUS) * most(self.values)))
