"""Where two surfaces face each other, and the mortar integrals over that."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.cells import KINDS, gauss_rule
from mechrel.mesh.geometry import Idealisation, patch, rule_of
from mechrel.mesh.surfaces import overlaps
from mechrel.mesh.surfaces.skin import Skin, blending_values, monomials

_ALIGNED = 0.5  # the cosine between the normals of two faces that can lie over each other
_LARGER_HOST = 1.5
_SLIVER = 1e-6
_NEAR = 0.1  # of a face's radius


@dataclass(frozen=True)
class Overlaps:
    """Pairs of faces that lie over each other, as (pair, side), with the area and the mean gap of each."""

    pairs: Array
    areas: Array
    gaps: Array

    def take(self, rows: Array) -> "Overlaps":
        """Some of them."""
        return Overlaps(self.pairs[rows], self.areas[rows], self.gaps[rows])


@dataclass(frozen=True)
class Facing:
    """Integrals over the overlap of the first surface's blending function j, times what each field says.

    The last axis of `own` and `other` holds the factors 1 and the direction in which the first surface presses.
    """

    first: Skin
    second: Skin | None  # None for a rigid floor
    pairs: Array
    touches: Array  # which pairs do, as they are drawn
    own: Array  # (face, j, k, factor): its shape function k
    other: Array  # (pair, j, k, factor): the second surface's shape function k
    shared: Array  # (pair, j, k): the second surface's blending function k
    gaps: Array  # (face, j): the gap
    directions: Array  # (face, node, direction) in which it presses


def _faces(surface: Skin) -> overlaps.Faces:
    return surface.shapes, surface.is_triangle, surface.roundness[0]


def _rule(count: int) -> Array:
    rule = gauss_rule(KINDS["triangle"], count)
    return np.column_stack([rule.points, rule.weights])


def _table(first: Skin, second: Skin, pairs: Array) -> Array:
    one, two = pairs.T
    is_host = second.radii[two] > _LARGER_HOST * first.radii[one]
    return np.column_stack([one, two, is_host, first.block_of[one], second.block_of[two]]).astype(np.int64)


def _candidates(own: Skin, other: Skin, reach: float) -> Array:
    """Each face with the faces around the nearest of the other surface, if those are no larger than it."""
    from scipy.spatial import KDTree

    tree = KDTree(other.centres)
    distances = np.minimum(tree.query(own.centres)[0], reach)
    found = tree.query_ball_point(own.centres, 1.5 * distances + 2.1 * own.radii)
    rows = np.repeat(np.arange(len(found)), list(map(len, found)))
    return np.column_stack([rows, np.concatenate([[], *found]).astype(np.int64)])


def overlaps_of(first: Skin, second: Skin, reach: float) -> Overlaps:
    """The faces that look at each other across a gap, or an overlap, of up to `reach`, with no other between them."""
    pairs = np.unique(
        np.vstack([_candidates(first, second, reach), _candidates(second, first, reach)[:, ::-1]]), axis=0
    )
    one, two = pairs.T
    cosines = np.einsum("pi,pi->p", first.face_normals[one], second.face_normals[two])
    offsets = second.centres[two] - first.centres[one]
    heights = np.einsum("pi,pi->p", offsets, first.face_normals[one])
    aside = np.linalg.norm(offsets - heights[:, None] * first.face_normals[one], axis=1)
    slack = np.abs(heights) * np.sqrt((1 - cosines**2).clip(0)) * 2
    may_overlap = (np.abs(cosines) > _ALIGNED) & (aside < 1.05 * (first.radii[one] + second.radii[two]) + slack)
    pairs, is_opposed = pairs[may_overlap], cosines[may_overlap] < 0
    found = Overlaps(
        pairs, *overlaps.areas_and_gaps(_faces(first), _faces(second), _table(first, second, pairs), _rule(2))
    )
    one, two = pairs.T
    is_real = found.areas > _SLIVER * np.minimum(first.radii[one], second.radii[two]) ** (first.points.shape[1] - 1)
    # A face that looks the same way is the far side of a body, and hides whatever lies behind it.
    hidden_beyond = np.full(len(first.nodes), reach)
    np.minimum.at(hidden_beyond, one[is_real & ~is_opposed], np.abs(found.gaps[is_real & ~is_opposed]))
    return found.take(is_real & is_opposed & (np.abs(found.gaps) <= hidden_beyond[one]))


def gap_doubts(first: Skin, second: Skin, pairs: Array) -> Array:
    """For each pair, the gap that cannot be told from none."""
    return first.roundness[1][pairs[:, 0]] + second.roundness[1][pairs[:, 1]]


def is_touching(first: Skin, second: Skin, found: Overlaps, reach: float | None) -> Array:
    """Which pairs lie within `reach`; or without one, about as close as the closest."""
    if reach is None:
        sizes = np.maximum(first.radii[found.pairs[:, 0]], second.radii[found.pairs[:, 1]])
        return found.gaps <= 1.5 * max(found.gaps.min(initial=np.inf), 0.0) + _NEAR * sizes + gap_doubts(
            first, second, found.pairs
        )
    return found.gaps <= reach + gap_doubts(first, second, found.pairs)


def facing(first: Skin, second: Skin, pairs: Array, touches: Array, idealisation: Idealisation) -> Facing:
    """The integrals over these pairs of faces."""
    own, gaps = np.zeros((*first.nodes.shape, first.width, 4)), np.zeros(first.nodes.shape)
    other, shared = (np.zeros((len(pairs), first.width, second.width, *more)) for more in ((4,), ()))
    faces, functions = (_faces(first), _faces(second)), (first.functions, second.functions)
    is_revolved, moments = idealisation.analysis == "axisymmetric", (own, other, shared, gaps)
    overlaps.add_moments(faces, functions, _table(first, second, pairs), _rule(3), is_revolved, moments)
    if idealisation.analysis.startswith("plane"):
        for moment in moments:
            moment *= idealisation.thickness
    factors = 1 + first.points.shape[1]
    return Facing(first, second, pairs, touches, own[..., :factors], other[..., :factors], shared, gaps, first.normals)


def floor_height(surface: Skin, direction: Array) -> float:
    """Of a flat floor in that direction, which the surface just touches."""
    return float((surface.points[surface.nodes] @ direction).max())


def facing_a_floor(surface: Skin, direction: Array | None, idealisation: Idealisation) -> Facing:
    """A flat floor lies in `direction`. Without one, the floor has the surface's own shape."""
    own, gaps = [], []
    for number, cells in enumerate(surface.blocks):
        part = patch(surface.points, cells, idealisation, 4)
        local = rule_of(cells, 4).points
        assert part.normals is not None
        presses, gap = part.normals, np.zeros(part.weights.shape)
        if direction is not None:
            bulge = surface.roundness[0][surface.block_of == number] @ monomials(local, 4).T
            presses = np.broadcast_to(direction, presses.shape)
            gap = floor_height(surface, direction) - part.positions @ direction - bulge * (part.normals @ direction)
        blending, factors = blending_values(cells.kind, local), np.insert(presses, 0, 1.0, axis=2)
        moments = np.einsum("fq,qj,qk,fqp->fjkp", part.weights, blending, part.values, factors, optimize=True)
        own.append(np.pad(moments, ((0, 0), (0, 0), (0, surface.width - moments.shape[2]), (0, 0))))
        gaps.append((part.weights * gap) @ blending)
    moments, directions = surface.padded(own), surface.normals if direction is None else direction
    nothing = np.zeros((0, *moments.shape[1:]))
    directions = np.broadcast_to(directions, surface.normals.shape)
    pairs = np.empty((0, 2), dtype=np.int64)
    return Facing(
        surface,
        None,
        pairs,
        np.empty(0, dtype=bool),
        moments,
        nothing,
        nothing[..., 0],
        surface.padded(gaps),
        directions,
    )


