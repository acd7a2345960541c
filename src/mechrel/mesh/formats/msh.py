"""gmsh's .msh, in the formats 2.2 and 4.1, as text or binary."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.cells import CellKind, Groups
from mechrel.mesh.formats.raw import RawMesh, cell_kind, cut_short, refuse_many, reordered, rows_of
from mechrel.mesh.formats.stream import Stream
from mechrel.mesh.mesh import Cells, unnamed_region

_TYPES = {
    15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 3: "quad", 16: "quad8", 10: "quad9",
    4: "tetra", 11: "tetra10", 5: "hexahedron", 17: "hexahedron20", 12: "hexahedron27",
    6: "wedge", 18: "wedge15", 13: "wedge18", 7: "pyramid", 19: "pyramid13", 14: "pyramid14",
}  # fmt: skip
_MIDPOINTS: dict[str, Groups] = {
    "tetra": ((0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)),
    "hexahedron": (
        (0, 1), (0, 3), (0, 4), (1, 2), (1, 5), (2, 3), (2, 6), (3, 7), (4, 5), (4, 7), (5, 6), (6, 7),
        (0, 1, 2, 3), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7), tuple(range(8)),
    ),
    "wedge": (
        (0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (3, 5), (4, 5),
        (0, 1, 4, 3), (0, 3, 5, 2), (1, 2, 5, 4),
    ),
    "pyramid": ((0, 1), (0, 3), (0, 4), (1, 2), (1, 4), (2, 3), (2, 4), (3, 4), (0, 1, 2, 3)),
}  # fmt: skip

_Block = tuple[int, Array, list[int]]
"""Cells of one type and one entity: gmsh's type, their node tags, and their physical groups."""


def _kind(number: int, name: str | None = None) -> CellKind:
    return cell_kind(_TYPES.get(number, ""), name or f"gmsh type {number}")


def gmsh_cells(number: int, nodes: Array, name: str | None = None) -> Cells:
    """From gmsh's type of element and its order of nodes."""
    return reordered(_kind(number, name), nodes, _MIDPOINTS)


def read_msh(path: Path) -> RawMesh:
    """Its nodes, its elements and its physical groups."""
    reader = _MshReader(path.read_bytes())
    raw, labels = RawMesh(reader.points), reader.labels
    top = max((_kind(number).dim for number, _, _ in reader.blocks), default=0)
    # With SaveAll, the points and curves that only built the geometry have elements too.
    blocks = [block for block in reader.blocks if block[2] or _kind(block[0]).dim == top]
    rows = rows_of(labels, np.concatenate([labels[:0], *(nodes.ravel() for _, nodes, _ in blocks)]), "node")
    for (number, nodes, groups), own in zip(
        blocks, np.split(rows, np.cumsum([b[1].size for b in blocks])), strict=False
    ):
        raw.blocks.append(cells := gmsh_cells(number, own.reshape(nodes.shape)))
        for group in groups:
            raw.named[reader.names.get((cells.kind.dim, group), unnamed_region(cells.kind.dim, group))].append(cells)
    return raw


