"""Normal, lognormal, Gumbel and exponential laws fitted to sizes, strengths or lives."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import SIGNIFICANCE, Parameter, maximise, median_ranks
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError
from mechrel.notices import Concern, Notice
from mechrel.probability.families import distribution
from mechrel.probability.marginals import Truncated, survival

_LOG_DENSITIES: dict[str, Callable[..., Array]] = {
    "normal": lambda x, mean, std: -(((x - mean) / std) ** 2) / 2 - np.log(std * np.sqrt(2 * np.pi)),
    "lognormal": lambda x, median, log_std: (
        -(np.log(x / median) ** 2) / (2 * log_std**2) - np.log(x * log_std * np.sqrt(2 * np.pi))
    ),
    "exponential": lambda x, rate: np.log(rate) - rate * x,
    "gumbel": lambda x, location, scale: (location - x) / scale - np.exp((location - x) / scale) - np.log(scale),
}


def _starts(family: str, sizes: Array) -> dict[str, Parameter]:
    spread = float(sizes.std())
    if family == "lognormal":
        return {"median": Parameter(float(np.median(sizes))), "log_std": Parameter(float(np.log(sizes).std()))}
    if family == "exponential":
        return {"rate": Parameter(1 / float(sizes.mean()))}
    centre = Parameter(float(np.median(sizes)), None, 300 * spread, 0.2 * spread)
    if family == "normal":
        return {"mean": centre, "std": Parameter(spread)}
    return {"location": centre, "scale": Parameter(spread)}


def fit_sizes(family: str, seen: Observations, smallest: float = 0.0) -> Fitted:
    """Sizes below `smallest` could not have been seen, which the likelihood allows for."""
    from scipy.stats import kstest

    sizes = seen.typical
    if (different := len(np.unique(sizes[seen.broke]))) < 3:
        raise InputError(f"a fit needs three or more different sizes, and there are {different}.")

    def log_likelihood(**parameters: float) -> float:
        def log_survival(x: Array) -> Array:
            return log_ndtr(-distribution(family, **parameters).to_standard(x))

        unseen = len(sizes) * max(float(log_survival(np.array(smallest))), -690.0) if smallest else 0.0
        return seen.log_likelihood(lambda x: _LOG_DENSITIES[family](x, **parameters), log_survival) - unseen

    fitted = maximise(log_likelihood, _starts(family, sizes))
    model = distribution(family, **fitted.parameters)
    if smallest:
        model = Truncated(model, smallest)
    ordered, shares = median_ranks(sizes, seen.broke)
    series = [
        Series(model.to_physical(ndtri(shares)), ordered),
        Series(ordered[[0, -1]], ordered[[0, -1]], "line", colour=7),
    ]
    fitted.plots.append(Plot(f"Q-Q plot against the {family} law", ("fitted quantile", "measured"), series=series))
    if not seen.is_exact.all():  # the test below is for complete data
        return fitted
    p_value = float(kstest(sizes, lambda x: 1 - survival(model, x)).pvalue)
    fitted.details["ks_p_value"] = p_value
    if p_value < SIGNIFICANCE:
        text = f"The sizes do not follow a {family} law (Kolmogorov-Smirnov, p = {p_value:.2g}). See the Q-Q plot."
        fitted.warnings.append(Notice(Concern.FIT, text))
    return fitted
