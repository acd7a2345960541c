import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from mechrel import MechrelError, distribution, failure_probability
from mechrel.probability.joint import Joint
from mechrel.reliability.form import design_points
from mechrel.reliability.monte_carlo import monte_carlo
from mechrel.reliability.sensitivity import sobol_indices
from mechrel.reliability.subset import subset_simulation

UNIT = distribution("normal", mean=0, std=1)
PAIR = {"a": UNIT, "b": UNIT}
R_S = {"r": distribution("normal", mean=10, std=1.2), "s": distribution("normal", mean=4, std=1.6)}


def holds(answer, pf):
    """Within twice the stated interval: a miss that wide has a chance of 1e-4."""
    return 2 * answer.interval[0] - answer.pf <= pf <= 2 * answer.interval[1] - answer.pf


def test_every_method_on_a_linear_margin():
    methods = ["form", "sorm", "cornell", "monte_carlo", "importance_sampling", "subset"]
    answer = failure_probability(lambda r, s: r - s, R_S, methods=methods)
    for name in methods:
        assert answer.methods[name]["beta"] == pytest.approx(3, abs=1e-4 if name in methods[:3] else 0.025), name
    form = answer.methods["form"]
    assert form["importance"] == pytest.approx({"r": 0.36, "s": 0.64}, abs=1e-4)
    assert form["design_point"] == pytest.approx({"r": 7.84, "s": 7.84}, abs=1e-3)
    assert form["derivatives"]["r"] == pytest.approx({"mean": 0.5, "std": -0.9}, abs=1e-3)
    assert answer.warnings == ()


@settings(max_examples=25)
@given(st.lists(st.floats(0.1, 3), min_size=1, max_size=8), st.floats(-5, 8), st.floats(-8, 8))
def test_form_is_exact_and_signed_for_any_plane_at_any_scale(slopes, beta, decades):
    normal = np.array(slopes) / np.linalg.norm(slopes)
    (point,) = design_points(lambda u: 10**decades * (beta - u @ normal), len(normal), np.random.default_rng(0))
    assert point.converged and point.beta == pytest.approx(beta, abs=2e-3)


def test_form_finds_both_points_where_a_search_from_the_origin_finds_neither():
    answer = failure_probability(lambda a, b: np.minimum(8 - a**2 - b, 6 - a / 5 - b), PAIR)
    assert answer.methods["form"]["beta"] == pytest.approx(np.sqrt(7.75), abs=1e-3)
    assert len(answer.methods["form"]["competing"]) == 1
    assert holds(
        answer, integrate.quad(lambda a: stats.norm.pdf(a) * stats.norm.sf(min(8 - a * a, 6 - a / 5)), -9, 9)[0]
    )
    assert "competing design points" in answer.warnings[0]


@pytest.mark.parametrize(
    "margin",
    [
        lambda a, b: np.clip(5 - a - b, -0.1, 0.1),
        lambda a, b: 505 - np.round(500 + a + b, 3),
        lambda a, b: np.exp(40 - 8 * (a + b)) - 1,
    ],
    ids=["flat", "six digits", "steep"],
)
def test_form_copes_with_awkward_margins(margin):
    form = failure_probability(margin, PAIR).methods["form"]
    assert form["converged"] and form["beta"] == pytest.approx(5 / np.sqrt(2), abs=3e-3)


def test_a_jump_is_not_called_converged():
    answer = failure_probability(lambda a, b: np.where(a < 1, 9 - b, 3 - b), PAIR)
    assert not answer.methods["form"]["converged"] and "FORM did not converge" in answer.warnings[0]
    assert holds(answer, stats.norm.sf(1) * stats.norm.sf(3))


def test_sorm_follows_a_paraboloid_that_form_misses():
    answer = failure_probability(lambda a, b: 4 - a + 0.15 * b**2, PAIR, methods=["sorm"])
    exact = integrate.quad(lambda b: stats.norm.pdf(b) * stats.norm.sf(4 + 0.15 * b * b), -9, 9)[0]
    assert answer.methods["sorm"]["pf"] == pytest.approx(exact, rel=0.01)
    assert answer.methods["form"]["pf"] > 1.45 * exact


def test_form_alone_is_cross_checked_by_sampling():
    variables = {f"x{i}": distribution("exponential", mean=1) for i in range(20)}
    answer = failure_probability(lambda **x: sum(x.values()) - 8.951, variables, methods=["form"])
    assert holds(answer, stats.gamma.cdf(8.951, 20))
    assert any("FORM gives" in warning for warning in answer.warnings)


def test_importance_under_correlation_ignores_order_and_unused_variables():
    variables, pairs = R_S | {"idle": UNIT}, [("idle", "s", 0.8), ("r", "s", 0.3)]
    for names in (list(variables), list(variables)[::-1]):
        answer = failure_probability(
            lambda r, s, idle: r - s, {name: variables[name] for name in names}, correlations=pairs
        )
        assert answer.methods["form"]["importance"] == pytest.approx({"r": 0.36, "s": 0.64, "idle": 0}, abs=1e-3)


def test_subset_simulation_states_its_variance_honestly():
    runs = [
        subset_simulation(lambda u: 4.5 - u[:, 0], 3, np.random.default_rng(seed), 0, 0.02, 8).estimate
        for seed in range(40)
    ]
    ratios = np.array([run.pf for run in runs]) / stats.norm.sf(4.5)
    assert np.mean([run.cov for run in runs]) == pytest.approx(ratios.std(), rel=0.3)
    assert ratios.mean() == pytest.approx(1, abs=0.04)


def test_monte_carlo_memory_does_not_grow_with_the_samples():
    tracemalloc.start()
    estimate = monte_carlo(lambda u: 3 - u[:, 0], 2, np.random.default_rng(0), 5_000_000, 0.02, run_all=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 and estimate.pf == pytest.approx(stats.norm.sf(3), rel=0.04)


@pytest.mark.slow
def test_margins_that_say_nothing_are_reported_as_such():
    never = failure_probability(lambda a, b: 1 + a**2, PAIR)
    assert never.status == "no_failure_seen" and 0 < never.interval[1] < 1e-5
    assert failure_probability(lambda a, b: -1 - a**2, PAIR).status == "always_fails"
    assert "whatever the variables are" in failure_probability(lambda a, b: 2.0, PAIR).warnings[1]
    with pytest.raises(MechrelError, match="NaN"):
        failure_probability(lambda a, b: np.nan * a, PAIR)


def test_nan_counts_as_failure():
    answer = failure_probability(lambda a, b: np.sqrt(2 + a) + 1, PAIR)
    assert answer.status == "not_a_number" and answer.interval[0] == 0
    assert answer.pf == pytest.approx(stats.norm.sf(2), rel=0.03)


def test_sobol_indices_of_the_ishigami_function():
    joint = Joint({name: distribution("uniform", lower=-np.pi, upper=np.pi) for name in "abc"})

    def ishigami(u):
        a, b, c = joint.to_physical(u).values()
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    indices = sobol_indices(ishigami, joint, np.random.default_rng(0))
    assert [each["first"] for each in indices.values()] == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert [each["total"] for each in indices.values()] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)
