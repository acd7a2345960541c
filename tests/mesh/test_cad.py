"""Faces by their kind and radius, sizes by region, and offsets."""

import numpy as np
import pytest
from support import ROOT, block, run_study, size_of

from mechrel import MechrelError
from mechrel.mesh.cad.generate import Geometry, generate, gmsh_session
from mechrel.mesh.cad.offsets import offset_of
from mechrel.mesh.read import read_mesh
from mechrel.mesh.vtu import write_vtu
from mechrel.report.drawing.face_labels import labelled_figures

DIE = ROOT / "config" / "data" / "die_on_backer.step"


@pytest.fixture(scope="module")
def shaft(tmp_path_factory):
    """Of the radii 10 and 20, with a fillet of 3 at its shoulder, a hole of 2, and a cone for a point."""
    path = tmp_path_factory.mktemp("cad") / "shaft.step"
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        parts = [occ.addCylinder(0, 0, 0, 0, 0, 20, 20), occ.addCylinder(0, 0, 20, 0, 0, 20, 10)]
        occ.fuse([(3, parts[0])], [(3, parts[1]), (3, occ.addCone(0, 0, 40, 0, 0, 5, 10, 5))])
        occ.synchronize()
        (shoulder,) = gmsh.model.getEntitiesInBoundingBox(-11, -11, 19, 11, 11, 21, 1)
        occ.fillet([occ.getEntities(3)[0][1]], [shoulder[1]], [3])
        occ.cut(occ.getEntities(3), [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 2))])
        occ.synchronize()
        gmsh.write(str(path))
    return str(path)


@pytest.mark.slow
def test_faces_are_picked_by_kind_and_radius(tmp_path, shaft):
    regions = {
        "both": ["fillets", "hole"],
        "fillets": {"kind": "fillet", "max_radius": 5},
        "hole": {"kind": "cylinder", "max_radius": {"value": 0.1, "unit": "in"}},
        "point": {"kind": "cone"},
        "foot": {"radius": 20, "where": "z < 7"},
    }
    sizes = run_study(tmp_path, {"mesh": {"file": shaft, "size_factor": 1.5, "regions": regions}})["mesh"][
        "region_sizes"
    ]
    fillet = 2 * np.pi * (13 * 1.5 * np.pi - 9)
    exact = [fillet + 40 * np.pi, fillet, 40 * np.pi, 15 * np.pi * 50**0.5, 280 * np.pi]
    assert [sizes[name] for name in regions] == pytest.approx(exact, rel=0.01)
    with pytest.raises(MechrelError, match="The geometry has: cone, cylinder of radius 10"):
        run_study(tmp_path, {"mesh": {"file": shaft, "size_factor": 1.5, "regions": {"balls": {"kind": "sphere"}}}})


def test_inspect_writes_the_name_on_every_face():
    mesh = generate(Geometry(DIE, size_factor=2))
    written = [text.get_text() for figure in labelled_figures(mesh) for text in figure.axes[0].texts]
    assert sorted(written) == sorted(name for name in mesh.regions if name.startswith("surface"))


@pytest.mark.parametrize("is_ready", [False, True], ids=["geometry", "ready mesh"])
def test_a_size_holds_in_its_region_alone(tmp_path, is_ready):
    (tmp_path / "plate.geo").write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 40, 20};\n')
    write_vtu(tmp_path / "plate.vtu", block("quad8", (40, 20), (8, 4)), {}, {})
    mesh = {"file": "plate.vtu" if is_ready else "plate.geo", "regions": {"edge": {"where": "x < 1e-6"}}}
    model = {
        "type": "thermoelastic",
        "analysis": "plane_stress",
        "material": {"conductivity": 1},
        "heat": {"temperature": 1},
    }
    run_study(tmp_path, {"mesh": mesh | {"sizes": {"edge": 0.5}}, "model": model})
    x, _ = read_mesh(tmp_path / "out" / "nominal.vtu").points.T
    assert 20 / 0.7 < np.sum(x < 1e-6) / 2 < 20 / 0.3 and np.sum(x > 39.999) < 20
    with pytest.raises(MechrelError, match="above the limit"):
        run_study(tmp_path, {"mesh": mesh | {"sizes": {"edge": 1e-5}}})


def test_an_offset_moves_its_faces_and_no_others():
    mesh = generate(Geometry(DIE, size_factor=1.5))
    opening = mesh.region(["surface_7", "surface_8", "surface_9"])
    offset = offset_of(mesh, opening, 0.5)
    worn = mesh.moved(mesh.points - 0.5 * offset.movement)
    assert size_of(mesh, "volume_1") - size_of(worn, "volume_1") == pytest.approx(
        40 * (0.5 * 29 + np.pi / 4 * (4.5**2 - 16)), rel=2e-3
    )
    assert np.linalg.norm(worn.points[mesh.region("surface_8").nodes, :2] - [26, 3], axis=1) == pytest.approx(
        4.5, abs=3e-3
    )
    flat = mesh.region(["surface_2", "surface_4", "surface_5", "surface_12"]).nodes
    assert np.abs(offset.movement[flat, 2]).max() < 1e-9 and offset.fade is None
    assert [size_of(worn, name) for name in ("surface_4", "volume_2")] == pytest.approx(
        [size_of(mesh, name) for name in ("surface_4", "volume_2")], rel=1e-4
    )
    assert offset_of(mesh, mesh.region("surface_9"), 0.5).fade


def test_an_offset_of_a_ready_mesh_and_one_that_is_too_large(tmp_path):
    write_vtu(tmp_path / "bar.vtu", block("hexahedron", (10, 4, 5), (4, 3, 3)), {}, {})
    mesh = {"file": "bar.vtu", "regions": {"two": {"where": "y > 3.999 or z > 4.999"}}}
    assert run_study(tmp_path, {"mesh": mesh | {"offsets": {"two": 0.5}}})["mesh"]["volume"] == pytest.approx(
        10 * 4.5 * 5.5
    )
    with pytest.raises(MechrelError, match="inverts"):
        run_study(tmp_path, {"mesh": mesh | {"offsets": {"two": -4.5}}})
