"""Chooses the elements to refine, so that the error of an output falls about fourfold."""

import numpy as np

from mechrel.arrays import Array
from mechrel.models.error_maps import ErrorMap

_LEFT_UNMARKED = 0.2  # of the errors that add up
_FEWEST = 8  # elements that are halved
_COARSER_OPPOSITE = 1.2  # times the size of the element across a contact


def shrink_for(errors: ErrorMap, allowed: float) -> Array:
    """A factor from 1/2 to 1 on each element's size. Errors well below the `allowed` one are left alone."""
    aim = max(errors.local.max() / 4, allowed)
    shrink = np.ones(len(errors.local))
    if np.isfinite(aim) and aim:  # the error falls with the square of the size
        shrink = np.sqrt(aim / np.maximum(errors.local, aim)).clip(0.5, 1.0)
    shrink[errors.core | (errors.rivals & (errors.local > allowed))] = 0.5
    order = np.argsort(errors.spread, kind="stable")
    left_alone = max(_LEFT_UNMARKED * errors.spread.sum(), allowed / 2)
    is_marked = np.cumsum(errors.spread[order]) > left_alone
    if not errors.core.any():  # something must change, to show how little that matters
        is_marked[-_FEWEST:] = True
        shrink[errors.rivals] = 0.5
    shrink[order[is_marked]] = 0.5
    return shrink


def across_contacts(shrink: Array, sizes: Array, facing: Array) -> Array:
    """The coarser side of a contact sets how finely its pressure is resolved, so it must keep up with the other."""
    result = shrink.copy()
    for own, other in (facing.T, facing.T[::-1]):
        keeping_up = _COARSER_OPPOSITE * shrink[other] * sizes[other] / sizes[own]
        allowed = np.where(shrink[other] < 1, keeping_up, 1.0)
        np.minimum.at(result, own, allowed.clip(0.5, 1.0))
    return result
