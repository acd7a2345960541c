"""A full quadratic polynomial by least squares."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError

_BLOCK = 8192
_MISFIT_LENGTH = 2.0  # in scaled inputs: what a quadratic misses is of higher order, and changes over about this far
_SPARE_POINTS = 2  # beyond the terms, so that there is still a misfit to see when one point is left out
_LEAST_STRENGTH = 1e-10  # of the largest singular value; the points do not determine a weaker mix of terms
_LEAST_SLACK = 1e-9  # one minus the leverage, which is zero for a point that alone fixes a term


def term_count(dim: int) -> int:
    """That of a full quadratic in this many variables."""
    return (dim + 1) * (dim + 2) // 2


def _terms(x: Array) -> Array:
    padded = np.insert(x, 0, 1.0, axis=1)
    first, second = np.triu_indices(padded.shape[1])
    return padded[:, first] * padded[:, second]


@dataclass(frozen=True)
class Quadratic:
    """A `Surrogate`. Its `misfit` is the root mean square of the leave-one-out errors."""

    coefficients: Array
    root_covariance: Array  # of the coefficients, for a unit misfit
    misfit: float
    leave_one_out: Array

    @classmethod
    def fit(cls, x: Array, y: Array, earlier: Any = None) -> Self:
        """Least squares need no start, so `earlier` is not used."""
        needed = term_count(x.shape[1]) + _SPARE_POINTS
        if len(x) < needed:
            raise InputError(
                f"a quadratic surface in {x.shape[1]} variables needs {needed} solves or more, and has {len(x)}. "
                "Raise design.samples, or use a gaussian_process."
            )
        terms = _terms(x)
        left, strengths, right = np.linalg.svd(terms, full_matrices=False)
        kept = strengths > _LEAST_STRENGTH * strengths[0]
        root = right[kept].T / strengths[kept]
        coefficients = root @ (left[:, kept].T @ y)
        leverage = (left[:, kept] ** 2).sum(axis=1)
        leave_one_out = (y - terms @ coefficients) / np.maximum(1 - leverage, _LEAST_SLACK)
        misfit = float(np.sqrt(np.mean(leave_one_out**2)))
        return cls(coefficients, root, misfit, leave_one_out)

    def mean(self, x: Array) -> Array:
        """The polynomial at each point."""
        padded = np.insert(x, 0, 1.0, axis=1)
        size = padded.shape[1]
        form = np.zeros((size, size))
        form[np.triu_indices(size)] = self.coefficients
        with np.errstate(invalid="ignore"):  # an infinite input gives NaN, which the samplers count and report
            return np.einsum("ij,ij->i", padded @ form, padded)

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        """The polynomial at each point, and its standard error."""
        leverage = np.empty(len(x))
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            loadings = _terms(x[rows]) @ self.root_covariance
            leverage[rows] = (loadings**2).sum(axis=1)
        return self.mean(x), self.misfit * np.sqrt(1 + leverage)

    def covariance(self, x: Array) -> Array:
        """The misfit of a deterministic model is smooth, not noise, so it does not average out."""
        loadings = _terms(x) @ self.root_covariance
        squares = (x**2).sum(axis=1)
        nearness = np.exp((2 * x @ x.T - squares - squares[:, None]) / (2 * _MISFIT_LENGTH**2))
        return self.misfit**2 * (loadings @ loadings.T + nearness)
