"""The quadrature points of a part or of its faces, with the sparse matrices that read a nodal field there.

Tensors are 3 by 3 in every idealisation. On a revolved section the third direction is the hoop, and a displacement may
have `waves` around the circumference: its radial and axial parts then vary as a cosine, and its third part as a sine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.geometry import Patch, rule_of, tangents
from mechrel.thermoelastic.fem.space import Space

HOOP = 2
_ON_AXIS = 1e-9  # of the mesh's size


@dataclass(frozen=True)
class Points:
    """Each matrix is (point, node)."""

    weights: Array
    values: Any
    slopes: Sequence[Any]  # along each axis of the mesh
    over_radius: Any  # the values over the radius; None unless the section is revolved

    @classmethod
    def within(cls, space: Space) -> "Points":
        """Those of the stiffness, block after block."""
        nodes = [part.cells.nodes for part in space.elements]
        weights = np.concatenate([part.weights.ravel() for part in space.elements])
        values = [np.broadcast_to(part.values, part.gradients.shape[:3]) for part in space.elements]
        return cls._of(space, nodes, weights, values, [part.gradients for part in space.elements])

    @classmethod
    def on(cls, space: Space, patch: Patch) -> "Points":
        """Those of a patch. On faces, the slopes are those within the face."""
        reference = patch.cells.kind.gradients(rule_of(patch.cells).points)
        tangent = tangents(space.mesh.points, patch.cells, reference)
        dual = np.linalg.solve(tangent @ tangent.swapaxes(2, 3), tangent)
        gradients = reference @ dual
        values = np.broadcast_to(patch.values, gradients.shape[:3])
        return cls._of(space, [patch.cells.nodes], patch.weights.ravel(), [values], [gradients])

    @classmethod
    def _of(
        cls, space: Space, nodes: Sequence[Array], weights: Array, values: Sequence[Array], gradients: Sequence[Array]
    ) -> "Points":
        reader = _reader(nodes, values, space.node_count)
        slopes = []
        for axis in range(space.mesh.dim):
            slopes.append(_reader(nodes, [each[..., axis] for each in gradients], space.node_count))
        over_radius = None
        if space.idealisation.analysis == "axisymmetric":
            radii = np.maximum(reader @ space.mesh.points[:, 0], _ON_AXIS * space.mesh.size)
            over_radius = sp.diags(1 / radii) @ reader
        return cls(weights, reader, slopes, over_radius)

    def gradient(self, displacement: Array, waves: int = 0) -> Array:
        """As (point, component, direction), of a displacement that is (node, component)."""
        width = displacement.shape[1]
        gradient = np.zeros((len(self.weights), 3, 3))
        for axis, slope in enumerate(self.slopes):
            gradient[:, :width, axis] = slope @ displacement
        if self.over_radius is not None:
            gradient[:, :, HOOP] = (self.over_radius @ displacement) @ around(waves)[:, :width].T
        return gradient

    def forces(self, stress: Array, width: int, waves: int = 0) -> Array:
        """The nodal forces, with `width` components, whose work is that of `stress` on the `gradient`."""
        weighted = self.weights[:, None, None] * stress
        forces = np.zeros((self.values.shape[1], width))
        for axis, slope in enumerate(self.slopes):
            forces += slope.T @ weighted[:, :width, axis]
        if self.over_radius is not None:
            forces += self.over_radius.T @ (weighted[:, :, HOOP] @ around(waves)[:, :width])
        return forces

    def spread(self, intensity: Array) -> Array:
        """The nodal forces of a force on each unit of size, which is (point, component)."""
        return self.values.T @ (self.weights[:, None] * intensity)

    def mean(self, values: Array) -> float:
        """Of one number at each point."""
        return float(self.weights @ values / self.weights.sum())


def normals_of(patches: Sequence[Patch]) -> Array:
    """Those at all the points of some patches of faces, as (point, direction)."""
    rows = []
    for patch in patches:
        assert patch.normals is not None
        rows.append(patch.normals.reshape(patch.weights.size, -1))
    return np.vstack(rows)


def around(waves: int) -> Array:
    """Turns a displacement over the radius into its gradient along the hoop."""
    return np.array([[-waves, 0.0, -1.0], [0.0, -waves, 0.0], [1.0, 0.0, waves]])


def symmetric(tensors: Array) -> Array:
    """The symmetric part of each."""
    return (tensors + tensors.swapaxes(1, 2)) / 2


def _reader(nodes: Sequence[Array], entries: Sequence[Array], node_count: int) -> Any:
    """Each block's `entries` are (cell, point, node)."""
    blocks = []
    for own_nodes, own in zip(nodes, entries, strict=True):
        columns = np.broadcast_to(own_nodes[:, None, :], own.shape).flatten()
        starts = np.arange(0, own.size + 1, own.shape[2])
        blocks.append(sp.csr_matrix((own.flatten(), columns, starts), shape=(len(starts) - 1, node_count)))
    if len(blocks) == 1:
        return blocks[0]
    return sp.vstack(blocks, format="csr")
