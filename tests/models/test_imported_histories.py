"""Results of other solvers over time, with their displacements and temperatures."""

import subprocess

import meshio
import numpy as np
import pytest
from support import PUBLIC_DATA, block, needs_calculix, needs_public_data, run_study

from mechrel import MechrelError
from mechrel.mesh.vtu import write_vtu

LINK = {"part": {"law": "weibull", "modulus": 10, "scale": 400}}
ORDER = ["xx", "yy", "zz", "xy", "yz", "xz"]
HISTORY = {0.0: 0, 1.0: 100, 2.0: -40, 3.0: 10}
RESPONSES = {
    "peak": {"field": "stress_xx", "cycle": "peak", "reduce": "max"},
    "range": {"field": "von_mises", "cycle": "range", "reduce": "max"},
    "then": {"field": "stress_xx", "time": 2, "at": [3, 1, 0.5]},
    "stretch": {"field": "displacement_x", "cycle": "peak", "reduce": "max"},
    "warmth": {"field": "temperature", "time": 1, "reduce": "mean"},
}
EXACT = {"peak": 100, "range": 140, "then": -40, "stretch": 1, "warmth": 30}


def fields_at(mesh, time):
    stress = np.outer(np.full(len(mesh.points), HISTORY[time]), [1.0, 0, 0, 0, 0, 0])
    return {"S": stress, "U": mesh.points * [HISTORY[time] / 1000, 0, 0], "T": np.full(len(stress), 20 + 10 * time)}


def check_history(folder, **model):
    study = {"model": {"type": "imported", **model}, "responses": RESPONSES, "weakest_link": LINK}
    summary = run_study(folder, study)
    assert summary["nominal"] == pytest.approx(EXACT, rel=1e-3) and not summary["warnings"]
    # CalculiX writes 99.996 at a brick's corners and 100.005 between them, which averages to 100.014.
    assert summary["weakest_link"]["part"]["nominal_hazard"] == pytest.approx(20 * 0.25**10, rel=1.5e-3)


def test_a_series_of_vtu_files(tmp_path):
    mesh = block("wedge15", (10, 2, 1), (2, 1, 1))
    for time in HISTORY:
        write_vtu(tmp_path / f"{time}.vtu", mesh, fields_at(mesh, time), {})
    entries = "".join(f'<DataSet timestep="{time}" file="{time}.vtu"/>' for time in reversed(HISTORY))
    (tmp_path / "job.pvd").write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    check_history(tmp_path, file="job.pvd", components=ORDER)


def test_an_xdmf_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where meshio puts the .h5 file
    mesh = block("hexahedron", (10, 2, 1), (2, 1, 1))
    with meshio.xdmf.TimeSeriesWriter("job.xdmf") as writer:
        writer.write_points_cells(mesh.points, [("hexahedron", mesh.cells[0].nodes)])
        for time in HISTORY:
            writer.write_data(time, point_data=fields_at(mesh, time))
    monkeypatch.undo()
    with pytest.raises(MechrelError, match=r"\[xx, xy, xz, yy, yz, zz\] \(XDMF"):
        check_history(tmp_path, file="job.xdmf")
    check_history(tmp_path, file="job.xdmf", components=ORDER)


