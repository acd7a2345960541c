"""What the expensive model has returned at one set of inputs, and tables of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.arrays import Array, Row, Values

Origin = Literal["nominal", "design", "enrichment", "probe", "check", "finer mesh", "optimise"]
"""Why a sample was solved. `design` is the hypercube."""


@dataclass(frozen=True)
class Sample:
    """The model's `outputs` at these `inputs`; or, with no outputs, the cause of its `failure`."""

    inputs: dict[str, float]
    outputs: dict[str, float]
    origin: Origin
    solve_name: str = ""  # equal for samples that share a solve
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    failure: str | None = None
    part_failed: bool = False  # the part itself gave way, as a sheet does when it tears


def is_same_row(first: Row, second: Row) -> bool:
    """But for the last digits, in which one processor or version of NumPy differs from another."""
    return first.keys() == second.keys() and all(math.isclose(first[k], second[k], rel_tol=1e-12) for k in first)


def rows_of(columns: Values) -> list[dict[str, float]]:
    """From one array for each variable to one row for each point."""
    return [dict(zip(columns, map(float, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def columns_of(samples: Sequence[Sample]) -> dict[str, Array]:
    """Inputs and outputs of the samples that did not fail."""
    rows = [sample.inputs | sample.outputs for sample in samples if not sample.failure]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} if rows else {}
