"""Turns the formulas of a model's keys into values for the solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mechrel.arrays import Values
from mechrel.errors import InputError
from mechrel.mesh.mesh import Mesh
from mechrel.study.language.fields import Quantity
from mechrel.thermoelastic.applied.values import Value


@dataclass(frozen=True)
class Binding:
    """For one sample's `values`, on its mesh."""

    mesh: Mesh
    is_axisymmetric: bool
    values: Values
    value: Callable[[Quantity], Value]  # of a formula that may read position, time and signals

    @property
    def axes(self) -> str:
        """The letter of each direction."""
        if self.is_axisymmetric:
            return "rz"
        return "xyz"[: self.mesh.dim]

    def number(self, formula: Quantity) -> float:
        """The value of a formula that reads neither position nor time."""
        return float(formula(self.values))

    def not_negative(self, key: str, formula: Quantity | None, default: float) -> float:
        """The `number` of an optional key. It is refused if it is below zero."""
        value = default if formula is None else self.number(formula)
        if not value >= 0:
            raise InputError(
                f"{key} is {value:.4g}, but must not be negative. If it is random, truncate it with `lower: 0`."
            )
        return value

    def vector(self, components: Sequence[Quantity]) -> tuple[Value, ...]:
        """With one value for each direction of the mesh."""
        vector = tuple(map(self.value, components))
        if len(vector) == 3 and self.mesh.dim == 2:
            # In a section, three components are x, y, z; the axis of revolution may be written as y or as z.
            if vector[2] == 0:
                return vector[:2]
            if self.is_axisymmetric and vector[1] == 0:
                return vector[::2]
        if len(vector) != self.mesh.dim:
            raise InputError(f"a vector here has the {self.mesh.dim} components [{', '.join(self.axes)}].")
        return vector
