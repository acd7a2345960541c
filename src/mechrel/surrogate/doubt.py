"""How much a probability could move if the real model replaced its surfaces, and where a solve would tell most.

Points whose fate the surfaces leave open are drawn by importance sampling. On a few hundred of them, whole
response functions are drawn from the surrogates' posterior; each gives a probability.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from mechrel.arrays import Array, Values
from mechrel.reliability.conditioned import ImpossibleEvidenceError
from mechrel.reliability.estimate import QUANTILES_95, fails
from mechrel.reliability.mixture import Mixture, adapt
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.samples import point_count
from mechrel.surrogate.sway import SHIFTS, sway_of

# A fitted process is surer of itself than it should be, as its parameters come from the same few points.
CAUTION = 1.5
_POPULATION = 24_000  # points whose fate is judged one by one, which is cheap
_ADAPTING_POINTS = _POPULATION // 4  # for each step that moves their density toward the failures
_CANDIDATES = 300  # points at which whole responses are drawn, which costs the cube of their number
_DRAWS = 400  # which leave ten beyond each end of the interval
_FARTHEST = 8.0  # standard deviations of any one variable; a solve further out would seldom be physical
_NUGGET = 1e-3  # added to a variance of about 1, so that a point that is all but known gains nothing by round-off
_LEAST_FATE_VARIANCE = 1e-4  # so that points can be chosen even where every draw agrees on their fates
_SLOPE_SHIFT = 2  # standard errors by which an output is moved, to see which way it drives the margin
_LARGEST_SLOPE = 1e150  # its square is still a float


@dataclass(frozen=True)
class Doubt:
    """The 95 % range of an event's probability, and weighted `points` at which its fate is open."""

    event: Event
    surfaces: Surfaces
    pf: float  # on the surfaces; rough, and only the reference for the two below
    lower: float
    upper: float
    points: Array  # in standard normal space
    weights: Array
    caution: float  # the factor by which the surfaces' errors were widened

    @property
    def width(self) -> float:
        """The larger half of the interval, over the probability or its complement."""
        scale = min(self.pf, 1 - self.pf)
        larger_half = max(self.upper - self.pf, self.pf - self.lower)
        if scale > 0:
            return larger_half / scale
        if larger_half > 0:
            return np.inf
        return 0.0

    def best_points(self, count: int, taken: Values | None, random: np.random.Generator) -> dict[str, Array]:
        """Greedily, the solves that remove most of the weighted variance of the fates, given those `taken`."""
        candidates = self.event.joint.to_physical(self.points)
        size = len(self.points)
        pooled = candidates
        if taken:
            pooled = {name: np.append(column, taken[name]) for name, column in candidates.items()}
        stakes, covariance = self._stakes(pooled, random)
        if taken:
            for index in range(size, size + point_count(taken)):
                covariance = _once_solved(covariance, index)

        is_allowed = np.abs(self.points).max(axis=1) < _FARTHEST
        chosen = []
        for _ in range(count):
            of_candidates = covariance[:size, :size]
            gains = is_allowed * (stakes @ of_candidates**2) / (of_candidates.diagonal() + _NUGGET)
            if not gains.max(initial=0) > 0:
                break
            best = int(gains.argmax())
            chosen.append(best)
            is_allowed[best] = False
            covariance = _once_solved(covariance, best)
        return {name: column[chosen] for name, column in candidates.items()}

    def _stakes(self, pooled: Values, random: np.random.Generator) -> tuple[Array, Array]:
        """How much hangs on each of its points; and how far what a solve tells carries over between all `pooled`."""
        margins = _drawn_margins(self.event, self.surfaces, pooled, random, self.caution)
        chance = fails(margins[:, : len(self.points)]).mean(axis=0)
        stakes = self.weights * (chance * (1 - chance) + _LEAST_FATE_VARIANCE)
        # Ranks, because a margin may be flat, infinite or heavy-tailed.
        ranks = np.nan_to_num(margins, nan=-np.inf).argsort(axis=0).argsort(axis=0)
        scores = ndtri((ranks + 0.5) / _DRAWS)
        return stakes, scores.T @ scores / _DRAWS


