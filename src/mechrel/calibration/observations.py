"""Test results that may be known only within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array


@dataclass(frozen=True)
class Observations:
    """Each specimen failed between `lower` and `upper`: equal if it was seen to fail, infinite for a run-out."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, values: Array, broke: Array | bool = True) -> "Observations":
        """Each failed at its value, or else survived that."""
        return cls(values, np.where(broke, values, np.inf))

    def take(self, rows: Array) -> "Observations":
        """Some of them."""
        return Observations(self.lower[rows], self.upper[rows])

    @property
    def is_exact(self) -> Array:
        """Which were seen to fail."""
        return self.lower == self.upper

    @property
    def broke(self) -> Array:
        """Which are no run-outs."""
        return np.isfinite(self.upper)

    @property
    def typical(self) -> Array:
        """The middle of each interval, for pictures and first guesses; for a run-out, what it survived."""
        return np.where(self.broke, (self.lower + self.upper) / 2, self.lower)

    def log_likelihood(self, log_density: Callable[[Array], Array], log_survival: Callable[[Array], Array]) -> float:
        """Under a law with these two functions, each of which is given one value for every specimen."""
        exact = self.is_exact
        if exact.all():
            return float(log_density(self.lower).sum())
        survives = log_survival(self.lower)
        within = np.where(self.broke, np.log(-np.expm1(log_survival(self.upper) - survives)), 0.0)
        return float(np.where(exact, log_density(self.lower), survives + within).sum())
