"""Distributions of minima, of any extreme, of a few values, of measurements, and of one value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mechrel.arrays import Array
from mechrel.probability.marginals import Marginal, from_tails


@dataclass(frozen=True)
class Mirrored:
    """Minus the parent, which turns a law of maxima into one of minima."""

    parent: Marginal

    @property
    def mean(self) -> float:
        return -self.parent.mean

    @property
    def std(self) -> float:
        return self.parent.std

    def to_physical(self, u: Array) -> Array:
        return -self.parent.to_physical(-u)

    def to_standard(self, x: Array) -> Array:
        return -self.parent.to_standard(-x)


@dataclass(frozen=True)
class ExtremeValue:
    """F = exp(-(1 + shape (x - location) / scale)^(-1 / shape)). A positive shape is a heavy tail; it must not be 0."""

    location: float
    scale: float
    shape: float

    @property
    def mean(self) -> float:
        rise = np.expm1(special.gammaln(1 - self.shape)) if self.shape < 1 else np.inf
        return self.location + self.scale * float(rise) / self.shape

    @property
    def std(self) -> float:
        if self.shape >= 0.5:
            return np.inf
        first, second = special.gammaln(1 - self.shape), special.gammaln(1 - 2 * self.shape)
        return self.scale * float(np.exp(first) * np.sqrt(np.expm1(second - 2 * first))) / abs(self.shape)

    def to_physical(self, u: Array) -> Array:
        return self.location + self.scale * np.expm1(-self.shape * np.log(-special.log_ndtr(u))) / self.shape

    def to_standard(self, x: Array) -> Array:
        logs = np.log1p(np.maximum(self.shape * (x - self.location) / self.scale, -1.0))
        return special.ndtri_exp(-np.exp(-logs / self.shape))


@dataclass(frozen=True, eq=False)
class Discrete:
    """Takes each of the rising `values` with its probability. A value stands at the middle of its normal scores."""

    values: Array
    probabilities: Array

    @property
    def mean(self) -> float:
        return float(self.probabilities @ self.values)

    @property
    def std(self) -> float:
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        """The probability up to each value, and that from it on."""
        return np.cumsum(self.probabilities), np.cumsum(self.probabilities[::-1])[::-1]

    def to_physical(self, u: Array) -> Array:
        return self.values[np.searchsorted(from_tails(self._tails[0][:-1], self._tails[1][1:]), u)]

    def to_standard(self, x: Array) -> Array:
        return np.interp(x, self.values, from_tails(*(tail - self.probabilities / 2 for tail in self._tails)))


@dataclass(frozen=True, eq=False)
class Measured:
    """The rising `values` of a sample, joined by straight lines. It never goes beyond the least and the greatest."""

    values: Array

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def std(self) -> float:
        return float(self.values.std())

    @cached_property
    def _shares(self) -> Array:
        return (np.arange(len(self.values)) + 0.5) / len(self.values)

    def to_physical(self, u: Array) -> Array:
        return np.interp(special.ndtr(u), self._shares, self.values)

    def to_standard(self, x: Array) -> Array:
        distinct, groups = np.unique(self.values, return_inverse=True)
        return special.ndtri(np.interp(x, distinct, np.bincount(groups, self._shares) / np.bincount(groups)))


@dataclass(frozen=True)
class Constant:
    """What a distribution with no deviation is. It is never made a variable of a joint distribution."""

    mean: float
    std: float = 0.0

    def to_physical(self, u: Array) -> Array:
        return np.full(np.shape(u), self.mean)

    def to_standard(self, x: Array) -> Array:
        return np.where(x < self.mean, -np.inf, np.inf)
