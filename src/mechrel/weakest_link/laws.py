"""What a hazard law is, and those that there are."""

from typing import ClassVar, Protocol

from mechrel.arrays import Array
from mechrel.weakest_link.fatigue import Basquin, MicroInclusion
from mechrel.weakest_link.flaw_growth import FlawGrowth
from mechrel.weakest_link.weibull import WeibullLaw


class HazardLaw(Protocol):
    """A frozen dataclass, whose fields are the law's keys in a study. A `Number` may hold one value a point."""

    is_cyclic: ClassVar[bool]  # reads the stress amplitude, not the peak
    time_parameter: ClassVar[str | None]

    def hazard_density(self, principal: Array) -> Array:
        """Expected critical flaws per volume, from (point, 3) principal stresses; or per area, from (point, 2)."""


LAWS: dict[str, type[HazardLaw]] = {
    "weibull": WeibullLaw,
    "flaw_growth": FlawGrowth,
    "micro_inclusion": MicroInclusion,
    "basquin": Basquin,
}
