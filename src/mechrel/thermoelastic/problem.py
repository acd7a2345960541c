"""What a thermo-elastic solve is given, and what it returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.stress.history import StressHistory
from mechrel.stress.signals import Signal


@dataclass(frozen=True)
class Varying:
    """A function of position (last axis: the coordinates) and time."""

    function: Callable[[Array, Number], Number]
    in_space: bool = True
    in_time: bool = True
    signals: tuple[Signal, ...] = ()  # that it reads
    reads_time: bool = True  # itself, and not just through those
    smooth_part: "Varying | None" = None  # with each of those held at its largest


CONTACT_FIELDS = ("contact_pressure", "contact_gap", "contact_slip")

Value = float | Varying
Property = float | Callable[[Array], Number]
"""A constant, or a function of temperature."""


def value_at(value: Value, positions: Array, time: float) -> Number:
    """A load or a condition at these positions and this time. It is refused unless it is finite."""
    result = value.function(positions, time) if isinstance(value, Varying) else value
    if not np.isfinite(result).all():
        raise InputError(f"a load or a condition is not a finite number at t = {time:g}. Check its expression.")
    return result


@dataclass(frozen=True)
class Material:
    region: RegionName = None
    young: Property | None = None
    poisson: Property | None = None
    expansion: Property = 0.0
    expansion_type: Literal["secant", "instantaneous"] = "secant"
    expansion_origin: float | None = None  # the temperature from which a secant coefficient was measured
    conductivity: Property | None = None
    density: Property | None = None
    specific_heat: Property | None = None


@dataclass(frozen=True)
class FixedTemperature:
    region: RegionName
    temperature: Value


@dataclass(frozen=True)
class HeatInput:
    """Heat into the part: a flux on faces, or a source in elements."""

    region: RegionName
    density: Value


@dataclass(frozen=True)
class Film:
    region: RegionName
    coefficient: Value
    ambient: Value


HeatCondition = FixedTemperature | HeatInput | Film


@dataclass(frozen=True)
class Transient:
    initial: Value
    cycles: int | None = 1  # None: until the cycle repeats itself
    tolerance: float = 2e-3


@dataclass(frozen=True)
class Conduction:
    conditions: tuple[HeatCondition, ...]
    transient: Transient | None = None


@dataclass(frozen=True)
class Support:
    """Prescribed displacements, by coordinate axis (0, 1, 2) or along the region's outward "normal"."""

    region: RegionName
    displacements: Mapping[int | str, Value]


@dataclass(frozen=True)
class Floor:
    """A rigid support that can only push: flat across a coordinate axis, or fitting the region along its "normal"."""

    region: RegionName
    direction: int | str
    displacement: Value = 0.0
    friction: float = 0.0


@dataclass(frozen=True)
class Contact:
    """Two regions that are bonded, or that press on each other. `interference` is how far they overlap when free."""

    between: tuple[RegionName, RegionName]
    is_bonded: bool = False
    friction: float = 0.0
    interference: float = 0.0
    conductance: float = np.inf
    reach: float | None = None  # the widest gap that a bond spans, where that is given
    key: str = ""  # where it is written, if not among the study's contacts


@dataclass(frozen=True)
class Pressure:
    region: RegionName
    pressure: Value


@dataclass(frozen=True)
class Traction:
    """A force per area, or with `is_total` a force spread evenly over the region."""

    region: RegionName
    vector: tuple[Value, ...]
    is_total: bool = False


@dataclass(frozen=True)
class Gravity:
    region: RegionName
    acceleration: tuple[Value, ...]


@dataclass(frozen=True)
class Spin:
    """About the axis of revolution, or else about `axis` through `centre`."""

    region: RegionName
    speed: Value
    axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)


Load = Pressure | Traction | Gravity | Spin


@dataclass(frozen=True)
class Problem:
    idealisation: Idealisation
    materials: tuple[Material, ...]
    heat: Conduction | Value | None = None
    reference_temperature: float = 20.0
    supports: tuple[Support | Floor, ...] = ()
    loads: tuple[Load, ...] = ()
    duration: float | None = None
    instants: tuple[float, ...] = ()  # times that must be among the solution's
    contacts: tuple[Contact, ...] = ()
    repeats: bool = False  # whether the loads are a cycle even if they do not end as they begin
    load_factor: float = 1.0  # on the force of every load

    @property
    def held(self) -> list[Support]:
        """The supports that hold both ways."""
        return [support for support in self.supports if isinstance(support, Support)]

    @property
    def joints(self) -> list[Contact | Floor]:
        """The contacts, and then the floors."""
        return [*self.contacts, *(support for support in self.supports if isinstance(support, Floor))]

    @property
    def can_open(self) -> bool:
        """Whether any joint makes the stresses nonlinear in the loads."""
        return self.is_elastic and any(isinstance(joint, Floor) or not joint.is_bonded for joint in self.joints)

    @property
    def is_elastic(self) -> bool:
        return all(material.young is not None for material in self.materials)

    def time_dependent(self) -> Iterator[Varying]:
        """Whatever in it varies with time."""
        return varying_in((self.heat, self.supports, self.loads))


def varying_in(node: object) -> Iterator[Varying]:
    """Whatever varies with time in a part of a problem."""
    if isinstance(node, Varying):
        if node.in_time:
            yield node
    elif isinstance(node, Mapping):
        yield from varying_in(tuple(node.values()))
    elif isinstance(node, tuple):
        for item in node:
            yield from varying_in(item)
    elif isinstance(node, Conduction | HeatCondition | Support | Floor | Load):
        yield from varying_in(vars(node))


@dataclass(frozen=True)
class Solution:
    """Nodal fields as (instant, node, ...). Nodes between two materials appear once for each.

    Stress components are xx, yy, zz, xy, yz, xz; in an axisymmetric section x is radial, y axial and z the hoop.
    """

    mesh: Mesh
    idealisation: Idealisation
    times: Array
    temperature: Array | None = None
    displacement: Array | None = None
    stress: Array | None = None
    notes: tuple[str, ...] = field(default=())
    contact: Mapping[str, Array] = field(default_factory=dict)  # the CONTACT_FIELDS; NaN where a node has none
    history: StressHistory | None = None  # of every instant, where the other fields hold only its extremes
