"""A mesh has the shape of its geometry, or says that it has not."""

import numpy as np
import pytest
from scipy.stats import norm
from support import run_study

from mechrel.mesh.cad import curving
from mechrel.mesh.cad.comparing import size_notices
from mechrel.mesh.cad.entities import node_positions
from mechrel.mesh.cad.generate import Geometry, generate, gmsh_session, mesh_geometry
from mechrel.mesh.cad.morph import generate_morphable
from mechrel.mesh.geometry import Idealisation, patch, volume
from mechrel.notices import Concern

RING = """DefineConstant[a = 400, t = 2, c = 1];
Point(1) = {0,0,0}; Point(2) = {a,0,0}; Point(3) = {a+t,0,0}; Point(4) = {0,c*a+t,0}; Point(5) = {0,c*a,0};
Line(1) = {2,3}; Line(3) = {4,5};
If (c == 1)
  Circle(2) = {3,1,4}; Circle(4) = {5,1,2};
Else
  Ellipse(2) = {3,1,3,4}; Ellipse(4) = {5,1,2,2};
EndIf
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("y0") = {1}; Physical Curve("outer") = {2}; Physical Curve("x0") = {3}; Physical Curve("inner") = {4};
Physical Surface("part") = {1};
"""
LAYERS = "Transfinite Curve{2,4} = 7; Transfinite Curve{1,3} = 5; Transfinite Surface{1}; Recombine Surface{1};\n"


def script(folder, text):
    path = folder / "part.geo"
    path.write_text(text)
    return path


def ring_area(a, t, c=1.0):
    return np.pi / 4 * ((a + t) * (c * a + t) - c * a * a)


def area(mesh):
    return volume(mesh, Idealisation())


def gap_from_ellipse(mesh, a, b):
    """The largest of the region `inner`, by the ellipse's own equation."""
    x, y = patch(mesh.points, mesh.region("inner").cells[0], Idealisation(), 9).positions.T
    return np.abs(((x / a) ** 2 + (y / b) ** 2 - 1) / (2 * np.hypot(x / a**2, y / b**2))).max()


@pytest.mark.parametrize(("wall", "layout"), [(2, ""), (0.1, ""), (2, LAYERS)], ids=["thin", "foil", "layers"])
def test_a_thin_ring_keeps_its_nodes_on_its_faces(tmp_path, wall, layout):
    mesh = generate(Geometry(script(tmp_path, RING + layout), {"t": wall}))
    assert area(mesh) == pytest.approx(ring_area(400, wall), rel=1e-4)
    assert np.hypot(*mesh.points[mesh.region("inner").nodes].T) == pytest.approx(400, abs=1e-6)
    assert mesh.cells[0].kind.is_simplex == (not layout)


@pytest.mark.parametrize(("wall", "turn"), [(2, np.pi / 2), (1, 2 * np.pi)], ids=["folded", "facets that cross"])
def test_a_thin_step_tube_has_its_volume(tmp_path, wall, turn):
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        outer = occ.addCylinder(0, 0, 0, 0, 0, 100, 400 + wall, angle=turn)
        occ.cut([(3, outer)], [(3, occ.addCylinder(0, 0, 0, 0, 0, 100, 400))])
        occ.synchronize()
        gmsh.write(str(tmp_path / "tube.step"))
    mesh = generate(Geometry(tmp_path / "tube.step"))
    assert area(mesh) == pytest.approx(turn / 2 * ((400 + wall) ** 2 - 400**2) * 100, rel=1e-4)
    assert mesh.departure.worst < 1
    assert not mesh.notes


@pytest.mark.parametrize("layout", ["", LAYERS], ids=["free", "structured"])
def test_a_thin_ellipse_is_meshed_again_until_it_has_its_shape(tmp_path, layout):
    geometry = Geometry(script(tmp_path, RING + layout), {"t": 1, "c": 0.5})
    mesh = generate(geometry)
    assert mesh.departure.is_mended
    assert gap_from_ellipse(mesh, 400, 200) < 0.01
    assert mesh.cells[0].kind.is_simplex == (not layout)


