"""Symmetric tensors as (..., 6) arrays, in the order xx, yy, zz, xy, yz, xz."""

import math

import numpy as np

from mechrel.arrays import Array, compiled

_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def as_matrices(tensors: Array) -> Array:
    return tensors[..., _MATRIX]


def hydrostatic(tensors: Array) -> Array:
    return tensors[..., :3].mean(axis=-1)


def von_mises(tensors: Array) -> Array:
    deviator = tensors[..., :3] - hydrostatic(tensors)[..., None]
    return np.sqrt(1.5 * (deviator**2).sum(axis=-1) + 3 * (tensors[..., 3:] ** 2).sum(axis=-1))


def principal(tensors: Array) -> Array:
    """Eigenvalues, largest first."""
    flat = np.ascontiguousarray(tensors, dtype=float).reshape(-1, 6)
    return _principal(flat).reshape(*tensors.shape[:-1], 3)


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
    return np.einsum("...i,...ij,...j", directions, as_matrices(tensors), directions)


@compiled
def _eigenvalues(xx: float, yy: float, zz: float, xy: float, yz: float, xz: float) -> tuple[float, float, float]:
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    radius = math.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + yz * yz + xz * xz)) / 6)
    if radius < 1e-100:
        return mean, mean, mean
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    cosine = math.cos(math.acos(min(max(determinant / (2 * radius**3), -1.0), 1.0)) / 3)
    sine = math.sqrt(3 * max(1 - cosine * cosine, 0.0))
    return mean + 2 * radius * cosine, mean + radius * (sine - cosine), mean - radius * (sine + cosine)


@compiled
def _principal(tensors: Array) -> Array:
    values = np.empty((len(tensors), 3))
    for index in range(len(tensors)):
        s = tensors[index]
        values[index, 0], values[index, 1], values[index, 2] = _eigenvalues(s[0], s[1], s[2], s[3], s[4], s[5])
    return values


WIDEST = {"von_mises": 0, "tresca": 1, "normal": 2}


def widest_pair(history: Array, measure: str) -> tuple[Array, Array]:
    """At each node of (instant, node, 6), the two tensors whose difference is largest by `measure`.

    Taking the difference of tensors first counts a reversal and a turn of the principal axes, both of which the
    difference of two invariants misses. "normal" is the largest range of normal stress on any one plane.
    """
    first, second = _widest_pair(np.ascontiguousarray(history.swapaxes(0, 1), dtype=float), WIDEST[measure])
    nodes = np.arange(history.shape[1])
    return history[first, nodes], history[second, nodes]


@compiled
def _widest_pair(histories: Array, measure: int) -> tuple[Array, Array]:
    nodes, instants, _ = histories.shape
    first, second = np.zeros(nodes, dtype=np.int64), np.zeros(nodes, dtype=np.int64)
    for node in range(nodes):
        widest = 0.0
        for i in range(instants):
            for j in range(instants - 1, i, -1):
                a, b = histories[node, i], histories[node, j]
                xx, yy, zz, xy, yz, xz = a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5]
                mises = math.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))
                # Bounds from the cheap invariants spare most eigenvalue problems.
                bound = mises if measure == 0 else 1.1548 * mises
                if measure == 2:
                    bound = (abs(xx + yy + zz) + 2 * mises) / 3
                if bound <= widest:
                    continue
                size, flipped = mises, False
                if measure:
                    high, _, low = _eigenvalues(xx, yy, zz, xy, yz, xz)
                    size, flipped = (high - low, False) if measure == 1 else (max(high, -low), -low > high)
                if size > widest:
                    widest = size
                    first[node], second[node] = (j, i) if flipped else (i, j)
    return first, second
