"""What a few solves on finer meshes have shown about the outputs on the mesh that the samples are solved on."""

from dataclasses import dataclass, field

import numpy as np

from mechrel.analysis.engine.shifts import Shift
from mechrel.arrays import Array
from mechrel.mesh.pick import Place

_LEAST_VARIANCE = 1e-24  # keeps the weight of an anchor finite where nothing is in doubt


@dataclass(frozen=True)
class OutputCorrection:
    """The change of one output from the sampling mesh to an infinitely fine one, at a few anchors.

    A change is a share of the output, or if `is_offset` a difference in its unit. Between the anchors it is a mean of
    theirs, in which near and well-converged ones count most.
    """

    anchors: Array  # the normal scores of the model's variables, as (anchor, variable)
    changes: Array
    errors: Array  # of the changes
    drift: Array  # how much the change may vary over one standard deviation of each variable
    is_offset: bool = False
    exponents: Array | None = None  # of a hazard: the power of the stress with which it grows
    surprise: float = 0.0  # how far a solve at the final design point showed the change to be off

    def _doubts(self, scores: Array) -> Array:
        """How far each anchor's change may be from the true one at these scores."""
        drifted = np.linalg.norm(self.drift * (self.anchors - scores), axis=1)
        return np.hypot(self.errors, drifted)

    def _mean(self, values: Array, scores: Array) -> float:
        weights = 1 / (self._doubts(scores) ** 2 + _LEAST_VARIANCE)
        return float(np.average(values, weights=weights))

    def _as_shift(self, change: float) -> Shift:
        if self.is_offset:
            # The pressure of an open contact is zero on any mesh, and lifting it would hide that failure.
            return Shift(offset=change, spares_zero=True)
        return Shift(factor=1 + change)

    def change(self, scores: Array) -> float:
        """At the inputs with these scores."""
        return self._mean(self.changes, scores)

    def shift(self, scores: Array) -> Shift:
        """That change, as what turns a sampled output into the corrected one."""
        return self._as_shift(self.change(scores))

    def stress_factor(self, scores: Array) -> float:
        """The factor on all stresses that changes a hazard so. It carries over to other loads, times and laws."""
        assert self.exponents is not None
        log_factors = np.log1p(self.changes) / self.exponents
        return float(np.exp(self._mean(log_factors, scores)))

    def error(self, scores: Array) -> float:
        """Of the corrected output, as a share of it or in its unit."""
        return float(self._doubts(scores).min()) + self.surprise

    def ends(self, scores: Array) -> tuple[Shift, Shift]:
        """What turns the corrected output into either end of its interval."""
        error = self.error(scores)
        if self.is_offset:
            return self._as_shift(-error), self._as_shift(error)
        # The lower end divides by the factor that the upper one multiplies by, so it cannot change the output's sign.
        return self._as_shift(-error / (1 + error)), self._as_shift(error)


@dataclass(frozen=True)
class Correction:
    """For each output that an event reads. Those that are `singular` do not converge, and are left as they are.

    The error of those that are `kinked` comes from the shape of a ready mesh at that place, and no refinement mends it.
    """

    outputs: dict[str, OutputCorrection] = field(default_factory=dict)
    singular: dict[str, Place] = field(default_factory=dict)
    kinked: dict[str, Place] = field(default_factory=dict)
