"""Compares the mesh that gmsh holds with its geometry: face by face, and by volumes and areas."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import show_point
from mechrel.mesh.cad.entities import body_tags, entity_cells, faces_of_bodies, is_flat
from mechrel.mesh.cells import CellKind, gauss_rule
from mechrel.mesh.departure import Departure
from mechrel.mesh.geometry import area_vectors, tangents
from mechrel.mesh.mesh import Cells, boundary, cell_keys, unnamed_region
from mechrel.mesh.surfaces.rounding import to_round_surface
from mechrel.notices import Concern, Notice

_ROUND = ("Circle", "Cylinder", "Sphere")  # the nodes of a quadratic face tell its gap from these exactly
_NEGLIGIBLE = 1e-5  # a gap over its span
_MOST_PROJECTED = 400  # faces of elements in one body; to find the nearest point of a spline takes a while
_ON_THE_FACE = 1e-4  # of a face's width: how near to itself one of its nodes must be projected
_NEIGHBOURS = 24  # faces among which to look for the other side of a wall
_OPPOSITE = -0.7  # the cosine between the normals of a wall's two sides, at most
_TAPER = 0.1  # of the usual thickness behind a face; a wall that runs out to nothing counts as that thick
_SAME_SIZE = 0.03  # of a volume or an area; a mesh whose faces all pass stays within this


@dataclass(frozen=True)
class _Faces:
    """Faces of elements on the outside of one body."""

    centres: Array
    normals: Array  # outward
    areas: Array
    widths: Array
    bulges: Array  # how far the most curved edge stands off its chord
    diameters: Array  # of the circle through that edge

    @classmethod
    def of(cls, points: Array, blocks: list[Cells]) -> "_Faces":
        parts = [cls._of_block(points, cells) for cells in blocks]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @classmethod
    def _of_block(cls, points: Array, cells: Cells) -> "_Faces":
        kind = cells.kind
        middle = gauss_rule(kind, 1)
        centres, vectors = _at(points, cells, middle.points)
        lengths = np.linalg.norm(vectors[:, 0], axis=1)
        normals = vectors[:, 0] / lengths.clip(1e-300)[:, None]
        ends = points[cells.nodes[:, kind.shape.edges]]
        chords = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)
        bulges = np.zeros(chords.shape)
        if kind.order == 2:
            middles = points[cells.nodes[:, kind.corner_count : kind.corner_count + chords.shape[1]]]
            bulges = np.linalg.norm(middles - ends.mean(axis=2), axis=2)
        with np.errstate(all="ignore"):
            diameters = np.where(bulges > 0, chords**2 / (4 * bulges) + bulges, np.inf)
        areas = lengths * middle.weights[0]
        return cls(centres[:, 0], normals, areas, chords.max(axis=1), bulges.max(axis=1), diameters.min(axis=1))


def departure_of(gmsh: Any, drawn: Array, placed: Array) -> Departure:
    """`drawn` holds the nodes as gmsh has put them on the geometry, and `placed` as the mesh has them."""
    dim = gmsh.model.getDimension()
    curved = {}
    for tag in faces_of_bodies(gmsh.model):
        blocks = entity_cells(gmsh, dim - 1, tag)
        if not is_flat(drawn, blocks):
            curved[tag] = np.concatenate([cell_keys(cells) for cells in blocks])
    nothing = np.empty(0)
    parts = [Departure(np.empty((0, dim)), nothing, nothing, nothing, nothing, nothing, np.empty(0, dtype=bool))]
    for body in body_tags(gmsh.model):
        own = {tag: curved[tag] for tag in gmsh.model.getAdjacencies(dim, body)[1] if tag in curved}
        elements = entity_cells(gmsh, dim, body)
        if own and elements:
            parts.append(_Body(gmsh.model, drawn, elements, own).departure(placed))
    names = [field.name for field in fields(Departure) if field.name != "is_mended"]
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Departure(**joined, is_mended=False)


class _Body:
    """The outside of one body. `curved` holds, for each curved face of the geometry, the keys of its cells."""

    def __init__(self, model: Any, drawn: Array, elements: list[Cells], curved: dict[int, Array]) -> None:
        self.model = model
        self.dim = elements[0].kind.dim
        self.level = drawn[elements[0].nodes[0, 0], 2]  # of a section's plane
        self.points = drawn[:, : self.dim]
        self.blocks = list(_outside(elements))
        self.volume = _enclosed(self.points, self.blocks)  # negative in a section that is drawn clockwise
        self.faces = _Faces.of(self.points, self.blocks)
        keys = np.concatenate([cell_keys(cells) for cells in self.blocks])
        self.tags = np.zeros(len(keys), dtype=int)  # 0 on a flat face
        for tag, own in curved.items():
            self.tags[np.isin(keys, own)] = tag

    def departure(self, placed: Array) -> Departure:
        faces = self.faces
        walls = self._walls()
        spans = np.minimum(walls, faces.diameters)
        gaps, lasting_gaps = self._gaps(spans)
        moves = np.linalg.norm(placed[:, : self.dim] - self.points, axis=1)
        pulls = np.concatenate([moves[cells.nodes].max(axis=1) for cells in self.blocks])
        gaps += pulls
        lasting_gaps += pulls
        is_off = (self.tags > 0) & (gaps > _NEGLIGIBLE * spans)
        return Departure(
            places=faces.centres[is_off],
            widths=faces.widths[is_off],
            gaps=gaps[is_off],
            lasting_gaps=lasting_gaps[is_off],
            pulls=pulls[is_off],
            spans=spans[is_off],
            is_wall=(walls < faces.diameters)[is_off],
        )

    def _walls(self) -> Array:
        """The thickness behind each curved face. Where no far side is near, it is at least the body's mean one."""
        from scipy.spatial import KDTree

        faces = self.faces
        rows = np.flatnonzero(self.tags)
        count = min(_NEIGHBOURS, len(self.tags))
        distances, others = KDTree(faces.centres).query(faces.centres[rows], k=count)
        normals = np.sign(self.volume) * faces.normals
        # Along the mean of the two normals, the curve of a wall adds nothing to the distance between its sides.
        across = normals[rows, None] - normals[others]
        across /= np.linalg.norm(across, axis=2, keepdims=True).clip(1e-300)
        depths = np.einsum("fki,fki->fk", faces.centres[rows, None] - faces.centres[others], across)
        is_opposite = np.einsum("fi,fki->fk", normals[rows], normals[others]) < _OPPOSITE
        is_behind = distances**2 - depths**2 < faces.widths[others] ** 2
        is_far_side = is_opposite & is_behind & (depths > 0)
        nearest = depths[np.arange(len(rows)), is_far_side.argmax(axis=1)]
        beyond = np.maximum(distances[:, -1], 2 * abs(self.volume) / faces.areas.sum())
        walls = np.full(len(self.tags), np.inf)
        walls[rows] = np.where(is_far_side.any(axis=1), nearest, beyond)
        for tag in np.unique(self.tags[rows]):
            own = self.tags == tag
            walls[own] = np.maximum(walls[own], _TAPER * np.median(walls[own]))
        return walls

    def _gaps(self, spans: Array) -> tuple[Array, Array]:
        """Between the nodes: from the geometry's surface to each face, and to the round surface through its nodes."""
        faces = self.faces
        is_curved = self.tags > 0
        is_projected = is_curved.copy()
        # A gap is less than the bulge times the angle that the face spans, except where the curve turns over.
        bounds = faces.bulges * faces.widths / faces.diameters / spans
        if self.blocks[0].kind.order == 2:
            round_tags = [tag for tag in np.unique(self.tags[is_curved]) if self._type(tag) in _ROUND]
            is_projected &= ~np.isin(self.tags, round_tags)
        else:
            bounds = faces.widths / spans
        ranked = np.flatnonzero(is_projected)[np.argsort(-bounds[is_projected], kind="stable")]
        is_projected[ranked[_MOST_PROJECTED:]] = False
        is_measured = is_projected | (is_curved & (bounds > _NEGLIGIBLE))

        gaps = np.zeros(len(self.tags))
        lasting_gaps = np.zeros(len(self.tags))
        start = 0
        for block in self.blocks:
            chosen = np.flatnonzero(is_measured[start : start + len(block)])
            rows = start + chosen
            start += len(block)
            if not len(rows):
                continue
            cells = block.take(chosen)
            local = _between_nodes(cells.kind)
            to_round = np.zeros((len(rows), len(local)))
            if cells.kind.order == 2:
                to_round = to_round_surface(self.points, cells, local)
            to_true = to_round.copy()
            for tag in np.unique(self.tags[rows[is_projected[rows]]]):
                own = np.flatnonzero(is_projected[rows] & (self.tags[rows] == tag))
                heights, is_found = self._to_geometry(tag, cells.take(own), faces.widths[rows[own]])
                to_true[own[is_found]] = heights[is_found]
            gaps[rows] = np.abs(to_true).max(axis=1)
            lasting_gaps[rows] = np.abs(to_true - to_round).max(axis=1)
        return gaps, lasting_gaps

    def _type(self, tag: int) -> str:
        return str(self.model.getType(self.dim - 1, int(tag)))

    def _to_geometry(self, tag: int, cells: Cells, widths: Array) -> tuple[Array, Array]:
        """How far outside each face the geometry lies, as (face, point); and the faces for which that is known.

        gmsh's search for the nearest point can go astray, so it is tried on a node too, which is on the surface.
        """
        positions, vectors = _at(self.points, cells, _between_nodes(cells.kind))
        asked = np.concatenate([positions, self.points[cells.nodes[:, -1:]]], axis=1)
        in_space = np.full((*asked.shape[:2], 3), self.level)
        in_space[..., : self.dim] = asked
        try:
            nearest = self.model.getClosestPoint(self.dim - 1, int(tag), in_space.ravel())[0].reshape(in_space.shape)
        except Exception:  # a face that is only a mesh itself has no nearest point
            return np.zeros(positions.shape[:2]), np.zeros(len(cells), dtype=bool)
        offsets = (nearest - in_space)[..., : self.dim]
        distances = np.linalg.norm(offsets, axis=2) / widths[:, None]
        is_found = (distances[:, -1] < _ON_THE_FACE) & (distances.max(axis=1) < 0.5)
        heights = np.einsum("fpi,fpi->fp", offsets[:, :-1], vectors) / np.linalg.norm(vectors, axis=2)
        return heights, is_found


