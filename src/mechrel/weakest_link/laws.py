"""What a hazard law is, and those that there are."""

from typing import ClassVar, Protocol, runtime_checkable

from mechrel.arrays import Array, Number
from mechrel.life.mean_stress import MeanStress
from mechrel.weakest_link.defect_life import DefectLife
from mechrel.weakest_link.fatigue import Basquin, MicroInclusion
from mechrel.weakest_link.flaw_growth import FlawGrowth
from mechrel.weakest_link.slow_crack_growth import SlowCrackGrowth
from mechrel.weakest_link.weibull import WeibullLaw


class HazardLaw(Protocol):
    """A frozen dataclass, whose fields are the law's keys in a study. A `Number` may hold one value a point."""

    is_cyclic: ClassVar[bool]  # reads the stress amplitude, not the peak
    time_parameter: ClassVar[str | None]

    def hazard_density(self, principal: Array) -> Array:
        """Expected critical flaws per volume, from (point, 3) principal stresses; or per area, from (point, 2)."""


@runtime_checkable
class CyclicLaw(HazardLaw, Protocol):
    """One of fatigue, whose `cycles` are passes of a history."""

    @property
    def cycles(self) -> Number:
        """Of the life that is asked for."""

    @property
    def mean_stress(self) -> MeanStress | None:
        """Its rule, if it has one."""

    def equivalent_cycles(self, points: Array, amplitudes: Array, counts: Array, largest: Array) -> Array:
        """How many cycles of its `largest` amplitude do as much harm at each point as all of its own do."""


@runtime_checkable
class GrowthLaw(HazardLaw, Protocol):
    """One whose flaws grow during its `duration`."""

    @property
    def duration(self) -> Number:
        """A time, or a number of passes if it `counts_cycles`."""

    @property
    def counts_cycles(self) -> bool:
        """Whether flaws grow with each cycle, and not with time."""

    def growth_law(self) -> tuple[Number, Number]:
        """The power of the stress with which flaws grow, and the factor before that."""


LAWS: dict[str, type[HazardLaw]] = {
    "weibull": WeibullLaw,
    "flaw_growth": FlawGrowth,
    "slow_crack_growth": SlowCrackGrowth,
    "micro_inclusion": MicroInclusion,
    "basquin": Basquin,
    "defect_life": DefectLife,
}
