"""Whole studies of assemblies: from CAD files and decks, with random dimensions, and with nothing declared."""

import meshio
import numpy as np
import pytest
from scipy import optimize, stats
from support import CASES, run_study

from mechrel import MechrelError
from mechrel.mesh.cad.generate import gmsh_session
from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.sweep import merge

STEEL = {"young": 200e3, "poisson": 0.3}
PLANES = {f"{axis}0": {"where": f"{axis} < 1e-4"} for axis in "xyz"}
MIRRORS = [{"region": f"{axis}0", "fix": axis} for axis in "xyz"]


def rings(name, **changes):
    content = read_yaml(CASES / "assemblies" / f"{name}.yaml")[0]
    content["mesh"]["file"] = str(CASES / "assemblies" / content["mesh"]["file"])
    return merge(content, changes)


def plug_in_ring(folder, plug_radius, **model):
    """A quarter of each, as a STEP file. The ring's bore is 25 and its outside 50."""
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        occ.addCylinder(0, 0, 0, 0, 0, 10, plug_radius, angle=np.pi / 2)
        occ.cut(
            [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 50, angle=np.pi / 2))],
            [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 25))],
        )
        occ.synchronize()
        gmsh.write(str(folder / "fit.step"))
    regions = PLANES | {"bore": {"kind": "cylinder", "radius": 25}, "rim": {"radius": 50}}
    return {
        "mesh": {"file": "fit.step", "size_factor": 2.2, "regions": regions},
        "model": {"type": "thermoelastic", "material": STEEL, "supports": MIRRORS, **model},
        "responses": {"squeeze": {"field": "stress_xx", "reduce": "mean", "region": "volume_1"}},
    }


GRIP = 200e3 * 0.02 / 25 * 0.375  # of an interference of 0.02


@pytest.mark.parametrize(
    ("radius", "contact"),
    [
        (25, {"between": ["volume_1", "volume_2"], "interference": 0.02}),
        (25, {"between": ["bore", "bore"], "interference": 0.02}),
        (25.02, {"between": ["volume_1", "volume_2"]}),
        (25.05, {"between": ["bore", "bore"], "gap": 0.03}),
        (24.99, {"between": ["volume_2", "bore"], "interference": 0.03}),
    ],
)
def test_a_fit_in_a_step_file_may_be_given_or_drawn(tmp_path, radius, contact):
    summary = run_study(tmp_path, plug_in_ring(tmp_path, radius, contacts=[contact]))
    assert summary["nominal"]["squeeze"] == pytest.approx(-GRIP, rel=0.005) and not summary["warnings"]
    ((joint),) = summary["joints"]
    assert (joint["area"], joint["force"]) == pytest.approx((125 * np.pi, 125 * np.pi * GRIP), rel=0.005)
    assert np.nanmax(meshio.read(tmp_path / "out" / "nominal.vtu").point_data["contact_pressure"]) < 1.1 * GRIP


@pytest.mark.parametrize(
    ("radius", "words"), [(25.02, "overlap at"), (24.9, "nearly touch at"), (30, "glued into one")]
)
def test_solids_that_nothing_joins_are_named(tmp_path, radius, words):
    study = plug_in_ring(tmp_path, radius)
    (warning,) = run_study(tmp_path, study)["warnings"]
    assert words in warning and "model.contacts" in warning


