"""Loads. Each gives its force on a unit of its region, from which follow its nodal forces and its total."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import Idealisation, Patch
from mechrel.mesh.mesh import RegionName
from mechrel.thermoelastic.applied.values import Value, value_at


@dataclass(frozen=True)
class LoadSite:
    """Where and when a load acts."""

    patches: Sequence[Patch]  # all of its region
    idealisation: Idealisation
    time: float
    density: Callable[[Patch], Array]  # of the material, at the points of a patch of elements


@dataclass(frozen=True)
class Load(ABC):
    """A force that is spread over a region. A field that varies with time must be a `Value`, or a tuple of them."""

    region: RegionName

    # Where the force is a sum of terms, each in proportion to this power of one `Value`, a long history is solved by
    # superposition. None promises nothing, so every instant of a load that varies is then solved.
    power: ClassVar[int | None] = None

    @abstractmethod
    def intensity(self, part: Patch, site: LoadSite) -> Array:
        """The force on a unit of the region's size, at the points of one patch, as (cell, point, direction)."""

    def add_nodal_forces(self, forces: Array, site: LoadSite) -> None:
        """Adds its own to `forces`, which is (node, direction)."""
        node_count, dim = forces.shape
        for part in site.patches:
            intensity = self.intensity(part, site)
            for axis in range(dim):
                forces[:, axis] += part.spread(intensity[..., axis], node_count)


@dataclass(frozen=True)
class Pressure(Load):
    """Pushes on a face where it is positive."""

    pressure: Value

    power = 1

    def intensity(self, part: Patch, site: LoadSite) -> Array:
        assert part.normals is not None
        pressure = np.asarray(value_at(self.pressure, part.positions, site.time))
        return -pressure[..., None] * part.normals


@dataclass(frozen=True)
class Traction(Load):
    """A force per area, or with `is_total` a force spread evenly over the region."""

    vector: tuple[Value, ...]
    is_total: bool = False

    power = 1

    def intensity(self, part: Patch, site: LoadSite) -> Array:
        traction = _vector_at(self.vector, part, site.time)
        if self.is_total:
            traction /= sum(each.weights.sum() for each in site.patches)
        return traction


@dataclass(frozen=True)
class Gravity(Load):
    """The part's own weight under an acceleration."""

    acceleration: tuple[Value, ...]

    power = 1

    def intensity(self, part: Patch, site: LoadSite) -> Array:
        return site.density(part)[..., None] * _vector_at(self.acceleration, part, site.time)


@dataclass(frozen=True)
class Spin(Load):
    """At a `speed` in radians a second, about the axis of revolution, or else about `axis` through `centre`."""

    speed: Value
    axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)

    power = 2

    def intensity(self, part: Patch, site: LoadSite) -> Array:
        speed = value_at(self.speed, part.positions, site.time)
        return (site.density(part) * speed**2)[..., None] * self._from_axis(part.positions, site.idealisation)

    def _from_axis(self, positions: Array, idealisation: Idealisation) -> Array:
        if idealisation.analysis == "axisymmetric":
            return positions * [1.0, 0.0]
        dim = positions.shape[-1]
        axis = (np.array(self.axis) / np.linalg.norm(self.axis))[:dim]
        offset = positions - self.centre[:dim]
        return offset - (offset @ axis)[..., None] * axis


def _vector_at(components: Sequence[Value], part: Patch, time: float) -> Array:
    values = [np.broadcast_to(value_at(value, part.positions, time), part.weights.shape) for value in components]
    return np.stack(values, axis=-1).astype(float)
