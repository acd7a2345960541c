"""Heat conditions. Each gives its terms of the heat equation, from which follows the heat that passes through it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from mechrel.mesh.mesh import RegionName
from mechrel.thermoelastic.applied.values import Value


@dataclass(frozen=True)
class HeatTerms:
    """The region is `held` at a temperature, or else a unit of it takes in the heat `inflow` - `film` T."""

    held: Value | None = None
    inflow: tuple[Value, ...] = ()  # factors of a product; none for no inflow
    film: Value | None = None


@dataclass(frozen=True)
class HeatCondition(ABC):
    """Any kind of heat condition. A field that varies with time must be a `Value`."""

    region: RegionName

    @abstractmethod
    def terms(self) -> HeatTerms:
        """What it adds to the heat equation."""


@dataclass(frozen=True)
class FixedTemperature(HeatCondition):
    """Holds the nodes of its region at a temperature."""

    temperature: Value

    def terms(self) -> HeatTerms:
        return HeatTerms(held=self.temperature)


@dataclass(frozen=True)
class HeatInput(HeatCondition):
    """Heat into the part: a flux on faces, or a source in elements."""

    density: Value

    def terms(self) -> HeatTerms:
        return HeatTerms(inflow=(self.density,))


@dataclass(frozen=True)
class Film(HeatCondition):
    """Exchanges heat with surroundings at the `ambient` temperature."""

    coefficient: Value
    ambient: Value

    def terms(self) -> HeatTerms:
        return HeatTerms(inflow=(self.coefficient, self.ambient), film=self.coefficient)
