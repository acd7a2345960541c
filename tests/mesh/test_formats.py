import shutil

import meshio
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PUBLIC_DATA, block, needs_public_data, run_study, size_of

from mechrel import MechrelError
from mechrel.mesh.cad.generate import Geometry, generate, gmsh_session
from mechrel.mesh.geometry import Idealisation, volume
from mechrel.mesh.read import read_mesh
from mechrel.report.inspection import inspect_mesh
from mechrel.stress.imported import Selection, read_result

DECK = """\
*Heading
*Part, name=Cube
*Node
1, 0, 0, 0
2, 1.
3, 1., 1.
4, 0, 1.
5, 0, 0, 1.
6, 1., 0, 1.
7, 1., 1., 1.D0
8, 0, 1., 1.
*element, TYPE=c3d8r,
 elset=Body
1, 1, 2, 3, 4,
   5, 6, 7, 8
*Nset, nset=Base, generate
1, 4, 1
*End Part
*Assembly, name=A
*Instance, name=Left, part=CUBE
*End Instance
*Instance, name=Right, part=Cube
5., 0., 0.
0., 0., 0., 0., 0., 1., 90.
*End Instance
*Elset, elset=_top, internal, instance=Right
1
*Surface, type=ELEMENT, name="Hot face"
_top, S2
Left.1, S4
*End Assembly
"""


def gmsh_writes(path, order=2, hexahedra=False, **options):
    """A 3 by 2 by 1 box whose volume is in two groups."""
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 3, 2, 1)
        gmsh.model.occ.synchronize()
        for dim, tags, name in ((3, [1], "body"), (3, [1], "steel"), (2, [1], "left"), (2, [1, 6], "both")):
            gmsh.model.addPhysicalGroup(dim, tags, name=name)
        if hexahedra:
            gmsh.model.mesh.setTransfiniteAutomatic()
        for name, value in {"MeshSizeMin": 1, "ElementOrder": order, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("hexahedra", [False, True], ids=["tetrahedra", "hexahedra"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("box.msh", {"MshFileVersion": version, "Binary": binary}) for version in (2.2, 4.1) for binary in (0, 1)),
        *(("box.msh", {extra: 1, "Binary": binary}) for extra in ("SaveAll", "SaveParametric") for binary in (0, 1)),
        ("box.msh", {"MshFileVersion": 2.2, "SaveParametric": 1}),
        ("box.med", {"SecondOrderIncomplete": 1}),
        ("box.med", {}),
        ("pièce d'essai.inp", {"SecondOrderIncomplete": 1}),
    ],
)
def test_files_written_by_gmsh(tmp_path, name, options, hexahedra):
    mesh = read_mesh(gmsh_writes(tmp_path / name, hexahedra=hexahedra, **options))
    assert [size_of(mesh, region) for region in (None, "body", "steel", "left", "both")] == pytest.approx(
        [6, 6, 6, 2, 8]
    )


@pytest.mark.parametrize("suffix", [".step", ".brep"])
def test_cad_files_are_meshed_with_a_region_for_each_face(tmp_path, suffix):
    mesh = generate(Geometry(gmsh_writes(tmp_path / f"box{suffix}"), size_factor=4))
    assert sorted(size_of(mesh, name) for name in mesh.regions) == pytest.approx([2, 2, 3, 3, 6, 6, 6])


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
def test_whole_numbered_cell_arrays_become_regions(tmp_path, suffix):
    source = block("tetra10", (3, 2, 1), (3, 1, 1))
    labels = (source.points[source.cells[0].nodes, 0].mean(axis=1) > 1).astype(int)
    meshio.write(
        tmp_path / f"box{suffix}",
        meshio.Mesh(source.points, [("tetra10", source.cells[0].nodes)], cell_data={"part": [labels]}),
    )
    mesh = read_mesh(tmp_path / f"box{suffix}")
    assert [size_of(mesh, name) for name in ("part_0", "part_1")] == pytest.approx([2, 4])


def test_exodus_with_its_own_node_order_and_side_sets(tmp_path):
    source = block("hexahedron20", (3, 2, 1), (1, 1, 1))
    nodes = source.cells[0].nodes[:, [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]]
    meshio.write(tmp_path / "box.e", meshio.Mesh(source.points, [("hexahedron20", nodes)]), "exodus")
    with netCDF4.Dataset(tmp_path / "box.e", "a") as file:
        file.createDimension("num_side_ss1", 1)
        for name, value in (("elem_ss1", 1), ("side_ss1", 2)):
            file.createVariable(name, "i4", "num_side_ss1")[:] = value
    mesh = read_mesh(tmp_path / "box.e")
    assert volume(mesh, Idealisation()) == pytest.approx(6) and mesh.points[
        mesh.region("side_set_1").nodes, 0
    ] == pytest.approx(3)


