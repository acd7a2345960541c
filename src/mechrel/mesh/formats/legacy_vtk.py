"""VTK's legacy format (.vtk), as text or binary, up to version 5.1."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.formats.raw import RawMesh, cut_short
from mechrel.mesh.formats.stream import Stream
from mechrel.mesh.formats.vtk import NamedArray, grid_of

_TYPES = {
    "float": "f4", "double": "f8", "int": "i4", "unsigned_int": "u4", "long": "i8", "unsigned_long": "u8",
    "short": "i2", "unsigned_short": "u2", "char": "i1", "signed_char": "i1", "unsigned_char": "u1", "vtkidtype": "i4",
    "vtktypeint32": "i4", "vtktypeuint32": "u4", "vtktypeint64": "i8", "vtktypeuint64": "u8",
}  # fmt: skip
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}


def read_legacy_vtk(path: Path) -> RawMesh:
    """An unstructured grid, with its arrays of numbers."""
    stream = Stream(path.read_bytes())
    if not stream.next_line().startswith("# vtk DataFile"):
        raise InputError("this is no legacy VTK file.")
    stream.next_line()
    stream.is_binary = stream.line().upper() == "BINARY"
    if (dataset := stream.line().upper().split()[1:]) != ["UNSTRUCTURED_GRID"]:
        raise InputError(f"it holds a {' '.join(dataset)}. In ParaView, apply Merge Blocks and save it again.")
    reader = _GridReader(stream)
    while words := stream.line().split():
        reader.take(words[0].upper(), words[1:])
    if len(reader.parts) < 4 or stream.at > len(stream.data) or not (stream.is_binary or stream.data[-1:].isspace()):
        raise cut_short()
    return grid_of(**reader.parts, arrays=reader.arrays)


class _GridReader:
    def __init__(self, stream: Stream) -> None:
        self.stream, self.count, self.on_cells = stream, 0, False
        self.parts: dict[str, Array] = {}
        self.arrays: list[NamedArray] = []

    def take(self, keyword: str, words: list[str]) -> None:
        if keyword == "POINTS":
            self.parts["points"] = self._table(int(words[0]), 3, words[1])[0].astype(float)
        elif keyword == "CELLS":
            self.parts["starts"], self.parts["connectivity"] = self._cells(int(words[0]), int(words[1]))
        elif keyword == "CELL_TYPES":
            self.parts["types"] = self._table(int(words[0]), 1, "int")[0].ravel()
        elif keyword in ("POINT_DATA", "CELL_DATA"):
            self.count, self.on_cells = int(words[0]), keyword == "CELL_DATA"
        elif keyword == "SCALARS":
            self._is_next("LOOKUP_TABLE")
            self._array(words[0], self.count, int(words[2]) if len(words) > 2 else 1, words[1])
        elif keyword in _WIDTHS:
            self._array(words[0], self.count, _WIDTHS[keyword], words[1])
        elif keyword == "FIELD":
            for _ in range(int(words[1])):
                name, width, count, kind = self.stream.line().split()
                self._array(name, int(count), int(width), kind)
        elif keyword == "LOOKUP_TABLE":
            self._table(int(words[1]), 4, "unsigned_char")
        else:
            raise InputError(f"its section {keyword[:30]} is not read. Save it as .vtu.")

    def _is_next(self, keyword: str) -> str:
        """The next line, which is taken only if it begins with this word."""
        start = self.stream.at
        if (line := self.stream.line()).upper().startswith(keyword):
            return line
        self.stream.at = start
        return ""

    def _cells(self, count: int, size: int) -> tuple[Array, Array]:
        if offsets := self._is_next("OFFSETS"):
            starts = self._table(count, 1, offsets.split()[1])[0].ravel()
            return starts, self._table(size, 1, self.stream.line().split()[1])[0].ravel()
        numbers = self._table(size, 1, "int")[0].ravel()  # each cell's nodes follow their count
        listed, heads = numbers.tolist(), [0]
        for _ in range(count):
            heads.append(heads[-1] + 1 + listed[heads[-1]])
        return np.array(heads) - np.arange(count + 1), np.delete(numbers, heads[:-1])

    def _array(self, name: str, count: int, width: int, kind: str) -> None:
        if kind.lower() == "string":
            for _ in range(count * width):
                self._pass_text()
            return
        values, components = self._table(count, width, kind)
        if self.count:  # else it belongs to the whole grid, as a time does
            self.arrays.append(NamedArray(unquote(name), values, self.on_cells, components))

    def _pass_text(self) -> None:
        """In a binary file it follows its length, whose first two bits say how many bytes that takes."""
        stream = self.stream
        if stream.at >= len(stream.data):
            raise cut_short()
        if not stream.is_binary:
            stream.next_line()
            return
        width = (8, 4, 2, 1)[stream.data[stream.at] >> 6]
        stream.at += width + int.from_bytes(stream.data[stream.at : stream.at + width]) % (1 << 8 * width - 2)

    def _table(self, count: int, width: int, kind: str) -> tuple[Array, tuple[str, ...]]:
        """The values, and the names of their components if any follow."""
        if kind.lower() not in _TYPES:
            raise InputError(f"it has an array of the type {kind[:30]}, which is not read. Save it as .vtu.")
        values = self.stream.numbers(count * width, f">{_TYPES[kind.lower()]}").reshape(count, width)
        names: list[str] = []
        if self._is_next("METADATA"):
            if self._is_next("COMPONENT_NAMES"):
                names = [unquote(self.stream.next_line().strip()) for _ in range(width)]
            while self.stream.next_line().strip():
                pass
        return values, tuple(names)
