"""A Gaussian process with a linear trend, stored as arrays and evaluated in blocks."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.surrogate.fitting.tuning import Likelihood, most_probable

_BLOCK = 512
_JITTER = 1e-10  # a variance that keeps two points at one place from making the covariance singular
_MOST_POINTS = 600  # the fit costs the cube of this
_TUNING_POINTS = 250  # and tuning repeats it dozens of times
_RETUNE_GROWTH = 1.25  # until the points have grown by this factor, the kernel that suited them still does
_SMOOTH_HANDICAP = 2.0  # in log evidence: the smoother kernel is the bolder claim, so it must win clearly
_ROUND_OFF = 1e-12  # of a constant output, as the spread that it is given
_LEAST_EXPONENT = -700.0  # further down the exponential underflows, which is slow


@dataclass(frozen=True)
class GaussianProcess:
    """A `Surrogate`. It models the outputs less their `offset` and over their `scale`."""

    x: Array
    is_smooth: bool  # squared-exponential; otherwise Matérn 5/2, which copes better with kinks
    parameters: Array  # of the kernel, as `tuning` orders them
    weights: Array
    inverse_root: Array  # of the training covariance
    offset: float
    scale: float
    inflation: float  # of the spread, where leave-one-out errors are larger than the process expects
    leave_one_out: Array
    evidence: float  # the logarithm of the posterior density of those parameters
    tuned_on: int  # the number of points when the kernel was last chosen afresh

    @classmethod
    def fit(cls, x: Array, y: Array, earlier: Any = None, errors: Array | None = None) -> Self:
        """`errors` are the standard errors of any outputs that are not known exactly."""
        if errors is None:
            errors = np.zeros(len(y))
        if isinstance(earlier, cls) and not earlier.needs_tuning(len(x)):
            return cls._fit(x, y, errors, earlier.is_smooth, earlier.parameters, earlier.tuned_on)
        fits = [cls._fit(x, y, errors, is_smooth, start=None, tuned_on=len(x)) for is_smooth in (True, False)]
        if isinstance(earlier, cls):
            fits.append(cls._fit(x, y, errors, earlier.is_smooth, earlier.parameters, tuned_on=len(x)))
        return max(fits, key=lambda fit: fit._merit)

    @property
    def _merit(self) -> float:
        if self.is_smooth:
            return self.evidence - _SMOOTH_HANDICAP
        return self.evidence

    @property
    def log_density(self) -> float:
        """How well it explains the outputs that it was tuned on, for each of them and in their own unit."""
        return self.evidence / min(len(self.leave_one_out), _TUNING_POINTS) - math.log(self.scale)

    def needs_tuning(self, count: int) -> bool:
        """Whether this many points are so many more than it was tuned on that the kernel must be chosen afresh."""
        return count >= _RETUNE_GROWTH * self.tuned_on

    @classmethod
    def _fit(cls, x: Array, y: Array, y_errors: Array, is_smooth: bool, start: Array | None, tuned_on: int) -> Self:
        offset = float(y.mean())
        scale = _scale_of(y)
        scaled = (y - offset) / scale
        noise = _JITTER + (y_errors / scale) ** 2

        def likelihood_of(points: Array) -> Likelihood:
            return Likelihood(x[points], scaled[points], noise[points], is_smooth)

        parameters, misfit = most_probable(likelihood_of(_thinned(len(x), _TUNING_POINTS)), start)

        used = _thinned(len(x), _MOST_POINTS)
        lower_inverse, _, _ = likelihood_of(used).factorised(parameters)
        inverse_root = lower_inverse.T.copy()
        weights = inverse_root @ (scaled[used] @ inverse_root)
        precision = (inverse_root**2).sum(axis=1)
        leave_one_out = np.zeros(len(x))
        leave_one_out[used] = scale * weights / precision
        errors_over_expected = float(np.sqrt(np.mean(weights**2 / precision)))
        process = cls(
            x=np.ascontiguousarray(x[used]),
            is_smooth=is_smooth,
            parameters=parameters,
            weights=weights,
            inverse_root=inverse_root,
            offset=offset,
            scale=scale,
            inflation=max(1.0, errors_over_expected),
            leave_one_out=leave_one_out,
            evidence=-misfit,
            tuned_on=tuned_on,
        )
        unused = np.setdiff1d(np.arange(len(x)), used)
        if unused.size:  # these were left out in earnest
            process.leave_one_out[unused] = y[unused] - process.mean(x[unused])
        return process

    def _prior(self, first: Array, second: Array) -> Array:
        """The covariance between two sets of points, before any output is known."""
        variance, *lengths, trend, _ = np.exp(self.parameters)
        by_point = np.ascontiguousarray(first / lengths)
        by_variable = np.ascontiguousarray((second / lengths).T)
        result, factors = _exponents(by_point, by_variable, variance, self.is_smooth)
        np.exp(result, out=result)  # NumPy's works on several numbers at once, and numba's does not
        result *= factors
        first_terms = np.column_stack([trend * first, np.full(len(first), trend)])
        second_terms = np.vstack([second.T, np.ones(len(second))])
        result += first_terms @ second_terms
        return result

    def mean(self, x: Array) -> Array:
        """The best guess at each point."""
        scaled = np.empty(len(x))
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            scaled[rows] = self._prior(x[rows], self.x) @ self.weights
        return self.offset + self.scale * scaled

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        """The best guess at each point, and its standard error."""
        variance, *_, trend, noise = np.exp(self.parameters)
        scaled = np.empty(len(x))
        remaining = variance + trend * (1 + np.einsum("ij,ij->i", x, x)) + noise
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            prior = self._prior(x[rows], self.x)
            explained = prior @ self.inverse_root
            scaled[rows] = prior @ self.weights
            remaining[rows] -= np.einsum("ij,ij->i", explained, explained)
        mean = self.offset + self.scale * scaled
        spread = self.scale * self.inflation * np.sqrt(np.maximum(remaining, 0))
        return mean, spread

    def covariance(self, x: Array) -> Array:
        """Of its errors at these points."""
        explained = self._prior(x, self.x) @ self.inverse_root
        noise = np.exp(self.parameters[-1])
        remaining = self._prior(x, x) - explained @ explained.T + noise * np.eye(len(x))
        return (self.scale * self.inflation) ** 2 * remaining


def _scale_of(y: Array) -> float:
    """The spread of the outputs; or, if they are all the same, something tiny that can be divided by."""
    spread = float(y.std())
    if not spread:
        spread = _ROUND_OFF * abs(float(y.mean()))
    return spread or 1e-300


def _thinned(count: int, most: int) -> Array:
    """The latest points are those that enrichment chose, so half of those kept are the latest."""
    if count <= most:
        return np.arange(count)
    recent = most // 2
    earlier = np.linspace(0, count - recent - 1, most - recent).astype(int)
    latest = np.arange(count - recent, count)
    return np.concatenate([earlier, latest])


@compiled
def _exponents(first: Array, second: Array, variance: float, is_smooth: bool) -> tuple[Array, Array]:
    """And the factors before the exponentials. `second` is (variable, point), so the inner loops run along memory."""
    exponents = np.zeros((len(first), second.shape[1]))
    factors = np.empty((len(first), second.shape[1]))
    for i in range(len(first)):
        row = exponents[i]  # it holds the squared distances first
        row_factors = factors[i]
        for axis in range(first.shape[1]):
            coordinate = first[i, axis]
            for j in range(len(row)):
                row[j] += (coordinate - second[axis, j]) ** 2
        for j in range(len(row)):
            r = math.sqrt(5 * row[j])
            row_factors[j] = variance if is_smooth else variance * (1 + r + r * r / 3)
            exponent = -row[j] / 2 if is_smooth else -r
            row[j] = max(exponent, _LEAST_EXPONENT)
    return exponents, factors
