"""The exponent of slow crack growth, from the strengths of specimens that were loaded at several rates."""

import numpy as np

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import Parameter, distinct, maximise
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError


def fit_dynamic_fatigue(rate: Array, strengths: Observations) -> Fitted:
    """At each rate the strength is Weibull's, with the scale dynamic_strength rate^(1 / (N + 1)).

    Its modulus is m (N + 1) / (N - 2), where m is that of the inert strength.
    """
    if distinct(rate).max() == 0 or strengths.broke.sum() < 5:
        raise InputError("this fit needs five or more broken specimens, at two or more stress rates.")
    slope, height = np.polyfit(np.log(rate), np.log(strengths.typical), 1)
    if slope <= 0:
        raise InputError("the strength does not rise with the stress rate, so these tests show no slow crack growth.")

    def log_likelihood(exponent: float, dynamic_strength: float, modulus: float) -> float:
        scale, shape = dynamic_strength * rate ** (1 / (exponent + 1)), modulus * (exponent + 1) / (exponent - 2)
        return strengths.log_likelihood(
            lambda s: np.log(shape / s) + shape * np.log(s / scale) - (s / scale) ** shape,
            lambda s: -((s / scale) ** shape),
        )

    spread = max(float(np.std(np.log(strengths.typical) - height - slope * np.log(rate))), 1e-3)
    parameters = {
        "exponent": Parameter(max(1 / slope - 1, 3.0), 2.0, 5.0),
        "dynamic_strength": Parameter(float(np.exp(height)), step=spread / 2),
        "modulus": Parameter(1.2 / spread),
    }
    fitted = maximise(log_likelihood, parameters)
    exponent, strength, modulus = fitted.parameters.values()
    ends, shape = np.array([rate.min() / 2, rate.max() * 2]), modulus * (exponent + 1) / (exponent - 2)
    series = [
        Series(ends, strength * ends ** (1 / (exponent + 1)) * (-np.log1p(-share)) ** (1 / shape), style, label)
        for share, style, label in ((0.1, "dashed", "10 and 90 %"), (0.5, "line", "median"), (0.9, "dashed", ""))
    ]
    series.append(Series(rate, strengths.typical, "points", "tests", 1))
    fitted.plots.append(Plot("Strength against stress rate", ("stress rate", "strength"), ("log", "log"), series))
    return fitted
