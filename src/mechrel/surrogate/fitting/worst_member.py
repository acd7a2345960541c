"""A surrogate for an output that is the worst of many like members, such as the load of the most loaded bolt.

No smooth function of all the inputs can follow so many kinks. One Gaussian process stands for every member instead,
over that member's own inputs and those that all share. A sample thus tells of all members, as far as they are alike.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.optimize import minimize
from scipy.special import log_ndtr

from mechrel.arrays import Array, Tree
from mechrel.surrogate.fitting.ranking import Ranking

_BLOCK = 1024
_LENGTH = 2.0  # of the broad kernel in one scaled input; the narrow one has half of that
_RIVALS = 3  # the best-ranked members at a point, of which one is taken to govern
_CLOSE = 0.25  # of the ranking's rise: a member that ranks lower than the first by more is no rival
_MOST_PASSES = 4  # of fitting the process, and asking it again which member governs each sample
# The variances of the kernels, in the order of `_kernels`, and then that of the noise. The output has unit spread.
_MEDIANS = np.log([1.0, 0.1, 0.01, 0.01, 1e-3, 1e-3, 1e-6])
_LOG_STD = 4.0  # of their lognormal priors
_BOUNDS = (math.log(1e-9), math.log(1e3))


@dataclass(frozen=True)
class Membership:
    """Which inputs are whose. `groups` holds their numbers as (member, family).

    Of a family that is `folded`, only the size of each input counts, and not its sign.
    """

    groups: Array
    dim: int
    folded: Array

    def own(self, x: Array) -> Array:
        """As (point, member, family)."""
        own = x[:, self.groups]
        return np.where(self.folded, np.abs(own), own)

    def shared(self, x: Array) -> Array:
        """The inputs of no one member; and the mean of each family, through which members may share a load."""
        common = np.setdiff1d(np.arange(self.dim), self.groups)
        return np.column_stack([x[:, common], self.own(x).mean(axis=1)])

    def views(self, x: Array, members: Array) -> Array:
        """What one member sees at each point: its own inputs, and then the shared ones."""
        own = np.take_along_axis(x, self.groups[members], axis=1)
        return np.column_stack([np.where(self.folded, np.abs(own), own), self.shared(x)])

    def is_same(self, other: "Membership") -> bool:
        """Whether it reads the inputs just as the `other` does."""
        return np.array_equal(self.groups, other.groups) and np.array_equal(self.folded, other.folded)


@dataclass(frozen=True)
class MemberProcess:
    """A Gaussian process over a member's number and its view. It models the outputs less `offset`, over `scale`."""

    views: Array
    members: Array
    variances: Array
    weights: Array
    inverse_root: Array  # of the training covariance
    offset: float
    scale: float

    @classmethod
    def fit(cls, views: Array, members: Array, y: Array) -> "MemberProcess":
        """With the most probable variances."""
        offset = float(y.mean())
        scale = float(y.std())
        scaled = (y - offset) / scale
        kernels = np.array([*_kernels(views, members, views, members), np.eye(len(y))])

        def inverse_root_at(log_variances: Array) -> Array:
            root = np.linalg.cholesky(np.tensordot(np.exp(log_variances), kernels, axes=1))
            return dtrtri(root, lower=True)[0].T

        def misfit(log_variances: Array) -> tuple[float, Array]:
            """Minus the logarithm of their posterior density, and its gradient."""
            inverse_root = inverse_root_at(log_variances)
            scores = scaled @ inverse_root
            weights = inverse_root @ scores
            surprises = (log_variances - _MEDIANS) / _LOG_STD
            value = (scores @ scores + surprises @ surprises) / 2 - np.log(inverse_root.diagonal()).sum()
            by_covariance = (inverse_root @ inverse_root.T - np.outer(weights, weights)) / 2
            return value, np.exp(log_variances) * np.tensordot(kernels, by_covariance) + surprises / _LOG_STD

        bounds = [_BOUNDS] * len(kernels)
        best = minimize(misfit, _MEDIANS, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5}).x
        inverse_root = inverse_root_at(best)
        return cls(views, members, np.exp(best), inverse_root @ (scaled @ inverse_root), inverse_root, offset, scale)

    def _prior(self, views: Array, members: Array, other_views: Array, other_members: Array) -> Array:
        kernels = _kernels(views, members, other_views, other_members)
        total = np.zeros((len(views), len(other_views)))
        for variance, kernel in zip(self.variances, kernels, strict=False):
            total += variance * kernel
        return total

    def _with_samples(self, views: Array, members: Array) -> Array:
        return self._prior(views, members, self.views, self.members)

    def _prior_variance(self, views: Array) -> Array:
        plane, broad, narrow, own_level, own_plane, own_broad, noise = self.variances
        squares = (views**2).sum(axis=1)
        return plane * (1 + squares) + broad + narrow + own_level + own_plane * squares + own_broad + noise

    def mean(self, views: Array, members: Array) -> Array:
        """The best guess for each of these members."""
        scaled = np.empty(len(views))
        for start in range(0, len(views), _BLOCK):
            rows = slice(start, start + _BLOCK)
            scaled[rows] = self._with_samples(views[rows], members[rows]) @ self.weights
        return self.offset + self.scale * scaled

    def spread(self, views: Array, members: Array) -> Array:
        """The standard error of that guess."""
        remaining = self._prior_variance(views)
        for start in range(0, len(views), _BLOCK):
            rows = slice(start, start + _BLOCK)
            explained = self._with_samples(views[rows], members[rows]) @ self.inverse_root
            remaining[rows] -= (explained**2).sum(axis=1)
        return self.scale * np.sqrt(np.maximum(remaining, 0))

    def covariance(self, views: Array, members: Array) -> Array:
        """Of the errors of those guesses."""
        explained = self._with_samples(views, members) @ self.inverse_root
        prior = self._prior(views, members, views, members) + self.variances[-1] * np.eye(len(views))
        return self.scale**2 * (prior - explained @ explained.T)

    def left_out(self, views: Array, members: Array) -> tuple[Array, Array]:
        """The guess and its standard error for one member at each sample, as they would be without that sample."""
        with_samples = self._with_samples(views, members)
        explained = with_samples @ self.inverse_root
        influence = (explained * self.inverse_root).sum(axis=1)  # of each sample on the guess at its own inputs
        precision = (self.inverse_root**2).sum(axis=1)
        scaled = with_samples @ self.weights - influence * self.weights / precision
        remaining = self._prior_variance(views) - (explained**2).sum(axis=1) + influence**2 / precision
        return self.offset + self.scale * scaled, self.scale * np.sqrt(np.maximum(remaining, self.variances[-1]))


