"""Random dimensions: one mesh whose nodes follow the geometry's parameters.

The geometry is rebuilt for a few values of the parameters. Nodes follow their points and curves exactly, the
nodes of surfaces and volumes follow by harmonic extension, and a polynomial through those shapes gives any
other. The responses are then smooth in the dimensions, which remeshing would ruin.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from mechrel.arrays import Array
from mechrel.errors import DistributionError, InputError, show_point
from mechrel.mesh.cad.curving import bent, corners_of
from mechrel.mesh.cad.entities import entity_cells, is_flat, node_positions
from mechrel.mesh.cad.generate import Geometry, check_parameters, gmsh_session, load_geometry, mesh_geometry
from mechrel.mesh.geometry import Idealisation, centres, mesh_quality, patch
from mechrel.mesh.mesh import Cells, Mesh
from mechrel.notices import Concern, Notice

_LEAST_QUALITY = 0.1  # of the same element before the morph
_SHAPE_TOLERANCE = 0.01  # of the largest movement
_EXACT = 1e-7  # likewise; a misfit below this is rounding
_CRAMPED = 0.3  # of an element's quality; that leaves too little room for dimensions beyond the range
_SAME_VOLUME = 0.005  # in a wall, a stress is off by as much


class MorphError(InputError):
    """The mesh cannot follow the geometry to these dimensions."""


@dataclass(frozen=True)
class Morph:
    names: list[str]
    centre: Array
    reach: Array
    degree: int
    modes: Array  # (term, node, coordinate)
    quality: Array

    def apply(self, mesh: Mesh, values: Mapping[str, float]) -> Mesh:
        offset = (np.array([values[name] for name in self.names]) - self.centre) / self.reach
        if not offset.any():
            return mesh
        moved = mesh.moved(mesh.points + np.tensordot(_terms(offset[None], self.degree)[0], self.modes, axes=1))
        kept = mesh_quality(moved) / self.quality
        if not kept.min() >= _LEAST_QUALITY:
            raise MorphError(
                f"morphing to {_describe({name: values[name] for name in self.names})} "
                f"{'inverts' if kept.min() <= 0 else 'all but flattens'} "
                f"elements near {show_point(centres(mesh)[kept.argmin()])}"
            )
        return moved


def generate_morphable(geometry: Geometry, ranges: Mapping[str, tuple[float, float]]) -> tuple[Mesh, Morph]:
    """The mesh at the geometry's own parameters, and its morph over the given range of each random one."""
    names = list(ranges)
    centre = np.array([geometry.parameters[name] for name in names])
    low, high = np.array([ranges[name] for name in names]).T
    reach = np.maximum(np.maximum(high - centre, centre - low), 1e-12)
    values = low + (high - low) * _stencil(len(names))
    check_parameters(geometry)
    with gmsh_session() as gmsh:
        mesh, tags = mesh_geometry(gmsh, geometry)
        follower = _Follower(gmsh)
        moved = [follower.follow(geometry, dict(zip(names, row, strict=True))) for row in (centre, *values)]
    shapes = np.array([points[tags, : mesh.dim] for points in moved])
    ends = 1 + np.unique([values.argmin(axis=0), values.argmax(axis=0)])  # the shapes at the ends of each range
    if _are_curves_cramped(mesh, shapes[ends] - shapes[0]):
        bent_shapes = np.array([follower.bent_inside(points)[tags, : mesh.dim] for points in moved])
        mesh, shapes = _least_cramped(mesh, shapes, bent_shapes, ends)
    movement = (shapes[1:] - shapes[0]).reshape(len(values), -1)
    for degree in (1, 2, 3):
        terms = _terms((values - centre) / reach, degree)
        modes = np.linalg.pinv(terms, rcond=1e-8) @ movement
        misfits = np.abs(terms @ modes - movement).max(axis=1)
        misfit = misfits.max() / max(np.abs(movement).max(), 1e-9 * mesh.size)
        if misfit < 1e-4:
            break
    if misfit > _SHAPE_TOLERANCE:
        raise MorphError(f"the shape does not change smoothly over the range of {', '.join(names)}")
    if misfit > _EXACT:
        worst = misfits.argmax()
        dimensions = dict(zip(names, values[worst], strict=True))
        notes = _misfit_notices(mesh, movement[worst], terms[worst] @ modes, dimensions)
        mesh = replace(mesh, notes=(*mesh.notes, *notes))
    return mesh, Morph(names, centre, reach, degree, modes.reshape(-1, *mesh.points.shape), mesh_quality(mesh))


