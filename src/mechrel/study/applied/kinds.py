"""What each kind of load, support or heat condition offers.

A kind is a frozen dataclass. Its fields are its keys, and those without a default must be given together.
"""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.mesh.surfaces.skin import Skin, unit
from mechrel.study.applied.binding import Binding
from mechrel.thermoelastic.applied.heat import HeatCondition
from mechrel.thermoelastic.applied.loads import Load
from mechrel.thermoelastic.applied.supports import Restraint


@dataclass(frozen=True)
class MaterialNeed:
    """Properties that every material must have, and their `purpose`, as it follows "this is required for"."""

    purpose: str
    properties: tuple[str, ...]


@dataclass(frozen=True)
class Symbols:
    """Where the report may draw a load or a support, and for arrows the direction at each of the points."""

    points: Array
    directions: Array | None = None

    @classmethod
    def at_nodes(cls, mesh: Mesh, name: RegionName, direction: Array | None = None) -> "Symbols":
        """On a region. They are arrows if they have a `direction` that is not zero."""
        region = mesh.region(name)
        nodes = region.nodes if len(region.nodes) else region.touched_nodes
        points = mesh.points[nodes]
        if direction is None or not direction.any():
            return cls(points)
        return cls(points, np.broadcast_to(unit(direction), points.shape))

    @classmethod
    def onto_faces(cls, mesh: Mesh, name: RegionName) -> "Symbols":
        """Arrows that press on the middle of each face of a region."""
        faces = Skin(mesh.points, mesh.region(name).cells)
        return cls(faces.centres, -faces.face_normals[:, : mesh.dim])


@dataclass(frozen=True)
class AppliedKind:
    """One entry of `loads`, `supports` or `heat.conditions`, with only the keys of its own kind."""

    region: RegionName

    needs_region: ClassVar[bool] = True  # if not, it acts on the whole part by default

    @classmethod
    def key_names(cls) -> list[str]:
        """All but the region, which every kind has."""
        return [field.name for field in fields(cls) if field.name != "region"]

    @classmethod
    def required_keys(cls) -> list[str]:
        """Those of its keys that have no default."""
        required = [each.name for each in fields(cls) if each.default is MISSING and each.default_factory is MISSING]
        return [key for key in cls.key_names() if key in required]

    @classmethod
    def name(cls) -> str:
        """The key that tells this kind from the others."""
        return fields(cls)[1].name  # the first after the region

    @classmethod
    def misplaced(cls, keys: list[str]) -> str:
        """The error for an entry of another kind that has any of these, which are this kind's other keys."""
        listed = " and ".join(f"`{key}`" for key in keys)
        if len(keys) == 1:
            return f"{listed} belongs to a `{cls.name()}`. Remove it."
        return f"{listed} belong to a `{cls.name()}`. Remove them."

    def check(self) -> None:
        """Refuses what can be seen to be wrong without the mesh."""
        if self.needs_region and self.region is None:
            raise InputError(f"a {self.name()} needs a `region`.")


@dataclass(frozen=True)
class LoadKind(AppliedKind, ABC):
    """A kind of entry of `loads`."""

    material_need: ClassVar[MaterialNeed | None] = None

    @abstractmethod
    def bound(self, binding: Binding) -> Load:
        """What the solver takes, for one sample. It refuses a region or a value that does not suit this kind."""

    def symbols(self, mesh: Mesh, total: Array) -> Symbols:
        """Its picture, given its total force. By default these are arrows along that force."""
        return Symbols.at_nodes(mesh, self.region, total)


@dataclass(frozen=True)
class SupportKind(AppliedKind, ABC):
    """A kind of entry of `supports`."""

    @property
    @abstractmethod
    def is_proportional(self) -> bool:
        """Whether the stresses on this support are sure to grow in proportion to the loads."""

    @abstractmethod
    def bound(self, binding: Binding) -> Restraint:
        """What the solver takes, for one sample. It refuses a region or a value that does not suit this kind."""

    @abstractmethod
    def description(self) -> str:
        """What follows its region's name in the picture, such as "held in x"."""

    def symbols(self, mesh: Mesh) -> Symbols:
        """Its picture."""
        return Symbols.at_nodes(mesh, self.region)


@dataclass(frozen=True)
class HeatKind(AppliedKind, ABC):
    """A kind of entry of `heat.conditions`."""

    @abstractmethod
    def bound(self, binding: Binding) -> HeatCondition:
        """What the solver takes, for one sample. It refuses a region or a value that does not suit this kind."""