def _kernels(views: Array, members: Array, other_views: Array, other_members: Array) -> list[Array]:
    """What the members share: a plane, and a broad and a narrow bend. What is each one's own: level, plane and bend."""
    products = views @ other_views.T
    distances = (views**2).sum(axis=1)[:, None] + (other_views**2).sum(axis=1) - 2 * products
    broad = np.exp(distances / (-2 * _LENGTH**2 * views.shape[1]))
    narrow = np.square(np.square(broad))
    is_same = (members[:, None] == other_members).astype(float)
    return [1 + products, broad, narrow, is_same, is_same * products, is_same * broad]


@dataclass(frozen=True)
class WorstMember:
    """The greatest of the members, or with a `sign` of -1 the least. Its parts model `sign` times that."""

    membership: Membership
    sign: float
    ranking: Ranking
    process: MemberProcess
    inflation: float  # of the spread, where leave-one-out errors are larger than the process expects
    leave_one_out: Array
    alone: int | None = None  # the one member that it stands for, if not for the worst

    @classmethod
    def of(cls, membership: Membership, sign: float, ranking: Ranking, x: Array, y: Array) -> "WorstMember":
        """Fitted to the outputs `y`, each of which is at first put down to the member that ranks highest."""
        greatest = sign * y
        members = ranking.scores(membership.own(x)).argmax(axis=1)
        everyone = [np.full(len(y), member) for member in range(len(membership.groups))]
        for _ in range(_MOST_PASSES):
            process = MemberProcess.fit(membership.views(x, members), members, greatest)
            guesses = np.array([process.left_out(membership.views(x, each), each) for each in everyone])
            means, spreads = guesses.transpose(1, 0, 2)
            surprises = (greatest - means) / spreads
            # A member governs if it has this value, while each of the others lies below it.
            log_odds = -(surprises**2) / 2 - np.log(spreads) - log_ndtr(surprises)
            fitted_members = members
            members = log_odds.argmax(axis=0)
            if np.array_equal(members, fitted_members):
                break
        misses = greatest - means.max(axis=0)
        expected = spreads[means.argmax(axis=0), np.arange(len(y))]
        inflation = max(1.0, float(np.sqrt(np.mean((misses / expected) ** 2))))
        return cls(membership, sign, ranking, process, inflation, sign * misses)

    @classmethod
    def from_tree(cls, tree: Tree) -> "WorstMember":
        """From the stored form of its fields."""
        parts = {
            "membership": Membership(**tree["membership"]),
            "ranking": Ranking(**tree["ranking"]),
            "process": MemberProcess(**tree["process"]),
        }
        return cls(**(tree | parts))

    def each_alone(self) -> list["WorstMember"]:
        """One smooth surrogate for each member."""
        return [replace(self, alone=member) for member in range(len(self.membership.groups))]

    def _governing(self, x: Array) -> tuple[Array, Array]:
        """The member that governs at each point, and the process's guess for it."""
        if self.alone is not None:
            members = np.full(len(x), self.alone)
            return members, self.process.mean(self.membership.views(x, members), members)
        scores = self.ranking.scores(self.membership.own(x))
        least_score = scores.max(axis=1) - _CLOSE * self.ranking.rise
        members = scores.argmax(axis=1)
        greatest = self.process.mean(self.membership.views(x, members), members)
        points = np.arange(len(x))
        rivals = members
        for _ in range(_RIVALS - 1):
            scores[points, rivals] = -np.inf
            rivals = scores.argmax(axis=1)
            close = np.flatnonzero(scores[points, rivals] > least_score)
            guesses = self.process.mean(self.membership.views(x[close], rivals[close]), rivals[close])
            is_greater = guesses > greatest[close]
            members[close[is_greater]] = rivals[close[is_greater]]
            greatest[close[is_greater]] = guesses[is_greater]
        return members, greatest

    def mean(self, x: Array) -> Array:
        """The best guess at each point."""
        return self.sign * self._governing(x)[1]

    def mean_and_spread(self, x: Array) -> tuple[Array, Array]:
        """The best guess at each point, and its standard error."""
        members, greatest = self._governing(x)
        return self.sign * greatest, self.inflation * self.process.spread(self.membership.views(x, members), members)

    def covariance(self, x: Array) -> Array:
        """Of its errors at these points."""
        members, _ = self._governing(x)
        return self.inflation**2 * self.process.covariance(self.membership.views(x, members), members)