def _are_curves_cramped(mesh: Mesh, movements: Array) -> bool:
    """Whether a movement all but folds an element that would be sound with straight edges, as in a wall that thins."""
    if mesh.cells[0].kind.order == 1:
        return False
    corners = tuple(corners_of(cells) for cells in mesh.cells)
    kept = _kept_quality(mesh, movements)
    return kept < _CRAMPED and kept < _kept_quality(replace(mesh, cells=corners), movements) / 2


def _kept_quality(mesh: Mesh, movements: Array) -> float:
    """The least share of its quality that any element keeps in any of these movements."""
    before = mesh_quality(mesh)
    with np.errstate(all="ignore"):
        return min(float((mesh_quality(mesh.moved(mesh.points + each)) / before).min()) for each in movements)


def _least_cramped(mesh: Mesh, shapes: Array, bent_shapes: Array, ends: Array) -> tuple[Mesh, Array]:
    """The mesh and the shapes, as they are or bent inside, whose elements suffer least at the `ends` of the ranges."""
    choices = [(mesh, shapes), (mesh, bent_shapes)]
    bent_mesh = mesh.moved(bent_shapes[0])
    if (mesh_quality(bent_mesh) > _CRAMPED * mesh_quality(mesh)).all():
        choices.append((bent_mesh, bent_shapes))
    kept = [_kept_quality(start, own[ends] - own[0]) for start, own in choices]
    return choices[int(np.argmax(kept))]


def _misfit_notices(mesh: Mesh, true: Array, fitted: Array, dimensions: Mapping[str, float]) -> list[Notice]:
    """A misfit that is small beside the movement may be large beside a thin wall. The elements' volumes show that."""

    def volumes(movement: Array) -> Array:
        points = mesh.points + movement.reshape(mesh.points.shape)
        return np.concatenate([patch(points, cells, Idealisation()).weights.sum(axis=1) for cells in mesh.cells])

    true_volumes = volumes(true)
    errors = volumes(fitted) - true_volumes
    share = errors.sum() / true_volumes.sum()
    if abs(share) <= _SAME_VOLUME:
        return []
    text = (
        f"The mesh follows the geometry only roughly to {_describe(dimensions)}: its volume is then {share:+.1%} off, "
        f"most of all near {show_point(centres(mesh)[np.abs(errors).argmax()])} in the geometry's file. The interval "
        "does not hold that. Narrow or truncate the distribution of that dimension."
    )
    return [Notice(Concern.MESH_SHAPE, text)]


