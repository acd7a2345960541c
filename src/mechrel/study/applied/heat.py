"""The keys of fixed temperatures, fluxes, sources and films."""

from dataclasses import dataclass
from typing import Annotated

from mechrel.mesh.pick import check_region
from mechrel.study.applied.binding import Binding
from mechrel.study.applied.kinds import HeatKind
from mechrel.study.language.fields import Quantity, quantity
from mechrel.thermoelastic.applied.heat import Film, FixedTemperature, HeatInput

Temperature = Annotated[Quantity, quantity("field", "K")]


@dataclass(frozen=True)
class TemperatureKeys(HeatKind):
    """Holds a region of any dimension at a temperature."""

    temperature: Temperature

    def bound(self, binding: Binding) -> FixedTemperature:
        return FixedTemperature(self.region, binding.value(self.temperature))


@dataclass(frozen=True)
class FluxKeys(HeatKind):
    """Heat that enters through a face."""

    flux: Annotated[Quantity, quantity("field", "W/m^2")]

    def bound(self, binding: Binding) -> HeatInput:
        check_region(binding.mesh, self.region, 1, "a flux or film")
        return HeatInput(self.region, binding.value(self.flux))


@dataclass(frozen=True)
class SourceKeys(HeatKind):
    """Heat that is made inside a body."""

    source: Annotated[Quantity, quantity("field", "W/m^3")]

    needs_region = False

    def bound(self, binding: Binding) -> HeatInput:
        check_region(binding.mesh, self.region, 0, "a source")
        return HeatInput(self.region, binding.value(self.source))


@dataclass(frozen=True)
class FilmKeys(HeatKind):
    """Heat that a face exchanges with its surroundings."""

    film: Annotated[Quantity, quantity("field", "W/m^2/K")]
    ambient: Temperature

    def bound(self, binding: Binding) -> Film:
        check_region(binding.mesh, self.region, 1, "a flux or film")
        return Film(self.region, binding.value(self.film), binding.value(self.ambient))
