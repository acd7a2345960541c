"""A Gaussian process with a linear trend, stored as arrays and evaluated in blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.optimize import minimize

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled

_BLOCK = 512
_JITTER = 1e-10
_MOST_POINTS = 600  # the fit costs the cube of this
_TUNING_POINTS = 250
_RETUNE_GROWTH = 1.25


class _Likelihood:
    """Of the outputs `y` at `x`, by the logarithms of: the variance, each length, the trend's variance, the noise.

    It is scikit-learn's, for ConstantKernel * (RBF or Matern) + ConstantKernel * DotProduct + WhiteKernel. That takes
    ten times as long on so few points, and tuning calls it thousands of times.
    """

    def __init__(self, x: Array, y: Array, noise: Array, is_smooth: bool) -> None:
        self.y, self.noise, self.is_smooth = y, noise, is_smooth
        self.squares, self.linear = (x[:, None] - x) ** 2, 1 + x @ x.T
        dim = x.shape[1]
        self.start = np.log([0.5, *[_typical_length(dim)] * dim, 0.5, 1e-7])
        self.bounds = np.log([(1e-9, 1e4), *[(0.03, 1e3)] * dim, (1e-4, 1e2), (1e-10, 3e-2)])

    def factorised(self, parameters: Array) -> tuple[Array, Array, Array]:
        """The inverse of the covariance's Cholesky factor; its local part; and how that falls with squared distance."""
        variance, *lengths, trend, white = np.exp(parameters)
        distance = self.squares @ np.power(lengths, -2.0)
        if self.is_smooth:
            local = falling = variance * np.exp(-distance / 2)
        else:
            r = np.sqrt(5 * distance)
            decay = variance * np.exp(-r)
            local, falling = (1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay
        root = np.linalg.cholesky(local + trend * self.linear + np.diag(white + self.noise))
        return dtrtri(root, lower=True)[0], local, falling

    def __call__(self, parameters: Array) -> tuple[float, Array]:
        """Minus its logarithm, and the gradient of that."""
        try:
            inverse, local, falling = self.factorised(parameters)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(parameters))
        _, *lengths, trend, white = np.exp(parameters)
        scores = inverse @ self.y
        value = scores @ scores / 2 - np.log(inverse.diagonal()).sum() + len(scores) * math.log(2 * math.pi) / 2
        pull = (inverse.T @ inverse - np.outer(weights := scores @ inverse, weights)) / 2
        of_lengths = np.tensordot(pull * falling, self.squares) / np.square(lengths)
        return value, np.array(
            [np.vdot(pull, local), *of_lengths, trend * np.vdot(pull, self.linear), white * pull.trace()]
        )


def _typical_length(dim: int) -> float:
    return 1.5 * math.sqrt(dim)


