"""The mesh of a study, with what is needed to give it other dimensions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mechrel.arrays import Tree
from mechrel.errors import InputError
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.morph import Morph, MorphError

REMESHED = (
    "The mesh could not be morphed to some dimensions and was made anew for them, which adds noise to the responses."
)
MORPH_MEND = "Narrow or truncate the distribution of that dimension, or allow a new mesh there with mesh.remesh: true."


@dataclass(frozen=True)
class Part:
    mesh: Mesh
    parameters: dict[str, float] = field(default_factory=dict)
    symmetry: float = 1.0  # how many copies of the mesh make the part
    morph: Morph | None = None
    notes: tuple[str, ...] = ()
    remesh: Callable[[Mapping[str, float]], Mesh] | None = None

    def shaped(self, parameters: Mapping[str, float]) -> tuple[Mesh, bool]:
        """The mesh for these parameters, and whether it has the connectivity of the part's own."""
        if all(np.isclose(value, self.parameters[name], rtol=1e-12, atol=0) for name, value in parameters.items()):
            return self.mesh, True
        try:
            if self.morph is None:
                raise MorphError("the mesh cannot be morphed")
            return self.morph.apply(self.mesh, parameters), True
        except MorphError as error:
            if self.remesh is None:
                raise InputError(f"mesh.parameters: {error}. {MORPH_MEND}") from None
        return self.remesh(parameters), False

    def to_tree(self) -> Tree:
        return {**vars(self), "mesh": self.mesh.to_tree(), "morph": self.morph and vars(self.morph), "remesh": None}

    @classmethod
    def from_tree(cls, tree: Tree) -> "Part":
        morph = tree["morph"] and Morph(**tree["morph"])
        return cls(Mesh.from_tree(tree["mesh"]), tree["parameters"], tree["symmetry"], morph, tuple(tree["notes"]))
