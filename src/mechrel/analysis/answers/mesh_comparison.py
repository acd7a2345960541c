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
    is_singular: bool | None = None  # None for the output behind an entry's own event

    @property
    def shift(self) -> float:
        """The change, over the coarse value."""
        if self.coarse:
            return self.fine / self.coarse - 1
        if self.fine:
            return np.inf
        return 0.0

    def summary(self) -> Tree:
        """Its entry in summary.json."""
        entry = {"coarse": self.coarse, "fine": self.fine, "shift": self.shift}
        if self.is_singular is not None:
            entry["singular"] = self.is_singular
        return entry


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
    of_events: dict[str, Comparison] = field(default_factory=dict)  # by the name of an entry that is an event
    beta: dict[str, BetaShift] = field(default_factory=dict)

    def summary(self) -> Tree:
        """The entry `mesh.error` of summary.json."""
        return {
            "nodes": self.nodes,
            "responses": {name: each.summary() for name, each in self.responses.items()},
            "hazards": {name: each.summary() for name, each in self.of_events.items()},
            "beta": to_tree(self.beta),
        }
