"""The small angles at which the faces of a mesh meet where it stands for a smooth shape."""

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh, boundary
from mechrel.mesh.surfaces.rounding import corner_normals

_LARGEST = np.radians(20.0)  # a larger angle is taken for a corner of the part
_FLAT = 1e-7


def kink_near(mesh: Mesh, place: Array, radius: float, has_facets: bool) -> float:
    """The largest such angle within `radius` of a place, in radians; 0 if there is none.

    A curved face that meets another almost squarely is taken to meet its own mirror image there. Flat faces count only
    if the mesh `has_facets`, as one of linear elements does.
    """
    nodes, normals, is_curved = [], [], []
    for faces in boundary(mesh.cells):
        corners = faces.nodes[:, : faces.kind.corner_count]
        faces = faces.take(np.linalg.norm(mesh.points[corners] - place, axis=2).min(axis=1) <= radius)
        own = corner_normals(mesh.points, faces)
        nodes.append(faces.nodes[:, : faces.kind.corner_count].ravel())
        normals.append(own.reshape(-1, mesh.dim))
        is_curved.append(np.repeat(np.ptp(own, axis=1).max(axis=1) > _FLAT, faces.kind.corner_count))
    node, normal, curved = np.concatenate(nodes), np.vstack(normals), np.concatenate(is_curved)
    at_node = sp.csr_array((np.ones(len(node)), (np.arange(len(node)), node)), shape=(len(node), len(mesh.points)))
    first, second = (at_node @ at_node.T).nonzero()
    angles = 2 * np.arcsin(np.linalg.norm(normal[first] - normal[second], axis=1).clip(0, 2) / 2)
    on_curve = curved[first] | curved[second]
    kinks = np.concatenate([angles[on_curve | has_facets], 2 * np.abs(angles[on_curve] - np.pi / 2)])
    return float(kinks[(kinks > _FLAT) & (kinks < _LARGEST)].max(initial=0.0))
