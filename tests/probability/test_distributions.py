import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mechrel import MechrelError, distribution
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import density

PEERS = [
    ("normal", {"mean": 3, "std": 2}, stats.norm(3, 2)),
    ("lognormal", {"median": 2, "log_std": 0.5}, stats.lognorm(0.5, scale=2)),
    ("uniform", {"lower": -1, "upper": 3}, stats.uniform(-1, 4)),
    ("gumbel", {"location": 5, "scale": 2}, stats.gumbel_r(5, 2)),
    ("weibull", {"shape": 7, "scale": 3, "location": 1}, stats.weibull_min(7, 1, 3)),
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("gamma", {"shape": 2.5, "scale": 3}, stats.gamma(2.5, scale=3)),
    ("beta", {"alpha": 2, "beta": 5, "lower": 1, "upper": 4}, stats.beta(2, 5, 1, 3)),
    ("pareto", {"shape": 4, "scale": 2}, stats.pareto(4, scale=2)),
    ("normal", {"mean": 0, "std": 1, "lower": -0.5, "upper": 2}, stats.truncnorm(-0.5, 2)),
]


@pytest.mark.parametrize(("family", "parameters", "peer"), PEERS, ids=[row[0] for row in PEERS])
def test_marginal_agrees_with_scipy_far_into_both_tails(family, parameters, peer):
    marginal, u = distribution(family, **parameters), np.linspace(-6, 6, 25)
    expected = np.where(u < 0, peer.ppf(stats.norm.cdf(u)), peer.isf(stats.norm.sf(u)))
    assert marginal.to_physical(u) == pytest.approx(expected, rel=1e-8)
    assert marginal.to_standard(expected) == pytest.approx(u, abs=1e-5)
    assert (marginal.mean, marginal.std) == pytest.approx((peer.mean(), peer.std()), rel=1e-7)
    assert density(marginal, expected[8:17]) == pytest.approx(peer.pdf(expected[8:17]), rel=1e-6)


@given(
    st.sampled_from(["normal", "lognormal", "uniform", "gumbel", "weibull", "gamma", "exponential"]),
    st.floats(1e-9, 1e9),
    st.floats(0.01, 0.9),
)
def test_mean_and_cov_are_those_of_the_values(family, mean, cov):
    u, weights = np.polynomial.hermite_e.hermegauss(80)
    x = distribution(family, mean=mean, cov=cov).to_physical(u) / mean
    assert np.average(x, weights=weights) == pytest.approx(1, rel=1e-6)
    assert np.sqrt(np.average((x - 1) ** 2, weights=weights)) == pytest.approx(cov, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "parameters", "words"),
    [
        ("normal", {"mean": 1, "std": -1}, "std is -1"),
        ("lognormal", {"mean": -1, "cov": 0.1}, "lies above 0"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "takes mean, std"),
        ("normal", {"mean": 0, "cov": 0.1}, "Give std"),
        ("uniform", {"lower": 2, "upper": 1}, "below upper"),
        ("gauss", {}, "distributions are"),
    ],
)
def test_impossible_parameters_are_refused(family, parameters, words):
    with pytest.raises(MechrelError, match=words):
        distribution(family, **parameters)


def test_nataf_matches_the_closed_form_for_two_lognormals():
    joint = Joint(
        {"a": distribution("lognormal", mean=1, cov=0.5), "b": distribution("lognormal", mean=9, cov=0.8)},
        [("a", "b", 0.6)],
    )
    assert joint.cholesky[1, 0] == pytest.approx(
        np.log1p(0.6 * 0.5 * 0.8) / np.sqrt(np.log(1.25) * np.log(1.64)), rel=1e-9
    )


def test_samples_have_the_pearson_correlation_asked_for():
    joint = Joint(
        {"a": distribution("gumbel", mean=1, std=1), "b": distribution("uniform", lower=0, upper=1)}, [("a", "b", -0.7)]
    )
    values = joint.to_physical(np.random.default_rng(0).standard_normal((400_000, 2)))
    assert np.corrcoef(values["a"], values["b"])[0, 1] == pytest.approx(-0.7, abs=0.003)


def test_impossible_correlations_name_their_variables():
    normals = {name: distribution("normal", mean=0, std=1) for name in "abcd"}
    with pytest.raises(MechrelError, match="among a, b, c:"):
        Joint(normals, [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)])
    with pytest.raises(MechrelError, match="can only have a correlation between"):
        Joint({name: distribution("exponential", mean=1) for name in "ab"}, [("a", "b", -0.8)])


def test_hypercube_is_seeded_stratified_and_reaches_the_tails():
    joint = Joint(
        {"load": distribution("lognormal", mean=300, cov=0.1), "friction": distribution("uniform", lower=0, upper=1)}
    )
    design = latin_hypercube(joint, 20, 1)
    assert np.array_equal(design["load"], latin_hypercube(joint, 20, 1)["load"])
    assert not np.array_equal(design["load"], latin_hypercube(joint, 20, 2)["load"])
    assert sorted((20 * design["friction"]).astype(int)) == list(range(20))
    assert joint.scores(design)[0].max() > 4 and joint.scores(design)[0].min() < -4
