"""A variable whose distribution depends on the values of others."""

from collections.abc import Callable
from dataclasses import dataclass

from mechrel.arrays import Array, Values
from mechrel.probability.marginals import Marginal, Rescaled


@dataclass(frozen=True)
class Conditional:
    """`given` makes its distribution from values of its `parents`, which may be arrays.

    Asked by itself, it answers as it does at the means of its parents, which is `typical`.
    """

    parents: tuple[str, ...]
    given: Callable[[Values], Marginal]
    typical: Marginal

    @property
    def mean(self) -> float:
        return self.typical.mean

    @property
    def std(self) -> float:
        return self.typical.std

    def to_physical(self, u: Array) -> Array:
        return self.typical.to_physical(u)

    def to_standard(self, x: Array) -> Array:
        return self.typical.to_standard(x)

    def rescaled(self, factor: float, offset: float) -> "Conditional":
        """offset + factor X."""
        typical = Rescaled(self.typical, factor, offset)
        return Conditional(self.parents, lambda values: Rescaled(self.given(values), factor, offset), typical)
