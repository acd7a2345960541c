"""Compiled loops that integrate over where one curved face lies over another.

One face of a pair is the host. The other's outline is projected into the host's reference cell and clipped there, and
the polygon that is left is covered with quadrature points. Faces are polynomials, as `Skin.shapes` gives them.
"""

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled

_MARGIN = 0.25  # how far beyond its reference cell a face's polynomial is trusted
_SEGMENTS = 8  # the most pieces of a curved edge
_STRAIGHT = 1e-4  # how far an edge may stray from its pieces, in reference lengths
_MOST_CORNERS = 96

Faces = tuple[Array, Array, Array]
"""For each face: its shape, whether it is a triangle, and the height of the round surface over it."""


@compiled
def _evaluate(shape: Array, x: float, y: float, frame: Array) -> None:
    """Fills `frame` with the position, the two tangents and their cross product."""
    u, v = x - 0.5, y - 0.5
    for axis in range(3):
        low = shape[0, axis] + u * (shape[1, axis] + u * shape[2, axis])
        middle = shape[3, axis] + u * (shape[4, axis] + u * shape[5, axis])
        high = shape[6, axis] + u * (shape[7, axis] + u * shape[8, axis])
        frame[0, axis], frame[2, axis] = low + v * (middle + v * high), middle + 2 * v * high
        frame[1, axis] = shape[1, axis] + v * (shape[4, axis] + v * shape[7, axis])
        frame[1, axis] += 2 * u * (shape[2, axis] + v * (shape[5, axis] + v * shape[8, axis]))
    for axis in range(3):
        one, two = (axis + 1) % 3, (axis + 2) % 3
        frame[3, axis] = frame[1, one] * frame[2, two] - frame[1, two] * frame[2, one]


@compiled
def _polynomial(coefficients: Array, degree: int, x: float, y: float) -> float:
    total = 0.0
    for row in range(degree, -1, -1):
        inner = 0.0
        for column in range(degree, -1, -1):
            inner = inner * (x - 0.5) + coefficients[row * (degree + 1) + column]
        total = total * (y - 0.5) + inner
    return total


@compiled
def _dot(first: Array, row: int, second: Array, other_row: int) -> float:
    return (
        first[row, 0] * second[other_row, 0]
        + first[row, 1] * second[other_row, 1]
        + first[row, 2] * second[other_row, 2]
    )


@compiled
def _meet(shape: Array, is_triangle: bool, target: Array, frame: Array, across: Array) -> tuple[float, float]:
    """Where the face meets the line through the position `target[0]` that is normal to the tangents of `across`.

    With the face's own `frame` as `across`, that is its nearest point. Beyond its margin the face goes on flat.
    """
    x = y = next_x = next_y = 0.4
    for _ in range(12):
        _evaluate(shape, x, y, frame)
        a, b = _dot(across, 1, frame, 1), _dot(across, 1, frame, 2)
        c, d = _dot(across, 2, frame, 1), _dot(across, 2, frame, 2)
        first = _dot(across, 1, target, 0) - _dot(across, 1, frame, 0)
        second = _dot(across, 2, target, 0) - _dot(across, 2, frame, 0)
        if a * d == b * c:
            break
        next_x, next_y = x + (d * first - b * second) / (a * d - b * c), y + (a * second - c * first) / (a * d - b * c)
        held_x, held_y = min(max(next_x, -_MARGIN), 1 + _MARGIN), min(max(next_y, -_MARGIN), 1 + _MARGIN)
        excess = max(held_x + held_y - 1 - _MARGIN, 0.0) / 2 if is_triangle else 0.0
        if abs(held_x - excess - x) + abs(held_y - excess - y) < 1e-9:
            break
        x, y = held_x - excess, held_y - excess
    return next_x, next_y


