"""The mesh's error is in the interval, or the run says that it is not."""

import numpy as np
import pytest
from scipy import stats
from support import CASES, case_study, run_study

from mechrel.mesh.cad.generate import gmsh_session
from mechrel.report.headlines import headlines
from mechrel.report.summary import Summary
from mechrel.study.sweep import merge

HOLE_PF = 2.5105e-5
WEIBULL = {"law": "weibull", "modulus": 10, "scale": 300}
BEAM = """
Point(1) = {0, 0, 0}; Point(2) = {10, 0, 0}; Point(3) = {40, 0, 0}; Point(4) = {40, 10, 0}; Point(5) = {0, 10, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("beam") = {1};
Physical Curve("foot") = {1}; Physical Curve("end") = {3}; Physical Curve("top") = {4}; Physical Curve("root") = {5};
"""


def holds(answer, pf, span=1.3):
    low, high = answer["interval"]
    return low <= pf <= high <= span * low


def ready_hole(folder, **options):
    with gmsh_session() as gmsh:
        gmsh.merge(str(CASES / "hole.geo"))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(folder / "hole.msh"))
    return case_study("hole") | {"mesh": {"file": "hole.msh"}}


def beam(folder, supports, load, **sections):
    (folder / "beam.geo").write_text(BEAM)
    model = {"type": "thermoelastic", "analysis": "plane_stress", "thickness": 1, "supports": supports, "loads": [load]}
    study = {
        "variables": {"s": {"distribution": "lognormal", "median": 100, "log_std": 0.08}},
        "mesh": {"file": "beam.geo"},
        "model": model | {"material": {"young": 210e3, "poisson": 0.3}},
    }
    return run_study(folder, merge(study, sections))


