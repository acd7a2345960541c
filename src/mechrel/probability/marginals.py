"""One-dimensional distributions, as maps to and from a standard normal variable. Both tails keep full precision.

The two maps also work where the parameters are arrays, with one value for each point.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import special

from mechrel.arrays import Array, Number


@runtime_checkable
class Marginal(Protocol):
    """A distribution of one variable."""

    @property
    def mean(self) -> float: ...

    @property
    def std(self) -> float: ...

    def to_physical(self, u: Array) -> Array: ...

    def to_standard(self, x: Array) -> Array: ...


def support(marginal: Marginal) -> tuple[float, float]:
    """The least and the greatest value, which may be infinite."""
    with np.errstate(all="ignore"):
        lower, upper = marginal.to_physical(np.array([-np.inf, np.inf]))
    return float(lower), float(upper)


def survival(marginal: Marginal, x: Number) -> Array:
    """The probability of a value above x."""
    with np.errstate(all="ignore"):
        return special.ndtr(-marginal.to_standard(np.asarray(x, dtype=float)))


def density(marginal: Marginal, x: Number) -> Array:
    """The probability density at x, from the slope of the map to a normal variable."""
    with np.errstate(all="ignore"):
        u = marginal.to_standard(np.asarray(x, dtype=float))
        slope = (marginal.to_physical(u + 1e-5) - marginal.to_physical(u - 1e-5)) / 2e-5
        return np.where(slope > 0, np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) / slope, 0.0)


def from_tails(below: Array, above: Array) -> Array:
    """The standard normal value with these probabilities below and above it, from whichever is smaller."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


@dataclass(frozen=True)
class Normal:
    mean: float
    std: float

    def to_physical(self, u: Array) -> Array:
        return self.mean + self.std * u

    def to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std