@compiled
def _outline(host: Array, host_is_triangle: bool, guest: Array, is_triangle: bool, polygon: Array) -> int:
    """Fills `polygon` with the guest's outline in the host's reference cell, and gives the number of its corners."""
    xs, ys = (0.0, 1.0, 0.0 if is_triangle else 1.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0 if is_triangle else 1.0, 0.0)
    target, frame, edge, count = np.empty((4, 3)), np.empty((4, 3)), np.empty((_SEGMENTS + 1, 2)), 0
    for side in range(3 if is_triangle else 4):
        for step in range(_SEGMENTS + 1):
            share = step / _SEGMENTS
            _evaluate(
                guest,
                xs[side] + share * (xs[side + 1] - xs[side]),
                ys[side] + share * (ys[side + 1] - ys[side]),
                target,
            )
            edge[step, 0], edge[step, 1] = _meet(host, host_is_triangle, target, frame, frame)
        dx, dy, bow = edge[-1, 0] - edge[0, 0], edge[-1, 1] - edge[0, 1], 0.0
        for step in range(1, _SEGMENTS):
            bow = max(bow, abs((edge[step, 0] - edge[0, 0]) * dy - (edge[step, 1] - edge[0, 1]) * dx))
        stride = _SEGMENTS
        while stride > 1 and bow * (stride / _SEGMENTS) ** 2 > _STRAIGHT * np.hypot(dx, dy):
            stride //= 2
        for step in range(0, _SEGMENTS, stride):
            polygon[count, 0], polygon[count, 1] = edge[step, 0], edge[step, 1]
            count += 1
    return count


@compiled
def _clip(polygon: Array, count: int, a: float, b: float, c: float) -> int:
    """Keeps the part in which a x + b y + c is not negative (Sutherland and Hodgman)."""
    old, kept = polygon[:count].copy(), 0
    for corner in range(count):
        following = (corner + 1) % count
        here, there = a * old[corner, 0] + b * old[corner, 1] + c, a * old[following, 0] + b * old[following, 1] + c
        if here >= 0 and kept < _MOST_CORNERS:
            polygon[kept, 0], polygon[kept, 1] = old[corner, 0], old[corner, 1]
            kept += 1
        if (here >= 0) != (there >= 0) and kept < _MOST_CORNERS:
            for axis in range(2):
                polygon[kept, axis] = old[corner, axis] + here / (here - there) * (
                    old[following, axis] - old[corner, axis]
                )
            kept += 1
    return kept


@compiled
def _points_of(first: Faces, second: Faces, pair: Array, rule: Array, is_revolved: bool, points: Array) -> int:
    """Fills a row of `points` for each quadrature point of one pair, and gives their number.

    A row holds the reference coordinates in both faces, the gap, and the weight times 1 and times the first's normal.
    """
    one, two, second_is_host = pair[0], pair[1], pair[2] > 0
    host, host_is_triangle = (second[0][two], second[1][two]) if second_is_host else (first[0][one], first[1][one])
    guest, is_triangle = (first[0][one], first[1][one]) if second_is_host else (second[0][two], second[1][two])
    polygon, on_host, on_guest = np.empty((_MOST_CORNERS, 2)), np.empty((4, 3)), np.empty((4, 3))
    corners = _outline(host, host_is_triangle, guest, is_triangle, polygon)
    slant = -1.0 if host_is_triangle else 0.0
    for a, b, c in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-1.0, slant, 1.0), (slant, -1.0, 1.0)):
        corners = _clip(polygon, corners, a, b, c)
    count, total = 0, 0.0
    for corner in range(1, corners - 1):
        ax, ay = polygon[corner, 0] - polygon[0, 0], polygon[corner, 1] - polygon[0, 1]
        bx, by = polygon[corner + 1, 0] - polygon[0, 0], polygon[corner + 1, 1] - polygon[0, 1]
        area = ax * by - ay * bx
        total += area
        for point in range(len(rule) if abs(area) > 1e-12 else 0):
            x = polygon[0, 0] + rule[point, 0] * ax + rule[point, 1] * bx
            y = polygon[0, 1] + rule[point, 0] * ay + rule[point, 1] * by
            _evaluate(host, x, y, on_host)
            u, v = _meet(guest, is_triangle, on_host, on_guest, on_host)
            host_area, guest_area = np.sqrt(_dot(on_host, 3, on_host, 3)), np.sqrt(_dot(on_guest, 3, on_guest, 3))
            weight, row = area * rule[point, 2] * host_area, points[count]
            row[0], row[1], row[2], row[3] = (u, v, x, y) if second_is_host else (x, y, u, v)
            row[4] = (_dot(on_guest, 0, on_host, 3) - _dot(on_host, 0, on_host, 3)) / host_area
            row[4] -= _polynomial(first[2][one], 4, row[0], row[1]) + _polynomial(second[2][two], 4, row[2], row[3])
            own, own_area = (on_guest, guest_area) if second_is_host else (on_host, host_area)
            weight /= max(abs(_dot(on_host, 3, own, 3)) / (host_area * own_area), 0.3)
            row[5] = weight * (2 * np.pi * own[0, 0] if is_revolved else 1.0)
            for axis in range(3):
                row[6 + axis] = row[5] * own[3, axis] / own_area
            count += 1
    if total < 0:
        points[:count, 5:] *= -1.0
    return count


