"""Mixtures of round Gaussians as sampling densities.

No component is narrower than the standard normal, which keeps the weights bounded in any dimension.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.reliability.estimate import standard_normal

# These keep a fit cheap beside the sampling that it serves. The density need only be roughly right.
_MOST_COMPONENTS = 12
_MOST_POINTS = 4000
_FITTING_STEPS = 6

_POINTS_PER_COORDINATE = 20  # a centre that is estimated from n points is off by about dim / n in squared distance
_ANCHORS_SHARE = 0.5  # of all the anchors, beside 1 for all the fitted centres
_EVEN_SHARE = 0.2  # spread evenly over the centres, so that one whose share was underrated is still drawn from
_CENTRES_SHARE = 0.9
_NET_SHARES = (0.04, 0.06)  # of the standard normal itself, and of one that reaches the nearest centre
_TEMPERINGS = (0.5, 1.0)  # powers of the weights; the first keeps a few heavy points from drawing every centre


@dataclass(frozen=True)
class Mixture:
    """For each component, its centre, its standard deviation, and its share of the draws."""

    centres: Array  # (component, variable)
    widths: Array
    shares: Array

    @classmethod
    def wide(cls, dim: int) -> "Mixture":
        """Reaches every direction of a space of few dimensions out to beta = 7 or so."""
        return cls(np.zeros((3, dim)), widths=np.array([1.0, 1.8, 3.0]), shares=np.array([0.2, 0.4, 0.4]))

    @classmethod
    def around(cls, centres: Array, shares: Array) -> "Mixture":
        """A tenth of the draws stay about the origin, as a net for failures that no centre is near."""
        count, dim = centres.shape
        shares = shares / shares.sum() + _EVEN_SHARE / count
        nearest_square = (centres**2).sum(axis=1).min()
        net_width = max(1.0, float(np.sqrt(1 + nearest_square / dim)))
        return cls(
            np.vstack([centres, np.zeros((2, dim))]),
            np.concatenate([np.ones(count), [1.0, net_width]]),
            np.concatenate([_CENTRES_SHARE * shares / shares.sum(), _NET_SHARES]),
        )

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self.centres.shape[1]

    def joined(self, other: "Mixture") -> "Mixture":
        """Half of the draws come from each."""
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.concatenate([self.widths, other.widths]),
            np.concatenate([self.shares, other.shares]) / 2,
        )

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and their `weights`."""
        component = random.choice(len(self.shares), count, p=self.shares)
        u = standard_normal(random, count, self.dim) * self.widths[component, None]
        u += self.centres[component]
        return u, self.weights(u)

    def without_last(self) -> "Mixture":
        """Over all the variables but the last."""
        return Mixture(self.centres[:, :-1], self.widths, self.shares)

    def weights(self, u: Array) -> Array:
        """For each point, the standard normal density over the mixture's."""
        dim = u.shape[1]
        # Squared distances.
        from_origin = np.einsum("ij,ij->i", u, u)
        from_centres = from_origin - 2 * self.centres @ u.T + (self.centres**2).sum(axis=1)[:, None]
        log_ratio = (from_origin - from_centres / self.widths[:, None] ** 2) / 2 - dim * np.log(self.widths)[:, None]
        with np.errstate(over="ignore"):
            return 1 / (self.shares @ np.exp(log_ratio))


def fit_mixture(points: Array, weights: Array, anchors: Array, random: np.random.Generator) -> Mixture | None:
    """Expectation-maximisation on weighted points. Each of `anchors` stays a component, however light."""
    useful = weights > 0
    if not useful.any():
        if not len(anchors):
            return None
        return Mixture.around(anchors, np.ones(len(anchors)))

    points = points[useful][:_MOST_POINTS]
    weights = weights[useful][:_MOST_POINTS] / weights.max()
    weights = weights / weights.sum()
    centres, shares = _fitted_centres(points, weights, _first_centres(points, weights, random))
    if len(anchors):
        squares = (anchors**2).sum(axis=1)
        densities = np.exp((squares.min() - squares) / 2)
        centres = np.vstack([centres, anchors])
        shares = np.concatenate([shares, _ANCHORS_SHARE * densities / densities.sum()])
    return Mixture.around(centres, shares)


def _first_centres(points: Array, weights: Array, random: np.random.Generator) -> Array:
    """Some of the points, each likely to be heavy and far from those that were picked before it."""
    count = int(np.clip(len(points) / (_POINTS_PER_COORDINATE * points.shape[1]), 1, _MOST_COMPONENTS))
    centres = points[[random.choice(len(points), p=weights)]]
    for _ in range(count - 1):
        from_nearest = _squared_distances(points, centres).min(axis=0).clip(0)
        chance = np.sqrt(weights) * from_nearest**2
        if chance.sum() > 0:
            picked = random.choice(len(points), p=chance / chance.sum())
            centres = np.vstack([centres, points[picked]])
    return centres


def _fitted_centres(points: Array, weights: Array, centres: Array) -> tuple[Array, Array]:
    """The centres, each moved to the middle of the points that belong to it; and their shares of the weight."""
    shares = np.full(len(centres), 1 / len(centres))
    for _ in range(_FITTING_STEPS):
        squares = _squared_distances(points, centres)
        # The two floors keep a centre that no point is near from dividing zero by zero.
        membership = shares[:, None] * np.exp(np.maximum(squares.min(axis=0) - squares, -200) / 2)
        membership *= weights / membership.sum(axis=0)
        shares = membership.sum(axis=1) + 1e-100
        centres = membership @ points / shares[:, None]
    return centres, shares


def adapt(
    chance: Callable[[Array], Array], mixture: Mixture, anchors: Array, random: np.random.Generator, count: int
) -> Mixture:
    """Move toward the standard normal density times `chance`, the probability that a point fails."""
    for tempering in _TEMPERINGS:
        u, weights = mixture.draw(random, count)
        fitted = fit_mixture(u, (weights * chance(u)) ** tempering, anchors, random)
        if fitted:
            mixture = fitted
    return mixture


def _squared_distances(points: Array, centres: Array) -> Array:
    """As (centre, point)."""
    return (points**2).sum(axis=1) - 2 * centres @ points.T + (centres**2).sum(axis=1)[:, None]
