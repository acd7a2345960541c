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

_MOST_CLUSTERS = 5
_CLUSTERED_POINTS = 1000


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
        return cls([part for _, mixture in weighted for part in mixture.parts], shares / shares.sum())

    @classmethod
    def even(cls, parts: Sequence[Ellipse]) -> "Ellipses":
        """With equal shares."""
        return cls(parts, np.ones(len(parts)) / len(parts))

    @classmethod
    def around(cls, points: Array, random: np.random.Generator) -> "Ellipses":
        """Clusters of the points; a wide ellipse about them all; and a round one, which keeps the weights bounded."""
        from sklearn.mixture import GaussianMixture

        dim = points.shape[1]
        whole = Ellipse.of(points.mean(axis=0), np.atleast_2d(np.cov(points.T)) + 1e-14 * np.eye(dim))
        clusters = cls.even([whole])
        if (count := min(_CLUSTERED_POINTS // (10 * dim**2), _MOST_CLUSTERS)) > 1:
            seed = int(random.integers(2**31))
            fit = GaussianMixture(count, reg_covar=0.01, max_iter=15, init_params="k-means++", random_state=seed)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a density that has not quite converged serves as well
                fit.fit(whole.whitened(random.permutation(points)[:_CLUSTERED_POINTS]))
            pairs = zip(whole.placed(fit.means_), whole.root @ fit.covariances_ @ whole.root, strict=True)
            clusters = cls([Ellipse.of(centre, 1.2 * covariance) for centre, covariance in pairs], fit.weights_)
        nets = [Ellipse(whole.centre, (1 + 1.5 / dim**0.5) * whole.root), Ellipse(whole.centre, np.eye(dim))]
        return cls.blended((0.7, clusters), (0.3, cls.even(nets)))

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and for each the logarithm of the standard normal density over the mixture's."""
        dim, counts = len(self.parts[0].centre), random.multinomial(count, self.shares)
        u = np.vstack(
            [part.placed(standard_normal(random, n, dim)) for part, n in zip(self.parts, counts, strict=True)]
        )
        own = logsumexp(np.array([part.log_density(u) for part in self.parts]) + np.log(self.shares)[:, None], axis=0)
        return u, -np.einsum("ij,ij->i", u, u) / 2 - own
