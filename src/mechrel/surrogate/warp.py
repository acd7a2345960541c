"""The scale on which an output is smooth: its logarithm, or what it would be if nothing held it at a bound."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from mechrel.arrays import Array

_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True)
class Warp:
    """How the level that a surrogate predicts stands for the output. The output rises with the level."""

    log_sign: float = 0.0  # the sign of an output whose logarithm is fitted; 0 for one that is fitted as it is
    floor: float = -np.inf
    ceiling: float = np.inf

    def level(self, output: Array) -> Array:
        """Of an output between the bounds."""
        return self.log_sign * np.log(self.log_sign * output) if self.log_sign else output

    def output(self, level: Array) -> Array:
        """The inverse of `level`, held between the bounds."""
        if self.log_sign:
            level = self.log_sign * np.exp(np.minimum(self.log_sign * level, _LARGEST_EXPONENT))
        return np.clip(level, self.floor, self.ceiling) if self.is_bounded else level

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
        if all(len(np.unique(column[tied])) >= (3 if bound else 2) for column in x.T):
            flat |= tied
    return flat


def bounds_of(y: Array, flat: Array) -> Warp:
    """The plain scale, with the bounds at which the `flat` samples lie."""
    floor, ceiling = (bound if flat[y == bound].any() else None for bound in (float(y.min()), float(y.max())))
    return Warp(0.0, -np.inf if floor is None else floor, np.inf if ceiling is None else ceiling)


def beyond_bound(mean: Array, spread: Array, bound: Array, side: Array) -> tuple[Array, Array]:
    """A value, and its error, for a normal variable that is known to lie above (`side` 1) or below (-1) the `bound`."""
    spread = np.maximum(spread, 1e-300)
    shortfall = np.clip(side * (bound - mean) / spread, -25.0, 1e8)
    expected = mean + side * spread * np.sqrt(2 / np.pi) / erfcx(shortfall / np.sqrt(2))
    distance = np.maximum(side * (expected - bound), 0.0)
    return bound + side * distance, distance / 3
