"""The scale on which an output is smooth: its logarithm, or what it would be if nothing held it at a bound."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfcx

from mechrel.arrays import Array

LARGEST_EXPONENT = 700.0  # the exponential of a little more overflows, and that of its negative underflows

# So many samples must give the same output for it to count as flat. An exact zero is less likely to be chance.
_TIES = 3
_TIES_AT_ZERO = 2
_SHORTFALLS = (-25.0, 1e8)  # in standard errors: the range in which `erfcx` neither overflows nor loses all its digits
_ERRORS_TO_BOUND = 3  # a guess beyond a bound lies this many of its standard errors from it, and so stays beyond


@dataclass(frozen=True)
class Warp:
    """How the level that a surrogate predicts stands for the output. The output rises with the level."""

    log_sign: float = 0.0  # the sign of an output whose logarithm is fitted; 0 for one that is fitted as it is
    floor: float = -np.inf
    ceiling: float = np.inf

    def level(self, output: Array) -> Array:
        """Of an output between the bounds."""
        if self.log_sign:
            return self.log_sign * np.log(self.log_sign * output)
        return output

    def output(self, level: Array) -> Array:
        """The inverse of `level`, held between the bounds."""
        output = level
        if self.log_sign:
            output = self.log_sign * np.exp(np.minimum(self.log_sign * level, LARGEST_EXPONENT))
        if self.is_bounded:
            output = np.clip(output, self.floor, self.ceiling)
        return output

    @property
    def is_bounded(self) -> bool:
        """Whether the output stays at a floor or a ceiling for some inputs."""
        return bool(np.isfinite([self.floor, self.ceiling]).any())


def on_plateau(x: Array, y: Array) -> Array:
    """Which samples lie where the output is flat, as a plastic strain is below yield. `x` is (sample, variable).

    Those are samples that give exactly the least or the greatest output, though they differ in every input.
    """
    flat = np.zeros(len(y), dtype=bool)
    for bound in (y.min(), y.max()):
        tied = y == bound
        least_ties = _TIES if bound else _TIES_AT_ZERO
        if all(len(np.unique(column[tied])) >= least_ties for column in x.T):
            flat |= tied
    return flat


def least_off_plateau(dim: int) -> int:
    """The samples that must lie off a plateau for the rest of the output to be fitted: one more than a plane needs."""
    return dim + 2


def bounds_of(y: Array, flat: Array) -> Warp:
    """The plain scale, with the bounds at which the `flat` samples lie."""
    warp = Warp()
    if flat[y == y.min()].any():
        warp = replace(warp, floor=float(y.min()))
    if flat[y == y.max()].any():
        warp = replace(warp, ceiling=float(y.max()))
    return warp


def beyond_bound(mean: Array, spread: Array, bound: Array, side: Array) -> tuple[Array, Array]:
    """A value, and its error, for a normal variable that is known to lie above (`side` 1) or below (-1) the `bound`."""
    spread = np.maximum(spread, 1e-300)
    shortfall = np.clip(side * (bound - mean) / spread, *_SHORTFALLS)
    expected = mean + side * spread * np.sqrt(2 / np.pi) / erfcx(shortfall / np.sqrt(2))
    distance = np.maximum(side * (expected - bound), 0.0)
    return bound + side * distance, distance / _ERRORS_TO_BOUND
