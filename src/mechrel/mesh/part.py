"""The mesh of a study, with what is needed to give it other dimensions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mechrel.arrays import Tree
from mechrel.errors import DistributionError
from mechrel.mesh.cad.morph import Morph, MorphError
from mechrel.mesh.departure import Departure
from mechrel.mesh.formats.raw import Tie
from mechrel.mesh.mesh import Mesh
from mechrel.notices import Concern, Notice
from mechrel.trees import from_tree, to_tree

REMESHED = Notice(
    Concern.REMESHED,
    "The mesh could not be morphed to some dimensions and was made anew for them, which adds noise to the responses.",
)
MORPH_MEND = "Narrow or truncate the distribution of that dimension, or allow a new mesh there with mesh.remesh: true."
OFFSET_MEND = "Make the offset smaller, or truncate its distribution. It cannot be larger than the faces beside it."


@dataclass(frozen=True)
class Part:
    mesh: Mesh
    parameters: dict[str, float] = field(default_factory=dict)
    symmetry: float = 1.0  # how many copies of the mesh make the part
    morph: Morph | None = None
    notes: tuple[Notice, ...] = ()
    offsets: Morph | None = None  # the mesh has those of its `centre` already
    ties: tuple[Tie, ...] = ()
    departure: Departure | None = None  # of a mesh that was made from a geometry, or split from such a one
    remesh: Callable[[Mapping[str, float]], Mesh] | None = None

    @property
    def as_drawn(self) -> Mesh:
        """Without any offset."""
        if self.offsets is None:
            return self.mesh
        return self.mesh.moved(self.mesh.points - np.tensordot(self.offsets.centre, self.offsets.modes, axes=1))

    def shaped(self, dimensions: Mapping[str, float]) -> tuple[Mesh, bool]:
        """The mesh for these parameters and offsets, and whether it has the connectivity of the part's own."""
        mesh = self.mesh
        if not all(np.isclose(dimensions[name], own, rtol=1e-12, atol=0) for name, own in self.parameters.items()):
            try:
                if self.morph is None:
                    raise MorphError("the mesh cannot be morphed")
                mesh = self.morph.apply(mesh, dimensions)
            except MorphError as error:
                if self.remesh is None:
                    raise DistributionError(f"mesh.parameters: {error}. {MORPH_MEND}") from None
                return self.remesh(dimensions), False
        if self.offsets:
            try:
                mesh = self.offsets.apply(mesh, dimensions)
            except MorphError as error:
                raise DistributionError(f"mesh.offsets: {error}. {OFFSET_MEND}") from None
        return mesh, True

    def to_tree(self) -> Tree:
        """`remesh` is a function, and is not stored."""
        return {
            "mesh": self.mesh.to_tree(),
            "parameters": self.parameters,
            "symmetry": self.symmetry,
            "morph": self.morph and vars(self.morph),
            "notes": to_tree(self.notes),
            "offsets": self.offsets and vars(self.offsets),
            "ties": [vars(tie) for tie in self.ties],
            "departure": self.departure and vars(self.departure),
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> "Part":
        return cls(
            mesh=Mesh.from_tree(tree["mesh"]),
            parameters=tree["parameters"],
            symmetry=tree["symmetry"],
            morph=tree["morph"] and Morph(**tree["morph"]),
            notes=tuple(from_tree(Notice, note) for note in tree["notes"]),
            offsets=tree["offsets"] and Morph(**tree["offsets"]),
            ties=tuple(Tie(**tie) for tie in tree["ties"]),
            departure=Departure(**tree["departure"]) if tree.get("departure") else None,
        )
