"""The keys of a law are read off its dataclass, and the dataclass is built again from their values."""

import dataclasses
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import create_model

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError, located
from mechrel.probability.marginals import Marginal
from mechrel.study.language.fields import Input, Quantity, Section, names_read, walk
from mechrel.study.language.properties import Property, PropertyTable, bind_property, property_of_temperature
from mechrel.study.sections.distributions import Distribution


@cache
def section_for(target: type, base: type[Section] = Section) -> type[Section]:
    """A section with one key for each field of the dataclass `target`."""
    keys: dict[str, Any] = {}
    hints = get_type_hints(target)
    for field in dataclasses.fields(target):
        if not field.metadata.get("is_key", True):
            continue
        kind = _kind_of_key(hints[field.name])
        if field.default is dataclasses.MISSING:
            keys[field.name] = (kind, ...)
        else:
            keys[field.name] = (kind | None, None)
    return create_model(target.__name__, __base__=base, **keys)


def _kind_of_key(hint: Any) -> Any:
    if hint is Marginal:
        return Distribution
    is_choice = any(get_origin(each) is Literal for each in (hint, *get_args(hint)))
    if hint is bool or is_choice:
        return hint
    if nested := _nested_class(hint):
        return section_for(nested)
    if hint in (Number, Number | None):  # it may differ from place to place, and so follow the temperature
        return Annotated[Property, property_of_temperature()]
    return Input


def _nested_class(hint: Any) -> Any:
    for option in (hint, *get_args(hint)):
        if dataclasses.is_dataclass(option):
            return option
    return None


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

    def law_at(temperature: Array | None) -> Any:
        local = {name: value_at(temperature) for name, value_at in varying.items()}
        return target(**fixed, **local)

    return law_at


def _needing_temperature(name: str, function: Callable[[Array], Number]) -> Callable[[Array | None], Number]:
    def checked(temperature: Array | None) -> Number:
        if temperature is None:
            raise InputError(f"{name} depends on temperature, but the model has none. Add `heat` to the model.")
        return function(temperature)

    return checked


def follows_temperature(sections: object) -> bool:
    """Whether any constant in or below these sections depends on the temperature."""
    return "T" in names_read(sections) or any(walk(sections, PropertyTable))


def awaits_temperature(section: Section, values: Values, may_have_temperature: bool) -> bool:
    """Whether its law cannot be built before a solve has given the temperatures."""
    return may_have_temperature and follows_temperature(section) and "T" not in values
