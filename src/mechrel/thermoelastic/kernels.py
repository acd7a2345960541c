"""Element loops. Arrays run over (element, quadrature point); `space` is a tuple as long as the dimension."""

import numpy as np

from mechrel.arrays import Array, compiled

Space = tuple[int, ...]


@compiled
def map_gradients(points: Array, nodes: Array, reference: Array, space: Space) -> tuple[Array, Array]:
    """Shape-function gradients as (element, point, node, direction), and the Jacobian's determinant."""
    dim = len(space)
    count, width = reference.shape[:2]
    gradients = np.empty((len(nodes), count, width, dim))
    determinants = np.empty((len(nodes), count))
    jacobian, inverse = np.zeros((3, 3)), np.empty((3, 3))
    jacobian[2, 2] = 1.0
    for e in range(len(nodes)):
        for q in range(count):
            for i in range(dim):
                for j in range(dim):
                    total = 0.0
                    for a in range(width):
                        total += points[nodes[e, a], i] * reference[q, a, j]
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
    return gradients, determinants


@compiled
def add_conduction(entries: Array, slots: Array, gradients: Array, weights: Array, space: Space) -> None:
    """The integral of k grad(u) . grad(v)."""
    elements, count, width, _ = gradients.shape
    for e in range(elements):
        for a in range(width):
            for b in range(width):
                total = 0.0
                for q in range(count):
                    for i in range(len(space)):
                        total += weights[e, q] * gradients[e, q, a, i] * gradients[e, q, b, i]
                entries[slots[e, a, b]] += total


@compiled
def add_stiffness(
    blocks: Array, slots: Array, gradients: Array, hoop: Array, first: Array, shear: Array, space: Space
) -> None:
    """The integral of lambda div(u) div(v) + 2 mu eps(u) : eps(v), as Gram products of scalar gradients.

    `first` and `shear` are the Lamé constants times the weights; `hoop` is each shape function over the radius.
    """
    dim = len(space)
    elements, count, width, _ = gradients.shape
    for e in range(elements):
        for a in range(width):
            for b in range(width):
                slot = slots[e, a, b]
                for i in range(dim):
                    for j in range(dim):
                        total = 0.0
                        for q in range(count):
                            total += first[e, q] * gradients[e, q, a, i] * gradients[e, q, b, j]
                            total += shear[e, q] * gradients[e, q, a, j] * gradients[e, q, b, i]
                        blocks[slot, i, j] += total
                gram = 0.0
                for q in range(count):
                    for i in range(dim):
                        gram += shear[e, q] * gradients[e, q, a, i] * gradients[e, q, b, i]
                for i in range(dim):
                    blocks[slot, i, i] += gram
                if len(hoop):
                    for q in range(count):
                        blocks[slot, 0, 0] += (first[e, q] + 2 * shear[e, q]) * hoop[e, q, a] * hoop[e, q, b]
                        for i in range(dim):
                            blocks[slot, 0, i] += first[e, q] * hoop[e, q, a] * gradients[e, q, b, i]
                            blocks[slot, i, 0] += first[e, q] * gradients[e, q, a, i] * hoop[e, q, b]


@compiled
def add_thermal_load(load: Array, nodes: Array, gradients: Array, hoop: Array, pressure: Array, space: Space) -> None:
    """The integral of p div(v), for the pressure p that would suppress the thermal strain."""
    elements, count, width, _ = gradients.shape
    for e in range(elements):
        for q in range(count):
            for a in range(width):
                for i in range(len(space)):
                    load[nodes[e, a], i] += pressure[e, q] * gradients[e, q, a, i]
                if len(hoop):
                    load[nodes[e, a], 0] += pressure[e, q] * hoop[e, q, a]


@compiled
def add_nodal_stress(
    total: Array,
    nodes: tuple[Array, Array],
    shape: tuple[Array, Array, Array],
    constants: tuple[Array, Array, Array],
    displacement: Array,
    plane_stress: bool,
    space: Space,
) -> None:
    """Hooke's law at the quadrature points, extrapolated to each element's nodes and summed there."""
    dim = len(space)
    (source, target), (gradients, hoop, extrapolation), (first, shear, pressure) = nodes, shape, constants
    elements, count, width, _ = gradients.shape
    slope, stress = np.zeros((3, 3)), np.empty(6)
    for e in range(elements):
        for q in range(count):
            for i in range(dim):
                for j in range(dim):
                    value = 0.0
                    for a in range(width):
                        value += displacement[source[e, a], i] * gradients[e, q, a, j]
                    slope[i, j] = value
            if len(hoop):
                value = 0.0
                for a in range(width):
                    value += displacement[source[e, a], 0] * hoop[e, q, a]
                slope[2, 2] = value
            mean = first[e, q] * (slope[0, 0] + slope[1, 1] + slope[2, 2]) - pressure[e, q]
            for i in range(3):
                stress[i] = mean + 2 * shear[e, q] * slope[i, i]
                stress[3 + i] = shear[e, q] * (slope[i, (i + 1) % 3] + slope[(i + 1) % 3, i])
            if plane_stress:
                stress[2] = 0.0
            for a in range(width):
                node, weight = target[e, a], extrapolation[a, q]
                for component in range(6):
                    total[node, component] += weight * stress[component]


@compiled
def add_scaled(total: Array, weight: float, entries: Array) -> None:
    for index in range(len(total)):
        total[index] += weight * entries[index]
