"""The sweep section: variants of a study, as a grid, as named cases, or both."""

import copy
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from mechrel import limits
from mechrel.errors import InputError, located, suggestion

_SWEEP_KEYS = ("grid", "cases")
_SECTIONS_OF_NAMES = ("constants", "variables", "derived")


@dataclass(frozen=True)
class SweepCase:
    """One variant of a study, with the keys that it sets."""

    name: str = ""  # empty outside a sweep
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`; mappings are merged key by key, and anything else is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(merged.get(key), Mapping):
            merged[key] = merge(merged[key], value)
        else:
            merged[key] = value
    return merged


def sweep_cases(content: Mapping[str, Any]) -> dict[SweepCase, dict[str, Any]]:
    """The content of each case. A study without a sweep is one case with no name."""
    base = {key: value for key, value in content.items() if key != "sweep"}
    if content.get("sweep") is None:
        return {SweepCase(): base}
    grid, named_cases = _grid_and_cases(content["sweep"])
    contents = {}
    for label, settings in named_cases.items():
        for values in product(*grid.values()):
            point = dict(zip(grid, values, strict=True))
            name = _case_name(label, point)
            case = SweepCase(name or "base", settings | point)
            if case in contents:
                raise InputError(f"sweep.grid: the case '{name}' comes twice. Remove the repeated value.")
            contents[case] = _case_content(base, case, label, grid)
    return contents


def short_keys(keys: Mapping[str, Any]) -> dict[str, str]:
    """Labels for these keys, without their section where that leaves them distinct."""
    short = {key: re.sub(r"^(constants|variables|mesh\.parameters)\.", "", key) for key in keys}
    if len(set(short.values())) == len(short):
        return short
    return {key: key for key in keys}


def _grid_and_cases(sweep: Any) -> tuple[dict[str, list[Any]], dict[str, dict[str, Any]]]:
    """The values of each key of the grid, and the settings of each named case. Without any, one case has no name."""
    if not isinstance(sweep, dict) or not sweep:
        raise InputError("sweep: give a `grid` of keys with their values, named `cases`, or both.")
    for key in sweep:
        if key not in _SWEEP_KEYS:
            raise InputError(f"sweep.{key}: there is no key '{key}' here. {suggestion(key, _SWEEP_KEYS, 'keys')}")
    grid = sweep.get("grid") or {}
    if not isinstance(grid, dict) or not all(isinstance(values, list) and values for values in grid.values()):
        raise InputError("sweep.grid: give each key a list, as in `constants.billets: [500, 1000]`.")
    cases = sweep.get("cases") or {"": {}}
    if not isinstance(cases, dict) or not all(isinstance(settings, dict | None) for settings in cases.values()):
        raise InputError("sweep.cases: give each case its keys, as in `hot: {constants.temperature: 500}`.")
    count = len(cases) * math.prod(len(values) for values in grid.values())
    if count > limits.SWEEP_CASES:
        raise InputError(f"sweep: it has {count:,} cases, above the limit of {limits.SWEEP_CASES:,}. Split it.")
    return grid, {label: settings or {} for label, settings in cases.items()}


def _case_name(label: str, point: Mapping[str, Any]) -> str:
    """Such as `hot, billets=500`."""
    parts = []
    if label:
        parts.append(label)
    for key, short in short_keys(point).items():
        parts.append(f"{short}={point[key]}")
    return ", ".join(parts)


def _case_content(base: dict[str, Any], case: SweepCase, label: str, grid: Mapping[str, Any]) -> dict[str, Any]:
    content = base
    for key, value in case.settings.items():
        section = "sweep.grid" if key in grid else f"sweep.cases.{label}"
        with located(f"{section}.{key}"):
            content = _with_value(content, _steps(key), value, base)
    return content


def _steps(key: str) -> list[str]:
    """`loads[0].pressure` gives loads, 0 and pressure."""
    steps = [step for step in re.split(r"[.\[\]]+", key) if step]
    return steps or [key]


def _with_value(node: Any, steps: list[str], value: Any, base: Mapping[str, Any]) -> Any:
    """Copies along the path only, so that a block shared through a YAML alias changes in one place."""
    if not steps:
        return value
    step, *later_steps = steps
    if node is None:
        node = {}
    node = copy.copy(node)
    if isinstance(node, list) and step.isdecimal() and int(step) < len(node):
        node[int(step)] = _with_value(node[int(step)], later_steps, value, base)
        return node
    if not isinstance(node, dict):
        raise InputError(f"the study has no entry '{step}' there. Count list entries from 0.")
    if step in _SECTIONS_OF_NAMES and step in base and later_steps:
        _refuse_new_name(later_steps[0], step, node.get(step))
    node[step] = _with_value(node.get(step), later_steps, value, base)
    return node


def _refuse_new_name(name: str, section: str, entries: Any) -> None:
    """The schema catches a misspelt key, but a misspelt name would be a new one that nothing reads."""
    if isinstance(entries, dict) and name not in entries:
        raise InputError(f"'{name}' is not among the study's {section}. {suggestion(name, entries)}")
