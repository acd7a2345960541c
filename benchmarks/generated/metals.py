"""Round figures for a few metals, in mm, N, MPa, s, tonne and °C."""

from dataclasses import dataclass

from generated.units import CONDUCTIVITY, DENSITY, EXPANSION, RATIO, SPECIFIC_HEAT, STRESS


@dataclass(frozen=True)
class Metal:
    """The fields are named as the keys of a study's material."""

    young: float
    poisson: float
    expansion: float
    conductivity: float
    density: float
    specific_heat: float


DIMENSIONS = {
    "young": STRESS,
    "poisson": RATIO,
    "expansion": EXPANSION,
    "conductivity": CONDUCTIVITY,
    "density": DENSITY,
    "specific_heat": SPECIFIC_HEAT,
}
STEEL = Metal(210e3, 0.3, 12e-6, 40, 7.85e-9, 470e6)
ALUMINIUM = Metal(70e3, 0.33, 23e-6, 160, 2.7e-9, 900e6)
TITANIUM = Metal(114e3, 0.34, 8.6e-6, 7, 4.43e-9, 530e6)
CAST_IRON = Metal(170e3, 0.26, 11e-6, 32, 7.1e-9, 500e6)
METALS = (STEEL, ALUMINIUM, TITANIUM, CAST_IRON)
