"""Hooke's law: stress = first tr(strain) I + 2 shear strain - pressure I, for the Lamé constants `first` and `shear`.

The pressure is the one that would suppress the thermal strain. Beside what every `MaterialLaw` offers, this law has
the short cuts of a linear one: many instants at once, and a stiffness that is a sum of fixed matrices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.compute.lanes import LANES, side_by_side
from mechrel.compute.threads import over_range
from mechrel.linear.blocks import BlockMatrix
from mechrel.mesh.mesh import Mesh
from mechrel.thermoelastic.fem.elements import Elements, extrapolation
from mechrel.thermoelastic.fem.interfaces import Backing, Interfaces
from mechrel.thermoelastic.fem.materials import by_element, evaluate, thermal_strain
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.law import hooke_kernels
from mechrel.thermoelastic.law.material_law import MaterialLaw, Tangent
from mechrel.thermoelastic.problem import Material, Problem

_WORK_OF_A_SLOT = 20  # roughly, in multiplications; it decides whether an assembly is worth sharing among threads
_ON_AXIS = 1e-9  # of the mesh's size


@dataclass(frozen=True)
class HookeTangent(Tangent):
    """The Lamé constants of each block of elements, as (element, point)."""

    space: Space
    first: Sequence[Array]
    shear: Sequence[Array]

    def stiffness(self) -> BlockMatrix:
        return stiffness(self.space, self.first, self.shear)

    def tractions(self, interfaces: Interfaces) -> Array:
        return interfaces.read_from_elements(self._traction_blocks)

    def largest_moduli(self) -> list[Array]:
        return [first.clip(0) + 2 * shear for first, shear in zip(self.first, self.shear, strict=True)]

    def _traction_blocks(self, backing: Backing) -> Array:
        part = self.space.elements[backing.block]
        first = self.first[backing.block][backing.rows]
        shear = self.shear[backing.block][backing.rows]
        gradients = part.gradients[backing.rows]
        dilation = gradients.copy()
        if len(part.hoop):
            dilation[..., 0] += part.hoop[backing.rows]
        trace = np.einsum("fjqcdd->fjqc", backing.to_traction)
        symmetric = backing.to_traction + backing.to_traction.swapaxes(4, 5)
        blocks = np.einsum("fjqc,fq,fqai->fjaci", trace, first, dilation, optimize=True)
        blocks += np.einsum("fjqcie,fq,fqae->fjaci", symmetric, shear, gradients, optimize=True)
        return -blocks


@dataclass(frozen=True)
class _Constants:
    """At the quadrature points of one block of elements."""

    first: Array
    shear: Array
    free_strain: Array
    pressure: Array  # that would suppress the free strain


@dataclass(frozen=True)
class Hooke(MaterialLaw):
    """Linear and isotropic, with constants that may depend on temperature."""

    space: Space
    blocks: Sequence[_Constants]

    @classmethod
    def at(cls, space: Space, problem: Problem, labels: Array, temperature: Array) -> "Hooke":
        """At these nodal temperatures. `labels` gives the number of each element's material."""
        blocks = []
        for part in space.elements:
            blocks.append(_constants(problem, labels[part.cells.elements], part.interpolate(temperature)))
        return cls(space, blocks)

    @property
    def tangent(self) -> HookeTangent:
        return HookeTangent(self.space, [each.first for each in self.blocks], [each.shear for each in self.blocks])

    def add_stress(self, total: Array, rows: Array, block: int, displacement: Array) -> None:
        self.add_fitted_stress(total.ravel(), rows, block, displacement.ravel(), self.blocks[block].pressure.ravel())
        self.add_hoop_remainder(total, rows, block, displacement)

    def thermal_forces(self) -> Array:
        forces = np.zeros(self.space.mesh.points.shape)
        for part, constants in zip(self.space.elements, self.blocks, strict=True):
            _add_thermal_load(forces.ravel(), self.space, part, constants.pressure.ravel())
        return forces

    def thermal_energy(self) -> float:
        energies = [
            float(np.vdot(constants.pressure * part.weights, constants.free_strain))
            for part, constants in zip(self.space.elements, self.blocks, strict=True)
        ]
        return _stressed_directions(self.space.idealisation.analysis == "plane_stress") * sum(energies)

    def thermal_tractions(self, interfaces: Interfaces) -> Array:
        return interfaces.traction_of_pressure([each.pressure for each in self.blocks])

    def add_fitted_stress(self, total: Array, rows: Array, block: int, displacement: Array, pressure: Array) -> None:
        """Adds the stress of one block, extrapolated to its nodes. All but `rows` are flat, and may be in lanes."""
        part = self.space.elements[block]
        hooke_kernels.add_nodal_stress(
            total,
            (part.cells.nodes, rows),
            (part.gradients, part.hoop, extrapolation(part.cells.kind)),
            (self.blocks[block].first, self.blocks[block].shear, pressure),
            displacement,
            self.space.idealisation.analysis == "plane_stress",
            self.space.axes,
        )

    def add_hoop_remainder(self, total: Array, rows: Array, block: int, displacement: Array) -> None:
        """The hoop strain u / r is known at the nodes themselves. This adds the stress of what a linear fit misses."""
        part = self.space.elements[block]
        if not len(part.hoop):
            return
        constants = self.blocks[block]
        radii = self.space.mesh.points[part.cells.nodes, 0]
        radial = displacement[part.cells.nodes, 0]
        to_nodes = extrapolation(part.cells.kind).T
        is_off_axis = radii > _ON_AXIS * self.space.mesh.size
        fitted = (np.einsum("eqn,en->eq", part.hoop, radial) - constants.free_strain) @ to_nodes
        own = radial / np.where(is_off_axis, radii, 1.0) - constants.free_strain @ np.linalg.pinv(part.values).T
        remainder = 2 * (constants.shear @ to_nodes) * (own - fitted) * is_off_axis
        total[:, 2] += np.bincount(rows.ravel(), remainder.ravel(), len(total))