def _outside(elements: list[Cells]) -> tuple[Cells, ...]:
    return boundary([Cells(cells.kind, cells.nodes, np.arange(len(cells))) for cells in elements])


def _between_nodes(kind: CellKind) -> Array:
    """Reference points of a face, near those at which its gap is largest."""
    corners = kind.linear.nodes
    centre = corners.mean(axis=0, keepdims=True)
    if kind.order == 1:
        return centre
    return centre + 0.6 * (corners - centre)


def _at(points: Array, faces: Cells, local: Array) -> tuple[Array, Array]:
    """Positions and area vectors at these reference points, as (face, point, coordinate)."""
    positions = faces.kind.values(local) @ points[faces.nodes]
    return positions, area_vectors(tangents(points, faces, faces.kind.gradients(local)))


def _enclosed(points: Array, blocks: list[Cells] | tuple[Cells, ...]) -> float:
    """The volume within these faces, by Gauss's theorem."""
    origin = points[blocks[0].nodes[0, 0]]
    total = 0.0
    for cells in blocks:
        rule = gauss_rule(cells.kind, 3)
        positions, vectors = _at(points, cells, rule.points)
        total += np.einsum("fpi,fpi,p->", positions - origin, vectors, rule.weights)
    return float(total / points.shape[1])


def size_notices(gmsh: Any, placed: Array) -> list[Notice]:
    """Warns of a body without elements, and of the body or face whose size is furthest from the geometry's own.

    This finds what the gaps cannot, such as a face that is meshed only in part. Only OpenCASCADE knows such sizes.
    """
    model = gmsh.model
    dim = model.getDimension()
    if dim < 2:
        return []
    points = placed[:, :dim]
    drawn_by_occ = set(model.occ.getEntities())
    sizes = {}
    for tag in body_tags(model):
        elements = entity_cells(gmsh, dim, tag)
        if not elements:
            text = (
                f"gmsh has left {unnamed_region(dim, tag)} of the geometry without elements. Repair it, or remove it."
            )
            return [Notice(Concern.MESH_SHAPE, text)]
        if (dim, tag) in drawn_by_occ and elements[0].kind.order == 2:
            sizes[dim, tag] = abs(_enclosed(points, _outside(elements)))
    for tag in faces_of_bodies(model):
        if sizes and (dim - 1, tag) in drawn_by_occ:
            sizes[dim - 1, tag] = sum(_area(points, cells) for cells in entity_cells(gmsh, dim - 1, tag))
    true_sizes = {entity: abs(model.occ.getMass(*entity)) for entity in sizes}
    errors = {entity: sizes[entity] / size - 1 for entity, size in true_sizes.items() if size > 0}
    if not errors:
        return []
    worst = max(errors, key=lambda entity: abs(errors[entity]))
    if abs(errors[worst]) <= _SAME_SIZE:
        return []
    text = (
        f"The mesh does not have the part's shape. The {('length', 'area', 'volume')[worst[0] - 1]} of "
        f"{unnamed_region(*worst)}, around {show_point(np.array(model.occ.getCenterOfMass(*worst))[:dim])} in the "
        f"geometry's file, is {errors[worst]:+.1%} off the geometry's own. Mesh it more finely, or repair it there."
    )
    return [Notice(Concern.MESH_SHAPE, text)]


def _area(points: Array, faces: Cells) -> float:
    rule = gauss_rule(faces.kind, 3)
    vectors = _at(points, faces, rule.points)[1]
    return float((np.linalg.norm(vectors, axis=2) @ rule.weights).sum())