def test_what_cannot_be_mended_is_measured_and_told(tmp_path):
    mesh = generate(Geometry(script(tmp_path, RING), {"t": 1, "c": 0.5}, max_mended_nodes=10))
    assert mesh.departure.gaps.max() == pytest.approx(gap_from_ellipse(mesh, 400, 200), rel=0.15)
    assert mesh.departure.spans == pytest.approx(1, rel=0.15)
    assert [notice.kind for notice in mesh.departure.notices("")] == [Concern.MESH_SHAPE]


def test_straightening_is_measured(tmp_path, monkeypatch):
    monkeypatch.setattr(curving, "_bent_inside", lambda gmsh, points, *_: points)
    monkeypatch.setattr(curving, "_opened", lambda points, *_: points)
    mesh = generate(Geometry(script(tmp_path, RING), max_mended_nodes=10))
    assert mesh.departure.gaps.max() == pytest.approx(gap_from_ellipse(mesh, 400, 400), rel=0.01)
    assert mesh.departure.is_dented


def test_a_sound_mesh_is_left_as_gmsh_made_it(tmp_path):
    with gmsh_session() as gmsh:
        mesh, tags = mesh_geometry(gmsh, Geometry(script(tmp_path, RING), {"t": 100}))
        assert np.array_equal(mesh.points, node_positions(gmsh)[tags, :2])
    assert not mesh.departure.is_mended


def test_sizes_are_compared_with_the_geometrys_own(tmp_path):
    path = script(tmp_path, 'SetFactory("OpenCASCADE");\nBox(1) = {0,0,0,10,10,10}; Mesh.MeshSizeMin = 5;\n')
    with gmsh_session() as gmsh:
        mesh, _ = mesh_geometry(gmsh, Geometry(path))
        (notice,) = size_notices(gmsh, 1.1 * node_positions(gmsh))
    assert not mesh.notes
    assert "+33.1%" in notice.text


@pytest.mark.parametrize(("wall", "ranges"), [(4.5, {"t": (3, 6)}), (0.3, {"a": (300, 500)})])
def test_a_thin_wall_morphs_without_folding(tmp_path, wall, ranges):
    means = {"a": 400, "t": wall}
    mesh, morph = generate_morphable(Geometry(script(tmp_path, RING), means), ranges)
    for name, ends in ranges.items():
        for end in ends:
            values = means | {name: end}
            assert area(morph.apply(mesh, values)) == pytest.approx(ring_area(**values), rel=1e-4)


def duct(folder, **mesh):
    return {
        "variables": {"p": {"distribution": "lognormal", "median": 1, "log_std": 0.1}},
        "mesh": {"file": str(script(folder, RING)), **mesh},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_strain",
            "material": {"young": 210e3, "poisson": 0.3},
            "supports": [{"region": "x0", "fix": ["x"]}, {"region": "y0", "fix": ["y"]}],
            "loads": [{"region": "inner", "pressure": "p"}],
        },
        "responses": {"hoop": {"field": "stress_hoop", "reduce": "mean", "region": "outer"}},
        "limit_states": {"yields": "280 - hoop"},
    }


@pytest.mark.slow
def test_a_thin_duct_has_lames_probability(tmp_path):
    summary = run_study(tmp_path, duct(tmp_path))
    hoop = 2 * 400**2 / (402**2 - 400**2)
    lower, upper = summary["limit_states"]["yields"]["interval"]
    assert lower < norm.sf(np.log(280 / hoop) / 0.1) < upper < 1.2 * lower
    assert not summary["warnings"]


@pytest.mark.slow
def test_a_mesh_of_another_shape_is_in_the_summary(tmp_path):
    study = duct(tmp_path, parameters={"t": 1, "c": 0.5}, max_refined_nodes=100)
    warnings = run_study(tmp_path, study)["warnings"]
    assert any("does not have the part's shape" in str(warning) for warning in warnings)


@pytest.mark.slow
def test_the_mesh_of_a_curves_point_is_compared_too(tmp_path):
    study = duct(tmp_path, parameters={"t": "wall", "c": 0.5}, max_refined_nodes=50)
    study["constants"] = {"wall": 100}
    study["curves"] = {"wall": {"values": [1, 100]}}
    warnings = [str(warning) for warning in run_study(tmp_path, study)["warnings"]]
    (warning,) = [warning for warning in warnings if "the part's shape" in warning]
    assert "At a point of a curve" in warning