class HookeInLanes:
    """The laws of up to sixteen instants at once. They may differ in their thermal strains alone."""

    def __init__(self, laws: Sequence[Hooke]) -> None:
        self.laws = laws
        self.space = laws[0].space
        self._pressures = [
            side_by_side(np.array([law.blocks[block].pressure for law in laws]))
            for block in range(len(self.space.elements))
        ]

    def thermal_forces(self) -> Array:
        """As (instant, node, direction)."""
        points = self.space.mesh.points
        forces = np.zeros((points.size, LANES))
        for part, pressure in zip(self.space.elements, self._pressures, strict=True):
            _add_thermal_load(forces, self.space, part, pressure)
        return forces.T[: len(self.laws)].reshape(len(self.laws), *points.shape).copy()

    def summed_stresses(self, field_mesh: Mesh, displacements: Array) -> Array:
        """Over the elements at each node of `field_mesh`, as (instant, node, component)."""
        total = np.zeros((6 * len(field_mesh.points), LANES))
        moved = side_by_side(displacements)
        for block, cells in enumerate(field_mesh.cells):
            self.laws[0].add_fitted_stress(total, cells.nodes, block, moved, self._pressures[block])
        stresses = total.T[: len(self.laws)].reshape(len(self.laws), -1, 6)
        for stress, law, displacement in zip(stresses, self.laws, displacements, strict=True):
            for block, cells in enumerate(field_mesh.cells):
                law.add_hoop_remainder(stress, cells.nodes, block, displacement)
        return stresses


def stiffness(space: Space, first: Sequence[Number], shear: Sequence[Number]) -> BlockMatrix:
    """`first` and `shear` are the Lamé constants of each block of elements."""
    pattern = space.connectivity.pattern
    blocks = np.zeros((len(pattern.columns), space.mesh.dim, space.mesh.dim))
    for part, own_first, own_shear in zip(space.elements, first, shear, strict=True):
        slots = space.connectivity.slots(part.cells)
        constants = (own_first * part.weights, own_shear * part.weights)
        arguments = (blocks.ravel(), (part.cells.nodes, slots), part.gradients, constants, space.axes)
        over_range(hooke_kernels.add_stiffness, space.node_count, _WORK_OF_A_SLOT * slots.size, *arguments)
        if len(part.hoop):
            hooke_kernels.add_hoop_stiffness(blocks, slots, part.gradients, part.hoop, *constants)
    return BlockMatrix(pattern, blocks)


def tangent_varies(problem: Problem) -> bool:
    """Whether the stiffness depends on temperature."""
    return any(callable(material.young) or callable(material.poisson) for material in problem.materials)


def unit_stiffnesses(space: Space, problem: Problem, labels: Array) -> Iterator[BlockMatrix]:
    """Unless the tangent varies, the stiffness is the sum of these matrices times the `stiffness_weights`."""
    for index in range(len(problem.materials)):
        inside = [(labels[part.cells.elements] == index)[:, None] * 1.0 for part in space.elements]
        nowhere = [0.0] * len(inside)
        yield stiffness(space, inside, nowhere)
        yield stiffness(space, nowhere, inside)


def stiffness_weights(problem: Problem) -> list[float]:
    """One for each of the `unit_stiffnesses`: the two Lamé constants of each material in turn."""
    plane_stress = problem.idealisation.analysis == "plane_stress"
    weights: list[float] = []
    for material in problem.materials:
        weights += map(float, _lame(material, np.empty(0), plane_stress))
    return weights


def _lame(material: Material, temperature: Array, plane_stress: bool) -> tuple[Number, Number]:
    """Lamé's first constant and the shear modulus."""
    young = evaluate(material, "young", temperature)
    poisson = evaluate(material, "poisson", temperature)
    if plane_stress:
        first = young * poisson / ((1 + poisson) * (1 - poisson))
    else:
        first = young * poisson / ((1 + poisson) * (1 - 2 * poisson))
    return first, young / (2 * (1 + poisson))


def _constants(problem: Problem, labels: Array, temperature: Array) -> _Constants:
    plane_stress = problem.idealisation.analysis == "plane_stress"
    at_points = partial(by_element, problem.materials, labels, temperature)
    first = at_points(lambda material, hot: _lame(material, hot, plane_stress)[0])
    shear = at_points(lambda material, hot: _lame(material, hot, plane_stress)[1])

    def free_strain(material: Material, hot: Array) -> Number:
        if problem.heat is None:
            return 0.0
        return thermal_strain(material, hot, problem.reference_temperature)

    strain = at_points(free_strain)
    pressure = (_stressed_directions(plane_stress) * first + 2 * shear) * strain
    return _Constants(first, shear, strain, pressure)


def _stressed_directions(plane_stress: bool) -> int:
    return 2 if plane_stress else 3


def _add_thermal_load(load: Array, space: Space, part: Elements, pressure: Array) -> None:
    shape = (part.gradients, part.hoop, part.weights)
    hooke_kernels.add_thermal_load(load, part.cells.nodes, shape, pressure, space.axes)
