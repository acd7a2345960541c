"""The sweep section: variants of a study, as a grid, as named cases, or both."""

import copy
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from mechrel import limits
from mechrel.arrays import Tree
from mechrel.errors import InputError, located, suggestion


@dataclass(frozen=True)
class SweepCase:
    """One variant of a study, with the keys that it sets."""

    name: str = ""  # empty outside a sweep
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Tree:
    """`base` with `changes`; mappings are merged key by key, and anything else is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both_mappings = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_mappings else value
    return merged


def sweep_cases(content: Mapping[str, Any]) -> dict[SweepCase, Tree]:
    """The content of each case. A study without a sweep is one case with no name."""
    base = {key: value for key, value in content.items() if key != "sweep"}
    if (sweep := content.get("sweep")) is None:
        return {SweepCase(): base}
    if not isinstance(sweep, dict) or not sweep:
        raise InputError("sweep: give a `grid` of keys with their values, named `cases`, or both.")
    for key in sweep:
        if key not in ("grid", "cases"):
            raise InputError(f"sweep.{key}: there is no key '{key}' here. {suggestion(key, ('grid', 'cases'), 'keys')}")
    grid, cases = sweep.get("grid") or {}, sweep.get("cases") or {"": {}}
    if not isinstance(grid, dict) or not all(isinstance(values, list) and values for values in grid.values()):
        raise InputError("sweep.grid: give each key a list, as in `constants.billets: [500, 1000]`.")
    if not isinstance(cases, dict) or not all(isinstance(settings, dict | None) for settings in cases.values()):
        raise InputError("sweep.cases: give each case its keys, as in `hot: {constants.temperature: 500}`.")
    if (count := len(cases) * math.prod(map(len, grid.values()))) > limits.SWEEP_CASES:
        raise InputError(f"sweep: it has {count:,} cases, above the limit of {limits.SWEEP_CASES:,}. Split it.")
    result = {}
    for (label, settings), values in product(cases.items(), product(*grid.values())):
        point = dict(zip(grid, values, strict=True))
        name = ", ".join(filter(None, [label, *(f"{short}={point[key]}" for key, short in short_keys(grid).items())]))
        case = SweepCase(name or "base", {**(settings or {}), **point})
        if case in result:
            raise InputError(f"sweep.grid: the case '{name}' comes twice. Remove the repeated value.")
        result[case] = base
        for key, value in case.settings.items():
            with located(f"sweep.{'grid' if key in grid else f'cases.{label}'}.{key}"):
                result[case] = _with_value(result[case], _steps(key), value, base)
    return result


def short_keys(keys: Mapping[str, Any]) -> dict[str, str]:
    """Labels for these keys, without their section where that leaves them distinct."""
    short = {key: re.sub(r"^(constants|variables|mesh\.parameters)\.", "", key) for key in keys}
    return short if len(set(short.values())) == len(short) else {key: key for key in keys}


def _steps(key: str) -> list[str]:
    return [step for step in re.split(r"[.\[\]]+", key) if step] or [key]


def _with_value(node: Any, steps: list[str], value: Any, base: Mapping[str, Any]) -> Any:
    """Copies along the path only, so that a block shared through a YAML alias changes in one place."""
    if not steps:
        return value
    step, node = steps[0], copy.copy({} if node is None else node)
    if isinstance(node, list) and step.isdecimal() and int(step) < len(node):
        node[int(step)] = _with_value(node[int(step)], steps[1:], value, base)
    elif not isinstance(node, dict):
        raise InputError(f"the study has no entry '{step}' there. Count list entries from 0.")
    else:
        # The schema catches a misspelt key, but a misspelt name would be a new one that nothing reads.
        is_named = step in ("constants", "variables", "derived") and step in base and len(steps) > 1
        if is_named and isinstance(node.get(step), dict) and steps[1] not in node[step]:
            raise InputError(f"'{steps[1]}' is not among the study's {step}. {suggestion(steps[1], node[step])}")
        node[step] = _with_value(node.get(step), steps[1:], value, base)
    return node
