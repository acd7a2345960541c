"""Regions that end within elements, and the totals by which a user checks a model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import block, mechrel, run_study, size_of, write_study

from mechrel import MechrelError
from mechrel.mesh.pick import pick
from mechrel.mesh.vtu import write_vtu

MATERIAL = {"young": 1000, "poisson": 0.3, "conductivity": 20, "expansion": 0, "density": 1e-9, "specific_heat": 5e8}


@settings(max_examples=15)
@given(st.sampled_from(["tetra10", "hexahedron", "hexahedron20", "wedge15"]), st.floats(1.5, 9.5))
def test_a_picked_region_ends_where_its_condition_does(kind, radius):
    mesh = block(kind, (10, 10, 4), (3, 3, 1))
    mesh.regions["disc"] = pick(
        mesh, lambda at: (np.hypot(at[..., 0], at[..., 1]) < radius) & (at[..., 2] < 1e-6), "faces"
    )
    assert size_of(mesh, "disc") == pytest.approx(np.pi * radius**2 / 4, abs=0.15)


def plate(folder, **model):
    write_vtu(folder / "plate.vtu", block("tetra10", (10, 10, 4), (3, 3, 1)), {}, {})
    regions = {"spot": {"where": "z > 3.999 and r < 6"}, "base": {"where": "z < 0.001"}}
    basics = {"type": "thermoelastic", "material": MATERIAL, "reference_temperature": 20}
    return {"mesh": {"file": "plate.vtu", "regions": regions}, "model": basics | model}


LOADED = {
    "supports": [{"region": "base", "fix": ["x", "y", "z"]}],
    "loads": [{"region": "spot", "pressure": 10}, {"region": "spot", "force": [30, 0, 0]}, {"gravity": [0, 1e7, 0]}],
}


def test_the_reactions_balance_the_loads(tmp_path):
    summary = run_study(tmp_path, plate(tmp_path, **LOADED))
    loads = np.array([load["force"] for load in summary["loads"]])
    assert loads == pytest.approx(np.array([[0, 0, -90 * np.pi], [30, 0, 0], [0, 4, 0]]), rel=0.003, abs=1e-6)
    assert summary["reactions"][0]["force"] == pytest.approx(-loads.sum(axis=0), rel=1e-4)
    assert summary["mesh"]["region_sizes"] == pytest.approx({"spot": 9 * np.pi, "base": 100}, rel=0.003)


def test_a_spin_in_one_over_seconds_is_said_to_be_in_radians(tmp_path):
    summary = run_study(tmp_path, plate(tmp_path, **LOADED | {"loads": [{"spin": {"value": 1000, "unit": "1/s"}}]}))
    assert summary["loads"][0]["force"] == pytest.approx([2, 2, 0]) and "radians" in summary["warnings"][0]


@pytest.mark.parametrize("kind", ["hexahedron", "tetra10", "wedge", "pyramid"])
def test_a_picked_volume_ends_within_a_single_element(kind):
    mesh = block(kind, (10, 10, 20), (1, 1, 1))
    mesh.regions["top"] = pick(mesh, lambda at: at[..., 2] > 13, "elements")
    assert size_of(mesh, "top") == pytest.approx(700, rel=0.005)


def test_surface_flaws_on_a_picked_region_which_cannot_be_random(tmp_path):
    supports = [{"region": "base", "fix": "z"}, {"region": "left", "fix": ["x", "y"]}]
    study = plate(
        tmp_path, supports=supports, loads=[{"region": "right", "pressure": -10}], material=MATERIAL | {"poisson": 0}
    )
    study["mesh"]["regions"] |= {"left": {"where": "x < 0.001"}, "right": {"where": "x > 9.999"}}
    study["weakest_link"] = {
        "skin": {"law": "weibull", "modulus": 4, "scale": 100, "flaws": "surface", "region": "spot"}
    }
    assert run_study(tmp_path, study)["weakest_link"]["skin"]["nominal_hazard"] == pytest.approx(
        9e-4 * np.pi, rel=0.003
    )
    study["mesh"]["regions"]["spot"] = {"where": "z > 3.999 and r < a"}
    with pytest.raises(MechrelError, match="cannot be random"):
        run_study(tmp_path, study | {"variables": {"a": {"distribution": "uniform", "lower": 4, "upper": 8}}})


@pytest.mark.slow
def test_check_shows_the_same_without_solving(tmp_path):
    said = mechrel("check", write_study(tmp_path, plate(tmp_path, **LOADED))).stdout
    assert all(words in said for words in ("147", "bodies", "spot    28.", "(0, 0, -28", "(30, 0, 0)"))


@pytest.mark.parametrize("sink", [{"temperature": 20}, {"film": 3, "ambient": 20}])
def test_the_heat_that_enters_leaves(tmp_path, sink):
    conditions = [{"region": "spot", "flux": 50}, {"region": "base", **sink}]
    flows = run_study(tmp_path, plate(tmp_path, heat={"conditions": conditions}))["heat_balance"]["flows"]
    assert [flow["inflow"] for flow in flows] == pytest.approx([450 * np.pi, -450 * np.pi], rel=0.003)


def test_the_heat_that_enters_an_insulated_part_is_stored(tmp_path):
    heat = {"conditions": [{"region": "spot", "flux": 50}], "transient": {"duration": 2, "initial": 20}}
    assert run_study(tmp_path, plate(tmp_path, heat=heat))["heat_balance"]["stored"] == pytest.approx(
        450 * np.pi, rel=0.005
    )


def test_materials_that_meet_within_elements_are_named(tmp_path):
    study = plate(tmp_path, **LOADED)
    study["mesh"]["regions"] |= {
        name: {"where": where, "of": "elements"} for name, where in (("left", "x <= 5"), ("right", "x >= 5"))
    }
    study["model"]["materials"] = [study["model"].pop("material") | {"region": "left"}, MATERIAL | {"region": "right"}]
    assert "ends within elements" in run_study(tmp_path, study)["warnings"][0]
    study["mesh"]["regions"] |= {
        name: {"where": where, "of": "elements"} for name, where in (("left", "x <= 3.334"), ("right", "x >= 3.333"))
    }
    assert not run_study(tmp_path, study)["warnings"]