def test_solids_that_touch_stay_glued_and_the_report_says_so(tmp_path):
    summary = run_study(tmp_path, plug_in_ring(tmp_path, 25, loads=[{"region": "rim", "pressure": 10}]))
    assert summary["nominal"]["squeeze"] == pytest.approx(-10, rel=1e-3) and not summary["warnings"]
    assert "Bonded where they touch: volume_1 and volume_2" in (tmp_path / "out" / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_a_contact_in_the_study_takes_the_place_of_a_tie(tmp_path):
    study = rings("inp_tie", variables=None, limit_states=None, model={"heat": {"temperature": -80}})
    assert run_study(tmp_path, study)["nominal"]["stress"] == pytest.approx(200)
    study["model"]["contacts"] = [{"between": ["Master", "Slave"]}]
    assert run_study(tmp_path, study)["nominal"]["stress"] == pytest.approx(0, abs=1e-3)


@pytest.mark.slow
def test_a_random_offset_of_a_contact_face_is_an_interference(tmp_path):
    model = {"contacts": [{"between": ["insert_outside", "ring_bore"]}]}
    study = rings("shrink_fit", mesh={"offsets": {"insert_outside": "overlap"}}, model=model)
    summary = run_study(tmp_path, study)
    assert summary["nominal"]["grip"] == pytest.approx(366.52, rel=0.01)
    assert summary["limit_states"]["cracks"]["pf"] == pytest.approx(1.7148e-3, rel=0.15)


@pytest.mark.slow
def test_a_random_dimension_moves_the_contact(tmp_path):
    mesh = {"geometry": "insert_in_ring", "parameters": {"insert_diameter": "2 * b", "size": 4}}
    contacts = [{"between": ["insert", "ring"], "interference": 0.05}]
    model = {"type": "thermoelastic", "analysis": "axisymmetric", "material": STEEL, "contacts": contacts}
    study = {
        "variables": {"b": {"distribution": "normal", "mean": 25, "std": 1}},
        "mesh": mesh,
        "model": model | {"supports": [{"region": "middle", "fix": "z"}]},
        "responses": {"grip": {"field": "contact_pressure", "reduce": "mean", "region": "ring_bore"}},
        "limit_states": {
            "slips": f"grip - {200e3 * 0.05 * (65**2 - 28**2) * (28**2 - 100) / (2 * 28**3 * (65**2 - 100))}"
        },
    }
    assert run_study(tmp_path, study)["limit_states"]["slips"]["pf"] == pytest.approx(stats.norm.sf(3), rel=0.05)


@pytest.mark.slow
def test_the_allowed_load_leaves_the_prestress_as_it_is(tmp_path):
    link = {"law": "weibull", "modulus": 10, "scale": 1500, "region": "insert"}
    study = rings("shrink_fit", variables=None, limit_states=None, mesh={"estimate_error": False})
    constants = {"overlap": 0.11, "pressure": 900, "warm": 200}

    def run(pressure, **more):
        changes = {"constants": constants | {"pressure": pressure}, "weakest_link": {"insert": link | more}}
        return run_study(tmp_path, study | changes)["weakest_link"]["insert"]

    curves = run(900, target_pf=1e-2)["load_curves"]
    exact = optimize.brentq(lambda factor: np.log(run(900 * factor)["pf"] / 1e-2), 1, 1.5, xtol=1e-3)
    assert (
        curves["allowed_factor_on_loads"] == pytest.approx(exact, abs=2e-3)
        and curves["allowed_load_factor"] > 1.3 * exact
    )


@pytest.mark.slow
def test_a_floor_bears_the_load_and_a_sample_that_slides_away_is_not_safe(tmp_path):
    study = rings("on_backer")
    study["model"]["supports"] = [{"region": "floor", "fix": "z", "one_sided": True, "friction": 0.2}]
    summary = run_study(tmp_path, study)
    load = 200 * np.pi * (80**2 - 15**2)
    assert (summary["reactions"][0]["force"][1], summary["joints"][0]["force"]) == pytest.approx((load, load), rel=1e-4)
    study["model"]["loads"][0]["pressure"] = "p"
    study |= {
        "variables": {"p": {"distribution": "normal", "mean": 200, "std": 100}},
        "limit_states": {"g": "3000 - hoop"},
    }
    summary = run_study(tmp_path, study)
    lower, upper = summary["limit_states"]["g"]["interval"]
    assert lower < stats.norm.cdf(-2) < upper < 1.2 * lower  # it lifts off once the pressure pulls
    assert any("lifts off" in text for text in summary["warnings"])


def test_heat_that_crosses_an_open_contact_is_named(tmp_path):
    study = rings("contact_heat")
    for material, expansion in zip(study["model"]["materials"], (1e-6, 2e-5), strict=True):
        material |= STEEL | {"expansion": expansion}
    study["model"] |= {"supports": [{"region": "middle", "fix": "z"}], "reference_temperature": 20}
    assert "is open over 100%" in run_study(tmp_path, study)["warnings"][0]


@pytest.mark.parametrize(
    ("contact", "words"),
    [
        ({"between": ["bore", "outside"]}, "nowhere lie close"),
        ({"between": ["insert_outside", "ring_boar"]}, "no region 'ring_boar'"),
        ({"between": ["insert", "ring"], "friction": -0.1}, "must not be negative"),
        ({"between": ["insert", "ring"], "friction": 0.1, "bonded": True}, "has no `friction`"),
    ],
)
def test_a_contact_that_cannot_be_meant_is_refused(tmp_path, contact, words):
    with pytest.raises(MechrelError, match=words):
        run_study(tmp_path, rings("bonded", model={"contacts": [contact]}))


def polygons(folder, size=2.0, **corners):
    """A section with a body for each list of corners, and regions such as `plug_1` for the edge after each corner."""
    lines, start = [], 1
    for body, (name, points) in enumerate(corners.items(), start=1):
        for number, (x, y) in enumerate(points):
            lines.insert(0, f"Point({start + number}) = {{{x}, {y}, 0, {size * (0.7 + 0.3 * body)}}};")
            lines.append(f"Line({start + number}) = {{{start + number}, {start + (number + 1) % len(points)}}};")
            lines.append(f'Physical Curve("{name}_{number}") = {{{start + number}}};')
        lines.append(f"Curve Loop({body}) = {{{start}:{start + len(points) - 1}}}; Plane Surface({body}) = {{{body}}};")
        lines.append(f'Physical Surface("{name}") = {{{body}}};')
        start += len(points)
    (folder / "section.geo").write_text("\n".join(lines), encoding="utf-8")
    return {"file": "section.geo"}


def box(left, right, low=0, high=10):
    return [(left, low), (right, low), (right, high), (left, high)]


def revolved(**model):
    return {"type": "thermoelastic", "analysis": "axisymmetric", "material": STEEL, **model}


@pytest.mark.parametrize(("degrees", "friction"), [(1, 0.1), (1.5, 0.15), (5, 0.15)])
def test_a_taper_that_friction_locks_can_be_pressed_in(tmp_path, degrees, friction):
    slope = float(np.tan(np.radians(degrees)))
    low, high = (25 - 20 * slope, 0), (25 + 20 * slope, 40)
    study = {
        "mesh": polygons(tmp_path, 3.0, plug=[(10, 0), low, high, (10, 40)], ring=[low, (60, 0), (60, 40), high]),
        "model": revolved(
            contacts=[{"between": ["plug", "ring"], "friction": friction}],
            supports=[{"region": "ring_0", "fix": "z"}],
            loads=[{"region": "plug_2", "force": [0, -3e4]}],
        ),
        "responses": {"p": {"field": "contact_pressure", "reduce": "mean", "region": "plug_1"}},
    }
    pressure = 3e4 / (2 * np.pi * 25 * 40 * (slope + friction))
    assert run_study(tmp_path, study)["nominal"]["p"] == pytest.approx(pressure, rel=1e-3)


def test_a_load_may_return_to_zero_on_a_body_that_only_friction_holds(tmp_path):
    study = {
        "mesh": polygons(tmp_path, base=box(0, 30), top=box(10, 20, 10, 20)),
        "model": revolved(
            analysis="plane_stress",
            duration=1,
            contacts=[{"between": ["base", "top"], "friction": 0.3}],
            supports=[{"region": "base_0", "fix": ["x", "y"]}],
            loads=[{"region": "top_2", "pressure": "where(t < 0.5, 100, 0)"}],
        ),
        "responses": {"p": {"field": "contact_pressure", "cycle": "peak", "reduce": "mean", "region": "top_0"}},
    }
    assert run_study(tmp_path, study)["nominal"]["p"] == pytest.approx(100, rel=1e-3)


def test_a_round_rigid_punch_gives_hertz_pressure(tmp_path):
    study = {
        "mesh": polygons(tmp_path, body=box(0, 30, -30, 0)),
        "model": revolved(
            supports=[
                {"region": "body_0", "fix": "z"},
                {"region": "body_2", "displacement": {"z": "-0.01 + r**2 / 200"}, "one_sided": True},
            ]
        ),
        "responses": {"p": {"field": "contact_pressure", "reduce": "max"}},
    }
    with (tmp_path / "section.geo").open("a", encoding="utf-8") as file:
        file.write("\nMeshSize{4} = 0.1; MeshSize{1, 2, 3} = 5;\n")
    summary = run_study(tmp_path, study)
    force, modulus = summary["reactions"][0]["force"][1], 200e3 / 0.91
    assert summary["nominal"]["p"] == pytest.approx((6 * force * modulus**2 / (np.pi**3 * 100**2)) ** (1 / 3), rel=0.02)


@pytest.mark.slow
def test_a_fit_comes_loose_when_its_pressure_is_zero_and_a_sleeve_is_no_gap(tmp_path):
    study = {
        "variables": {"grip": {"distribution": "normal", "mean": 0.02, "std": 0.01}},
        "mesh": polygons(tmp_path, 4.0, plug=box(10, 25), sleeve=box(25, 25.2), ring=box(25.2, 50)),
        "model": revolved(
            contacts=[{"between": ["plug", "sleeve"], "interference": "grip"}, {"between": ["sleeve", "ring"]}],
            supports=[{"region": ["plug_0", "sleeve_0", "ring_0"], "fix": "z"}],
        ),
        "responses": {"p": {"field": "contact_pressure", "reduce": "mean", "region": "plug_1"}},
        "limit_states": {"loose": "p"},
    }
    summary = run_study(tmp_path, study)
    assert summary["limit_states"]["loose"]["pf"] == pytest.approx(stats.norm.cdf(-2), rel=0.02)
    assert not summary["warnings"] and summary["solves"] < 40


@pytest.mark.slow
def test_an_interference_beside_a_glued_edge_is_named(tmp_path):
    with gmsh_session() as gmsh:
        for corner, size in (((0, 0, 0), (20, 10, 5)), ((0, 0, 5), (10, 10, 5)), ((10, 0, 5), (10, 10, 5))):
            gmsh.model.occ.addBox(*corner, *size)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "three.step"))
    contacts = [{"between": ["volume_2", "volume_3"], "interference": 0.01}]
    study = {
        "mesh": {"file": "three.step", "size": 5, "regions": PLANES},
        "model": {"type": "thermoelastic", "material": STEEL, "supports": MIRRORS, "contacts": contacts},
        "responses": {"p": {"field": "contact_pressure", "reduce": "max"}},
    }
    assert "sides are glued together at" in " ".join(run_study(tmp_path, study)["warnings"])


def test_heat_that_crosses_a_gap_is_named_without_any_stresses(tmp_path):
    heat = {"conditions": [{"region": "a_3", "temperature": 500}, {"region": "b_1", "temperature": 100}]}
    study = {
        "mesh": polygons(tmp_path, a=box(10, 25), b=box(26, 50)),
        "model": revolved(
            material={"conductivity": 28}, heat=heat, contacts=[{"between": ["a_1", "b_3"], "conductance": 10}]
        ),
        "responses": {"hot": {"field": "temperature", "reduce": "mean", "region": "a_1"}},
    }
    assert "is open over 100%" in " ".join(run_study(tmp_path, study)["warnings"])