@dataclass(frozen=True)
class _DoubtGivenEvidence(Doubt):
    """Its `weights` are the stakes themselves, since a point may matter through its likelihood as well as its fate."""

    def _stakes(self, pooled: Values, random: np.random.Generator) -> tuple[Array, Array]:
        covariances = []
        for drawn in _drawn_outputs(self.event, self.surfaces, pooled, random, self.caution).values():
            scores = (drawn - drawn.mean(axis=0)) / (drawn.std(axis=0) + 1e-300)
            covariances.append(scores.T @ scores / _DRAWS)
        return self.weights, np.mean(covariances, axis=0)


def _once_solved(covariance: Array, point: int) -> Array:
    """What is left of the covariance between points when one of them is known."""
    with_point = covariance[point]
    return covariance - np.outer(with_point, with_point) / (with_point[point] + _NUGGET)


def measure_doubt(event: Event, surfaces: Surfaces, random: np.random.Generator, caution: float = CAUTION) -> Doubt:
    """The range of the event's probability, with the surfaces' errors widened by `caution`."""
    if event.observations:
        return _doubt_given_evidence(event, surfaces, random, caution)
    design_points = event.design_points(surfaces, random)
    anchors = np.array([point.u for point in design_points if point.beta > 0]).reshape(-1, event.joint.dim)
    u, weights = _population(event, surfaces, anchors, random, caution)
    failed, chance_wrong = _fates(event, surfaces, u, caution)
    pf_by_best_fits = weights[failed].sum()
    pf = float(pf_by_best_fits)
    if any(surfaces[name].is_forced for name in event.outputs):  # then other fits predict than those that judge
        margins = event.limit_state(surfaces)(u)
        pf = float(weights[fails(margins)].sum())

    picked, picked_weights = _thinned(weights, weights * np.sqrt(chance_wrong), random)
    if len(picked):
        points = u[picked]
        point_weights = picked_weights
        drawn_failed = fails(_drawn_margins(event, surfaces, event.joint.to_physical(points), random, caution))
        changes = (drawn_failed.astype(float) - failed[picked]) @ picked_weights
    else:  # nothing is in doubt; the design points are where a solve would expose a surface that is too sure
        points = anchors
        point_weights = np.ones(len(anchors))
        changes = np.zeros(1)
    lower, upper = np.quantile(pf_by_best_fits + changes, QUANTILES_95)
    lower = float(np.clip(lower, 0, pf))
    upper = float(max(upper, pf))
    return Doubt(event, surfaces, pf, lower, upper, points, point_weights, caution)


def _population(
    event: Event, surfaces: Surfaces, anchors: Array, random: np.random.Generator, caution: float
) -> tuple[Array, Array]:
    """Standard normal points that fail or could fail, and the probability that each stands for."""
    start = Mixture.wide(event.joint.dim)
    if len(anchors):
        start = start.joined(Mixture.around(anchors, np.ones(len(anchors))))

    def could_fail(u: Array) -> Array:
        failed, chance_wrong = _fates(event, surfaces, u, caution)
        return np.maximum(failed, chance_wrong)

    density = adapt(could_fail, start, anchors, random, _ADAPTING_POINTS)
    u, weights = density.draw(random, _POPULATION)
    return u, weights / _POPULATION


