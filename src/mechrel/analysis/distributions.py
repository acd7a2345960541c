"""The whole distribution of a quantity: density, probability, quantiles and mode."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from mechrel.analysis.events import Events
from mechrel.errors import InputError
from mechrel.probability.designs import random_stream
from mechrel.reliability.estimate import standard_normal
from mechrel.study.expressions import Expression

_DRAWS = 1_000_000
_SHARES = (0.001, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999)


def distribution_of(events: Events, name: str) -> dict[str, Any]:
    """Exact where the quantity is monotonic in one variable, and otherwise from a million draws."""
    quantity = events.formula(Expression(name))
    function, dim = quantity.limit_state(events.surfaces), quantity.joint.dim
    scores = np.linspace(-3.5, 3.5, 3501)
    values = function(scores[:, None]) if dim == 1 else np.full(2, np.nan)
    with np.errstate(invalid="ignore"):
        is_exact = bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())
        if is_exact:
            values = np.sort(values)
        else:
            draws = function(standard_normal(random_stream(events.case.study.seed, "distribution"), _DRAWS, dim))
            if np.isnan(draws).mean() > 1e-4:
                raise InputError(
                    f"distributions: '{name}' is not a number in {np.isnan(draws).mean():.2%} of the draws."
                )
            scores = np.linspace(-3.5, 3.5, 71)
            values = np.nanquantile(draws, ndtr(scores), method="nearest")
        steps = np.diff(values)
        smooth = (steps > 0) & np.isfinite(steps)
        # A step that borders a point mass is mostly that mass.
        smooth &= np.append(smooth[1:], True) & np.append(True, smooth[:-1])
    middles, density = (values[1:][smooth] + values[:-1][smooth]) / 2, np.diff(ndtr(scores))[smooth] / steps[smooth]
    thin = slice(None, None, 25 if is_exact else 1)
    return {
        "median": values[len(values) // 2],
        "mode": middles[density.argmax()] if smooth.any() else values[0],
        "quantiles": {f"{share:g}": np.interp(share, ndtr(scores), values) for share in _SHARES},
        "is_exact": is_exact,
        "values": middles[thin],
        "density": density[thin],
        "probability": ndtr((scores[1:] + scores[:-1]) / 2)[smooth][thin],
        "statistics": {key: events.known[key] for key in (f"mean({name})", f"std({name})") if key in events.known},
    }