def test_instances_are_placed_and_sets_and_surfaces_kept(tmp_path):
    (tmp_path / "part.inp").write_text(DECK, encoding="utf-16")
    (tmp_path / "job.INP").write_text("*INCLUDE, INPUT=part.inp\n*Step\n*Static\n")
    mesh = read_mesh(tmp_path / "job.INP")
    assert [size_of(mesh, name) for name in ("body", "Base", "Right.Base", "Hot face")] == pytest.approx([2, 2, 1, 2])
    assert mesh.points[mesh.region("Right").nodes].mean(axis=0) == pytest.approx([-0.5, 5.5, 0.5])
    assert mesh.points[mesh.region("Hot face").nodes].max(axis=0) == pytest.approx([1, 6, 1])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("c3d8r", "C3D27", "C3D27' are not supported"),
        ("c3d8r", "S4R", "S4R"),
        ("*End Assembly\n", "", "cut short"),
        ("8, 0, 1., 1.\n", "", "node 8 is used but not defined"),
        ("1, 4, 1", "1, 99999999999, 1", "above the limit"),
        ("*Heading", "*Include, input=job.inp", "circle"),
        ("generate", "offset=3", "OFFSET, which is not read"),
        ("*Heading", "*NGEN\n1, 9", "NGEN"),
        ("_top, S2", "_top, S7", "S7"),
    ],
)
def test_decks_that_cannot_be_used_whole_are_refused(tmp_path, old, new, words):
    (tmp_path / "job.inp").write_text(DECK.replace(old, new))
    with pytest.raises(MechrelError, match=words):
        read_mesh(tmp_path / "job.inp")


def test_the_assembly_may_name_a_generated_set_of_a_part(tmp_path):
    deck = DECK.replace("*End Part", "*Elset, elset=Made, generate\n1, 1\n*End Part")
    added = "*Surface, name=Lids\nLeft.Made, S2\nRight.1, S2\n*Nset, nset=Feet\nLeft.Base, Right.Base\n"
    (tmp_path / "job.inp").write_text(deck.replace("*End Assembly", added + "*End Assembly"))
    mesh = read_mesh(tmp_path / "job.inp")
    assert size_of(mesh, "Lids") == pytest.approx(2)
    assert size_of(mesh, "Feet") == pytest.approx(2)


def test_a_set_of_a_part_and_one_of_the_assembly_stay_apart(tmp_path):
    added = "*Nset, nset=BASE, instance=Right\n5, 6, 7, 8\n"
    (tmp_path / "job.inp").write_text(DECK.replace("*End Assembly", added + "*End Assembly"))
    mesh = read_mesh(tmp_path / "job.inp")
    assert [set(mesh.points[mesh.region(name).nodes, 2]) for name in ("Base", "Right.Base")] == [{1}, {0}]


def test_abbreviations_and_includes_within_includes(tmp_path):
    head, tail = DECK.replace("generate", "GEN").replace("elset=Body", "ELS = Body").split("*Nset")
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "first.inp").write_text(head + "*INCLUDE, INP=mesh/second.inp\n")
    (tmp_path / "mesh" / "second.inp").write_text("*Nset" + tail)
    (tmp_path / "job.inp").write_text("*include, input=mesh\\first.inp\n")
    summary = run_study(tmp_path, {"mesh": {"file": "job.inp"}})
    assert [summary["mesh"]["region_sizes"][name] for name in ("Body", "Base")] == pytest.approx([2, 2])
    assert len(summary["provenance"]["inputs"]) == 3 and summary["mesh"]["bodies"] == 2


@pytest.mark.parametrize(
    ("added", "words"),
    [
        ("*Element, type=T3D2\n9, 1, 7\n", "T3D2 elements only name"),
        ("*Equation\n2\n1, 1, 1., 2, 1, -1.\n", "*EQUATION"),
    ],
)
def test_what_a_deck_would_have_solved_otherwise_is_named(tmp_path, added, words):
    (tmp_path / "job.inp").write_text(DECK.replace("*End Part", added + "*End Part"))
    assert words in run_study(tmp_path, {"mesh": {"file": "job.inp"}})["warnings"][0]


