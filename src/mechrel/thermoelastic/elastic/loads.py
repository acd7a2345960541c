"""Nodal forces of pressures, tractions, gravity and spin."""

from collections.abc import Callable, Sequence

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import Patch
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Gravity, Load, Pressure, Spin, Traction, Value, value_at


def external_forces(space: Space, loads: Sequence[Load], density: Callable[[Patch], Array], time: float) -> Array:
    """The force of all loads on each node at this time."""
    forces = np.zeros(space.mesh.points.shape)
    for load in loads:
        patches = space.patches(load.region)
        for part in patches:
            match load:
                case Pressure():
                    assert part.normals is not None
                    force = -np.asarray(value_at(load.pressure, part.positions, time))[..., None] * part.normals
                case Traction():
                    force = _vector(load.vector, part, time)
                    if load.is_total:
                        force /= sum(each.weights.sum() for each in patches)
                case Gravity():
                    force = density(part)[..., None] * _vector(load.acceleration, part, time)
                case Spin():
                    speed = value_at(load.speed, part.positions, time)
                    force = (density(part) * speed**2)[..., None] * _from_axis(space, load, part.positions)
            for axis in range(space.mesh.dim):
                forces[:, axis] += part.spread(force[..., axis], space.node_count)
    return forces


def _vector(components: Sequence[Value], part: Patch, time: float) -> Array:
    values = [np.broadcast_to(value_at(value, part.positions, time), part.weights.shape) for value in components]
    return np.stack(values, axis=-1).astype(float)


def _from_axis(space: Space, spin: Spin, positions: Array) -> Array:
    if space.idealisation.analysis == "axisymmetric":
        return positions * [1.0, 0.0]
    dim = space.mesh.dim
    axis = (np.array(spin.axis) / np.linalg.norm(spin.axis))[:dim]
    offset = positions - spin.centre[:dim]
    return offset - (offset @ axis)[..., None] * axis
