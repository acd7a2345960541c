"""What a sampling method returns, and the limit state that it is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mechrel.arrays import Array

LimitState = Callable[[Array], Array]
"""From standard normal points, as (point, variable), to margins. A margin that is not above zero fails: NaN too."""

Z95 = 1.959964  # standard deviations to each end of a 95 % interval
QUANTILES_95 = (0.025, 0.975)  # the ends of a 95 % interval
UNSEEN_FAILURES = 3.7  # where no failure was drawn, the number to be expected at the upper end of the interval
LARGEST_DRAW_SHARE = 0.01  # of a weighted sum in one draw; above it the variance is itself not to be trusted

_CACHED_NUMBERS = 200_000  # about what the processor's cache holds
_SMALLEST_BLOCK = 4096  # with fewer points at a time, Python's own cost would show
_LARGEST_BLOCK = 25_000  # a limit state needs room in the cache for its own arrays too


def fails(margins: Array) -> Array:
    """Where a margin is zero, less or NaN."""
    return ~(margins > 0)


def beta_of(pf: float) -> float:
    """The reliability index that stands for this probability."""
    return float(-special.ndtri(pf))


def pf_of(beta: float) -> float:
    """The probability that this reliability index stands for."""
    return float(special.ndtr(-beta))


def standard_normal(random: np.random.Generator, count: int, dim: int) -> Array:
    """Each variable lies together in memory, which is how limit states read them."""
    return random.standard_normal((dim, count)).T


def block_size(dim: int) -> int:
    """Points at a time: few enough to stay in the processor's cache."""
    return int(np.clip(_CACHED_NUMBERS // max(dim, 1), _SMALLEST_BLOCK, _LARGEST_BLOCK))


def interval_within(pf: float, factor: float) -> tuple[float, float]:
    """From `pf` over this factor to `pf` times it, but not beyond 1."""
    return pf / factor, min(pf * factor, 1.0)


def factor_of_repeats(cov: float, repeats: int) -> float:
    """By Student's t, the factor that holds at 95 % the mean of a few repeats, if that mean has this `cov`."""
    return np.exp(special.stdtrit(repeats - 1, QUANTILES_95[1]) * cov)


@dataclass(frozen=True)
class Estimate:
    """A sampled probability. It has `converged` if its coefficient of variation `cov` is as small as was asked."""

    pf: float
    interval: tuple[float, float]  # 95 %, of the sampling alone
    cov: float
    samples: int
    converged: bool
    undefined_pf: float = 0.0  # the part of pf that comes from margins that are NaN

    def disagrees_with(self, other: "Estimate") -> bool:
        """Further apart than twice their intervals allow."""
        low, high = sorted((self, other), key=lambda estimate: estimate.pf)
        allowed = np.hypot(low.interval[1] - low.pf, high.pf - high.interval[0])
        return bool(high.pf - low.pf > 2 * allowed)
