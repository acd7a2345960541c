"""What a .geo or a STEP file says about its units and its mesh is used, or refused by name."""

import pytest
from support import CASES, run_study

from mechrel import MechrelError

BOX = 'SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 40, 10, 10};\nMeshSize{PointsOf{Volume{1};}} = 10;\n'


def meshed(folder, script, **keys):
    (folder / "part.geo").write_text(script)
    return run_study(folder, {"mesh": {"file": "part.geo", **keys}})


def test_a_scaling_factor_and_a_unit_multiply(tmp_path):
    (tmp_path / "units.geo").write_text("Mesh.ScalingFactor = 0.001;\n")
    assert meshed(tmp_path, BOX + 'Include "units.geo";\n', unit="m")["mesh"]["volume"] == pytest.approx(4000)


def test_refine_mesh_splits_each_element_into_eight(tmp_path):
    plain, twice = (meshed(tmp_path, BOX + more)["mesh"] for more in ("", "Mesh 3;\nRefineMesh;\nRefineMesh;\n"))
    assert twice["elements"] == 64 * plain["elements"]


@pytest.mark.parametrize(
    "more",
    [
        "MeshSize{1, 2} = 1e-5;",
        "Mesh.MeshSizeMax = 0.01;",
        'Field[1] = MathEval; Field[1].F = "0.0001 + x^4 / 1e6"; Background Field = 1;',
        "Transfinite Curve{:} = 5000;",
    ],
)
def test_no_size_escapes_the_limit_of_nodes(tmp_path, more):
    with pytest.raises(MechrelError, match="above the limit of 50,000"):
        meshed(tmp_path, BOX + more + "\n", max_nodes=50_000)


@pytest.mark.parametrize("unit", [None, "mm", "cm"])
def test_a_step_file_within_a_script_is_scaled_once_and_named_in_the_provenance(tmp_path, unit):
    (tmp_path / "box.step").write_bytes((CASES / "files" / "step_cm.step").read_bytes())
    script = 'SetFactory("OpenCASCADE");\nMerge "box.step";\nMesh.MeshSizeMin = 5;\n'
    summary = meshed(tmp_path, script, **({"unit": unit} if unit else {}))
    assert summary["mesh"]["volume"] == pytest.approx(4000) and not summary["warnings"]
    assert [each["name"] for each in summary["provenance"]["inputs"].values()] == ["part.geo", "box.step"]


def test_a_unit_that_contradicts_a_step_file_is_named(tmp_path):
    summary = run_study(
        tmp_path, {"mesh": {"file": str(CASES / "files" / "step_cm.step"), "unit": "in", "size_factor": 5}}
    )
    assert summary["mesh"]["volume"] == pytest.approx(4 * 25.4**3) and "own unit is 10 mm" in summary["warnings"][0]
