"""The responses section: the numbers that are read off a solved field."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import Length, Quantity, RegionKey, Section, quantity

BUCKLING_FACTOR = "buckling_factor"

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

    @model_validator(mode="after")
    def _has_buckling_of_the_whole(self) -> Self:
        if not self.is_buckling_factor:
            return self
        if self.at is not None or self.region is not None or self.reduce not in (None, "min"):
            raise InputError("a buckling factor is one number for the whole part. Remove `at`, `region` and `reduce`.")
        if self.cycle not in (None, "trough"):
            raise InputError(
                "a buckling factor is the least of the whole history, or that at one `time`. Remove `cycle`."
            )
        return self

    @property
    def is_buckling_factor(self) -> bool:
        """Whether it is the lowest buckling load over the applied one, which is read off no field."""
        return self.field == BUCKLING_FACTOR

    @property
    def is_extreme(self) -> bool:
        """Whether it is the greatest or the least value over a region."""
        return self.reduce in ("max", "min", "max_abs") and not self.is_buckling_factor

    @property
    def seeks_tension(self) -> bool:
        """Whether it is the greatest of a stress that compression does not raise."""
        if self.reduce != "max":
            return False
        field = self.field.removeprefix("stress_")
        if field == "opening":
            return True
        return field in _NORMAL_STRESSES and self.cycle in (None, "peak")