def _doubt_given_evidence(event: Event, surfaces: Surfaces, random: np.random.Generator, caution: float) -> Doubt:
    dim = event.joint.dim
    try:
        sway = sway_of(event, surfaces, random, caution)
    except ImpossibleEvidenceError:  # on these surfaces; further solves may yet find where it holds
        no_points = np.empty((0, dim))
        return Doubt(event, surfaces, 0.0, 0.0, 1.0, no_points, np.empty(0), caution)

    pf = sway.pf
    picked, counts = _thinned(np.ones(len(sway.spread)), sway.spread, random)
    if not len(picked):
        anchors = np.array([point.u for point in event.design_points(surfaces, random)]).reshape(-1, dim)
        return _DoubtGivenEvidence(event, surfaces, pf, pf, pf, anchors, np.ones(len(anchors)), caution)

    points = sway.u[picked]
    values = event.joint.to_physical(points)
    outputs = _drawn_outputs(event, surfaces, values, random, caution)
    rows = event.rows({**values, **outputs}, (_DRAWS, len(picked)))
    lower, upper = np.quantile(sway.pf_under(rows, picked, counts), QUANTILES_95)
    lower = min(float(lower), pf)
    upper = max(float(upper), pf)
    stakes = counts * sway.spread[picked]
    return _DoubtGivenEvidence(event, surfaces, pf, lower, upper, points, stakes / stakes.sum(), caution)


def _fates(event: Event, surfaces: Surfaces, u: Array, caution: float) -> tuple[Array, Array]:
    """Whether each point fails by the best guess, and roughly the chance that the guess is wrong."""
    values = event.joint.to_physical(u)
    beliefs = {name: surfaces[name].belief(values) for name in event.outputs}

    def margin_at(shift: Array | float) -> Array:
        shifts = np.broadcast_to(caution * shift, (len(beliefs), len(u)))
        moved = {name: beliefs[name](own) for name, own in zip(beliefs, shifts, strict=True)}
        return event.margin({**values, **moved}, len(u))

    direction = _steepest_direction(margin_at, len(beliefs))
    failed = fails(margin_at(0.0))
    chance_wrong = np.zeros(len(u))
    # From the largest shift to the smallest, so that the least one that turns a fate has the last word.
    for smaller, shift in reversed(list(pairwise([0.0, *SHIFTS]))):
        turns_ahead = fails(margin_at(shift * direction)) != failed
        turns_behind = fails(margin_at(-shift * direction)) != failed
        chance_wrong[turns_ahead | turns_behind] = ndtr(-(smaller + shift) / 2)
    return failed, chance_wrong


def _steepest_direction(margin_at: Callable[[Array], Array], output_count: int) -> Array:
    """The unit mix of the outputs' errors that moves the margin most, as (output, point)."""
    if output_count <= 1:
        return np.ones((1, 1))
    rises = []
    with np.errstate(invalid="ignore"):
        for axis in np.eye(output_count):
            shift = _SLOPE_SHIFT * axis[:, None]
            rises.append(margin_at(shift) - margin_at(-shift))
    slopes = np.clip(np.nan_to_num(np.array(rises)), -_LARGEST_SLOPE, _LARGEST_SLOPE)
    slopes += 1e-150  # a margin that is flat gets a direction too
    return slopes / np.linalg.norm(slopes, axis=0)


def _thinned(weights: Array, priority: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The numbers of a few of the points with any priority, and weights by which they stand for all of those."""
    open_points = np.flatnonzero(priority > 0)
    if len(open_points) <= _CANDIDATES:
        return open_points, weights[open_points]
    shares = priority / priority.sum()
    marks = (np.arange(_CANDIDATES) + random.random()) / _CANDIDATES
    at_marks = np.searchsorted(np.cumsum(shares), marks).clip(0, open_points[-1])
    picked, times = np.unique(at_marks, return_counts=True)
    return picked, weights[picked] * times / (_CANDIDATES * shares[picked])


def _drawn_outputs(
    event: Event, surfaces: Surfaces, values: Values, random: np.random.Generator, caution: float
) -> dict[str, Array]:
    """What the real model might give at these points, each as (draw, point)."""
    return {name: surfaces[name].draws(values, _DRAWS, random, caution) for name in event.outputs}


def _drawn_margins(
    event: Event, surfaces: Surfaces, values: Values, random: np.random.Generator, caution: float
) -> Array:
    outputs = _drawn_outputs(event, surfaces, values, random, caution)
    return event.margin({**values, **outputs}, (_DRAWS, point_count(values)))
