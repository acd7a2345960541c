"""Shape functions of wedges and pyramids, which scikit-fem lacks. On a face they equal a neighbour's."""

from collections.abc import Callable

import numpy as np

from mechrel.arrays import Array

Terms = Callable[[Array, Array, Array], list[Array]]
"""The functions that the shape functions are made of; a cell of n nodes takes the first n."""

_STEP = 1e-30


def wedge_terms(x: Array, y: Array, z: Array) -> list[Array]:
    """A triangle in x and y, drawn out along z."""
    linear, square = [x**0, x, y], [x * x, x * y, y * y]
    groups = (linear, [t * z for t in linear], square, [t * z for t in square], [t * z * z for t in linear + square])
    return [term for group in groups for term in group]


def pyramid_terms(x: Array, y: Array, z: Array) -> list[Array]:
    """No polynomial matches both a quadrilateral and four triangles, so some terms are rational."""
    x, y = x - 0.5, y - 0.5
    twist = x * y / (1 - z + 1e-13)  # it goes to zero at the apex
    return [x**0, x, y, z, twist, x * x, x * y, y * y, x * z, y * z, z * z, x * twist, y * twist, twist**2]


def lagrange_basis(terms: Terms, nodes: Array, points: Array) -> list[tuple[Array, Array]]:
    """For each node, its shape function at the points, and the gradient as (direction, point)."""

    def table(at: Array) -> Array:
        return np.stack(terms(*at.T)[: len(nodes)], axis=1)

    weights = np.linalg.inv(table(nodes))
    # An imaginary step gives the derivative to full precision.
    gradients = np.array([table(points + 1j * _STEP * axis).imag / _STEP @ weights for axis in np.eye(3)])
    return list(zip((table(points) @ weights).T, gradients.transpose(2, 0, 1), strict=True))
