"""How likely a part is to buckle, from a few solves along the way in which its buckling factor falls fastest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.answers.design_points import FARTHEST_SOLVE
from mechrel.analysis.engine.context import Context
from mechrel.arrays import Array, Row
from mechrel.errors import MechrelError
from mechrel.models.linear_theory import LinearTheory
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import pf_of
from mechrel.surrogate.samples import rows_of
from mechrel.thermoelastic.stability.buckling import Family

_STEPS_ALONG = 3  # the most solves on the way to the inputs at which it buckles
_SAME_PLACE = 0.1  # standard deviations


@dataclass(frozen=True)
class BucklingRisk:
    """Of one kind of mode."""

    family: Family
    at_means: float  # its factor
    pf: float


class RiskFinder:
    """For the variables `inputs`. `solves` counts the further solves that it has made."""

    def __init__(self, context: Context, theory: LinearTheory, inputs: Joint) -> None:
        self.context = context
        self.theory = theory
        self.means = inputs.means
        self.joint = inputs.subset(context.names.model_variables)
        self.solves = 0

    def risk(self, family: Family, known: Sequence[tuple[Row, float]]) -> BucklingRisk:
        """`known` holds rows at which the factor has been found, each with that factor."""
        at_means = self.theory.factor_of(family, self.context.model_values(self.means))
        if not self.joint.dim:
            return BucklingRisk(family, at_means, float(at_means <= 1))
        origin = self._standard(self.means)
        slopes = np.array([self._log_factor(family, origin + step, at_means) for step in np.eye(len(origin))])
        slopes -= np.log(at_means)
        steepness = float(np.linalg.norm(slopes))
        beta = float(np.copysign(np.inf, at_means - 1))
        if steepness:
            beta = self._beta_along(family, -slopes / steepness, at_means, np.log(at_means) / steepness)

        # The slopes at the means may miss the way to a row at which the part is known to buckle.
        for row, factor in known:
            way = self._standard(row) - origin
            reach = float(np.linalg.norm(way))
            if reach and factor < at_means and at_means > 1 and (factor <= 1 or not steepness):
                guess = reach * (1 - 1 / at_means) / (1 / factor - 1 / at_means)
                if guess < beta:
                    beta = min(beta, self._beta_along(family, way / reach, at_means, guess))
                if factor <= 1:
                    beta = min(beta, float(np.linalg.norm(self._standard(row))))
        return BucklingRisk(family, at_means, pf_of(beta))

    def _standard(self, row: Row) -> Array:
        return np.ravel(self.joint.to_standard(row))

    def _log_factor(self, family: Family, u: Array, if_unsolved: float) -> float:
        row = self.means | rows_of(self.joint.to_physical(u[None]))[0]
        self.solves += 1
        try:
            return float(np.log(self.theory.factor_of(family, self.context.model_values(row))))
        except MechrelError:  # the study's own solves report where the model fails
            return float(np.log(if_unsolved))

    def _beta_along(self, family: Family, direction: Array, at_means: float, distance: float) -> float:
        """From a first guess at the `distance` from the means at which it buckles.

        The secants are on the load over the buckling load. Its logarithm would not do where the mean load is zero.
        """
        origin = self._standard(self.means)
        known_distance = 0.0
        known_load = 1 / at_means
        for _ in range(_STEPS_ALONG):
            tried = float(np.clip(distance, -FARTHEST_SOLVE, FARTHEST_SOLVE))
            if abs(tried - known_distance) < _SAME_PLACE:
                break
            expected = known_load + (1 - known_load) * (tried - known_distance) / (distance - known_distance)
            load = float(np.exp(-self._log_factor(family, origin + tried * direction, 1 / expected)))
            slope = (load - known_load) / (tried - known_distance)
            if slope <= 0:
                if (load > 1) == (at_means < 1):
                    return float(np.copysign(np.inf, 1 - load))
                distance = tried
                break
            known_distance = tried
            known_load = load
            distance = tried + (1 - load) / slope
        return distance + float(origin @ direction)
