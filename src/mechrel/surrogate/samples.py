"""What the expensive model has returned at one set of inputs, and tables of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Row, Values
from mechrel.notices import Notice

Origin = Literal["nominal", "design", "enrichment", "probe", "boundary", "check", "finer mesh", "optimise"]
"""Why a sample was solved. `design` is the hypercube, and `boundary` the search for where solves begin to fail."""

_ROUND_OFF = 1e-12  # relative


@dataclass(frozen=True)
class Sample:
    """The model's `outputs` at these `inputs`; or, with no outputs, the cause of its `failure`."""

    inputs: dict[str, float]
    outputs: dict[str, float]
    origin: Origin
    solve_name: str = ""  # equal for samples that share a solve
    seconds: float = 0.0
    notes: tuple[Notice, ...] = ()
    failure: str | None = None
    part_failed: bool = False  # the part itself gave way, as a sheet does when it tears


def is_same_row(first: Row, second: Row) -> bool:
    """But for the last digits, in which one processor or version of NumPy differs from another."""
    if first.keys() != second.keys():
        return False
    return all(math.isclose(first[name], second[name], rel_tol=_ROUND_OFF) for name in first)


def point_count(columns: Values) -> int:
    """The length of each of these columns."""
    return len(next(iter(columns.values())))


def rows_of(columns: Values) -> list[dict[str, float]]:
    """From one array for each variable to one row for each point."""
    points = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(float, point), strict=True)) for point in points]


def columns_of(samples: Sequence[Sample]) -> dict[str, Array]:
    """Inputs and outputs of the samples that did not fail."""
    rows = [sample.inputs | sample.outputs for sample in samples if not sample.failure]
    if not rows:
        return {}
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