def opposite_points(own: Skin, other: Skin, pairs: Array) -> tuple[Array, sp.csr_array, Array, Array]:
    """Those nodes of one surface that lie over the other.

    Also the matrix that reads a nodal field at the points under them, the directions to those points, and the gaps.
    """
    nodes, faces = own.nodes[pairs[:, 0]].ravel(), np.repeat(pairs[:, 1], own.width)
    positions = np.pad(own.points[nodes], ((0, 0), (0, 3 - own.points.shape[1])))
    x, y, gaps = overlaps.nearest_points(_faces(other), faces, positions).T
    outside = np.max([-x, -y, x - 1, y - 1, (x + y - 1) * other.is_triangle[faces]], axis=0)
    order = np.lexsort((outside, nodes))
    best = order[np.unique(nodes[order], return_index=True)[1]]
    best = best[outside[best] < 0.02]
    faces, terms = faces[best], monomials(np.column_stack([x[best], y[best]]), 2)
    weights = np.einsum("nkt,nt->nk", other.functions[other.block_of[faces], 0], terms)
    rows = np.repeat(np.arange(len(best)), other.width)
    reader = sp.csr_array((weights.ravel(), (rows, other.nodes[faces].ravel())), shape=(len(best), len(own.points)))
    is_noise = np.abs(gaps[best]) < np.repeat(gap_doubts(own, other, pairs), own.width)[best]
    directions = -np.einsum("nk,nki->ni", weights, other.normals[faces])
    return nodes[best], reader, directions, np.where(is_noise, 0.0, gaps[best])
