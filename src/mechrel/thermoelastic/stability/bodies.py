"""The separate bodies of a mesh, which only its joints can hold together."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mechrel.arrays import Array
from mechrel.mesh.geometry import patch
from mechrel.mesh.mesh import boundary
from mechrel.thermoelastic.fem.space import Space


def body_of_node(space: Space) -> Array:
    """Bodies are numbered from zero. Elements that share a node are of one body."""

    def numbers() -> Array:
        blocks = [cells.nodes for cells in space.mesh.cells]
        firsts = np.concatenate([np.repeat(nodes[:, 0], nodes.shape[1]) for nodes in blocks])
        others = np.concatenate([nodes.ravel() for nodes in blocks])
        links = sp.csr_matrix((np.ones(len(firsts)), (firsts, others)), shape=(space.node_count, space.node_count))
        return connected_components(links, directed=False)[1]

    return space.kept("body of node", numbers)


def wall_thicknesses(space: Space) -> Array:
    """For each body, twice its volume over its surface."""

    def thicknesses() -> Array:
        mesh = space.mesh
        bodies = body_of_node(space)
        count = bodies.max() + 1
        volumes = np.zeros(count)
        for part in space.elements:
            volumes += np.bincount(bodies[part.cells.nodes[:, 0]], part.weights.sum(axis=1), count)
        surfaces = np.zeros(count)
        for cells in boundary(mesh.cells):
            areas = patch(mesh.points, cells, space.idealisation).weights.sum(axis=1)
            surfaces += np.bincount(bodies[cells.nodes[:, 0]], areas, count)
        return 2 * volumes / surfaces

    return space.kept("wall thicknesses", thicknesses)
