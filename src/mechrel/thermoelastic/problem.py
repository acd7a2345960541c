"""What a thermo-elastic solve is given, and what it returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.notices import Notice
from mechrel.stress.history import StressHistory
from mechrel.thermoelastic.applied.heat import HeatCondition
from mechrel.thermoelastic.applied.loads import Load
from mechrel.thermoelastic.applied.supports import Floor, Restraint
from mechrel.thermoelastic.applied.values import Value, Varying

CONTACT_FIELDS = ("contact_pressure", "contact_gap", "contact_slip")

Property = float | Callable[[Array], Number]
"""A constant, or a function of temperature."""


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
class Transient:
    initial: Value
    cycles: int | None = 1  # None: until the cycle repeats itself
    tolerance: float = 2e-3


@dataclass(frozen=True)
class Conduction:
    conditions: tuple[HeatCondition, ...]
    transient: Transient | None = None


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
class Problem:
    idealisation: Idealisation
    materials: tuple[Material, ...]
    heat: Conduction | Value | None = None
    reference_temperature: float = 20.0
    supports: tuple[Restraint, ...] = ()
    loads: tuple[Load, ...] = ()
    duration: float | None = None
    instants: tuple[float, ...] = ()  # times that must be among the solution's
    contacts: tuple[Contact, ...] = ()
    repeats: bool = False  # whether the loads are a cycle even if they do not end as they begin
    load_factor: float = 1.0  # on the force of every load

    @property
    def floors(self) -> list[Floor]:
        """Those of each support in turn."""
        return [floor for support in self.supports for floor in support.floors()]

    @property
    def joints(self) -> list[Contact | Floor]:
        """The contacts, and then the floors."""
        return [*self.contacts, *self.floors]

    @property
    def can_open(self) -> bool:
        """Whether any joint makes the stresses nonlinear in the loads."""
        has_loose_contact = any(not contact.is_bonded for contact in self.contacts)
        return self.is_elastic and (has_loose_contact or bool(self.floors))

    @property
    def is_elastic(self) -> bool:
        """False for a problem of heat alone."""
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
    elif isinstance(node, Conduction | HeatCondition | Restraint | Load):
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
    notes: tuple[Notice, ...] = ()
    contact: Mapping[str, Array] = field(default_factory=dict)  # the CONTACT_FIELDS; NaN where a node has none
    history: StressHistory | None = None  # of every instant, where the other fields hold only its extremes
