"""The best design, against closed forms and quadrature."""

import csv

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import norm
from support import run_study

import mechrel
from mechrel import MechrelError
from mechrel.report.headlines import headlines
from mechrel.report.summary import Summary

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def study_of(limit_states, minimise="d", bounds=(0, 10), **sections):
    targets = {name: {"beta": 3} for name in limit_states if f"pf({name})" not in minimise}
    search = {
        "vary": {"d": dict(zip(("lower", "upper"), bounds, strict=True))},
        "minimise": minimise,
        "subject_to": targets,
    }
    return {
        "constants": {"d": 5},
        "variables": {"x": STANDARD},
        "limit_states": limit_states,
        "optimise": search,
    } | sections


@pytest.mark.slow
def test_the_window_has_both_ends_and_names_what_binds(tmp_path):
    summary = run_study(tmp_path, study_of({"loose": "d - 1 - x", "tight": "10.5 - d + x"}))
    optimum = summary["optimum"]
    assert optimum["values"]["d"] == pytest.approx(4, abs=0.02) and optimum["meets_targets"] and optimum["converged"]
    assert {name: each["binds"] for name, each in optimum["constraints"].items()} == {"loose": True, "tight": False}
    lower, upper = optimum["windows"]["d"].values()
    assert (lower["limited_by"], upper["limited_by"]) == ("loose", "tight")
    assert (
        lower["interval"][0] - 0.005 < 4 < lower["interval"][1]
        and upper["interval"][0] - 0.005 < 7.5 < upper["interval"][1] + 0.005
    )
    assert summary["limit_states"]["loose"]["beta"] == pytest.approx(4, abs=0.02) and not summary["warnings"]
    assert "safe up to" in (tmp_path / "out" / "report.html").read_text()


def test_a_cost_of_failure_is_weighed_over_a_wide_range(tmp_path):
    optimum = run_study(tmp_path, study_of({"g": "log(d) - 0.2 * x"}, "d + 1e5 * pf(g)", (0.01, 1000)))["optimum"]
    truth = optimize.minimize_scalar(lambda d: d + 1e5 * norm.sf(np.log(d) / 0.2), bounds=(1, 5))
    assert optimum["values"]["d"] == pytest.approx(truth.x, rel=0.005)
    assert optimum["objective"] == pytest.approx(truth.fun, rel=0.002)


@pytest.mark.slow
def test_the_probabilities_are_sampled_where_form_is_far_off(tmp_path):
    variables = dict.fromkeys("xyz", STANDARD)
    optimum = run_study(tmp_path, study_of({"g": "d - sqrt(x**2 + y**2 + z**2)"}, variables=variables))["optimum"]
    assert optimum["values"]["d"] == pytest.approx(3.9535, abs=0.015)  # chi with 3 degrees; FORM would say 3


def test_the_better_of_two_separate_stretches_is_found(tmp_path):
    optimum = run_study(tmp_path, study_of({"g": "2 + 2 * cos(1.2 * (d - 2.5)) - x"}))["optimum"]
    ends = [end["value"] for end in optimum["windows"]["d"].values()]
    assert ends == pytest.approx(2.5 + np.array([-1, 1]) * np.pi / 3.6, abs=0.02)


def test_where_no_design_will_do_the_nearest_is_given(tmp_path):
    result = mechrel.run_study(study_of({"loose": "d - 1 - x", "tight": "6 - d + x"}), progress=False)
    assert not result.optimum.meets_targets and result.optimum.values["d"] == pytest.approx(3.5, abs=0.03)
    assert "No design within the bounds" in result.warnings[0] and not result.summary["optimum"]["windows"]
    assert result.optimum.limit_states["tight"].beta == pytest.approx(2.5, abs=0.03)


def test_a_limit_on_the_design_alone_and_a_constant_that_follows(tmp_path):
    study = study_of({"g": "area - 3 - x", "slender": "2 * e - d"}, "d + 4 * e")
    study["constants"] |= {"e": 3, "area": "d * e"}
    study["optimise"]["vary"]["e"] = {"lower": 1, "upper": 4}
    summary = run_study(tmp_path, study)
    assert list(summary["optimum"]["values"].values()) == pytest.approx([12**0.5, 3**0.5], rel=0.005)
    assert summary["optimum"]["meets_targets"] and not summary["warnings"]


