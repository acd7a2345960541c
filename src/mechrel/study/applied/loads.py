"""The keys of pressures, tractions, forces, gravity and spin."""

from dataclasses import dataclass, replace
from typing import Annotated

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import check_region
from mechrel.study.applied.binding import Binding
from mechrel.study.applied.kinds import LoadKind, MaterialNeed, Symbols
from mechrel.study.language.fields import Input, Length, Quantity, quantity
from mechrel.thermoelastic.applied.loads import Gravity, Pressure, Spin, Traction

Stress = Annotated[Quantity, quantity("field", "MPa")]

_MASS = MaterialNeed("spin or gravity", ("density",))


@dataclass(frozen=True)
class PressureKeys(LoadKind):
    """A pressure on an outer face."""

    pressure: Stress

    def bound(self, binding: Binding) -> Pressure:
        check_region(binding.mesh, self.region, 1, "a pressure", has_outside=True)
        return Pressure(self.region, binding.value(self.pressure))

    def symbols(self, mesh: Mesh, total: Array) -> Symbols:
        return Symbols.onto_faces(mesh, self.region)


@dataclass(frozen=True)
class TractionKeys(LoadKind):
    """A force on each unit of a face's area."""

    traction: list[Stress]

    def bound(self, binding: Binding) -> Traction:
        check_region(binding.mesh, self.region, 1, "a traction (unlike a `force`)")
        return Traction(self.region, binding.vector(self.traction))


@dataclass(frozen=True)
class ForceKeys(LoadKind):
    """A total force, spread evenly over a region of any dimension."""

    force: list[Annotated[Quantity, quantity("field", "N")]]

    def bound(self, binding: Binding) -> Traction:
        return Traction(self.region, binding.vector(self.force), is_total=True)


@dataclass(frozen=True)
class GravityKeys(LoadKind):
    """The weight of a body."""

    gravity: list[Annotated[Quantity, quantity("field", "m/s^2")]]

    needs_region = False
    material_need = _MASS

    def bound(self, binding: Binding) -> Gravity:
        check_region(binding.mesh, self.region, 0, "a body load")
        return Gravity(self.region, binding.vector(self.gravity))


@dataclass(frozen=True)
class SpinKeys(LoadKind):
    """The centrifugal force on a body."""

    spin: Annotated[Quantity, quantity("field", "rad/s")]
    axis: tuple[Input, Input, Input] | None = None
    centre: tuple[Length, Length, Length] | None = None

    needs_region = False
    material_need = _MASS

    def bound(self, binding: Binding) -> Spin:
        check_region(binding.mesh, self.region, 0, "a body load")
        if binding.is_axisymmetric and (self.axis or self.centre):
            raise InputError("an axisymmetric part spins about its own axis. Remove `axis` and `centre`.")
        spin = Spin(self.region, binding.value(self.spin))
        if self.axis:
            spin = replace(spin, axis=tuple(map(binding.number, self.axis)))
        if self.centre:
            spin = replace(spin, centre=tuple(map(binding.number, self.centre)))
        if not any(spin.axis):
            raise InputError("the axis has no length. Give a direction, such as [0, 0, 1].")
        return spin

    def symbols(self, mesh: Mesh, total: Array) -> Symbols:
        return Symbols.at_nodes(mesh, self.region)
