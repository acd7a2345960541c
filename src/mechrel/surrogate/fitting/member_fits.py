"""Tries whether an output that no smooth surface fits is the worst of many like members."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.candidate import MEMBERS, Candidate, Scaling
from mechrel.surrogate.fitting.families import groupings
from mechrel.surrogate.fitting.gaussian_process import GaussianProcess
from mechrel.surrogate.fitting.plateaus import least_off_plateau, on_plateau
from mechrel.surrogate.fitting.ranking import Ranking, best_ranking
from mechrel.surrogate.fitting.scales import SolvedOutput, error_of, fits_well
from mechrel.surrogate.fitting.warp import Warp
from mechrel.surrogate.fitting.worst_member import Membership, WorstMember

_UNIT = 2.0  # standard deviations in one unit of a scaled input, which is about the spread of the hypercube
_ABOUT_ZERO = 0.01  # standard deviations
_MOST_FAMILIES = 6  # each adds two starts to every search
_MOST_SAMPLES = 400  # the search inverts a matrix of this size hundreds of times
_SHORTLIST = 3  # the best-ranked guesses, to which a process is fitted
_ADVANTAGE = 2.0  # the factor by which its error must be below that of the smooth fit
_LEAST_RISE = 2.0  # of a member, over the misfit; with less, the output follows the families' means and not the worst


@dataclass(frozen=True)
class _Guess:
    """A structure for the output, and scales on which its members may be simple."""

    membership: Membership
    sign: float
    scaling: Scaling
    warp: Warp

    def is_like(self, fit: Candidate) -> bool:
        """Whether that fit was made from this guess."""
        if not isinstance(fit.surrogate, WorstMember):
            return False
        has_structure = fit.surrogate.sign == self.sign and fit.surrogate.membership.is_same(self.membership)
        return has_structure and fit.warp == self.warp and np.array_equal(fit.scaling.spread, self.scaling.spread)


def member_candidate(output: SolvedOutput, smooth: Candidate, earlier: Candidate | None) -> Candidate | None:
    """A fit as the greatest or the least of like members, if that is far better than the `smooth` one."""
    if fits_well(smooth) or len(output.y) > _MOST_SAMPLES:
        return None
    # The kernel is chosen afresh whenever the samples have grown by a good share, and so is the structure.
    is_due = isinstance(smooth.surrogate, GaussianProcess) and smooth.surrogate.tuned_on == len(output.y)
    guesses = _guesses(output, Warp(floor=smooth.warp.floor, ceiling=smooth.warp.ceiling))
    if not is_due:
        guesses = [guess for guess in guesses if earlier and guess.is_like(earlier)]
    is_free = ~on_plateau(smooth.scaling(output.samples), output.y)
    if not guesses or is_free.sum() < least_off_plateau(output.joint.dim):
        return None

    free = output.only(is_free)
    ranked = [(guess, _ranking(guess, free)) for guess in guesses]
    ranked = [(guess, ranking) for guess, ranking in ranked if ranking.rise > _LEAST_RISE * ranking.misfit]
    ranked.sort(key=lambda pair: np.log(pair[1].misfit) - pair[0].warp.log_stretch(free.y).mean())
    fits = [_fitted(guess, ranking, output, is_free) for guess, ranking in ranked[:_SHORTLIST]]
    better = [fit for fit in fits if _ADVANTAGE * fit.error < smooth.error]
    return min(better, key=lambda fit: fit.error, default=None)


def _guesses(output: SolvedOutput, bounded: Warp) -> list[_Guess]:
    guesses = []
    for membership in _memberships(output.joint):
        for (scaling, warp), sign in product(output.scales(bounded), (1.0, -1.0)):
            guesses += [
                _Guess(membership, sign, each, warp) for each in _member_scalings(output, scaling, membership.groups)
            ]
    return guesses


def _memberships(joint: Joint) -> list[Membership]:
    """A family that scatters about zero, as a misalignment does, may count by its size alone."""
    is_about_zero = np.array([abs(each.mean) < _ABOUT_ZERO * each.std for each in joint.marginals.values()])
    memberships = []
    for groups in groupings(joint):
        family_count = groups.shape[1]
        if family_count > _MOST_FAMILIES:
            continue
        memberships.append(Membership(groups, joint.dim, folded=np.zeros(family_count, dtype=bool)))
        foldable = np.array([is_about_zero[family].all() for family in groups.T])
        if foldable.any():
            memberships.append(Membership(groups, joint.dim, foldable))
    return memberships


def _member_scalings(output: SolvedOutput, scaling: Scaling, groups: Array) -> list[Scaling]:
    """Members may be alike in how rare their inputs are, or in the values of those."""
    dim = output.joint.dim
    unscaled = replace(scaling, centre=np.zeros(dim), spread=np.ones(dim))
    low, middle, high = unscaled(output.joint.from_scores(np.tile([-_UNIT, 0.0, _UNIT], (dim, 1))))
    spread = np.where(high > low, (high - low) / 2, scaling.spread)
    by_rarity = replace(scaling, centre=middle, spread=spread)

    centre = middle.copy()
    pooled_spread = spread.copy()
    centre[groups] = middle[groups].mean(axis=0)
    pooled_spread[groups] = spread[groups].mean(axis=0)
    if np.allclose((centre - middle) / spread, 0) and np.allclose(pooled_spread / spread, 1):
        return [by_rarity]
    return [by_rarity, replace(scaling, centre=centre, spread=pooled_spread)]


def _ranking(guess: _Guess, free: SolvedOutput) -> Ranking:
    x = guess.scaling(free.samples)
    return best_ranking(guess.membership.own(x), guess.membership.shared(x), guess.sign * guess.warp.level(free.y))


def _fitted(guess: _Guess, ranking: Ranking, output: SolvedOutput, is_free: Array) -> Candidate:
    """The samples on a plateau are left out of the fit, and only judge it."""
    x = guess.scaling(output.samples)
    levels = guess.warp.level(output.y[is_free])
    surrogate = WorstMember.of(guess.membership, guess.sign, ranking, x[is_free], levels)
    left_out_levels = surrogate.mean(x)
    left_out_levels[is_free] = levels - surrogate.leave_one_out
    left_out = guess.warp.output(left_out_levels)
    return Candidate(MEMBERS, guess.scaling, guess.warp, surrogate, left_out, error_of(output.y, left_out))
