"""Discrete, measured, extreme, shifted, dependent and constant variables, in whole studies with exact answers."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import run_study

from mechrel import MechrelError, read_summary

STRENGTH = {"distribution": "normal", "mean": 100, "std": 10}


def answer(folder, variables, margin, is_expensive=False, **more):
    model = {"model": {"type": "expression", "outputs": {"margin": margin}}} if is_expensive else {}
    study = {"variables": variables, "limit_states": {"g": "margin" if is_expensive else margin}, **model, **more}
    summary = run_study(folder, study)
    return summary["limit_states"]["g"]["pf"], summary["warnings"]


@pytest.mark.parametrize(
    ("variable", "peer"),
    [
        ({"distribution": "gev", "location": 50, "scale": 5, "shape": 0.2}, stats.genextreme(-0.2, 50, 5)),
        ({"distribution": "gev", "location": 50, "scale": 5, "shape": -0.3}, stats.genextreme(0.3, 50, 5)),
        ({"distribution": "gev", "location": 50, "scale": 5, "shape": 0}, stats.gumbel_r(50, 5)),
        ({"distribution": "gumbel_min", "location": 50, "scale": 5}, stats.gumbel_l(50, 5)),
        ({"distribution": "gumbel_min", "mean": -np.euler_gamma, "std": np.pi / 6**0.5}, stats.gumbel_l()),
        ({"distribution": "lognormal", "median": 50, "log_std": 0.4, "location": 30}, stats.lognorm(0.4, 30, 20)),
    ],
)
def test_both_tails_are_scipys(tmp_path, variable, peer):
    for margin in (f"v - {peer.ppf(1e-4)}", f"{peer.isf(1e-4)} - v"):
        assert answer(tmp_path, {"v": variable}, margin) == (pytest.approx(1e-4, rel=0.03), [])


@pytest.mark.parametrize("is_expensive", [False, True])
def test_a_rare_value_of_a_discrete_load_governs(tmp_path, is_expensive):
    values, chances = np.array([30, 45, 80]), np.array([0.9, 0.099, 0.001])
    load = {"distribution": "discrete", "values": values.tolist(), "probabilities": chances.tolist()}
    exact = chances @ stats.norm.cdf(values, 100, 10)
    found = answer(tmp_path, {"load": load, "strength": STRENGTH}, "strength - load", is_expensive)
    assert found == (pytest.approx(exact, rel=0.05), [])


def test_a_measured_sample_is_read_with_its_unit(tmp_path):
    loads = np.random.default_rng(0).gumbel(60, 4, 2000)
    (tmp_path / "loads.csv").write_text(
        "day;load\n" + "".join(f"{n};{load / 1000:.6f}\n" for n, load in enumerate(loads))
    )
    load = {"distribution": "sample", "file": "loads.csv", "column": "load", "unit": "GPa"}
    pf, _ = answer(tmp_path, {"load": load, "strength": STRENGTH}, "strength - load")
    assert pf == pytest.approx(stats.norm.cdf(loads, 100, 10).mean(), rel=0.04)


def test_a_sample_is_no_proof_of_safety_beyond_its_largest_value(tmp_path):
    load = {"distribution": "sample", "values": [51, 55, 58, 60, 63, 70]}
    assert "load" in " ".join(answer(tmp_path, {"load": load}, "72 - load")[1])


@pytest.mark.parametrize("is_expensive", [False, True])
def test_a_deviation_that_depends_on_another_variable(tmp_path, is_expensive):
    variables = {
        "strength": {"distribution": "normal", "mean": "500 - heat", "std": "heat / 10"},
        "heat": {"distribution": "uniform", "lower": 100, "upper": 200},
    }
    exact = integrate.quad(lambda heat: stats.norm.cdf(250, 500 - heat, heat / 10) / 100, 100, 200)[0]
    assert answer(tmp_path, variables, "strength - 250", is_expensive)[0] == pytest.approx(exact, rel=0.05)


def test_a_unit_is_not_applied_twice(tmp_path):
    load = {"distribution": "normal", "mean": 10, "std": 1, "unit": "kN"}
    strength = {"distribution": "normal", "mean": "1.5 * load"}
    with pytest.raises(MechrelError, match="already converted"):
        answer(tmp_path, {"load": load, "strength": strength | {"std": 2, "unit": "kN"}}, "strength - load")
    variables = {"load": load, "strength": strength | {"std": {"value": 2, "unit": "kN"}}}
    assert answer(tmp_path, variables, "strength - load")[0] == pytest.approx(stats.norm.sf(5 / 4.25**0.5), rel=0.03)


@pytest.mark.parametrize("is_expensive", [False, True])
def test_a_curve_over_a_deviation_that_is_zero(tmp_path, is_expensive):
    variables = {"load": {"distribution": "normal", "mean": 70, "std": "scatter"}, "strength": STRENGTH}
    answer(
        tmp_path,
        variables,
        "strength - load",
        is_expensive,
        constants={"scatter": 0},
        curves={"scatter": {"values": [0, 10]}},
    )
    curve = read_summary(tmp_path / "out")["curves"]["scatter"]["lines"]["limit_states.g"]
    assert curve["beta"] == pytest.approx([3, 3 / 2**0.5], abs=0.02)


def test_variables_that_depend_on_each_other_are_refused(tmp_path):
    variables = {"a": STRENGTH | {"mean": "b"}, "b": STRENGTH | {"mean": "a"}}
    with pytest.raises(MechrelError, match="circle"):
        answer(tmp_path, variables, "a - b")


@pytest.mark.parametrize(
    "load",
    [
        {"distribution": "normal", "mean": 70, "std": 0},
        {"distribution": "weibull", "mean": 0.07, "cov": "scatter", "unit": "GPa"},
        {"distribution": "lognormal", "median": 70, "log_std": 0},
        {"distribution": "uniform", "lower": 70, "upper": 70},
        {"distribution": "discrete", "values": [70]},
    ],
)
def test_no_deviation_makes_a_constant(tmp_path, load):
    more = {"constants": {"scatter": 0}, "correlations": [["load", "strength", 0.5]]}
    found = answer(tmp_path, {"load": load, "strength": STRENGTH}, "strength - load", **more)
    assert found == (pytest.approx(stats.norm.sf(3), rel=0.03), [])
