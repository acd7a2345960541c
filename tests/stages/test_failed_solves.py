"""Whole studies whose model cannot be solved beyond a known boundary."""

import math

import pytest
from scipy import stats
from support import run_study

from mechrel import MechrelError

sf = stats.norm.sf
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
ROUGHLY = {"on_failure": "count_as_failure", "tolerance": 0.2}

pytestmark = pytest.mark.slow


def python_study(folder, solves_if, margin="4 - a", **sections):
    source = f"def margin(a, b, size):\n    assert {solves_if}, 'diverged'\n    return {{'g': {margin}}}\n"
    (folder / "model.py").write_text(source)
    inputs = {"a": "a", "b": "b", "size": "size"}
    return {
        "constants": {"size": 3.0},
        "variables": {"a": NORMAL, "b": NORMAL},
        "model": {"type": "python", "file": "model.py", "function": "margin", "inputs": inputs, "outputs": ["g"]},
        "limit_states": {"f": "g"},
        "design": {"on_failure": "count_as_failure"},
        **sections,
    }


def holds(answer, pf, within=0.15):
    lower, upper = answer["interval"]
    return (1 - within) * pf < lower <= pf <= upper < (1 + within) * pf


def test_a_region_that_only_a_probe_meets_is_mapped_and_counted(tmp_path):
    summary = run_study(tmp_path, python_study(tmp_path, "b < 3.8"))
    answer = summary["limit_states"]["f"]
    assert holds(answer, sf(4) + sf(3.8))
    assert "failed_solves" in answer["errors"] and answer["verified"]
    assert any(f"They add {share} % of pf" in text for text in summary["warnings"] for share in range(66, 74))


def test_a_region_that_only_the_check_meets_is_counted(tmp_path):
    design = {"samples": 12, "reach": 1.5, "on_failure": "count_as_failure"}
    summary = run_study(tmp_path, python_study(tmp_path, "a < 3", design=design))
    answer = summary["limit_states"]["f"]
    assert answer["interval"][0] < sf(3) < answer["interval"][1]
    assert any("Their boundary leaves pf anywhere" in text for text in summary["warnings"])


def test_evidence_bears_on_the_failed_region(tmp_path):
    evidence = {"inspected": {"holds": "b < 3"}}
    study = python_study(tmp_path, "b < 2.5", evidence=evidence, design=ROUGHLY)
    answer = run_study(tmp_path, study)["limit_states"]["f"]
    assert holds(answer, (sf(2.5) - sf(3)) / (1 - sf(3)) + sf(4), within=0.25)


def test_the_best_design_keeps_clear_of_the_failed_region(tmp_path):
    optimise = {"vary": {"size": {"lower": 2, "upper": 5}}, "minimise": "size", "subject_to": {"f": {"beta": 3}}}
    study = python_study(tmp_path, "b < size - 0.5", margin="2 * size - a", optimise=optimise, design=ROUGHLY)
    assert run_study(tmp_path, study)["optimum"]["values"]["size"] == pytest.approx(3.5, abs=0.08)


def dragged_block(folder, **sections):
    (folder / "block.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 20, 2}; Mesh.MeshSizeMax = 2;\n'
        'Physical Curve("base") = {1}; Physical Curve("top") = {3}; Physical Surface("block") = {1};\n'
    )
    return {
        "constants": {"usual": 1.0},
        "variables": {
            "mu": {"distribution": "lognormal", "median": 0.2, "log_std": 0.16},
            "scatter": {"distribution": "lognormal", "median": 1, "log_std": 0.12},
        },
        "mesh": {"file": "block.geo", "estimate_error": False},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_stress",
            "material": {"young": 210e3, "poisson": 0.3},
            "supports": [{"region": "base", "fix": "y", "one_sided": True, "friction": "mu"}],
            "loads": [{"region": "top", "traction": ["usual * scatter", -10]}],
        },
        "responses": {"pressed": {"field": "contact_pressure", "reduce": "mean", "region": "base"}},
        "limit_states": {"crushed": "50 * scatter - pressed"},
        **sections,
    }


def test_a_part_that_slides_away_has_failed_and_stops_nothing(tmp_path):
    summary = run_study(tmp_path, dragged_block(tmp_path, curves={"usual": {"values": [1, 3]}}))
    assert holds(summary["limit_states"]["crushed"], sf(math.log(2) / 0.2))
    assert any("The part gave way" in text and "100 % of pf" in text for text in summary["warnings"])
    assert summary["curves"]["usual"]["lines"]["limit_states.crushed"]["interval"][1] == [0.5, 1.0]
    assert any(text.startswith("At usual = 3, pf is only known") for text in summary["warnings"])


def test_a_part_that_slides_away_at_the_means_is_refused(tmp_path):
    with pytest.raises(MechrelError, match=r"gives way at the means.*slides away"):
        run_study(tmp_path, dragged_block(tmp_path, constants={"usual": 3.0}))
