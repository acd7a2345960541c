"""Importance sampling."""

import numpy as np

from mechrel.reliability.estimate import (
    LARGEST_DRAW_SHARE,
    Z95,
    Estimate,
    LimitState,
    block_size,
    fails,
    interval_within,
)
from mechrel.reliability.mixture import Mixture

_LEAST_SAMPLES = 200_000  # so that the rare heavy weights have had their chance to show


def importance_sampling(
    limit_state: LimitState, mixture: Mixture, random: np.random.Generator, samples: int, cov: float
) -> Estimate:
    """Goes on to half the coefficient of variation asked for where `samples` allow, since that is cheap here."""
    block = block_size(mixture.dim)
    drawn = 0
    undefined = 0.0
    # Of the weights of the failures. Their squares may underflow, so the root of the sum of those is kept.
    total = 0.0
    root_squares = 0.0
    largest = 0.0
    reached = np.inf
    while drawn < samples:
        u, weights = mixture.draw(random, min(block, samples - drawn))
        margins = limit_state(u)
        drawn += len(u)
        undefined += weights[np.isnan(margins)].sum()
        failing = weights[fails(margins)]
        heaviest = failing.max(initial=0)
        if heaviest > 0:
            total += failing.sum()
            largest = max(largest, heaviest)
            root_squares = np.hypot(root_squares, heaviest * np.linalg.norm(failing / heaviest))
            reached = float(np.sqrt(max((root_squares / total) ** 2 - 1 / drawn, 0)))
        if drawn >= _LEAST_SAMPLES and reached <= cov / 2:
            break
    if not total:
        return Estimate(0.0, (0.0, 1.0), np.inf, drawn, converged=False)
    pf = min(total / drawn, 1.0)
    interval = interval_within(pf, np.exp(Z95 * reached))
    converged = bool(reached <= cov and largest <= LARGEST_DRAW_SHARE * total)
    return Estimate(pf, interval, reached, drawn, converged, undefined / drawn)
