"""How far each element's own field lies from the mean of its neighbours', which estimates its error."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.fem.elements import extrapolation
from mechrel.thermoelastic.fem.space import Space


@dataclass(frozen=True)
class Jumps:
    """For each element, the largest `jump` of a field at its nodes, and the field's largest `level`, at any instant."""

    jump: Array
    level: Array

    def or_larger(self, other: "Jumps") -> "Jumps":
        """The larger of two instants."""
        return Jumps(np.maximum(self.jump, other.jump), np.maximum(self.level, other.level))


def jumps_of(own_values: list[Array], mesh: Mesh) -> Jumps:
    """From each block of elements' values, as (element, node, component). Nodes between materials must be split."""
    total, counts = np.zeros((len(mesh.points), own_values[0].shape[-1])), np.zeros(len(mesh.points))
    pairs = [(cells.nodes, np.ascontiguousarray(values)) for values, cells in zip(own_values, mesh.cells, strict=True)]
    for nodes, values in pairs:
        _add_up(nodes, values, total, counts)
    mean = total / counts[:, None]
    return Jumps(*np.sqrt(np.hstack([_largest_squares(nodes, values, mean) for nodes, values in pairs])))


@compiled
def _add_up(nodes: Array, values: Array, total: Array, counts: Array) -> None:
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            counts[nodes[e, a]] += 1
            for component in range(total.shape[1]):
                total[nodes[e, a], component] += values[e, a, component]


@compiled
def _largest_squares(nodes: Array, values: Array, mean: Array) -> Array:
    """Of each element's jumps, and of its levels."""
    largest = np.zeros((2, len(nodes)))
    for e in range(len(nodes)):
        for a in range(nodes.shape[1]):
            jump = level = 0.0
            for component in range(mean.shape[1]):
                jump += (values[e, a, component] - mean[nodes[e, a], component]) ** 2
                level += mean[nodes[e, a], component] ** 2
            largest[0, e], largest[1, e] = max(largest[0, e], jump), max(largest[1, e], level)
    return largest


def gradient_jumps(space: Space, field_mesh: Mesh, temperature: Array) -> Jumps:
    """Of the temperature's gradient at one instant."""
    gradients = [
        extrapolation(part.cells.kind) @ (temperature[part.cells.nodes][:, None, None] @ part.gradients)[:, :, 0]
        for part in space.elements
    ]
    return jumps_of(gradients, field_mesh)
