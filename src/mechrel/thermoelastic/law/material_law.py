"""What the solvers ask of a material law: the stress that a strain gives, and the tangent of that stress."""

from abc import ABC, abstractmethod

from mechrel.arrays import Array
from mechrel.linear.blocks import BlockMatrix
from mechrel.thermoelastic.fem.interfaces import Interfaces


class Tangent(ABC):
    """How the stress changes with the strain, at every quadrature point of a space."""

    @abstractmethod
    def stiffness(self) -> BlockMatrix:
        """A new matrix of the nodal forces of a displacement, before any support is applied."""

    @abstractmethod
    def tractions(self, interfaces: Interfaces) -> Array:
        """The blocks that read, from a displacement, the traction which the first side of each joint exerts."""

    @abstractmethod
    def largest_moduli(self) -> list[Array]:
        """For each block of elements, as (element, point): a bound on the stress that a unit of strain gives."""


class MaterialLaw(ABC):
    """The materials of a space, for a step from the stress-free state to one field of temperature.

    The thermal strain belongs to the step. So a part that is held at every node has a stress too, which the methods
    that begin with `thermal` describe.
    """

    @property
    @abstractmethod
    def tangent(self) -> Tangent:
        """That of the step."""

    @abstractmethod
    def add_stress(self, total: Array, rows: Array, block: int, displacement: Array) -> None:
        """Adds the stress after the step, at the nodes of each element of one block, to `total`.

        total: as (row, component).
        rows: the row of `total` for each node of each element.
        block: the number of the block among the space's.
        displacement: that of the step, as (node, direction).
        """

    @abstractmethod
    def thermal_forces(self) -> Array:
        """Those with which the held part tries to expand, as (node, direction)."""

    @abstractmethod
    def thermal_energy(self) -> float:
        """Twice the elastic energy of the held part."""

    @abstractmethod
    def thermal_tractions(self, interfaces: Interfaces) -> Array:
        """Those which the held part exerts at the stations of the joints."""
