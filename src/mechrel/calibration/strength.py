"""Weibull's law fitted to strengths: F = 1 - exp(-size (s / scale)^modulus)."""

import numpy as np
from scipy.special import chdtrc

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import SIGNIFICANCE, Parameter, distinct, maximise, median_ranks
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError
from mechrel.notices import Concern, Notice

_LEAST_GROUP = 5


def _fit(tests: Observations, size: Array, with_intervals: bool) -> Fitted:
    def log_likelihood(modulus: float, scale: float) -> float:
        def log_hazard(strength: Array) -> Array:
            return np.log(size) + modulus * np.log(strength / scale)

        return tests.log_likelihood(
            lambda strength: (logs := log_hazard(strength)) + np.log(modulus / strength) - np.exp(logs),
            lambda strength: -np.exp(log_hazard(strength)),
        )

    strength = tests.typical
    modulus = 1.28 / np.log(strength).std()
    scale = strength.max() * (np.sum(size * (strength / strength.max()) ** modulus) / tests.broke.sum()) ** (
        1 / modulus
    )
    return maximise(
        log_likelihood,
        {"modulus": Parameter(modulus), "scale": Parameter(scale, reach=30, step=0.2 / modulus)},
        with_intervals,
    )


def fit_weibull(tests: Observations, size: Array) -> Fitted:
    """`scale` is that of a unit size."""
    strength, broke = tests.typical, tests.broke
    if len(np.unique(strength[broke])) < 3:
        raise InputError("a Weibull fit needs three or more different strengths of broken specimens.")
    fitted, labels = _fit(tests, size, True), distinct(size)
    groups = [labels == label for label in np.unique(labels)]
    are_usable = [len(np.unique(strength[group & broke])) >= _LEAST_GROUP for group in groups]
    if len(groups) > 1 and not all(are_usable):  # sizes that vary freely: the smaller half against the larger
        groups = [size <= (middle := np.median(np.unique(size))), size > middle]
        are_usable = [len(np.unique(strength[group & broke])) >= _LEAST_GROUP for group in groups]
    if len(groups) > 1 and all(are_usable):
        separate = sum(_fit(tests.take(group), size[group], False).log_likelihood or 0 for group in groups)
        p_value = float(chdtrc(2 * len(groups) - 2, max(2 * (separate - (fitted.log_likelihood or 0)), 0)))
        fitted.details["size_scaling_p_value"] = p_value
        if p_value < SIGNIFICANCE:
            text = (
                f"The data reject Weibull size scaling (likelihood ratio against separate fits, p = {p_value:.3f}). "
                "Predictions for other sizes are doubtful."
            )
            fitted.warnings.append(Notice(Concern.FIT, text))
    modulus, scale = fitted.parameters.values()
    series = []
    for colour, group in enumerate(groups[:8]):
        typical, ends = np.median(size[group]), np.geomspace(strength[group].min(), strength[group].max(), 20)
        label = f"size {typical:g}" if len(groups) > 1 else ""
        series.append(Series(*median_ranks(strength[group], broke[group]), "points", label, colour))
        series.append(Series(ends, -np.expm1(-typical * (ends / scale) ** modulus), "line", colour=colour))
    fitted.plots.append(
        Plot("Weibull probability plot", ("strength", "probability of failure"), ("log", "weibull"), series)
    )
    return fitted
