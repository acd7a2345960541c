import numpy as np
import pytest
from support import block, run_study

from mechrel import MechrelError, resources
from mechrel.mesh.adapt.refine import halved
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cad.generate import Geometry, generate
from mechrel.mesh.cad.morph import generate_morphable
from mechrel.mesh.cells import KINDS, gauss_rule
from mechrel.mesh.geometry import Idealisation, patch, volume
from mechrel.mesh.mesh import Cells

CORNER = 1 - np.pi / 4
GEOMETRIES = resources.geometries()


@pytest.mark.parametrize(
    ("name", "analysis", "expected"),
    [
        ("flat_die", "solid", (np.pi * 110**2 / 4 - 30 * 7 + CORNER * 16) * 50),
        (
            "axisymmetric_die",
            "axisymmetric",
            np.pi * (110**2 - 15**2) * 50 - 2 * np.pi * (9 * 16.5 - 9 * np.pi / 4 * (18 - 4 / np.pi)),
        ),
        ("round_specimen", "axisymmetric", np.pi * 3.5**2 * 7.5),
        ("notched_specimen", "axisymmetric", np.pi * 36 * 30 - np.pi**2 / 2 * (6 - 4 / (3 * np.pi))),
        ("bend_specimen", "solid", 22.5 * 2 * 3),
    ],
)
def test_built_in_geometries_have_their_volume_on_curved_elements(name, analysis, expected):
    assert volume(generate(Geometry(GEOMETRIES[name])), Idealisation(analysis)) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("kind", [kind for kind in KINDS.values() if kind.dim], ids=lambda kind: kind.name)
def test_shape_functions_and_rules(kind):
    rule = gauss_rule(kind, 3)
    assert kind.values(kind.nodes) == pytest.approx(np.eye(len(kind.nodes)), abs=1e-12)
    assert rule.weights @ rule.points[:, -1] ** 5 == pytest.approx(
        [1 / 6, 1 / 42, 1 / 336][kind.dim - 1]
        if kind.is_simplex
        else {"wedge": 1 / 12, "pyramid": 1 / 168}.get(kind.linear.name, 1 / 6)
    )


@pytest.mark.parametrize("kind", ["triangle6", "quad9", "tetra10", "hexahedron20"])
def test_halving_keeps_volume_regions_and_outward_normals(kind):
    dim = KINDS[kind].dim
    coarse = block(kind, (3, 2, 1)[:dim], (2,) * dim, jitter=0.2)
    fine = halved(coarse)
    assert (fine.element_count, volume(fine, Idealisation())) == pytest.approx((2**dim * coarse.element_count, 6))
    face = patch(fine.points, fine.region("x0").cells[0], Idealisation())
    assert np.einsum("eq,eqd->d", face.weights, face.normals) == pytest.approx([-2, 0, 0][:dim], abs=1e-12)


def test_an_inverted_element_is_refused_and_a_clockwise_mesh_is_turned():
    mesh = block("triangle", (1, 1), (3, 3))
    kind, nodes = mesh.cells[0].kind, mesh.cells[0].nodes.copy()
    assert volume(build_mesh(mesh.points, [Cells(kind, nodes[:, ::-1])], {})[0], Idealisation()) == pytest.approx(1)
    nodes[4] = nodes[4, ::-1]
    with pytest.raises(MechrelError, match="1 of 18 elements are inverted"):
        build_mesh(mesh.points, [Cells(kind, nodes)], {})


