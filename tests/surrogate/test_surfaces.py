import numpy as np
import pytest
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from support import run_study

from mechrel import MechrelError, distribution, failure_probability
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.gaussian_process import GaussianProcess
from mechrel.surrogate.fitting.quadratic import Quadratic
from mechrel.surrogate.fitting.surface import fit_surface
from mechrel.surrogate.fitting.tuning import Likelihood

PAIR = {name: distribution("normal", mean=0, std=1) for name in "ab"}
X = np.random.default_rng(0).uniform(-2, 2, (40, 2))
Y = np.sin(2 * X[:, 0]) + np.abs(X[:, 1])


def kernel(is_smooth, dim):
    """mechrel's covariance, in scikit-learn's terms."""
    local = kernels.RBF(np.ones(dim)) if is_smooth else kernels.Matern(np.ones(dim), nu=2.5)
    trend = kernels.ConstantKernel() * kernels.DotProduct(1.0, "fixed")
    return kernels.ConstantKernel() * local + trend + kernels.WhiteKernel()


@pytest.mark.parametrize("is_smooth", [True, False])
def test_the_likelihood_and_its_gradient_are_scikit_learns(is_smooth):
    random = np.random.default_rng(0)
    x, y, parameters = random.standard_normal((30, 3)), random.standard_normal(30), random.uniform(-2, 1, 6)
    peer = GaussianProcessRegressor(kernel(is_smooth, 3), alpha=1e-3, optimizer=None).fit(x, y)
    value, slope = peer.log_marginal_likelihood(parameters, eval_gradient=True)
    own_value, own_slope = Likelihood(x, y, np.full(30, 1e-3), is_smooth)(parameters)
    assert [own_value, *own_slope] == pytest.approx([-value, *-slope], rel=1e-9)


def test_predictions_are_scikit_learns():
    process, points = GaussianProcess.fit(X, Y), np.random.default_rng(1).uniform(-3, 3, (700, 2))
    peer = GaussianProcessRegressor(
        kernel(process.is_smooth, 2).clone_with_theta(process.parameters), optimizer=None, normalize_y=True
    )
    mean, covariance = peer.fit(X, Y).predict(points, return_cov=True)
    assert process.mean(points) == pytest.approx(mean, abs=1e-7)
    assert process.mean_and_spread(points)[1] / process.inflation == pytest.approx(
        np.sqrt(covariance.diagonal()), abs=1e-6
    )
    assert np.abs(process.covariance(points) / process.inflation**2 - covariance).max() < 1e-8


def test_leave_one_out_errors_equal_refits():
    refits = [Y[i] - Quadratic.fit(np.delete(X, i, 0), np.delete(Y, i)).mean(X[[i]])[0] for i in range(len(X))]
    assert Quadratic.fit(X, Y).leave_one_out == pytest.approx(refits)


def test_the_default_picks_by_leave_one_out_error():
    samples = latin_hypercube(Joint(PAIR), 30, 0)
    a, b = samples.values()
    assert fit_surface(Joint(PAIR), samples, 1 + a * b - b**2).kind == "quadratic"
    assert fit_surface(Joint(PAIR), samples, np.sin(a / 2) + b).kind == "gaussian_process"


def test_enrichment_reaches_a_probability_of_1e_7_within_its_budget():
    calls = []

    def margin(a, b):
        calls.append((a, b))
        return np.sinh((5.2 - (a + b) / np.sqrt(2)) / 2)

    answer = failure_probability(margin, PAIR, budget=60)
    assert answer.solves == len(calls) < 60
    assert answer.pf == pytest.approx(stats.norm.sf(5.2), rel=0.05)


def test_a_spent_budget_is_said_and_the_interval_is_wide():
    answer = failure_probability(
        lambda a, b: 10 - a**2 - b**2 + 5 * np.cos(2 * np.pi * a) + 5 * np.cos(2 * np.pi * b), PAIR, budget=30
    )
    assert answer.solves <= 30 and any("budget" in warning for warning in answer.warnings)
    assert answer.interval[1] > 2 * answer.interval[0]


def test_an_expensive_model_that_returns_nan_stops():
    with pytest.raises(MechrelError, match="returns nan"):
        failure_probability(lambda a, b: np.nan if a > 2 else 3 - a, PAIR, budget=30)


def expression_study(output, **sections):
    variables = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"}
    return {
        "variables": variables,
        "model": {"type": "expression", "outputs": {"g": output}},
        "limit_states": {"f": "g"},
        **sections,
    }


def test_a_poor_quadratic_has_an_interval_that_holds_the_truth(tmp_path):
    summary = run_study(
        tmp_path,
        expression_study("exp(1.5) - exp((a + b) / sqrt(8))", design={"samples": 20}, surrogate={"type": "quadratic"}),
    )
    answer, exact = summary["limit_states"]["f"], stats.norm.sf(3)
    assert abs(answer["pf"] / exact - 1) > 0.2
    assert answer["interval"][0] <= exact <= answer["interval"][1] and summary["warnings"]


def test_extrapolation_and_a_disagreeing_check_solve_are_warned_of(tmp_path):
    summary = run_study(
        tmp_path, expression_study("4.5 - a - 0.01 * b - 0.5 * max(a - 2.5, 0)", design={"samples": 15, "reach": 2})
    )
    said = " ".join(summary["warnings"])
    assert "outside the solved samples" in said and "real solve at the design point disagrees" in said
    assert summary["limit_states"]["f"]["interval"][1] > stats.norm.sf(5.75 / 1.5)