@pytest.mark.slow
def test_a_tolerance_may_be_varied_and_evidence_counts(tmp_path):
    variables = {"x": STANDARD, "y": STANDARD | {"std": "d"}}
    evidence = {"gauge": {"measured": "x", "value": 1, "error": 0.01}}
    study = study_of({"g": "7 - x - y"}, "1 / d", (0.5, 5), variables=variables, evidence=evidence)
    assert run_study(tmp_path, study)["optimum"]["values"]["d"] == pytest.approx(2, rel=0.007)


@pytest.mark.slow
def test_a_bounded_variable_ends_the_window_where_failure_begins(tmp_path):
    variables = {"x": {"distribution": "uniform", "lower": 0, "upper": 2}}
    optimum = run_study(tmp_path, study_of({"g": "d - x"}, variables=variables))["optimum"]
    assert optimum["values"]["d"] == pytest.approx(2 * norm.cdf(3), abs=0.004) and optimum["meets_targets"]


@pytest.mark.slow
def test_one_surface_serves_every_design_in_few_solves(tmp_path):
    study = {
        "constants": {"w": 3, "h": 3},
        "variables": {
            "load": {"distribution": "lognormal", "median": 100, "log_std": 0.15},
            "width": {"distribution": "lognormal", "median": "w", "log_std": 0.03},
            "strength": {"distribution": "lognormal", "median": 60, "log_std": 0.1},
        },
        "model": {
            "type": "expression",
            "outputs": {"stress": "6 * load / (width * h**2)", "mass": "width * h + width**-1"},
        },
        "limit_states": {"g": "strength - stress"},
    }
    plain = run_study(tmp_path / "plain", study)
    vary = {"w": {"lower": 0.3, "upper": 4}, "h": {"lower": 2, "upper": 9}}
    summary = run_study(
        tmp_path, study | {"optimise": {"vary": vary, "minimise": "mass", "subject_to": {"g": {"pf": 1e-4}}}}
    )
    needed, mean = 10 * np.exp(norm.isf(1e-4) * np.linalg.norm([0.15, 0.03, 0.1])), np.exp(0.03**2 / 2)
    truth = optimize.minimize_scalar(lambda w: mean * (w * needed) ** 0.5 + 1 / (mean * w), bounds=(0.3, 4))
    assert summary["optimum"]["objective"] == pytest.approx(truth.fun, rel=0.005)
    assert "check" in summary["optimum"]["limit_states"]["g"]["methods"]["form"]
    assert summary["solves"] <= 4 * plain["solves"] and not summary["warnings"]


@pytest.mark.slow
def test_a_model_that_reads_the_design_and_no_variable(tmp_path):
    model = {"type": "expression", "outputs": {"stress": "20 / d + sin(d)"}}
    summary = run_study(tmp_path, study_of({"g": "9 + x - stress"}, bounds=(1, 4), model=model))
    truth = optimize.brentq(lambda d: 20 / d + np.sin(d) - 6, 2, 4)
    assert summary["optimum"]["values"]["d"] == pytest.approx(truth, rel=0.004) and not summary["warnings"]


