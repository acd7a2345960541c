"""A run says where linear theory does not hold, marks that answer, and is silent where it holds."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import CASES, run_study

import mechrel
from mechrel import MechrelError, distribution
from mechrel.analysis.answers.buckling_risk import RiskFinder
from mechrel.probability.joint import Joint
from mechrel.report.front import Front
from mechrel.report.overview import Overview
from mechrel.report.summary import Summary
from mechrel.report.terminal import as_text
from mechrel.study.sweep import merge
from mechrel.thermoelastic.stability.buckling import Family

EULER = np.pi**2 * 210e3 / 48 / 10**2 / 1.0064  # the post's buckling stress, less Engesser's share for its shear


def lognormal(median, log_std):
    return {"distribution": "lognormal", "median": median, "log_std": log_std}


POST = {
    "variables": {"s": lognormal(120, 0.1), "strength": lognormal(480, 0.06)},
    "mesh": {"file": str(CASES / "post.geo"), "parameters": {"b": 100, "h": 10}},
    "model": {
        "type": "thermoelastic",
        "analysis": "plane_stress",
        "material": {"young": 210e3, "poisson": 0.3},
        "supports": [{"region": "left", "fix": ["x"]}, {"region": "pin", "fix": ["y"]}],
        "loads": [{"region": "right", "traction": ["-s * (1 + 1.2 * y / 5)", 0]}],
    },
    "responses": {"peak": {"field": "von_mises", "reduce": "max"}},
    "limit_states": {"yields": "strength - peak"},
}
STRAIGHT = merge(
    POST, {"variables": {"s": {"median": 300}}, "model": {"loads": [{"region": "right", "pressure": "s"}]}}
)
BUCKLES = stats.norm.sf(np.log(EULER / 300) / 0.1)


def quoted(doubt):
    return float(re.search(r"roughly (\S+)$", doubt)[1])


@pytest.mark.slow
def test_an_eccentric_post_is_in_doubt_by_the_secant_formula(tmp_path):
    summary = run_study(tmp_path, POST | {"targets": {"yields": {"pf": 1e-5}}})
    assert summary["warning_kinds"] == ["deformation"] and "buckles" in summary["warnings"][0]
    assert quoted(summary["limit_states"]["yields"]["doubts"]["deformation"]) == pytest.approx(0.00658, rel=0.3)
    assert "In doubt:" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_stocky_post_says_nothing(tmp_path):
    summary = run_study(tmp_path, merge(POST, {"mesh": {"parameters": {"b": 8}}}))
    assert not summary["warnings"] and "doubts" not in summary["limit_states"]["yields"]


@pytest.mark.slow
def test_a_straight_post_is_told_of_its_risk_and_can_read_its_factor(tmp_path):
    unread = run_study(tmp_path / "unread", STRAIGHT)
    assert unread["warning_kinds"] == ["buckling"]
    assert quoted(unread["limit_states"]["yields"]["doubts"]["buckling"]) == pytest.approx(BUCKLES, rel=0.15)

    reading = {"responses": {"factor": {"field": "buckling_factor"}}, "limit_states": {"buckles": "factor - 1"}}
    read = run_study(tmp_path / "read", merge(STRAIGHT, reading))
    assert read["limit_states"]["buckles"]["pf"] == pytest.approx(BUCKLES, rel=0.1)
    assert not read["warnings"] and read["units"]["names"]["factor"] == ""


@pytest.mark.slow
def test_a_diaphragm_without_events_is_checked_at_the_means(tmp_path):
    model = {
        "analysis": "axisymmetric",
        "supports": [{"region": "right", "fix": ["r", "z"]}],
        "loads": [{"region": "bottom", "pressure": 0.0123}],
    }
    changes = {"variables": None, "limit_states": None, "mesh": {"parameters": {"b": 50, "h": 0.5}}, "model": model}
    study = merge(POST, changes) | {"responses": {"lift": {"field": "displacement_z", "at": [0, 0]}}}
    summary = run_study(tmp_path, study)
    assert summary["warning_kinds"] == ["deformation"] and "deflection" in summary["warnings"][0]


@pytest.mark.parametrize("key", [{"at": [0, 0]}, {"reduce": "max"}, {"region": "left"}, {"cycle": "peak"}])
def test_a_buckling_factor_has_no_place(tmp_path, key):
    with pytest.raises(MechrelError, match="Remove"):
        run_study(tmp_path, merge(POST, {"responses": {"factor": {"field": "buckling_factor"} | key}}))


def answer(pf, **more):
    target = {"pf": 1e-3, "verdict": "met"}
    entry = {"pf": pf, "interval": [0.9 * pf, 1.1 * pf], "status": "estimated", "beta": 4.0, "target": target}
    return {"solves": 1, "limit_states": {"bursts": entry | {"method": "form", "methods": {}} | more}}


def test_a_met_target_does_not_stand_beside_a_doubt():
    summary = Summary.of(answer(1e-5, doubts={"yielding": "the whole section yields"}))
    (card,) = Front.of(summary).cards
    assert (card.verdict, card.doubts) == ("undecided", "the whole section yields")
    text = as_text(Overview.of(summary, None))
    assert "(in doubt)" in text and "not shown to meet its target" in text


def test_a_doubt_in_a_safer_case_reaches_the_card_of_a_sweep():
    cases = [answer(1e-4), answer(1e-8, doubts={"buckling": "the part buckles"})]
    named = [case | {"name": name, "folder": name, "settings": {}} for name, case in zip("ab", cases, strict=True)]
    (card,) = Front.of(Summary.of({"solves": 2, "sweep": named})).cards
    assert (card.verdict, card.doubts) == ("undecided", "in the case b, the part buckles")


ARCH = """
R = 1252; a = Asin(100 / R);
Point(1) = {0, -R, 0};
Point(2) = {-(R - 1) * Sin(a), (R - 1) * Cos(a) - R, 0, 4}; Point(3) = {(R - 1) * Sin(a), (R - 1) * Cos(a) - R, 0, 4};
Point(4) = {(R + 1) * Sin(a), (R + 1) * Cos(a) - R, 0, 4}; Point(5) = {-(R + 1) * Sin(a), (R + 1) * Cos(a) - R, 0, 4};
Circle(1) = {2, 1, 3}; Line(2) = {3, 4}; Circle(3) = {4, 1, 5}; Line(4) = {5, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("ends") = {2, 4}; Physical Curve("top") = {3}; Physical Surface("body") = {1};
"""


def test_an_arch_that_snaps_through_before_its_linear_factor_is_in_doubt(tmp_path):
    """Shallow-arch theory gives 0.241 MPa for a clamped span of 200, a rise of 4 and a wall of 2; the factor 0.305."""
    (tmp_path / "arch.geo").write_text(ARCH)
    study = {
        "variables": {"p": lognormal(0.16, 0.15)},
        "mesh": {"file": str(tmp_path / "arch.geo"), "estimate_error": False},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_strain",
            "material": {"young": 210e3, "poisson": 0.3},
            "supports": [{"region": "ends", "fix": ["x", "y"]}],
            "loads": [{"region": "top", "pressure": "p"}],
        },
        "responses": {"factor": {"field": "buckling_factor"}},
        "limit_states": {"buckles": "factor - 1"},
    }
    answer = mechrel.run_study(study, progress=False).limit_states["buckles"]
    assert answer.warning_kinds == ("deformation",)
    estimate = float(answer.warnings[0].rpartition(" ")[2].rstrip("."))
    assert estimate == pytest.approx(stats.norm.cdf(np.log(0.16 / 0.241) / 0.15), rel=0.5)


@pytest.mark.parametrize(
    ("load", "beta"),
    [
        (distribution("lognormal", median=0.6, log_std=0.15), np.log(1 / 0.6) / 0.15),
        (distribution("normal", mean=0, std=0.3), 1 / 0.3),
    ],
)
def test_the_risk_of_buckling_is_not_swayed_by_a_distant_design_point(load, beta):
    context = SimpleNamespace(names=SimpleNamespace(model_variables=["load"]), model_values=dict)
    theory = SimpleNamespace(factor_of=lambda _, values: 1 / max(values["load"], 1e-12))
    finder = RiskFinder(context, theory, Joint({"load": load}))
    assert finder.risk(Family(), [({"load": 2.5}, 0.4)]).pf == pytest.approx(stats.norm.sf(beta), rel=0.05)


SKIRT = """
Point(1) = {149.75, 0, 0, 2}; Point(2) = {150.25, 0, 0, 2};
Point(3) = {150.25, 150, 0, 2}; Point(4) = {149.75, 150, 0, 2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("wall") = {1};
Physical Curve("bottom") = {1}; Physical Curve("top") = {3};
"""


@pytest.mark.slow
@pytest.mark.parametrize(("median", "warns"), [(200, True), (60, False)])
def test_a_thin_cylinder_is_judged_by_its_dents(tmp_path, median, warns):
    """Perfect, it buckles at 0.605 E t / R = 424 MPa. The lower bound of tests is 0.405 of that."""
    (tmp_path / "skirt.geo").write_text(SKIRT)
    study = {
        "variables": {"q": lognormal(median, 0.15), "strength": lognormal(1.75 * median, 0.06)},
        "mesh": {"file": "skirt.geo", "estimate_error": False},
        "model": {
            "type": "thermoelastic",
            "analysis": "axisymmetric",
            "material": {"young": 210e3, "poisson": 0.3},
            "supports": [{"region": "bottom", "fix": ["r", "z"]}, {"region": "top", "fix": "r"}],
            "loads": [{"region": "top", "pressure": "q"}],
        },
        "responses": {"stress": {"field": "von_mises", "at": [150, 75]}},
        "limit_states": {"yields": "strength - stress"},
    }
    summary = run_study(tmp_path, study)
    assert summary["warning_kinds"] == ["buckling"] * warns
    if warns:
        factor = float(re.search(r"at (\S+) times its mean loads", summary["warnings"][0])[1])
        assert factor == pytest.approx(0.405 * 424 / 202, rel=0.05)