@pytest.mark.parametrize(("dim", "side"), [(2, 1), (3, 3)])
def test_exodus_numbers_the_edges_of_a_triangle_from_three_in_space(tmp_path, dim, side):
    points = np.array([[0, 0, 0], [4, 0, 0], [0, 3, 0]], dtype=float)[:, :dim]
    meshio.write(tmp_path / "plate.e", meshio.Mesh(points, [("triangle", [[0, 1, 2]])]), "exodus")
    with netCDF4.Dataset(tmp_path / "plate.e", "a") as file:
        file.createDimension("num_side_ss1", 1)
        for name, value in (("elem_ss1", 1), ("side_ss1", side)):
            file.createVariable(name, "i4", "num_side_ss1")[:] = value
    assert size_of(read_mesh(tmp_path / "plate.e"), "side_set_1") == pytest.approx(4)


@pytest.mark.parametrize("name", ["box.msh", "box.med"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    whole = (path := gmsh_writes(tmp_path / name)).read_bytes()
    for share in (0.01, 0.3, 0.8, 0.97):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(MechrelError, match="cut short"):
            read_mesh(path)


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(DECK)),
            st.integers(0, 12),
            st.sampled_from(["", ",", "\n", "*", "=", ".", "-", "0", "9" * 20, '"', "1e999", "é"]),
        ),
        max_size=3,
    )
)
def test_a_damaged_deck_is_read_or_refused_but_never_crashes(tmp_path_factory, edits):
    text, path = DECK, tmp_path_factory.getbasetemp() / "fuzzed.inp"
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    path.write_text(text, encoding="utf-8")
    try:
        assert volume(read_mesh(path), Idealisation()) > 0
    except MechrelError as error:
        assert "cannot be read as" not in str(error)  # that message would hide a fault of our own parser


def test_units_picked_regions_and_the_warning_of_a_thousandfold_slip(tmp_path):
    source = block("hexahedron", (0.03, 0.02, 0.01), (3, 2, 1))
    meshio.write(tmp_path / "bar.vtu", meshio.Mesh(source.points, [("hexahedron", source.cells[0].nodes)]))
    assert "mesh.unit: m" in run_study(tmp_path, {"mesh": {"file": "bar.vtu"}})["warnings"][0]
    study = {
        "mesh": {
            "file": "bar.vtu",
            "unit": "m",
            "order": 2,
            "regions": {"root": {"where": "x < 1e-6"}, "tip": {"where": "x > 29.99"}},
        },
        "model": {
            "type": "thermoelastic",
            "material": {"young": 1000, "poisson": 0},
            "supports": [{"region": "root", "fix": ["x", "y", "z"]}],
            "loads": [{"region": "tip", "force": [400, 0, 0]}],
        },
        "responses": {"stretch": {"field": "displacement_x", "reduce": "mean", "region": "tip"}},
    }
    summary = run_study(tmp_path, study)
    assert (summary["mesh"]["volume"], summary["nominal"]["stretch"], summary["warnings"]) == (
        pytest.approx(6000),
        pytest.approx(0.06),
        [],
    )


def test_inspect_lists_and_draws(tmp_path, capsys):
    inspect_mesh(gmsh_writes(tmp_path / "box.msh"), tmp_path / "box.png")
    said = capsys.readouterr().out
    assert (
        all(word in said for word in ("tetra10", "left", "steel", "quality"))
        and (tmp_path / "box.png").stat().st_size > 5000
    )


@needs_public_data
@pytest.mark.parametrize(
    ("name", "nodes", "elements", "size"),
    [
        ("ccx_beam10p.inp", 90, 31, 8),
        ("ferrite_twoinstances.inp", 352, 180, 1000),
        ("juliafem_beam.inp", 298, 120, 1e4),
        ("juliafem_cube_tet4.inp", 10, 17, 1000),
        ("aster_gmsh_t1.med", 427, 772, 0.03),
        ("aster_overlapping_groups.med", 480, 294, 1800),
        ("feenox_le1_a.msh", 117, 48, np.pi / 4 * (3250 * 2750 - 2e6)),
        ("feenox_le1_b.msh", 93, 24, np.pi / 4 * (3250 * 2750 - 2e6)),
        ("skfem_box.msh", 358, 1105, 1),
        ("lukas_static.frd", 321, 40, 1e-5),
        ("lukas_static.vtu", 321, 40, 1e-5),
    ],
)
def test_public_meshes(name, nodes, elements, size):
    mesh = read_mesh(PUBLIC_DATA / name)
    assert (len(mesh.points), mesh.element_count, volume(mesh, Idealisation())) == (
        nodes,
        elements,
        pytest.approx(size, rel=1e-4),
    )


