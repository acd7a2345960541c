"""Subset simulation (Au and Beck) with adaptive conditional sampling (Papaioannou et al.).

The variance comes from independent repeats. The usual formula ignores the dependence between levels and is
too small.
"""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.reliability.estimate import (
    UNSEEN_FAILURES,
    Estimate,
    LimitState,
    factor_of_repeats,
    interval_within,
    standard_normal,
)

FRUITLESS_REPEATS = 3  # after so many runs without a failure, more would find none either
FIRST_STRIDE = 0.6  # of a chain, in standard deviations, as Papaioannou et al. start it
BEST_ACCEPTANCE = 0.4  # the share of accepted moves at which a chain mixes fastest

_CHAINS = 500
_CHAIN_LENGTH = 10  # so each level is a tenth as likely as the one before
_LEVEL_SIZE = _CHAINS * _CHAIN_LENGTH
_MOST_LEVELS = 20  # which reach a probability of 1e-20
_STRIDE_GAIN = 0.5  # damps the change of the stride, since the acceptance of one step is noisy
_KEPT_RUNS = 20  # whose failures are plenty to show where the part fails
_LOWEST_MARGIN = -1e308  # so that minus infinity is left to mark a margin that is NaN


@dataclass(frozen=True)
class SubsetResult:
    """An estimate, and standard normal points that fail, as (point, variable)."""

    estimate: Estimate
    failures: Array


def subset_simulation(
    limit_state: LimitState, dim: int, random: np.random.Generator, samples: int, cov: float, least_repeats: int = 20
) -> SubsetResult:
    """The mean of independent runs, which are added until it reaches `cov` or `samples` are spent."""
    runs: list[_Run] = []
    drawn = 0
    reached = np.inf
    while len(runs) < least_repeats or (drawn < samples and reached > cov):
        runs.append(_run(limit_state, dim, random))
        drawn += runs[-1].samples
        pfs = np.array([run.pf for run in runs])
        if len(runs) > 1 and pfs.any():
            reached = float(np.std(pfs / pfs.mean(), ddof=1) / np.sqrt(len(runs)))
        elif len(runs) == FRUITLESS_REPEATS:
            upper = UNSEEN_FAILURES / (FRUITLESS_REPEATS * _LEVEL_SIZE)
            bound = Estimate(0.0, (0.0, upper), np.inf, drawn, converged=False)
            return SubsetResult(bound, np.empty((0, dim)))

    pf = float(pfs.mean())
    interval = interval_within(pf, factor_of_repeats(reached, len(runs)))
    undefined = float(np.mean([run.undefined_pf for run in runs]))
    estimate = Estimate(pf, interval, reached, drawn, reached <= cov, undefined)
    failures = np.vstack([run.failures for run in runs[:_KEPT_RUNS]])
    return SubsetResult(estimate, random.permutation(failures))


@dataclass(frozen=True)
class _Run:
    pf: float
    undefined_pf: float
    samples: int
    failures: Array


def _run(limit_state: LimitState, dim: int, random: np.random.Generator) -> _Run:
    def margin(points: Array) -> Array:
        values = limit_state(points)
        return np.where(np.isnan(values), -np.inf, np.maximum(values, _LOWEST_MARGIN))

    u = standard_normal(random, _LEVEL_SIZE, dim)
    margins = margin(u)
    drawn = len(u)
    level_probability = 1.0
    stride = FIRST_STRIDE
    for _ in range(_MOST_LEVELS):
        threshold = _next_threshold(margins)
        if threshold is None:
            break
        inside = np.flatnonzero(margins <= threshold)
        level_probability *= len(inside) / len(margins)
        seeds = np.resize(random.permutation(inside), _CHAINS)
        u, margins, stride = _chains(margin, u[seeds], margins[seeds], threshold, stride, random)
        drawn += _CHAINS * (_CHAIN_LENGTH - 1)

    failed = margins <= 0
    pf = level_probability * failed.mean()
    undefined_pf = level_probability * np.isneginf(margins).mean()
    return _Run(pf, undefined_pf, drawn, u[failed])


def _next_threshold(margins: Array) -> float | None:
    """The margin that bounds the next level; None where enough points fail already, or none is nearer than the rest."""
    threshold = max(np.partition(margins, _CHAINS - 1)[_CHAINS - 1], 0.0)
    if threshold == 0:
        return None
    is_on_plateau = threshold == margins.max()
    if not is_on_plateau:
        return threshold
    if margins.min() == threshold:
        return None
    return max(margins[margins < threshold].max(), 0.0)


def _chains(
    margin: LimitState, seeds: Array, seed_margins: Array, threshold: float, stride: float, random: np.random.Generator
) -> tuple[Array, Array, float]:
    """A chain from each seed that stays within the `threshold`: all their points, the margins, and the last stride."""
    points = [seeds]
    margins = [seed_margins]
    for _ in range(_CHAIN_LENGTH - 1):
        proposal = np.sqrt(1 - stride**2) * points[-1] + stride * standard_normal(random, *seeds.shape)
        proposed_margins = margin(proposal)
        accepted = proposed_margins <= threshold
        points.append(np.where(accepted[:, None], proposal, points[-1]))
        margins.append(np.where(accepted, proposed_margins, margins[-1]))
        stride = min(stride * np.exp(_STRIDE_GAIN * (accepted.mean() - BEST_ACCEPTANCE)), 1.0)
    return np.vstack(points), np.concatenate(margins), stride
