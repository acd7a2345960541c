"""The stresses that a weakest link is integrated over."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from mechrel.arrays import Array, Tree
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.stress.history import StressHistory
from mechrel.stress.tensors import principal, widest_pair

_PEAK_SLACK = 2e-4
_SAMPLED_NODES = 2000


@dataclass(frozen=True)
class StressField:
    """Nodal tensors on `mesh`; or, without one, one tensor for each of `volumes`."""

    stress: Array  # (instant, node, 6): the instants at which some node has its peak
    mesh: Mesh | None = None
    idealisation: Idealisation = Idealisation()  # noqa: RUF009
    temperature: Array | None = None  # (instant, node)
    cycle_amplitude: Array | None = None
    volumes: Array | None = None
    history: StressHistory | None = None  # kept only where cycles are counted, or time is
    exposure: Array | None = None  # (instant, node): a factor on a law's cycles or duration

    @classmethod
    def of_history(
        cls, stress: Array, mesh: Mesh, idealisation: Idealisation, temperature: Array | None, thin: bool
    ) -> Self:
        """With `thin`, instants that hold no node's peak are dropped."""
        if len(stress) == 1:
            return cls(stress, mesh, idealisation, temperature)
        kept = peak_instants(principal(stress)[..., 0]) if thin else np.arange(len(stress))
        heat = None if temperature is None else temperature[kept]
        return cls(stress[kept], mesh, idealisation, heat, _amplitudes(stress))

    @property
    def amplitude(self) -> Array:
        """Half the widest tensor range; a single load case stands for a fully reversed cycle."""
        return self.stress[0] if self.cycle_amplitude is None else self.cycle_amplitude

    @property
    def peak_hydrostatic(self) -> Array:
        """At each node; a single load case stands for a fully reversed cycle."""
        if self.history:
            traces = self.history.patterns[..., :3].sum(axis=2)
            return self.history.combined(traces, self.history.extreme_instants).max(axis=0) / 3
        traces = self.stress[..., :3].sum(axis=2)
        return (np.abs(traces) if self.cycle_amplitude is None else traces).max(axis=0) / 3

    def scaled(self, factor: float) -> Self:
        amplitude = None if self.cycle_amplitude is None else factor * self.cycle_amplitude
        history = self.history and self.history.scaled(factor)
        return replace(self, stress=factor * self.stress, cycle_amplitude=amplitude, history=history)

    def to_tree(self, known: Mesh | None) -> Tree:
        """Single precision, and no more of the mesh than differs from the `known` one."""
        tree = {
            name: None if values is None else values.astype(np.float32)
            for name, values in vars(self).items()
            if name not in ("mesh", "idealisation", "history")
        }
        mesh: Tree | None = None
        if self.mesh is not None and known is not None and self.mesh.has_cells_of(known):
            mesh = {} if np.array_equal(self.mesh.points, known.points) else {"points": self.mesh.points}
        elif self.mesh is not None:
            mesh = self.mesh.to_tree()
        history = self.history and {f.name: getattr(self.history, f.name) for f in fields(self.history)}
        history = history and history | {"patterns": history["patterns"].astype(np.float32)}
        return {**tree, "history": history, "mesh": mesh, "idealisation": vars(self.idealisation)}

    @classmethod
    def from_tree(cls, tree: Tree, known: Mesh | None) -> Self:
        arrays: Tree = {name: v.astype(float) for name, v in tree.items() if isinstance(v, np.ndarray)}
        mesh = None
        if tree["mesh"] is not None and "cells" in tree["mesh"]:
            mesh = Mesh.from_tree(tree["mesh"])
        elif tree["mesh"] is not None and known is not None:
            mesh = known.moved(tree["mesh"].get("points", known.points))
        history = tree["history"] and StressHistory(
            **tree["history"] | {"patterns": tree["history"]["patterns"].astype(float)}
        )
        return cls(history=history, mesh=mesh, idealisation=Idealisation(**tree["idealisation"]), **arrays)


def _amplitudes(stress: Array) -> Array:
    """Half of each node's widest range. Between nodes it is interpolated, so its sign must not be left to chance.

    Each points the way in which its node's stress goes with the strongest swing of the whole part.
    """
    amplitudes = np.subtract(*widest_pair(stress, "von_mises")) / 2
    sample = stress[:, :: 1 + stress.shape[1] // _SAMPLED_NODES].reshape(len(stress), -1)
    swings = sample - sample.mean(axis=0)
    strongest = np.tensordot(np.linalg.eigh(swings @ swings.T)[1][:, -1], stress, axes=1)
    return np.where((amplitudes * strongest).sum(axis=1, keepdims=True) < 0, -amplitudes, amplitudes)


def peak_instants(largest: Array) -> Array:
    """Greedily, few instants among which every node in tension all but reaches its peak."""
    peaks = largest.max(axis=0)
    reaches = largest >= peaks - _PEAK_SLACK * np.abs(peaks).max()
    kept = [int(largest.max(axis=1).argmax())]
    waiting = (peaks > 0.05 * peaks.max()) & ~reaches[kept[0]]
    while waiting.any():
        kept.append(int(reaches[:, waiting].sum(axis=1).argmax()))
        waiting &= ~reaches[kept[-1]]
    return np.sort(kept)
