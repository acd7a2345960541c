"""Random inputs. Their distributions are SciPy's, so that the truth owes nothing to mechrel's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import gamma, log_ndtr, ndtr, ndtri_exp

from generated.units import Dimension, Units

LOAD_LAWS = ("normal", "lognormal", "gumbel", "weibull", "gamma", "uniform")
CAPACITY_LAWS = ("normal", "lognormal", "weibull")
PROPERTY_LAWS = ("normal", "lognormal", "uniform")


@dataclass(frozen=True)
class Variable:
    """One input. With several `copies` it is the largest of that many independent ones."""

    law: str
    mean: float
    cov: float
    dimension: Dimension
    copies: int = 1

    @cached_property
    def over_mean(self):
        """The distribution of one copy, divided by its mean."""
        return with_unit_mean(self.law, self.cov)

    def at(self, normal: np.ndarray) -> np.ndarray:
        """The values that are as rare as these values of a standard normal variable."""
        of_one_copy = ndtri_exp(log_ndtr(normal) / self.copies)
        tail = ndtr(-np.abs(of_one_copy))
        return self.mean * np.where(of_one_copy < 0, self.over_mean.ppf(tail), self.over_mean.isf(tail))

    def written(self, units: Units) -> dict:
        """The entry of one copy under `variables`."""
        mean = units.number(self.mean, self.dimension)
        return {"distribution": self.law, "mean": mean, "cov": self.cov} | units.label(self.dimension)


def with_unit_mean(law: str, cov: float):
    """SciPy's distribution of this law whose mean is 1, and whose standard deviation is `cov`."""
    match law:
        case "normal":
            return stats.norm(1, cov)
        case "lognormal":
            return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=1 / np.hypot(1, cov))
        case "gumbel":
            scale = cov * np.sqrt(6) / np.pi
            return stats.gumbel_r(1 - np.euler_gamma * scale, scale)
        case "weibull":
            shape = brentq(lambda shape: gamma(1 + 2 / shape) / gamma(1 + 1 / shape) ** 2 - 1 - cov**2, 1, 1e3)
            return stats.weibull_min(shape, scale=1 / gamma(1 + 1 / shape))
        case "gamma":
            return stats.gamma(cov**-2, scale=cov**2)
        case "uniform":
            return stats.uniform(1 - np.sqrt(3) * cov, np.sqrt(12) * cov)
    raise ValueError(f"there is no law '{law}'")
