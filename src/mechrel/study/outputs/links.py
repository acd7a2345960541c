"""The weakest_link section. Each law's keys are read off its dataclass."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import create_model

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError, located
from mechrel.probability.marginals import Marginal
from mechrel.study.language.fields import (
    Fixed,
    Input,
    OneOrMore,
    Quantity,
    RegionKey,
    Section,
    chosen_by,
    names_read,
    walk,
)
from mechrel.study.language.properties import Property, PropertyTable, bind_property, property_of_temperature
from mechrel.study.sections.distributions import Distribution
from mechrel.weakest_link.histories import LawAt
from mechrel.weakest_link.laws import LAWS, HazardLaw


class LinkSection(Section):
    """The keys that every weakest link has. `section_for` adds those of its law."""

    law: str
    region: RegionKey | None = None
    flaws: Literal["volume", "surface"] = "volume"
    proof_factor: Input | None = None
    proof_keeps: Annotated[list[str], OneOrMore] | None = None
    target_pf: Fixed | None = None

    @property
    def law_class(self) -> type[HazardLaw]:
        """The dataclass of its law."""
        return LAWS[self.law]

    def exposure(self, values: Values) -> float | None:
        """The duration or the number of cycles, for a law that has one."""
        key = self.law_class.time_parameter
        return float(dict(self)[key](values)) if key else None

    def law_at(self, values: Values, marginal: Callable[[Distribution], Marginal]) -> LawAt:
        """The law with these values of its parameters, as a function of the local temperature."""
        return law_builder(self.law_class, self, values, marginal)


def _nested_class(hint: Any) -> Any:
    return next((option for option in (hint, *get_args(hint)) if dataclasses.is_dataclass(option)), None)


@cache
def section_for(target: type, base: type[Section] = Section) -> type[Section]:
    """A section with one key for each field of the dataclass `target`."""
    fields: dict[str, Any] = {}
    hints = get_type_hints(target)
    for field in (each for each in dataclasses.fields(target) if each.metadata.get("is_key", True)):
        hint = hints[field.name]
        kind: Any = Annotated[Property, property_of_temperature()] if hint in (Number, Number | None) else Input
        if hint is Marginal:
            kind = Distribution
        elif hint is bool or any(get_origin(each) is Literal for each in (hint, *get_args(hint))):
            kind = hint
        elif nested := _nested_class(hint):
            kind = section_for(nested)
        fields[field.name] = (kind, ...) if field.default is dataclasses.MISSING else (kind | None, None)
    return create_model(target.__name__, __base__=base, **fields)


Link = Annotated[LinkSection, chosen_by("law", "laws", LAWS, lambda name: section_for(LAWS[name], LinkSection))]


def law_builder(
    target: Any, section: Section, values: Values, marginal: Callable[[Distribution], Marginal] | None = None
) -> Callable[[Array | None], Any]:
    """The dataclass `target` with the section's values, as a function of the local temperature."""
    fixed: dict[str, Any] = {}
    varying: dict[str, Callable[[Any], Any]] = {}
    for name, hint in get_type_hints(target).items():
        given = getattr(section, name, None)
        if isinstance(given, Distribution) and marginal:
            with located(name):
                fixed[name] = marginal(given)
        elif isinstance(given, Quantity | PropertyTable):
            bound = bind_property(given, values, name)
            if callable(bound):
                varying[name] = _needing_temperature(name, bound)
            else:
                fixed[name] = bound
        elif isinstance(given, Section):
            varying[name] = law_builder(_nested_class(hint), given, values, marginal)
        elif given is not None:
            fixed[name] = given
    return lambda temperature: target(**fixed, **{name: build(temperature) for name, build in varying.items()})


def _needing_temperature(name: str, function: Callable[[Array], Number]) -> Callable[[Array | None], Number]:
    def checked(temperature: Array | None) -> Number:
        if temperature is None:
            raise InputError(f"{name} depends on temperature, but the model has none. Add `heat` to the model.")
        return function(temperature)

    return checked


def follows_temperature(links: Mapping[str, Section]) -> bool:
    """Such a law may be at its worst away from the peak of stress, so it needs every instant."""
    return "T" in names_read(links) or any(walk(links, PropertyTable))
