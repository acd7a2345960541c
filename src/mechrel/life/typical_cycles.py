"""A few cycles that stand for a whole history, from which each node's most harmful directions can be told cheaply."""

from collections.abc import Sequence

import numpy as np

from mechrel.arrays import Array
from mechrel.life.rainflow import FIRST, INSTANT, SECOND, count, new_tally
from mechrel.stress.history import StressHistory

_TRIALS = 32  # of each kind


def typical_cycles(history: StressHistory, slopes: Sequence[float]) -> Array:
    """As (slope, cycle, pattern): ranges that do in one cycle the damage of a pass, on a curve of each slope.

    Each is found by counting one random sum of the patterns. So a load whose cycles are neither the largest nor the
    most frequent gets its own, wherever it does the most damage.
    """
    size = len(history.times)
    weights = np.eye(size) if history.weights is None else history.weights
    repeats = np.ones(size) if history.repeats is None else history.repeats
    tally, peaks, found = new_tally(size), np.empty(size + 2), []
    for trial in _trials(history.patterns, weights):
        values = weights @ trial
        if not (cycles := count(values, tally, peaks)[1]):
            continue
        first, second = (tally[INSTANT, tally[end, :cycles]] % size for end in (FIRST, SECOND))
        ranges = values[first] - values[second]
        shapes, largest = (weights[first] - weights[second]) / ranges[:, None], np.abs(ranges).max()
        harm = np.maximum(repeats[first], repeats[second]) * np.abs(ranges / largest) ** np.array(slopes)[:, None]
        found.append(harm @ shapes * (largest * harm.sum(axis=1) ** (1 / np.array(slopes) - 1))[:, None])
    return np.stack(found, axis=1) if found else np.zeros((len(slopes), 1, weights.shape[1]))


def _trials(patterns: Array, weights: Array) -> Array:
    """Stresses at the most loaded nodes and at others; and sums in which all loads swing alike, however weak."""
    random = np.random.default_rng(0)
    loaded = np.resize(random.permutation(np.abs(patterns).max(axis=2).argmax(axis=1)), _TRIALS)
    nodes = np.append(loaded, random.choice(patterns.shape[1], _TRIALS))
    local = np.einsum("knc,nc->nk", patterns[:, nodes], random.standard_normal((len(nodes), 6)))
    _, sizes, axes = np.linalg.svd((weights - weights.mean(axis=0)) @ local.T, full_matrices=False)
    axes = axes[sizes > 1e-5 * sizes[0]] @ local
    swings = np.ptp(weights @ axes.T, axis=0)
    axes, swings = axes[swings > 0], swings[swings > 0]
    return np.vstack([local, random.standard_normal((_TRIALS, len(axes))) @ (axes / swings[:, None])])
