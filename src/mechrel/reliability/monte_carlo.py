"""Plain Monte Carlo, in blocks, with the Clopper-Pearson interval."""

import numpy as np
from scipy.special import betaincinv

from mechrel.reliability.estimate import QUANTILES_95, Estimate, LimitState, block_size, standard_normal

_LEAST_SAMPLES = 200_000  # so that a lucky start does not end the sampling


def monte_carlo(
    limit_state: LimitState, dim: int, random: np.random.Generator, samples: int, cov: float, run_all: bool = False
) -> Estimate:
    """Stops at `samples`, or, unless `run_all`, once 200,000 draws or more reach the coefficient of variation."""
    drawn = 0
    failed = 0
    undefined = 0
    while drawn < samples:
        count = min(block_size(dim), samples - drawn)
        margins = limit_state(standard_normal(random, count, dim))
        drawn += count
        failed += count - int(np.count_nonzero(margins > 0))
        undefined += int(np.count_nonzero(np.isnan(margins)))
        if not run_all and drawn >= _LEAST_SAMPLES and _cov(failed, drawn) <= cov:
            break
    reached = _cov(failed, drawn)
    return Estimate(failed / drawn, _interval(failed, drawn), reached, drawn, reached <= cov, undefined / drawn)


def _cov(failed: int, drawn: int) -> float:
    if not failed:
        return np.inf
    return float(np.sqrt((1 - failed / drawn) / failed))


def _interval(failed: int, drawn: int) -> tuple[float, float]:
    lower = 0.0
    if failed:
        lower = float(betaincinv(failed, drawn - failed + 1, QUANTILES_95[0]))
    upper = 1.0
    if failed < drawn:
        upper = float(betaincinv(failed + 1, drawn - failed, QUANTILES_95[1]))
    return lower, upper
