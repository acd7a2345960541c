"""Rainflow counts, Miner's sums and critical planes, against the `rainflow` package, pyLife and plain loops."""

from collections import Counter

import numpy as np
import pandas as pd
import pylife.materiallaws  # noqa: F401  (adds the `woehler` accessor)
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from mechrel.life.critical_plane import damage_at
from mechrel.life.fatigue_curves import FatigueTable, StrainLife, StressLife
from mechrel.life.mean_stress import MeanStress
from mechrel.life.rainflow import cycles_of
from mechrel.stress.history import StressHistory
from mechrel.stress.signals import Signal

CURVE, NO_RULE = StressLife(900.0, -0.1), MeanStress("none")
STEEL = StrainLife(1800.0, -0.09, 0.3, -0.7, 180e3, 1900.0, 0.13)
PULL = np.array([[[1.0, 0, 0, 0, 0, 0]]])
histories = st.lists(st.integers(-20, 20), min_size=2, max_size=60).filter(lambda values: len(set(values)) > 1)


def closed(values):
    """From its highest value round to the same again, as ASTM E1049 reads a history that repeats."""
    turned = np.roll(values, -int(np.argmax(values)))
    return np.append(turned, turned[0])


def reference_cycles(values):
    """Amplitudes, means and counts."""
    ranges, means, counts = np.array([cycle[:3] for cycle in rainflow.extract_cycles(closed(values))]).T
    return ranges / 2, means, counts


def damage(weights, curve=CURVE, rule=NO_RULE, patterns=PULL, criterion="normal", repeats=None):
    weights = np.reshape(weights, (len(weights), -1)).astype(float)
    history = StressHistory(np.arange(len(weights), dtype=float), patterns, weights, repeats=repeats)
    return damage_at(history, np.arange(patterns.shape[1]), FatigueTable.of(curve, rule, None), criterion).damage


def noise(size, seed=0):
    return np.convolve(np.random.default_rng(seed).standard_normal(size + 2), np.ones(3) / 3**0.5, "valid")


@given(histories)
def test_counts_are_those_of_the_rainflow_package(values):
    values, expected = np.array([values], dtype=float), Counter()
    for amplitude, mean, count in zip(*reference_cycles(values[0]), strict=True):
        expected[amplitude, mean] += count
    _, amplitudes, means, _ = cycles_of(values, values, np.ones(values.size))
    assert Counter(zip(amplitudes, means, strict=True)) == expected


@given(histories, st.integers(0, 59))
def test_the_damage_of_a_pass_does_not_depend_on_where_it_starts(values, start):
    values, rule = 30.0 * np.array(values), MeanStress("smith_watson_topper")
    for curve in (CURVE, STEEL):
        one = damage(values, curve, rule)
        if values.max() != -values.min():  # or else either may be the first that the material meets
            assert damage(np.roll(values, start), curve, rule) == pytest.approx(one, rel=1e-5, abs=1e-30)
        assert damage(np.tile(values, 3), curve, rule) == pytest.approx(3 * one, rel=1e-5, abs=1e-30)


@pytest.mark.parametrize("after_knee", ["haibach", "elementary", "original"])
def test_lives_are_those_of_pylife(after_knee):
    values, knee = 250 + 60 * noise(3000), 1e6
    recorder = LoopValueRecorder()
    FourPointDetector(recorder=recorder).process(np.concatenate([[-1e4], closed(values), [-1e4]]), flush=True)
    starts, ends = np.array([recorder.values_from, recorder.values_to])
    starts, ends = starts[starts > -1e3], ends[starts > -1e3]
    amplitudes = np.abs(starts - ends) / 2
    limit = 500 * (2 * knee) ** -0.1
    curve = pd.Series({"SD": limit, "ND": knee, "k_1": 10.0}).woehler
    expected = np.sum(1 / getattr(curve, f"miner_{after_knee}")().cycles(amplitudes))
    keys = {"haibach": {"knee": knee}, "elementary": {}, "original": {"fatigue_limit": limit}}[after_knee]
    assert damage(values, StressLife(500.0, -0.1, **keys)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("rule", "formula"),
    [
        (MeanStress("goodman", ultimate=600.0), lambda a, m: a / (1 - m.clip(0) / 600)),
        (MeanStress("gerber", ultimate=600.0), lambda a, m: a / (1 - (m.clip(0) / 600) ** 2)),
        (MeanStress("morrow"), lambda a, m: a / (1 - m / 900)),
        (MeanStress("walker", gamma=0.7), lambda a, m: (a + m).clip(0) ** 0.3 * a**0.7),
        (MeanStress("smith_watson_topper"), lambda a, m: np.sqrt((a + m).clip(0) * a)),
    ],
    ids=lambda each: getattr(each, "rule", ""),
)
def test_each_mean_stress_rule(rule, formula):
    values = 40 + 80 * noise(500)
    amplitudes, means, counts = reference_cycles(values)
    expected = counts @ (2 * (formula(amplitudes, means) / 900) ** 10)
    assert damage(values, rule=rule) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("rule", ["morrow", "smith_watson_topper"])
