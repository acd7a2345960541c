"""Cornell's index and SORM."""

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr

from mechrel.arrays import Array
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import LimitState, pf_of
from mechrel.reliability.form import DesignPoint

_STEP = 0.1


def cornell_index(limit_state: LimitState, joint: Joint) -> float:
    """The margin at the means over its first-order deviation. It depends on how the margin is written."""
    means = np.array(list(joint.means.values()))
    deviations = np.array([marginal.std for marginal in joint.marginals.values()])
    points = means + 0.01 * deviations * np.vstack([np.zeros(joint.dim), np.eye(joint.dim), -np.eye(joint.dim)])
    margins = limit_state(joint.to_standard(dict(zip(joint.names, points.T, strict=True))))
    slopes = (margins[1 : joint.dim + 1] - margins[joint.dim + 1 :]) / 0.02
    pearson = np.eye(joint.dim)
    for first, second, value in joint.correlations:
        i, j = joint.names.index(first), joint.names.index(second)
        pearson[i, j] = pearson[j, i] = value
    with np.errstate(all="ignore"):
        return float(margins[0] / np.sqrt(slopes @ pearson @ slopes))


def curvatures(limit_state: LimitState, point: DesignPoint) -> Array:
    """Positive where the surface bends away from the origin."""
    tangents = _STEP * null_space(point.direction[None]).T
    if not len(tangents):
        return np.empty(0)
    hessian = np.empty((len(tangents),) * 2)
    for row, tangent in enumerate(tangents):
        shifts = np.vstack([tangent + tangents, -tangent - tangents, tangent - tangents, tangents - tangent])
        hessian[row] = np.array([1, 1, -1, -1]) @ limit_state(point.u + shifts).reshape(4, -1) / (4 * _STEP**2)
    if not np.isfinite(hessian).all():
        return np.full(len(tangents), np.nan)
    return np.linalg.eigvalsh(hessian) / np.linalg.norm(point.gradient) * (1 if point.beta >= 0 else -1)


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
        if (factors > 0.02).all():
            total += pf_of(distance) / np.sqrt(factors.prod())
        elif point is points[0]:
            return np.nan
    if total > 1:
        return np.nan
    return total if points[0].beta >= 0 else 1 - total
