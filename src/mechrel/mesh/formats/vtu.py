"""VTK's XML grids (.vtu) in every encoding, and a .pvd that lists them over time."""

import base64
import lzma
import re
import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError, located
from mechrel.mesh.formats.raw import RawMesh, cut_short, refuse_many
from mechrel.mesh.formats.vtk import NamedArray, grid_of


def read_vtu(path: Path) -> RawMesh:
    """The grid, with its arrays of numbers. Arrays of text are passed over."""
    file = _File(path.read_bytes())
    pieces = file.root.findall("UnstructuredGrid/Piece")
    if len(pieces) != 1:
        raise InputError(
            "it has several pieces, or no unstructured grid. In ParaView, apply Merge Blocks and save it again."
        )
    refuse_many(max(int(pieces[0].get(key, 0)) for key in ("NumberOfPoints", "NumberOfCells")))
    cells = {tag.get("Name"): tag for tag in pieces[0].findall("Cells/DataArray")}
    types, ends, connectivity = (
        file.values(cells[key]).ravel().astype(np.int64) for key in ("types", "offsets", "connectivity")
    )
    arrays = [
        NamedArray(tag.get("Name", ""), file.values(tag), section == "CellData", _component_names(tag))
        for section in ("PointData", "CellData")
        for tag in pieces[0].findall(f"{section}/DataArray")
        if tag.get("type") not in ("String", "Bit")
    ]
    points = file.values(pieces[0].findall("Points/DataArray")[0]).astype(float)
    return grid_of(points, types, np.append(0, ends), connectivity, arrays)


def read_pvd(path: Path) -> RawMesh:
    """The mesh of its first file, with the fields of all of them."""
    entries = sorted(
        (float(tag.get("timestep", 0)), tag.get("file", "")) for tag in ElementTree.parse(path).iter("DataSet")
    )
    if len({time for time, _ in entries}) < len(entries) or not entries:
        raise InputError(
            "it must list one .vtu file for each instant. In ParaView, apply Merge Blocks and save it again."
        )
    first = None
    for time, name in entries:
        with located(name):
            if not (listed := path.parent / name).is_file():
                raise InputError("this file is missing. Put it beside the .pvd.")
            limits.refuse_large(listed, limits.MESH_BYTES)
            raw = read_vtu(listed)
            fields = {key: replace(own[0], time=time) for key, own in raw.fields.items()}
            raw.fields.clear()
            first = first or raw
            if raw.points.shape != first.points.shape or not all(
                np.array_equal(a.nodes, b.nodes) for a, b in zip(raw.blocks, first.blocks, strict=False)
            ):
                raise InputError("its mesh is not that of the first instant. Give one .vtu file.")
        for key, field in fields.items():
            first.fields[key].append(field)
    assert first is not None
    return first


def _component_names(tag: ElementTree.Element) -> tuple[str, ...]:
    names = tuple(tag.get(f"ComponentName{index}", "") for index in range(int(tag.get("NumberOfComponents", 1))))
    return names if any(names) else ()


class _File:
    def __init__(self, data: bytes) -> None:
        if not data.rstrip().endswith(b"</VTKFile>"):
            raise cut_short() if b"<VTKFile" in data[:2000] else InputError("this is no VTK XML file.")
        self.appended, self.is_raw = memoryview(b""), False
        if found := re.search(rb'<AppendedData[^>]*encoding="(\w+)"[^>]*>\s*_', data):  # raw bytes are no valid XML
            self.appended, self.is_raw = (
                memoryview(data)[found.end() : data.rfind(b"</AppendedData>")],
                found[1] == b"raw",
            )
            data = data[: found.start()] + b"</VTKFile>"
        self.root = ElementTree.fromstring(data)
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header = self._dtype(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")
        if self.compressor not in (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise InputError(f"it is packed by {self.compressor}. Save it with ZLib, or with no compression.")

    def _dtype(self, name: str) -> np.dtype[np.generic]:
        return np.dtype(name.lower()).newbyteorder(">" if self.order == ">" else "<")

    def values(self, tag: ElementTree.Element) -> Array:
        dtype = self._dtype(tag.get("type", ""))
        text = "".join([tag.text or "", *(child.tail or "" for child in tag)])
        if tag.get("format") == "ascii":
            values = np.array(text.split(), dtype=float).astype(dtype)
        elif tag.get("format") == "appended":
            values = np.frombuffer(self._unpacked(self.appended[int(tag.get("offset", 0)) :], self.is_raw), dtype)
        else:
            values = np.frombuffer(self._unpacked(memoryview("".join(text.split()).encode()), False), dtype)
        return values.astype(dtype.newbyteorder("=")).reshape(-1, int(tag.get("NumberOfComponents", 1)))

    def _unpacked(self, data: memoryview, is_raw: bool) -> bytes:
        """A header gives the size of the data; or, if they are compressed, the number of blocks and their sizes."""

        def length(count: int) -> int:
            return count if is_raw else -(-count // 3) * 4

        def taken(start: int, count: int) -> bytes:
            piece = data[start : start + length(count)]
            return (bytes(piece) if is_raw else base64.b64decode(piece))[:count]

        width = self.header.itemsize
        first = int(np.frombuffer(taken(0, width), self.header)[0])
        if self.compressor is None:
            # Writers differ in whether they encode the header and the data apart.
            is_apart = is_raw or data[length(width) - 1] == ord("=")
            return taken(length(width), first) if is_apart else taken(0, width + first)[width:]
        header = np.frombuffer(taken(0, (3 + first) * width), self.header).astype(np.int64)
        refuse_many(int(first * header[1]) // 200)
        packed, ends = taken(length((3 + first) * width), int(header[3:].sum())), np.cumsum(header[3:])
        unpacker = zlib.decompressobj if "ZLib" in self.compressor else lzma.LZMADecompressor
        blocks = (packed[end - size : end] for end, size in zip(ends, header[3:], strict=True))
        return b"".join(unpacker().decompress(block, int(header[1])) for block in blocks)
