"""Solves that are placed without asking the response surfaces, which know nothing of an unseen failure mode."""

from itertools import product

import numpy as np
from scipy.linalg import hadamard

from mechrel.arrays import Array

_MOST_PAIRS = 16
_FARTHEST_TOGETHER = 3.5  # standard deviations, for variables that are all moved at once
_JITTER = 0.03


def probe_points(dim: int, reach: float, random: np.random.Generator) -> Array:
    """Points of standard normal space, as (point, variable), that look about `reach` far in every direction.

    With four variables or more, no small set of directions covers the sphere. The points are then corners of a cube
    in which any three variables take all eight combinations of signs, and each point takes one variable to `reach`.
    """
    if dim <= 3:
        axes, corners = np.eye(dim), np.array(list(product((-1.0, 1.0), repeat=dim))) / np.sqrt(dim)
        points = reach * np.vstack([axes, -axes, corners] if dim > 1 else [corners])
    else:
        if dim <= _MOST_PAIRS:
            signs = hadamard(1 << (dim - 1).bit_length())[:, :dim].astype(float)
        else:
            signs = random.choice([-1.0, 1.0], (_MOST_PAIRS, dim))
        half = min(reach / 1.6, _FARTHEST_TOGETHER) * signs
        rows = np.arange(min(dim, len(half)))
        half[rows, rows] = reach * signs[rows, rows]
        points = np.vstack([half, -half])
    # Rows that shared a value exactly would make an output of that one variable look flat.
    return points + _JITTER * random.standard_normal(points.shape)


def points_around(known: Array, count: int, random: np.random.Generator) -> Array:
    """Near the `known` points and a little further out, where an output that is flat elsewhere may vary too."""
    centres = known[np.arange(count) % len(known)]
    return 1.1 * centres + random.standard_normal(centres.shape) * 1.2 / np.sqrt(known.shape[1])
