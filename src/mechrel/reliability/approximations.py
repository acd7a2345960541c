"""Cornell's index and SORM."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr

from mechrel.arrays import Array
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState, pf_of
from mechrel.reliability.form import DesignPoint

# The steps of central differences, in standard deviations. Second differences need a wider one to rise above noise.
_SLOPE_STEP = 0.01
_CURVATURE_STEP = 0.1
_LEAST_FACTOR = 0.02  # of 1 + psi kappa: nearer to zero the surface is a sphere about the origin, and SORM is singular


def cornell_index(limit_state: LimitState, joint: Joint) -> float:
    """The margin at the means over its first-order deviation. It depends on how the margin is written."""
    means = np.array(list(joint.means.values()))
    deviations = np.array([marginal.std for marginal in joint.marginals.values()])
    moves = np.vstack([np.zeros(joint.dim), np.eye(joint.dim), -np.eye(joint.dim)])
    points = means + _SLOPE_STEP * deviations * moves
    margins = limit_state(joint.to_standard(dict(zip(joint.names, points.T, strict=True))))
    ahead, behind = np.split(margins[1:], 2)
    slopes = (ahead - behind) / (2 * _SLOPE_STEP)
    pearson = _pearson_matrix(joint)
    with np.errstate(all="ignore"):
        return float(margins[0] / np.sqrt(slopes @ pearson @ slopes))


def _pearson_matrix(joint: Joint) -> Array:
    pearson = np.eye(joint.dim)
    for first, second, value in joint.correlations:
        row = joint.names.index(first)
        column = joint.names.index(second)
        pearson[row, column] = value
        pearson[column, row] = value
    return pearson


def curvatures(limit_state: LimitState, point: DesignPoint) -> Array:
    """Positive where the surface bends away from the origin."""
    tangents = _CURVATURE_STEP * null_space(point.direction[None]).T
    count = len(tangents)
    if not count:
        return np.empty(0)
    hessian = np.empty((count, count))
    for row, tangent in enumerate(tangents):
        shifts = np.vstack([tangent + tangents, -tangent - tangents, tangent - tangents, tangents - tangent])
        at_corners = limit_state(point.u + shifts).reshape(4, -1)
        hessian[row] = np.array([1, 1, -1, -1]) @ at_corners / (4 * _CURVATURE_STEP**2)
    if not np.isfinite(hessian).all():
        return np.full(count, np.nan)
    toward_failure = np.linalg.eigvalsh(hessian) / np.linalg.norm(point.gradient)
    if point.beta >= 0:
        return toward_failure
    return -toward_failure


def sorm(limit_state: LimitState, points: list[DesignPoint]) -> float:
    """Hohenbichler's formula, summed over the design points; NaN where it does not apply.

    pf = Phi(-beta) prod(1 + psi kappa)^(-1/2), with psi = phi(beta) / Phi(-beta).
    """
    if not points or not points[0].converged:
        return np.nan
    total = 0.0
    for point in points:
        distance = abs(point.beta)
        psi = np.exp(-(distance**2) / 2 - log_ndtr(-distance)) / np.sqrt(2 * np.pi)
        factors = 1 + psi * curvatures(limit_state, point)
        if (factors > _LEAST_FACTOR).all():
            total += pf_of(distance) / np.sqrt(factors.prod())
        elif point is points[0]:
            return np.nan
    if total > 1:
        return np.nan
    if points[0].beta >= 0:
        return total
    return 1 - total  # the origin fails, so what lies beyond the points survives
