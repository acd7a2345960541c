"""Failure modes that the first solves do not show."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from support import case_study, run_study

from mechrel import distribution, failure_probability
from mechrel.report.headlines import headlines
from mechrel.report.summary import Summary
from mechrel.study.language.expressions import Expression
from mechrel.surrogate.probes import probe_points

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def black_box(output, margin, **sections):
    model = {"type": "expression", "outputs": {"y": output}}
    return {"variables": {"a": NORMAL, "b": NORMAL}, "model": model, "limit_states": {"g": margin}} | sections


@pytest.mark.parametrize("dim", [4, 7, 12])
def test_probes_take_each_variable_far_and_any_three_every_way(dim):
    points = probe_points(dim, 5.0, np.random.default_rng(0))
    assert (points.max(axis=0) > 4.8).all() and (points.min(axis=0) < -4.8).all()
    assert all(len(np.unique(points[:, three] > 0, axis=0)) == 8 for three in combinations(range(dim), 3))


def test_a_probe_finds_a_mode_that_the_hypercube_misses(tmp_path):
    study = black_box("max(a, 4 + 5 * (-b - 3.6))", "4 - y", design={"reach": 2})
    answer = run_study(tmp_path, study)["limit_states"]["g"]
    assert answer["verified"] and answer["pf"] == pytest.approx(stats.norm.sf([4, 3.6]).sum(), rel=0.1)


def test_a_budget_that_ends_before_the_probes_leaves_the_interval_unverified(tmp_path):
    summary = run_study(tmp_path, black_box("a + b", "4 - y", design={"budget": 16}))
    assert summary["solves"] <= 16 and not summary["limit_states"]["g"]["verified"]
    assert "unverified" in summary["warnings"][0] and "unverified" in headlines(Summary.of(summary))[-1]


def test_a_response_that_never_moves_gives_no_bound(tmp_path):
    summary = run_study(tmp_path, black_box("max(0, a + b - 12)", "0.1 - y"))
    assert summary["limit_states"]["g"]["interval"] == [0, 1] and "nothing is known" in summary["warnings"][0]


def test_a_constant_output_beside_a_random_strength_is_sound(tmp_path):
    study = black_box("2 + 0 * a", "5 + b - y")
    summary = run_study(tmp_path, study)
    assert summary["limit_states"]["g"]["pf"] == pytest.approx(stats.norm.sf(3), rel=0.02) and not summary["warnings"]


def test_an_output_that_fails_by_its_sign_is_not_fitted_by_its_logarithm(tmp_path):
    study = black_box("exp(a / 2) + exp(b / 2) / 50 - 0.15", "y", design={"reach": 2, "samples": 30})
    answer = run_study(tmp_path, study)["limit_states"]["g"]
    assert answer["interval"][1] > 1e-5


def test_a_probe_that_cannot_be_solved_moves_in_and_warns_if_that_fails_too():
    variables = {name: distribution("normal", mean=0, std=1) for name in "abcd"}

    def solved_above(least):
        return lambda a, b, c, d: 4 - a + 0 * (b + c) + (np.nan if d < least else 0)

    sound, gap = (failure_probability(solved_above(least), variables, budget=60) for least in (-4.5, -3.6))
    assert sound.verified and not sound.warnings and sound.pf == pytest.approx(stats.norm.sf(4), rel=0.02)
    assert not gap.verified and "does not count such inputs" in gap.warnings[0]


def test_the_place_that_governs_is_named_and_a_minimum_has_hot_spots_too(tmp_path):
    study = case_study("second_hot_spot", limit_states={"g": "strength + peak"}, mesh={"estimate_error": False})
    study["responses"] = {"peak": {"field": "min_principal", "reduce": "min"}}
    for load in study["model"]["loads"]:
        load["pressure"] = load["pressure"].removeprefix("-")
    summary = run_study(tmp_path, study)
    assert summary["limit_states"]["g"]["pf"] == pytest.approx(1.1448e-4, rel=0.03)
    assert summary["places"]["peak"][0] < 0 < summary["critical_places"]["limit_states.g"]["at"][0]
    assert summary["surrogates"]["peak"]["hot_spots"] == 2


def test_a_max_inside_a_derived_quantity_is_split_as_well(tmp_path):
    loads = " + ".join(f"w{index}" for index in range(36))
    study = case_study("mixed_margins", derived={"usage": f"max(stress / fy, 66000 / ({loads}))"})
    answer = run_study(tmp_path, study | {"limit_states": {"g": "1 - usage"}})["limit_states"]["g"]
    assert answer["pf"] == pytest.approx(2.9737e-7, rel=0.03)


def test_each_argument_of_a_nested_extreme_is_a_variant():
    values = {"a": 1.0, "b": 20.0, "c": 300.0}
    assert sorted(each(values) for each in Expression("2 * min(a, max(b, c))").variants()) == [2, 40, 600, 600]
    assert [each(values) for each in Expression("min(a, max(b, c))").outer_arguments()] == [1, 300]
