"""Which of several like members governs an output that is the greatest of them, by a simple law for each."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array

# The maximum is rounded off at first, so that every member feels every sample, and is then sharpened.
# The rounding is in the unit of the shared slope, which is the rise over two standard deviations of a member's inputs.
_ROUNDINGS = np.geomspace(0.4, 0.01, 24)
# How far the members are expected to differ in their level and in their slopes, in that unit too.
_LEVEL_SCATTER = 0.4
_SLOPE_SCATTER = 0.1
_CURVATURE = 0.1  # the size that is expected of a shared square, where the search starts from a slope
_SHARED_SCATTER = 10.0  # over the spread of the output, which leaves the shared terms all but free
_LEAST_MISFIT = 1e-4  # over that spread; it keeps the equations regular where the law is exact


@dataclass(frozen=True)
class Ranking:
    """A member's score is its level, plus its `slopes` times its own inputs and `curvatures` times their squares."""

    levels: Array  # (member)
    slopes: Array  # (member, family)
    curvatures: Array  # (family)
    misfit: float  # of the output, as a sample that is left out may expect

    def scores(self, own: Array) -> Array:
        """From the members' inputs as (point, member, family), to (point, member)."""
        return self.levels + np.einsum("pmf,mf->pm", own, self.slopes) + own**2 @ self.curvatures

    @property
    def rise(self) -> float:
        """Of a typical member's score, over one unit of its inputs."""
        return float(np.linalg.norm(self.slopes.mean(axis=0)) + np.linalg.norm(self.curvatures))


def best_ranking(own: Array, shared: Array, y: Array) -> Ranking:
    """Fits `y` as a plane in the `shared` inputs (sample, variable) plus the greatest score of the `own` ones.

    The search starts from members that grow with each family, fall with it, or do so both ways.
    """
    family_count = own.shape[2]
    none = np.zeros(family_count)
    starts = [(none, np.ones(family_count))]
    for axis in np.eye(family_count):
        starts += [(axis, none), (-axis, none)]
    rankings = [_annealed(own, shared, y, slopes, curvatures) for slopes, curvatures in starts]
    return min(rankings, key=lambda ranking: ranking.misfit)


def _annealed(own: Array, shared: Array, y: Array, slopes: Array, curvatures: Array) -> Ranking:
    """Ridge regression on the terms of whichever members govern each sample, repeated as that becomes clearer."""
    count, member_count, family_count = own.shape
    spread = float(y.std())
    expected_curvature = 1.0 if curvatures.any() else _CURVATURE
    ranking = Ranking(np.zeros(member_count), np.tile(spread * slopes, (member_count, 1)), spread * curvatures, spread)
    sizes = [family_count, family_count, member_count, member_count * family_count, 1 + shared.shape[1]]
    for rounding in _ROUNDINGS:
        rise = ranking.rise + _LEAST_MISFIT * spread
        scores = ranking.scores(own) / (rounding * rise)
        shares = np.exp(scores - scores.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        weighted = shares[:, :, None] * own
        by_family = [weighted.sum(axis=1), (weighted * own).sum(axis=1)]
        terms = np.column_stack([*by_family, shares, weighted.reshape(count, -1), np.ones(count), shared])

        free = _SHARED_SCATTER * spread
        scatters = [free, expected_curvature * rise, _LEVEL_SCATTER * rise, _SLOPE_SCATTER * rise, free]
        # In a rounded maximum, the rounding itself is a misfit.
        noise = max(min(ranking.misfit, rise) / 2, rounding * rise / 2, _LEAST_MISFIT * spread)
        coefficients, misfit = _ridge(terms, y - y.mean(), np.repeat(scatters, sizes), noise)
        slopes, curvatures, levels, own_slopes, _ = np.split(coefficients, np.cumsum(sizes)[:-1])
        ranking = Ranking(levels, slopes + own_slopes.reshape(member_count, family_count), curvatures, misfit)
    return ranking


def _ridge(terms: Array, y: Array, scatters: Array, noise: float) -> tuple[Array, float]:
    """Coefficients that are expected to have these `scatters`, and the root mean square of the leave-one-out errors."""
    scaled = terms * (scatters / noise)
    precision = np.linalg.inv(scaled @ scaled.T + np.eye(len(y)))
    weights = precision @ y
    left_out_errors = weights / precision.diagonal()
    return scatters / noise * (weights @ scaled), float(np.sqrt(np.mean(left_out_errors**2)))
