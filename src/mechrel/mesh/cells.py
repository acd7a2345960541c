"""Kinds of cell, in VTK's node order, with scikit-fem's shape functions where it has them."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy.special import roots_jacobi

from mechrel.arrays import Array
from mechrel.mesh.shape_functions import lagrange_basis, pyramid_terms, wedge_terms

Groups = tuple[tuple[int, ...], ...]

_LATTICES = ((1, ()), (400, (1,)), (987, (1, 610)), (1021, (1, 76, 671)))  # by dimension: points, and steps


@dataclass(frozen=True, eq=False)
class Rule:
    """Quadrature points in the reference cell, and their weights."""

    points: Array
    weights: Array


@dataclass(frozen=True)
class Shape:
    """What linear and quadratic cells of one outline have in common."""

    corners: tuple[tuple[float, ...], ...]
    edges: Groups
    faces: Groups  # ordered so that their normals point outward


@dataclass(frozen=True)
class CellKind:
    name: str  # meshio's
    shape: Shape
    element: str  # scikit-fem's; empty for a wedge or a pyramid
    midpoints: Groups = ()  # the corners between which each further node lies
    face_names: tuple[str, ...] = ("vertex",)

    @property
    def dim(self) -> int:
        return len(self.shape.corners[0])

    @property
    def corner_count(self) -> int:
        return len(self.shape.corners)

    @property
    def order(self) -> int:
        return 2 if self.midpoints else 1

    @property
    def is_simplex(self) -> bool:
        return self.corner_count == self.dim + 1

    @property
    def linear(self) -> "CellKind":
        return next(kind for kind in KINDS.values() if kind.shape == self.shape)

    @property
    def quadratic(self) -> "CellKind":
        return self if self.midpoints else [kind for kind in KINDS.values() if kind.shape == self.shape][-1]

    @cached_property
    def nodes(self) -> Array:
        """Reference coordinates of the nodes."""
        corners = np.array(self.shape.corners, dtype=float)
        return np.vstack([corners, *(corners[list(group)].mean(axis=0) for group in self.midpoints)])

    @cached_property
    def faces(self) -> dict["CellKind", Array]:
        """For each kind of face that it has, the local node numbers of each such face."""
        faces = {}
        for kind in map(KINDS.__getitem__, self.face_names):
            blend, own = kind.linear.values(kind.nodes), [f for f in self.shape.faces if len(f) == kind.corner_count]
            faces[kind] = np.array([self.nodes_at(blend @ self.nodes[list(face)]) for face in own])
        return faces

    @cached_property
    def mirrored(self) -> Array:
        """The node order that turns the cell inside out."""
        return self.nodes_at(self.nodes[:, [1, 0, *range(2, self.dim)]])

    def nodes_at(self, points: Array) -> Array:
        return _nearest(self.nodes, points)

    def order_of(self, midpoints: Groups) -> Array:
        """Which column of a file holds each of our nodes, if its further nodes lie between these corners in turn."""
        theirs = [set(group) for group in midpoints]
        further = [self.corner_count + theirs.index(set(group)) for group in self.midpoints]
        return np.array([*range(self.corner_count), *further])

    @property
    def slanted_axes(self) -> int:
        """How many of the first reference coordinates have a sum of at most one within the cell."""
        if self.shape == _WEDGE:
            return 2
        if self.is_simplex:
            return self.dim
        return 0

    def clamped(self, points: Array) -> Array:
        """Reference points, with any that lie outside the cell moved onto it."""
        points = points.clip(0, 1)
        if self.shape == _PYRAMID:
            points[:, :2] = points[:, :2].clip(points[:, 2:] / 2, 1 - points[:, 2:] / 2)
        slanted = self.slanted_axes
        points[:, :slanted] /= np.maximum(points[:, :slanted].sum(axis=1, keepdims=True), 1)
        return points

    def values(self, points: Array) -> Array:
        """Shape functions as (point, node)."""
        if self.dim == 0:
            return np.ones((len(points), 1))
        return np.stack([value for value, _ in self._basis(points)], axis=1)

    def gradients(self, points: Array) -> Array:
        """Reference gradients of the shape functions as (point, node, direction)."""
        return np.stack([gradient.T for _, gradient in self._basis(points)], axis=1)

    def _basis(self, points: Array) -> list[tuple[Array, Array]]:
        import skfem

        if not self.element:
            terms = wedge_terms if self.shape == _WEDGE else pyramid_terms
            return lagrange_basis(terms, self.nodes, points)
        element = getattr(skfem, self.element)()
        return [element.lbasis(points.T, int(index)) for index in _nearest(element.doflocs, self.nodes)]


def _nearest(candidates: Array, points: Array) -> Array:
    return np.abs(points[:, None] - candidates[None]).sum(axis=2).argmin(axis=1)


@cache
def gauss_rule(kind: CellKind, count: int) -> Rule:
    """`count` points a direction, exact to degree 2 count - 1, with positive weights on simplices too."""
    if kind.dim == 0:
        return Rule(np.zeros((1, 0)), np.ones(1))
    lines = [(roots_jacobi(count, power, 0), power) for power in _powers(kind)]
    points = np.array(list(product(*((roots + 1) / 2 for (roots, _), _ in lines))))
    weights = np.prod(list(product(*(weight / 2 ** (power + 1) for (_, weight), power in lines))), axis=1)
    return Rule(_collapsed(kind, points), weights)


def _powers(kind: CellKind) -> list[int]:
    """A cell is a collapsed cube, whose measure goes with this power of 1 - x in each direction."""
    if kind.is_simplex:
        return list(range(kind.dim - 1, -1, -1))
    return {_WEDGE: [1, 0, 0], _PYRAMID: [0, 0, 2]}.get(kind.shape, [0] * kind.dim)


def _collapsed(kind: CellKind, points: Array) -> Array:
    for axis in range(1, kind.slanted_axes):
        points[:, axis] *= 1 - points[:, :axis].sum(axis=1)
    if kind.shape == _PYRAMID:
        points[:, :2] = 0.5 + (points[:, :2] - 0.5) * (1 - points[:, 2:])
    return points


@cache
def cut_rule(kind: CellKind) -> Rule:
    """So fine that leaving out some of its points integrates over a part of the cell, to under 1 % of the whole.

    It is a lattice in which no two points share a coordinate, so a cut along an axis passes them one at a time.
    """
    count, steps = _LATTICES[kind.dim]
    points = ((np.arange(count)[:, None] * steps) % count + 0.5) / count
    for axis, power in enumerate(_powers(kind)):
        points[:, axis] = 1 - points[:, axis] ** (1 / (power + 1))
    return Rule(_collapsed(kind, points), np.full(count, gauss_rule(kind, 1).weights[0] / count))


@cache
def stiffness_rule(kind: CellKind) -> Rule:
    """The smallest of scikit-fem's rules that integrates an undistorted cell's stiffness in full."""
    import skfem
    from skfem.quadrature import get_quadrature

    if kind.name == "tetra":
        return gauss_rule(kind, 1)
    if not kind.element:
        return gauss_rule(kind, kind.order + 1)
    degree = 2 if kind.name == "tetra10" else 2 * kind.order
    points, weights = get_quadrature(getattr(skfem, kind.element).refdom, degree)
    return Rule(np.ascontiguousarray(points.T), weights)


_POINT = Shape(((),), (), ())
_LINE = Shape(((0,), (1,)), ((0, 1),), ((0,), (1,)))
_TRIANGLE = Shape(((0, 0), (1, 0), (0, 1)), ((0, 1), (1, 2), (2, 0)), ((0, 1), (1, 2), (2, 0)))
_QUAD = Shape(((0, 0), (1, 0), (1, 1), (0, 1)), ((0, 1), (1, 2), (2, 3), (3, 0)), ((0, 1), (1, 2), (2, 3), (3, 0)))
_TETRA = Shape(
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)),
    ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)),
)
_HEXAHEDRON = Shape(
    tuple((*corner, height) for height in (0, 1) for corner in _QUAD.corners),
    ((0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)),
    ((0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)),
)
_HEXAHEDRON_MIDPOINTS = (*_HEXAHEDRON.edges, *_HEXAHEDRON.faces, tuple(range(8)))
_WEDGE = Shape(
    tuple((*corner, height) for height in (0, 1) for corner in _TRIANGLE.corners),
    ((0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)),
    ((0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5), (0, 2, 1), (3, 4, 5)),
)
_PYRAMID = Shape(
    (*((*corner, 0) for corner in _QUAD.corners), (0.5, 0.5, 1)),
    ((0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 4), (2, 4), (3, 4)),
    ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
)

KINDS = {
    kind.name: kind
    for kind in (
        CellKind("vertex", _POINT, ""),
        CellKind("line", _LINE, "ElementLineP1"),
        CellKind("line3", _LINE, "ElementLineP2", _LINE.edges),
        CellKind("triangle", _TRIANGLE, "ElementTriP1", (), ("line",)),
        CellKind("triangle6", _TRIANGLE, "ElementTriP2", _TRIANGLE.edges, ("line3",)),
        CellKind("quad", _QUAD, "ElementQuad1", (), ("line",)),
        CellKind("quad8", _QUAD, "ElementQuadS2", _QUAD.edges, ("line3",)),
        CellKind("quad9", _QUAD, "ElementQuad2", (*_QUAD.edges, (0, 1, 2, 3)), ("line3",)),
        CellKind("tetra", _TETRA, "ElementTetP1", (), ("triangle",)),
        CellKind("tetra10", _TETRA, "ElementTetP2", _TETRA.edges, ("triangle6",)),
        CellKind("hexahedron", _HEXAHEDRON, "ElementHex1", (), ("quad",)),
        CellKind("hexahedron20", _HEXAHEDRON, "ElementHexS2", _HEXAHEDRON.edges, ("quad8",)),
        CellKind("hexahedron27", _HEXAHEDRON, "ElementHex2", _HEXAHEDRON_MIDPOINTS, ("quad9",)),
        CellKind("wedge", _WEDGE, "", (), ("triangle", "quad")),
        CellKind("wedge15", _WEDGE, "", _WEDGE.edges, ("triangle6", "quad8")),
        CellKind("wedge18", _WEDGE, "", (*_WEDGE.edges, *_WEDGE.faces[:3]), ("triangle6", "quad9")),
        CellKind("pyramid", _PYRAMID, "", (), ("triangle", "quad")),
        CellKind("pyramid13", _PYRAMID, "", _PYRAMID.edges, ("triangle6", "quad8")),
        CellKind("pyramid14", _PYRAMID, "", (*_PYRAMID.edges, _PYRAMID.faces[0]), ("triangle6", "quad9")),
    )
}
