"""Rotation-free shell triangles: constant membrane strain, and curvature from the angles to the three neighbours.

Edge i lies opposite corner i. Each element's frame has its x axis from corner 0 to corner 1.
"""

import math

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled

FREE, MIRROR_X, MIRROR_Y = -1, -2, -3
"""In place of a neighbour, on an edge that has none."""

# Columns of `frames`: the x axis, the y axis and the normal; then corner 1 at (a, 0) and corner 2 at (b, c).
NORMAL, A, B, C = 6, 9, 10, 11


@compiled
def update_frames(x: Array, triangles: Array, frames: Array, increments: Array) -> None:
    """The membrane strain and the spin since the last call, by the midpoint rule."""
    for e in range(len(triangles)):
        n0, n1, n2 = triangles[e, 0], triangles[e, 1], triangles[e, 2]
        ux, uy, uz = x[n1, 0] - x[n0, 0], x[n1, 1] - x[n0, 1], x[n1, 2] - x[n0, 2]
        vx, vy, vz = x[n2, 0] - x[n0, 0], x[n2, 1] - x[n0, 1], x[n2, 2] - x[n0, 2]
        a = math.sqrt(ux * ux + uy * uy + uz * uz)
        ux, uy, uz = ux / a, uy / a, uz / a
        b = ux * vx + uy * vy + uz * vz
        vx, vy, vz = vx - b * ux, vy - b * uy, vz - b * uz
        c = math.sqrt(vx * vx + vy * vy + vz * vz)
        vx, vy, vz = vx / c, vy / c, vz / c
        along, across = 2 * (a - frames[e, A]) / (a + frames[e, A]), 2 * (c - frames[e, C]) / (c + frames[e, C])
        slip = (2 * (b - frames[e, B]) - along * (b + frames[e, B])) / (c + frames[e, C])
        increments[0, e], increments[1, e] = (along + across) / 2, (along - across) / 2
        increments[2, e] = increments[6, e] = slip / 2
        frames[e, 0], frames[e, 1], frames[e, 2], frames[e, 3], frames[e, 4], frames[e, 5] = ux, uy, uz, vx, vy, vz
        frames[e, 6], frames[e, 7], frames[e, 8] = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        frames[e, A], frames[e, B], frames[e, C] = a, b, c


@compiled
def update_curvatures(
    frames: Array, neighbours: Array, angles: Array, moments: Array, thickness: Array, modulus: float, increments: Array
) -> None:
    """Each element takes half of the change of angle at each edge. A free edge turns until it carries no moment."""
    for e in range(len(frames)):
        a, b, c = frames[e, A], frames[e, B], frames[e, C]
        nx, ny, nz = frames[e, 6], frames[e, 7], frames[e, 8]
        k1 = k2 = k3 = 0.0
        for edge in range(3):
            # The edge's outward normal in the frame, times its length.
            px, py = (c, a - b) if edge == 0 else (-c, b) if edge == 1 else (0.0, -a)
            length = math.sqrt(px * px + py * py)
            px, py = px / length, py / length
            other = neighbours[e, edge]
            if other == FREE:
                turn = -3 * moments[e, edge] * a * c / (2 * modulus * thickness[e] ** 3 * length**2)
            else:
                if other >= 0:
                    mx, my, mz = frames[other, 6], frames[other, 7], frames[other, 8]
                else:
                    mx, my, mz = (-nx, ny, nz) if other == MIRROR_X else (nx, -ny, nz)
                sine = px * (mx * frames[e, 0] + my * frames[e, 1] + mz * frames[e, 2])
                sine += py * (mx * frames[e, 3] + my * frames[e, 4] + mz * frames[e, 5])
                cosine = 1 + mx * nx + my * ny + mz * nz
                half = sine * (15 * cosine**2 + 4 * sine**2) / (cosine * (15 * cosine**2 + 9 * sine**2))  # Padé of atan
                turn, angles[e, edge] = half - angles[e, edge], half
            turn *= length
            k1, k2, k3 = k1 + turn / 2, k2 + turn * (px * px - py * py) / 2, k3 + turn * px * py
        scale = 2 * thickness[e] / (a * c)
        increments[3, e], increments[4, e], increments[5, e] = scale * k1, scale * k2, scale * k3


@compiled
def integrate_layers(layers: Array, heights: Array, weights: Array, resultants: Array) -> None:
    """Mean stresses, and their moments over the thickness squared."""
    for component in range(3):
        mean, moment = resultants[component], resultants[3 + component]
        mean[:], moment[:] = 0.0, 0.0
        for layer in range(len(weights)):
            stress, weight, lever = layers[layer, component], weights[layer], weights[layer] * heights[layer]
            for e in range(len(stress)):
                mean[e] += weight * stress[e]
                moment[e] += lever * stress[e]


@compiled
def update_moments(
    frames: Array, resultants: Array, volumes: Array, compliance: float, thickness: Array, moments: Array
) -> None:
    """The thickness keeps the volume, but for its elastic change. `moments` are about each edge, times its length."""
    for e in range(len(frames)):
        a, b, c = frames[e, A], frames[e, B], frames[e, C]
        thickness[e] = t = 2 * volumes[e] * (1 + compliance * resultants[0, e]) / (a * c)
        m1, m2, m3 = t * t * resultants[3, e], t * t * resultants[4, e], t * t * resultants[5, e]
        for edge in range(3):
            px, py = (c, a - b) if edge == 0 else (-c, b) if edge == 1 else (0.0, -a)
            square = px * px + py * py
            moments[e, edge] = (m1 * square + m2 * (px * px - py * py) + 2 * m3 * px * py) / math.sqrt(square)


@compiled
def add_internal_forces(
    forces: Array, triangles: Array, frames: Array, resultants: Array, thickness: Array, moments: Array, twins: Array
) -> None:
    """`twins` holds, for each edge, its place in the flattened `moments` as the neighbour sees it; or -1 if free."""
    shared = moments.ravel()
    for e in range(len(triangles)):
        a, b, c = frames[e, A], frames[e, B], frames[e, C]
        half = thickness[e] / 2
        xx, yy, xy = (
            half * (resultants[0, e] + resultants[1, e]),
            half * (resultants[0, e] - resultants[1, e]),
            half * resultants[2, e],
        )
        # The hinge moments tilt the element; this vector is their sum, conjugate to its slope.
        tx = ty = 0.0
        for edge in range(3):
            if twins[e, edge] >= 0:
                px, py = (c, a - b) if edge == 0 else (-c, b) if edge == 1 else (0.0, -a)
                hinge = (moments[e, edge] + shared[twins[e, edge]]) / (2 * math.sqrt(px * px + py * py))
                tx, ty = tx + hinge * px, ty + hinge * py
        tx, ty = tx / (a * c), ty / (a * c)
        for corner in range(3):
            px, py = (c, a - b) if corner == 0 else (-c, b) if corner == 1 else (0.0, -a)
            fx, fy, fz = xx * px + xy * py, xy * px + yy * py, tx * px + ty * py
            node = np.uint32(triangles[e, corner])
            for axis in range(3):
                forces[node, axis] += fx * frames[e, axis] + fy * frames[e, 3 + axis] + fz * frames[e, NORMAL + axis]
