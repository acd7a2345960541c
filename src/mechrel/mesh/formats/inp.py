"""Abaqus and CalculiX .inp: nodes, elements, sets and surfaces, of parts and of their placed instances."""

import copy
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, located
from mechrel.mesh.cells import CellKind
from mechrel.mesh.formats.inp_cards import Card, read_cards, split
from mechrel.mesh.formats.raw import RawMesh, Tie, cell_kind, refuse_many, rows_of, sides
from mechrel.mesh.mesh import Cells, boundary, cell_keys, faces_of
from mechrel.notices import Concern, Notice

_SOLIDS = {
    4: "tetra",
    10: "tetra10",
    8: "hexahedron",
    20: "hexahedron20",
    6: "wedge",
    15: "wedge15",
    5: "pyramid",
    13: "pyramid13",
}
_SECTIONS = {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8"}
_FACES = {
    "triangle": ((0, 1), (1, 2), (2, 0)),
    "quad": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "tetra": ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
    "hexahedron": ((0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)),
    "wedge": ((0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)),
    "pyramid": ((0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)),
}
# Each joins, holds or removes a piece, so the part would behave otherwise with it.
_CONSTRAINTS = (
    "TIE",
    "CONTACTPAIR",
    "CONTACT",
    "EQUATION",
    "MPC",
    "COUPLING",
    "KINEMATICCOUPLING",
    "RIGIDBODY",
    "EMBEDDEDELEMENT",
    "MODELCHANGE",
)
_SPECIAL_TIES = {"CYCLICSYMMETRY", "MULTISTAGE", "TIEDNSET", "FLUIDPERIODIC", "FLUIDCYCLIC"}
# Each makes or moves nodes or elements, so passing over it would change the part.
_UNREAD = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT")
_INSTANCE = 1 << 40  # a node or an element is known by its instance's number times this, plus its label


@dataclass
class _Scope:
    """A part, an instance, or the rest of the file. Sets are keyed in upper case; `spelling` keeps how they were
    written.
    """

    nodes: list[tuple[Array, Array]] = field(default_factory=list)
    elements: list[Cells] = field(default_factory=list)
    sets: dict[str, dict[str, list[Array]]] = field(
        default_factory=lambda: {kind: defaultdict(list) for kind in ("NSET", "ELSET")}
    )
    surfaces: dict[str, list[tuple[Array, str]]] = field(default_factory=lambda: defaultdict(list))
    types: list[str] = field(default_factory=list)  # of each block of elements, as it is spelt
    with_section: list[Array] = field(default_factory=list)  # the elements that the solver gives a stiffness


def read_inp(path: Path) -> RawMesh:
    """The mesh of a deck and of all that it includes."""
    reader = _DeckReader()
    for card in read_cards(path):
        with located(card.place):
            reader.take(card)
    return reader.finish()


def _kind(spelt: str) -> CellKind:
    name = ""
    if match := re.match(r"D?C3D(\d+)", spelt):
        name = _SOLIDS.get(int(match[1]), "")
    elif match := re.match(r"(?:CPS|CPE|CAX|DCAX|DC2D)(\d)", spelt):
        name = _SECTIONS.get(int(match[1]), "")
    elif match := re.match(r"T[23]D([23])", spelt):  # how gmsh writes the curves that it names
        name = "line"
    return cell_kind(name, spelt)


def _integers(words: list[str]) -> Array:
    try:
        values = np.array(words, dtype=np.int64)
    except (ValueError, OverflowError):
        wrong = next((word for word in words if not re.fullmatch(r"[0-9]{1,12}", word)), "")
        raise InputError(f"'{wrong[:30]}' below this keyword is not a whole number.") from None
    if ((values < 0) | (values >= _INSTANCE)).any():
        raise InputError("a label below this keyword is negative or far too large.")
    return values


def _floats(words: list[str], count: int) -> list[float]:
    try:
        return [float(word.lower().replace("d", "e") or 0) for word in words[:count]] + [0.0] * (count - len(words))
    except ValueError:
        raise InputError(f"'{', '.join(words)[:60]}' below this keyword is not a row of numbers.") from None


class _DeckReader:
    def __init__(self) -> None:
        self.scope = self.top = _Scope()
        self.parts: dict[str, _Scope] = {}
        self.instances: dict[str, _Scope] = {"": self.top}
        self.placements: dict[str, list[str]] = {}
        self.spelling: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.open: list[str] = []
        self.members = 0
        self.constraints: list[str] = []
        self.ties: list[Tie] = []

    def _key(self, name: str) -> str:
        self.spelling.setdefault(name.upper(), name)
        return name.upper()

    def take(self, card: Card) -> None:
        keyword = card.keyword
        if (keyword in _UNREAD and (card.lines or keyword != "SYSTEM")) or (
            keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R"
        ):
            raise InputError(
                f"*{keyword} in this form is not supported. Write the file out with its nodes and elements in full."
            )
        if keyword in ("PART", "INSTANCE", "ASSEMBLY"):
            self.open.append(keyword)
        if keyword == "PART":
            self.scope = self.parts[self._key(card.required("NAME"))] = _Scope()
        elif keyword == "INSTANCE":
            if (part := card.required("PART").upper()) not in self.parts:
                raise InputError(f"there is no part '{card.options['PART']}' above this instance.")
            if (name := self._key(card.required("NAME"))) in self.instances:
                raise InputError(f"the instance '{card.options['NAME']}' is defined twice.")
            self._count(sum(len(labels) for labels, _ in self.parts[part].nodes))
            self.scope = self.instances[name] = copy.deepcopy(self.parts[part])
            self.placements[name] = card.lines
        elif keyword in ("ENDPART", "ENDINSTANCE", "ENDASSEMBLY"):
            self.scope, self.open = self.top, self.open[:-1]
        elif keyword == "NODE":
            self._nodes(card)
        elif keyword == "ELEMENT":
            self._elements(card)
        elif keyword in ("NSET", "ELSET"):
            self._set(card)
        elif keyword == "SURFACE":
            self._surface(card)
        elif keyword.endswith("SECTION") and card.options.get("ELSET", "").upper() in self.scope.sets["ELSET"]:
            self.scope.with_section.append(self._members("ELSET", card.options["ELSET"]))
        elif keyword == "TIE" and self.scope is self.top and not card.options.keys() & _SPECIAL_TIES:
            reach = _floats([card.options["POSITIONTOLERANCE"]], 1)[0] if "POSITIONTOLERANCE" in card.options else None
            for names in ([word for word in split(line) if word] for line in card.lines):
                if len(names) != 2:
                    raise InputError("each line of a *TIE names two surfaces.")
                self.ties.append(Tie(names[0], names[1], reach))
        elif keyword in _CONSTRAINTS:
            self.constraints.append(f"*{keyword}")

    def _count(self, more: int) -> None:
        self.members += more
        refuse_many(self.members // 5)

    def _nodes(self, card: Card) -> None:
        rows = [split(line) for line in card.lines]
        labels = _integers([row[0] for row in rows])
        self.scope.nodes.append((labels, np.array([_floats(row[1:], 3) for row in rows]).reshape(-1, 3)))
        if card.options.get("NSET"):
            self.scope.sets["NSET"][self._key(card.options["NSET"])].append(labels)

    def _elements(self, card: Card) -> None:
        spelt = card.required("TYPE").upper()
        kind = _kind(spelt)
        width = int(spelt[3]) if kind.name == "line" else len(kind.nodes)
        words: list[str] = []
        # An element may go on in the next line, and surplus numbers in its last are passed over.
        for line in card.lines:
            words += [word for word in split(line) if word][: 1 + width - len(words) % (1 + width)]
        if len(words) % (1 + width):
            raise InputError(f"each {spelt} element needs a label and {width} nodes, and the last has too few.")
        table = _integers(words).reshape(-1, 1 + width)
        self.scope.types.append(spelt)
        if kind.name == "line" and width == 3:
            kind, table = kind.quadratic, table[:, [0, 1, 3, 2]]
        self.scope.elements.append(Cells(kind, table[:, 1:], table[:, 0]))
        if card.options.get("ELSET"):
            self.scope.sets["ELSET"][self._key(card.options["ELSET"])].append(table[:, 0])

    def _members(self, kind: str, word: str, instance: str = "") -> Array:
        """A label or a set, either perhaps written as instance.name."""
        word = word.upper()
        if not instance and word not in self.scope.sets[kind] and word.partition(".")[0] in self.instances:
            instance, _, word = word.partition(".")
        if instance not in self.instances:
            raise InputError(f"there is no instance '{instance}'.")
        scope, shift = (
            (self.instances[instance], list(self.instances).index(instance) * _INSTANCE)
            if instance
            else (self.scope, 0)
        )
        if word.isdecimal():
            return _integers([word]) + shift
        if word not in scope.sets[kind]:
            raise InputError(f"the set '{word[:40]}' is used before it is defined.")
        members = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *scope.sets[kind][word]])) + shift
        self._count(len(members))
        return members

    def _set(self, card: Card) -> None:
        kind, instance = card.keyword, card.options.get("INSTANCE", "").upper()
        name, shift = self._key(card.required(kind)), self._members(kind, "0", instance)[0]
        if "INTERNAL" in card.options and kind == "ELSET":
            self.hidden.add(name)
        members = []
        if kind == "NSET" and "ELSET" in card.options:
            scope = self.instances[instance] if instance else self.scope
            chosen = self._members("ELSET", card.options["ELSET"], instance) - shift
            if (chosen >= _INSTANCE).any():
                raise InputError("a node set is made from a set of the assembly. Add INSTANCE=, or list its nodes.")
            members += [cells.nodes[np.isin(cells.elements, chosen)].ravel() + shift for cells in scope.elements]
        if "GENERATE" in card.options:
            for line in card.lines:
                numbers = _integers([word for word in split(line) if word])
                if len(numbers) not in (2, 3) or not numbers[2:].all():
                    raise InputError("GENERATE needs a first label, a last one, and perhaps a step.")
                labels = range(numbers[0], numbers[1] + 1, *numbers[2:])
                self._count(len(labels))
                members.append(np.arange(labels.start, labels.stop, labels.step) + shift)
        else:
            words = card.words()
            members.append(_integers([word for word in words if word.isdecimal()]) + shift)
            members += [self._members(kind, word, instance) for word in words if not word.isdecimal()]
        self.scope.sets[kind][name] += members

    def _surface(self, card: Card) -> None:
        name, kind = self._key(card.required("NAME")), card.options.get("TYPE", "ELEMENT").upper()
        for target, face, *_ in ([*split(line), "", ""] for line in card.lines if kind in ("ELEMENT", "NODE")):
            if kind == "NODE":
                self.scope.sets["NSET"][name].append(self._members("NSET", target))
            else:
                self.scope.surfaces[name].append((self._members("ELSET", target), face.upper()))

    def finish(self) -> RawMesh:
        if self.open:
            raise InputError(f"*{self.open[-1]} is never closed, so the file is cut short. Save or copy it again.")
        if len(self.instances) == 1 and not self.top.elements:  # parts that no assembly places
            self.instances |= self.parts
        labels, points, elements = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))], []
        for index, (name, scope) in enumerate(self.instances.items()):
            labels += [own + index * _INSTANCE for own, _ in scope.nodes]
            points += [_placed(coordinates, self.placements.get(name, [])) for _, coordinates in scope.nodes]
            elements += [
                Cells(c.kind, c.nodes + index * _INSTANCE, c.elements + index * _INSTANCE) for c in scope.elements
            ]
        known = np.concatenate(labels)
        for what, numbers in (
            ("node", known),
            ("element", np.concatenate([known[:0], *(c.elements for c in elements)])),
        ):
            if len(twice := (ordered := np.sort(numbers))[1:][ordered[1:] == ordered[:-1]]):
                raise InputError(f"{what} {twice[0] % _INSTANCE} is defined twice. Renumber one of them.")
        raw = RawMesh(np.vstack(points))
        for cells in elements:
            if not (defined := np.isin(cells.nodes, known)).all():
                raise InputError(
                    f"node {cells.nodes[~defined][0] % _INSTANCE} is used but not defined. Export the whole mesh."
                )
            raw.blocks.append(Cells(cells.kind, rows_of(known, cells.nodes, "node"), cells.elements))
        raw.notes += self._left_out(raw)
        for index, (instance, scope) in enumerate(self.instances.items()):
            self._name_regions(raw, known, scope, instance, index * _INSTANCE)
        raw.blocks = [Cells(cells.kind, cells.nodes) for cells in raw.blocks]
        regions = {name.upper(): name for name in (*raw.node_sets, *raw.named)}

        def region(surface: str) -> str:
            """With one instance, its surfaces go by their own names."""
            if not (found := regions.get(surface.upper()) or regions.get(surface.upper().partition(".")[2])):
                raise InputError(f"a *TIE names the surface '{surface[:40]}', which is not defined.")
            return found

        raw.ties = [Tie(region(tie.first), region(tie.second), tie.reach) for tie in self.ties]
        return raw

    def _left_out(self, raw: RawMesh) -> list[Notice]:
        """Rods and sheets that bear no load are taken as names of edges and faces, as gmsh writes them."""
        top, scopes = max((cells.kind.dim for cells in raw.blocks), default=0), self.instances.values()
        body = np.concatenate(
            [np.empty(0, dtype=np.int64), *(c.nodes.ravel() for c in raw.blocks if c.kind.dim == top)]
        )
        bearing = [
            np.isin(c.elements, np.concatenate([c.elements[:0], *s.with_section])).any()
            for s in scopes
            for c in s.elements
        ]
        texts = []
        for cells, spelt, bears in zip(raw.blocks, (spelt for s in scopes for spelt in s.types), bearing, strict=True):
            if cells.kind.dim < top and bears:
                raise InputError(
                    f"its {spelt} elements have a section, so they bear load, but they cannot be solved. "
                    "Remove them, or model them as solids."
                )
            if cells.kind.dim < top and len(cells) and not self.is_from_gmsh and np.isin(cells.nodes, body).any():
                texts.append(f"The mesh's {spelt} elements only name edges or faces. They bear no load here.")
        if self.constraints:
            texts.append(
                f"The mesh file's {', '.join(dict.fromkeys(self.constraints))} is not read, "
                "so the part is solved without it. Faces that touch belong under model.contacts."
            )
        return [Notice(Concern.MESH_FILE, text) for text in dict.fromkeys(texts)]

    @property
    def is_from_gmsh(self) -> bool:
        return any(re.fullmatch(r"(LINE|SURFACE)\d+", name) for name in self.top.sets["ELSET"]) and any(
            re.fullmatch(r"(SURFACE|VOLUME)\d+", name) for name in self.top.sets["ELSET"]
        )

    def _name_regions(self, raw: RawMesh, known: Array, scope: _Scope, instance: str, shift: int) -> None:
        def names(key: str) -> list[str]:
            """A part's set goes by its own name, over all instances, unless the assembly has a set of that name."""
            own, whole = self.spelling[key], f"{self.spelling.get(instance)}.{self.spelling[key]}"
            if instance and (key in self.top.surfaces or any(key in sets for sets in self.top.sets.values())):
                return [whole]
            return [own, whole] if instance and len(self.instances) > 2 else [own]

        def labelled(members: Array) -> list[Cells]:
            chosen = [cells.take(np.isin(cells.elements, members + shift)) for cells in raw.blocks]
            return [Cells(cells.kind, cells.nodes) for cells in chosen if len(cells)]

        if instance and len(self.instances) > 2:
            raw.named[self.spelling[instance]] += labelled(
                np.concatenate([known[:0], *(c.elements for c in scope.elements if c.kind.dim > 1)])
            )
        for key, surface in scope.surfaces.items():
            for name in names(key):
                raw.named[name] += [
                    side
                    for members, face in surface
                    for cells in labelled(members)
                    for side in _sides(cells, face, raw)
                ]
        for key, members in scope.sets["ELSET"].items():
            if key in self.hidden or not members:
                continue
            for name in names(key):
                raw.named[f"{name}_elements" if key in scope.surfaces else name] += labelled(np.concatenate(members))
        for key, members in scope.sets["NSET"].items():
            nodes = np.flatnonzero(np.isin(known, np.concatenate([known[:0], *members]) + shift))
            for name in names(key):
                raw.node_sets[name] = np.union1d(raw.node_sets.get(name, nodes), nodes)


