"""A limit state together with what has been observed of the same part."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import DistributionError


class ImpossibleEvidenceError(DistributionError):
    """No values of the variables were found that agree with an observation."""


@dataclass(frozen=True)
class Conditioned:
    """`evaluate` takes standard normal points, and gives a row of misfits for each observation and then the margin.

    The misfit of a condition is zero where it holds, and otherwise grows with the distance from there. That of any
    other observation is minus the logarithm of its likelihood.
    """

    evaluate: Callable[[Array], Array]
    dim: int
    names: tuple[str, ...] = ()
    is_condition: tuple[bool, ...] = ()

    def misfits(self, u: Array) -> Array:
        """At these points."""
        return self.cleaned(self.evaluate(u))

    @staticmethod
    def cleaned(rows: Array) -> Array:
        """With failure as one more condition, in the last row. What is not a number rules nothing out."""
        rows = np.nan_to_num(rows, nan=0.0, posinf=np.inf, neginf=-1e300)
        rows[-1] = np.maximum(rows[-1], 0.0)
        return rows

    @property
    def _row_is_condition(self) -> list[bool]:
        """For each row. The last is failure, which is a condition."""
        return [*self.is_condition, True]

    @property
    def unobserved(self) -> Array:
        """The strictness at which no row counts yet."""
        return np.where(self._row_is_condition, np.inf, 0.0)

    @property
    def observed(self) -> Array:
        """The strictness at which every observation counts in full, and failure does not."""
        return np.append(np.where(self.is_condition, 0.0, 1.0), np.inf)

    def log_likelihood(self, misfits: Array, strictness: Array | None = None) -> Array:
        """A row's `strictness` is the largest misfit that a condition allows, or the power of a likelihood."""
        if strictness is None:
            strictness = self.observed
        total = np.zeros(misfits.shape[1:])
        for misfit, level, is_condition in zip(misfits, strictness, self._row_is_condition, strict=True):
            if is_condition:
                total[misfit > level] = -np.inf
            elif level:
                total -= level * misfit
        return total

    def softened(self, power: float) -> "Conditioned":
        """With each likelihood raised to this power, as if the measurements were less precise."""
        factors = np.where(self._row_is_condition, 1.0, power)
        return replace(self, evaluate=lambda u: (self.evaluate(u).T * factors).T)
