"""How far small dents lower the load at which a thin, curved wall buckles.

A post, a plate or a ring comes near its linear load. A shell that draws its strength from its curvature does not, and
it is known by its buckling strain, which for a cylinder under axial load and for a sphere is 0.6 of wall over radius.
"""

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import patch
from mechrel.mesh.mesh import Cells, Mesh, boundary
from mechrel.mesh.surfaces.rounding import corner_normals
from mechrel.thermoelastic.fem.space import Space

_THIN = 0.04  # of the radius; a thicker wall yields before it dents
_SHELL_STRAINS = (0.25, 1.2)  # of wall over radius. A tube under outside pressure lies below, and a flat panel above


def knock_down(space: Space, shape: Array, thickness: float, strain: float) -> float:
    """The real buckling load over the linear one, by the lower bound of tests in NASA SP-8007; 1 for any other part.

    `shape` is the mode at the nodes, `thickness` that of the wall, and `strain` the compression at which it buckles.
    """
    if space.idealisation.analysis.startswith("plane"):
        return 1.0
    wall_over_radius = thickness * _curvature_where(space, shape)
    lowest, highest = _SHELL_STRAINS
    if not (0 < wall_over_radius < _THIN and lowest < strain / wall_over_radius < highest):
        return 1.0
    return float(1 - 0.901 * (1 - np.exp(-1 / (16 * np.sqrt(wall_over_radius)))))


def _curvature_where(space: Space, shape: Array) -> float:
    """The mean over the outer faces, each weighed by how far the mode moves it."""
    mesh = space.mesh
    motion = (shape**2).sum(axis=1)
    weights = []
    curvatures = []
    for faces in boundary(mesh.cells):
        areas = patch(mesh.points, faces, space.idealisation).weights.sum(axis=1)
        weights.append(areas * motion[faces.nodes].mean(axis=1))
        curvatures.append(_curvatures(mesh, faces))
    if not np.concatenate(weights).any():
        return 0.0
    return float(np.average(np.concatenate(curvatures), weights=np.concatenate(weights)))


def _curvatures(mesh: Mesh, faces: Cells) -> Array:
    """Of each face of a solid, the greatest along its edges. Of a revolved section's, that around the axis."""
    normals = corner_normals(mesh.points, faces)
    corners = mesh.points[faces.nodes[:, : faces.kind.corner_count]]
    if mesh.dim == 2:
        radii = corners[..., 0].mean(axis=1)
        radial = np.abs(normals[..., 0]).mean(axis=1)
        return np.divide(radial, radii, out=np.zeros(len(radii)), where=radii > 0)
    turns = np.linalg.norm(normals - np.roll(normals, 1, axis=1), axis=2)
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return (turns / lengths).max(axis=1)
