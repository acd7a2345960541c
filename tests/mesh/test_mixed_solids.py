"""Meshes that hold hexahedra, wedges, pyramids and tetrahedra at once, as gmsh makes and writes them."""

import numpy as np
import pytest
from support import block, run_study, size_of

from mechrel.mesh.cad.generate import gmsh_session
from mechrel.mesh.read import read_mesh
from mechrel.mesh.vtu import write_vtu

# A bar of 6 by 2 by 2: hexahedra beside wedges in its first half, tetrahedra in its second, and pyramids between.
BAR = """
Point(1) = {0, 0, 0, 1};
edge[] = Extrude {0, 1, 0} { Point{1}; Layers{1}; };
more[] = Extrude {0, 1, 0} { Point{edge[0]}; Layers{1}; };
quads[] = Extrude {0, 0, 2} { Curve{edge[1]}; Layers{2}; Recombine; };
triangles[] = Extrude {0, 0, 2} { Curve{more[1]}; Layers{2}; };
first[] = Extrude {3, 0, 0} { Surface{quads[1], triangles[1]}; Layers{3}; Recombine; };
second[] = Extrude {3, 0, 0} { Surface{first[0], first[6]}; };
Physical Volume("bar") = {Volume{:}};
Physical Surface("root") = {quads[1], triangles[1]};
Physical Surface("tip") = {second[0], second[6]};
"""
FORMS = [
    ("bar.msh", {"ElementOrder": 1}),
    ("bar.msh", {"ElementOrder": 2}),
    ("bar.msh", {"ElementOrder": 2, "SecondOrderIncomplete": 1, "MshFileVersion": 2.2, "Binary": 1}),
    ("bar.med", {"ElementOrder": 1}),
    ("bar.med", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
    ("bar.inp", {"ElementOrder": 1}),
]


def written(folder, name, options):
    (folder / "bar.geo").write_text(BAR)
    with gmsh_session() as gmsh:
        gmsh.open(str(folder / "bar.geo"))
        for key, value in options.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(folder / name))
    return folder / name


def pulled_and_heated(mesh):
    material = {"young": 1000, "poisson": 0.3, "conductivity": 2, "expansion": 0}
    planes = {f"{axis}0": {"where": f"{axis} < 1e-6"} for axis in "yz"}
    return {
        "mesh": {"regions": planes, "estimate_error": False, **mesh},
        "model": {
            "type": "thermoelastic",
            "material": material,
            "reference_temperature": 0,
            "heat": {"conditions": [{"region": "root", "temperature": 0}, {"region": "tip", "flux": 10}]},
            "supports": [{"region": "root", "fix": "x"}, {"region": "y0", "fix": "y"}, {"region": "z0", "fix": "z"}],
            "loads": [{"region": "tip", "pressure": -10}],
        },
        "responses": {
            "least": {"field": "stress_xx", "reduce": "min"},
            "most": {"field": "von_mises", "reduce": "max"},
            "warmth": {"field": "temperature", "at": [3.1, 0.4, 0.6]},
            "narrowing": {"field": "displacement_y", "at": [1.2, 1.7, 0.6]},
        },
        "weakest_link": {
            "inside": {"law": "weibull", "modulus": 4, "scale": 100},
            "outside": {"law": "weibull", "modulus": 4, "scale": 100, "flaws": "surface", "region": "y0"},
        },
    }


EXACT = {"least": 10, "most": 10, "warmth": 15.5, "narrowing": -0.003 * 1.7}


@pytest.mark.parametrize(("name", "options"), FORMS)
def test_a_mixed_mesh_passes_the_patch_test(tmp_path, name, options):
    mesh = read_mesh(written(tmp_path, name, options))
    assert {cells.kind.linear.name for cells in mesh.cells} == {"hexahedron", "wedge", "pyramid", "tetra"}
    assert [size_of(mesh, region) for region in ("bar", "tip")] == pytest.approx([24, 4])
    summary = run_study(tmp_path, pulled_and_heated({"file": name}))
    assert summary["nominal"] == pytest.approx(EXACT, rel=1e-6)
    assert summary["weakest_link"]["inside"]["nominal_hazard"] == pytest.approx(24e-4, rel=1e-6)
    assert summary["weakest_link"]["outside"]["nominal_hazard"] == pytest.approx(12e-4, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("mesh", [{"file": "bar.geo"}, {"file": "bar.msh", "order": 2}], ids=["meshed", "raised"])
def test_a_mixed_mesh_is_made_quadratic_and_refined(tmp_path, mesh):
    written(tmp_path, "bar.msh", {})
    study = pulled_and_heated(mesh | {"estimate_error": True})
    study["model"] |= {"loads": [{"region": "tip", "traction": ["10 * y", 0, 0]}]}
    study["model"]["material"] |= {"young": 2e5, "poisson": 0}  # so stiff that it hardly bends
    study["model"]["supports"] = [{"region": "root", "fix": ["x", "y", "z"]}]
    summary = run_study(tmp_path, study)
    assert summary["nominal"]["most"] == pytest.approx(20, rel=1e-5) and not summary["warnings"]
    assert summary["weakest_link"]["inside"]["nominal_hazard"] == pytest.approx(24 * 0.2**4 / 5, rel=2e-3)


@pytest.mark.parametrize("kind", ["wedge", "wedge15", "wedge18", "pyramid", "pyramid13", "pyramid14"])
def test_vtk_finds_the_same_volume_in_what_we_write(tmp_path, kind):
    pyvista = pytest.importorskip("pyvista", reason="needs VTK, which comes with the extra `ansys`")
    mesh = block(kind, (3, 2, 1), (2, 2, 1))
    write_vtu(tmp_path / "box.vtu", mesh, {"x": mesh.points[:, 0]}, {})
    grid = pyvista.read(tmp_path / "box.vtu")
    volumes = grid.compute_cell_sizes()["Volume"]
    assert volumes.sum() == pytest.approx(6) and volumes.min() > 0 and np.array_equal(grid["x"], mesh.points[:, 0])
