"""CalculiX's .frd results, in their text form."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.formats.raw import RawField, RawMesh, cell_kind, in_vtk_order, rows_of
from mechrel.mesh.mesh import Cells

_TYPES = {
    1: "hexahedron", 2: "wedge", 3: "tetra", 4: "hexahedron20", 5: "wedge", 6: "tetra10", 7: "triangle", 8: "triangle6",
    9: "quad", 10: "quad8", 11: "beam", 12: "beam",
}  # fmt: skip
_MODES = ("2", "4")  # of vibration and of buckling, whose stresses have no scale
_CUT_SHORT = "the file is cut short, or the job did not finish. Run or copy it again."


def read_frd(path: Path) -> RawMesh:
    raw, labels = RawMesh(np.empty((0, 3))), np.empty(0, dtype=np.int64)
    step = 0
    last_step: dict[str, int] = {}
    with path.open(encoding="latin-1") as stream:
        for line in stream:
            key = "step" if line.startswith("    1PSTEP") else line[:6].strip()
            if key in ("2C", "3C", "100C"):
                if (form := line[73:75].strip() or "0") not in "01":
                    raise InputError("it is binary. Ask CalculiX for *NODE FILE and *EL FILE, which it writes as text.")
                width, block = 10 if form == "1" else 5, list(_block(stream))
            if key == "step":
                step = int(line.split()[-1])
            elif key == "2C":
                labels, raw.points = _table(block, width, 3)
            elif key == "3C":
                raw.blocks = _elements(block, width, labels, raw.points)
            elif key == "100C" and block and (name := block[0][5:13].strip()) in ("STRESS", "NDTEMP"):
                components = tuple(row[5:13].strip() for row in block if row.startswith(" -5"))
                nodes, values = _table(block, width, len(components))
                full = np.full((len(labels), len(components)), np.nan)
                full[rows_of(labels, nodes, "node")] = values
                if last_step.get(name) == step > 0:  # a later increment of the same step
                    raw.fields[name].pop()
                if line[56:58].strip() not in _MODES:
                    raw.fields[name].append(RawField(full, components, step=step or None))
                    last_step[name] = step
            elif key == "9999":
                return raw
    raise InputError(_CUT_SHORT)


def _block(stream: Iterator[str]) -> Iterator[str]:
    for line in stream:
        if line.startswith(" -3"):
            return
        yield line.rstrip()
    raise InputError(_CUT_SHORT)


def _table(block: list[str], width: int, count: int) -> tuple[Array, Array]:
    """Columns are twelve wide, and touch where a number is negative; thirteen where exponents have three digits."""
    rows = [row for row in block if row.startswith(" -1")]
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


def _elements(block: list[str], width: int, labels: Array, points: Array) -> list[Cells]:
    by_type: dict[int, list[str]] = {}
    nodes: list[str] = []
    for row in block:
        if row.startswith(" -1"):
            nodes = by_type.setdefault(int(row[3 + width : 8 + width]), [])
        else:
            nodes += [row[at : at + width] for at in range(3, len(row), width)]
    blocks = []
    for number, listed in by_type.items():
        kind = cell_kind(_TYPES.get(number, str(number)))
        blocks.append(
            in_vtk_order(
                points,
                Cells(kind, rows_of(labels, np.array(listed, dtype=np.int64), "node").reshape(-1, len(kind.nodes))),
            )
        )
    return blocks