def _sides(cells: Cells, face: str, raw: RawMesh) -> list[Cells]:
    if not face:  # all of their faces that lie on the outside
        solid = [Cells(c.kind, c.nodes, c.elements) for c in raw.blocks if c.kind.dim == cells.kind.dim]
        outside = np.concatenate([cell_keys(each) for each in boundary(solid)])
        return [Cells(f.kind, f.nodes[np.isin(cell_keys(f), outside)]) for f in faces_of([cells])]
    faces = _FACES.get(cells.kind.linear.name, ())
    if not (re.fullmatch(r"S[1-6]", face) and int(face[1]) <= len(faces)):
        raise InputError(f"a *SURFACE names the face '{face[:20]}', which a {cells.kind.name} does not have.")
    return [sides(cells, faces[int(face[1]) - 1])]


def _placed(points: Array, placement: list[str]) -> Array:
    """An instance is moved, and then turned about the line through two points."""
    from scipy.spatial.transform import Rotation

    if placement:
        points = points + _floats(split(placement[0]), 3)
    if len(placement) > 1:
        *ends, degrees = _floats(split(placement[1]), 7)
        start, axis = np.array(ends[:3]), np.subtract(ends[3:], ends[:3])
        if not (np.isfinite([*ends, degrees]).all() and 0 < np.linalg.norm(axis) < np.inf):
            raise InputError("an instance turns about an axis of no length. Give two different points.")
        points = (
            start
            + (points - start) @ Rotation.from_rotvec(np.radians(degrees) * axis / np.linalg.norm(axis)).as_matrix().T
        )
    return points
