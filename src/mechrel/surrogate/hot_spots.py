"""Splits a maximum over a region into its hot spots, each of which is smooth in the inputs.

The maximum shows only the place that governs at each solve. The whole field also shows the places that rise faster,
and that will govern further out in the tails.
"""

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint

_MOST_SPOTS = 5
_DISTINCT = 0.02  # how far a place must rise above the known spots, over the maximum, to be a spot of its own
_TRIALS = 256
_REACH = 6.0  # standard deviations
_BLOCK = 8192


def hot_spots(joint: Joint, samples: Values, by_node: Array) -> list[Array]:
    """Groups of nodes, as columns of `by_node` (sample, node). At every sample, one of them holds the maximum."""
    u = np.random.default_rng(0).standard_normal((_TRIALS, joint.dim))
    u *= (np.linspace(0.4, 1, _TRIALS) * _REACH / np.linalg.norm(u, axis=1))[:, None]
    trials = joint.to_physical(u)

    def fields_of(nodes: Array | slice) -> Array:
        """The solved fields, and under them those that are expected at the trial points."""
        solved = by_node[:, nodes].astype(float)
        return np.vstack([solved, _extrapolated(joint, samples, solved, trials)])

    starts = range(0, by_node.shape[1], _BLOCK)
    nodes = np.unique([start + fields_of(slice(start, start + _BLOCK)).argmax(axis=1) for start in starts])
    fields = fields_of(nodes)
    peaks, governing = fields.max(axis=1), fields.argmax(axis=1)
    size = np.maximum(np.abs(peaks), np.abs(peaks[: len(by_node)]).mean()) + 1e-300
    shortfalls = (peaks[:, None] - fields) / size[:, None]

    heads = [int(np.bincount(governing[: len(by_node)]).argmax())]
    while len(heads) < _MOST_SPOTS and (missed := shortfalls[:, heads].min(axis=1)).max() > _DISTINCT:
        heads.append(int(governing[missed.argmax()]))
    leaders = np.unique(governing)
    nearest = np.array([shortfalls[governing == leader][:, heads].max(axis=0).argmin() for leader in leaders])
    return [nodes[leaders[nearest == spot]] for spot in np.unique(nearest)]


def _extrapolated(joint: Joint, samples: Values, solved: Array, trials: Values) -> Array:
    """Each node by the better of two planes: its value in the inputs, or its logarithm in their normal scores."""

    def planes(known: Array, wanted: Array, levels: Array) -> tuple[Array, Array]:
        centre, spread = known.mean(axis=0), known.std(axis=0) + 1e-300
        known, wanted = (np.insert((x - centre) / spread, 0, 1.0, axis=1) for x in (known, wanted))
        coefficients = np.linalg.pinv(known) @ levels
        return known @ coefficients, wanted @ coefficients

    def physical(values: Values) -> Array:
        return np.stack([values[name] for name in joint.names], axis=1)

    fitted, expected = planes(physical(samples), physical(trials), solved)
    is_positive = (solved > 0).all(axis=0)
    logs = planes(joint.scores(samples).T, joint.scores(trials).T, np.log(np.where(is_positive, solved, 1.0)))
    fitted_by_log, expected_by_log = (np.exp(np.minimum(each, 100.0)) for each in logs)
    is_better = np.abs(fitted_by_log - solved).sum(axis=0) < np.abs(fitted - solved).sum(axis=0)
    return np.where(is_positive & is_better, expected_by_log, expected)
