"""Loads that follow the deformation: a pressure turns and grows with its face, and spin pulls harder farther out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import Patch
from mechrel.thermoelastic.applied.loads import Pressure, Spin
from mechrel.thermoelastic.applied.values import value_at
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Problem
from mechrel.thermoelastic.stability.points import Points, normals_of

_PARALLEL = 0.999  # the cosine between the normals of a flat face
_SAME_FLUID = 2.0  # the greatest ratio of two pressures on adjoining faces that are taken for one fluid's


@dataclass(frozen=True)
class WettedFaces:
    """Faces under the pressure of a fluid. Arrays run over their points."""

    points: Points
    pressures: Array
    normals: Array  # with three components

    def change(self, displacement: Array, waves: int = 0) -> Array:
        """What a displacement adds to the nodal forces."""
        gradient = self.points.gradient(displacement, waves)
        growth = np.einsum("pii->p", gradient)[:, None] * self.normals
        turn = np.einsum("pi,pij->pj", self.normals, gradient)
        intensity = self.pressures[:, None] * (turn - growth)
        return self.points.spread(intensity[:, : displacement.shape[1]])

    def symmetric_change(self, displacement: Array, waves: int) -> Array:
        """The part of `change` that has an energy. That is all of it where the faces close, or their rim is held."""
        width = displacement.shape[1]
        moved = np.zeros(self.normals.shape)
        moved[:, :width] = self.points.values @ displacement
        outward = np.einsum("pi,pi->p", moved, self.normals)
        tensors = self.normals[:, :, None] * moved[:, None, :] - outward[:, None, None] * np.eye(3)
        transposed = self.points.forces(self.pressures[:, None, None] * tensors, width, waves)
        return (self.change(displacement, waves) + transposed) / 2


@dataclass(frozen=True)
class SpinningMass:
    """Elements that spin. `pulls` are the density times the square of the speed, at each point."""

    patch: Patch
    pulls: Array
    across_axis: Array  # the projector on the directions in which the pull acts

    def change(self, displacement: Array) -> Array:
        """What a displacement adds to the nodal forces."""
        outward = displacement @ self.across_axis
        columns = [self.patch.spread(self.pulls * self.patch.interpolate(each), len(outward)) for each in outward.T]
        return np.column_stack(columns)


def wetted_faces(space: Space, problem: Problem, time: float) -> list[WettedFaces]:
    """A pressure on a flat face alone, such as the end of a post, stands for a force that keeps its direction."""
    loads = [load for load in problem.loads if isinstance(load, Pressure)]
    wetted = []
    for load in loads:
        if _is_flat(space, load) and not any(_is_one_fluid(space, load, other, time) for other in loads):
            continue
        for patch in space.patches(load.region):
            normals = np.zeros((patch.weights.size, 3))
            normals[:, : space.mesh.dim] = normals_of([patch])
            pressures = problem.load_factor * _pressures(load, patch, time)
            wetted.append(WettedFaces(Points.on(space, patch), pressures, normals))
    return wetted


def spinning_masses(
    space: Space, problem: Problem, time: float, density: Callable[[Patch], Array]
) -> list[SpinningMass]:
    """`density` gives that of the material at the points of a patch."""
    dim = space.mesh.dim
    masses = []
    for load in problem.loads:
        if not isinstance(load, Spin):
            continue
        axis = np.array(load.axis) / np.linalg.norm(load.axis)
        if space.idealisation.analysis == "axisymmetric":
            axis = np.array([0.0, 1.0])
        across_axis = np.eye(dim) - np.outer(axis[:dim], axis[:dim])
        for patch in space.patches(load.region):
            pulls = problem.load_factor * density(patch) * value_at(load.speed, patch.positions, time) ** 2
            masses.append(SpinningMass(patch, pulls, across_axis))
    return masses


def _pressures(load: Pressure, patch: Patch, time: float) -> Array:
    return np.broadcast_to(value_at(load.pressure, patch.positions, time), patch.weights.shape).ravel()


def _is_flat(space: Space, load: Pressure) -> bool:
    normals = normals_of(space.patches(load.region))
    direction = normals[0]
    if space.idealisation.analysis == "axisymmetric":  # any other straight line is a cone or a cylinder
        direction = np.array([0.0, 1.0])
    return bool((np.abs(normals @ direction) > _PARALLEL).all())


def _is_one_fluid(space: Space, load: Pressure, other: Pressure, time: float) -> bool:
    if other is load:
        return False
    own_nodes = space.mesh.region(load.region).touched_nodes
    other_nodes = space.mesh.region(other.region).touched_nodes
    if np.isin(own_nodes, other_nodes).sum() in (0, len(own_nodes)):  # apart, or a further load on the same face
        return False
    first = _pressures(load, space.patches(load.region)[0], time).mean()
    second = _pressures(other, space.patches(other.region)[0], time).mean()
    return bool(first * second > 0 and 1 / _SAME_FLUID < first / second < _SAME_FLUID)
