"""How much a probability could move if the real model replaced its surfaces, and where a solve would tell most.

Points whose fate the surfaces leave open are drawn by importance sampling. On a few hundred of them, whole
response functions are drawn from the surrogates' posterior; each gives a probability.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mechrel.arrays import Array, Values
from mechrel.reliability.conditioned import ImpossibleEvidenceError
from mechrel.reliability.estimate import fails
from mechrel.reliability.mixture import Mixture, adapt
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.sway import SHIFTS, sway_of

# A fitted process is surer of itself than it should be, as its parameters come from the same few points.
CAUTION = 1.5
_POPULATION = 24_000
_CANDIDATES = 300
_DRAWS = 400
_FARTHEST = 8.0


@dataclass(frozen=True)
class Doubt:
    event: Event
    surfaces: Surfaces
    pf: float  # on the surfaces; rough, and only the reference for the two below
    lower: float
    upper: float
    points: Array  # in standard normal space
    weights: Array
    caution: float

    @property
    def width(self) -> float:
        """The larger half of the interval, over the probability or its complement."""
        scale = min(self.pf, 1 - self.pf)
        reach = max(self.upper - self.pf, self.pf - self.lower)
        return reach / scale if scale > 0 else np.inf if reach > 0 else 0.0

    def best_points(self, count: int, taken: Values | None, random: np.random.Generator) -> dict[str, Array]:
        """Greedily, the solves that remove most of the weighted variance of the fates, given those `taken`."""
        values = self.event.joint.to_physical(self.points)
        known = len(next(iter(taken.values()))) if taken else 0
        pooled = {name: np.append(column, taken[name]) if taken else column for name, column in values.items()}
        stake, covariance = self._stakes(pooled, random)
        allowed = np.abs(self.points).max(axis=1) < _FARTHEST
        chosen = []
        for step in range(known + count):
            pick = len(self.points) + step
            if step >= known:
                own = covariance[: len(stake), : len(stake)]
                gain = allowed * (stake @ own**2) / (own.diagonal() + 1e-3)
                if not gain.max(initial=0) > 0:
                    break
                chosen.append(pick := int(gain.argmax()))
                allowed[pick] = False
            covariance = covariance - np.outer(covariance[pick], covariance[pick]) / (covariance[pick, pick] + 1e-3)
        return {name: column[chosen] for name, column in values.items()}

    def _stakes(self, pooled: Values, random: np.random.Generator) -> tuple[Array, Array]:
        """How much hangs on each of its points; and how far what a solve tells carries over between all `pooled`."""
        margins = _margins(self.event, self.surfaces, pooled, random, self.caution)
        chance = fails(margins[:, : len(self.points)]).mean(axis=0)
        # Ranks, because a margin may be flat, infinite or heavy-tailed.
        scores = ndtri((np.nan_to_num(margins, nan=-np.inf).argsort(axis=0).argsort(axis=0) + 0.5) / len(margins))
        return self.weights * (chance * (1 - chance) + 1e-4), scores.T @ scores / len(margins)


@dataclass(frozen=True)
class _DoubtGivenEvidence(Doubt):
    """Its `weights` are the stakes themselves, since a point may matter through its likelihood as well as its fate."""

    def _stakes(self, pooled: Values, random: np.random.Generator) -> tuple[Array, Array]:
        covariances = []
        for name in self.event.outputs:
            drawn = self.surfaces[name].draws(pooled, _DRAWS, random, self.caution)
            scores = (drawn - drawn.mean(axis=0)) / (drawn.std(axis=0) + 1e-300)
            covariances.append(scores.T @ scores / _DRAWS)
        return self.weights, np.mean(covariances, axis=0)


def measure_doubt(event: Event, surfaces: Surfaces, random: np.random.Generator, caution: float = CAUTION) -> Doubt:
    """The range of the event's probability, with the surfaces' errors widened by `caution`."""
    if event.observations:
        return _doubt_given_evidence(event, surfaces, random, caution)
    limit_state, dim = event.limit_state(surfaces), event.joint.dim
    anchors = np.array([p.u for p in event.design_points(surfaces, random) if p.beta > 0]).reshape(-1, dim)
    start = Mixture.wide(dim)
    if len(anchors):
        start = start.joined(Mixture.around(anchors, np.ones(len(anchors))))

    def could_fail(u: Array) -> Array:
        failed, turning = _fates(event, surfaces, u, caution)
        return np.maximum(failed, turning)

    u, weights = adapt(could_fail, start, anchors, random, _POPULATION // 4).draw(random, _POPULATION)
    weights /= len(u)
    failed, turning = _fates(event, surfaces, u, caution)
    forced = any(surfaces[name].is_forced for name in event.outputs)
    pf = float(weights[fails(limit_state(u)) if forced else failed].sum())

    picked, picked_weights = _thin(weights, weights * np.sqrt(turning), random)
    probabilities = np.array([weights[failed].sum()])
    if len(picked):
        drawn = fails(_margins(event, surfaces, event.joint.to_physical(u[picked]), random, caution))
        probabilities = probabilities + (drawn.astype(float) - failed[picked]) @ picked_weights
    lower, upper = np.quantile(probabilities, [0.025, 0.975])
    # Where nothing is in doubt, the design points are where a solve would expose a surface that is too sure.
    points, stakes = (u[picked], picked_weights) if len(picked) else (anchors, np.ones(len(anchors)))
    return Doubt(event, surfaces, pf, float(np.clip(lower, 0, pf)), float(max(upper, pf)), points, stakes, caution)


def _doubt_given_evidence(event: Event, surfaces: Surfaces, random: np.random.Generator, caution: float) -> Doubt:
    try:
        sway = sway_of(event, surfaces, random, caution)
    except ImpossibleEvidenceError:  # on these surfaces; further solves may yet find where it holds
        return Doubt(event, surfaces, 0.0, 0.0, 1.0, np.empty((0, event.joint.dim)), np.empty(0), caution)
    picked, counts = _thin(np.ones(len(sway.spread)), sway.spread, random)
    if not len(picked):
        anchors = np.array([point.u for point in event.design_points(surfaces, random)]).reshape(-1, event.joint.dim)
        return _DoubtGivenEvidence(event, surfaces, sway.pf, sway.pf, sway.pf, anchors, np.ones(len(anchors)), caution)
    values = event.joint.to_physical(sway.u[picked])
    drawn = {name: surfaces[name].draws(values, _DRAWS, random, caution) for name in event.outputs}
    probabilities = sway.pf_under(event.rows({**values, **drawn}, (_DRAWS, len(picked))), picked, counts)
    lower, upper = np.quantile(probabilities, [0.025, 0.975])
    ends, stakes = (min(float(lower), sway.pf), max(float(upper), sway.pf)), counts * sway.spread[picked]
    return _DoubtGivenEvidence(event, surfaces, sway.pf, *ends, sway.u[picked], stakes / stakes.sum(), caution)


def _fates(event: Event, surfaces: Surfaces, u: Array, caution: float) -> tuple[Array, Array]:
    """Whether each point fails by the best guess, and roughly the chance that the guess is wrong."""
    values = event.joint.to_physical(u)
    beliefs = {name: surfaces[name].belief(values) for name in event.outputs}

    def margin(shift: Array | float) -> Array:
        shifts = np.broadcast_to(caution * shift, (len(beliefs), len(u)))
        moved = {name: belief(own) for (name, belief), own in zip(beliefs.items(), shifts, strict=True)}
        return event.margin({**values, **moved}, len(u))

    direction = np.ones((1, 1))
    if len(beliefs) > 1:
        with np.errstate(invalid="ignore"):
            slopes = np.array([margin(2 * axis[:, None]) - margin(-2 * axis[:, None]) for axis in np.eye(len(beliefs))])
        slopes = np.clip(np.nan_to_num(slopes), -1e150, 1e150) + 1e-150
        direction = slopes / np.linalg.norm(slopes, axis=0)
    failed, turning = fails(margin(0.0)), np.zeros(len(u))
    for inner, outer in zip(np.append(0, SHIFTS)[-2::-1], SHIFTS[::-1], strict=True):
        turns = (fails(margin(outer * direction)) != failed) | (fails(margin(-outer * direction)) != failed)
        turning[turns] = ndtr(-(inner + outer) / 2)
    return failed, turning


def _thin(weights: Array, priority: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """A few of the points with any priority, reweighted to stand for all of them."""
    open_points = np.flatnonzero(priority > 0)
    if len(open_points) <= _CANDIDATES:
        return open_points, weights[open_points]
    share = priority / priority.sum()
    marks = (np.arange(_CANDIDATES) + random.random()) / _CANDIDATES
    picked, times = np.unique(np.searchsorted(np.cumsum(share), marks).clip(0, open_points[-1]), return_counts=True)
    return picked, weights[picked] * times / (_CANDIDATES * share[picked])


def _margins(event: Event, surfaces: Surfaces, values: Values, random: np.random.Generator, caution: float) -> Array:
    drawn = {name: surfaces[name].draws(values, _DRAWS, random, caution) for name in event.outputs}
    return event.margin({**values, **drawn}, (_DRAWS, len(next(iter(values.values())))))