def test_a_small_loop_hangs_on_the_branch_of_a_large_one(rule):
    def strain(stress):
        return stress / 180e3 + (stress / 1900) ** (1 / 0.13)

    def neuber(elastic):
        return brentq(lambda stress: stress * strain(stress) - elastic**2 / 180e3, 0, elastic)

    def harm(high, low):
        amplitude, mean = strain((high - low) / 2), (high + low) / 2
        if rule == "morrow":
            return 2 / brentq(
                lambda n: (1800 - mean) / 180e3 * n**-0.09 + 0.3 * n**-0.7 - amplitude, 1, 1e30, maxiter=500
            )
        return 2 / brentq(lambda n: 18 * n**-0.18 + 540 * n**-0.79 - high * amplitude, 1, 1e30, maxiter=500)

    top = neuber(1600)
    dip = top - 2 * neuber(900)
    bump, bottom = dip + 2 * neuber(700), top - 2 * neuber(1300)  # the material forgets the closed loop
    expected = harm(top, bottom) + harm(bump, dip)
    assert damage([1600, -200, 1200, -1000], STEEL, MeanStress(rule)) == pytest.approx(expected, rel=1e-5)


def test_the_critical_plane_of_stresses_that_turn_is_that_of_a_dense_search():
    random = np.random.default_rng(3)
    patterns, weights = 50 * random.standard_normal((3, 4, 6)), np.column_stack([noise(60, seed) for seed in range(3)])
    x, y, z = Rotation.random(1500, random_state=1).apply([0, 0, 1]).T
    readings = np.array([x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * x * z])
    stresses = np.einsum("tk,knc,cp->npt", weights, patterns, readings).reshape(-1, len(weights)).copy()
    rows, amplitudes, _, _ = cycles_of(stresses, stresses, np.ones(len(weights)))
    dense = np.bincount(rows, 2 * (amplitudes / 900) ** 10).reshape(4, -1).max(axis=1)
    assert 0.999 < damage(weights, patterns=patterns).max() / dense.max() < 1.05


def test_von_mises_criterion_reads_shear_as_root_three_times_a_pull():
    shear = np.array([[[0, 0, 0, 1.0, 0, 0]]])
    values = 100 * noise(50)
    assert damage(values, patterns=shear) == pytest.approx(damage(values), rel=1e-3)
    assert damage(values, patterns=shear, criterion="von_mises") == pytest.approx(damage(3**0.5 * values), rel=1e-6)


@pytest.mark.parametrize("curve", [CURVE, STEEL], ids=["stress", "strain"])
def test_long_blocks_count_as_if_they_were_written_out(curve):
    blocks = [(700, 1.0, 100.0, 500.0), (3, 1.0, 0.0, 900.0), (400, 1.0, -300.0, 600.0), (300, 1.0, -300.0, 600.0)]
    signal, rule = Signal.of_blocks(blocks), MeanStress("morrow")
    whole = np.concatenate([[*[mean, mean + size, mean - size] * count, mean] for count, _, mean, size in blocks])
    assert len(signal.times) < 50 and signal.duration == 1403
    assert damage(signal.values, curve, rule, repeats=signal.repeats) == pytest.approx(
        damage(whole, curve, rule), rel=1e-3
    )


@pytest.mark.parametrize("criterion", ["normal", "von_mises"])
def test_cycles_that_are_neither_the_largest_nor_the_most_are_found_among_many_nodes(criterion):
    def blocks(*sizes):
        return Signal.of_blocks([(count, 1.0, 0.0, size) for count, size in zip((1, 1e4, 1e6), sizes, strict=True)])

    along, across = blocks(350.0, 0.0, 40.0), blocks(0.0, 200.0, 0.0)
    patterns = np.zeros((2, 500, 6))
    patterns[0, :, 0], patterns[0, -1, 0], patterns[1, -1, 1] = 1.0, 0.6, 1.0
    found = damage(np.column_stack([along.values, across.values]), CURVE, NO_RULE, patterns, criterion, along.repeats)
    assert found[-1] == pytest.approx(2e4 * (200 / 900) ** 10, rel=0.01)


def test_a_pressure_across_the_cycle_earns_no_credit():
    patterns, rule = np.eye(6)[:2, None], MeanStress("smith_watson_topper")
    found = damage([[200, -500], [-200, -500]], CURVE, rule, patterns, "von_mises")
    assert found >= 0.999 * damage([200, -200])
