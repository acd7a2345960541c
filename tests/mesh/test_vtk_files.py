"""Files that VTK itself writes, in each of its encodings."""

import numpy as np
import pytest
from support import block, size_of

from mechrel import MechrelError
from mechrel.mesh.read import from_raw, read_raw
from mechrel.mesh.vtu import write_vtu

vtk = pytest.importorskip("vtk", reason="needs VTK, which comes with the extra `ansys`")
pyvista = pytest.importorskip("pyvista", reason="needs PyVista, which comes with the extra `ansys`")

XML_SETTINGS = [
    ["SetDataModeToAscii"],
    *(
        [*mode, f"SetCompressorTypeTo{compressor}", f"SetHeaderTypeToUInt{bits}"]
        for mode in (["SetDataModeToBinary"], ["EncodeAppendedDataOn"], ["EncodeAppendedDataOff"])
        for compressor, bits in (("None", 32), ("None", 64), ("ZLib", 32), ("LZMA", 64))
    ),
    ["SetByteOrderToBigEndian"],
]
FORMS = [
    *(("box.vtu", settings) for settings in XML_SETTINGS),
    *(("box.vtk", [f"SetFileTypeTo{kind}", version]) for kind in ("ASCII", "Binary") for version in (42, 51)),
]


def written(folder, name, settings):
    mesh = block("wedge15", (3, 2, 1), (3, 2, 2))
    write_vtu(folder / "ours.vtu", mesh, {}, {})
    grid = pyvista.read(folder / "ours.vtu")
    for number in range(6):
        grid.point_data[f"part {number}"] = (mesh.points[:, 0] + number).astype("f4" if number % 2 else "f8")
    grid.point_data["S"] = np.outer(mesh.points[:, 1], range(6))
    for number, label in enumerate(("XX", "YY", "ZZ", "XY", "XZ", "YZ")):
        grid.GetPointData().GetArray("S").SetComponentName(number, label)
    grid.cell_data["label"] = np.array(["steel"] * grid.n_cells)
    grid.cell_data["body"] = (grid.cell_centers().points[:, 0] > 1).astype("i4")
    grid.field_data["TimeValue"] = [2.0]
    writer = vtk.vtkXMLUnstructuredGridWriter() if name.endswith("vtu") else vtk.vtkUnstructuredGridWriter()
    for setting in settings:
        writer.SetFileVersion(setting) if isinstance(setting, int) else getattr(writer, setting)()
    writer.SetFileName(str(folder / name))
    writer.SetInputData(grid)
    writer.Write()
    return folder / name


@pytest.mark.parametrize(("name", "settings"), FORMS, ids=str)
def test_every_array_keeps_its_name(tmp_path, name, settings):
    raw = read_raw(written(tmp_path, name, settings))
    for number in range(6):
        assert raw.fields[f"part {number}"][0].values[:, 0] == pytest.approx(raw.points[:, 0] + number)
    (stress,) = raw.fields["S"]
    assert stress.values == pytest.approx(np.outer(raw.points[:, 1], range(6))) and stress.components[4] == "XZ"
    assert [size_of(from_raw(raw)[0], region) for region in ("body_0", "body_1")] == pytest.approx([2, 4])


@pytest.mark.parametrize(("name", "settings"), [FORMS[0], FORMS[9], FORMS[-3], FORMS[-1]], ids=str)
def test_a_file_that_is_cut_short_is_called_so(tmp_path, name, settings):
    whole = (path := written(tmp_path, name, settings)).read_bytes()
    for share in (0.1, 0.4, 0.8, 0.95):
        path.write_bytes(whole[: int(share * len(whole))].rstrip())
        with pytest.raises(MechrelError, match="cut short"):
            read_raw(path)
