"""Guesses which inputs belong to like members of a part, such as the load and the area of each of its bolts.

A guess decides nothing by itself: it is used only if the solves bear it out.
"""

import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Marginal

_FEWEST_MEMBERS = 3  # a surface copes with the one kink between two
_ALIKE = 2.0  # the largest ratio of the means, or of the scatters, of two inputs that play one part
# A member's label in a name: its numbers, or else the word after the last underscore, or that before the first.
_LABELS = (re.compile(r"\d+"), re.compile(r"_[^_]+$"), re.compile(r"^[^_]+_"))


def groupings(joint: Joint) -> list[Array]:
    """Each guess holds the numbers of the variables as (member, family). A family is one input of every member."""
    guesses = [_by_label(joint.names, label) for label in _LABELS]
    guesses += [_by_law(joint, is_alike) for is_alike in (_is_same, _is_similar, _scatters_alike)]
    distinct: list[list[list[int]]] = []
    for families in guesses:
        if families and len(families[0]) >= _FEWEST_MEMBERS and families not in distinct:
            distinct.append(families)
    return [np.array(families).T for families in distinct]


def _by_label(names: list[str], label: re.Pattern[str]) -> list[list[int]]:
    """Names that differ only in their label are a family. Families with the same labels make the members."""
    by_stem: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    for index, name in enumerate(names):
        by_stem[label.sub("#", name)][tuple(label.findall(name))] = index
    largest = max(by_stem.values(), key=len)
    return [[family[key] for key in largest] for family in by_stem.values() if family.keys() == largest.keys()]


def _by_law(joint: Joint, is_alike: Callable[[Marginal, Marginal], bool]) -> list[list[int]]:
    """Variables with like distributions are a family. The largest families make the members, in the order given."""
    marginals = list(joint.marginals.values())
    families: list[list[int]] = []
    for index, marginal in enumerate(marginals):
        family = next((each for each in families if is_alike(marginals[each[0]], marginal)), None)
        if family is None:
            families.append([index])
        else:
            family.append(index)
    size = max(map(len, families))
    return [family for family in families if len(family) == size]


def _is_same(first: Marginal, second: Marginal) -> bool:
    return first.mean == second.mean and first.std == second.std


def _is_similar(first: Marginal, second: Marginal) -> bool:
    return _is_near(first.std, second.std) and _is_near(_size(first), _size(second))


def _scatters_alike(first: Marginal, second: Marginal) -> bool:
    return _is_near(first.std / _size(first), second.std / _size(second))


def _size(marginal: Marginal) -> float:
    return abs(marginal.mean) + marginal.std + 1e-300


def _is_near(first: float, second: float) -> bool:
    return first <= _ALIKE * second and second <= _ALIKE * first
