"""Hooke's law in compiled loops. Arrays run over (element, quadrature point); `axes` has an entry for each axis."""

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.compute.lanes import LANES, row_of, set_row, zero_for
from mechrel.thermoelastic.fem.kernels import Axes, lay_across, meets


@compiled
def add_stiffness(
    start: int,
    stop: int,
    blocks: Array,
    places: tuple[Array, Array],
    gradients: Array,
    constants: tuple[Array, Array],
    axes: Axes,
) -> None:
    """The integral of lambda div(u) div(v) + 2 mu eps(u) : eps(v), in the rows from `start` to `stop`.

    `places` are the elements' nodes and slots, and `constants` the Lamé constants times the weights.
    """
    dim, (nodes, slots), (lame, shear) = len(axes), places, constants
    elements, count, width, _ = gradients.shape
    across, local = np.zeros((count * dim, LANES)), np.empty((dim * dim, LANES))
    for e in range(elements):
        for first in range(0, width if meets(nodes, e, start, stop) else 0, LANES):
            lanes = lay_across(across, gradients, e, first, axes)
            for a in range(width):
                if not start <= nodes[e, a] < stop:
                    continue
                gram = zero_for(across)
                for q in range(count):
                    for i in range(dim):
                        gram += shear[e, q] * gradients[e, q, a, i] * row_of(across, q * dim + i)
                for i in range(dim):
                    for j in range(dim):
                        total = gram if i == j else zero_for(across)
                        for q in range(count):
                            of_volume = lame[e, q] * gradients[e, q, a, i] * row_of(across, q * dim + j)
                            total += of_volume + shear[e, q] * gradients[e, q, a, j] * row_of(across, q * dim + i)
                        set_row(local, i * dim + j, total)
                for b in range(lanes):
                    at = np.uint64(slots[e, a, first + b]) * np.uint64(dim * dim)
                    for entry in range(dim * dim):
                        blocks[at + np.uint64(entry)] += local[entry, b]


@compiled
def add_hoop_stiffness(blocks: Array, slots: Array, gradients: Array, hoop: Array, first: Array, shear: Array) -> None:
    """What the hoop strain adds in a revolved body. `hoop` is each shape function over the radius."""
    elements, count, width = hoop.shape
    for e in range(elements):
        for a in range(width):
            for b in range(width):
                slot = slots[e, a, b]
                for q in range(count):
                    blocks[slot, 0, 0] += (first[e, q] + 2 * shear[e, q]) * hoop[e, q, a] * hoop[e, q, b]
                    for i in range(2):
                        blocks[slot, 0, i] += first[e, q] * hoop[e, q, a] * gradients[e, q, b, i]
                        blocks[slot, i, 0] += first[e, q] * gradients[e, q, a, i] * hoop[e, q, b]


@compiled
def add_thermal_load(load: Array, nodes: Array, shape: tuple[Array, Array, Array], pressure: Array, axes: Axes) -> None:
    """The integral of p div(v), for the pressure p that would suppress the thermal strain.

    `load` runs over the unknowns and `pressure` over all points. Both may be in lanes.
    """
    dim, (gradients, hoop, weights) = len(axes), shape
    elements, count, width, _ = gradients.shape
    for e in range(elements):
        for a in range(width):
            for i in range(dim):
                total = row_of(load, nodes[e, a] * dim + i)
                for q in range(count):
                    slope = gradients[e, q, a, i] + (hoop[e, q, a] if len(hoop) and i == 0 else 0.0)
                    total += slope * weights[e, q] * row_of(pressure, e * count + q)
                set_row(load, nodes[e, a] * dim + i, total)


@compiled
def add_nodal_stress(
    total: Array,
    nodes: tuple[Array, Array],
    shape: tuple[Array, Array, Array],
    constants: tuple[Array, Array, Array],
    displacement: Array,
    plane_stress: bool,
    axes: Axes,
) -> None:
    """Hooke's law at the quadrature points, extrapolated to each element's nodes and summed there.

    `total`, the pressure among the `constants`, and `displacement` are flat, and may be in lanes.
    """
    dim = len(axes)
    (source, target), (gradients, hoop, extrapolation), (first, shear, pressure) = nodes, shape, constants
    elements, count, width, _ = gradients.shape
    slope, stress = np.zeros((9, *total.shape[1:])), np.zeros((count * 6, *total.shape[1:]))
    for e in range(elements):
        for q in range(count):
            for i in range(dim):
                for j in range(dim):
                    value = zero_for(total)
                    for a in range(width):
                        value += gradients[e, q, a, j] * row_of(displacement, source[e, a] * dim + i)
                    set_row(slope, 3 * i + j, value)
            if len(hoop):
                value = zero_for(total)
                for a in range(width):
                    value += hoop[e, q, a] * row_of(displacement, source[e, a] * dim)
                set_row(slope, 8, value)
            swelling = row_of(slope, 0) + row_of(slope, 4) + row_of(slope, 8)
            mean = first[e, q] * swelling - row_of(pressure, e * count + q)
            for i in range(3):
                j = (i + 1) % 3
                if not (plane_stress and i == 2):
                    set_row(stress, 6 * q + i, mean + 2 * shear[e, q] * row_of(slope, 4 * i))
                set_row(stress, 6 * q + 3 + i, shear[e, q] * (row_of(slope, 3 * i + j) + row_of(slope, 3 * j + i)))
        for a in range(width):
            for component in range(6):
                value = row_of(total, 6 * target[e, a] + component)
                for q in range(count):
                    value += extrapolation[a, q] * row_of(stress, 6 * q + component)
                set_row(total, 6 * target[e, a] + component, value)
