"""The scale on which an output is smooth: its logarithm, a root, or what it would be if nothing held it at a bound."""

from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array

LARGEST_EXPONENT = 700.0  # the exponential of a little more overflows, and that of its negative underflows


@dataclass(frozen=True)
class Warp:
    """How the level that a surrogate predicts stands for the output. The output rises with the level."""

    log_sign: float = 0.0  # the sign of an output whose logarithm is fitted; 0 for one that is fitted as it is
    floor: float = -np.inf
    ceiling: float = np.inf
    power: float = 1.0  # of the level, with which the output leaves a bound at zero
    # These two move the output before it is held between the bounds, and so move the inputs at which it meets them.
    lift: float = 0.0  # of the level
    offset: float = 0.0  # of the output

    def level(self, output: Array) -> Array:
        """Of an output between the bounds, if nothing has moved it."""
        if self.log_sign:
            return self.log_sign * np.log(self.log_sign * output)
        if self.power != 1:
            return np.sign(output) * np.abs(output) ** (1 / self.power)
        return output

    def log_stretch(self, output: Array) -> Array:
        """The logarithm of the level's slope against the output, which turns its density into the output's."""
        if self.log_sign:
            return -np.log(np.abs(output))
        if self.power != 1:
            return (1 / self.power - 1) * np.log(np.abs(output)) - np.log(self.power)
        return np.zeros(len(output))

    def continued(self, level: Array, straight_within: float = 1e-300) -> Array:
        """The inverse of `level`, as it goes on past the bounds.

        A power has no slope, or an infinite one, at zero. Its chord stands for it at levels `straight_within` of that.
        """
        output = level + self.lift
        if self.log_sign:
            output = self.log_sign * np.exp(np.minimum(self.log_sign * output, LARGEST_EXPONENT))
        elif self.power != 1:
            output = output * np.maximum(np.abs(output), straight_within) ** (self.power - 1)
        return output + self.offset

    def output(self, level: Array) -> Array:
        """The inverse of `level`, held between the bounds."""
        output = self.continued(level)
        if self.is_bounded:
            output = np.clip(output, self.floor, self.ceiling)
        return output

    @property
    def bounds(self) -> list[float]:
        """The floor and the ceiling, of those that it has."""
        return [bound for bound in (self.floor, self.ceiling) if np.isfinite(bound)]

    @property
    def is_bounded(self) -> bool:
        """Whether the output stays at a floor or a ceiling for some inputs."""
        return self.floor > -np.inf or self.ceiling < np.inf

    def unbounded(self) -> "Warp":
        """The same scale, on which nothing holds the output."""
        return replace(self, floor=-np.inf, ceiling=np.inf)

    def moved(self, before: float, after: float) -> "Warp":
        """The scale that gives the output `after` at the level at which this one gives `before`."""
        if self.power == 1:
            return replace(self, offset=self.offset + after - before)
        level_before, level_after = self.level(np.array([before, after]) - self.offset)
        return replace(self, lift=self.lift + float(level_after - level_before))
