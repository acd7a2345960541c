"""The instants at which loads and conditions that vary in time must be looked at."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.thermoelastic.applied.values import Varying

_SCAN = 8192
_PEAK_SHARE = 0.004
_PROBES = 64
_STEPS_OF_A_RANGE = 6
_MOST_INSTANTS = 4000
_MOST_SOLVED = 2000
_MOST_READINGS = 1_000_000
_MOST_SPLITS = 30
_SHARES = np.array([0.0173, 0.1618, 0.3271, 0.5, 0.6931, 0.8377, 0.9803])  # uneven, so that no wave hides between them
_BESIDE = 1e-15  # as NUDGE, for a jump whose time is known exactly
_WHAT_IS_LINEAR = (
    "That has no contact that opens, no conduction that follows these loads, and no modulus that follows a changing "
    "temperature. Shorten the history to its largest cycles."
)
NUDGE = 1e-9  # of the duration: how far beside a jump its two sides are read


@dataclass(frozen=True)
class Timeline:
    times: Array
    jumps: Array  # those of `times` at which something changes abruptly
    nudge: float = NUDGE
    repeats: Array | None = None  # for each of `times`, as a `Signal` has them

    def instants(self) -> tuple[Array, Array]:
        """Rows of `times` with each jump twice, and the times at which to read the loads for each."""
        rows = np.repeat(np.arange(len(self.times)), 1 + np.isin(self.times, self.jumps))
        after = np.concatenate([[True], rows[1:] == rows[:-1]])
        return rows, self.times[rows] + np.where(after, 1, -1) * self.nudge * self.times[-1]


def reader(signals: Sequence[Varying], points: Array, count: int = _PROBES) -> Callable[[Array], Array]:
    """A function from times to the values of the signals at about `count` of the points, as (value, time)."""
    probes = points[:: max(len(points) // count, 1), None, :]

    def read(times: Array) -> Array:
        rows = [signal.function(probes if signal.in_space else probes[:1], times) for signal in signals]
        return np.nan_to_num(np.vstack([np.zeros(len(times)), *rows]))

    return read


def timeline(
    signals: Sequence[Varying], points: Array, duration: float, required: Sequence[float], tolerance: float
) -> Timeline:
    """Instants between which every signal is linear to `tolerance` of its range. A measured one has all of its own."""
    formulas = [signal.smooth_part or signal for signal in signals if signal.reads_time]
    measured = list(dict.fromkeys(own for signal in signals for own in signal.signals))
    if not measured:
        return _scanned(formulas, points, duration, required, tolerance)
    line = (
        _scanned(formulas, points, duration, required, tolerance)
        if formulas
        else Timeline(np.array([0.0, duration, *required]), np.empty(0), _BESIDE)
    )
    measured = [own for own in measured if np.ptp(own.values)]
    if any((((gaps := np.diff(own.times)) > 0) & (gaps < 4 * line.nudge * duration)).any() for own in measured):
        raise InputError("a signal has a step that is too short for so long a history. Shorten the quiet stretches.")
    times = np.unique(np.concatenate([line.times, *(own.times[own.times <= duration] for own in measured)]))
    steps = [own.times[1:][(np.diff(own.times) == 0) & (np.diff(own.values) != 0)] for own in measured]
    jumps, repeats = np.unique(np.concatenate([line.jumps, *steps])), None
    times = _with_bends(times, [each for each in signals if each.signals], points, line.nudge, tolerance)
    if blocks := [own for own in measured if own.repeats is not None]:
        if formulas or any(not np.array_equal(own.times, blocks[0].times) for own in measured):
            raise InputError(
                "beside blocks of over 100,000 cycles, only signals with the same blocks and periods may vary."
            )
        assert blocks[0].repeats is not None
        before, after = (np.searchsorted(blocks[0].times, times, side) for side in ("right", "left"))
        repeats = np.maximum(blocks[0].repeats[before - 1], blocks[0].repeats[after.clip(0, len(blocks[0].times) - 1)])
    return Timeline(times, jumps[(jumps > 0) & (jumps < duration)], line.nudge, repeats)


def _with_bends(times: Array, loads: Sequence[Varying], points: Array, nudge: float, tolerance: float) -> Array:
    """Adds instants where a load is not straight though its signals are, as the square or the sine of one is not."""
    read = reader(loads, points, max(min(_PROBES, _MOST_READINGS // len(times)), 3))
    starts, ends, found, beside = times[:-1], times[1:], [times], nudge * times[-1]
    low, high = np.inf, -np.inf
    for _ in range(_MOST_SPLITS):
        inner = starts + (ends - starts) * _SHARES[:, None]
        values = read(np.concatenate([starts + beside, ends - beside, *inner])).reshape(-1, len(inner) + 2, len(starts))
        low, high = np.minimum(low, values.min(axis=(1, 2))), np.maximum(high, values.max(axis=(1, 2)))
        span = np.maximum(high - low, 1e-9 * np.abs(high) + 1e-300)[:, None, None]
        first, last, within = values[:, :1], values[:, 1:2], values[:, 2:]
        beyond = np.maximum(within - np.maximum(first, last), np.minimum(first, last) - within) / _PEAK_SHARE
        misfit = (np.maximum(np.abs(within - first - (last - first) * _SHARES[:, None]), beyond) / span).max(axis=0)
        is_bent = (misfit.max(axis=0) > tolerance) & (ends - starts > 1e3 * beside)
        if not is_bent.any():
            break
        found.append(splits := inner[misfit.argmax(axis=0), np.arange(len(starts))][is_bent])
        if sum(map(len, found)) > len(times) + _MOST_READINGS:
            raise InputError("a load bends too often between the values of its signals. Make the load itself a signal.")
        starts, ends = np.append(starts[is_bent], splits), np.append(splits, ends[is_bent])
    return np.unique(np.concatenate(found))


def _scanned(
    signals: Sequence[Varying], points: Array, duration: float, required: Sequence[float], tolerance: float
) -> Timeline:
    read = reader(signals, points)
    scan = np.linspace(NUDGE, 1 - NUDGE, _SCAN + 1) * duration
    values = read(scan)
    span = np.maximum(np.ptp(values, axis=1, keepdims=True), 1e-300)

    steep = np.flatnonzero((np.abs(np.diff(values)) / span).max(axis=0) > 1e-3)
    low, high = scan[steep], scan[steep + 1]
    for _ in range(30 if len(steep) else 0):
        middle = (low + high) / 2
        before, at, after = read(low), read(middle), read(high)
        left = (np.abs(at - before) / span).max(axis=0) > (np.abs(after - at) / span).max(axis=0)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    jumps = high[(np.abs(read(high) - read(low)) / span).max(axis=0, initial=0) > 5e-4] if len(steep) else high

    fixed = np.array([0.0, duration, *required])
    for index, jump in enumerate(jumps):  # a jump found beside a required instant is at that instant
        if np.abs(fixed - jump).min() < NUDGE * duration / 2:
            jumps[index] = fixed[np.abs(fixed - jump).argmin()]
    times = sorted({*fixed, *jumps})
    pending = list(itertools.pairwise(times))
    while pending:
        start, end = pending.pop()
        inside = np.flatnonzero((scan > start + 2 * NUDGE * duration) & (scan < end - 2 * NUDGE * duration))
        if not len(inside):
            continue
        ends = read(np.array([start, end]) + np.array([1, -1]) * NUDGE * duration)
        chord = ends[:, :1] + np.diff(ends) * (scan[inside] - start) / (end - start)
        misfit = (np.abs(values[:, inside] - chord) / span).max(axis=0)
        # A peak must be met far more closely than a slope, since a hazard takes it to a high power.
        beyond = np.maximum(
            values[:, inside] - ends.max(axis=1)[:, None], ends.min(axis=1)[:, None] - values[:, inside]
        )
        overshoot = (beyond / span).max(axis=0)
        if overshoot.max() > _PEAK_SHARE * tolerance:
            misfit = overshoot / _PEAK_SHARE
        if misfit.max() > tolerance:
            times.append(split := scan[inside[misfit.argmax()]])
            pending += [(start, split), (split, end)]
        if len(times) > _MOST_INSTANTS:
            raise InputError(
                "the loads change too often within the duration. Model one cycle, or write them as `signals`."
            )
    return Timeline(np.array(sorted(times)), np.unique(jumps))


def subdivided(line: Timeline, signals: Sequence[Varying], points: Array) -> Timeline:
    """For a response that is not linear in the loads, and so may have its extremes between theirs.

    It gets instants at short steps of each signal, and where one passes through zero.
    """
    read, nudge = reader(signals, points), line.nudge * line.times[-1]
    starts, ends = read(line.times[:-1] + nudge), read(line.times[1:] - nudge)
    span = np.maximum(np.ptp(np.hstack([starts, ends]), axis=1, keepdims=True), 1e-300)
    counts = np.ceil((np.abs(ends - starts) / span).max(axis=0) * _STEPS_OF_A_RANGE - 0.01).astype(int)
    added = []
    for index, (start, end) in enumerate(itertools.pairwise(line.times)):
        shares, (before, after) = np.linspace(0, 1, max(counts[index], 1) + 1), (starts[:, index], ends[:, index])
        if (crosses := before * after < 0).any():
            zero = np.median(before[crosses] / (before - after)[crosses])
            shares = shares if np.abs(shares - zero).min() < 1e-3 else np.append(shares, zero)
        added.append(start + (end - start) * shares[(shares > 0) & (shares < 1)])
    return Timeline(np.sort(np.concatenate([line.times, *added])), line.jumps, line.nudge)


def thinned(
    line: Timeline, signals: Sequence[Varying], points: Array, required: Sequence[float], tolerance: float
) -> Timeline:
    """Without the instants that lie within `tolerance` of a straight line, where each of them costs a solve."""
    if line.repeats is not None:
        raise InputError(f"a block of over 200 cycles needs a linear model. {_WHAT_IS_LINEAR}")
    rows, readings = line.instants()
    values = reader(signals, points)(readings)
    values /= np.maximum(np.ptp(values, axis=1, keepdims=True), 1e-300)
    is_kept = np.isin(line.times, [line.times[0], line.times[-1], *line.jumps, *required])[rows]
    pending = list(itertools.pairwise(np.flatnonzero(is_kept)))
    while pending:
        start, end = pending.pop()
        share = (readings[start : end + 1] - readings[start]) / (readings[end] - readings[start])
        misfit = np.abs(values[:, start : end + 1] - values[:, [start]] * (1 - share) - values[:, [end]] * share).max(
            axis=0
        )
        if misfit.max() > tolerance:
            is_kept[split := start + int(misfit.argmax())] = True
            pending += [(start, split), (split, end)]
    if is_kept.sum() > _MOST_SOLVED:
        raise InputError(
            f"the loads turn {is_kept.sum():,} times, and over {_MOST_SOLVED:,} need a linear model. {_WHAT_IS_LINEAR}"
        )
    return Timeline(np.unique(line.times[rows[is_kept]]), line.jumps, line.nudge)
