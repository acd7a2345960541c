"""How far a probability could move with the boundary of the failed solves, and where a solve would tell most."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mechrel.arrays import Array, Row, Values
from mechrel.probability.joint import Joint
from mechrel.reliability.conditioned import ImpossibleEvidenceError
from mechrel.reliability.estimate import QUANTILES_95, fails
from mechrel.reliability.mixture import Mixture, adapt
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.failed_region import FailedRegion, Ray
from mechrel.surrogate.samples import rows_of

CAUTION = 1.2  # a wall's shape is chosen by the same few points that place it
_POPULATION = 16_000
_ADAPTING_POINTS = 4000
_CANDIDATES = 300  # points at which whole walls are drawn, which costs the cube of their number
_DRAWS = 800
_COVERED_ERRORS = 2.5  # of a wall, so that points that are drawn under evidence also cover what only might fail
_FARTHEST = 8.0  # standard deviations of any one variable; a solve further out would seldom be physical
_LEAST_CHANCE = 1e-3  # keeps the normal score of a chance finite


@dataclass(frozen=True)
class RegionDoubt:
    """Rough probabilities from one set of points, which are good for their ratios."""

    pf: float  # of the event, with the region as it is counted
    own_pf: float  # of the event alone
    lower: float
    upper: float
    candidates: Values  # points at which the solve may or may not fail
    weights: Array  # the probability that hangs on each
    margins: Array  # of the region, as (draw, candidate)

    @property
    def width(self) -> float:
        """The larger half of the interval, over the probability or its complement; 0 if it is of no concern."""
        if self.upper <= NEGLIGIBLE:
            return 0.0
        scale = max(min(self.pf, 1 - self.pf), NEGLIGIBLE)
        return max(self.upper - self.pf, self.pf - self.lower) / scale

    def best_points(self, count: int) -> dict[str, Array]:
        """Greedily, the solves whose yes or no would settle most of what is at stake."""
        chance = fails(self.margins).mean(axis=0).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        stakes = self.weights * chance * (1 - chance)
        # The share of a level's variance that its sign removes: 2 / pi at even odds, and little where it is foregone.
        telling = np.exp(-(ndtri(chance) ** 2)) / (2 * np.pi * chance * (1 - chance))
        scores = (self.margins - self.margins.mean(axis=0)) / self.margins.std(axis=0)
        covariance = scores.T @ scores / len(scores)
        chosen = []
        for _ in range(min(count, len(stakes))):
            best = int((telling * (stakes @ covariance**2) / covariance.diagonal()).argmax())
            chosen.append(best)
            with_best = covariance[best]
            covariance = covariance - telling[best] * np.outer(with_best, with_best) / with_best[best]
            telling[best] = 0.0
        return {name: np.asarray(column)[chosen] for name, column in self.candidates.items()}


def measure_region_doubt(
    event: Event, surfaces: Surfaces, region: FailedRegion, is_counted: bool, random: np.random.Generator
) -> RegionDoubt:
    """The 95 % range of the probability that the event occurs or the solve fails.

    `event` has no regard to failed solves, but its joint holds the region's inputs. Unless the region `is_counted`,
    the best guess is that it adds nothing to the event.
    """
    try:
        u, weights = _population(event, surfaces, region, random)
    except ImpossibleEvidenceError:  # on these surfaces; further solves may yet find where it holds
        return RegionDoubt(0.0, 0.0, 0.0, 1.0, {}, np.empty(0), np.empty((_DRAWS, 0)))
    values = event.values_at(u, surfaces)
    holds = ~fails(event.margin(values, len(u)))
    own_pf = float(weights[~holds].sum())
    chance = region.chance(values, CAUTION)
    is_inside = fails(region.margin(values))
    with_region = own_pf + float(weights[holds & is_inside].sum())
    pf = with_region if is_counted else own_pf

    priority = weights * np.sqrt(chance * (1 - chance)) * (np.abs(u).max(axis=1) < _FARTHEST)
    at_stake, their_weights = _thinned(weights, priority * holds, _CANDIDATES, random)
    # Nothing hangs on a point at which the event occurs anyway, but a solve there may place the wall beside it.
    beside, _ = _thinned(weights, priority * ~holds, _CANDIDATES // 3, random)
    picked = np.concatenate([at_stake, beside])
    picked_weights = np.concatenate([their_weights, np.zeros(len(beside))])
    candidates = event.joint.to_physical(u[picked])
    if not len(picked):
        return RegionDoubt(pf, own_pf, pf, max(pf, with_region), candidates, picked_weights, np.empty((_DRAWS, 0)))

    margins = region.draws(candidates, _DRAWS, random, CAUTION)
    changes = (fails(margins).astype(float) - is_inside[picked]) @ picked_weights
    drawn = np.clip(with_region + changes, own_pf, 1.0)
    lower, upper = np.quantile(drawn, QUANTILES_95)
    # A wall that ripples takes in more than it gives up, so the draws run high where the true one is smooth.
    middle = float(np.median(drawn))
    if middle > with_region:
        lower = max(lower * with_region / middle, own_pf)
    return RegionDoubt(pf, own_pf, min(float(lower), pf), max(float(upper), pf), candidates, picked_weights, margins)


def shares_of_walls(
    event: Event, surfaces: Surfaces, region: FailedRegion, random: np.random.Generator
) -> dict[Ray, float]:
    """For each wall that adds to the event, the ray to where it does so, and its share of the whole probability."""
    try:
        u, weights = _population(event, surfaces, region, random)
    except ImpossibleEvidenceError:
        return {}
    values = event.values_at(u, surfaces)
    holds = ~fails(event.margin(values, len(u)))
    levels = np.array([region.level(wall, values) for wall in region.walls])
    is_added = holds & fails(levels.min(axis=0))
    pf = weights[is_added | ~holds].sum()
    shares = {}
    for wall in range(len(region.walls)):
        added = weights * (is_added & (levels.argmin(axis=0) == wall))
        if added.any():
            shares[region.ray_towards(wall, values, added)] = float(added.sum() / pf)
    return shares


def _population(
    event: Event, surfaces: Surfaces, region: FailedRegion, random: np.random.Generator
) -> tuple[Array, Array]:
    """Standard normal points at which the event occurs or the solve could fail, and the probability of each."""
    if event.observations:
        return _population_given_evidence(event, surfaces, region, random)
    limit_state = event.limit_state(surfaces)

    def could_fail(u: Array) -> Array:
        return np.maximum(fails(limit_state(u)), region.chance(event.joint.to_physical(u), CAUTION))

    dim = event.joint.dim
    density = adapt(could_fail, Mixture.wide(dim), np.empty((0, dim)), random, _ADAPTING_POINTS)
    u, weights = density.draw(random, _POPULATION)
    return u, weights / _POPULATION


def _population_given_evidence(
    event: Event, surfaces: Surfaces, region: FailedRegion, random: np.random.Generator
) -> tuple[Array, Array]:
    def feared(values: Values) -> Array:
        return np.minimum(event.function(values), region.margin_if_off(values, _COVERED_ERRORS))

    samplers = replace(event, function=feared).given_evidence(surfaces, int(random.integers(2**31)))
    return samplers.cloud.u, samplers.cloud.tally(samplers.problem).weights


def _thinned(weights: Array, priority: Array, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """The numbers of a few points, drawn by their priority, and weights by which they stand for all."""
    total = priority.sum()
    if not total > 0:
        return np.empty(0, dtype=int), np.empty(0)
    shares = priority / total
    picked, times = np.unique(random.choice(len(shares), count, p=shares), return_counts=True)
    return picked, weights[picked] * times / (count * shares[picked])


def boundary_rows(doubts: Sequence[RegionDoubt], inputs: Joint, tolerance: float, count: int) -> list[Row]:
    """Solves for the probability that the boundary leaves in most doubt; none once all are within the tolerance."""
    open_doubts = [doubt for doubt in doubts if doubt.width > tolerance and doubt.weights.any()]
    if not open_doubts:
        return []
    widest = max(open_doubts, key=lambda doubt: doubt.width)
    return list(rows_of(inputs.completed(widest.best_points(count))))
