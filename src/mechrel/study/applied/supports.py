"""The keys of supports that hold both ways, and of those that can open."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from mechrel.errors import InputError
from mechrel.mesh.pick import check_region
from mechrel.study.applied.binding import Binding
from mechrel.study.applied.kinds import SupportKind
from mechrel.study.language.fields import OneOrMore, Quantity, quantity
from mechrel.thermoelastic.applied.supports import Floor, Restraint, Support
from mechrel.thermoelastic.applied.values import Value

Direction = Literal["x", "y", "z", "r", "normal"]
Ratio = Annotated[Quantity, quantity("input", "")]

# A section of revolution is drawn in x and y, so those name its axes too.
_AXES_OF_REVOLUTION = {"r": 0, "z": 1, "x": 0, "y": 1}


@dataclass(frozen=True)
class TwoSidedKeys(SupportKind):
    """Holds a region, or moves it, in some directions."""

    fix: Annotated[list[Direction], OneOrMore] = field(default_factory=list)
    displacement: dict[Direction, Annotated[Quantity, quantity("field", "mm")]] = field(default_factory=dict)

    @classmethod
    def name(cls) -> str:
        return "two_sided"  # which is no key, since a support is of this kind unless it names another

    @classmethod
    def misplaced(cls, keys: list[str]) -> str:
        return "this kind of support has no `fix` or `displacement`. Give those in a support of their own."

    @property
    def directions(self) -> list[Direction]:
        """Those that are fixed, and then those that are displaced."""
        return [*self.fix, *self.displacement]

    @property
    def is_proportional(self) -> bool:
        return not self.displacement

    def check(self) -> None:
        if not self.directions:
            raise InputError("give `fix`, such as [x, y] or [normal], or a `displacement`.")
        for direction in self.fix:
            if direction in self.displacement:
                raise InputError(f"{direction} is both fixed and displaced. Remove it from `fix`.")

    def bound(self, binding: Binding) -> Restraint:
        return Support(self.region, self._displacements(binding))

    def description(self) -> str:
        return f"held in {', '.join(self.directions)}"

    def _displacements(self, binding: Binding) -> dict[int | str, Value]:
        """By the number of an axis, or along the "normal"."""
        displacements: dict[int | str, Value] = {}
        for direction in self.directions:
            value: Value = 0.0
            if direction in self.displacement:
                value = binding.value(self.displacement[direction])
            if direction == "normal":
                check_region(binding.mesh, self.region, 1, "a sliding support", has_outside=True)
                displacements[direction] = value
            else:
                displacements[_axis_of(direction, binding)] = value
        return displacements


@dataclass(frozen=True)
class OneSidedKeys(TwoSidedKeys):
    """A rigid floor across one direction, which pushes but never pulls."""

    one_sided: bool | None = None
    friction: Ratio | None = None

    @classmethod
    def name(cls) -> str:
        return "one_sided"

    @classmethod
    def misplaced(cls, keys: list[str]) -> str:
        return "`friction` belongs to a support that can open. Add `one_sided: true`."

    @property
    def is_proportional(self) -> bool:
        return False

    def check(self) -> None:
        super().check()
        if len(self.directions) > 1:
            raise InputError("a one-sided support has one direction. Give it `friction`, or add another support.")

    def bound(self, binding: Binding) -> Floor:
        direction, displacement = self._displacements(binding).popitem()
        check_region(binding.mesh, self.region, 1, "a one-sided support", has_outside=True)
        return Floor(self.region, direction, displacement, binding.not_negative("friction", self.friction, 0.0))


def _axis_of(direction: str, binding: Binding) -> int:
    axes = {letter: number for number, letter in enumerate(binding.axes)}
    if binding.is_axisymmetric:
        axes = _AXES_OF_REVOLUTION
    if direction not in axes:
        raise InputError(f"this analysis has no direction {direction}. Use {', '.join(binding.axes)} or normal.")
    return axes[direction]
