"""Makes quadratic elements valid where a curved face has folded them.

gmsh curves only the edges that lie on the geometry's faces, and such an edge can cross a flat element behind it. Its
own optimiser is not used, as it aborts the process when it fails.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from mechrel.arrays import Array
from mechrel.mesh.build import incidence
from mechrel.mesh.cad.entities import entity_cells, faces_of_bodies, is_flat, own_nodes
from mechrel.mesh.cells import gauss_rule
from mechrel.mesh.geometry import determinants, quality, tangents
from mechrel.mesh.mesh import Cells, merged
from mechrel.mesh.surfaces.rounding import corner_normals

_FOLDED = 0.05  # an element's quality over that which it would have with straight edges
_OPEN = 0.25  # the same ratio, as it is aimed at
_OPENING_STEPS = 60
_STRAIGHTENING_STEPS = 20
_KEPT_IN_A_STEP = 0.6  # of an edge's bulge
_ROOM = 20  # elements that may bend for each folded one: enough for a stack of thin layers
_MOST_ITERATIONS = 1000
_SMOOTH = 0.995  # the mean squared cosine between the normals at a node and their mean; about 4 degrees
_PARALLEL = 0.85  # the cosine between the normals at the ends of an edge that crosses a wall
_CROSSING = 0.2  # the least depth of such an edge over its bulge; one with both ends on the same side has none


def unfolded(gmsh: Any, points: Array, bodies: list[Cells]) -> Array:
    """The nodes of gmsh's mesh, placed so that no element is folded.

    The edges inside the part bend along with its faces, which keeps its shape. Only an element that no such
    bend opens is straightened, and that takes nodes off the faces: the caller must measure by how much.
    """
    if not bodies or any(cells.kind.order == 1 for cells in bodies):
        return points
    if not any(_are_folded(points, cells).any() for cells in bodies):
        return points
    inner = np.zeros(len(points), dtype=bool)
    inner[own_nodes(gmsh, bodies[0].kind.dim)] = True
    bodies = list(merged(bodies))
    is_folded = np.concatenate([_are_folded(points, cells) for cells in bodies])
    smooth = _bent_inside(gmsh, points, bodies, _nodes_around(bodies, is_folded, len(points)))

    def unfolded_from(start: Array) -> tuple[float, Array]:
        end = _straightened(_opened(start, bodies, inner), bodies)
        return float(np.square(end - start)[~inner].sum()), end

    harm, best = unfolded_from(smooth)
    if harm > 0:
        harm_unbent, unbent = unfolded_from(points)
        if harm_unbent < harm:
            return unbent
    return best


def corners_of(cells: Cells) -> Cells:
    """The same cells with straight edges."""
    return Cells(cells.kind.linear, cells.nodes[:, : cells.kind.corner_count])


def _straight_positions(points: Array, cells: Cells) -> Array:
    """Where the nodes of each cell would lie if its edges were straight, as (cell, node, coordinate)."""
    kind = cells.kind
    return kind.linear.values(kind.nodes) @ points[cells.nodes[:, : kind.corner_count]]


def _touching(blocks: list[Cells], is_marked: Array) -> list[Cells]:
    """The cells that have a marked node, without any empty block."""
    taken = [cells.take(np.flatnonzero(is_marked[cells.nodes].any(axis=1))) for cells in blocks]
    return [cells for cells in taken if len(cells)]


def _are_folded(points: Array, cells: Cells) -> Array:
    flat = points[:, : cells.kind.dim]
    with np.errstate(all="ignore"):
        return quality(flat, cells) / quality(flat, corners_of(cells)) < _FOLDED


def _straightened(points: Array, bodies: list[Cells]) -> Array:
    points = points.copy()
    suspects = bodies
    for _ in range(_STRAIGHTENING_STEPS):
        has_moved = np.zeros(len(points), dtype=bool)
        for cells in suspects:
            folded = cells.take(_are_folded(points, cells))
            straight = _straight_positions(points, folded)
            points[folded.nodes] = straight + _KEPT_IN_A_STEP * (points[folded.nodes] - straight)
            has_moved[folded.nodes] = True
        if not has_moved.any():
            break
        suspects = _touching(bodies, has_moved)
    return points


def _opened(points: Array, bodies: list[Cells], inner: Array) -> Array:
    """Moves the `inner` nodes between corners, around each folded element, until no Jacobian there is small.

    This mends what a smooth bend cannot, such as a sliver with all its corners on one side of a wall.
    """
    from scipy.optimize import minimize

    is_folded = np.concatenate([_are_folded(points, cells) for cells in bodies])
    membership = incidence(bodies, len(points))
    is_free = inner & (membership.T @ (membership @ (inner & (membership.T @ is_folded))))
    for cells in bodies:
        is_free[cells.nodes[:, : cells.kind.corner_count]] = False
    if not is_free.any():
        return points
    dim = bodies[0].kind.dim
    moved = points[:, :dim].copy()
    patches = [_Jacobians(moved, cells) for cells in _touching(bodies, is_free)]
    steps = np.full(len(points), np.inf)
    for patch in patches:
        np.minimum.at(steps, patch.cells.nodes, patch.heights[:, None])
    steps = steps[is_free, None]

    def shortfall(shifts: Array) -> tuple[float, Array]:
        moved[is_free] = points[is_free, :dim] + steps * shifts.reshape(-1, dim)
        slopes = np.zeros(moved.shape)
        total = sum(patch.shortfall(moved, slopes) for patch in patches)
        return total, (steps * slopes[is_free]).ravel()

    start = np.zeros(dim * len(steps))
    found = minimize(shortfall, start, jac=True, method="L-BFGS-B", options={"maxiter": _OPENING_STEPS, "gtol": 1e-3})
    points = points.copy()
    points[is_free, :dim] += steps * found.x.reshape(-1, dim)
    return points


class _Jacobians:
    """Those of some elements at their nodes, over what they would be with straight edges."""

    def __init__(self, points: Array, cells: Cells) -> None:
        kind = cells.kind
        centre = kind.nodes.mean(axis=0)
        local = np.vstack([centre + 0.95 * (kind.nodes - centre), centre])  # where `quality` looks
        tangent = tangents(points, corners_of(cells), kind.linear.gradients(local))
        straight = determinants(tangent)
        self.cells = cells
        self.gradients = kind.gradients(local)
        self.scales = np.divide(1, straight, out=np.zeros(straight.shape), where=straight != 0)
        self.heights = np.abs(straight[:, -1]) / np.linalg.norm(_cofactors(tangent[:, -1]), axis=(1, 2))

    def shortfall(self, points: Array, slopes: Array) -> float:
        """The sum of the squares by which they are too small. Its gradient is added to `slopes`."""
        tangent = tangents(points, self.cells, self.gradients)
        short = (_OPEN - self.scales * determinants(tangent)).clip(0)
        rows, at = np.nonzero(short)
        weights = -2 * short[rows, at] * self.scales[rows, at]
        by_node = self.gradients[at] @ _cofactors(tangent[rows, at])
        np.add.at(slopes, self.cells.nodes[rows], weights[:, None, None] * by_node)
        return float(np.square(short).sum())


def _cofactors(matrices: Array) -> Array:
    """The derivatives of each determinant by the entries."""
    if matrices.shape[-1] == 2:
        return matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    return np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])


def _nodes_around(bodies: list[Cells], is_folded: Array, node_count: int) -> Array:
    """Marks those of the folded elements, and of ring upon ring of their neighbours."""
    membership = incidence(bodies, node_count)
    is_near = is_folded
    while is_near.sum() < _ROOM * is_folded.sum():
        grown = membership @ (membership.T @ is_near)
        if grown.sum() == is_near.sum():
            break
        is_near = grown
    return membership.T @ is_near


def _bent_inside(gmsh: Any, points: Array, bodies: list[Cells], may_move: Array) -> Array:
    """Edges that cross a wall bend first, then the flat faces of a solid within their planes, and then the rest."""
    dim = bodies[0].kind.dim
    curved: list[Cells] = []
    groups = []
    for tag in faces_of_bodies(gmsh.model):
        blocks = entity_cells(gmsh, dim - 1, tag)
        if not is_flat(points, blocks):
            curved += blocks
        elif dim == 3:
            groups.append((blocks, own_nodes(gmsh, 2, tag)))
    groups.append((bodies, own_nodes(gmsh, dim)))
    normals = _normals(points[:, :dim], curved)
    for blocks, own in groups:
        movable = own[may_move[own]]
        if len(movable):
            points, placed = _bent_across_walls(points, blocks, movable, normals)
            points = bent(points, blocks, np.setdiff1d(movable, placed))
    return points


def _normals(points: Array, faces: list[Cells]) -> Array:
    """Of either sign, at the corners of these faces, in space. Zero where they meet at an angle, and elsewhere."""
    dim = points.shape[1]
    squares = np.zeros((len(points), dim, dim))
    for cells in merged(faces):
        own = corner_normals(points, cells)
        np.add.at(squares, cells.nodes[:, : cells.kind.corner_count], own[..., :, None] * own[..., None, :])
    nodes = np.flatnonzero(np.trace(squares, axis1=1, axis2=2) > 0)
    strengths, directions = np.linalg.eigh(squares[nodes])
    is_smooth = strengths[:, -1] > _SMOOTH * strengths.sum(axis=1)
    normals = np.zeros((len(points), 3))
    normals[nodes[is_smooth], :dim] = directions[is_smooth, :, -1]
    return normals


def _bent_across_walls(points: Array, blocks: list[Cells], movable: Array, normals: Array) -> tuple[Array, Array]:
    """Puts the middle of each edge that joins a wall's two sides on its middle surface. Gives those nodes too."""
    triples = []
    for cells in blocks:
        for number, ends in enumerate(cells.kind.shape.edges):
            triples.append(cells.nodes[:, [cells.kind.corner_count + number, *ends]])
    edges = np.vstack(triples)
    middle, first, second = edges[np.isin(edges[:, 0], movable)].T
    cosines = np.einsum("ni,ni->n", normals[first], normals[second])
    alike = np.sign(cosines)[:, None] * normals[second]
    mean = (normals[first] + alike) / np.sqrt(2 + 2 * np.abs(cosines))[:, None]
    turn = alike - normals[first]
    chord = points[second] - points[first]
    rise = np.einsum("ni,ni->n", chord, turn) / 8
    depth = np.einsum("ni,ni->n", chord, mean)
    # As in polar coordinates about the wall's centre of curvature.
    positions = (points[first] + points[second]) / 2 + rise[:, None] * mean - depth[:, None] * turn / 4
    crosses = (np.abs(cosines) > _PARALLEL) & (np.abs(depth) > _CROSSING * np.abs(rise))
    points = points.copy()
    points[middle[crosses]] = positions[crosses]
    return points, middle[crosses]


