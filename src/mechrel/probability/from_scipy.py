"""SciPy's distributions as marginals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.probability.marginals import from_tails

_Function = Callable[[Array], Array]


@dataclass(frozen=True)
class ScipyMarginal:
    """Each tail goes through its own pair of functions, so that both keep full precision."""

    mean: float
    std: float
    below: _Function
    above: _Function
    from_below: _Function
    from_above: _Function

    @classmethod
    def of(cls, given: Any) -> "ScipyMarginal":
        """From a frozen distribution such as `stats.norm(300, 30)`, or one of the newer kind, `stats.Normal(...)`."""
        from scipy import stats

        if isinstance(given, stats.rv_continuous | stats.rv_discrete) and not isinstance(given, stats.rv_histogram):
            raise InputError(f"stats.{given.name} has no parameters yet. Freeze it, as in stats.norm(300, 30).")
        if hasattr(given, "ppf"):
            is_discrete = isinstance(getattr(given, "dist", None), stats.rv_discrete)
            mean, std, functions = given.mean(), given.std(), (given.cdf, given.sf, given.ppf, given.isf)
        elif hasattr(given, "icdf"):
            is_discrete = np.ndim(median := given.median()) == 0 and hasattr(given, "pmf") and given.pmf(median) > 0
            mean, std, functions = (
                given.mean(),
                given.standard_deviation(),
                (given.cdf, given.ccdf, given.icdf, given.iccdf),
            )
        else:
            raise InputError(
                f"a {type(given).__name__} is not a variable. Give a number, mechrel.distribution(...), "
                "or a frozen SciPy distribution of one variable."
            )
        if is_discrete:
            raise InputError("its distribution is discrete, and only continuous ones are supported.")
        if np.ndim(mean) or np.isnan(functions[2](0.5)):
            raise InputError("its distribution's parameters are not valid, or are arrays. Give one number for each.")
        return cls(float(mean), float(std), *functions)

    def to_physical(self, u: Array) -> Array:
        """From standard normal values."""
        tail, is_low, x = special.ndtr(-np.abs(u)), u < 0, np.empty(np.shape(u))
        x[is_low], x[~is_low] = self.from_below(tail[is_low]), self.from_above(tail[~is_low])
        return x

    def to_standard(self, x: Array) -> Array:
        """To standard normal values."""
        return from_tails(self.below(x), self.above(x))
