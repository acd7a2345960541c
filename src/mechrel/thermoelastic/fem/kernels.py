"""Loops for shape and conduction. Arrays run over (element, quadrature point); `axes` has an entry for each axis."""

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled, inlined
from mechrel.compute.lanes import LANES, row_of, set_row, zero_for

Axes = tuple[int, ...]


@compiled
def map_gradients(
    start: int,
    stop: int,
    points: Array,
    nodes: Array,
    reference: Array,
    axes: Axes,
    gradients: Array,
    determinants: Array,
) -> None:
    """Fills in shape-function gradients as (element, point, node, direction), and the Jacobian's determinant."""
    dim = len(axes)
    count, width = reference.shape[:2]
    jacobian, inverse, own = np.zeros((3, 3)), np.empty((3, 3)), np.empty((width, dim))
    jacobian[2, 2] = 1.0
    for e in range(start, stop):
        for a in range(width):
            for i in range(dim):
                own[a, i] = points[nodes[e, a], i]
        for q in range(count):
            for i in range(dim):
                for j in range(dim):
                    total = 0.0
                    for a in range(width):
                        total += own[a, i] * reference[q, a, j]
                    jacobian[i, j] = total
            for i in range(3):
                for j in range(3):
                    i1, i2, j1, j2 = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
                    inverse[j, i] = jacobian[i1, j1] * jacobian[i2, j2] - jacobian[i1, j2] * jacobian[i2, j1]
            determinant = 0.0
            for j in range(3):
                determinant += jacobian[0, j] * inverse[j, 0]
            determinants[e, q] = determinant
            for a in range(width):
                for i in range(dim):
                    total = 0.0
                    for j in range(dim):
                        total += reference[q, a, j] * inverse[j, i]
                    gradients[e, q, a, i] = total / determinant


@inlined
def meets(nodes: Array, e: int, start: int, stop: int) -> bool:
    """Whether an element has a node in the rows from `start` to `stop`."""
    is_met = False
    for a in range(nodes.shape[1]):
        is_met |= start <= nodes[e, a] < stop
    return is_met


@inlined
def lay_across(across: Array, gradients: Array, e: int, first: int, axes: Axes) -> int:
    """Puts up to sixteen nodes' gradients side by side, with a row for each point and direction. Gives how many."""
    lanes = min(gradients.shape[2] - first, LANES)
    for q in range(gradients.shape[1]):
        for b in range(lanes):
            for i in range(len(axes)):
                across[q * len(axes) + i, b] = gradients[e, q, first + b, i]
    return lanes


@compiled
def add_conduction(
    start: int, stop: int, entries: Array, nodes: Array, slots: Array, gradients: Array, weights: Array, axes: Axes
) -> None:
    """The integral of k grad(u) . grad(v), in the rows from `start` to `stop`."""
    dim = len(axes)
    elements, count, width, _ = gradients.shape
    across, local = np.zeros((count * dim, LANES)), np.empty((1, LANES))
    for e in range(elements):
        for first in range(0, width if meets(nodes, e, start, stop) else 0, LANES):
            lanes = lay_across(across, gradients, e, first, axes)
            for a in range(width):
                if not start <= nodes[e, a] < stop:
                    continue
                total = zero_for(across)
                for q in range(count):
                    for i in range(dim):
                        total += weights[e, q] * gradients[e, q, a, i] * row_of(across, q * dim + i)
                set_row(local, 0, total)
                for b in range(lanes):
                    entries[slots[e, a, first + b]] += local[0, b]
