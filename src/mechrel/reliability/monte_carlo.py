"""Plain Monte Carlo, in blocks, with the Clopper-Pearson interval."""

import numpy as np
from scipy.special import betaincinv

from mechrel.reliability.estimate import Estimate, LimitState, block_size, standard_normal


def monte_carlo(
    limit_state: LimitState, dim: int, random: np.random.Generator, samples: int, cov: float, run_all: bool = False
) -> Estimate:
    """Stops at `samples`, or, unless `run_all`, once 200,000 draws or more reach the coefficient of variation."""
    drawn = failed = undefined = 0
    while drawn < samples:
        count = min(block_size(dim), samples - drawn)
        margins = limit_state(standard_normal(random, count, dim))
        drawn += count
        failed += count - int(np.count_nonzero(margins > 0))
        undefined += int(np.count_nonzero(np.isnan(margins)))
        if not run_all and drawn >= 200_000 and _cov(failed, drawn) <= cov:
            break
    lower = betaincinv(failed, drawn - failed + 1, 0.025) if failed else 0.0
    upper = betaincinv(failed + 1, drawn - failed, 0.975) if failed < drawn else 1.0
    reached = _cov(failed, drawn)
    return Estimate(failed / drawn, (float(lower), float(upper)), reached, drawn, reached <= cov, undefined / drawn)


def _cov(failed: int, drawn: int) -> float:
    return float(np.sqrt((1 - failed / drawn) / failed)) if failed else np.inf
