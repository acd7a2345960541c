"""Normal distributions with any covariance, and mixtures of them as sampling densities.

Evidence may confine the variables to a thin slice, which the round components of `mixture.py` would all but miss.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from mechrel.arrays import Array
from mechrel.reliability.estimate import standard_normal

# These keep the clustering cheap beside the sampling that it serves.
_MOST_CLUSTERS = 5
_CLUSTERED_POINTS = 1000
_CLUSTERING_STEPS = 15

_POINTS_PER_ENTRY = 10  # of a cluster's covariance, for that to be more than noise
_LEAST_CLUSTER_VARIANCE = 0.01  # over that of all the points, or a cluster could shrink onto copies of one point
_CLUSTER_INFLATION = 1.2  # of the covariance: a density that is too narrow costs far more than one that is too wide
_NET_WIDENING = 1.5  # over the root of the dimension, so that the net's weights stay even with many variables
_CLUSTERS_WEIGHT = 0.7
_NETS_WEIGHT = 0.3


@dataclass(frozen=True)
class Ellipse:
    """`root` is the symmetric root of the covariance, so each whitened axis still stands for its own variable."""

    centre: Array
    root: Array

    @classmethod
    def of(cls, centre: Array, covariance: Array) -> "Ellipse":
        """With this mean and covariance."""
        strengths, axes = np.linalg.eigh(covariance)
        return cls(centre, axes * np.sqrt(np.maximum(strengths, 1e-20)) @ axes.T)

    def placed(self, v: Array) -> Array:
        """From standard normal points to its own."""
        return self.centre + v @ self.root

    def whitened(self, u: Array) -> Array:
        """The inverse of `placed`."""
        return (u - self.centre) @ np.linalg.inv(self.root)

    def log_density(self, u: Array) -> Array:
        """But for the constant that every normal density of this dimension has."""
        v = self.whitened(u)
        return -np.einsum("ij,ij->i", v, v) / 2 - np.linalg.slogdet(self.root)[1]


@dataclass(frozen=True)
class Ellipses:
    """A mixture. Its `shares` add up to one."""

    parts: Sequence[Ellipse]
    shares: Array

    @classmethod
    def blended(cls, *weighted: tuple[float, "Ellipses"]) -> "Ellipses":
        """Of several mixtures, each with a weight."""
        shares = np.concatenate([weight * mixture.shares for weight, mixture in weighted])
        parts = [part for _, mixture in weighted for part in mixture.parts]
        return cls(parts, shares / shares.sum())

    @classmethod
    def even(cls, parts: Sequence[Ellipse]) -> "Ellipses":
        """With equal shares."""
        return cls(parts, np.ones(len(parts)) / len(parts))

    @classmethod
    def around(cls, points: Array, random: np.random.Generator) -> "Ellipses":
        """Clusters of the points; a wide ellipse about them all; and a round one, which keeps the weights bounded."""
        dim = points.shape[1]
        covariance = np.atleast_2d(np.cov(points.T)) + 1e-14 * np.eye(dim)
        whole = Ellipse.of(points.mean(axis=0), covariance)
        clusters = _clusters(points, whole, random)
        wide_net = Ellipse(whole.centre, (1 + _NET_WIDENING / dim**0.5) * whole.root)
        round_net = Ellipse(whole.centre, np.eye(dim))
        return cls.blended((_CLUSTERS_WEIGHT, clusters), (_NETS_WEIGHT, cls.even([wide_net, round_net])))

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and for each the logarithm of the standard normal density over the mixture's."""
        dim = len(self.parts[0].centre)
        counts = random.multinomial(count, self.shares)
        blocks = []
        for part, own_count in zip(self.parts, counts, strict=True):
            blocks.append(part.placed(standard_normal(random, own_count, dim)))
        u = np.vstack(blocks)
        by_part = np.array([part.log_density(u) for part in self.parts])
        log_mixture = logsumexp(by_part + np.log(self.shares)[:, None], axis=0)
        log_standard = -np.einsum("ij,ij->i", u, u) / 2
        return u, log_standard - log_mixture


def _clusters(points: Array, whole: Ellipse, random: np.random.Generator) -> Ellipses:
    """As many as the points can bear out. `whole` is the ellipse of them all."""
    from sklearn.mixture import GaussianMixture

    dim = points.shape[1]
    count = min(_CLUSTERED_POINTS // (_POINTS_PER_ENTRY * dim**2), _MOST_CLUSTERS)
    if count <= 1:
        return Ellipses.even([whole])
    fit = GaussianMixture(
        count,
        reg_covar=_LEAST_CLUSTER_VARIANCE,
        max_iter=_CLUSTERING_STEPS,
        init_params="k-means++",
        random_state=int(random.integers(2**31)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a density that has not quite converged serves as well
        fit.fit(whole.whitened(random.permutation(points)[:_CLUSTERED_POINTS]))
    centres = whole.placed(fit.means_)
    covariances = _CLUSTER_INFLATION * (whole.root @ fit.covariances_ @ whole.root)
    parts = [Ellipse.of(centre, covariance) for centre, covariance in zip(centres, covariances, strict=True)]
    return Ellipses(parts, fit.weights_)
