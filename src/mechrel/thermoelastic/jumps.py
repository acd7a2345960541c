"""How far each element's own field lies from the mean of its neighbours', which estimates its error."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.elements import extrapolation
from mechrel.thermoelastic.space import Space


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
    nodes = np.concatenate([cells.nodes.ravel() for cells in mesh.cells])
    columns = np.vstack([values.reshape(-1, values.shape[-1]) for values in own_values]).T
    mean = np.stack([np.bincount(nodes, column) for column in columns], axis=1) / np.bincount(nodes)[:, None]
    pairs = list(zip(own_values, mesh.cells, strict=True))
    return Jumps(
        np.concatenate([np.linalg.norm(values - mean[cells.nodes], axis=2).max(axis=1) for values, cells in pairs]),
        np.concatenate([np.linalg.norm(mean, axis=1)[cells.nodes].max(axis=1) for _, cells in pairs]),
    )


def gradient_jumps(space: Space, field_mesh: Mesh, temperature: Array) -> Jumps:
    """Of the temperature's gradient at one instant."""
    gradients = [
        extrapolation(part.cells.kind) @ np.einsum("eqnd,en->eqd", part.gradients, temperature[part.cells.nodes])
        for part in space.elements
    ]
    return jumps_of(gradients, field_mesh)
