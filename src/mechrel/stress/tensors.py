"""Symmetric tensors as (..., 6) arrays, in the order xx, yy, zz, xy, yz, xz."""

import math

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebfit

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled, inlined
from mechrel.compute.threads import over_range

_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
# The roots of a cubic need cos(a / 3). As a polynomial in 2 cos(a / 2) - 1, it is exact to rounding, and far faster.
_NODES = np.cos(np.pi * (np.arange(17) + 0.5) / 17)
_TWO_THIRDS_OF_ANGLE = cheb2poly(chebfit(_NODES, np.cos(2 / 3 * np.arccos((_NODES + 1) / 2)), 16))[::-1].copy()


def as_matrices(tensors: Array) -> Array:
    """Each row of six components as a symmetric matrix."""
    return tensors[..., _MATRIX]


def hydrostatic(tensors: Array) -> Array:
    """The mean of the three normal stresses."""
    return tensors[..., :3].mean(axis=-1)


def von_mises(tensors: Array) -> Array:
    """The equivalent stress of each row of six components."""
    deviator = tensors[..., :3] - hydrostatic(tensors)[..., None]
    return np.sqrt(1.5 * (deviator**2).sum(axis=-1) + 3 * (tensors[..., 3:] ** 2).sum(axis=-1))


def principal(tensors: Array) -> Array:
    """Eigenvalues, largest first."""
    flat, values = np.ascontiguousarray(tensors, dtype=float).ravel(), np.empty((*tensors.shape[:-1], 3))
    over_range(_principal, len(flat) // 6, 3 * len(flat), flat, values.ravel())
    return values


def in_plane_principal(tensors: Array, normals: Array) -> Array:
    """The two principal stresses in the plane of a surface, largest first."""
    normals = np.pad(normals, [(0, 0)] * (normals.ndim - 1) + [(0, 3 - normals.shape[-1])])
    matrices = as_matrices(tensors)
    traction = np.einsum("...ij,...j->...i", matrices, normals)
    pressing = np.einsum("...i,...i", traction, normals)
    mean = (tensors[..., :3].sum(axis=-1) - pressing) / 2
    squares = (matrices**2).sum(axis=(-1, -2)) - 2 * (traction**2).sum(axis=-1) + pressing**2
    radius = np.sqrt(np.maximum(squares / 2 - mean**2, 0))
    return np.stack([mean + radius, mean - radius], axis=-1)


def normal_stress(tensors: Array, directions: Array) -> Array:
    """The stress across the plane of each unit direction."""
    return np.einsum("...i,...ij,...j", directions, as_matrices(tensors), directions)


@inlined
def _eigenvalues(xx: float, yy: float, zz: float, xy: float, yz: float, xz: float) -> tuple[float, float, float]:
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    radius = math.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + yz * yz + xz * xz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    of_half = math.sqrt(min(max(0.5 + determinant / (4 * radius**3 + 1e-300), 0.0), 1.0))
    cosine = 0.0
    for coefficient in _TWO_THIRDS_OF_ANGLE:
        cosine = cosine * (2 * of_half - 1) + coefficient
    sine = math.sqrt(3 * max(1 - cosine * cosine, 0.0)) if of_half < 1 else 0.0
    return mean + 2 * radius * cosine, mean + radius * (sine - cosine), mean - radius * (sine + cosine)


@compiled
def _principal(start: int, stop: int, flat: Array, values: Array) -> None:
    s, own = flat[6 * start : 6 * stop], values[3 * start : 3 * stop]
    for i in range(stop - start):
        own[3 * i], own[3 * i + 1], own[3 * i + 2] = _eigenvalues(
            s[6 * i], s[6 * i + 1], s[6 * i + 2], s[6 * i + 3], s[6 * i + 4], s[6 * i + 5]
        )


WIDEST = {"von_mises": 0, "tresca": 1, "normal": 2}


def widest_pair(history: Array, measure: str) -> tuple[Array, Array]:
    """At each node of (instant, node, 6), the two tensors whose difference is largest by `measure`.

    Taking the difference of tensors first counts a reversal and a turn of the principal axes, both of which the
    difference of two invariants misses. "normal" is the largest range of normal stress on any one plane.
    """
    nodes = np.arange(history.shape[1])
    first, second = np.zeros((2, len(nodes)), dtype=np.int64)
    arguments = np.ascontiguousarray(history, dtype=float), WIDEST[measure], first, second
    over_range(_widest_pair, len(nodes), len(history) * history.size, *arguments)
    return history[first, nodes], history[second, nodes]


@inlined
def _apart(s: Array, i: int, j: int, k: int, measure: int) -> float:
    """How far tensor `i` is at most from the mean of `j` and `k`. For von Mises it is exact, and else within twice."""
    xx, yy, zz = s[i, 0] - (s[j, 0] + s[k, 0]) / 2, s[i, 1] - (s[j, 1] + s[k, 1]) / 2, s[i, 2] - (s[j, 2] + s[k, 2]) / 2
    xy, yz, xz = s[i, 3] - (s[j, 3] + s[k, 3]) / 2, s[i, 4] - (s[j, 4] + s[k, 4]) / 2, s[i, 5] - (s[j, 5] + s[k, 5]) / 2
    mises = math.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))
    return (abs(xx + yy + zz) + 2 * mises) / 3 if measure == 2 else mises * (1.1548 if measure else 1.0)


@compiled
def _widest_pair(start: int, stop: int, history: Array, measure: int, first: Array, second: Array) -> None:
    instants = len(history)
    s, radii = np.empty((instants, 6)), np.empty(instants)
    for node in range(start, stop):
        for i in range(instants):
            for k in range(6):
                s[i, k] = history[i, node, k]
        # No two tensors are further apart than the sum of their distances from a centre, which spares most pairs.
        far = other = 0
        for _ in range(2):
            other = far
            for i in range(instants):
                radii[i] = _apart(s, i, other, other, measure)
            far = int(radii.argmax())
        for i in range(instants):
            radii[i] = _apart(s, i, far, other, measure)
        widest, largest = 0.0, radii.max()
        floor = _apart(s, far, other, other, measure) * (0.999, 0.85, 0.499)[measure]  # the widest is at least this
        for i in range(instants):
            for j in range(instants - 1, i if radii[i] + largest >= max(floor, widest) else instants, -1):
                if radii[i] + radii[j] < max(floor, widest):
                    continue
                size, flipped = _apart(s, i, j, j, measure), False
                if measure and size > widest:
                    xx, yy, zz = s[i, 0] - s[j, 0], s[i, 1] - s[j, 1], s[i, 2] - s[j, 2]
                    high, _, low = _eigenvalues(xx, yy, zz, s[i, 3] - s[j, 3], s[i, 4] - s[j, 4], s[i, 5] - s[j, 5])
                    size, flipped = (high - low, False) if measure == 1 else (max(high, -low), -low > high)
                if size > widest:
                    widest = size
                    first[node], second[node] = (j, i) if flipped else (i, j)
