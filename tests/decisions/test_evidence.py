"""Probabilities given evidence, against closed forms and quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate
from scipy.stats import norm
from support import CASES, run_study

from mechrel import MechrelError
from mechrel.study.language.expressions import Expression

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def answer_of(folder, margin, evidence, names="xy", **sections):
    study = {"variables": dict.fromkeys(names, STANDARD), "limit_states": {"g": margin}, "evidence": evidence}
    summary = run_study(folder, study | sections)
    return summary["limit_states"]["g"], summary


def assert_holds(answer, truth, within=0.04):
    low, high = answer["interval"]
    assert answer["pf"] == pytest.approx(truth, rel=within)
    assert low - (high - low) / 2 <= truth <= high + (high - low) / 2


@pytest.mark.parametrize(("error", "value"), [(1.0, 1.0), (0.05, -1.5), (1e-4, 0.5)])
def test_a_measurement_of_any_sharpness_gives_the_normal_update(tmp_path, error, value):
    gauge = {"measured": "x + y", "value": value, "error": error}
    answer, summary = answer_of(tmp_path, "5 - x - z", {"gauge": gauge}, "xyz")
    mean, variance = value / (2 + error**2), 1 - 1 / (2 + error**2)
    beta = (5 - mean) / np.sqrt(variance + 1)
    assert_holds(answer, norm.sf(beta))
    assert answer["prior_pf"] == pytest.approx(norm.sf(5 / 2**0.5), rel=0.04)
    assert answer["methods"]["form"]["beta"] == pytest.approx(beta, rel=0.06)
    updated = summary["evidence"]["variables"]["x"]
    assert (updated["mean"], updated["std"]) == pytest.approx((mean, variance**0.5), abs=0.02)
    assert not summary["warnings"]


@pytest.mark.slow
def test_thirty_variables_and_ten_readings(tmp_path):
    names = [f"x{i}" for i in range(30)]
    readings = {f"r{i}": {"measured": f"x{i} + x{i + 1}", "value": 0.5, "error": 0.2} for i in range(10)}
    answer, summary = answer_of(tmp_path, "19 - " + " - ".join(names), readings, names)
    read = np.eye(10, 30) + np.eye(10, 30, 1)
    gain = read.T @ np.linalg.inv(read @ read.T + 0.04 * np.eye(10))
    assert_holds(answer, norm.sf((19 - gain.sum() / 2) / np.sqrt((np.eye(30) - gain @ read).sum())), 0.07)
    assert not summary["warnings"]


def test_a_reading_that_two_values_explain(tmp_path):
    answer, _ = answer_of(tmp_path, "4 - x - y", {"gauge": {"measured": "(x - 0.3)**2", "value": 2, "error": 0.05}})
    x = np.linspace(-4, 4, 80_001)
    weights = norm.pdf(x) * norm.pdf((x - 0.3) ** 2, 2, 0.05)
    assert_holds(answer, weights @ norm.sf(4 - x) / weights.sum())


def test_evidence_that_rules_out_the_likelier_way_of_failing(tmp_path):
    answer, summary = answer_of(tmp_path, "min(2 - x, 4.5 - y)", {"checked": {"holds": "x < 1.9"}})
    assert_holds(answer, norm.sf(4.5))
    assert answer["methods"]["form"]["importance"]["y"] > 0.95 and not summary["warnings"]


def test_evidence_reaches_an_event_through_a_correlation(tmp_path):
    evidence = {"twin": {"measured": "y", "value": 2, "error": 0.001}, "apart": {"holds": "z > 0"}}
    answer, summary = answer_of(tmp_path, "3 - x", evidence, "xyz", correlations=[["x", "y", 0.6]])
    assert_holds(answer, norm.sf((3 - 1.2) / 0.8))
    assert summary["warnings"] == ["The evidence 'apart' changes no answer, since no event shares a variable with it."]


@pytest.mark.parametrize(
    ("evidence", "truth"),
    [
        ({"seen": {"holds": "x > 6"}}, norm.sf(6.5) / norm.sf(6)),
        ({"seen": {"measured": "x", "value": 8, "error": 0.5}}, norm.sf(6.5, 6.4, 0.2**0.5)),
        (
            {"first": {"measured": "x", "value": 0, "error": 0.1}, "seen": {"measured": "x", "value": 1, "error": 0.1}},
            None,
        ),
    ],
)
def test_evidence_that_is_next_to_impossible_is_used_and_named(tmp_path, evidence, truth):
    answer, summary = answer_of(tmp_path, "6.5 - x" if truth else "0.6 - x", evidence, "x")
    assert_holds(answer, truth or norm.sf(0.6, 100 / 201, 201**-0.5))
    (warning,) = summary["warnings"]
    assert "'seen' is next to impossible" in warning and "probably wrong" in warning


def test_what_the_evidence_settles_is_certain(tmp_path):
    never, _ = answer_of(tmp_path / "never", "x + 1", {"seen": {"holds": "x > 0"}}, "x")
    always, _ = answer_of(tmp_path / "always", "-x - 1", {"seen": {"holds": "x > 0"}}, "x")
    assert (never["status"], always["status"]) == ("no_failure_seen", "always_fails")
    assert never["interval"][1] < 1e-6 and always["interval"][0] > 0.99


def test_each_sampler_agrees_and_the_approximations_stand_back(tmp_path):
    methods = ["monte_carlo", "importance_sampling", "subset", "sorm"]
    answer, summary = answer_of(tmp_path, "2 - x", {"seen": {"holds": "x > 1"}}, "x", methods=methods)
    for method in methods[:3]:
        assert answer["methods"][method]["pf"] == pytest.approx(norm.sf(2) / norm.sf(1), rel=0.06)
    assert answer["methods"]["sorm"]["pf"] is None and "sorm cannot allow for evidence" in summary["warnings"][0]


@pytest.mark.slow
def test_the_remaining_life_as_a_curve_and_as_a_distribution(tmp_path):
    life = {"distribution": "lognormal", "median": 1000, "log_std": 0.4}
    summary = run_study(
        tmp_path,
        {
            "constants": {"billets": 700},
            "variables": {"life": life},
            "limit_states": {"g": "life - billets"},
            "evidence": {"whole": {"holds": "life > 600"}},
            "curves": {"billets": {"values": [300, 500, 700, 900], "target_beta": 2}},
            "distributions": ["life"],
        },
    )

    def quantile(share):
        broken = norm.cdf(np.log(0.6) / 0.4)
        return 1000 * np.exp(0.4 * norm.ppf(broken + share * (1 - broken)))

    target = summary["curves"]["billets"]["lines"]["limit_states.g"]["target"]
    assert target["value"] - 600 == pytest.approx(quantile(norm.sf(2)) - 600, rel=0.04)
    for share, value in summary["distributions"]["life"]["quantiles"].items():
        assert value == pytest.approx(quantile(float(share)), rel=0.015)
    assert not summary["warnings"] and "What the evidence changes" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("error", [0.3, 0.002])
def test_enrichment_covers_an_output_that_only_the_evidence_reads(tmp_path, error):
    model = {"type": "expression", "outputs": {"wear": "x + 0.6 * sin(2 * x) + 0.3 * x**2 * (x > 0)"}}
    gauge = {"measured": "wear", "value": 2.4, "error": error}
    answer, summary = answer_of(tmp_path, "5 - x - y", {"gauge": gauge}, model=model)
    x = np.linspace(-4, 5, 200_001)
    weights = norm.pdf(x) * norm.pdf(x + 0.6 * np.sin(2 * x) + 0.3 * x**2 * (x > 0), 2.4, error)
    assert_holds(answer, weights @ norm.sf(5 - x) / weights.sum(), 0.07)
    assert "surrogate" in answer["errors"] and summary["solves"] < 50 and not summary["warnings"]


def test_too_few_solves_for_the_evidence_widen_the_interval_and_warn(tmp_path):
    model = {"type": "expression", "outputs": {"wear": "x + 0.6 * sin(2 * x)"}}
    gauge = {"measured": "wear", "value": 1.7, "error": 0.05}
    answer, summary = answer_of(tmp_path, "5 - x - y", {"gauge": gauge}, model=model, design={"samples": 5})
    assert answer["interval"][1] > 2 * answer["interval"][0] and not answer["verified"]
    assert "The response surface leaves pf anywhere" in summary["warnings"][0]


@pytest.mark.slow
def test_a_proof_test_tells_about_a_limit_state_that_shares_the_strength(tmp_path):
    summary = run_study(
        tmp_path,
        {
            "variables": {"s0": {"distribution": "lognormal", "median": 450, "log_std": 0.15}},
            "mesh": {"file": str(CASES / "strip.geo"), "estimate_error": False},
            "model": {
                "type": "thermoelastic",
                "analysis": "plane_stress",
                "thickness": 1,
                "material": {"young": 300e3, "poisson": 0.25},
                "supports": [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}],
                "loads": [{"region": "right", "traction": [200, 0]}],
            },
            "weakest_link": {"w": {"law": "weibull", "modulus": 10, "scale": "s0", "proof_factor": 0.9}},
            "limit_states": {"weak": "s0 - 330"},
        },
    )

    def mean(function, upper=8):
        return integrate.quad(lambda u: norm.pdf(u) * function(400 * (200 / 450 / np.exp(0.15 * u)) ** 10), -8, upper)[
            0
        ]

    survivors = mean(lambda h: np.exp(-(0.9**10) * h))
    link = summary["weakest_link"]["w"]
    assert_holds(link, 1 - mean(lambda h: np.exp(-h)) / survivors)
    assert link["prior_pf"] == pytest.approx(1 - mean(lambda h: np.exp(-h)), rel=0.04)
    assert_holds(
        summary["limit_states"]["weak"], mean(lambda h: np.exp(-(0.9**10) * h), np.log(330 / 450) / 0.15) / survivors
    )


@pytest.mark.parametrize(
    ("evidence", "said"),
    [
        ({"holds": "x - 1"}, "write a condition"),
        ({"holds": "x == 1"}, "no values of the variables agree with the evidence 'seen'"),
        ({"holds": "1 > 2"}, "no values of the variables agree"),
        ({"holds": "xx > 1"}, "Did you mean 'x'"),
        ({"measured": "x", "value": 1}, "its `error`"),
        ({"measured": "x", "value": 1, "error": 0}, "must be positive"),
        ({"likelihood": "x"}, "is negative"),
        ({"holds": "x > 0", "likelihood": 1}, "exactly one"),
        ({"holds": "pf(g) < 1"}, "only in optimise.minimise"),
    ],
)
def test_bad_evidence_is_refused(tmp_path, evidence, said):
    with pytest.raises(MechrelError, match=said):
        answer_of(tmp_path, "3 - x", {"seen": evidence}, "x")


def test_a_reading_of_a_variable_with_a_unit_needs_that_unit(tmp_path):
    variables = {"x": STANDARD | {"unit": "um"}}
    with pytest.raises(MechrelError, match="'x' is given in um"):
        answer_of(tmp_path, "1 - x", {"seen": {"measured": "x", "value": 1, "error": 1}}, variables=variables)


def test_evidence_that_is_not_a_number_where_the_part_fails_rules_nothing_out(tmp_path):
    answer, summary = answer_of(tmp_path, "3 - x", {"seen": {"holds": "sqrt(2.5 - x) < 9"}}, "x")
    assert_holds(answer, norm.sf(3))
    assert "'seen' is NaN" in summary["warnings"][0]


COMPARISONS = st.builds(
    "{} {} {}".format, st.sampled_from("ab"), st.sampled_from(["<", "<=", ">", "==", "!="]), st.integers(-1, 1)
)
CONDITIONS = st.recursive(
    COMPARISONS | st.just("-1 < a <= b") | st.just("named"),
    lambda inner: (
        st.builds("not ({})".format, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=5,
)


@given(CONDITIONS)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_shortfall_is_zero_just_where_its_condition_holds(text):
    values = dict(zip("ab", np.mgrid[-2:3, -2:3].reshape(2, -1).astype(float), strict=True))
    named = Expression("a > b")
    values["named"] = named(values)
    shortfall = Expression(text).shortfall({"named": named})(values)
    assert ((shortfall == 0) == (Expression(text)(values) == 1)).all() and (shortfall >= 0).all()
