"""Outputs that are the worst of many like members."""

import numpy as np
import pytest
from scipy import stats
from support import run_study

from mechrel import distribution, failure_probability
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.families import groupings
from mechrel.surrogate.fitting.hot_spots import hot_spots
from mechrel.surrogate.fitting.surface import Fitting, Surface, fit_surface
from mechrel.trees import from_tree, to_tree

LOAD = distribution("lognormal", median=100, log_std=0.15)
AREA = distribution("lognormal", median=2, log_std=0.07)
STRENGTH = distribution("lognormal", median=900, log_std=0.02)
BOLTS = Joint({f"F{i}": LOAD for i in range(6)} | {f"A{i}": AREA for i in range(6)} | {"S": STRENGTH})


def family(values, stem, count=6):
    return np.column_stack([values[f"{stem}{index}"] for index in range(count)])


def fitted(function):
    samples = latin_hypercube(BOLTS, 50, 0)
    return fit_surface(BOLTS, samples, function(samples), Fitting(enriching=True, keeps_sign=True))


def test_members_are_guessed_by_their_names_or_by_their_laws():
    named = Joint({"S": STRENGTH, "F1": LOAD, "F2": LOAD, "F3": LOAD, "A3": AREA, "A1": AREA, "A2": AREA})
    assert groupings(named)[0].tolist() == [[1, 5], [2, 6], [3, 4]]
    unnamed = Joint({"north": LOAD, "S": STRENGTH, "east": LOAD, "west": LOAD})
    assert [groups.tolist() for groups in groupings(unnamed)] == [[[0], [2], [3]]]


@pytest.mark.parametrize(
    "function",
    [
        lambda v: (family(v, "F") / family(v, "A") * np.linspace(0.9, 1, 6)).max(axis=1) / v["S"],
        lambda v: (v["S"][:, None] * family(v, "A") / 8 - family(v, "F")).min(axis=1),
    ],
    ids=["greatest of unequal", "least"],
)
def test_the_worst_of_members_with_two_inputs_is_predicted_and_stored(function):
    surface = from_tree(Surface, to_tree(fitted(function)))
    points = BOLTS.to_physical(1.5 * np.random.default_rng(1).standard_normal((200, BOLTS.dim)))
    exact = function(points)
    assert len(surface.members) == len(surface.smooth_parts()) == 6
    assert np.std(surface.mean(points) - exact) < 0.01 * exact.std()


def test_a_smooth_output_of_like_inputs_is_not_taken_for_the_worst_of_them():
    assert not fitted(lambda v: (family(v, "F") / family(v, "A")).sum(axis=1)).members
    assert not fitted(lambda v: np.linalg.norm(family(v, "F"), axis=1)).members


def test_each_member_of_a_mesh_gets_a_hot_spot():
    joint = Joint({f"F{index}": LOAD for index in range(16)})
    samples = latin_hypercube(joint, 34, 0)
    loads = family(samples, "F", 16)
    assert len(hot_spots(joint, samples, np.hstack([loads, loads / 2]))) == 16


@pytest.mark.slow
def test_the_worst_of_sixteen_bolts(tmp_path):
    loads = {f"F{index}": {"distribution": "lognormal", "median": 100, "log_std": 0.15} for index in range(16)}
    study = {
        "variables": loads | {"strength": {"distribution": "lognormal", "median": 190, "log_std": 0.05}},
        "model": {"type": "expression", "outputs": {"usage": f"max({', '.join(loads)}) / strength"}},
        "limit_states": {"g": "1 - usage"},
    }
    exact = stats.norm.expect(lambda z: 1 - stats.norm.cdf((np.log(1.9) + 0.05 * z) / 0.15) ** 16)
    summary = run_study(tmp_path, study)
    answer = summary["limit_states"]["g"]
    lower, upper = answer["interval"]
    assert lower < exact < upper < 1.1 * lower
    assert answer["verified"] and summary["solves"] < 100


@pytest.mark.slow
def test_members_that_cannot_be_told_apart_widen_the_interval_and_say_what_to_do():
    def margin(**values):
        loads = np.array(list(values.values()))
        return 3.6 - (0.8 * loads + 0.6 * np.roll(loads, 1)).max()

    variables = {f"F{index}": distribution("normal", mean=0, std=1) for index in range(8)}
    answer = failure_probability(margin, variables, budget=70)
    one = stats.norm.sf(3.6)
    # Bonferroni's bounds: neighbours have a correlation of 0.48, and so fail together under 3 % as often as alone.
    assert answer.interval[0] < 7.7 * one and answer.interval[1] > 8 * one
    assert any("an output of its own" in warning for warning in answer.warnings)