def test_a_morph_puts_the_nodes_on_the_new_fillet():
    mesh, morph = generate_morphable(
        Geometry(GEOMETRIES["flat_die"], {"fillet_radius": 4.0, "thickness": 50.0}),
        {"fillet_radius": (3, 5), "thickness": (45, 55)},
    )
    moved = morph.apply(mesh, {"fillet_radius": 3.1, "thickness": 54})
    assert np.hypot(*(moved.points[mesh.region("fillet").nodes, :2] - [26.9, 3.9]).T) == pytest.approx(3.1, abs=1e-3)
    assert volume(moved, Idealisation()) == pytest.approx((np.pi * 110**2 / 4 - 210 + CORNER * 3.1**2) * 54, rel=1e-5)


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (Geometry(GEOMETRIES["flat_die"], {"filet_radius": 3}), "Did you mean 'fillet_radius'"),
        (Geometry(GEOMETRIES["flat_die"], {"fillet_radius": 9}), "fillet_radius must lie"),
        (Geometry(GEOMETRIES["flat_die"], size_factor=1e-3, max_nodes=10**6), "above the limit"),
    ],
)
def test_bad_geometries_are_refused(geometry, words):
    with pytest.raises(MechrelError, match=words):
        generate(geometry)


def notched(radius, **mesh):
    return {
        "variables": {"radius": radius},
        "mesh": {"geometry": "notched_specimen", "parameters": {"notch_radius": "radius"}, **mesh},
        "model": {
            "type": "thermoelastic",
            "analysis": "axisymmetric",
            "material": {"young": 2e5, "poisson": 0.3},
            "supports": [{"region": "middle", "fix": "z"}],
            "loads": [{"region": "end", "pressure": -100}],
        },
        "responses": {"root": {"field": "stress_zz", "region": "root"}},
        "limit_states": {"f": "350 - root"},
        "design": {"samples": 8},
    }


def test_a_random_dimension_gives_the_answer_of_a_fresh_mesh(tmp_path):
    summary = run_study(tmp_path, notched({"distribution": "uniform", "lower": 0.8, "upper": 1.5}, estimate_error=True))
    critical = summary["limit_states"]["f"]["methods"]["form"]["design_point"]["radius"]
    fixed = notched(None) | {"variables": {}, "constants": {"radius": critical}}
    assert run_study(tmp_path, fixed)["nominal"]["root"] == pytest.approx(350, rel=3e-3)
    error = summary["mesh"]["error"]
    assert (
        abs(error["responses"]["root"]["shift"]) < 0.005
        and not error["responses"]["root"]["singular"]
        and error["beta"]
    )


@pytest.mark.slow
def test_a_morph_too_far_is_an_error_or_a_reported_remesh(tmp_path):
    wide = {"distribution": "lognormal", "median": 0.7, "log_std": 0.45, "upper": 5}
    with pytest.raises(MechrelError, match=r"(inverts|flattens) elements near .* mesh\.remesh"):
        run_study(tmp_path, notched(wide))
    assert "made anew" in " ".join(run_study(tmp_path, notched(wide, remesh=True))["warnings"])


@pytest.mark.slow
def test_a_peak_at_a_sharp_corner_is_flagged(tmp_path):
    corners = [(0, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20)]
    lines = [f"Point({i}) = {{{x}, {y}, 0, 2}};" for i, (x, y) in enumerate(corners, start=1)]
    lines += [f"Line({i}) = {{{i}, {i % 6 + 1}}};" for i in range(1, 7)]
    (tmp_path / "ell.geo").write_text("\n".join([*lines, "Curve Loop(1) = {1:6}; Plane Surface(1) = {1};", ""]))
    study = notched(None) | {"variables": {}, "limit_states": {}, "mesh": {"file": "ell.geo", "estimate_error": True}}
    study["model"] |= {
        "analysis": "plane_stress",
        "supports": [{"region": "curve_5", "fix": ["x", "y"]}],
        "loads": [{"region": "curve_2", "traction": [0, -1]}],
    }
    study["responses"] = {
        "corner": {"field": "von_mises", "at": [10, 10]},
        "far": {"field": "von_mises", "at": [0, 12]},
    }
    shifts = run_study(tmp_path, study)["mesh"]["error"]["responses"]
    assert shifts["corner"]["singular"] and not shifts["far"]["singular"]
