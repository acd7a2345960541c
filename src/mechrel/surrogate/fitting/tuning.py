"""The parameters of a Gaussian process's kernel, and the search for those that explain its outputs best.

They are held as logarithms, in this order: the variance, a length for each variable, the trend's variance, the noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.optimize import minimize

from mechrel.arrays import Array

_UNUSABLE = 1e6  # stands for the misfit of parameters whose covariance cannot be factorised; L-BFGS-B needs a number
_NOISE_STEP = 2.0  # in its logarithm, by which the noise is raised until the covariance can be factorised
_SEARCH_OPTIONS = {"maxfun": 50, "ftol": 1e-5}  # the peak is flat, so a closer search would change no prediction


@dataclass(frozen=True)
class _Parameter:
    """Where its search starts and must stay, and its lognormal prior. Inputs and outputs have unit spread."""

    start: float
    bounds: tuple[float, float]
    median: float
    log_std: float


def _parameters(dim: int) -> list[_Parameter]:
    typical_length = 1.5 * math.sqrt(dim)  # about the distance between two points
    variance = _Parameter(start=0.5, bounds=(1e-9, 1e4), median=1.0, log_std=4.0)
    length = _Parameter(start=typical_length, bounds=(0.03, 1e3), median=typical_length, log_std=1.3)
    trend = _Parameter(start=0.5, bounds=(1e-4, 1e2), median=1.0, log_std=3.0)
    noise = _Parameter(start=1e-7, bounds=(1e-10, 3e-2), median=1e-8, log_std=5.0)  # a solver has next to none
    return [variance, *[length] * dim, trend, noise]


class Likelihood:
    """Of the outputs `y` at `x`, which have the known variances `noise`, as a function of the parameters.

    It is scikit-learn's, for ConstantKernel * (RBF or Matern) + ConstantKernel * DotProduct + WhiteKernel. That takes
    ten times as long on so few points, and tuning calls it thousands of times.
    """

    def __init__(self, x: Array, y: Array, noise: Array, is_smooth: bool) -> None:
        self.y = y
        self.noise = noise
        self.is_smooth = is_smooth
        self.dim = x.shape[1]
        self.squares = (x[:, None] - x) ** 2  # (point, point, variable)
        self.linear = 1 + x @ x.T

    def factorised(self, parameters: Array) -> tuple[Array, Array, Array]:
        """The inverse of the covariance's Cholesky factor; its local part; and how that falls with squared distance."""
        variance, *lengths, trend, white = np.exp(parameters)
        squared_distance = self.squares @ np.power(lengths, -2.0)
        if self.is_smooth:
            local = variance * np.exp(-squared_distance / 2)
            falling = local
        else:
            r = np.sqrt(5 * squared_distance)
            decay = variance * np.exp(-r)
            local = (1 + r + r * r / 3) * decay
            falling = 5 / 3 * (1 + r) * decay
        root = np.linalg.cholesky(local + trend * self.linear + np.diag(white + self.noise))
        inverse_root, _ = dtrtri(root, lower=True)
        return inverse_root, local, falling

    def __call__(self, parameters: Array) -> tuple[float, Array]:
        """Minus its logarithm, and the gradient of that."""
        try:
            inverse_root, local, falling = self.factorised(parameters)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(parameters))
        _, *lengths, trend, white = np.exp(parameters)
        scores = inverse_root @ self.y
        value = scores @ scores / 2 - np.log(inverse_root.diagonal()).sum() + len(scores) * math.log(2 * math.pi) / 2

        weights = scores @ inverse_root
        by_covariance = (inverse_root.T @ inverse_root - np.outer(weights, weights)) / 2
        by_variance = np.vdot(by_covariance, local)
        by_lengths = np.tensordot(by_covariance * falling, self.squares) / np.square(lengths)
        by_trend = trend * np.vdot(by_covariance, self.linear)
        by_noise = white * by_covariance.trace()
        return value, np.array([by_variance, *by_lengths, by_trend, by_noise])


def most_probable(likelihood: Likelihood, start: Array | None) -> tuple[Array, float]:
    """The parameters at the peak of the posterior, and minus its logarithm there.

    With few points, plain maximum likelihood drops variables that matter, or calls a kink noise.
    """
    described = _parameters(likelihood.dim)
    bounds = np.log([each.bounds for each in described])
    centre = np.array([math.log(each.median) for each in described])
    precision = np.array([each.log_std for each in described]) ** -2.0

    def penalised(parameters: Array) -> tuple[float, Array]:
        value, slope = likelihood(parameters)
        if not np.isfinite(value):
            return _UNUSABLE, np.zeros(len(parameters))
        offsets = parameters - centre
        return value + precision @ offsets**2 / 2, slope + precision * offsets

    if start is None:
        start = np.log([each.start for each in described])
    start = start.copy()
    largest_noise = bounds[-1, 1]
    while penalised(start)[0] == _UNUSABLE and start[-1] < largest_noise:
        start[-1] += _NOISE_STEP
    best = minimize(penalised, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH_OPTIONS)
    return best.x, float(best.fun)
