"""A Gaussian process with a linear trend: fitted by scikit-learn, stored as arrays, and evaluated in blocks."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from mechrel.arrays import Array, compiled

_BLOCK = 512
_JITTER = 1e-10
_MOST_POINTS = 600  # the fit costs the cube of this
_TUNING_POINTS = 250
_RETUNE_GROWTH = 1.25


def kernel(is_smooth: bool, dim: int) -> Any:
    """Its parameters are the logarithms of: the variance, each length, the trend's variance, the noise."""
    from sklearn.gaussian_process import kernels

    lengths, bounds = np.full(dim, _typical_length(dim)), (0.03, 1e3)
    local = kernels.RBF(lengths, bounds) if is_smooth else kernels.Matern(lengths, bounds, nu=2.5)
    trend = kernels.ConstantKernel(0.5, (1e-4, 1e2)) * kernels.DotProduct(1.0, "fixed")
    return kernels.ConstantKernel(0.5, (1e-9, 1e4)) * local + trend + kernels.WhiteKernel(1e-7, (1e-10, 3e-2))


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
        from sklearn.gaussian_process import GaussianProcessRegressor

        offset, scale = float(y.mean()), float(y.std()) or 1e-12 * abs(float(y.mean())) or 1e-300
        scaled, noise = (y - offset) / scale, _JITTER + (y_errors / scale) ** 2
        prior = kernel(is_smooth, x.shape[1])
        tuning, used = _thinned(len(x), _TUNING_POINTS), _thinned(len(x), _MOST_POINTS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a parameter on its bound is normal for an exact model
            tuned = GaussianProcessRegressor(
                prior if start is None else prior.clone_with_theta(start), alpha=noise[tuning], optimizer=_most_probable
            ).fit(x[tuning], scaled[tuning])
            fitted = tuned
            if len(tuning) < len(x):
                fitted = GaussianProcessRegressor(tuned.kernel_, alpha=noise[used], optimizer=None).fit(
                    x[used], scaled[used]
                )
        inverse_root = solve_triangular(fitted.L_, np.eye(len(used)), lower=True).T
        precision = (inverse_root**2).sum(axis=1)
        errors = np.zeros(len(x))
        errors[used] = scale * fitted.alpha_ / precision
        inflation = max(1.0, float(np.sqrt(np.mean(fitted.alpha_**2 / precision))))
        process = cls(
            np.ascontiguousarray(x[used]), is_smooth, fitted.kernel_.theta, fitted.alpha_, inverse_root.copy(),
            offset, scale, inflation, errors, float(tuned.log_marginal_likelihood_value_), tuned_on,
        )  # fmt: skip
        if (unused := np.setdiff1d(np.arange(len(x)), used)).size:
            errors[unused] = y[unused] - process.mean(x[unused])
        return process

    def _prior(self, first: Array, second: Array) -> Array:
        variance, *lengths, trend, _ = np.exp(self.parameters)
        near, far = first / lengths, (second / lengths).T
        result = _stationary(np.ascontiguousarray(near), np.ascontiguousarray(far), variance, trend, self.is_smooth)
        result += (trend * first) @ second.T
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
def _stationary(first: Array, second: Array, variance: float, constant: float, is_smooth: bool) -> Array:
    """`second` is (variable, point), so that the inner loops run along memory."""
    result = np.zeros((len(first), second.shape[1]))
    for i in range(len(first)):
        row = result[i]
        for axis in range(first.shape[1]):
            coordinate = first[i, axis]
            for j in range(len(row)):
                row[j] += (coordinate - second[axis, j]) ** 2
        for j in range(len(row)):
            if is_smooth:
                row[j] = constant + variance * math.exp(-row[j] / 2)
            else:
                r = math.sqrt(5 * row[j])
                row[j] = constant + variance * (1 + r + r * r / 3) * math.exp(-r)
    return result
