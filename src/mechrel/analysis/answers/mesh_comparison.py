"""The outputs and the probabilities on the study's own mesh, beside those on a finer one."""

from dataclasses import dataclass, field

import numpy as np

from mechrel.arrays import Tree
from mechrel.trees import to_tree


@dataclass(frozen=True)
class Comparison:
    """One output at the means of the inputs, on the study's mesh and on the finer one."""

    coarse: float
    fine: float
    is_singular: bool | None = None  # None for a hazard

    @property
    def shift(self) -> float:
        """The change, over the coarse value."""
        return self.fine / self.coarse - 1 if self.coarse else (np.inf if self.fine else 0.0)

    def summary(self) -> Tree:
        """Its entry in summary.json."""
        entry = {"coarse": self.coarse, "fine": self.fine, "shift": self.shift}
        return entry if self.is_singular is None else entry | {"singular": self.is_singular}


@dataclass(frozen=True)
class BetaShift:
    """How far the finer mesh moves an event's beta, and the pf that this gives."""

    shift: float
    pf: float


@dataclass(frozen=True)
class MeshComparison:
    """With a finer mesh of this many `nodes`."""

    nodes: int
    responses: dict[str, Comparison] = field(default_factory=dict)
    hazards: dict[str, Comparison] = field(default_factory=dict)
    beta: dict[str, BetaShift] = field(default_factory=dict)

    def summary(self) -> Tree:
        """The entry `mesh.error` of summary.json."""
        return {
            "nodes": self.nodes,
            "responses": {name: each.summary() for name, each in self.responses.items()},
            "hazards": {name: each.summary() for name, each in self.hazards.items()},
            "beta": to_tree(self.beta),
        }
