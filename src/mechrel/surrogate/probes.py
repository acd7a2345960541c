"""Solves that are placed without asking the response surfaces, which know nothing of an unseen failure mode."""

from itertools import product

import numpy as np
from scipy.linalg import hadamard

from mechrel.arrays import Array

_MOST_COVERED_VARIABLES = 3  # for so few, the axes and the corners of a cube cover the sphere
_MOST_PAIRS = 16  # of opposite corners, since each costs two solves
# Variables that are all moved at once go less far than the one that leads, or the point would seldom be physical.
_LEAD = 1.6  # the ratio of the two distances
_FARTHEST_TOGETHER = 3.5  # standard deviations
_JITTER = 0.03  # standard deviations
_MEMBER_REACH = 4.0  # standard deviations: about where one of many members fails, if the part seldom does
_ORDINARY = 0.7  # the scatter of the other scores then, with which they seldom govern
_OUTWARD = 1.1  # a plateau lies toward the origin, so the output is likelier to vary further out
_SCATTER = 1.2  # standard deviations from the known point, over all the variables together


def probe_points(dim: int, reach: float, random: np.random.Generator) -> Array:
    """Points of standard normal space, as (point, variable), that look about `reach` far in every direction.

    With four variables or more, no small set of directions covers the sphere. The points are then corners of a cube
    in which any three variables take all eight combinations of signs, and each point takes one variable to `reach`.
    """
    if dim <= _MOST_COVERED_VARIABLES:
        directions = _axes_and_corners(dim)
        points = reach * directions
    else:
        points = _opposite_corners(dim, reach, random)
    # Rows that shared a value exactly would make an output of that one variable look flat.
    return points + _JITTER * random.standard_normal(points.shape)


def _axes_and_corners(dim: int) -> Array:
    """Unit vectors."""
    corners = np.array(list(product((-1.0, 1.0), repeat=dim))) / np.sqrt(dim)
    if dim <= 1:  # the corners are the ends of the one axis
        return corners
    axes = np.eye(dim)
    return np.vstack([axes, -axes, corners])


def _opposite_corners(dim: int, reach: float, random: np.random.Generator) -> Array:
    if dim <= _MOST_PAIRS:
        next_power_of_two = 1 << (dim - 1).bit_length()
        signs = hadamard(next_power_of_two)[:, :dim].astype(float)
    else:
        signs = random.choice([-1.0, 1.0], (_MOST_PAIRS, dim))
    corners = min(reach / _LEAD, _FARTHEST_TOGETHER) * signs
    leading = np.arange(min(dim, len(corners)))
    corners[leading, leading] = reach * signs[leading, leading]
    return np.vstack([corners, -corners])


def member_scores(names: list[str], members: list[dict[str, float]], random: np.random.Generator) -> Array:
    """Normal scores, as (point, variable), at which each member in turn is in a bad way and the others are not.

    `members` holds the direction in which each gets worse. One that has never governed may be unlike the rest.
    """
    scores = _ORDINARY * random.standard_normal((len(members), len(names)))
    for point, direction in zip(scores, members, strict=True):
        for name, part in direction.items():
            point[names.index(name)] = _MEMBER_REACH * part + _JITTER * random.standard_normal()
    return scores


def points_around(known: Array, count: int, random: np.random.Generator) -> Array:
    """Near the `known` points and a little further out, where an output that is flat elsewhere may vary too."""
    centres = known[np.arange(count) % len(known)]
    offsets = random.standard_normal(centres.shape) * _SCATTER / np.sqrt(known.shape[1])
    return _OUTWARD * centres + offsets
