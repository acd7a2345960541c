"""Averages over the random inputs, by the trapezoidal rule in standard normal space.

One input, a strength or the luck of the flaws, is always integrated in closed form. What is left is then smooth, and
the rule converges faster than any power of its step.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from generated.variables import Variable

Values = Mapping[str, np.ndarray | float]

REACH = 8.0  # standard deviations; what lies beyond is under 1e-5 of the rarest pf
RELATIVE_STEP = 0.015  # of an input's mean; half the scatter of the narrowest strength
LONGEST_STEP = 0.5  # standard deviations
LONE_STEP = 5e-4  # standard deviations; short enough for a jump, as at a buckling load, where there is one input
WIDEST_FACTOR = 1e3  # no study needs a factor of safety above this, or below its inverse


@dataclass(frozen=True)
class Grid:
    """The value of every name at each point, and the points' weights."""

    values: Values
    weights: np.ndarray

    def mean(self, quantity: np.ndarray | float) -> float:
        """The expectation of a quantity that is given at the points."""
        return float(np.sum(self.weights * quantity))


def grid_over(variables: Mapping[str, Variable], constants: Values, shift: float = 0.0) -> Grid:
    """The grid. One with a `shift` of half a step errs the other way, so the two show the error of the rule."""
    axes = []
    for variable in variables.values():
        step = LONE_STEP if len(variables) == 1 else min(RELATIVE_STEP / variable.cov, LONGEST_STEP)
        axes.append(np.arange(-REACH, REACH, step) + shift * step)
    squared_distance = sum(axis**2 for axis in np.ix_(*axes))
    inside = np.nonzero(squared_distance < REACH**2)
    weights = np.exp(-squared_distance[inside] / 2)
    values = dict(constants)
    for (name, variable), axis, indices in zip(variables.items(), axes, inside, strict=True):
        values[name] = variable.at(axis)[indices]
    return Grid(values, weights / weights.sum())


def factor_for(pf_at: Callable[[float], float], target: float) -> float:
    """The factor of safety at which a probability, which falls as that factor grows, meets its target."""

    def excess(log_factor: float) -> float:
        pf = max(pf_at(np.exp(log_factor)), np.finfo(float).tiny)
        return np.log(pf / target)

    widest = np.log(WIDEST_FACTOR)
    return float(np.exp(brentq(excess, -widest, widest, xtol=1e-3)))