def _describe(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def _terms(offsets: Array, degree: int) -> Array:
    axes = range(offsets.shape[1])
    products = [group for power in range(1, degree + 1) for group in combinations_with_replacement(axes, power)]
    return np.stack([offsets[:, group].prod(axis=1) for group in products], axis=1)


def _stencil(count: int) -> Array:
    """Points of the unit cube, half as many again as a cubic has terms."""
    rows = 3 * _terms(np.zeros((1, count)), 3).shape[1] // 2 + 2
    levels = (1 - np.cos(np.linspace(0, np.pi, rows))) / 2
    random = np.random.default_rng(0)
    return np.stack([random.permutation(levels) for _ in range(count)], axis=1)


class _Follower:
    """Remembers where each node lies on the geometry, and finds that place on a changed one."""

    def __init__(self, gmsh: Any) -> None:
        self.gmsh = gmsh
        self.points = node_positions(gmsh)
        self.topology = self._topology()
        self.owned, self.along, self.extensions = {}, {}, {}
        for dim, tag in self.topology:
            nodes, _, parametric = gmsh.model.mesh.getNodes(dim, tag)
            self.owned[dim, tag] = nodes = nodes.astype(np.int64)
            if dim == 1:
                (start,), (end,) = gmsh.model.getParametrizationBounds(1, tag)
                self.along[tag] = (parametric - start) / (end - start)
            elif dim > 1 and len(nodes):
                self.extensions[dim, tag] = _Extension(self.points, entity_cells(gmsh, dim, tag), nodes)

    def _topology(self) -> dict[tuple[int, int], list[int]]:
        model = self.gmsh.model
        return {entity: sorted(model.getAdjacencies(*entity)[1]) for entity in sorted(model.getEntities())}

    def follow(self, geometry: Geometry, values: Mapping[str, float]) -> Array:
        try:
            load_geometry(self.gmsh, geometry.with_parameters(values))
        except Exception as error:
            raise DistributionError(
                f"the geometry cannot be built with {_describe(values)} ({error}). "
                "Truncate that dimension's distribution with `lower` and `upper`."
            ) from None
        if self._topology() != self.topology:
            raise MorphError(f"the geometry has other faces or edges with {_describe(values)}")
        model, moved = self.gmsh.model, self.points.copy()
        for (dim, tag), nodes in self.owned.items():
            if not len(nodes):
                continue
            if dim == 0:
                moved[nodes] = model.getValue(0, tag, [])
            elif dim == 1:
                (start,), (end,) = model.getParametrizationBounds(1, tag)
                moved[nodes] = model.getValue(1, tag, start + self.along[tag] * (end - start)).reshape(-1, 3)
            else:
                self.extensions[dim, tag].fill(moved)
                if dim == 2 and model.getType(2, tag) != "Plane":
                    moved[nodes] = model.getClosestPoint(2, tag, moved[nodes].ravel())[0].reshape(-1, 3)
        return moved

    def bent_inside(self, moved: Array) -> Array:
        """With the inner edges of flat faces and of bodies curved like the faces around them."""
        for (dim, tag), extension in self.extensions.items():
            if dim == 3 or is_flat(moved, extension.blocks):
                moved = bent(moved, extension.blocks, self.owned[dim, tag], like=self.points)
        return moved


class _Extension:
    """Carries the movement of an entity's boundary to its own nodes."""

    def __init__(self, points: Array, blocks: list[Cells], own: Array) -> None:
        self.points, self.blocks = points, blocks
        self.is_own = np.zeros(len(points), dtype=bool)
        self.is_own[own] = True
        corners = np.unique(np.concatenate([cells.nodes[:, : cells.kind.corner_count].ravel() for cells in blocks]))
        self.free, self.held = corners[self.is_own[corners]], corners[~self.is_own[corners]]
        rows = sum(laplacian(points, cells) for cells in blocks)[self.free]
        self.coupling = rows[:, self.held]
        if len(self.free):
            self.factor = splu(rows[:, self.free].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def fill(self, moved: Array) -> None:
        shift = moved - self.points
        if len(self.free):
            # The affine part is carried exactly; only the rest is smoothed.
            middle = self.points[self.held].mean(axis=0)
            held, free = (np.insert(self.points[nodes] - middle, 0, 1.0, axis=1) for nodes in (self.held, self.free))
            affine = np.linalg.lstsq(held, shift[self.held], rcond=1e-8)[0]
            shift[self.free] = free @ affine - self.factor.solve(self.coupling @ (shift[self.held] - held @ affine))
        for cells in self.blocks:
            blended = cells.kind.linear.values(cells.kind.nodes) @ shift[cells.nodes[:, : cells.kind.corner_count]]
            own = self.is_own[cells.nodes]
            moved[cells.nodes[own]] = self.points[cells.nodes[own]] + blended[own]


def laplacian(points: Array, cells: Cells) -> sp.csr_array:
    """Laplace's operator on the corners, stiffer where elements are small so that they keep their shape."""
    kind = cells.kind.linear
    corners = cells.nodes[:, : kind.corner_count]
    gradients = kind.gradients(kind.nodes[:1] if kind.is_simplex else 0.4 * kind.nodes.mean(axis=0) + 0.6 * kind.nodes)
    tangent = np.einsum("qkr,ekd->eqrd", gradients, points[corners])
    metric = tangent @ tangent.swapaxes(2, 3)
    weight = np.linalg.det(metric) ** (0.5 - 0.5 / kind.dim) / len(gradients)
    local = np.einsum("eq,qar,eqrs,qbs->eab", weight, gradients, np.linalg.inv(metric), gradients, optimize=True)
    rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
    return sp.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(len(points),) * 2)
