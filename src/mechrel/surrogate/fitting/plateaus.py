"""Finds the samples at which something holds an output, so that they say only on which side of it the rest lies.

A plateau is flat, as the pressure of an open contact is. A shelf varies a little, as the slip of a contact that sticks
does on a mesh, or the load of a bolt before its joint opens.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from mechrel.arrays import Array

# So many samples must give the same output for it to count as flat. An exact zero is less likely to be chance.
_TIES = 3
_TIES_AT_ZERO = 2
_SAME = 1e-11  # of a bound: outputs that are this near to it differ only by round-off
_LARGEST_NOISE = 1e-6  # of the largest output; an iterative solver leaves no more than this of a zero
_GAP_ABOVE_NOISE = 1e3  # the least ratio of a real output to the noise
_STEEP_MISFIT = 0.2  # of the spread of ln |output|; a plane that misses less shows a steep output, and no noise
_HIGHEST_SHELF = 0.2  # of the range of an output; a smooth surface copes with a milder kink
_LEAST_MISFIT = 3e-3  # of that range; or a few samples that lie on a plane exactly would be taken for the whole shelf
_LEAST_KINK = 0.05  # of that range: how far the rising part must be expected to pass beneath the shelf
_SHORTFALLS = (-25.0, 1e8)  # in standard errors: the range in which `erfcx` neither overflows nor loses all its digits
_ERRORS_TO_BOUND = 3  # a guess beyond a bound lies this many of its standard errors from it, and so stays beyond


@dataclass(frozen=True)
class Censored:
    """Samples of a smooth function. It equals `y` where `side` is 0, lies above it where that is 1, and below at -1."""

    y: Array
    side: Array

    @classmethod
    def nowhere(cls, y: Array) -> "Censored":
        """Samples that are all known."""
        return cls(y, np.zeros(len(y)))

    @property
    def is_free(self) -> Array:
        """Which samples show the function itself."""
        return self.side == 0


def least_off_plateau(dim: int) -> int:
    """The samples that must lie off a plateau for the rest of the output to be fitted: one more than a plane needs."""
    return dim + 2


def without_noise(x: Array, y: Array) -> Array:
    """The outputs, with zero for those that are rounding noise about it. `x` is (sample, variable)."""
    sizes = np.abs(y)
    ordered = np.sort(sizes[sizes > 0])
    if len(ordered) < 2:
        return y
    gaps = np.diff(np.log(ordered)) * (ordered[:-1] < _LARGEST_NOISE * ordered[-1])
    if gaps.max() < np.log(_GAP_ABOVE_NOISE):
        return y
    if (y > 0).all() or (y < 0).all():
        logs = np.log(sizes)
        if _misfit(x, logs) < _STEEP_MISFIT * logs.std():
            return y
    denoised = np.where(sizes <= ordered[gaps.argmax()], 0.0, y)
    is_of_one_sign = denoised.min() == 0 or denoised.max() == 0  # one that passes through zero is not held there
    if is_of_one_sign and np.sum(denoised == 0) >= _TIES_AT_ZERO:
        return denoised
    return y


def plateau_sides(x: Array, y: Array, slack: float = 0.0) -> Array:
    """For each sample: -1 on a floor, as a plastic strain is below yield; 1 on a ceiling; and otherwise 0.

    Those are samples that give the least or the greatest output, though they differ in every input. Others may lie
    beyond a plateau at zero by the `slack`, since a correction for the mesh has moved them and not the zeros.
    """
    sides = np.zeros(len(y))
    for side, bound in ((-1.0, y.min()), (1.0, y.max())):
        if abs(bound) <= slack and side * y.mean() < 0:
            bound = 0.0
        tied = np.abs(y - bound) <= _SAME * abs(bound)
        least_ties = _TIES if bound else _TIES_AT_ZERO
        if all(len(np.unique(column[tied])) >= least_ties for column in x.T):
            sides[tied] = side
    return sides


def on_plateau(x: Array, y: Array) -> Array:
    """Which samples lie where the output is flat, but for rounding noise."""
    return plateau_sides(x, without_noise(x, y)) != 0


def shelf_of(x: Array, y: Array) -> Censored | None:
    """The output as a function that passes beneath a shelf at its low end, or above one at its high end, if it may."""
    for side in (-1.0, 1.0):
        on_shelf = _low_shelf(x, -side * y)
        if on_shelf.any():
            return Censored(y, side * on_shelf)
    return None


def _low_shelf(x: Array, y: Array) -> Array:
    """The lowest samples: as many as let one plane through them, and another through the rest, fit best."""
    order = np.argsort(y)
    count = len(y)
    span = np.ptp(y)
    on_shelf = np.zeros(count, dtype=bool)
    most = min(int(np.sum(y - y.min() < _HIGHEST_SHELF * span)), count - least_off_plateau(x.shape[1]))
    if most < _TIES:
        return on_shelf

    def cost(size: int) -> float:
        """Minus the log likelihood of the two planes."""
        misfits = [_misfit(x[part], y[part]) + _LEAST_MISFIT * span for part in (order[:size], order[size:])]
        return float(np.dot([size, count - size], np.log(misfits)))

    size = min(range(_TIES, most + 1), key=cost)
    shelf = order[:size]
    rising = order[size:]
    terms = np.insert(x, 0, 1.0, axis=1)
    plane = np.linalg.lstsq(terms[rising], y[rising], rcond=None)[0]
    depths = y[shelf] - terms[shelf] @ plane
    if np.median(depths) > _LEAST_KINK * span:
        on_shelf[shelf] = True
    return on_shelf


def _misfit(x: Array, y: Array) -> float:
    """The scatter of the outputs about a plane; or about their mean, if they are too few for a plane."""
    terms = np.insert(x, 0, 1.0, axis=1)
    spare = len(y) - terms.shape[1]
    if spare < 1:
        return float(y.std(ddof=1))
    residuals = y - terms @ np.linalg.lstsq(terms, y, rcond=None)[0]
    return float(np.sqrt(residuals @ residuals / spare))


def beyond_bound(mean: Array, spread: Array, bound: Array, side: Array) -> tuple[Array, Array]:
    """A value, and its error, for a normal variable that is known to lie above (`side` 1) or below (-1) the `bound`."""
    spread = np.maximum(spread, 1e-300)
    shortfall = np.clip(side * (bound - mean) / spread, *_SHORTFALLS)
    expected = mean + side * spread * np.sqrt(2 / np.pi) / erfcx(shortfall / np.sqrt(2))
    distance = np.maximum(side * (expected - bound), 0.0)
    return bound + side * distance, distance / _ERRORS_TO_BOUND