@dataclass(frozen=True)
class GaussianProcess:
    x: Array
    is_smooth: bool  # squared-exponential; otherwise Matérn 5/2, which copes better with kinks
    parameters: Array
    weights: Array
    inverse_root: Array  # of the training covariance
    offset: float
    scale: float
    inflation: float  # of the spread, where leave-one-out errors are larger than the process expects
    leave_one_out: Array
    evidence: float
    tuned_on: int

    @classmethod
    def fit(cls, x: Array, y: Array, earlier: Any = None, errors: Array | None = None) -> Self:
        """`errors` are the standard errors of any outputs that are not known exactly."""
        data = (x, y, np.zeros(len(y)) if errors is None else errors)
        if isinstance(earlier, cls) and not earlier.needs_tuning(len(x)):
            return cls._fit(*data, earlier.is_smooth, earlier.parameters, earlier.tuned_on)
        fits = [cls._fit(*data, is_smooth, None, len(x)) for is_smooth in (True, False)]
        if isinstance(earlier, cls):
            fits.append(cls._fit(*data, earlier.is_smooth, earlier.parameters, len(x)))
        # The smoother kernel is the bolder claim, so it must win clearly.
        return max(fits, key=lambda fit: fit.evidence - 2.0 * fit.is_smooth)

    @property
    def log_density(self) -> float:
        """How well it explains the outputs that it was tuned on, for each of them and in their own unit."""
        return self.evidence / min(len(self.leave_one_out), _TUNING_POINTS) - math.log(self.scale)

    def needs_tuning(self, count: int) -> bool:
        return count >= _RETUNE_GROWTH * self.tuned_on

    @classmethod
    def _fit(cls, x: Array, y: Array, y_errors: Array, is_smooth: bool, start: Array | None, tuned_on: int) -> Self:
        offset, scale = float(y.mean()), float(y.std()) or 1e-12 * abs(float(y.mean())) or 1e-300
        scaled, noise = (y - offset) / scale, _JITTER + (y_errors / scale) ** 2
        tuning, used = _thinned(len(x), _TUNING_POINTS), _thinned(len(x), _MOST_POINTS)
        likelihood = _Likelihood(x[tuning], scaled[tuning], noise[tuning], is_smooth)
        parameters, misfit = _most_probable(likelihood, likelihood.start if start is None else start, likelihood.bounds)
        inverse_root = _Likelihood(x[used], scaled[used], noise[used], is_smooth).factorised(parameters)[0].T.copy()
        weights, precision = inverse_root @ (scaled[used] @ inverse_root), (inverse_root**2).sum(axis=1)
        errors = np.zeros(len(x))
        errors[used] = scale * weights / precision
        inflation = max(1.0, float(np.sqrt(np.mean(weights**2 / precision))))
        process = cls(
            np.ascontiguousarray(x[used]), is_smooth, parameters, weights, inverse_root,
            offset, scale, inflation, errors, -misfit, tuned_on,
        )  # fmt: skip
        if (unused := np.setdiff1d(np.arange(len(x)), used)).size:
            errors[unused] = y[unused] - process.mean(x[unused])
        return process

    def _prior(self, first: Array, second: Array) -> Array:
        variance, *lengths, trend, _ = np.exp(self.parameters)
        near, far = first / lengths, (second / lengths).T
        result, factors = _exponents(np.ascontiguousarray(near), np.ascontiguousarray(far), variance, self.is_smooth)
        np.exp(result, out=result)  # NumPy's works on several numbers at once, and numba's does not
        result *= factors
        result += np.column_stack([trend * first, np.full(len(first), trend)]) @ np.vstack(
            [second.T, np.ones(len(second))]
        )
        return result

    def mean(self, x: Array) -> Array:
        blocks = [self._prior(x[start : start + _BLOCK], self.x) @ self.weights for start in range(0, len(x), _BLOCK)]
        return self.offset + self.scale * np.concatenate([np.empty(0), *blocks])

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        variance, *_, trend, noise = np.exp(self.parameters)
        mean, remaining = np.empty(len(x)), variance + trend * (1 + np.einsum("ij,ij->i", x, x)) + noise
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            prior = self._prior(x[rows], self.x)
            explained = prior @ self.inverse_root
            mean[rows] = prior @ self.weights
            remaining[rows] -= np.einsum("ij,ij->i", explained, explained)
        return self.offset + self.scale * mean, self.scale * self.inflation * np.sqrt(np.maximum(remaining, 0))

    def covariance(self, x: Array) -> Array:
        explained = self._prior(x, self.x) @ self.inverse_root
        remaining = self._prior(x, x) - explained @ explained.T + np.exp(self.parameters[-1]) * np.eye(len(x))
        return (self.scale * self.inflation) ** 2 * remaining


def _thinned(count: int, most: int) -> Array:
    """The latest points are those that enrichment chose, so half of those kept are the latest."""
    if count <= most:
        return np.arange(count)
    recent = most // 2
    return np.concatenate(
        [np.linspace(0, count - recent - 1, most - recent).astype(int), np.arange(count - recent, count)]
    )


def _most_probable(objective: Callable[..., Any], start: Array, bounds: Array) -> tuple[Array, float]:
    """With few points, plain maximum likelihood drops variables that matter, or calls a kink noise."""
    dim = len(start) - 3
    centre = np.array([0.0, *[math.log(_typical_length(dim))] * dim, 0.0, math.log(1e-8)])
    precision = np.array([4.0, *[1.3] * dim, 3.0, 5.0]) ** -2.0

    def penalised(parameters: Array) -> tuple[float, Array]:
        value, slope = objective(parameters)
        if not np.isfinite(value):  # too ill-conditioned to factorise
            return 1e6, np.zeros(len(parameters))
        return value + precision @ (parameters - centre) ** 2 / 2, slope + precision * (parameters - centre)

    start = start.copy()
    while penalised(start)[0] == 1e6 and start[-1] < bounds[-1, 1]:
        start[-1] += 2.0
    best = minimize(penalised, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 50, "ftol": 1e-5})
    return best.x, float(best.fun)


@compiled
def _exponents(first: Array, second: Array, variance: float, is_smooth: bool) -> tuple[Array, Array]:
    """And the factors before the exponentials. `second` is (variable, point), so the inner loops run along memory."""
    exponents, factors = np.zeros((len(first), second.shape[1])), np.empty((len(first), second.shape[1]))
    for i in range(len(first)):
        row, own = exponents[i], factors[i]
        for axis in range(first.shape[1]):
            coordinate = first[i, axis]
            for j in range(len(row)):
                row[j] += (coordinate - second[axis, j]) ** 2
        for j in range(len(row)):
            r = math.sqrt(5 * row[j])
            own[j] = variance if is_smooth else variance * (1 + r + r * r / 3)
            row[j] = max(-row[j] / 2 if is_smooth else -r, -700.0)
    return exponents, factors