def calculix_job(folder, kind, cards):
    """A bar that is pulled, pushed and warmed, in one step of three increments."""
    mesh = block(kind, (10, 2, 1), (2, 1, 1))
    name = {"hexahedron20": "C3D20", "wedge15": "C3D15", "tetra10": "C3D10"}[kind]
    lines = ["*NODE, NSET=all", *(f"{n + 1}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(mesh.points))]
    lines.append(f"*ELEMENT, TYPE={name}, ELSET=all")
    for number, nodes in enumerate(mesh.cells[0].nodes + 1, start=1):
        lines += [",\n".join(", ".join(map(str, part)) for part in ([number, *nodes[:9]], nodes[9:]))]
    for region in ("x0", "x1"):
        lines += [f"*NSET, NSET={region}", *map(str, mesh.region(region).nodes + 1)]
    (folder / "job.inp").write_text(
        "\n".join(lines)
        + "\n*MATERIAL, NAME=m\n*ELASTIC\n1e9, 0\n*EXPANSION\n0\n*SOLID SECTION, ELSET=all, MATERIAL=m\n"
        "*AMPLITUDE, NAME=load\n0, 0, 1, 100, 2, -40, 3, 10\n*INITIAL CONDITIONS, TYPE=TEMPERATURE\nall, 20\n"
        "*STEP, NLGEOM\n*STATIC, DIRECT\n1, 3\n*BOUNDARY\nx0, 1, 3\n*BOUNDARY, AMPLITUDE=load\nx1, 1, 1, 1e-8\n"
        f"*TEMPERATURE\nall, 50\n{cards}*END STEP\n"
    )
    subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)


@needs_calculix
@pytest.mark.parametrize("kind", ["hexahedron20", "wedge15", "tetra10"])
@pytest.mark.parametrize(
    "cards",
    ["*NODE FILE\nU, NT\n*EL FILE\nS, E\n", "*NODE OUTPUT\nU, NT\n*ELEMENT OUTPUT\nS, E\n"],
    ids=["text", "binary"],
)
def test_every_increment_of_a_frd(tmp_path, kind, cards, monkeypatch):
    calculix_job(tmp_path, kind, cards)
    monkeypatch.setitem(EXACT, "stretch", 1e-6)
    check_history(tmp_path, file="job.frd")
    whole = (tmp_path / "job.frd").read_bytes()
    (tmp_path / "job.frd").write_bytes(whole[: len(whole) * 3 // 4])
    with pytest.raises(MechrelError, match="cut short"):
        check_history(tmp_path, file="job.frd")


@needs_calculix
def test_a_job_without_stresses_is_told_its_card_but_may_give_displacements(tmp_path):
    calculix_job(tmp_path, "tetra10", "*NODE FILE\nU\n")
    model = {"type": "imported", "file": "job.frd"}
    with pytest.raises(MechrelError, match=r"\*EL FILE"):
        run_study(tmp_path, {"model": model, "weakest_link": LINK})
    summary = run_study(tmp_path, {"model": model, "responses": {"stretch": RESPONSES["stretch"]}})
    assert summary["nominal"]["stretch"] == pytest.approx(1e-6)


def test_a_component_that_is_not_understood_never_becomes_zero(tmp_path):
    mesh = block("quad", (10, 2), (2, 1), origin=(5, 0))
    write_vtu(tmp_path / "ring.vtu", mesh, {"S": np.ones((len(mesh.points), 4))}, {})
    model = {
        "type": "imported",
        "file": "ring.vtu",
        "analysis": "axisymmetric",
        "components": ["xx", "yy", "circ", "xy"],
    }
    with pytest.raises(MechrelError, match="'circ'"):
        run_study(tmp_path, {"model": model, "weakest_link": LINK})


@needs_public_data
def test_an_ansys_result(tmp_path):
    reader = pytest.importorskip("ansys.mapdl.reader", reason="needs the extra `ansys`")
    path = PUBLIC_DATA / "pylife_kt1.rst"
    responses = {name: {"field": name, "reduce": "max"} for name in ("max_principal", "displacement")}
    summary = run_study(tmp_path, {"model": {"type": "imported", "file": str(path)}, "responses": responses})
    theirs = reader.read_binary(str(path))
    peaks = (
        np.nanmax(theirs.principal_nodal_stress(0)[1][:, 0]),
        np.linalg.norm(theirs.nodal_displacement(0)[1], axis=1).max(),
    )
    assert list(summary["nominal"].values()) == pytest.approx(peaks, rel=1e-4) and not summary["warnings"]
    for share in (0.001, 0.5, 0.9):
        (tmp_path / "cut.rst").write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        with pytest.raises(MechrelError, match="cut short"):
            run_study(tmp_path, {"model": {"type": "imported", "file": "cut.rst"}, "responses": responses})
