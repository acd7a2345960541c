import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, block, run_study

from mechrel import MechrelError
from mechrel.mesh.cells import KINDS
from mechrel.mesh.mesh import Cells, Mesh
from mechrel.report import phrases
from mechrel.report.drawing.hot_spot import cut_triangles
from mechrel.report.drawing.scene import SceneField, scene_of
from mechrel.report.drawing.style import canvas, png
from mechrel.report.page import render_viewer
from mechrel.report.summary import EventEntry

LOAD = {"distribution": "normal", "mean": 100, "std": 10}


@pytest.mark.parametrize(
    ("pf", "interval", "sentence", "printed"),
    [
        (0.00213, (0.00211, 0.00215), "About 1 in 470 dies", "0.00213"),
        (0.00213, (0.0019, 0.0024), "About 1 in 500 dies", "0.0021"),
        (0.00213, (0.0002, 0.02), "About 1 in 500 dies", "0.002"),
        (0.00213, (0.001, 1.0), "At least 1 in 1,000 dies, with no upper bound", "> 0.001"),
        (0.35, (0.34, 0.36), "About 35 in 100 dies", "0.35"),
    ],
)
def test_an_answer_has_the_digits_that_its_interval_earns(pf, interval, sentence, printed):
    answer = EventEntry("limit_states", "burst", pf, interval, "estimated")
    assert (phrases.in_words(answer, "dies"), phrases.probability(answer)) == (sentence, printed)


def test_a_verdict_needs_the_whole_interval(tmp_path):
    targets = {"safe": {"pf": 1e-2}, "unsafe": {"beta": 3.5}, "close": {"beta": 3}}
    study = {"variables": {"load": LOAD}, "limit_states": dict.fromkeys(targets, "130 - load"), "targets": targets}
    answers = run_study(tmp_path, study)["limit_states"]
    assert [each["target"]["verdict"] for each in answers.values()] == ["met", "missed", "undecided"]


def test_a_unit_is_shown_only_where_it_follows_from_the_study(tmp_path):
    study = {"variables": {"load": LOAD}, "derived": {"twice": "2 * load"}, "distributions": ["twice"]}
    assert run_study(tmp_path, study)["units"] == {"system": None, "dimensions": {}, "names": {}}
    study["variables"] = {"load": LOAD | {"unit": "ksi"}}
    assert run_study(tmp_path, study)["units"]["names"] == {"load": "MPa"}
    with pytest.raises(MechrelError, match=r"variables\.load: a unit converts a number into mm-N-MPa-C"):
        run_study(tmp_path, study | {"units": "in-lbf-psi-F"})
    with pytest.raises(MechrelError, match=r"unit_labels\.twise: .*twice"):
        run_study(tmp_path, study | {"unit_labels": {"twise": "MPa"}})


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20", "wedge", "pyramid"])
def test_a_section_covers_the_cut_and_keeps_a_linear_field(kind):
    mesh = block(kind, (2, 3, 4), (2, 2, 2))
    corners = cut_triangles(mesh, np.column_stack([mesh.points, mesh.points @ [1, 2, 3]]), 2, 1.3)
    areas = np.abs(np.linalg.det(corners[:, 1:, :2] - corners[:, :1, :2])) / 2
    assert areas.sum() == pytest.approx(6) and corners[..., 3] == pytest.approx(corners[..., :3] @ [1, 2, 3])


@given(st.floats(1e-9, 1e6), st.sampled_from([0, 1e-12, 1e-6, 1e-3, 0.5]), st.sampled_from(["linear", "log"]))
def test_the_ticks_of_an_axis_differ(level, spread, scale):
    figure, axes = canvas(height=2)
    figure.set_layout_engine(None)
    axes.plot([0, 1], [level, level * (1 + spread)])
    axes.set(yscale=scale, xticks=[])
    png(figure)
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert len(set(labels)) == len(labels) > 1


def test_the_view_of_a_million_nodes_is_small_and_keeps_the_peak():
    """A flat mesh is the worst case, since all of its nodes show."""
    numbers = np.arange(1000**2).reshape(1000, 1000)
    points = np.column_stack([numbers.ravel() // 1000, numbers.ravel() % 1000]).astype(float)
    nodes = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], axis=-1).reshape(-1, 4)
    mesh = Mesh(points, (Cells(KINDS["quad"], nodes, np.arange(len(nodes))),), {})
    values = np.random.default_rng(0).normal(size=len(points))
    scene = scene_of(mesh, [SceneField("stress", values)] * 10, [], points, "mm")
    assert scene["fields"][0]["high"] == values.max() and "simplified" in scene["remark"]
    assert len(render_viewer("a plate", scene)) < 12e6  # which leaves 3 MB for the pictures


def test_a_study_in_inches_may_have_a_small_part_but_no_step_file(tmp_path):
    (tmp_path / "pin.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};\n')
    study = {"mesh": {"file": "pin.geo"}}
    assert "mm across" in run_study(tmp_path, study)["warnings"][0]
    assert run_study(tmp_path, study | {"units": "in-lbf-psi-F"})["warnings"] == []
    cad = {"units": "in-lbf-psi-F", "mesh": {"file": str(ROOT / "config" / "data" / "die_on_backer.step")}}
    with pytest.raises(MechrelError, match="a STEP file is always read in mm"):
        run_study(tmp_path, cad)