@pytest.mark.slow
def test_a_sweep_lists_the_best_design_of_each_case(tmp_path):
    run_study(tmp_path, study_of({"g": "d - x"}, sweep={"grid": {"optimise.subject_to.g.beta": [2, 3]}}))
    rows = list(csv.DictReader((tmp_path / "out" / "sweep.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["best d"]) for row in rows] == pytest.approx([2, 3], abs=0.025)


def test_a_curve_gives_every_crossing(tmp_path):
    curve = {"values": {"start": 0, "stop": 10, "count": 7}, "target_beta": 3}
    limit_states = {"g": "4 - abs(d - 5) / 2 - x", "h": "9 - d - x"}
    summary = run_study(
        tmp_path,
        {"constants": {"d": 5}, "variables": {"x": STANDARD}, "limit_states": limit_states, "curves": {"d": curve}},
    )
    line = summary["curves"]["d"]["lines"]["limit_states.g"]
    assert [each["value"] for each in line["crossings"]] == pytest.approx([3, 7], abs=0.03)
    assert line["target"] == line["crossings"][0] and not summary["warnings"]
    own, _, common = headlines(Summary.of(summary))[:3]
    assert "must be between" in own and common.startswith("To meet the target in all of them, d must be between")
    assert float(common.split(" and ")[1].split()[0]) == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"vary": {"x": {"lower": 0, "upper": 1}}}, "Make its mean a constant"),
        ({"vary": {"unread": {"lower": 0, "upper": 1}}}, "neither the objective nor its events"),
        ({"vary": {"d": {"lower": 2, "upper": 1}}}, "must be below"),
        ({"vary": {"d": {"lower": 0, "upper": "2 * d"}}}, "which is varied"),
        ({"vary": {"gap": {"lower": 50, "upper": 90}}}, "'gap' is given in um"),
        ({"subject_to": {"gg": {"beta": 3}}}, "Did you mean 'g'"),
        ({"subject_to": {"g": {"pf": 3}}}, "between 0 and 1"),
        ({"minimise": "unread"}, "none of the varied constants"),
        ({"subject_to": {}}, "no probability takes part"),
        ({"minimise": "pf(h)"}, "'h' is not a limit state"),
        ({"minimise": "log(-1 - d)"}, "not a finite number for any design"),
    ],
)
def test_a_bad_search_is_refused(tmp_path, change, said):
    study = study_of({"g": "d - gap - x"}, constants={"d": 5, "unread": 1, "gap": {"value": 80, "unit": "um"}})
    with pytest.raises(MechrelError, match=said):
        run_study(tmp_path, study | {"optimise": study["optimise"] | change})


def test_only_an_error_about_a_distribution_points_to_the_bounds(tmp_path):
    strength = {"distribution": "lognormal", "mean": "d - 1", "std": 1}
    with pytest.raises(MechrelError, match=r"lies above 0.*narrowing their bounds"):
        run_study(tmp_path / "a", study_of({"g": "x - 2"}, variables={"x": strength}))
    with pytest.raises(MechrelError, match="not a finite number for any design") as caught:
        run_study(tmp_path / "b", study_of({"g": "d - x"}, "log(-1 - d)"))
    assert "narrowing their bounds" not in str(caught.value)


def test_warnings_about_form_are_left_out_at_the_optimum(tmp_path):
    summary = run_study(tmp_path, study_of({"g": "d - abs(x)"}) | {"methods": ["form"]})
    assert summary["warning_kinds"] == ["form"] and summary["warnings"][0].startswith("g: FORM gives")


@pytest.mark.slow
@pytest.mark.parametrize(("minimise", "best"), [("d", None), ("d + 2000 * pf(g)", "cheapest")])
def test_a_design_may_change_what_the_evidence_rules_out(tmp_path, minimise, best):
    study = study_of({"g": "x - 0.5 * y + 1"}, minimise, (-6, 3), variables=dict.fromkeys("xy", STANDARD))
    optimum = run_study(tmp_path, study | {"constants": {"d": -5}, "evidence": {"proved": {"holds": "x > d"}}})[
        "optimum"
    ]

    def pf(d):
        return norm.expect(lambda x: norm.sf(2 * (x + 1)), lb=d, conditional=True)

    if best:
        assert optimum["objective"] == pytest.approx(
            optimize.minimize_scalar(lambda d: d + 2000 * pf(d), bounds=(-1, 3)).fun, rel=0.02
        )
    else:
        assert optimum["values"]["d"] == pytest.approx(optimize.brentq(lambda d: pf(d) - norm.sf(3), -1, 3), abs=0.02)


@pytest.mark.slow
def test_a_resonance_between_the_scanned_designs_ends_the_window_and_shows_in_the_curve(tmp_path):
    margin = "12 - d - 15 / (1 + ((d - 4.45) / 0.08)**2) - x"
    curves = {"d": {"values": {"start": 0, "stop": 10, "count": 6}, "target_beta": 3}}
    summary = run_study(tmp_path, study_of({"g": margin}, "-d", curves=curves))
    edge = optimize.brentq(lambda d: 9 - d - 15 / (1 + ((d - 4.45) / 0.08) ** 2), 4.45, 5)
    assert summary["optimum"]["windows"]["d"]["lower"]["value"] == pytest.approx(edge, abs=0.01)
    crossings = [each["value"] for each in summary["curves"]["d"]["lines"]["limit_states.g"]["crossings"]]
    assert crossings[1:] == pytest.approx([edge, 9], abs=0.02)
