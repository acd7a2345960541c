"""A full quadratic polynomial by least squares."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError

_BLOCK = 8192
_MISFIT_LENGTH = 2.0


def term_count(dim: int) -> int:
    """That of a full quadratic in this many variables."""
    return (dim + 1) * (dim + 2) // 2


def _terms(x: Array) -> Array:
    padded = np.insert(x, 0, 1.0, axis=1)
    first, second = np.triu_indices(padded.shape[1])
    return padded[:, first] * padded[:, second]


@dataclass(frozen=True)
class Quadratic:
    coefficients: Array
    root_covariance: Array  # of the coefficients, for a unit misfit
    misfit: float
    leave_one_out: Array

    @classmethod
    def fit(cls, x: Array, y: Array, earlier: Any = None) -> Self:
        needed = term_count(x.shape[1]) + 2
        if len(x) < needed:
            raise InputError(
                f"a quadratic surface in {x.shape[1]} variables needs {needed} solves or more, and has {len(x)}. "
                "Raise design.samples, or use a gaussian_process."
            )
        terms = _terms(x)
        left, strengths, right = np.linalg.svd(terms, full_matrices=False)
        kept = strengths > 1e-10 * strengths[0]
        root = right[kept].T / strengths[kept]
        coefficients = root @ (left[:, kept].T @ y)
        errors = (y - terms @ coefficients) / np.maximum(1 - (left[:, kept] ** 2).sum(axis=1), 1e-9)
        return cls(coefficients, root, float(np.sqrt(np.mean(errors**2))), errors)

    def mean(self, x: Array) -> Array:
        padded = np.insert(x, 0, 1.0, axis=1)
        form = np.zeros((padded.shape[1],) * 2)
        form[np.triu_indices(len(form))] = self.coefficients
        with np.errstate(invalid="ignore"):  # an infinite input gives NaN, which the samplers count and report
            return np.einsum("ij,ij->i", padded @ form, padded)

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        blocks = (_terms(x[start : start + _BLOCK]) @ self.root_covariance for start in range(0, len(x), _BLOCK))
        leverage = np.concatenate([(block**2).sum(axis=1) for block in blocks])
        return self.mean(x), self.misfit * np.sqrt(1 + leverage)

    def covariance(self, x: Array) -> Array:
        """The misfit of a deterministic model is smooth, not noise, so it does not average out."""
        loadings = _terms(x) @ self.root_covariance
        lengths = (x**2).sum(axis=1)
        nearness = np.exp((2 * x @ x.T - lengths - lengths[:, None]) / (2 * _MISFIT_LENGTH**2))
        return self.misfit**2 * (loadings @ loadings.T + nearness)
