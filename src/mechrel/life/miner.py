"""Miner's sum over the rainflow cycles of one stress history, on a stress-life or a strain-life curve."""

import math

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled, inlined
from mechrel.life import fatigue_curves as column
from mechrel.life.mean_stress import MORROW, SMITH_WATSON_TOPPER, reversed_amplitude
from mechrel.life.rainflow import CLOSING, FIRST, INSTANT, PARENT, SECOND, count, mean_of

Table = tuple[Array, float, float, int]
"""`FatigueTable.arguments`."""

AMPLITUDE, MEAN, REPEATS, DAMAGE = range(4)
"""The rows of a record of cycles."""

_LEAST_SHARE = 0.01


@inlined
def _constants_at(table: Table, temperature: float, constants: Array) -> None:
    rows, coldest, hottest, _ = table
    place = (
        min(max((temperature - coldest) / (hottest - coldest), 0.0), 1.0) * (len(rows) - 1)
        if hottest > coldest
        else 0.0
    )
    low = min(int(place), len(rows) - 1)
    high = min(low + 1, len(rows) - 1)
    for index in range(len(constants)):
        constants[index] = rows[low, index] + (place - low) * (rows[high, index] - rows[low, index])


@compiled
def _root(first: float, first_power: float, second: float, second_power: float) -> float:
    """The x at which first e^(first_power x) + second e^(second_power x) = 1. The powers have one sign."""
    one, two = -math.log(first) / first_power, -math.log(second) / second_power
    x = min(one, two) if first_power > 0 else max(one, two)
    for _ in range(30):  # the logarithm of the sum is convex, so Newton's method closes in from this side
        one, two = first * math.exp(first_power * x), second * math.exp(second_power * x)
        step = math.log(one + two) * (one + two) / (first_power * one + second_power * two)
        x -= step
        if abs(step) < 1e-6:
            break
    return x


@compiled
def _neuber(elastic: float, constants: Array) -> float:
    """The stress on the cyclic curve whose product with its strain is that of the `elastic` one."""
    size, hardening = abs(elastic), 1 / constants[column.CYCLIC_EXPONENT]
    plastic = constants[column.YOUNG] / size * (size / constants[column.CYCLIC_STRENGTH]) ** hardening if size else 0.0
    return elastic * math.exp(_root(1.0, 2.0, plastic, 1 + hardening)) if plastic > 1e-12 else elastic


@compiled
def _strain_damage(strain: float, amplitude: float, mean: float, rule: int, constants: Array) -> float:
    strength, exponent = constants[column.STRENGTH], constants[column.EXPONENT]
    elastic, plastic = strength / constants[column.YOUNG] / strain, constants[column.DUCTILITY] / strain
    if rule == SMITH_WATSON_TOPPER:
        if amplitude + mean <= 0:
            return 0.0
        factor = strength / (amplitude + mean)
        return 2 * math.exp(
            -_root(factor * elastic, 2 * exponent, factor * plastic, exponent + constants[column.DUCTILITY_EXPONENT])
        )
    if rule == MORROW:
        elastic *= max(1 - mean / constants[column.MEAN_CONSTANT], _LEAST_SHARE)
    return 2 * math.exp(-_root(elastic, exponent, plastic, constants[column.DUCTILITY_EXPONENT]))


@inlined
def _stress_damage(amplitude: float, constants: Array) -> float:
    if amplitude <= 0:
        return 0.0
    knee = max(amplitude, constants[column.KNEE])
    power = -math.log(knee / constants[column.STRENGTH]) / constants[column.EXPONENT]
    if amplitude < knee:
        power -= math.log(amplitude / knee) / constants[column.AFTER_KNEE]
    return 2 * math.exp(min(power, 200.0))


@compiled
def miner(
    history: tuple[Array, Array, Array, Array], table: Table, tally: Array, record: Array
) -> tuple[float, float, int]:
    """The damage of one pass, the largest amplitude over the fatigue limit, and the number of cycles in the `record`.

    The history is the stress that is counted, the one that gives the means, the temperature and the repeats. A cycle
    meets the highest temperature of its loop. The largest counts even below the limit, to keep the damage smooth.
    """
    (values, means, temperatures, repeats), rule, size = history, table[3], len(history[0])
    peaks, constants = record[DAMAGE + 1], np.empty(column.YOUNG + 1)
    reversals, cycles = count(values, tally, peaks)
    _constants_at(table, temperatures[0], constants)
    local, young = record[DAMAGE + 2], constants[column.YOUNG]
    # Masing's branches, each from the reversal that the material remembers.
    for reversal in range(reversals if young else 0):
        parent = tally[PARENT, reversal]
        if parent < 0:
            local[reversal] = _neuber(peaks[reversal], constants)
        else:
            local[reversal] = local[parent] + 2 * _neuber((peaks[reversal] - peaks[parent]) / 2, constants)
    total = utilisation = spared = 0.0
    for cycle in range(cycles):
        first, second = tally[FIRST, cycle], tally[SECOND, cycle]
        start, turn = tally[INSTANT, first], tally[INSTANT, second]
        if len(temperatures) > 1:
            hottest = -np.inf
            for instant in range(start, tally[INSTANT, tally[CLOSING, cycle]] + 1):
                hottest = max(hottest, temperatures[instant % size])
            _constants_at(table, hottest, constants)
        start, turn = start - size * (start >= size), turn - size * (turn >= size)
        amplitude, mean, times = (
            abs(peaks[first] - peaks[second]) / 2,
            mean_of(means[start] + means[turn], peaks[first] + peaks[second]) / 2,
            max(repeats[start], repeats[turn]),
        )
        if young:
            elastic, amplitude = amplitude, abs(local[first] - local[second]) / 2
            mean = (local[first] + local[second]) / 2
            damage = (
                times * _strain_damage(elastic**2 / (young * amplitude), amplitude, mean, rule, constants)
                if amplitude > 1e-9
                else 0.0
            )
        else:
            equivalent, limit = (
                reversed_amplitude(amplitude, mean, rule, constants[column.MEAN_CONSTANT]),
                constants[column.LIMIT],
            )
            damage = times * _stress_damage(equivalent, constants)
            if limit and equivalent > utilisation * limit:
                utilisation, spared = equivalent / limit, damage * (equivalent < limit)
            damage *= equivalent >= limit
        total += damage
        record[AMPLITUDE, cycle], record[MEAN, cycle], record[REPEATS, cycle], record[DAMAGE, cycle] = (
            amplitude,
            mean,
            times,
            damage,
        )
    return total + spared, utilisation, cycles


@compiled
def new_record(instants: int) -> Array:
    """Room for `miner`, with two rows for its own use."""
    return np.empty((DAMAGE + 3, instants + 2))
