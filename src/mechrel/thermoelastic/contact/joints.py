"""From a problem's contacts and floors to the faces that meet, on a mesh of any dimensions."""

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Cells, Mesh
from mechrel.mesh.surfaces.facing import Facing, facing, facing_a_floor, is_touching, overlaps_of
from mechrel.mesh.surfaces.sides import Sides, chosen, cut_open, sides_of
from mechrel.mesh.surfaces.skin import Skin
from mechrel.thermoelastic.applied.supports import Floor
from mechrel.thermoelastic.fem.interfaces import Interfaces
from mechrel.thermoelastic.problem import Contact, Problem

_WIDEST_GAP = 0.1  # of the mesh's size; small strains and small sliding close no wider one


class Joints:
    """`mesh` is the given one, cut open at any contact whose sides shared their nodes."""

    def __init__(self, mesh: Mesh, problem: Problem) -> None:
        with located("contacts"):
            self.mesh, self.copied = cut_open(mesh, [contact.between for contact in problem.contacts])
        self.sides: list[Sides] = []
        for index, contact in enumerate(problem.contacts):
            with located(contact.key or f"contacts[{index}]"):
                self.sides.append(self._finer_first(contact))

    def _finer_first(self, contact: Contact) -> Sides:
        """The stations lie on the first side. They are chosen once, so that the responses stay smooth."""
        sides = sides_of(self.mesh, contact.between)
        first, second = (Skin(self.mesh.points, faces) for faces in sides)
        pairs, touches = _pairs(first, second, contact, self.mesh)
        one, two = (
            _smooth_faces_of(surface, faces) if self.mesh.region(name).dim == self.mesh.dim else tuple(surface.blocks)
            for surface, faces, name in zip((first, second), pairs.T, contact.between, strict=True)
        )
        is_finer = np.log(first.radii[pairs[touches, 0]] / second.radii[pairs[touches, 1]]).mean() < 1e-6
        return (one, two) if is_finer else (two, one)

    def interfaces(self, mesh: Mesh, problem: Problem) -> Interfaces | None:
        """On a morph of its own mesh."""
        facings = []
        for index, (contact, sides) in enumerate(zip(problem.contacts, self.sides, strict=True)):
            first, second = (Skin(mesh.points, faces) for faces in sides)
            with located(contact.key or f"contacts[{index}]"):
                pairs, touches = _pairs(first, second, contact, mesh)
            facings.append(facing(first, second, pairs, touches, problem.idealisation))
        facings += [_on_floor(mesh, problem, floor) for floor in problem.floors]
        return Interfaces(mesh, problem.idealisation, facings) if facings else None


def _smooth_faces_of(surface: Skin, faces: Array) -> tuple[Cells, ...]:
    """Of all the faces of a body, only these and those that join them smoothly can come into contact."""
    return chosen(surface.blocks, np.isin(surface.smooth_faces, surface.smooth_faces[faces]))


def _pairs(first: Skin, second: Skin, contact: Contact, mesh: Mesh) -> tuple[Array, Array]:
    """The faces that act on each other, and which of those pairs touch as they are drawn."""
    found = overlaps_of(first, second, _WIDEST_GAP * mesh.size)
    touches = is_touching(first, second, found, contact.reach)
    if not touches.any():
        raise InputError(
            f"'{contact.between[0]}' and '{contact.between[1]}' nowhere lie close and face each other. "
            "Check their names with `mechrel inspect`. For solids that are glued, name the two solids."
        )
    return (found.pairs[touches], touches[touches]) if contact.is_bonded else (found.pairs, touches)


def _on_floor(mesh: Mesh, problem: Problem, floor: Floor) -> Facing:
    surface = Skin(mesh.points, mesh.region(floor.region).cells)
    if isinstance(floor.direction, str):
        return facing_a_floor(surface, None, problem.idealisation)
    leaning = surface.radii ** (mesh.dim - 1) * surface.face_normals[:, floor.direction]
    if abs(leaning.sum()) < 0.5 * np.abs(leaning).sum() or np.abs(surface.face_normals[:, floor.direction]).max() < 0.5:
        raise InputError(
            f"supports: '{floor.region}' does not face one way along the axis of its floor. Use `fix: normal`."
        )
    return facing_a_floor(surface, np.sign(leaning.sum()) * np.eye(mesh.dim)[floor.direction], problem.idealisation)
