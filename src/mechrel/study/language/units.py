"""Converts into mechrel's units: mm, N, MPa, s, tonne and degrees Celsius."""

import re
from functools import cache
from typing import Any

from mechrel.errors import InputError
from mechrel.study.language.spellings import respelt

SPEED_OF_SPIN = "rad/s"
_BY_DIMENSION: dict[tuple[str, str | None], str] = {("g", "m/s^2"): "standard_gravity", ("lb", "N"): "lbf"}
_BASE = {"[length]": "mm", "[mass]": "tonne", "[time]": "s", "[temperature]": "K"}
_LONGEST_UNIT = 60  # characters; more than any real unit has, and few enough to be parsed at once
# Digits stand only in 1/s and in single powers. A tower of powers would take pint's parser for ever.
_WELL_FORMED = re.compile(r"(?:[^\d^]|1(?= */)|\^ *\(?-?\d(?:\.\d+)?\)?(?![ )]*\^))+")
_ANGLE = re.compile("radian|turn|revolution|degree(?!_)")

NO_CONVERSION = (1.0, 0.0)
"""The factor and the offset of a unit that is mechrel's own."""


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("thousand = 1e3 count")
    registry.define("million = 1e6 count")
    return registry


def conversion(unit: str, like: str | None = None) -> tuple[float, float]:
    """The factor and the offset that turn a value in `unit` into mechrel's units.

    `like` is a unit of the dimension that is wanted: "" for a plain ratio, and None where any will do.
    """
    registry = _registry()
    parsed = _parsed(unit, like)
    dimensions = dict(parsed.dimensionality)
    if set(dimensions) - set(_BASE):
        raise InputError(f"'{unit}' is not a mechanical or thermal unit.")
    if like is not None and parsed.dimensionality != registry.parse_units(like).dimensionality:
        raise InputError(f"'{unit}' has the wrong dimension for this key. Give a unit like {like or 'percent'}.")
    _refuse_ambiguous(unit, str(parsed), like)
    if dimensions == {"[temperature]": 1} and "delta" not in str(parsed):
        zero = registry.Quantity(0.0, parsed).to("degC").magnitude
        hundred = registry.Quantity(100.0, parsed).to("degC").magnitude
        return float(hundred - zero) / 100, float(zero)
    target = "*".join(f"{_BASE[name]}**{power}" for name, power in dimensions.items())
    return float(registry.Quantity(1.0, parsed).to(target).magnitude), 0.0


def optional_conversion(unit: str | None, like: str | None = None) -> tuple[float, float]:
    """As `conversion`, for a unit that the study may leave out."""
    if not unit:
        return NO_CONVERSION
    return conversion(unit, like)


def has_offset(unit: str) -> bool:
    """Whether its zero is not that of mechrel's unit, as with kelvins and degrees Fahrenheit."""
    _, offset = conversion(unit)
    return offset != 0


def _parsed(unit: str, like: str | None) -> Any:
    registry = _registry()
    spelt = respelt(unit[: _LONGEST_UNIT + 1])
    if len(unit) > _LONGEST_UNIT or not _WELL_FORMED.fullmatch(spelt):
        raise InputError(f"'{unit}' is not a unit. Write it like W/m^2/K or MPa*m^0.5.")
    try:
        return registry.parse_units(_BY_DIMENSION.get((spelt, like), spelt))
    except Exception:  # pint raises a dozen kinds
        raise InputError(f"'{unit}' is not a known unit. Write it like W/m^2/K, kg/m^3, degC or MPa*m^0.5.") from None


def _refuse_ambiguous(unit: str, full_name: str, like: str | None) -> None:
    """To pint, angles and decibels have no dimension, so a check of dimensions lets their misuse through."""
    if "hertz" in full_name:
        raise InputError(f"'{unit}' could mean turns or radians a second. Write rpm, turn/s, rad/s or 1/s.")
    is_angular = bool(_ANGLE.search(full_name))
    if like == SPEED_OF_SPIN and not is_angular and not is_per_second(unit):
        raise InputError(f"'{unit}' could mean turns or radians. Write rpm, turn/s or rad/s.")
    if (like == "" and is_angular) or "decibel" in full_name:
        raise InputError(f"'{unit}' is not a plain ratio or count. Give a unit like percent.")


def _dimension_of(unit: str) -> Any:
    return _registry().parse_units(respelt(unit)).dimensionality


def is_rate(unit: str) -> bool:
    """Whether a unit that `conversion` accepts is one over a time."""
    return dict(_dimension_of(unit)) == {"[time]": -1}


def is_per_second(unit: str) -> bool:
    """Whether it is 1/s, which says neither turns nor radians."""
    return str(_registry().parse_units(respelt(unit))) == "1 / second"


def is_alike(unit: str, other: str) -> bool:
    """Whether two units that `conversion` accepts are of one dimension, and have one."""
    first = _dimension_of(unit)
    second = _dimension_of(other)
    return bool(first) and first == second
