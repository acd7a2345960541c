"""Subset simulation (Au and Beck) with adaptive conditional sampling (Papaioannou et al.).

The variance comes from independent repeats. The usual formula ignores the dependence between levels and is
too small.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mechrel.arrays import Array
from mechrel.reliability.estimate import Estimate, LimitState, standard_normal

_CHAINS = 500
_CHAIN_LENGTH = 10
_MOST_LEVELS = 20


@dataclass(frozen=True)
class SubsetResult:
    estimate: Estimate
    failures: Array


def subset_simulation(
    limit_state: LimitState, dim: int, random: np.random.Generator, samples: int, cov: float, least_repeats: int = 20
) -> SubsetResult:
    """The mean of independent runs, which are added until it reaches `cov` or `samples` are spent."""
    runs: list[_Run] = []
    drawn, reached = 0, np.inf
    while len(runs) < least_repeats or (drawn < samples and reached > cov):
        runs.append(_run(limit_state, dim, random))
        drawn += runs[-1].samples
        values = np.array([run.pf for run in runs])
        if len(runs) > 1 and values.any():
            reached = float(np.std(values / values.mean(), ddof=1) / np.sqrt(len(runs)))
        elif len(runs) == 3:
            bound = Estimate(0.0, (0.0, 3.7 / (3 * _CHAINS * _CHAIN_LENGTH)), np.inf, drawn, False)
            return SubsetResult(bound, np.empty((0, dim)))
    pf, factor = float(values.mean()), np.exp(stdtrit(len(runs) - 1, 0.975) * reached)
    undefined = float(np.mean([run.undefined_pf for run in runs]))
    estimate = Estimate(pf, (pf / factor, min(pf * factor, 1.0)), reached, drawn, reached <= cov, undefined)
    return SubsetResult(estimate, random.permutation(np.vstack([run.failures for run in runs[:20]])))


@dataclass(frozen=True)
class _Run:
    pf: float
    undefined_pf: float
    samples: int
    failures: Array


def _run(limit_state: LimitState, dim: int, random: np.random.Generator) -> _Run:
    def margin(points: Array) -> Array:
        values = limit_state(points)
        return np.where(np.isnan(values), -np.inf, np.maximum(values, -1e308))

    u = standard_normal(random, _CHAINS * _CHAIN_LENGTH, dim)
    values, probability, drawn, stride = margin(u), 1.0, len(u), 0.6
    for _ in range(_MOST_LEVELS):
        threshold = max(np.partition(values, _CHAINS - 1)[_CHAINS - 1], 0.0)
        if threshold == 0:
            break
        if threshold == values.max():  # a plateau: step just below it
            if values.min() == threshold:
                break
            threshold = max(values[values < threshold].max(), 0.0)
        inside = np.flatnonzero(values <= threshold)
        probability *= len(inside) / len(values)
        seeds = np.resize(random.permutation(inside), _CHAINS)
        states, margins = [u[seeds]], [values[seeds]]
        for _ in range(_CHAIN_LENGTH - 1):
            proposal = np.sqrt(1 - stride**2) * states[-1] + stride * standard_normal(random, _CHAINS, dim)
            proposed = margin(proposal)
            accepted = proposed <= threshold
            states.append(np.where(accepted[:, None], proposal, states[-1]))
            margins.append(np.where(accepted, proposed, margins[-1]))
            stride = min(stride * np.exp(0.5 * (accepted.mean() - 0.4)), 1.0)
        u, values, drawn = np.vstack(states), np.concatenate(margins), drawn + _CHAINS * (_CHAIN_LENGTH - 1)
    failed = values <= 0
    return _Run(probability * failed.mean(), probability * np.isneginf(values).mean(), drawn, u[failed])