@needs_public_data
@pytest.mark.parametrize(
    "name",
    [
        "ccx_pan_cax6.inp",
        "ferrite_compact_tension.inp",
        "skfem_mixedtriquad.msh",
        "adapy_solid_cantilever.rmed",
        "kraska_part.step",
    ],
)
def test_public_meshes_have_the_volume_that_another_reader_finds(name, tmp_path):
    path = PUBLIC_DATA / name
    if path.suffix == ".inp":  # by the shoelace formula, from the text itself
        text = path.read_text().lower().split("*")
        rows = {
            key: [[row.split(",") for row in card.strip().splitlines()[1:]] for card in text if card.startswith(key)]
            for key in ("node", "element")
        }
        points = {int(row[0]): (float(row[1]), float(row[2])) for row in rows["node"][0]}
        outlines = [
            np.array([points[int(n)] for n in row[1 : 5 if len(row) == 5 else 4]])
            for card in rows["element"]
            for row in card
        ]
        expected = sum(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in map(np.transpose, outlines))
    else:
        with gmsh_session() as gmsh:
            gmsh.merge(str(shutil.copy(path, tmp_path / name.replace(".rmed", ".med"))))
            tags = np.concatenate([[], *gmsh.model.mesh.getElements(gmsh.model.getDimension())[1]])
            expected = (
                np.abs(gmsh.model.mesh.getElementQualities(tags, "volume")).sum()
                if len(tags)
                else gmsh.model.occ.getMass(3, 1)
            )
    assert volume(
        generate(Geometry(path)) if path.suffix == ".step" else read_mesh(path), Idealisation()
    ) == pytest.approx(expected, rel=2e-3)


@needs_public_data
def test_a_study_on_someone_elses_mesh(tmp_path):
    model = {"type": "thermoelastic", "analysis": "plane_stress", "material": {"young": 210e3, "poisson": 0.3}}
    model |= {
        "supports": [{"region": "AB", "fix": "x"}, {"region": "CD", "fix": "y"}],
        "loads": [{"region": "BC", "pressure": -10}],
    }
    study = {
        "mesh": {"file": str(PUBLIC_DATA / "feenox_le1_a.msh"), "estimate_error": True},
        "model": model,
        "responses": {"d": {"field": "stress_yy", "region": "D"}},
    }
    error = run_study(tmp_path, study)["mesh"]["error"]
    shift, converged = error["responses"]["d"], error["convergence"]["d"]
    assert converged["limit"] == pytest.approx(92.7, abs=converged["error"]) and not shift["singular"]
    assert 70 < shift["coarse"] < shift["fine"] == pytest.approx(92.7, rel=0.07)


def test_a_geometry_may_not_run_programs(tmp_path):
    (tmp_path / "inner.geo").write_text('SystemCall "true";\n')
    (tmp_path / "part.geo").write_text('Include "inner.geo";\n')
    with pytest.raises(MechrelError, match="runs another program"):
        generate(Geometry(tmp_path / "part.geo"))


FRD = "\n".join(
    [
        f"    2C{4:30}{1:38}",
        *(f" -1{n + 1:10}" + "".join(f"{c:12.5E}" for c in point) for n, point in enumerate(np.eye(4, 3, -1))),
        " -3",
        f"    3C{1:30}{1:38}",
        f" -1{1:10}{3:5}{0:5}{1:5}",
        " -2" + "".join(f"{n:10}" for n in (1, 2, 3, 4)),
        " -3",
        f"  100CL  101 1.000000000{4:12}{0:22}{1:5}{1:12}",
        " -4  STRESS      6    1",
        *(f" -5  S{name:7}    1    4" for name in ("XX", "YY", "ZZ", "XY", "YZ", "ZX")),
        *(f" -1{n:10}" + "".join(f"{-c:12.5E}" for c in range(1, 7)) for n in (1, 2, 3, 4)),
        " -3",
        " 9999\n",
    ]
)


@settings(max_examples=200)
@given(st.integers(0, len(FRD)), st.integers(0, 200))
def test_a_damaged_frd_gives_its_stresses_or_is_refused(tmp_path_factory, start, length):
    path = tmp_path_factory.getbasetemp() / "fuzzed.frd"
    path.write_text(FRD[:start] + FRD[start + length :])
    try:
        assert read_result(path, Selection()).stress[0].tolist() == [[-1, -2, -3, -4, -5, -6]] * 4
    except MechrelError:
        assert length
