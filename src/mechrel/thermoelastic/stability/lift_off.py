"""Contacts that are pressed so lightly that a slight unevenness would open them, and let a wall buckle away.

A wall of thickness t under the stress s and the strain e buckles in waves whose curvature is 12 e / t^2 times their
height. An unevenness of that shape and the height h lifts it with the pressure 12 s e h / t.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.thermoelastic.contact.load_path import coulomb_of, interfaces_of
from mechrel.thermoelastic.stability.bodies import body_of_node, wall_thicknesses
from mechrel.thermoelastic.stability.state import LoadedState

_UNEVENNESS = 0.25  # of the wall's thickness
_MOST_OPENING_FACTOR = 10.0  # a contact that needs more times its loads to open is firmly pressed


class LiftOff:
    """For a state with joints that can open. Arrays run over their stations."""

    def __init__(self, state: LoadedState) -> None:
        assert state.pressures is not None
        self.state = state
        self.pressures = state.pressures
        self.interfaces = interfaces_of(state.body.space)
        self._sides = (abs(state.plain_jumps) > 0).astype(float)  # (station, node): the nodes of both its sides

    def _at_nodes(self, values: Array) -> Array:
        points = self.state.body.points
        shares = abs(points.values).T
        return shares @ (points.weights * values) / (shares @ points.weights)

    @cached_property
    def _opening_factors(self) -> Array:
        """The factor on all stresses at which the unevenness overcomes the pressure; infinite for a bond."""
        state = self.state
        drive = self._at_nodes(state.compression**2 / state.young)
        lift = 12 * _UNEVENNESS * self._sides.multiply(drive).max(axis=1).toarray().ravel()
        can_open = (lift > 0) & ~coulomb_of(state.body.problem, self.interfaces).is_bonded
        return np.divide(self.pressures, lift, out=np.full(len(lift), np.inf), where=can_open)

    @cached_property
    def _is_light(self) -> Array:
        return self._opening_factors < _MOST_OPENING_FACTOR

    @cached_property
    def _is_released(self) -> Array:
        return self._is_light & (self.pressures > 0)

    @cached_property
    def released(self) -> LoadedState:
        """The same stresses, with the lightly pressed contacts open."""
        return replace(self.state, pressures=np.where(self._is_released, 0.0, self.pressures))

    def slenderness(self) -> float:
        """The most that any body's strain is there, times the square of its loose length over its thickness."""
        if not self._is_released.any():
            return 0.0
        state = self.state
        bodies = body_of_node(state.body.space)
        strains = self._at_nodes(state.compression / state.young)
        is_loose = self._sides.T @ self._is_light > 0
        most = 0.0
        for body in np.unique(bodies[self._sides.T @ self._is_released > 0]):
            nodes = is_loose & (bodies == body)
            places = state.body.space.mesh.points[nodes]
            length = float(np.linalg.norm(np.ptp(places, axis=0)))
            if state.body.space.idealisation.analysis == "axisymmetric":
                length = max(length, float(places[:, 0].max()))
            thickness = wall_thicknesses(state.body.space)[body]
            most = max(most, float(np.median(strains[nodes]) * (length / thickness) ** 2))
        return most

    def opening_factor(self, shape: Array) -> float:
        """That of the released contacts which this mode moves; the median, by how far it moves them."""
        dim = self.state.body.space.mesh.dim
        gaps = (self.state.ties.jumps @ shape[:, :dim].ravel())[::dim]
        weights = (self.interfaces.areas * gaps**2)[self._is_released]
        factors = self._opening_factors[self._is_released]
        order = np.argsort(factors)
        totals = np.cumsum(weights[order])
        return float(factors[order][np.searchsorted(totals, totals[-1] / 2)])
