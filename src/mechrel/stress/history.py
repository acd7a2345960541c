"""The stress at every node and instant, as a sum of a few patterns with weights that vary in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array

_TRIALS = 600
_REACHED = 5e-4  # of a trial's range
_MOST_EXTREMES = 96
_BLOCK_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class StressHistory:
    """Without `weights`, each pattern is one instant. A jump is two instants at one time."""

    times: Array
    patterns: Array  # (pattern, node, 6)
    weights: Array | None = None  # (instant, pattern)
    temperatures: Array | None = None  # (pattern, node); or one row, for all instants
    repeats: Array | None = None  # (instant,): how often a cycle that turns there occurs
    extremes: Array | None = None  # the instants among which every node all but reaches its own extremes

    @property
    def node_count(self) -> int:
        """Of each pattern."""
        return int(self.patterns.shape[1])

    @property
    def extreme_instants(self) -> Array:
        """`extremes`, or else all."""
        return np.arange(len(self.times)) if self.extremes is None else self.extremes

    def combined(self, patterns: Array, instants: Array | slice = slice(None)) -> Array:
        """Anything that is linear in the patterns, at these instants."""
        return patterns[instants] if self.weights is None else np.tensordot(self.weights[instants], patterns, axes=1)

    def temperature_at(self, nodes: Array | slice, instants: Array | slice = slice(None)) -> Array | None:
        """As (instant, node), with one row where it does not change."""
        if self.temperatures is None or len(self.temperatures) == 1:
            return None if self.temperatures is None else self.temperatures[:, nodes]
        return self.combined(self.temperatures[:, nodes], instants)

    def blocks(self, nodes: Array, instants: int) -> Iterator[Array]:
        """Parts of `nodes` for each of which so many instants fit into memory."""
        return iter(np.array_split(nodes, 1 + len(nodes) * instants // (_BLOCK_ENTRIES // 6)))

    def scaled(self, factor: float) -> "StressHistory":
        """With every stress times a factor."""
        return replace(self, patterns=factor * self.patterns)


def extreme_instants(weights: Array, fields: Sequence[Array]) -> Array:
    """Few instants among which the fields all but reach their extremes. Each field is given as (pattern, node, ...).

    They are those of random sums of components, at random nodes and at the most loaded ones, and the quietest instant.
    """
    random, trials = np.random.default_rng(0), []
    for field in (each.reshape(len(each), each.shape[1], -1) for each in fields):
        sizes = np.abs(field).max(axis=2)
        nodes = np.concatenate([random.choice(sizes.shape[1], _TRIALS), np.resize(sizes.argmax(axis=1), _TRIALS)])
        trials.append(np.einsum("knc,nc->kn", field[:, nodes], random.standard_normal((len(nodes), field.shape[2]))))
    sums = np.hstack([*trials, *(-each for each in trials)])
    parts = np.array_split(sums, 1 + sums.shape[1] * len(weights) // _BLOCK_ENTRIES, axis=1)
    candidates = np.unique(np.concatenate([(weights @ part).argmax(axis=0) for part in parts]))
    values = weights[candidates] @ sums
    reaches = values >= values.max(axis=0) - _REACHED * np.ptp(values, axis=0) - 1e-9 * np.abs(values).max(axis=0)
    gram = trials[0] @ trials[0].T
    kept, waiting = [int(((weights @ gram) * weights).sum(axis=1).argmin())], np.ones(sums.shape[1], dtype=bool)
    while waiting.any() and len(kept) < _MOST_EXTREMES:
        best = reaches[:, waiting].sum(axis=1).argmax()
        kept.append(int(candidates[best]))
        waiting &= ~reaches[best]
    return np.unique([0, *kept, len(weights) - 1])
