"""Supports. Each gives the directions in which it holds nodes, the floors that it lays, and its reaction."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import area_vectors, tangents
from mechrel.mesh.mesh import Mesh, Region, RegionName
from mechrel.mesh.surfaces.cylinders import cylinder_through
from mechrel.thermoelastic.applied.values import Value

_SAME_DIRECTION = 0.02  # about 16 degrees between two faces' normals


@dataclass(frozen=True)
class HeldNodes:
    """Each of the `nodes` is moved along its own one of the `directions` by `value` times `scale`."""

    nodes: Array
    directions: Array
    value: Value
    scale: Array | float = 1.0


@dataclass(frozen=True)
class Restraint(ABC):
    """Any kind of support. A field that varies with time must be a `Value`, or a mapping or a tuple of them."""

    region: RegionName

    def held_nodes(self, mesh: Mesh) -> list[HeldNodes]:
        """What it holds both ways."""
        return []

    def floors(self) -> Sequence["Floor"]:
        """What can only push, and so is solved as a contact."""
        return []

    @abstractmethod
    def reaction(self, mesh: Mesh, unbalanced: Array, floor_forces: Sequence[Array]) -> Array:
        """Its total force on the part.

        unbalanced: the nodal forces that no earlier support has borne. It takes its own share out of them.
        floor_forces: the total force of each of its floors.
        """


@dataclass(frozen=True)
class Support(Restraint):
    """Prescribed displacements, by coordinate axis (0, 1, 2) or along the region's outward "normal"."""

    displacements: Mapping[int | str, Value]

    def held_nodes(self, mesh: Mesh) -> list[HeldNodes]:
        region = mesh.region(self.region)
        held = []
        for axis, value in self.displacements.items():
            if isinstance(axis, str):
                held.append(_held_along_normals(mesh, region, value))
            else:
                directions = np.tile(np.eye(mesh.dim)[axis], (len(region.nodes), 1))
                held.append(HeldNodes(region.nodes, directions, value))
        return held

    def reaction(self, mesh: Mesh, unbalanced: Array, floor_forces: Sequence[Array]) -> Array:
        total = np.zeros(mesh.dim)
        for held in self.held_nodes(mesh):
            borne = held.directions * np.einsum("ni,ni->n", held.directions, unbalanced[held.nodes])[:, None]
            np.subtract.at(unbalanced, held.nodes, borne)
            total += borne.sum(axis=0)
        return total


@dataclass(frozen=True)
class Floor(Restraint):
    """A rigid support that can only push: flat across a coordinate axis, or fitting the region along its "normal"."""

    direction: int | str
    displacement: Value = 0.0
    friction: float = 0.0

    def floors(self) -> Sequence["Floor"]:
        return [self]

    def reaction(self, mesh: Mesh, unbalanced: Array, floor_forces: Sequence[Array]) -> Array:
        return floor_forces[0]


def _held_along_normals(mesh: Mesh, region: Region, value: Value) -> HeldNodes:
    """One direction at a node of a smooth surface, two or three where faces meet at an edge."""
    gram, mean = _summed_normals(mesh, region)
    points = mesh.points[region.nodes]
    cylinder = cylinder_through(points, mean)
    if cylinder:  # its facets' normals would hinder turning in it
        radial = cylinder.radial(points)
        outward = np.sign(np.einsum("ni,ni->n", radial, mean)) / np.linalg.norm(radial, axis=1)
        return HeldNodes(region.nodes, radial * outward[:, None], value)
    strengths, directions = np.linalg.eigh(gram)
    node, which = np.nonzero(strengths > _SAME_DIRECTION * strengths[:, -1:])
    held = directions[node, :, which]
    scale = np.einsum("ni,ni->n", held, mean[node]) / strengths[node, which]
    return HeldNodes(region.nodes[node], held, value, scale)


def _summed_normals(mesh: Mesh, region: Region) -> tuple[Array, Array]:
    """At each node of a region, the sums of n n^T and of n over the normals n of the faces that meet there."""
    touched = region.touched_nodes
    gram = np.zeros((len(touched), mesh.dim, mesh.dim))
    total = np.zeros((len(touched), mesh.dim))
    for cells in region.cells:
        normals = area_vectors(tangents(mesh.points, cells, cells.kind.gradients(cells.kind.nodes)))
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        rows = np.searchsorted(touched, cells.nodes)
        np.add.at(gram, rows, normals[..., :, None] * normals[..., None, :])
        np.add.at(total, rows, normals)
    own = np.searchsorted(touched, region.nodes)
    return gram[own], total[own]