@pytest.mark.slow
def test_the_correction_reaches_the_nominal_value_the_curve_and_its_target(tmp_path):
    curve = {"values": [0.9, 1.2], "target_beta": 3}
    changes = {"constants": {"k": 1}, "limit_states": {"g": "strength - k * peak"}, "curves": {"k": curve}}
    summary = run_study(tmp_path, case_study("hole", **changes))
    assert summary["nominal"]["peak"] == pytest.approx(300 * np.exp(0.08**2 / 2), rel=1e-3) and not summary["warnings"]
    line = summary["curves"]["k"]["lines"]["limit_states.g"]
    assert line["pf"] == pytest.approx(stats.norm.sf(np.log(1.5 / np.array([0.9, 1.2])) / 0.1), rel=0.05)
    low, high = line["target"]["interval"]
    assert low < 1.5 * np.exp(-0.3) < high < 1.01 * low
    error = summary["mesh"]["error"]
    assert error["responses"]["peak"]["shift"] > 0.1 and error["beta"]["limit_states.g"]["shift"] < -1
    assert summary["mesh"]["nodes"] == error["meshes"][0] < error["sampling_nodes"] <= error["nodes"] < 5000
    assert "Convergence of the peak" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_a_curve_whose_constant_the_model_reads_is_refined_at_each_value(tmp_path):
    study = case_study("linear_elements", constants={"k": 1}, curves={"k": {"values": [1, 2]}})
    study["model"]["thickness"] = "k"
    line = run_study(tmp_path, study)["curves"]["k"]["lines"]["weakest_link.w"]
    assert line["pf"] == pytest.approx([9.076e-5, 2 * 9.076e-5], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("quadrilaterals", [0, 1])
def test_a_ready_mesh_converges_to_the_round_hole(tmp_path, quadrilaterals):
    summary = run_study(tmp_path, ready_hole(tmp_path, ElementOrder=2, RecombineAll=quadrilaterals))
    assert holds(summary["limit_states"]["g"], HOLE_PF) and not summary["warnings"]


@pytest.mark.slow
def test_a_ready_mesh_of_straight_edges_cannot_say_much_and_says_so(tmp_path):
    summary = run_study(tmp_path, ready_hole(tmp_path, MinimumCircleNodes=60))
    assert holds(summary["limit_states"]["g"], HOLE_PF, span=np.inf) and "small angles" in summary["warnings"][0]


def test_a_link_without_variables_is_corrected_too(tmp_path):
    study = case_study("linear_elements", constants={"b": 200}) | {"variables": {}}
    link = run_study(tmp_path, study)["weakest_link"]["w"]
    assert link["pf"] == link["nominal_pf"] == pytest.approx(400 / 22 * (200 / 700) ** 10, rel=2e-3)


def test_turned_off_it_is_left_out_and_the_headline_says_so(tmp_path):
    summary = run_study(tmp_path, case_study("hole", mesh={"estimate_error": False}))
    answer = summary["limit_states"]["g"]
    assert answer["pf"] < 1e-7 and answer["left_out"] == ["mesh"] and "error" not in summary["mesh"]
    assert "For g, mesh error is not included in the interval." in headlines(Summary.of(summary))


def test_a_study_without_a_probability_keeps_its_mesh(tmp_path):
    summary = run_study(tmp_path, case_study("hole") | {"limit_states": {}, "design": {"samples": 3}})
    assert "error" not in summary["mesh"] and summary["nominal"]["peak"] < 270


@pytest.mark.parametrize(("nodes", "warning"), [(1700, "More nodes would narrow"), (400, "is unknown")])
def test_the_limit_of_nodes_is_kept_and_named(tmp_path, nodes, warning):
    summary = run_study(tmp_path, case_study("hole", mesh={"max_refined_nodes": nodes}))
    answer, error = summary["limit_states"]["g"], summary["mesh"]["error"]
    assert error["stopped_on"] == "nodes" and error["nodes"] <= nodes and warning in summary["warnings"][0]
    assert holds(answer, HOLE_PF, span=np.inf) or answer["left_out"] == ["mesh"]


def test_the_ends_of_a_clamped_edge_are_singular_though_the_first_mesh_hardly_shows_it(tmp_path):
    clamped, pulled = [{"region": "root", "fix": ["x", "y"]}], {"region": "end", "pressure": "-s"}
    summary = beam(tmp_path, clamped, pulled, weakest_link={"steep": WEIBULL | {"modulus": 20, "scale": 250}})
    error = summary["mesh"]["error"]
    first, second = error["convergence"]["hazard:steep"]["values"][:2]
    assert second < 1.25 * first and summary["weakest_link"]["steep"]["interval"][1] == 1
    assert "singular" in summary["warnings"][0] and "`region`" in summary["warnings"][0]
    x, y = error["singularities"]["hazard:steep"]["at"]
    assert x < 0.1 and min(y, 10 - y) < 0.1


@pytest.mark.slow
def test_the_same_edge_is_harmless_to_a_low_modulus_or_outside_the_region(tmp_path):
    far = {"far": {"where": "x > 8", "of": "elements"}}
    links = {"low": WEIBULL | {"modulus": 3, "scale": 20_000}, "away": WEIBULL | {"region": "far", "scale": 450}}
    clamped, pulled = [{"region": "root", "fix": ["x", "y"]}], {"region": "end", "pressure": "-s"}
    summary = beam(tmp_path, clamped, pulled, weakest_link=links, mesh={"regions": far})
    assert not summary["warnings"]
    assert summary["weakest_link"]["low"]["pf"] == pytest.approx(400 * 0.005**3 * np.exp(0.24**2 / 2), rel=0.03)


@pytest.mark.slow
def test_the_compressed_edge_of_a_support_is_no_cause_for_a_warning(tmp_path):
    supports = [{"region": "foot", "fix": ["y"]}, {"region": "root", "fix": ["x"]}]
    sections = {
        "responses": {"peak": {"field": "max_principal", "reduce": "max"}},
        "limit_states": {"g": "130 - peak"},
        "weakest_link": {"w": WEIBULL},
    }
    summary = beam(tmp_path, supports, {"region": "top", "pressure": "s / 27"}, **sections)
    assert not summary["warnings"] and summary["critical_places"]["limit_states.g"]["region"] == "top"
    assert all(holds(each, each["pf"]) for each in (summary["limit_states"]["g"], summary["weakest_link"]["w"]))


@pytest.mark.slow
def test_a_design_point_that_cannot_be_solved_is_replaced_by_a_sample(tmp_path):
    study = case_study("hole", design={"samples": 12, "reach": 2, "on_failure": "count_as_failure"})
    study["model"]["material"]["young"] = "210e3 * (120 - s)"
    answer = run_study(tmp_path, study)["limit_states"]["g"]
    unsolvable = stats.norm.sf(np.log(120 / 100) / 0.08)  # only the check at the design point meets these inputs
    assert answer["interval"][0] < unsolvable < answer["interval"][1]
    assert {"mesh", "failed_solves"} <= answer["errors"].keys()