@dataclass(frozen=True)
class Lognormal:
    log_mean: float
    log_std: float

    @property
    def mean(self) -> float:
        return float(np.exp(self.log_mean + self.log_std**2 / 2))

    @property
    def std(self) -> float:
        return self.mean * float(np.sqrt(np.expm1(self.log_std**2)))

    def to_physical(self, u: Array) -> Array:
        return np.exp(self.log_mean + self.log_std * u)

    def to_standard(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_std


@dataclass(frozen=True)
class Uniform:
    lower: float
    upper: float

    @property
    def mean(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def std(self) -> float:
        return (self.upper - self.lower) / 12**0.5

    def to_physical(self, u: Array) -> Array:
        return self.lower + (self.upper - self.lower) * special.ndtr(u)

    def to_standard(self, x: Array) -> Array:
        width = self.upper - self.lower
        return from_tails(np.clip((x - self.lower) / width, 0, 1), np.clip((self.upper - x) / width, 0, 1))


_TABLE_REACH, _TABLE_STEP = 8.0, 1 / 256


@cache
def _gumbel_cubics() -> Array:
    """Hermite cubics of -ln(-ln Phi(u)), highest power first. They are good to 1e-12, and three times faster."""
    u = np.arange(-_TABLE_REACH, _TABLE_REACH + 1.5 * _TABLE_STEP, _TABLE_STEP)
    log_below = special.log_ndtr(u)
    value = -np.log(-log_below)
    slope = _TABLE_STEP * np.exp(-(u**2) / 2 - log_below) / np.sqrt(2 * np.pi) / -log_below
    rise, first, last = np.diff(value), slope[:-1], slope[1:]
    return np.array([first + last - 2 * rise, 3 * rise - 2 * first - last, first, value[:-1]])


def _standard_gumbel(u: Array) -> Array:
    outside = ~(np.abs(u) < _TABLE_REACH)
    has_outside = outside.any()
    place = ((np.where(outside, 0.0, u) if has_outside else u) + _TABLE_REACH) / _TABLE_STEP
    index = place.astype(np.intp)
    share, (cubic, square, linear, constant) = place - index, _gumbel_cubics()
    result = ((cubic[index] * share + square[index]) * share + linear[index]) * share + constant[index]
    return np.where(outside, -np.log(-special.log_ndtr(u)), result) if has_outside else result


@dataclass(frozen=True)
class Gumbel:
    """For maxima: F = exp(-exp(-(x - location) / scale))."""

    location: float
    scale: float

    @property
    def mean(self) -> float:
        return self.location + np.euler_gamma * self.scale

    @property
    def std(self) -> float:
        return np.pi * self.scale / 6**0.5

    def to_physical(self, u: Array) -> Array:
        return self.location + self.scale * _standard_gumbel(np.asarray(u, dtype=float))

    def to_standard(self, x: Array) -> Array:
        return special.ndtri_exp(-np.exp((self.location - x) / self.scale))


@dataclass(frozen=True)
class Weibull:
    """1 - F = exp(-((x - location) / scale)^shape); exponential for a shape of 1."""

    shape: float
    scale: float
    location: float = 0.0

    @property
    def mean(self) -> float:
        return self.location + self.scale * float(special.gamma(1 + 1 / self.shape))

    @property
    def std(self) -> float:
        return (self.mean - self.location) * float(weibull_cov(self.shape))

    def to_physical(self, u: Array) -> Array:
        return self.location + self.scale * (-special.log_ndtr(-u)) ** (1 / self.shape)

    def to_standard(self, x: Array) -> Array:
        return -special.ndtri_exp(-((np.maximum(x - self.location, 0) / self.scale) ** self.shape))


def weibull_cov(shape: Number) -> Array:
    """The deviation of a Weibull variable over its mean."""
    return np.sqrt(np.expm1(special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape)))


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def std(self) -> float:
        return self.shape**0.5 * self.scale

    def to_physical(self, u: Array) -> Array:
        tail, low, x = special.ndtr(-np.abs(u)), u < 0, np.empty(np.shape(u))
        shape = np.broadcast_to(self.shape, x.shape)
        x[low], x[~low] = special.gammaincinv(shape[low], tail[low]), special.gammainccinv(shape[~low], tail[~low])
        return self.scale * x

    def to_standard(self, x: Array) -> Array:
        scaled = np.maximum(x, 0) / self.scale
        return from_tails(special.gammainc(self.shape, scaled), special.gammaincc(self.shape, scaled))


@dataclass(frozen=True)
class Beta:
    alpha: float
    beta: float
    lower: float = 0.0
    upper: float = 1.0

    @property
    def mean(self) -> float:
        return self.lower + (self.upper - self.lower) * self.alpha / (self.alpha + self.beta)

    @property
    def std(self) -> float:
        total = self.alpha + self.beta
        return (self.upper - self.lower) * (self.alpha * self.beta / (total + 1)) ** 0.5 / total

    def to_physical(self, u: Array) -> Array:
        tail, low, x = special.ndtr(-np.abs(u)), u < 0, np.empty(np.shape(u))
        alpha, beta = np.broadcast_to(self.alpha, x.shape), np.broadcast_to(self.beta, x.shape)
        x[low] = special.betaincinv(alpha[low], beta[low], tail[low])
        x[~low] = 1 - special.betaincinv(beta[~low], alpha[~low], tail[~low])
        return self.lower + (self.upper - self.lower) * np.where(np.isnan(x) & ~np.isnan(u + alpha + beta), ~low, x)

    def to_standard(self, x: Array) -> Array:
        width = self.upper - self.lower
        below = special.betainc(self.alpha, self.beta, np.clip((x - self.lower) / width, 0, 1))
        return from_tails(below, special.betainc(self.beta, self.alpha, np.clip((self.upper - x) / width, 0, 1)))


@dataclass(frozen=True)
class Pareto:
    """A power-law tail: 1 - F = (scale / x)^shape above `scale`."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale / (self.shape - 1) if self.shape > 1 else np.inf

    @property
    def std(self) -> float:
        return self.mean / (self.shape * (self.shape - 2)) ** 0.5 if self.shape > 2 else np.inf

    def to_physical(self, u: Array) -> Array:
        return self.scale * np.exp(-special.log_ndtr(-u) / self.shape)

    def to_standard(self, x: Array) -> Array:
        return -special.ndtri_exp(-self.shape * np.log(np.maximum(x / self.scale, 1)))


@dataclass(frozen=True)
class Truncated:
    parent: Marginal
    lower: float = -np.inf
    upper: float = np.inf

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.parent.to_standard(np.asarray(self.lower)), self.parent.to_standard(np.asarray(self.upper))

    @cached_property
    def masses(self) -> tuple[Array, Array, Array]:
        """The parent's probability below, between and above the bounds."""
        low, high = self._ends
        return special.ndtr(low), _between(low, high), special.ndtr(-high)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        u, weights = special.roots_hermitenorm(96)
        x = self.to_physical(u)
        mean = float(np.average(x, weights=weights))
        return mean, float(np.sqrt(np.average((x - mean) ** 2, weights=weights)))

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    def to_physical(self, u: Array) -> Array:
        below, inside, above = self.masses
        parent_u = from_tails(below + inside * special.ndtr(u), above + inside * special.ndtr(-u))
        return np.clip(self.parent.to_physical(parent_u), self.lower, self.upper)

    def to_standard(self, x: Array) -> Array:
        low, high = self._ends
        u, inside = np.clip(self.parent.to_standard(x), low, high), self.masses[1]
        return from_tails(_between(low, u) / inside, _between(u, high) / inside)


def _between(low: Number, high: Number) -> Array:
    return np.where(low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low))


@dataclass(frozen=True)
class Rescaled:
    """offset + factor X, with a positive factor."""

    parent: Marginal
    factor: float
    offset: float = 0.0

    @property
    def mean(self) -> float:
        return self.offset + self.factor * self.parent.mean

    @property
    def std(self) -> float:
        return self.factor * self.parent.std

    def to_physical(self, u: Array) -> Array:
        return self.offset + self.factor * self.parent.to_physical(u)

    def to_standard(self, x: Array) -> Array:
        return self.parent.to_standard((x - self.offset) / self.factor)
