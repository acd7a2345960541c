"""A long history of a linear model, as sums of the solutions at a few of its instants."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr

from mechrel.arrays import Array
from mechrel.mesh.mesh import RegionName
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Problem, varying_in

_SKETCH = 24  # random sums of a load's values, which tell its patterns apart
_MOST_ENTRIES = 2_000_000
_MOST_NODES = 5000
_INDEPENDENT = 1e-7
_MOST_PATTERNS = 300


@dataclass(frozen=True)
class Skeleton:
    """The loads at every instant are those at these `instants`, summed with the `weights` (instant, pattern)."""

    instants: Array
    weights: Array


def is_linear(problem: Problem, has_changing_temperature: bool) -> bool:
    """Whether the stresses follow from the loads and the thermal strains by superposition."""
    if not problem.is_elastic or problem.can_open or not loads_superpose(problem):
        return False
    if not has_changing_temperature:
        return True
    for material in problem.materials:
        if any(map(callable, (material.young, material.poisson, material.density))):
            return False
    return True


def loads_superpose(problem: Problem) -> bool:
    """Whether each load that varies with time says which power of its values its force is linear in."""
    return all(load.power is not None for load in problem.loads if any(varying_in(load)))


def linear_values(problem: Problem) -> list[Varying]:
    """Whatever varies with time, with each load's values raised to the power that its force is linear in."""
    values = list(varying_in((problem.heat, problem.supports)))
    for load in problem.loads:
        values += [_raised(each, load.power or 1) for each in varying_in(load)]
    return values


def _raised(value: Varying, power: int) -> Varying:
    if power == 1:
        return value
    return replace(value, function=lambda positions, time: value.function(positions, time) ** power)


def load_histories(space: Space, problem: Problem, times: Array) -> Iterator[Array]:
    """For each load and displacement that varies, a few rows over time that it is linear in."""
    for load in problem.loads:
        for each in varying_in(load):
            assert load.power is not None  # see `loads_superpose`
            yield sketch(each, _positions(space, load.region), times, load.power)
    for support in problem.supports:
        for each in varying_in(support):
            yield sketch(each, space.mesh.points[space.mesh.region(support.region).nodes], times)


def _positions(space: Space, region: RegionName) -> Array:
    return np.vstack([part.positions.reshape(-1, space.mesh.dim) for part in space.patches(region)])


def sketch(value: Varying, positions: Array, times: Array, power: int = 1) -> Array:
    """Its history; or if it varies in space too, those of some random sums of its values."""
    if not value.in_space:
        return np.broadcast_to(value.function(positions[:1, None], times), (1, len(times))) ** power
    positions = positions[:: 1 + len(positions) // _MOST_NODES, None]
    sums = np.random.default_rng(0).standard_normal((_SKETCH, len(positions)))
    parts = np.array_split(times, 1 + len(times) * len(positions) // _MOST_ENTRIES)
    return np.hstack(
        [
            sums @ np.broadcast_to(value.function(positions, part), (len(positions), len(part))) ** power
            for part in parts
        ]
    )


def travels(space: Space, problem: Problem, times: Array) -> bool:
    """Whether a load has too many patterns at these times to be superposed."""
    return any(map(_has_many_patterns, load_histories(space, problem, times)))


def _has_many_patterns(history: Array) -> bool:
    if len(history) != _SKETCH or not np.isfinite(history).all():
        return False
    return bool(np.linalg.matrix_rank(history, rtol=_INDEPENDENT) == _SKETCH)


def skeleton_of(histories: list[Array], thermal_shares: Array) -> Skeleton | None:
    """None where the loads have too many patterns, as one that travels does.

    `thermal_shares` (solved temperature, instant) say how the temperature at each instant is made up.
    """
    rows = [0.1 * each / max(np.abs(each).max(), 1e-300) for each in histories]
    if not all(np.isfinite(each).all() for each in rows) or len(thermal_shares) > _MOST_PATTERNS:
        return None
    if any(map(_has_many_patterns, rows)):
        return None
    inputs = np.vstack([thermal_shares, *rows])
    triangle, order = qr(inputs, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _INDEPENDENT * abs(triangle[0, 0])).sum())
    instants = np.sort(order[:rank])
    return Skeleton(instants, (np.linalg.pinv(inputs[:, instants]) @ inputs).T)
