"""Mixtures of round Gaussians as sampling densities.

No component is narrower than the standard normal, which keeps the weights bounded in any dimension.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.reliability.estimate import standard_normal

_MOST_COMPONENTS = 12
_MOST_POINTS = 4000


@dataclass(frozen=True)
class Mixture:
    centres: Array
    widths: Array
    shares: Array

    @classmethod
    def wide(cls, dim: int) -> "Mixture":
        """Reaches every direction of a space of few dimensions out to beta = 7 or so."""
        return cls(np.zeros((3, dim)), np.array([1.0, 1.8, 3.0]), np.array([0.2, 0.4, 0.4]))

    @classmethod
    def around(cls, centres: Array, shares: Array) -> "Mixture":
        """A tenth of the draws stay about the origin, as a net for failures that no centre is near."""
        count, dim = centres.shape
        shares = shares / shares.sum() + 0.2 / count
        reach = max(1.0, float(np.sqrt(1 + (centres**2).sum(axis=1).min() / dim)))
        return cls(
            np.vstack([centres, np.zeros((2, dim))]),
            np.concatenate([np.ones(count), [1.0, reach]]),
            np.concatenate([0.9 * shares / shares.sum(), [0.04, 0.06]]),
        )

    def joined(self, other: "Mixture") -> "Mixture":
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.concatenate([self.widths, other.widths]),
            np.concatenate([self.shares, other.shares]) / 2,
        )

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and for each the standard normal density over the mixture's."""
        dim = self.centres.shape[1]
        component = random.choice(len(self.shares), count, p=self.shares)
        u = standard_normal(random, count, dim) * self.widths[component, None]
        u += self.centres[component]
        return u, self.weights(u)

    def without_last(self) -> "Mixture":
        return Mixture(self.centres[:, :-1], self.widths, self.shares)

    def weights(self, u: Array) -> Array:
        dim = u.shape[1]
        length = np.einsum("ij,ij->i", u, u)
        distance = length - 2 * self.centres @ u.T + (self.centres**2).sum(axis=1)[:, None]
        log_ratio = (length - distance / self.widths[:, None] ** 2) / 2 - dim * np.log(self.widths)[:, None]
        with np.errstate(over="ignore"):
            return 1 / (self.shares @ np.exp(log_ratio))


def fit_mixture(points: Array, weights: Array, anchors: Array, random: np.random.Generator) -> Mixture | None:
    """Expectation-maximisation on weighted points. Each of `anchors` stays a component, however light."""
    useful = weights > 0
    if not useful.any():
        return Mixture.around(anchors, np.ones(len(anchors))) if len(anchors) else None
    points, weights = points[useful], weights[useful] / weights.max()
    if len(points) > _MOST_POINTS:
        points, weights = points[:_MOST_POINTS], weights[:_MOST_POINTS]
    weights = weights / weights.sum()
    # A centre estimated from n points is off by about dim / n in squared distance.
    count = int(np.clip(len(points) / (20 * points.shape[1]), 1, _MOST_COMPONENTS))
    centres = points[[random.choice(len(points), p=weights)]]
    for _ in range(count - 1):
        chance = np.sqrt(weights) * _distances(points, centres).min(axis=0).clip(0) ** 2
        if chance.sum() > 0:
            centres = np.vstack([centres, points[random.choice(len(points), p=chance / chance.sum())]])
    shares = np.full(len(centres), 1 / len(centres))
    for _ in range(6):
        distance = _distances(points, centres)
        membership = shares[:, None] * np.exp(np.maximum(distance.min(axis=0) - distance, -200) / 2)
        membership *= weights / membership.sum(axis=0)
        shares = membership.sum(axis=1) + 1e-100
        centres = membership @ points / shares[:, None]
    if len(anchors):
        nearness = np.exp(((anchors**2).sum(axis=1).min() - (anchors**2).sum(axis=1)) / 2)
        centres, shares = np.vstack([centres, anchors]), np.concatenate([shares, 0.5 * nearness / nearness.sum()])
    return Mixture.around(centres, shares)


def adapt(
    chance: Callable[[Array], Array], mixture: Mixture, anchors: Array, random: np.random.Generator, count: int
) -> Mixture:
    """Move toward the standard normal density times `chance`, the probability that a point fails."""
    for tempering in (0.5, 1.0):
        u, weights = mixture.draw(random, count)
        mixture = fit_mixture(u, (weights * chance(u)) ** tempering, anchors, random) or mixture
    return mixture


def _distances(points: Array, centres: Array) -> Array:
    return (points**2).sum(axis=1) - 2 * centres @ points.T + (centres**2).sum(axis=1)[:, None]
