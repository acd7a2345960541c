"""Further instants for a history whose loads do not keep in step, so that a stress peaks where no load does.

A linear model follows the path of its loads closely, since an instant costs it no solve. Any other is solved first, and
then again with the instants at which its solution shows that a peak was passed over.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mechrel.arrays import Array
from mechrel.stress.tensors import principal, von_mises
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.history.timeline import Timeline, reader

_MISSED = 2.5e-5  # of a range: a peak that is low by this moves a small pf by a few tenths of a per cent
_MOST_FOLLOWED = 20_000  # instants, which is enough for sixty cycles of loads that turn
_LONG_RECORD = 8000  # instants; a measured signal's are as close as is known, so a longer one is left as it is
_SHARES = np.array([0.17, 0.34, 0.5, 0.68, 0.85])  # of a step, at which its bow is measured
_WORTH_A_SOLVE = 1e-4  # of a range: the least gain for which a history is solved again
_PLACES_IN_A_STEP = 16  # peaks that are nearer to each other than this part of a step share one instant
_FEWEST_ADDED = 24  # instants that may always be added; a longer history may grow by half
_WATCHED_NODES = 40  # of those that swing most, and as many again from all over the part
_QUIET = 0.05  # of the largest swing; nobody reads a node that swings less
_FAVOUR = 4  # the power of its swing by which a node's peaks go before those of others


def bows(line: Timeline, signals: Sequence[Varying], points: Array, has_memory: bool = False) -> Array:
    """For each step, how far the loads stray from the straight path between its ends, over their ranges.

    How fast they move along that path matters only to a part that `has_memory`, as one with a transient has.
    """
    read = reader(signals, points)
    beside = line.nudge * line.times[-1]
    starts = read(line.times[:-1] + beside)
    ends = read(line.times[1:] - beside)
    both = np.hstack([starts, ends])
    span = np.maximum(np.ptp(both, axis=1), 1e-6 * np.abs(both).max(axis=1) + 1e-300)[:, None]
    chords = (ends - starts) / span
    lengths = (chords**2).sum(axis=0) + 1e-300
    largest = np.zeros(len(lengths))
    for share in _SHARES:
        offsets = (read(line.times[:-1] + share * np.diff(line.times)) - starts) / span
        along = share
        if not has_memory:
            along = ((offsets * chords).sum(axis=0) / lengths).clip(0, 1)
        largest = np.maximum(largest, np.abs(offsets - along * chords).max(axis=0))
    return largest


def followed(line: Timeline, signals: Sequence[Varying], points: Array) -> Timeline:
    """With steps so short that no sum of the loads has a peak of any account between two instants."""
    most = _LONG_RECORD if any(each.signals for each in signals) else _MOST_FOLLOWED
    room = most - len(line.times)
    if room <= 0 or len(line.times) < 2 or line.repeats is not None:
        return line
    wanted = np.sqrt(bows(line, signals, points) / _MISSED)  # a bow falls with the square of the step
    wanted[wanted <= 1] = 0.0
    if not wanted.any():
        return line
    pieces = np.ceil(wanted * min(1.0, room / wanted.sum())).astype(int)
    added = [
        np.linspace(line.times[step], line.times[step + 1], pieces[step] + 1)[1:-1] for step in np.flatnonzero(pieces)
    ]
    return replace(line, times=np.unique(np.concatenate([line.times, *added])))


def bowed_spans(line: Timeline, signals: Sequence[Varying], points: Array, has_memory: bool) -> Array:
    """The start and the end of each step within which the loads may make a peak, as (step, 2)."""
    if len(line.times) < 2:
        return np.empty((0, 2))
    is_bowed = bows(line, signals, points, has_memory) > _WORTH_A_SOLVE
    return np.column_stack([line.times[:-1], line.times[1:]])[is_bowed]


def missed_peaks(times: Array, field: Array, spans: Array) -> Array:
    """The times within those `spans` at which a solved field has a peak that its own instants miss.

    times: those of the field's instants, with each jump twice.
    field: stresses as (instant, node, 6), or temperatures as (instant, node).
    """
    if len(times) < 3 or not len(spans) or not np.ptp(field, axis=0).any():
        return np.empty(0)
    histories = _watched_histories(field)
    ranges = np.ptp(histories, axis=0)
    ranges = np.maximum(ranges, _QUIET * ranges.max())
    at, gains = _vertices(times, histories)
    span = np.searchsorted(spans[:, 0], at, "right") - 1
    is_missed = (gains > _WORTH_A_SOLVE * ranges) & (span >= 0) & (at < spans[span, 1])
    urgency = gains * (ranges / ranges.max()) ** _FAVOUR
    at = at[is_missed][np.argsort(-urgency[is_missed], kind="stable")]

    step = (np.searchsorted(times, at, "right") - 1).clip(0, len(times) - 2)
    lengths = times[step + 1] - times[step]
    places = np.round((at - times[step]) / lengths * _PLACES_IN_A_STEP)
    at = (times[step] + lengths * places / _PLACES_IN_A_STEP)[(places > 0) & (places < _PLACES_IN_A_STEP)]
    first = np.sort(np.unique(at, return_index=True)[1])
    return at[first[: max(_FEWEST_ADDED, len(times) // 2)]]


def _watched_histories(field: Array) -> Array:
    """As (instant, history): what an answer may read the greatest of, at the nodes that stand for the part."""
    swings = np.ptp(field, axis=0).reshape(field.shape[1], -1).max(axis=1)
    order = np.argsort(-swings, kind="stable")
    order = order[swings[order] >= _QUIET * swings.max()]
    own = field[:, np.union1d(order[:_WATCHED_NODES], order[:: 1 + len(order) // _WATCHED_NODES])]
    if field.ndim == 2:
        return np.hstack([own, -own])
    centred = own - own.mean(axis=0)
    directions = np.linalg.eigh(np.einsum("tni,tnj->nij", centred, centred))[1][..., -1]
    swing = np.einsum("tni,ni->tn", centred, directions)
    principals = principal(own)
    signed = np.hstack([swing, own.reshape(len(own), -1)])
    return np.hstack([signed, -signed, von_mises(own), principals[..., 0], -principals[..., 2]])


def _vertices(times: Array, histories: Array) -> tuple[Array, Array]:
    """The time of the top of the parabola through each three instants, and how far that lies above all three."""
    steps = np.diff(times)[:, None]
    is_smooth = (steps[:-1] > 0) & (steps[1:] > 0)
    steps = np.where(steps > 0, steps, 1.0)
    slopes = np.diff(histories, axis=0) / steps
    bends = np.diff(slopes, axis=0) / (steps[:-1] + steps[1:])
    middle_slopes = slopes[:-1] + bends * steps[:-1]
    has_top = is_smooth & (bends < 0)
    offsets = np.divide(-middle_slopes, 2 * bends, out=np.zeros(bends.shape), where=has_top)
    offsets[(offsets < -steps[:-1]) | (offsets > steps[1:])] = 0.0
    tops = histories[1:-1] + middle_slopes * offsets / 2
    return times[1:-1, None] + offsets, tops - np.maximum.reduce([histories[:-2], histories[1:-1], histories[2:]])
