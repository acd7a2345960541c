"""Hooke's law on a space: its stiffness, the forces of imposed strains, and the stresses of a displacement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.compute.threads import over_range
from mechrel.linear.blocks import BlockMatrix
from mechrel.thermoelastic.fem import kernels
from mechrel.thermoelastic.fem.elements import Elements, extrapolation
from mechrel.thermoelastic.fem.space import Space


@dataclass(frozen=True)
class Constants:
    """At the quadrature points of one block of elements."""

    first: Array
    shear: Array
    free_strain: Array
    pressure: Array  # that would suppress the free strain


def stiffness(space: Space, first: Sequence[Number], shear: Sequence[Number]) -> BlockMatrix:
    """`first` and `shear` are the Lamé constants of each block of elements."""
    pattern, dim = space.connectivity.pattern, space.mesh.dim
    blocks = np.zeros((len(pattern.columns), dim, dim))
    for part, lam, mu in zip(space.elements, first, shear, strict=True):
        slots = space.connectivity.slots(part.cells)
        constants = lam * part.weights, mu * part.weights
        arguments = blocks.ravel(), (part.cells.nodes, slots), part.gradients, constants, space.axes
        over_range(kernels.add_stiffness, space.node_count, 20 * slots.size, *arguments)
        if len(part.hoop):
            kernels.add_hoop_stiffness(blocks, slots, part.gradients, part.hoop, *constants)
    return BlockMatrix(pattern, blocks)


def free_stiffness(space: Space, constants: list[Constants]) -> BlockMatrix:
    """The stiffness matrix before any support is applied."""
    return stiffness(space, [each.first for each in constants], [each.shear for each in constants])


def add_thermal_load(load: Array, space: Space, part: Elements, pressure: Array) -> None:
    """Adds to `load` the forces with which one block of elements tries to expand."""
    kernels.add_thermal_load(load, part.cells.nodes, (part.gradients, part.hoop, part.weights), pressure, space.axes)


def thermal_energy(space: Space, constants: list[Constants]) -> float:
    """The scale of the elastic energy that the part would hold if its expansion were fully blocked."""
    directions, pairs = (
        2 if space.idealisation.analysis == "plane_stress" else 3,
        zip(space.elements, constants, strict=True),
    )
    return directions * sum(float(np.vdot(each.pressure * part.weights, each.free_strain)) for part, each in pairs)


def impose(forces: Array, free: BlockMatrix | None, prescribed: Array | None) -> float:
    """Adds the forces of a prescribed displacement to those of thermal strain, and gives the energy that it adds."""
    if free is None or prescribed is None:
        return 0.0
    reaction = (free @ prescribed.ravel()).reshape(forces.shape)
    energy = float(np.vdot(prescribed, reaction - 2 * forces))
    forces -= reaction
    return energy


def add_stress(
    total: Array, rows: Array, space: Space, part: Elements, constants: Constants, displacement: Array
) -> None:
    """Adds each element's stress at its nodes to those `rows` of `total`."""
    own = constants.first, constants.shear, constants.pressure.ravel()
    add_hooke(total.ravel(), rows, space, part, own, displacement.ravel())
    add_hoop_remainder(total, rows, space, part, constants, displacement)


def add_hooke(
    total: Array, rows: Array, space: Space, part: Elements, constants: tuple[Array, Array, Array], displacement: Array
) -> None:
    """Adds to `total` the stresses of one block of elements, extrapolated to their nodes."""
    shape, is_plate = (
        (part.gradients, part.hoop, extrapolation(part.cells.kind)),
        space.idealisation.analysis == "plane_stress",
    )
    kernels.add_nodal_stress(total, (part.cells.nodes, rows), shape, constants, displacement, is_plate, space.axes)


def add_hoop_remainder(
    total: Array, rows: Array, space: Space, part: Elements, constants: Constants, displacement: Array
) -> None:
    """The hoop strain u / r is known at the nodes themselves. This adds the stress of what a linear fit misses."""
    if not len(part.hoop):
        return
    radii, radial = space.mesh.points[part.cells.nodes, 0], displacement[part.cells.nodes, 0]
    to_nodes, is_off_axis = extrapolation(part.cells.kind).T, radii > 1e-9 * space.mesh.size
    fitted = (np.einsum("eqn,en->eq", part.hoop, radial) - constants.free_strain) @ to_nodes
    own = radial / np.where(is_off_axis, radii, 1.0) - constants.free_strain @ np.linalg.pinv(part.values).T
    remainder = 2 * (constants.shear @ to_nodes) * (own - fitted) * is_off_axis
    total[:, 2] += np.bincount(rows.ravel(), remainder.ravel(), len(total))
