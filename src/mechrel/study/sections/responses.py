"""The responses section: the numbers that are read off a solved field."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import Length, Quantity, RegionKey, Section, quantity

_NORMAL_STRESSES = ("max_principal", "xx", "yy", "zz", "rr", "hoop")


class Response(Section):
    """One number from a `field`: its value `at` a point, or what `reduce` makes of it over a `region`."""

    field: str
    at: list[Length] | None = None
    region: RegionKey | None = None
    reduce: Literal["max", "min", "mean", "max_abs"] | None = None
    time: Annotated[Quantity, quantity("input", "s")] | None = None
    cycle: Literal["peak", "trough", "range", "amplitude", "mean"] | None = None

    @model_validator(mode="after")
    def _is_one_place_and_time(self) -> Self:
        if self.at is not None and self.reduce is not None:
            raise InputError("give either `at` for a point or `reduce` for a region, not both.")
        if self.time is not None and self.cycle is not None:
            raise InputError("give either `time` for an instant or `cycle` for the whole of it, not both.")
        return self

    @property
    def is_extreme(self) -> bool:
        """Whether it is the greatest or the least value over a region."""
        return self.reduce in ("max", "min", "max_abs")

    @property
    def seeks_tension(self) -> bool:
        """Whether it is the greatest of a stress that compression does not raise."""
        if self.reduce != "max":
            return False
        field = self.field.removeprefix("stress_")
        if field == "opening":
            return True
        return field in _NORMAL_STRESSES and self.cycle in (None, "peak")
