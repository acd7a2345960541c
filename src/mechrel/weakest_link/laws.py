"""What a hazard law is, and those that there are."""

from importlib import import_module
from typing import Any, ClassVar, Protocol

from mechrel.arrays import Array


class HazardLaw(Protocol):
    """A frozen dataclass, whose fields are the law's keys in a study. A `Number` may hold one value a point."""

    is_cyclic: ClassVar[bool]  # reads the stress amplitude, not the peak
    time_parameter: ClassVar[str | None]

    def hazard_density(self, principal: Array) -> Array:
        """Expected critical flaws per volume, from (point, 3) principal stresses; or per area, from (point, 2)."""


LAWS = {
    "weibull": "weibull.Weibull",
    "flaw_growth": "flaw_growth.FlawGrowth",
    "micro_inclusion": "fatigue.MicroInclusion",
    "basquin": "fatigue.Basquin",
}


def law_class(name: str) -> Any:
    module, _, attribute = LAWS[name].partition(".")
    return getattr(import_module(f"mechrel.weakest_link.{module}"), attribute)
