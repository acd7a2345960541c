"""The responses section: the numbers that are read off a solved field."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import (
    Length,
    Quantity,
    RegionKey,
    Section,
    quantity,
)


class Response(Section):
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
        field = self.field.removeprefix("stress_")
        is_normal = field in ("max_principal", "xx", "yy", "zz", "rr", "hoop") and self.cycle in (None, "peak")
        return self.reduce == "max" and (field == "opening" or is_normal)