@compiled
def areas_and_gaps(first: Faces, second: Faces, pairs: Array, rule: Array) -> tuple[Array, Array]:
    """The area and the mean gap of each overlap. A pair holds its two faces, and 1 if the second is the host."""
    areas, gaps, points = np.zeros(len(pairs)), np.zeros(len(pairs)), np.empty((_MOST_CORNERS * len(rule), 9))
    for index in range(len(pairs)):
        for point in range(_points_of(first, second, pairs[index], rule, False, points)):
            areas[index] += points[point, 5]
            gaps[index] += points[point, 5] * points[point, 4]
    return areas, gaps / np.maximum(areas, 1e-300)


@compiled
def add_moments(
    faces: tuple[Faces, Faces],
    functions: tuple[Array, Array],
    pairs: Array,
    rule: Array,
    is_revolved: bool,
    moments: tuple[Array, Array, Array, Array],
) -> None:
    """Adds up the integrals that `Facing` describes. A pair also holds the blocks of its two faces."""
    own, other, shared, gaps = moments
    points = np.empty((_MOST_CORNERS * len(rule), 9))
    first, second = np.empty((2, own.shape[1])), np.empty((2, shared.shape[2]))
    for index in range(len(pairs)):
        face, first_block, second_block = pairs[index, 0], pairs[index, 3], pairs[index, 4]
        for point in range(_points_of(faces[0], faces[1], pairs[index], rule, is_revolved, points)):
            row = points[point]
            for which in range(2):
                for j in range(first.shape[1]):
                    first[which, j] = _polynomial(functions[0][first_block, which, j], 2, row[0], row[1])
                for j in range(second.shape[1]):
                    second[which, j] = _polynomial(functions[1][second_block, which, j], 2, row[2], row[3])
            for j in range(first.shape[1]):
                gaps[face, j] += first[1, j] * row[5] * row[4]
                for k in range(first.shape[1]):
                    for part in range(4):
                        own[face, j, k, part] += first[1, j] * first[0, k] * row[5 + part]
                for k in range(second.shape[1]):
                    shared[index, j, k] += first[1, j] * second[1, k] * row[5]
                    for part in range(4):
                        other[index, j, k, part] += first[1, j] * second[0, k] * row[5 + part]


@compiled
def nearest_points(faces: Faces, rows: Array, positions: Array) -> Array:
    """For each position, the reference coordinates of the nearest point of its face, and its height over that."""
    found, target, frame = np.empty((len(rows), 3)), np.empty((4, 3)), np.empty((4, 3))
    for index in range(len(rows)):
        target[0], face = positions[index], rows[index]
        x, y = _meet(faces[0][face], faces[1][face], target, frame, frame)
        height = (_dot(target, 0, frame, 3) - _dot(frame, 0, frame, 3)) / np.sqrt(_dot(frame, 3, frame, 3))
        found[index, 0], found[index, 1], found[index, 2] = x, y, height - _polynomial(faces[2][face], 4, x, y)
    return found
