"""`failure_probability` on functions and variables as users write them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mechrel import MechrelError, distribution, failure_probability
from mechrel.api.margin import Margin
from mechrel.probability.from_scipy import ScipyMarginal
from mechrel.probability.joint import Joint

THREE = {"r": stats.norm(300, 20), "a": stats.norm(200, 15), "b": stats.norm(190, 15)}
JOINT = Joint({name: ScipyMarginal.of(given) for name, given in THREE.items()})


def with_an_if(r, a, b):
    if a > b:
        return r - a
    return r - b


def with_a_mask(r, a, b):
    load = a.copy()
    load[b > a] = b[b > a]
    return r - load


@pytest.mark.slow
def test_a_maximum_over_the_whole_array_is_noticed():
    exact = stats.norm(300, 20).expect(lambda r: 1 - stats.norm.cdf(r, 200, 15) * stats.norm.cdf(r, 190, 15))
    answer = failure_probability(lambda r, a, b: r - np.max([a, b]), THREE, methods=["importance_sampling"], cov=0.05)
    assert answer.pf == pytest.approx(exact, rel=0.05) and not answer.warnings


@pytest.mark.parametrize(
    ("function", "takes_arrays"),
    [
        (lambda r, a, b: r - np.maximum(a, b), True),
        (with_a_mask, True),
        (with_an_if, False),
        (lambda r, a, b: r - max(a, b), False),
        (lambda r, a, b: np.min([r - a, r - b]), False),
        (lambda r, a, b: r - np.sort([a, b])[-1], False),
        (lambda r, a, b: r - (a if np.all(a > b) else b), False),
        (lambda r, a, b: r - np.linalg.norm([a, b], np.inf), False),
        (lambda r, a, b: r - np.concatenate([a, b]).max(), False),
        (lambda r, a, b: r - (a + b + math.fabs(a - b)) / 2, False),
    ],
)
def test_every_way_to_write_one_margin_gives_the_same_values(function, takes_arrays):
    calls = []

    def counted(**values):
        calls.append(1)
        return function(**values)

    on_arrays, warnings = Margin(counted, JOINT.names, {}).on_arrays(JOINT)
    points, _ = JOINT.to_physical(np.random.default_rng(1).standard_normal((50, 3))), calls.clear()
    assert on_arrays(points) == pytest.approx(points["r"] - np.maximum(points["a"], points["b"])) and not warnings
    assert len(calls) == (1 if takes_arrays else 50)


def test_the_math_module_fails_as_numpy_does():
    answer = failure_probability(lambda x: 3 - math.sqrt(x), {"x": stats.norm(1, 1)})
    assert answer.status == "not_a_number" and answer.pf == pytest.approx(stats.norm.cdf(-1), rel=0.03)


@pytest.mark.parametrize("budget", [None, 20])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda r, a, b: r < a, "not a condition"),
        (lambda r, a, b: bool(r < a or r < b), "not a condition"),
        (lambda r, a, b: None, "not a number"),
        (lambda r, a, b: [r - a, r - b], "2 numbers"),
        (lambda r, a: r - a, "unexpected keyword argument 'b'"),
    ],
)
def test_what_is_no_margin_is_refused(function, words, budget):
    with pytest.raises(MechrelError, match=words):
        failure_probability(function, THREE, budget=budget)


def test_a_condition_in_disguise_gets_a_warning():
    assert "only 0 and 1" in failure_probability(lambda r, a, b: 1.0 * (r < a), THREE).warnings[-1]


def test_a_fault_in_the_function_reaches_the_caller():
    with pytest.raises(KeyError, match="steel"):
        failure_probability(lambda r, a, b: {}["steel"], THREE)


@pytest.mark.parametrize("budget", [None, 30])
def test_scipy_distributions_and_numbers(budget):
    variables = {"r": stats.lognorm(0.06, scale=450), "s": distribution("lognormal", median=100, log_std=0.08), "k": 3}
    answer = failure_probability(lambda r, s, k: r - k * s, variables, budget=budget)
    assert answer.pf == pytest.approx(stats.norm.cdf(-np.log(1.5) / 0.1), rel=0.04)
    assert answer.importance == pytest.approx({"r": 0.36, "s": 0.64}, abs=0.01)


@given(st.floats(-8, 8))
def test_a_scipy_distribution_keeps_both_tails(score):
    theirs, ours = ScipyMarginal.of(stats.weibull_min(8, scale=400)), distribution("weibull", shape=8, scale=400)
    value = theirs.to_physical(np.array([score]))
    assert value == pytest.approx(ours.to_physical(np.array([score])), rel=1e-9)
    assert theirs.to_standard(value) == pytest.approx(score, abs=1e-7)


def test_scipys_newer_kind_of_distribution():
    assert failure_probability(lambda x: 8 - x, {"x": stats.Normal(mu=2, sigma=2)}).beta == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (stats.poisson(3), "discrete"),
        (stats.norm, "Freeze it"),
        (stats.norm(0, -1), "not valid"),
        (stats.norm([0, 1], 1), "arrays"),
        (stats.cauchy(), "no finite deviation"),
        ("300", "not a variable"),
        (float("nan"), "NaN"),
        (3.0, "no variables"),
    ],
)
def test_what_is_no_variable_is_refused(variable, words):
    with pytest.raises(MechrelError, match=words):
        failure_probability(lambda x: x, {"x": variable})
