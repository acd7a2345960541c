"""Importance sampling."""

import numpy as np

from mechrel.reliability.estimate import Z95, Estimate, LimitState, block_size, fails
from mechrel.reliability.mixture import Mixture

_LEAST_SAMPLES = 200_000
_LARGEST_SHARE = 0.01  # of the estimate in one draw; above it the variance is itself not to be trusted


def importance_sampling(
    limit_state: LimitState, mixture: Mixture, random: np.random.Generator, samples: int, cov: float
) -> Estimate:
    """Goes on to half the coefficient of variation asked for where `samples` allow, since that is cheap here."""
    drawn, total, root_squares, largest, undefined, reached = 0, 0.0, 0.0, 0.0, 0.0, np.inf
    while drawn < samples:
        u, weights = mixture.draw(random, min(block_size(mixture.centres.shape[1]), samples - drawn))
        margins = limit_state(u)
        drawn += len(u)
        undefined += weights[np.isnan(margins)].sum()
        weights = weights[fails(margins)]
        if (heaviest := weights.max(initial=0)) > 0:
            total, largest = total + weights.sum(), max(largest, heaviest)
            root_squares = np.hypot(root_squares, heaviest * np.linalg.norm(weights / heaviest))
            reached = float(np.sqrt(max((root_squares / total) ** 2 - 1 / drawn, 0)))
        if drawn >= _LEAST_SAMPLES and reached <= cov / 2:
            break
    if not total:
        return Estimate(0.0, (0.0, 1.0), np.inf, drawn, False)
    pf, factor = min(total / drawn, 1.0), np.exp(Z95 * reached)
    converged = bool(reached <= cov and largest <= _LARGEST_SHARE * total)
    return Estimate(pf, (pf / factor, min(pf * factor, 1.0)), reached, drawn, converged, undefined / drawn)
