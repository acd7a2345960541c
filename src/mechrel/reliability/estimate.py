"""What a sampling method returns, and the limit state that it is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mechrel.arrays import Array

LimitState = Callable[[Array], Array]
"""From standard normal points, as (point, variable), to margins. A margin that is not above zero fails: NaN too."""

Z95 = 1.959964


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
    return int(np.clip(200_000 // max(dim, 1), 4096, 25_000))


@dataclass(frozen=True)
class Estimate:
    pf: float
    interval: tuple[float, float]  # 95 %, of the sampling alone
    cov: float
    samples: int
    converged: bool
    undefined_pf: float = 0.0  # the part of pf that comes from margins that are NaN

    def disagrees_with(self, other: "Estimate") -> bool:
        """Further apart than twice their intervals allow."""
        low, high = sorted((self, other), key=lambda estimate: estimate.pf)
        return bool(high.pf - low.pf > 2 * np.hypot(low.interval[1] - low.pf, high.pf - high.interval[0]))