def bent(points: Array, blocks: list[Cells], movable: Array, like: Array | None = None) -> Array:
    """Gives the `movable` nodes between corners the smoothest bulges that go with those of the other nodes.

    Smoothness is judged on the corners of `like`, if that is given, so that the result is linear in `points`.
    """
    is_free = np.zeros(len(points), dtype=bool)
    is_free[movable] = True
    for cells in blocks:
        is_free[cells.nodes[:, : cells.kind.corner_count]] = False
    touched = _touching(blocks, is_free)
    if not touched:
        return points
    straight = points.copy()
    for cells in touched:
        straight[cells.nodes] = _straight_positions(points, cells)
    if like is None:
        like = points
    matrix = sp.csr_array(sum(_laplacian(like, cells) for cells in touched))
    free = np.flatnonzero(is_free & (matrix.diagonal() > 0))
    rows = matrix[free]
    among_free = rows[:, free]
    loads = -(rows @ np.where(is_free[:, None], 0.0, points - straight))
    jacobi = sp.diags_array(1 / among_free.diagonal())
    bulges = [cg(among_free, load, rtol=1e-8, maxiter=_MOST_ITERATIONS, M=jacobi)[0] for load in loads.T]
    points = points.copy()
    points[free] = straight[free] + np.transpose(bulges)
    return points


def _laplacian(points: Array, cells: Cells) -> sp.csr_array:
    """Laplace's operator on all the nodes, as if edges were straight. An element that has no volume adds nothing."""
    rule = gauss_rule(cells.kind, 2 if cells.kind.is_simplex else 3)
    gradients = cells.kind.gradients(rule.points)
    tangent = tangents(points, corners_of(cells), cells.kind.linear.gradients(rule.points))
    metric = tangent @ tangent.swapaxes(2, 3)
    squared_measure = np.linalg.det(metric).clip(0)
    metric[squared_measure == 0] = np.eye(cells.kind.dim)
    conductance = np.linalg.inv(metric) * (rule.weights * np.sqrt(squared_measure))[..., None, None]
    products = np.einsum("qar,qbs->qrsab", gradients, gradients)
    local = np.tensordot(conductance, products, axes=3)
    rows, columns = np.broadcast_arrays(cells.nodes[:, :, None], cells.nodes[:, None, :])
    return sp.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(len(points),) * 2)
