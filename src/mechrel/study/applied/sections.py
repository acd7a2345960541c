"""The lists of the kinds of load, support and heat condition, and the section that each list makes."""

from typing import Any, Self

from pydantic import model_validator

from mechrel.study.applied.entries import check_entry, keys_of, kind_named, read_as
from mechrel.study.applied.heat import FilmKeys, FluxKeys, SourceKeys, TemperatureKeys
from mechrel.study.applied.kinds import HeatKind, LoadKind, SupportKind
from mechrel.study.applied.loads import ForceKeys, GravityKeys, PressureKeys, SpinKeys, TractionKeys
from mechrel.study.applied.supports import OneSidedKeys, TwoSidedKeys
from mechrel.study.language.fields import Section

LOADS: list[type[LoadKind]] = [
    PressureKeys,
    TractionKeys,
    ForceKeys,
    GravityKeys,
    SpinKeys,
]
# A support that names none of these is two-sided.
SUPPORTS: list[type[SupportKind]] = [
    OneSidedKeys,
]
HEAT_CONDITIONS: list[type[HeatKind]] = [
    TemperatureKeys,
    FluxKeys,
    SourceKeys,
    FilmKeys,
]

_LoadKeys: Any = keys_of(LOADS)
_SupportKeys: Any = keys_of([TwoSidedKeys, *SUPPORTS], needs_region=True)
_HeatKeys: Any = keys_of(HEAT_CONDITIONS)


class LoadSection(_LoadKeys, Section):
    """One entry of `loads`."""

    @property
    def kind(self) -> LoadKind:
        """The entry as its own kind."""
        return read_as(kind_named(self, LOADS), self)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        check_entry(self, self.kind, LOADS)
        return self


class SupportSection(_SupportKeys, Section):
    """One entry of `supports`."""

    @property
    def kind(self) -> SupportKind:
        """The entry as its own kind. A name that is set to false, as in `one_sided: false`, names none."""
        named = [kind for kind in SUPPORTS if getattr(self, kind.name())]
        if named:
            return read_as(kind_named(self, named), self)
        return read_as(TwoSidedKeys, self)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        check_entry(self, self.kind, [TwoSidedKeys, *SUPPORTS])
        return self


class Condition(_HeatKeys, Section):
    """One entry of `heat.conditions`."""

    @property
    def kind(self) -> HeatKind:
        """The entry as its own kind."""
        return read_as(kind_named(self, HEAT_CONDITIONS), self)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        check_entry(self, self.kind, HEAT_CONDITIONS)
        return self
