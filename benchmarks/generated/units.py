"""Writes a quantity, which is held in mm, N, MPa, s and °C, in the units of one study."""

from dataclasses import dataclass, field
from math import pi

INCH = 25.4  # mm
POUND_FORCE = 4.4482216152605  # N
PSI = POUND_FORCE / INCH**2  # MPa


@dataclass(frozen=True)
class Dimension:
    """The powers of length, force and degrees. Time is in seconds in every system, so it needs none."""

    name: str
    length: int = 0
    force: int = 0
    degrees: int = 0


RATIO = Dimension("ratio")
TIME = Dimension("time")
SPEED = Dimension("speed")
LENGTH = Dimension("length", length=1)
VOLUME = Dimension("volume", length=3)
MOMENT = Dimension("moment", length=1, force=1)
STRESS = Dimension("stress", length=-2, force=1)
DENSITY = Dimension("density", length=-4, force=1)
TEMPERATURE = Dimension("temperature", degrees=1)
TEMPERATURE_STEP = Dimension("temperature step", degrees=1)
EXPANSION = Dimension("expansion", degrees=-1)
CONDUCTIVITY = Dimension("conductivity", force=1, degrees=-1)
FILM = Dimension("film", length=-1, force=1, degrees=-1)
SPECIFIC_HEAT = Dimension("specific heat", length=2, degrees=-1)


@dataclass(frozen=True)
class Units:
    """A consistent system, by the size of its units in mm, N and °C.

    `labels` gives the name and the size of the unit that is written beside each value of a dimension.
    """

    name: str
    system: str = "mm-N-MPa-C"
    length: float = 1.0
    force: float = 1.0
    degree: float = 1.0
    freezing_point: float = 0.0
    labels: dict[Dimension, tuple[str, float]] = field(default_factory=dict)

    def number(self, value: float, dimension: Dimension) -> float:
        """The number that stands in the study, beside its label if it has one."""
        if dimension in self.labels:
            return value / self.labels[dimension][1]
        size = self.length**dimension.length * self.force**dimension.force * self.degree**dimension.degrees
        if dimension == TEMPERATURE:
            return value / size + self.freezing_point
        return value / size

    def label(self, dimension: Dimension) -> dict[str, str]:
        """The key `unit`, where the dimension has a label."""
        if dimension in self.labels:
            return {"unit": self.labels[dimension][0]}
        return {}

    def written(self, value: float, dimension: Dimension) -> float | dict:
        """A bare number, or a value with its unit."""
        number = self.number(value, dimension)
        if dimension in self.labels:
            return {"value": number} | self.label(dimension)
        return number


DATA_SHEET = {
    LENGTH: ("in", INCH),
    VOLUME: ("cm^3", 1e3),
    MOMENT: ("Nm", 1e3),
    STRESS: ("ksi", 1e3 * PSI),
    DENSITY: ("kg/m^3", 1e-12),
    TIME: ("min", 60.0),
    SPEED: ("rpm", pi / 30),
    TEMPERATURE_STEP: ("delta_degF", 5 / 9),
    EXPANSION: ("1/K", 1.0),
    CONDUCTIVITY: ("W/m/K", 1.0),
    FILM: ("W/m^2/K", 1e-3),
    SPECIFIC_HEAT: ("J/kg/K", 1e6),
}
MILLIMETRES = Units("mm")
METRES = Units("m", "m-N-Pa-C", length=1e3)
INCHES = Units("inches", "in-lbf-psi-F", length=INCH, force=POUND_FORCE, degree=5 / 9, freezing_point=32.0)
LABELLED = Units("values with units", labels=DATA_SHEET)
ALL_UNITS = (MILLIMETRES, METRES, INCHES, LABELLED)
