"""The parameter values that the data leave plausible, as draws.

Each value is weighted by its likelihood, with no preference for any on the scale on which it is searched. For the
Weibull, lognormal, Gumbel, exponential and Basquin laws on complete data, that scale is a location and the
logarithm of a scale, which makes the intervals of their quantiles exact at any number of specimens.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri, ndtri

from mechrel.arrays import Array

DRAWS = 4096
_FREEDOM = 5  # of Student's t, whose tails must outreach those of a likelihood from a handful of specimens
_LEAST_WORTH = 100  # of the weighted trials, in equally weighted ones


def plausible_draws(cost: Callable[[Array], float], best: Array, covariance: Array) -> Array | None:
    """Equally likely parameter vectors, as (draw, parameter). None where the likelihood is too irregular to draw from.

    `cost` is minus the log-likelihood, `best` its minimum, and `covariance` the inverse of its Hessian there.
    """
    centre = best
    for count in (DRAWS // 8, DRAWS):  # the first pass only finds the shape
        trials, log_density = _student_points(count, centre, covariance)
        log_weights = -np.array([cost(trial) for trial in trials]) - log_density
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        centre = weights @ trials
        covariance = 0.8 * (weights * (trials - centre).T) @ (trials - centre) + 0.2 * covariance
    if 1 / (weights @ weights) < _LEAST_WORTH:
        return None
    marks = (np.arange(4 * DRAWS) + 0.5) / (4 * DRAWS)
    return trials[np.searchsorted(np.cumsum(weights), marks).clip(0, DRAWS - 1)]


def _student_points(count: int, centre: Array, covariance: Array) -> tuple[Array, Array]:
    """Evenly spread points of Student's t, and the logarithm of its density at each, up to a constant."""
    from scipy.stats import qmc

    cube = qmc.Sobol(len(centre) + 1, seed=0).random(count)
    standard = ndtri(cube[:, 1:]) * np.sqrt(_FREEDOM / chdtri(_FREEDOM, cube[:, :1]))
    strengths, directions = np.linalg.eigh(covariance)
    points = centre + standard @ (directions * np.sqrt(np.abs(strengths))).T
    return points, -(_FREEDOM + len(centre)) / 2 * np.log1p((standard**2).sum(axis=1) / _FREEDOM)
