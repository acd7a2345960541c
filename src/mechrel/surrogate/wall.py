"""One smooth boundary between inputs that solve and inputs that do not, fitted to nothing but yes and no.

The wall's level is a Gaussian process, which is above zero at each solved point and below zero at each failed one.
Expectation propagation (Minka, 2001) gives the normal distribution that is nearest to what those signs leave of it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import log_ndtr

from mechrel.arrays import Array

# Lengths and levels are in standard deviations of the variables.
_BLUR = 0.003  # a solver's own tolerance decides the fate of a point that is this near to the wall
_MOST_PRECISION = 10 / _BLUR**2  # of what one point says of the level there
_TILT = 2.0  # the wall may be about this many times nearer than the nearest failed point
_MOST_SWEEPS = 60
_DAMPING = 0.6  # all points are updated at once, which overshoots without it
_PATIENCE = 25  # sweeps, after which the steps are half as long, so that they cannot swing for ever
_MOST_DISAGREEMENT = 6.0  # standard errors; a point that the wall cannot hold pulls no harder than that
_SETTLED = 0.05  # of its own deviation, by which the level at any point may still move
_NO_WEIGHT = 1e-6  # of the largest: a point that is far from the wall has no say in it
_AS_LIKELY = 1.0  # in the logarithm of the evidence; the rougher of two such shapes leaves the honest doubt
_HOPELESS = 8.0  # likewise; once a shape is this much less likely than a smoother one, none rougher is tried
_BLOCK = 20_000  # points whose covariances with the wall's own are held at once


@dataclass(frozen=True)
class Roughness:
    """How far from flat a wall is expected to be."""

    bend: float  # the size of its quadratic terms
    ripple: float  # the size of what no quadratic follows
    length: float  # of those ripples
    handicap: float = 0.0  # in the logarithm of the evidence, for a shape that is seldom met
    has_corners: bool = False


# From all but flat, through bowls and corners, to failures that strike here and there.
ROUGHNESSES = (
    Roughness(0.003, 0.01, 3.0),
    Roughness(0.01, 0.03, 3.0),
    Roughness(0.03, 0.1, 3.0),
    Roughness(0.1, 0.3, 3.0),
    Roughness(0.1, 0.7, 3.0, handicap=2.0, has_corners=True),
    Roughness(0.1, 2.0, 3.0, handicap=4.0, has_corners=True),
    Roughness(0.03, 2.0, 0.2, handicap=6.0),
)


@dataclass(frozen=True)
class _Prior:
    """Signs say nothing of scale, so the level is held at `height` at the origin, where the model solves."""

    roughness: Roughness
    height: float

    def covariance(self, first: Array, second: Array) -> Array:
        dim = first.shape[1]
        products = first @ second.T
        first_squares = (first**2).sum(axis=1)[:, None]
        second_squares = (second**2).sum(axis=1)
        ripples = self._decay(first_squares + second_squares - 2 * products)
        ripples += 1 - self._decay(first_squares) - self._decay(second_squares)
        bends = products**2 / dim + first**2 @ (second**2).T
        return _TILT**2 / dim * products + self.roughness.bend**2 * bends + self.roughness.ripple**2 * ripples

    def variance(self, points: Array) -> Array:
        dim = points.shape[1]
        squares = (points**2).sum(axis=1)
        bends = squares**2 / dim + (points**4).sum(axis=1)
        ripples = 2 - 2 * self._decay(squares)
        return _TILT**2 / dim * squares + self.roughness.bend**2 * bends + self.roughness.ripple**2 * ripples

    def _decay(self, squared_distances: Array) -> Array:
        squares = squared_distances / self.roughness.length**2
        if not self.roughness.has_corners:
            return np.exp(-squares / 2)
        scaled = np.sqrt(3 * np.maximum(squares, 0.0))
        return (1 + scaled) * np.exp(-scaled)  # Matérn's, of order 3/2


@dataclass(frozen=True)
class Wall:
    """Its level is below zero where solves fail, and near the wall is roughly the distance from it.

    All points are given as (point, variable).
    """

    prior: _Prior
    points: Array
    signs: Array  # 1 where the point was solved, and -1 where it failed
    weights: Array
    whitener: Array  # from covariances with its points to what those explain of a variance
    log_evidence: float

    @property
    def is_nearly_flat(self) -> bool:
        """Whether one of the two smoothest shapes explains its points."""
        return self.prior.roughness in ROUGHNESSES[:2]

    def level(self, points: Array) -> Array:
        """The best guess."""
        levels = np.empty(len(points))
        for start in range(0, len(points), _BLOCK):
            block = slice(start, start + _BLOCK)
            levels[block] = self.prior.height + self.prior.covariance(points[block], self.points) @ self.weights
        return levels

    def raised(self, by: float) -> "Wall":
        """With its level higher by this much everywhere, so that less lies behind it."""
        return replace(self, prior=replace(self.prior, height=self.prior.height + by))

    def level_and_spread(self, points: Array) -> tuple[Array, Array]:
        """With the standard error of that guess."""
        with_own = self.prior.covariance(points, self.points)
        explained = ((with_own @ self.whitener.T) ** 2).sum(axis=1)
        variance = np.maximum(self.prior.variance(points) - explained, 0.0) + _BLUR**2
        return self.prior.height + with_own @ self.weights, np.sqrt(variance)

    def draws(self, points: Array, count: int, random: np.random.Generator, caution: float) -> Array:
        """Levels that the true wall might have, as (draw, point), with their errors widened by `caution`."""
        squares = (self.points**2).sum(axis=1) - 2 * points @ self.points.T
        known, nearest = np.unique(squares.argmin(axis=1), return_inverse=True)
        levels = self._normal_draws(np.vstack([self.points[known], points]), count, random, caution)
        # A normal distribution has tails that break the very signs it stands for. So each draw is moved until
        # it has the right sign at the nearest known point, or a rough wall would leave doubt amid solved points.
        signs = self.signs[known]
        mends = signs * np.maximum(-signs * levels[:, : len(known)], 0.0)
        return levels[:, len(known) :] + mends[:, nearest]

    def _normal_draws(self, points: Array, count: int, random: np.random.Generator, caution: float) -> Array:
        explained = self.prior.covariance(points, self.points) @ self.whitener.T
        covariance = self.prior.covariance(points, points) - explained @ explained.T
        variances, axes = np.linalg.eigh(covariance)
        root = axes * np.sqrt(variances.clip(0) + _BLUR**2)
        return self.level(points) + caution * random.standard_normal((count, len(points))) @ root.T


def fit_wall(solved: Array, failed: Array) -> Wall:
    """The roughest wall that is about as likely as any. The origin must lie on the solved side."""
    points = np.vstack([solved, failed])
    signs = np.concatenate([np.ones(len(solved)), -np.ones(len(failed))])
    height = max(float(np.linalg.norm(failed, axis=1).min()), _BLUR)
    walls: list[Wall] = []
    for roughness in ROUGHNESSES:
        walls.append(_propagated(_Prior(roughness, height), points, signs))
        best = max(wall.log_evidence for wall in walls)
        if walls[-1].log_evidence < best - _HOPELESS:
            break
    return [wall for wall in walls if wall.log_evidence >= best - _AS_LIKELY][-1]


def _propagated(prior: _Prior, points: Array, signs: Array) -> Wall:
    """Each sign is replaced by a normal factor, with a `precision` and a `pull`, which has the same effect."""
    covariance = prior.covariance(points, points) + _BLUR**2 * np.eye(len(points))
    precision = np.zeros(len(points))
    pull = np.zeros(len(points))
    mean = np.zeros(len(points))  # of the level less the prior's height
    variance = covariance.diagonal()
    for sweep in range(_MOST_SWEEPS):
        damping = _DAMPING / (1 + sweep / _PATIENCE)
        wanted_precision, wanted_pull = _Cavity.of(mean, variance, precision, pull).factors(signs, prior.height)
        precision += damping * (wanted_precision - precision)
        pull += damping * (wanted_pull - pull)

        root = np.sqrt(precision)
        lower = cholesky(np.eye(len(points)) + root[:, None] * covariance * root, lower=True, check_finite=False)
        explained = solve_triangular(lower, root[:, None] * covariance, lower=True, check_finite=False)
        variance = np.maximum(
            covariance.diagonal() - (explained**2).sum(axis=0), 0.5 / (_MOST_PRECISION + 1 / _BLUR**2)
        )
        before = mean
        mean = covariance @ pull - explained.T @ (explained @ pull)
        if (np.abs(mean - before) < _SETTLED * damping * np.sqrt(variance)).all():
            break

    cavity = _Cavity.of(mean, variance, precision, pull)
    log_evidence = cavity.log_evidence(signs, prior.height, precision, pull)
    log_evidence += pull @ mean / 2 - np.log(lower.diagonal()).sum() - prior.roughness.handicap
    whitener = solve_triangular(lower, np.diag(root), lower=True, check_finite=False)
    weights = pull - whitener.T @ (explained @ pull)
    has_say = precision * variance > _NO_WEIGHT * (precision * variance).max()
    has_say |= np.abs(weights) > _NO_WEIGHT * np.abs(weights).max()
    whitener = whitener[np.ix_(has_say, has_say)]
    return Wall(prior, points[has_say], signs[has_say], weights[has_say], whitener, float(log_evidence))


@dataclass(frozen=True)
class _Cavity:
    """The level at each point, as all the other points would have it."""

    mean: Array
    variance: Array

    @classmethod
    def of(cls, mean: Array, variance: Array, precision: Array, pull: Array) -> "_Cavity":
        without = variance / np.maximum(1 - precision * variance, 1e-9)
        return cls(without * (mean / variance - pull), without)

    def _agreement(self, signs: Array, height: float) -> Array:
        """In standard errors, how far each level lies on the side that its sign asks for."""
        return signs * (height + self.mean) / np.sqrt(self.variance)

    def factors(self, signs: Array, height: float) -> tuple[Array, Array]:
        """The precision and the pull that give each level the mean and variance that it has, cut off at zero."""
        z = np.maximum(self._agreement(signs, height), -_MOST_DISAGREEMENT)
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        cut_mean = self.mean + signs * np.sqrt(self.variance) * hazard
        cut_variance = self.variance * np.clip(1 - hazard * (hazard + z), 1e-4, 1.0)
        precision = np.clip(1 / cut_variance - 1 / self.variance, 0.0, _MOST_PRECISION)
        return precision, cut_mean * precision + (cut_mean - self.mean) / self.variance

    def log_evidence(self, signs: Array, height: float, precision: Array, pull: Array) -> float:
        """The part of it that belongs to the single points."""
        gain = 1 + precision * self.variance
        squares = precision * self.mean**2 - 2 * self.mean * pull - pull**2 * self.variance
        return float((log_ndtr(self._agreement(signs, height)) + np.log(gain) / 2 + squares / (2 * gain)).sum())
