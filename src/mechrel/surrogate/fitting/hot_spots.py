"""Splits a maximum over a region into its hot spots, each of which is smooth in the inputs.

The maximum shows only the place that governs at each solve. The whole field also shows the places that rise faster,
and that will govern further out in the tails.
"""

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.families import groupings

_MOST_SPOTS = 5  # each costs a surface of its own; only like members with inputs of their own may have more
_DISTINCT = 0.02  # how far a place must rise above the known spots, over the maximum, to be a spot of its own
# The fields are extrapolated to points in every direction, from about the edge of the samples out to the far tails.
_TRIALS = 256
_REACH = 6.0  # standard deviations
_NEAREST_TRIAL = 0.4  # of that reach
_LARGEST_LOG = 100.0  # keeps a wild extrapolation from overflowing
_BLOCK = 8192


def hot_spots(joint: Joint, samples: Values, by_node: Array) -> list[Array]:
    """Groups of nodes, as columns of `by_node` (sample, node). At every sample, one of them holds the maximum."""
    trials = _trial_points(joint)
    sample_count, node_count = by_node.shape

    def fields_of(nodes: Array | slice) -> Array:
        """The solved fields, and under them those that are expected at the trial points."""
        solved = by_node[:, nodes].astype(float)
        return np.vstack([solved, _extrapolated(joint, samples, solved, trials)])

    # Only a node that holds the maximum of its block in some field can hold that of the whole region.
    block_peaks = []
    for start in range(0, node_count, _BLOCK):
        block_peaks.append(start + fields_of(slice(start, start + _BLOCK)).argmax(axis=1))
    nodes = np.unique(block_peaks)
    fields = fields_of(nodes)
    governing = fields.argmax(axis=1)
    shortfalls = _shortfalls(fields, sample_count)

    most_often_governing = int(np.bincount(governing[:sample_count]).argmax())
    heads = [most_often_governing]
    most_members = max(map(len, groupings(joint)), default=0)
    while len(heads) < max(_MOST_SPOTS, most_members + 1):
        missed = shortfalls[:, heads].min(axis=1)
        if not missed.max() > _DISTINCT:
            break
        heads.append(int(governing[missed.argmax()]))

    # Each node that ever governs joins the head that falls least short of it then.
    leaders = np.unique(governing)
    spots = np.array([shortfalls[governing == leader][:, heads].max(axis=0).argmin() for leader in leaders])
    return [nodes[leaders[spots == spot]] for spot in np.unique(spots)]


def _trial_points(joint: Joint) -> Values:
    directions = np.random.default_rng(0).standard_normal((_TRIALS, joint.dim))
    distances = np.linspace(_NEAREST_TRIAL, 1, _TRIALS) * _REACH
    stretches = distances / np.linalg.norm(directions, axis=1)
    return joint.to_physical(directions * stretches[:, None])


def _shortfalls(fields: Array, sample_count: int) -> Array:
    """How far each node stays below its field's peak, over that peak or, if that is larger, the usual solved one."""
    peaks = fields.max(axis=1)
    usual_peak = np.abs(peaks[:sample_count]).mean()
    sizes = np.maximum(np.abs(peaks), usual_peak) + 1e-300
    return (peaks[:, None] - fields) / sizes[:, None]


def _extrapolated(joint: Joint, samples: Values, solved: Array, trials: Values) -> Array:
    """Each node by the better of two planes: its value in the inputs, or its logarithm in their normal scores."""

    def physical(values: Values) -> Array:
        return np.stack([values[name] for name in joint.names], axis=1)

    fitted, expected = _planes(physical(samples), physical(trials), solved)

    is_positive = (solved > 0).all(axis=0)
    logs = np.log(np.where(is_positive, solved, 1.0))
    fitted_logs, expected_logs = _planes(joint.scores(samples).T, joint.scores(trials).T, logs)
    fitted_by_log = np.exp(np.minimum(fitted_logs, _LARGEST_LOG))
    expected_by_log = np.exp(np.minimum(expected_logs, _LARGEST_LOG))

    log_is_better = np.abs(fitted_by_log - solved).sum(axis=0) < np.abs(fitted - solved).sum(axis=0)
    return np.where(is_positive & log_is_better, expected_by_log, expected)


def _planes(known: Array, wanted: Array, levels: Array) -> tuple[Array, Array]:
    """A plane through each column of `levels` at the `known` points: its values there, and at the `wanted` ones."""
    centre = known.mean(axis=0)
    spread = known.std(axis=0) + 1e-300

    def terms(x: Array) -> Array:
        return np.insert((x - centre) / spread, 0, 1.0, axis=1)

    coefficients = np.linalg.pinv(terms(known)) @ levels
    return terms(known) @ coefficients, terms(wanted) @ coefficients
