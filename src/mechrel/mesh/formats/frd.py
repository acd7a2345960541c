"""CalculiX's .frd results, as text or binary."""

import re
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cells import CellKind, Groups
from mechrel.mesh.formats.raw import RawField, RawMesh, cell_kind, cut_short, note_materials, reordered, rows_of
from mechrel.mesh.formats.stream import Stream
from mechrel.notices import Concern, Notice

_TYPES = {
    1: "hexahedron", 2: "wedge", 3: "tetra", 4: "hexahedron20", 5: "wedge15", 6: "tetra10", 7: "triangle",
    8: "triangle6", 9: "quad", 10: "quad8", 11: "beam", 12: "beam",
}  # fmt: skip
_MIDPOINTS: dict[str, Groups] = {
    "hexahedron": ((0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 5), (2, 6), (3, 7), (4, 5), (5, 6), (6, 7), (7, 4)),
    "wedge": ((0, 1), (1, 2), (2, 0), (0, 3), (1, 4), (2, 5), (3, 4), (4, 5), (5, 3)),
}
_MODES = ("2", "4")  # of vibration and of buckling, whose stresses have no scale
_FIELDS = ("STRESS", "NDTEMP", "DISP")
_IMAGINARY = ("STRESSI", "DISPI", "PSTRESS", "PDISP")  # only a response over frequency has these
_BINARY_FLOATS = {"2": "<f4", "3": "<f8"}


def read_frd(path: Path) -> RawMesh:
    """The mesh, and the stresses, temperatures and displacements of every increment."""
    stream, step = Stream(path.read_bytes()), 0
    harmonic: set[int] = set()
    stream.is_binary = True  # only a binary block is read as numbers
    raw, labels = RawMesh(np.empty((0, 3))), np.empty(0, dtype=np.int64)
    while stream.at < len(stream.data):
        line = stream.next_line()
        key, form = line[:6].strip(), line[73:75].strip() or "0"
        if line.startswith("    1PSTEP"):
            step = int(line.split()[-1])
        elif key == "2C":
            labels, raw.points = _table(stream, line, form, 3)
        elif key == "3C":
            _add_elements(
                raw,
                labels,
                _binary_elements(stream, int(line[24:36])) if form in _BINARY_FLOATS else _elements(stream, form),
            )
        elif key == "100C":
            name, components = _titles(stream)
            if name in _IMAGINARY:
                harmonic.add(step)
            is_wanted = name in _FIELDS and line[56:58].strip() not in _MODES
            nodes, values = _table(stream, line, form, len(components), is_wanted)
            if is_wanted:
                full = np.full((len(labels), len(components)), np.nan)
                full[rows_of(labels, nodes, "node")] = values
                raw.fields[name].append(RawField(full, components, step=step or None, time=float(line[12:24])))
        elif key == "9999":
            return _without_steps(raw, harmonic)
    if not stream.data.lstrip().startswith(b"1C") and stream.data.strip():
        raise InputError("this is no result file of CalculiX.")
    raise InputError("the file is cut short, or the job did not finish. Run or copy it again.")


def _without_steps(raw: RawMesh, harmonic: set[int]) -> RawMesh:
    """A response over frequency is no history."""
    fields = {name: [each for each in own if each.step not in harmonic] for name, own in raw.fields.items()}
    raw.fields = {name: own for name, own in fields.items() if own}
    if harmonic:
        text = f"Step {min(harmonic)} of the result is a response over frequency, and is not read."
        raw.stress_notes.append(Notice(Concern.IMPORTED_RESULT, text))
    return raw


def _titles(stream: Stream) -> tuple[str, tuple[str, ...]]:
    """A field's name, and those of its components that are stored; the others are for a viewer to work out."""
    head = stream.next_line()
    rows = [stream.next_line() for _ in range(int(head[13:18].strip() or 0))]
    return head[5:13].strip(), tuple(row[5:13].strip() for row in rows if row[33:38].strip() != "1")


def _lines(stream: Stream) -> list[str]:
    if (end := stream.data.find(b"\n -3", stream.at - 1)) < 0:
        raise cut_short()
    start, stream.at = stream.at, end + 1
    stream.next_line()
    return [line.rstrip() for line in stream.data[start:end].decode("latin-1").splitlines()]


def _table(stream: Stream, head: str, form: str, count: int, is_wanted: bool = True) -> tuple[Array, Array]:
    """In text, columns are twelve wide and may touch; thirteen where exponents have three digits."""
    if form in _BINARY_FLOATS:
        records = stream.numbers(int(head[24:36]), f"<i4,({count},){_BINARY_FLOATS[form]}")
        return records["f0"].astype(np.int64), records["f1"].astype(float)
    rows = [row for row in _lines(stream) if is_wanted and row.startswith(" -1")]
    width = 10 if form == "1" else 5
    labels, values = np.array([row[3 : 3 + width] for row in rows], dtype=np.int64), np.empty((len(rows), count))
    for index, row in enumerate(rows):
        text = row[3 + width :]
        values[index] = (
            [float(text[at : at + 12]) for at in range(0, 12 * count, 12)]
            if len(text) == 12 * count
            else _loose(text, count)
        )
    return labels, values


def _loose(text: str, count: int) -> list[float]:
    numbers = re.findall(r"-?\d\.\d+E[-+]\d{2,3}(?!\.)", text)
    if len(numbers) != count:
        raise InputError(f"the row '{text[:40]}' does not hold {count} numbers.")
    return list(map(float, numbers))


_Elements = dict[int, list[list[int]]]
"""By type, each element's material and then its nodes."""


def _kind(number: int) -> CellKind:
    return cell_kind(_TYPES.get(number, str(number)))


def _elements(stream: Stream, form: str) -> _Elements:
    by_type: _Elements = {}
    width = 10 if form == "1" else 5
    element: list[int] = []
    for row in _lines(stream):
        if row.startswith(" -1"):
            by_type.setdefault(int(row[3 + width : 8 + width]), []).append(element := [int(row[13 + width :] or 0)])
        else:
            element += [int(row[at : at + width]) for at in range(3, len(row), width)]
    return by_type


def _binary_elements(stream: Stream, count: int) -> _Elements:
    by_type: _Elements = {}
    for _ in range(count):
        _, number, _, material = stream.numbers(4, "<i4").tolist()
        by_type.setdefault(number, []).append([material, *stream.numbers(len(_kind(number).nodes), "<i4").tolist()])
    return by_type


def _add_elements(raw: RawMesh, labels: Array, by_type: _Elements) -> None:
    tables = {_kind(number): np.array(rows) for number, rows in by_type.items()}
    raw.blocks = [reordered(kind, rows_of(labels, rows[:, 1:], "node"), _MIDPOINTS) for kind, rows in tables.items()]
    note_materials(raw, np.concatenate([labels[:0], *(rows[:, 0] for rows in tables.values())]))
