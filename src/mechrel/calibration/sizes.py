"""Distributions fitted to the sizes of pores or inclusions."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import Parameter, maximise
from mechrel.errors import InputError
from mechrel.probability.families import distribution
from mechrel.probability.marginals import Truncated, survival

_LOG_DENSITIES: dict[str, Callable[..., Array]] = {
    "lognormal": lambda x, median, log_std: (
        -(np.log(x / median) ** 2) / (2 * log_std**2) - np.log(x * log_std * np.sqrt(2 * np.pi))
    ),
    "exponential": lambda x, rate: np.log(rate) - rate * x,
    "gumbel": lambda x, location, scale: (location - x) / scale - np.exp((location - x) / scale) - np.log(scale),
}


def _starts(family: str, sizes: Array) -> dict[str, Parameter]:
    spread = float(sizes.std())
    return {
        "lognormal": {"median": Parameter(float(np.median(sizes))), "log_std": Parameter(float(np.log(sizes).std()))},
        "exponential": {"rate": Parameter(1 / float(sizes.mean()))},
        "gumbel": {
            "location": Parameter(float(np.median(sizes)), None, 30 * spread, 0.2 * spread),
            "scale": Parameter(spread),
        },
    }[family]


def fit_sizes(family: str, sizes: Array, smallest: float = 0.0) -> Fitted:
    """Sizes below `smallest` could not have been seen, which the likelihood allows for."""
    from scipy.stats import kstest

    if len(np.unique(sizes)) < 3:
        raise InputError(f"a fit needs three or more different sizes, and there are {len(np.unique(sizes))}.")

    def log_likelihood(**parameters: float) -> float:
        seen = survival(distribution(family, **parameters), smallest) if smallest else 1.0
        return float(_LOG_DENSITIES[family](sizes, **parameters).sum() - len(sizes) * np.log(max(seen, 1e-300)))

    fitted = maximise(log_likelihood, _starts(family, sizes))
    model = distribution(family, **fitted.parameters)
    model = Truncated(model, smallest) if smallest else model
    ordered = np.sort(sizes)
    expected = model.to_physical(ndtri((np.arange(len(sizes)) + 0.5) / len(sizes)))
    fitted.details["ks_p_value"] = p_value = float(kstest(sizes, lambda x: 1 - survival(model, x)).pvalue)
    if p_value < 0.05:
        fitted.warnings.append(
            f"The sizes do not follow a {family} law (Kolmogorov-Smirnov, p = {p_value:.2g}). See the Q-Q plot."
        )
    series = [Series(expected, ordered), Series(ordered[[0, -1]], ordered[[0, -1]], "line", colour=7)]
    fitted.plots.append(
        Plot(f"Q-Q plot against the {family} law", ("fitted quantile", "measured size"), ("linear", "linear"), series)
    )
    return fitted