class _MshReader:
    def __init__(self, data: bytes) -> None:
        self.stream, self.version, self.size = Stream(data), "", "<u8"
        self.names: dict[tuple[int, int], str] = {}
        self.groups: dict[tuple[int, int], list[int]] = {}
        self.labels, self.points = np.empty(0, dtype=np.int64), np.empty((0, 3))
        self.blocks: list[_Block] = []
        while line := self.stream.line().lstrip("\ufeff"):
            if not line.startswith("$") or not (self.version or line in ("$MeshFormat", "$Comments")):
                raise InputError("this is no mesh of gmsh's, or it is damaged. A Fluent .msh is not read.")
            if (end := data.find(b"$End" + line[1:].encode(), self.stream.at)) < 0:
                raise cut_short()
            self._section(line[1:])
            self.stream.at = end
            self.stream.line()
        if not self.blocks:
            raise InputError("it has no elements. Mesh the geometry before you save it; or the file is cut short.")

    def _section(self, name: str) -> None:
        if name == "MeshFormat":
            self.version, is_binary, size = self.stream.line().split()
            self.stream.is_binary, self.size = is_binary == "1", f"<u{size}"
            if self.version not in ("2", "2.0", "2.1", "2.2", "4.1"):
                raise InputError(f"it has the format {self.version}. Save it from gmsh as version 4.1 or 2.2.")
        elif name == "PhysicalNames":
            for _ in range(int(self.stream.line())):
                dim, group, text = re.split(r"\s+", self.stream.line(), maxsplit=2)
                self.names[int(dim), int(group)] = text.strip('"')
        elif name == "PartitionedEntities":
            raise InputError("it is partitioned. Save it from gmsh without partitions.")
        elif name == "Entities":
            self._entities()
        elif name in ("Nodes", "ParametricNodes"):
            self.labels, self.points = self._nodes() if self.version == "4.1" else self._old_nodes(name != "Nodes")
        elif name == "Elements":
            if self.version == "4.1":
                self.blocks += self._elements()
            else:
                self.blocks += self._old_elements()

    def _count(self) -> int:
        return int(self.stream.numbers(1, self.size)[0])

    def _entities(self) -> None:
        numbers = self.stream.numbers
        for dim, count in enumerate(numbers(4, self.size)):
            for _ in range(count):
                tag = int(numbers(1, "<i4")[0])
                numbers(6 if dim else 3, "<f8")
                self.groups[dim, tag] = np.abs(numbers(self._count(), "<i4")).tolist()  # the sign is an orientation
                numbers(self._count() if dim else 0, "<i4")

    def _nodes(self) -> tuple[Array, Array]:
        numbers, labels, points = self.stream.numbers, [self.labels], [self.points]
        blocks, total = numbers(4, self.size)[:2]
        refuse_many(total)
        for _ in range(blocks):
            (dim, _, is_parametric), count = numbers(3, "<i4"), self._count()
            labels.append(numbers(count, self.size))
            width = 3 + dim * is_parametric
            points.append(numbers(count * width, "<f8").reshape(count, width)[:, :3])
        return np.concatenate(labels), np.vstack(points)

    def _elements(self) -> Iterator[_Block]:
        numbers = self.stream.numbers
        blocks, total = numbers(4, self.size)[:2]
        refuse_many(total)
        for _ in range(blocks):
            (dim, tag, number), count = numbers(3, "<i4"), self._count()
            width = 1 + len(_kind(number).nodes)
            yield (
                number,
                numbers(count * width, self.size).reshape(count, width)[:, 1:],
                self.groups.get((dim, tag), []),
            )

    def _old_nodes(self, is_parametric: bool) -> tuple[Array, Array]:
        refuse_many(count := int(self.stream.line()))
        if self.stream.is_binary:
            if is_parametric:
                raise InputError("it is binary format 2 with parametric coordinates. Save it as version 4.1.")
            records = self.stream.numbers(count, "<i4,(3,)<f8")
            return records["f0"].astype(np.int64), records["f1"]
        if is_parametric:
            table = np.array([self.stream.line().split()[:4] for _ in range(count)], dtype=float)
        else:
            table = self.stream.numbers(4 * count, "f8").reshape(count, 4)
        return table[:, 0].astype(np.int64), table[:, 1:]

    def _old_elements(self) -> Iterator[_Block]:
        """Each entity is a block of its own, since it has an orientation of its own."""
        refuse_many(count := int(self.stream.line()))
        words = [] if self.stream.is_binary else self.stream.rest().tolist()
        by_entity: dict[tuple[int, int, int], list[list[int]]] = {}
        at = 0
        while count > 0:
            number, rows, tags = (
                self.stream.numbers(3, "<i4").tolist() if self.stream.is_binary else (words[at + 1], 1, words[at + 2])
            )
            width = tags + len(_kind(number).nodes)
            if self.stream.is_binary:
                table = self.stream.numbers(rows * (1 + width), "<i4").reshape(rows, -1)[:, 1:].tolist()
            else:
                table, at = [words[at + 3 : at + 3 + width]], at + 3 + width
            for row in table:
                group, entity = [*row[:tags], 0, 0][:2]
                by_entity.setdefault((number, abs(group), entity), []).append(row[tags:])
            count -= max(rows, 1)
        for (number, group, _), nodes in by_entity.items():
            yield number, np.array(nodes, dtype=np.int64), [group] if group else []
