"""The mesh's error in the inputs at which a part loses its equilibrium."""

import pytest
from scipy import stats
from support import run_study

from mechrel.analysis.answers.failed_solves import reaching_down
from mechrel.analysis.refinement.giving_way import Onset, extrapolated
from mechrel.reliability.answer import Answer

WIDTH = 600
HEIGHT = 2000
WEIGHT = 2.4e-9 * 9810 * WIDTH * HEIGHT
TIPPING_WIND = WEIGHT * WIDTH / HEIGHT**2  # from the moments about the toe
EXACT = stats.norm.sf(TIPPING_WIND, 2e-3, 0.75e-3)


def wall(folder, **mesh):
    (folder / "wall.geo").write_text(
        f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, {WIDTH}, {HEIGHT}}}; Mesh.MeshSizeMax = 200;\n'
        'Physical Curve("base") = {1}; Physical Curve("left") = {4}; Physical Surface("wall") = {1};\n'
    )
    return {
        "variables": {"wind": {"distribution": "normal", "mean": 2e-3, "std": 0.75e-3}},
        "mesh": {"file": "wall.geo", **mesh},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_strain",
            "material": {"young": 33e3, "poisson": 0.2, "density": 2.4e-9},
            "supports": [{"region": "base", "fix": "y", "one_sided": True, "friction": 0.7}],
            "loads": [{"region": "wall", "gravity": [0, -9810]}, {"region": "left", "pressure": "wind"}],
        },
        "responses": {"sway": {"field": "displacement_x", "at": [0, HEIGHT]}},
        "limit_states": {"leans": "5 - sway"},
        "design": {"tolerance": 0.15},
    }


@pytest.mark.slow
def test_the_interval_of_a_wall_that_tips_holds_what_statics_gives(tmp_path):
    summary = run_study(tmp_path, wall(tmp_path))
    answer = summary["limit_states"]["leans"]
    assert EXACT / 2 < answer["interval"][0] < EXACT < answer["interval"][1]
    assert answer["largest_error"] == "mesh"
    assert "doubts" not in answer
    assert "mesh_error" in summary["warning_kinds"]


@pytest.mark.slow
def test_a_wall_whose_mesh_cannot_be_refined_is_in_doubt(tmp_path):
    answer = run_study(tmp_path, wall(tmp_path, max_refined_nodes=220))["limit_states"]["leans"]
    assert answer["interval"][0] < answer["pf"] / 3
    assert "mesh_error" in answer["doubts"]


def onsets_at(*distances):
    return [Onset(distance - 0.005, distance + 0.005, distance + 0.005) for distance in distances]


@pytest.mark.parametrize("ratio", [0.25, 0.5, 0.6])
@pytest.mark.parametrize("whole_move", [-0.4, 0.4])
def test_the_range_holds_the_limit_of_a_boundary_that_converges(whole_move, ratio):
    move = extrapolated(onsets_at(*(3 + whole_move * (1 - ratio**level) for level in range(4))))
    assert move.is_measured
    assert move.least < whole_move < move.most < move.least + 0.15


def test_a_boundary_that_keeps_moving_is_not_taken_as_measured():
    assert not extrapolated(onsets_at(3.0, 3.1, 3.2, 3.3)).is_measured


@pytest.mark.parametrize(("lowest", "is_said"), [(0.96e-3, False), (0.5e-3, True)])
def test_failures_of_the_solver_alone_are_named_only_where_they_lower_the_interval(lowest, is_said):
    answer = Answer(1e-3, (1e-3, 1e-3), "estimated", "auto").with_error("failed_solves", 0.97e-3, 1.03e-3)
    answer = reaching_down(answer, lowest, tolerance=0.05)
    assert answer.interval[0] == lowest
    assert bool(answer.warnings) == is_said
