"""Supports that may stand for planes of symmetry, and what holds the part there in a mode that is not symmetric."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.applied.supports import HeldNodes, Restraint, Support
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.stability.points import normals_of

_PARALLEL = 0.999  # the cosine between two directions that count as one
_IN_PLANE = 1e-4  # of the mesh's size


@dataclass(frozen=True)
class Mirror:
    """Flat faces that are held along their `normal` alone."""

    supports: tuple[int, ...]  # their numbers among the problem's
    normal: Array
    offset: float  # of the plane from the origin, along the normal
    area: float


@dataclass(frozen=True)
class _Antisymmetric(Restraint):
    """Holds a plane's nodes within it, and lets them move across it."""

    normal: Array

    def held_nodes(self, mesh: Mesh) -> list[HeldNodes]:
        nodes = mesh.region(self.region).nodes
        within = np.linalg.svd(self.normal[None])[2][1:]
        return [HeldNodes(nodes, np.tile(direction, (len(nodes), 1)), 0.0) for direction in within]

    def reaction(self, mesh: Mesh, unbalanced: Array, floor_forces: Sequence[Array]) -> Array:
        return np.zeros(mesh.dim)  # a mode has no size, and so no reaction


def mirrors_of(space: Space, supports: Sequence[Restraint]) -> list[Mirror]:
    """One for each plane, however many supports lie in it."""
    mirrors: list[Mirror] = []
    for number, support in enumerate(supports):
        mirror = _mirror(space, number, support)
        if mirror is None:
            continue
        for index, known in enumerate(mirrors):
            is_parallel = known.normal @ mirror.normal > _PARALLEL
            if is_parallel and abs(known.offset - mirror.offset) < _IN_PLANE * space.mesh.size:
                mirrors[index] = Mirror((*known.supports, number), known.normal, known.offset, known.area + mirror.area)
                break
        else:
            mirrors.append(mirror)
    return mirrors


def flipped(supports: Sequence[Restraint], mirrors: Sequence[Mirror]) -> list[Restraint]:
    """The supports of a mode that is antisymmetric about these planes."""
    changed = list(supports)
    for mirror in mirrors:
        for number in mirror.supports:
            changed[number] = _Antisymmetric(supports[number].region, mirror.normal)
    return changed


def _mirror(space: Space, number: int, support: Restraint) -> Mirror | None:
    mesh = space.mesh
    if not isinstance(support, Support) or list(support.displacements.values()) != [0.0]:
        return None
    region = mesh.region(support.region)
    if region.dim != mesh.dim - 1:
        return None
    patches = space.patches(support.region)
    normals = normals_of(patches)
    normal = normals.mean(axis=0)
    if np.linalg.norm(normal) < _PARALLEL:
        return None
    normal /= np.linalg.norm(normal)
    (axis,) = support.displacements
    if isinstance(axis, int) and abs(normal[axis]) < _PARALLEL:
        return None
    if space.idealisation.analysis == "axisymmetric" and abs(normal[1]) < _PARALLEL:
        return None
    offset = float((mesh.points[region.nodes] @ normal).mean())
    if (mesh.points @ normal).max() > offset + _IN_PLANE * mesh.size:  # the part would overlap its mirror image
        return None
    return Mirror((number,), normal, offset, float(sum(patch.weights.sum() for patch in patches)))
