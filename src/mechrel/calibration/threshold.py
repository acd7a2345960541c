"""The three-parameter Weibull law: F = 1 - exp(-((s - threshold) / scale)^modulus) above the threshold.

The threshold is kept between zero and the least strength, and the modulus at 1 or more. Beyond those the likelihood has
no maximum. It is far from normal in these parameters, so it is weighed on a grid.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaincinv, logsumexp

from mechrel.arrays import Array
from mechrel.calibration.fitted import Draws, Fitted, Plot, Series
from mechrel.calibration.likelihood import median_ranks
from mechrel.calibration.plausible import DRAWS
from mechrel.errors import InputError
from mechrel.notices import Concern, Notice

_GRID = 240
_LARGEST_MODULUS = 400.0
_AT_A_BOUND = 1e-6  # the search ends far nearer than this to a bound that holds it


def fit_weibull_with_threshold(strength: Array, broke: Array) -> Fitted:
    """The intervals hold the middle 95 % of the plausible values."""
    if len(np.unique(strength[broke])) < 5:
        raise InputError("a three-parameter Weibull fit needs five or more different strengths of broken specimens.")
    least, count = float(strength[broke].min()), int(broke.sum())

    def log_sum(threshold: float, modulus: Array) -> Array:
        return logsumexp(np.outer(modulus, np.log(strength[strength > threshold] - threshold)), axis=1)

    def profile(threshold: float, modulus: Array) -> Array:
        """The log-likelihood with the best scale."""
        logs = np.log(strength[broke] - threshold).sum()
        return count * (np.log(modulus * count) - log_sum(threshold, modulus) - 1) + (modulus - 1) * logs

    # Finer toward the least strength, where a large sample puts it.
    edges = least * (1 - np.linspace(1, 0, _GRID + 1) ** 2)
    thresholds, moduli = (edges[1:] + edges[:-1]) / 2, np.geomspace(1.0, _LARGEST_MODULUS, _GRID)
    grid = np.array([profile(threshold, moduli) for threshold in thresholds])
    row, column = np.unravel_index(grid.argmax(), grid.shape)
    best = minimize(
        lambda x: -profile(x[0] * least, np.exp(x[1:]))[0],
        [thresholds[row] / least, np.log(moduli[column])],
        method="Nelder-Mead",
        bounds=[(0, 1 - 1e-9), (0, np.log(_LARGEST_MODULUS))],
        options={"xatol": 1e-9, "fatol": 1e-12},
    )
    threshold, modulus = float(best.x[0] * least), float(np.exp(best.x[1]))
    scale = float(np.exp((log_sum(threshold, np.array([modulus]))[0] - np.log(count)) / modulus))

    # With the scale integrated out, scale^-modulus is a gamma variable, and a factor 1 / modulus is left.
    weights = (np.exp(grid - grid.max()) * np.diff(edges)[:, None] / moduli).ravel()
    marks = (np.arange(DRAWS) + 0.5) / DRAWS
    rows, columns = np.divmod(np.searchsorted(np.cumsum(weights / weights.sum()), marks), _GRID)
    sums = np.array([log_sum(thresholds[row], moduli[[column]])[0] for row, column in zip(rows, columns, strict=True)])
    gammas = gammaincinv(count, np.random.default_rng(0).permutation(marks))
    values = np.column_stack([moduli[columns], np.exp((sums - np.log(gammas)) / moduli[columns]), thresholds[rows]])
    plain = np.column_stack([np.log(values[:, 1] / values[:, 0]), values[:, 1] + values[:, 2], values[:, 2]])
    names = ("modulus", "scale", "threshold")
    ends = np.linspace(least, strength.max(), 60)
    series = [
        Series(*median_ranks(strength, broke)),
        Series(ends, -np.expm1(-(((ends - threshold) / scale) ** modulus)), "line"),
    ]
    return Fitted(
        dict(zip(names, (modulus, scale, threshold), strict=True)),
        {
            name: (low, high)
            for name, (low, high) in zip(names, np.quantile(values, [0.025, 0.975], axis=0).T, strict=True)
        },
        -float(best.fun),
        Draws.of(values, plain),
        warnings=_warnings(modulus, threshold / least),
        plots=[Plot("Weibull probability plot", ("strength", "probability of failure"), ("log", "weibull"), series)],
    )


def _warnings(modulus: float, share_of_least: float) -> list[Notice]:
    if share_of_least < _AT_A_BOUND:
        text = "The data show no threshold, so it is 0. The law `weibull` says the same with a parameter less."
    elif modulus < 1 + _AT_A_BOUND:
        text = "The threshold lies at the least strength, and nothing fails below it. Do not rely on that; add tests."
    else:
        return []
    return [Notice(Concern.FIT, text)]
