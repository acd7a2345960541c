"""The fatigue damage at each node of a stress history, on the plane where it is greatest.

A reading turns a tensor into the stress that is counted: the normal stress on a plane, or for von Mises' criterion the
part of the deviator along one direction. Every node is counted on the few readings that its largest range, its highest
tension and its most harmful cycles suggest. The worst nodes then get a search over all planes.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.life.fatigue_curves import EXPONENT, KNEE, YOUNG, FatigueTable
from mechrel.life.miner import DAMAGE, Table, miner, new_record
from mechrel.life.rainflow import new_tally
from mechrel.life.typical_cycles import typical_cycles
from mechrel.stress.history import StressHistory
from mechrel.stress.tensors import as_matrices, principal, von_mises, widest_pair

Criterion = Literal["normal", "von_mises"]

_ALIKE = 0.97  # the cosine between two readings, about 10 degrees between their planes
_NEAR_THE_WORST = 0.02  # of its damage
_SEARCH_BUDGET = 3_000_000  # nodes times instants
_LEAST_SEARCHED = 40
_COARSE_PLANES = 48
_SHEAR_TWICE = np.array([1.0, 1, 1, 2, 2, 2])


@dataclass(frozen=True)
class NodeDamage:
    """At each node: the damage of a pass as `miner` gives it, the share of the fatigue limit, and the reading."""

    damage: Array
    utilisation: Array
    readings: Array


def _on_planes(normals: Array) -> Array:
    x, y, z = np.moveaxis(normals, -1, 0)
    return np.stack([x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * x * z], axis=-1)


def _reading_of(tensors: Array, criterion: Criterion, is_tension: bool = False) -> Array:
    values, vectors = np.linalg.eigh(as_matrices(tensors))
    is_last = (values[:, 2] >= -values[:, 0]) | is_tension
    if criterion == "normal":
        return _on_planes(np.where(is_last[:, None], vectors[..., 2], vectors[..., 0]))
    deviator = tensors - np.outer(tensors[:, :3].mean(axis=1), _SHEAR_TWICE == 1)
    return 1.5 * _SHEAR_TWICE * deviator * (np.where(is_last, 1, -1) / (von_mises(tensors) + 1e-300))[:, None]


def likely_readings(history: StressHistory, nodes: Array, criterion: Criterion, typical: Array) -> Array:
    """As (node, reading, 6), given the history's `typical_cycles`. One like an earlier one of its node is zero."""
    patterns = history.patterns[:, nodes]
    extremes = history.combined(patterns, history.extreme_instants)
    found = [_reading_of(np.subtract(*widest_pair(extremes, criterion)), criterion)]
    for cycles in typical:
        ranges = np.tensordot(cycles, patterns, axes=1)
        sizes = np.abs(principal(ranges)).max(axis=2) if criterion == "normal" else von_mises(ranges)
        found.append(_reading_of(ranges[sizes.argmax(axis=0), np.arange(len(nodes))], criterion))
    if criterion == "normal":
        highest = extremes[principal(extremes)[..., 0].argmax(axis=0), np.arange(len(nodes))]
        found.append(_reading_of(highest, criterion, is_tension=True))
    readings = np.stack(found, axis=1)
    scaled = readings / np.sqrt(_SHEAR_TWICE)
    scaled /= np.linalg.norm(scaled, axis=2, keepdims=True) + 1e-300
    readings[np.triu(np.abs(scaled @ scaled.swapaxes(1, 2)) > _ALIKE, 1).any(axis=1)] = 0.0
    return readings


