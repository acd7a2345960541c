"""Turns a history of stress into what a law with one stress and one number of cycles, or one duration, can read."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mechrel.arrays import Array
from mechrel.life.critical_plane import likely_readings
from mechrel.life.mean_stress import MeanStress, reversed_amplitudes
from mechrel.life.rainflow import cycles_of
from mechrel.life.typical_cycles import typical_cycles
from mechrel.stress.field import StressField, peak_instants
from mechrel.stress.history import StressHistory
from mechrel.stress.tensors import principal, von_mises
from mechrel.weakest_link.laws import CyclicLaw, GrowthLaw, HazardLaw

_SUBSTEPS_UP_TO = 500  # instants; the largest principal stress is not straight between two of them
_SUBSTEPS = 4
_SLOPES = (3.0, 6.0, 12.0, 24.0)  # among which that of any law of fatigue lies

LawAt = Callable[[Array | None], HazardLaw]
"""The law at given temperatures; None where the field has none."""


def equivalent_field(field: StressField, law_at: LawAt, nodes: Array) -> StressField:
    """With the stresses and the exposure that do the same harm at these nodes as one pass of its history."""
    if (history := field.history) is None:
        return field
    heat = history.temperature_at(nodes[:1], history.extreme_instants)
    law = law_at(None if heat is None else heat.max(axis=0))
    if isinstance(law, CyclicLaw):
        return _counted(field, history, law_at, nodes)
    return _grown(field, history, law_at, nodes) if isinstance(law, GrowthLaw) else field


def _counted(field: StressField, history: StressHistory, law_at: LawAt, nodes: Array) -> StressField:
    """Each node gets its worst amplitude, allowing for the mean, and the number of those that a pass is worth."""
    amplitude, counts = field.amplitude.copy(), np.ones(history.node_count)
    repeats = np.ones(len(history.times)) if history.repeats is None else history.repeats
    typical = typical_cycles(history, _SLOPES)
    for block in history.blocks(nodes, len(history.times) + typical.shape[1]):
        patterns, heat = history.patterns[:, block], history.temperature_at(block, history.extreme_instants)
        traces = np.ascontiguousarray(history.combined(patterns[..., :3].sum(axis=2)).T)
        hottest, worst = None if heat is None else heat.max(axis=0), np.full(len(block), -1.0)
        for readings in likely_readings(history, block, "von_mises", typical).swapaxes(0, 1):
            values = np.ascontiguousarray(history.combined(np.einsum("knc,nc->kn", patterns, readings)).T)
            rows, amplitudes, means, times = cycles_of(values, traces, repeats)
            if not len(rows):
                continue
            law, by_cycle = law_at(hottest), law_at(None if hottest is None else hottest[rows])
            assert isinstance(law, CyclicLaw) and isinstance(by_cycle, CyclicLaw)
            rule = by_cycle.mean_stress or MeanStress("none")
            amplitudes = reversed_amplitudes(amplitudes, means, rule.code, np.zeros(len(rows)) + rule.constant())
            largest = np.zeros(len(block))
            np.maximum.at(largest, rows, amplitudes)
            worth = by_cycle.equivalent_cycles(rows, amplitudes, times, largest)
            with np.errstate(all="ignore"):
                harm = replace(law, cycles=law.cycles * worth).hazard_density(np.outer(largest, [1.0, 0, 0]))  # type: ignore[type-var]
            is_worse = (harm > worst) & readings.any(axis=1)
            own = field.amplitude[block[is_worse]]
            amplitude[block[is_worse]] = own * (largest[is_worse] / (von_mises(own) + 1e-300))[:, None]
            counts[block[is_worse]], worst[is_worse] = worth[is_worse], harm[is_worse]
    return replace(field, cycle_amplitude=amplitude, exposure=np.broadcast_to(counts, field.stress.shape[:2]))


def _grown(field: StressField, history: StressHistory, law_at: LawAt, nodes: Array) -> StressField:
    """A flaw may break at any instant of the last pass. Each gets the time at its stress that grows flaws as much."""
    instants = history.extreme_instants
    exposure, harm = np.ones((2, len(instants), history.node_count))
    for block in history.blocks(nodes, len(history.times) * _SUBSTEPS):
        stresses, heat = history.combined(history.patterns[:, block]), history.temperature_at(block)
        heat = None if heat is None else np.broadcast_to(heat, stresses.shape[:2])
        law = law_at(None if heat is None else heat.ravel())
        assert isinstance(law, GrowthLaw)
        tension = principal(stresses)[..., 0].clip(0)
        unit = tension.max(axis=0) + 1e-300
        power, speed = (np.broadcast_to(each, tension.size).reshape(tension.shape) for each in law.growth_law())
        speed = speed * unit ** (power - power.min(axis=0))
        speed, rates = speed / speed.max(axis=0), (tension / unit) ** power
        is_per_cycle, duration = law.counts_cycles, float(np.max(law.duration))
        steps = (
            _at_peaks(tension, speed * rates, history)
            if is_per_cycle
            else _over_time(stresses / unit[:, None], power, speed, history)
        )
        so_far = np.cumsum(steps, axis=0)
        passes = duration if is_per_cycle else duration / history.times[-1]
        grown = max(passes - 1, 0.0) * so_far[-1] + min(passes, 1.0) * so_far[instants]
        own = grown / np.maximum((speed * rates)[instants], 1e-12) / (duration or 1.0)
        exposure[:, block] = own
        law = law_at(None if heat is None else heat[instants].ravel())
        with np.errstate(all="ignore"):
            timed = replace(law, duration=duration * own.ravel())  # type: ignore[type-var]
            harm[:, block] = timed.hazard_density(principal(stresses[instants]).reshape(-1, 3)).reshape(own.shape)
    kept = peak_instants(np.nan_to_num(harm[:, nodes]) ** 0.1)
    heat = history.temperature_at(slice(None), instants[kept])
    return replace(
        field,
        stress=history.combined(history.patterns, instants[kept]),
        temperature=None if heat is None else np.broadcast_to(heat, exposure[kept].shape),
        exposure=exposure[kept],
    )


def _at_peaks(tension: Array, rates: Array, history: StressHistory) -> Array:
    """Each peak of tension is one cycle. A stress that never changes has one."""
    rises = np.sign(tension - np.roll(tension, 1, axis=0))
    is_peak = (rises > 0) & (np.take_along_axis(rises, _next_change(rises), axis=0) < 0)
    is_peak[0] |= ~is_peak.any(axis=0)
    return rates * is_peak * (1.0 if history.repeats is None else history.repeats[:, None])


def _next_change(rises: Array) -> Array:
    """For each instant, the next at which the value changes, round into the next pass."""
    size = len(rises)
    changes = np.where(np.vstack([rises, rises]) != 0, np.arange(2 * size)[:, None], 2 * size - 1)
    return np.minimum.accumulate(changes[::-1], axis=0)[::-1][1 : size + 1] % size


def _over_time(stresses: Array, power: Array, speed: Array, history: StressHistory) -> Array:
    """The integral of speed times tension^power over the step to each instant, exact for a straight tension."""
    shares = np.linspace(0, 1, 1 + (_SUBSTEPS if len(stresses) <= _SUBSTEPS_UP_TO else 1))
    tensions = [principal(stresses[:-1] + share * np.diff(stresses, axis=0))[..., 0].clip(0) for share in shares]
    power, means = (power[1:] + power[:-1]) / 2, np.zeros(())
    for first, second in pairwise(tensions):
        is_level = np.abs(second - first) < 1e-6
        rise = (second ** (power + 1) - first ** (power + 1)) / (power + 1) / np.where(is_level, 1.0, second - first)
        means = means + np.where(is_level, ((first + second) / 2) ** power, rise) / (len(shares) - 1)
    return np.insert(means * (speed[1:] + speed[:-1]) / 2 * np.diff(history.times)[:, None], 0, 0.0, axis=0)
