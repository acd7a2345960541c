"""Converts into mechrel's units: mm, N, MPa, s, tonne and degrees Celsius."""

import re
from functools import cache
from typing import Any

from mechrel.errors import InputError
from mechrel.study.language.spellings import respelt

SPEED_OF_SPIN = "rad/s"
_BY_DIMENSION: dict[tuple[str, str | None], str] = {("g", "m/s^2"): "standard_gravity", ("lb", "N"): "lbf"}
_BASE = {"[length]": "mm", "[mass]": "tonne", "[time]": "s", "[temperature]": "K"}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("thousand = 1e3 count")
    registry.define("million = 1e6 count")
    return registry


def conversion(unit: str, like: str | None = None) -> tuple[float, float]:
    """The factor and the offset. `like` is a unit of the dimension that is wanted."""
    registry, spelt = _registry(), respelt(unit[:61])
    # The pattern also keeps towers of powers, which would take for ever, away from pint's parser.
    if len(unit) > 60 or not re.fullmatch(r"(?:[^\d^]|1(?= */)|\^ *\(?-?\d(?:\.\d+)?\)?(?![ )]*\^))+", spelt):
        raise InputError(f"'{unit}' is not a unit. Write it like W/m^2/K or MPa*m^0.5.")
    try:
        parsed = registry.parse_units(_BY_DIMENSION.get((spelt, like), spelt))
    except Exception:  # pint raises a dozen kinds
        raise InputError(f"'{unit}' is not a known unit. Write it like W/m^2/K, kg/m^3, degC or MPa*m^0.5.") from None
    dimensions = dict(parsed.dimensionality)
    if set(dimensions) - set(_BASE):
        raise InputError(f"'{unit}' is not a mechanical or thermal unit.")
    if like is not None and parsed.dimensionality != registry.parse_units(like).dimensionality:
        raise InputError(f"'{unit}' has the wrong dimension for this key. Give a unit like {like or 'percent'}.")
    if "hertz" in str(parsed):
        raise InputError(f"'{unit}' could mean turns or radians a second. Write rpm, turn/s, rad/s or 1/s.")
    is_angular = re.search("radian|turn|revolution|degree(?!_)", str(parsed))
    if like == SPEED_OF_SPIN and not is_angular and not is_per_second(unit):
        raise InputError(f"'{unit}' could mean turns or radians. Write rpm, turn/s or rad/s.")
    if (like == "" and is_angular) or "decibel" in str(parsed):
        raise InputError(f"'{unit}' is not a plain ratio or count. Give a unit like percent.")
    if dimensions == {"[temperature]": 1} and "delta" not in str(parsed):
        zero, hundred = (registry.Quantity(value, parsed).to("degC").magnitude for value in (0.0, 100.0))
        return float(hundred - zero) / 100, float(zero)
    target = "*".join(f"{_BASE[name]}**{power}" for name, power in dimensions.items())
    return float(registry.Quantity(1.0, parsed).to(target).magnitude), 0.0


def is_rate(unit: str) -> bool:
    """Whether a unit that `conversion` accepts is one over a time."""
    return dict(_registry().parse_units(respelt(unit)).dimensionality) == {"[time]": -1}


def is_per_second(unit: str) -> bool:
    """Whether it is 1/s, which says neither turns nor radians."""
    return str(_registry().parse_units(respelt(unit))) == "1 / second"


def is_alike(unit: str, other: str) -> bool:
    """Whether two units that `conversion` accepts are of one dimension, and have one."""
    first, second = (_registry().parse_units(respelt(each)).dimensionality for each in (unit, other))
    return bool(first and first == second)