def damage_at(history: StressHistory, nodes: Array, table: FatigueTable, criterion: Criterion) -> NodeDamage:
    """For these nodes of the history."""
    slope, parts = -1 / table.constants[0, EXPONENT], []
    # Where a notch yields, the life falls more slowly with the elastic stress; after a knee it falls faster.
    slopes = [slope, *([slope / 3] if table.constants[0, YOUNG] else [2 * slope] * bool(table.constants[0, KNEE]))]
    typical = typical_cycles(history, slopes)
    for block in history.blocks(nodes, len(history.extreme_instants) + typical.shape[1]):
        readings = likely_readings(history, block, criterion, typical)
        parts.append(_worst_of(_at_nodes(history, block, table, criterion), table.arguments, readings))
    damage, utilisation, readings = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-damage, kind="stable")[: max(_SEARCH_BUDGET // len(history.times) // 10, _LEAST_SEARCHED)]
    if len(worst := order[damage[order] > _NEAR_THE_WORST * damage.max()]):
        local, tensors = _at_nodes(history, nodes[worst], table, criterion), readings[worst] / _SHEAR_TWICE
        if criterion == "normal":
            starts, coarse = np.linalg.eigh(as_matrices(tensors))[1][..., -1], _spread_normals()
        else:
            starts, coarse = tensors, np.empty((0, 6))
        best = _searched(local, table.arguments, starts.copy(), coarse)
        damage[worst], share, readings[worst] = _worst_of(local, table.arguments, best[:, None])
        utilisation[worst] = np.maximum(share, utilisation[worst])
    return NodeDamage(damage, utilisation, readings)


def _spread_normals() -> Array:
    """A spiral over half of a sphere."""
    rows = np.arange(_COARSE_PLANES) + 0.5
    angles, heights = rows * np.pi * (3 - 5**0.5), rows / _COARSE_PLANES
    return np.column_stack([*(np.sqrt(1 - heights**2) * [np.cos(angles), np.sin(angles)]), heights])


def cycles_at(history: StressHistory, node: int, table: FatigueTable, criterion: Criterion, reading: Array) -> Array:
    """The record of each cycle at one node, as (row, cycle)."""
    size = len(history.times)
    tally, record, work = new_tally(size), new_record(size), np.empty((3, size))
    local = _at_nodes(history, np.array([node]), table, criterion)
    return record[: DAMAGE + 1, : _damage(local, 0, reading, table.arguments, tally, record, work)[2]]


Local = tuple[Array, Array, Array, Array, bool]
"""The patterns and the temperatures by node, the weights by pattern, the repeats, and whether the trace is the mean."""


def _at_nodes(history: StressHistory, nodes: Array, table: FatigueTable, criterion: Criterion) -> Local:
    follows_heat = history.temperatures is not None and len(table.constants) > 1
    heat = (
        history.temperatures[:, nodes]
        if follows_heat and history.temperatures is not None
        else np.zeros((1, len(nodes)))
    )
    return (
        np.ascontiguousarray(history.patterns[:, nodes].swapaxes(0, 1), dtype=float),
        np.ascontiguousarray(heat.T, dtype=float),
        np.empty((0, 0)) if history.weights is None else np.ascontiguousarray(history.weights.T),
        np.ones(len(history.times)) if history.repeats is None else history.repeats,
        criterion == "von_mises" and not table.constants[0, YOUNG],
    )


@compiled
def _combine(by_pattern: Array, weights: Array, history: Array) -> None:
    if not len(weights):
        history[:] = by_pattern
        return
    history[:] = 0.0
    for pattern in range(len(weights)):
        row, factor = weights[pattern], by_pattern[pattern]
        for instant in range(len(history)):
            history[instant] += factor * row[instant]


@compiled
def _damage(
    local: Local, node: int, reading: Array, table: Table, tally: Array, record: Array, work: Array
) -> tuple[float, float, int]:
    patterns, temperatures, weights, repeats, mean_is_trace = local
    own, heat = patterns[node], temperatures[node]
    by_pattern = np.zeros(len(own))
    for pattern in range(len(own)):
        for component in range(6):
            by_pattern[pattern] += own[pattern, component] * reading[component]
    _combine(by_pattern, weights, work[0])
    if mean_is_trace:
        _combine(own[:, 0] + own[:, 1] + own[:, 2], weights, work[1])
    if len(heat) > 1:
        _combine(heat, weights, work[2])
    return miner(
        (work[0], work[1] if mean_is_trace else work[0], work[2] if len(heat) > 1 else heat, repeats),
        table,
        tally,
        record,
    )


@compiled
def _worst_of(local: Local, table: Table, readings: Array) -> tuple[Array, Array, Array]:
    size, nodes = len(local[3]), len(readings)
    tally, record, work = new_tally(size), new_record(size), np.empty((3, size))
    damage, utilisation, worst = np.zeros(nodes), np.zeros(nodes), readings[:, 0].copy()
    for node in range(nodes):
        for reading in readings[node]:
            if reading.any():
                own, share, _ = _damage(local, node, reading, table, tally, record, work)
                utilisation[node] = max(utilisation[node], share)
                if not own <= damage[node]:
                    damage[node], worst[node] = own, reading
    return damage, utilisation, worst


@compiled
def _read_along(direction: Array, reading: Array) -> None:
    """Scales the `direction`, a plane's normal or a tensor, to unit size, and gives it its `reading`."""
    if len(direction) == 3:
        direction /= np.sqrt((direction * direction).sum())
        x, y, z = direction
        reading[:] = (x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * x * z)
        return
    direction[:3] -= direction[:3].mean()
    direction /= np.sqrt((_SHEAR_TWICE * direction * direction).sum())
    reading[:] = 1.5**0.5 * _SHEAR_TWICE * direction


@compiled
def _searched(local: Local, table: Table, starts: Array, coarse: Array) -> Array:
    """From each node's direction and the `coarse` ones, ever smaller steps climb to its worst reading."""
    size, width = len(local[3]), starts.shape[1]
    tally, record, work = new_tally(size), new_record(size), np.empty((3, size))
    trial, reading, readings = np.empty(width), np.empty(6), np.zeros((len(starts), 6))
    for node, best in enumerate(starts):
        worst, step, failures, turn = -1.0, 0.2, 0, -1
        while step > 0.004:
            trial[:] = coarse[turn] if 0 <= turn < len(coarse) else best
            if turn >= len(coarse):
                trial[turn // 2 % width] += step if turn % 2 else -step
            _read_along(trial, reading)
            damage = _damage(local, node, reading, table, tally, record, work)[0]
            if damage > worst * (1 + 1e-6):
                worst, failures, best[:], readings[node] = damage, 0, trial, reading
            elif turn >= len(coarse):
                failures += 1
            if failures == 2 * width:
                step, failures = step / 2.5, 0
            turn += 1
    return readings
