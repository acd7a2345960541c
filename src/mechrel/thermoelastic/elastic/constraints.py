"""Supports as directions in which nodes may not move, and the check that they hold the part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.geometry import Idealisation, centres
from mechrel.mesh.mesh import Mesh, bodies
from mechrel.thermoelastic.applied.supports import HeldNodes, Restraint
from mechrel.thermoelastic.applied.values import value_at

_MOST_BODIES = 200  # more are taken for a mesh whose nodes were never merged
_ON_AXIS = 1e-9  # of the mesh's size
_SAME_DISPLACEMENT = 0.01  # of the largest: how far two supports may differ at a node that they share


class Constraints:
    """The held `nodes` of all supports, and for each the projector on the directions in which it is still free."""

    def __init__(self, mesh: Mesh, idealisation: Idealisation, supports: Sequence[Restraint]) -> None:
        self.mesh = mesh
        self.idealisation = idealisation
        self.rows = [rows for support in supports for rows in support.held_nodes(mesh)]
        if idealisation.analysis == "axisymmetric":
            on_axis = np.flatnonzero(np.abs(mesh.points[:, 0]) < _ON_AXIS * mesh.size)
            self.rows.append(HeldNodes(on_axis, np.tile([1.0, 0.0], (len(on_axis), 1)), 0.0))
        self.nodes = np.unique(np.concatenate([np.empty(0, dtype=int), *(rows.nodes for rows in self.rows)]))
        gram = np.zeros((len(self.nodes), mesh.dim, mesh.dim))
        for rows in self.rows:
            outer = rows.directions[:, :, None] * rows.directions[:, None, :]
            np.add.at(gram, np.searchsorted(self.nodes, rows.nodes), outer)
        self._inverse = np.linalg.pinv(gram, rcond=1e-4, hermitian=True)
        self.projectors = np.eye(mesh.dim) - self._inverse @ gram
        self.projectors[np.abs(self.projectors) < 1e-14] = 0.0

    def project(self, vectors: Array) -> Array:
        """Remove the held components of (node, direction) vectors, in place."""
        vectors[self.nodes] = np.einsum("nij,nj->ni", self.projectors, vectors[self.nodes])
        return vectors

    def prescribed(self, time: float) -> Array | None:
        """The displacement that meets the supports and is zero elsewhere; None if it is zero everywhere."""
        values = [value_at(rows.value, self.mesh.points[rows.nodes], time) * rows.scale for rows in self.rows]
        largest = max((np.abs(value).max(initial=0) for value in values), default=0)
        if not largest:
            return None
        displacement = np.zeros(self.mesh.points.shape)
        for rows, value in zip(self.rows, values, strict=True):
            np.add.at(displacement, rows.nodes, rows.directions * np.reshape(value, (-1, 1)))
        displacement[self.nodes] = np.einsum("nij,nj->ni", self._inverse, displacement[self.nodes])
        for rows, value in zip(self.rows, values, strict=True):
            gap = np.abs(np.einsum("ni,ni->n", rows.directions, displacement[rows.nodes]) - value)
            if gap.max(initial=0) > _SAME_DISPLACEMENT * largest:
                place = show_point(self.mesh.points[rows.nodes[gap.argmax()]])
                raise InputError(f"two supports ask for different displacements at {place}. Make them agree.")
        return displacement

    def refuse_free_motion(self, restraints: Any = None) -> None:
        """Bodies that share only nodes or edges count as hinged there. Each row of `restraints` holds them too."""
        mesh = self.mesh
        count, body_of_element = bodies(mesh)
        if count > _MOST_BODIES:
            raise InputError(f"the mesh falls into {count} separate bodies. Merge its coincident nodes.")
        pairs = [cells.nodes.astype(np.int64) * count + body_of_element[cells.elements, None] for cells in mesh.cells]
        node, body = np.divmod(np.unique(np.concatenate([block.ravel() for block in pairs])), count)
        centred = (mesh.points - mesh.points.mean(axis=0)) / mesh.size
        modes = rigid_modes(centred, self.idealisation)
        width = modes.shape[2]

        def motion(entries: Array) -> Array:
            full = np.zeros((len(entries), mesh.dim, count, width))
            full[np.arange(len(entries)), :, body[entries]] = modes[node[entries]]
            return full.reshape(len(entries), mesh.dim, count * width)

        shared = np.flatnonzero(node[1:] == node[:-1])
        held = (np.eye(mesh.dim) - self.projectors) @ motion(np.searchsorted(node, self.nodes))
        restraint = np.vstack([held, motion(shared) - motion(shared + 1)]).reshape(-1, count * width)
        if restraints is not None:
            read = np.unique(restraints.indices // mesh.dim)
            columns = (mesh.dim * read[:, None] + np.arange(mesh.dim)).ravel()
            moved = motion(np.searchsorted(node, read)).reshape(-1, count * width)
            restraint = np.vstack([restraint, restraints[:, columns] @ moved])
        strengths, motions = np.linalg.eigh(restraint.T @ restraint)
        free = motions[:, strengths <= 1e-11 * max(strengths[-1], 1)].reshape(count, width, -1)
        if free.size:
            loose = int(np.linalg.norm(free, axis=(1, 2)).argmax())
            where = show_point(centres(mesh)[body_of_element == loose][0])
            subject = "the part" if count == 1 else f"one of the mesh's {count} bodies, at {where},"
            unhindered = _describe(free[loose], self.idealisation)
            message = f"{subject} is free to move: nothing stops it from {unhindered}. Add a support that does."
            if restraints is not None:
                message += " A contact holds it sideways only if it has `friction`."
            elif count > 1:
                message += " If it rests on another body, say so under model.contacts."
            raise InputError(message)


def rigid_modes(points: Array, idealisation: Idealisation) -> Array:
    """Translations, then rotations, as (node, direction, mode)."""
    dim = points.shape[1]
    translations = np.tile(np.eye(dim), (len(points), 1, 1))
    if idealisation.analysis == "axisymmetric":
        return translations[:, :, 1:]
    if dim == 2:
        return np.dstack([translations, points[:, ::-1] * [-1, 1]])
    return np.dstack([translations, *(np.cross(axis, points) for axis in np.eye(3))])


def _describe(free: Array, idealisation: Idealisation) -> str:
    if idealisation.analysis == "axisymmetric":
        return "sliding along z"
    names = [f"sliding along {axis}" for axis in "xyz"] + [f"turning about {axis}" for axis in "xyz"]
    dim = 3
    if len(free) < len(names):  # a plane part slides along x and y, and turns about z
        names = [names[0], names[1], names[5]]
        dim = 2
    span, strengths, _ = np.linalg.svd(free, full_matrices=False)
    share = (span[:, strengths > 1e-6] ** 2).sum(axis=1)
    found = [name for index, name in enumerate(names) if share[index] > (0.99 if index < dim else 0.05)]
    return " or ".join(found) or "sliding along its supports"
