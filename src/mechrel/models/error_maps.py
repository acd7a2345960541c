"""Which elements make the discretisation error of each output. The maps only steer the refinement.

An element counts by its own error, as its jumps show it, and by its nearness to where the output is made.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import centres, patch
from mechrel.mesh.sizes import Sizes
from mechrel.models.responses import Reading
from mechrel.study.responses import Response
from mechrel.thermoelastic.jumps import Jumps
from mechrel.thermoelastic.problem import Solution

_MAY_BE_LOW_BY = 2.0  # jumps; a place within that of the peak may be the true peak
_NOISE = {2: 0.15, 3: 0.6}  # of the mean jump around a node, from the problems of benchmarks/mesh_error.py
_ENERGY_TO_ERROR = 0.25  # as found on the example die, whose peak depends on the edge of its support
_TRANSIENT_SHARE = 0.03  # a thin heated skin holds most of the gradient, and little of the heat
_JUMP_TO_TEMPERATURE = 0.15  # the error of a temperature, over the jump of its gradient times the element's size


@dataclass(frozen=True)
class ErrorMap:
    """Each element's part in the error of one output, in the output's unit.

    The output is about as wrong as the largest of `local`, and as the sum of `spread`.
    """

    local: Array
    spread: Array
    core: Array  # the elements at which the output is read
    rivals: Array  # those at which it might be read on a finer mesh
    place: list[float]  # where its error is largest
    hidden: float = 0.0  # how far a place that is not yet resolved could lie above a peak
    noise: float = 0.0  # how far a value at a node may be off by the luck of the elements around it


class ErrorMapper:
    """For one solution, from the jumps of its stress and of its temperature's gradient."""

    def __init__(self, solution: Solution, stress: Jumps | None, gradient: Jumps | None, is_transient: bool) -> None:
        mesh, idealisation = solution.mesh, solution.idealisation
        self.mesh, self.stress, self.gradient, self.is_transient = mesh, stress, gradient, is_transient
        self.centres, self.sizes = centres(mesh), Sizes(mesh).by_element
        self.volumes = np.concatenate([patch(mesh.points, c, idealisation, 1).weights[:, 0] for c in mesh.cells])
        self.members = incidence(mesh.cells, len(mesh.points))

    def of_response(self, response: Response, reading: Reading) -> ErrorMap:
        """Of a stress, a temperature or a displacement."""
        toward = -reading.scalars if response.reduce == "min" else reading.scalars
        at_reading = self._greatest(reading.nodes, np.ones(len(reading.nodes))) > 0
        if response.field.startswith("displacement"):
            return self._spread_map(abs(reading.value) * self._energy_errors(np.inf))
        if response.field == "temperature":
            assert self.gradient is not None
            errors = _JUMP_TO_TEMPERATURE * self.gradient.jump * self.sizes
            spread = self._temperature_span * self._heat_errors
            reach = errors
        else:
            assert self.stress is not None
            size = float(np.abs(reading.scalars).max() if reading.extreme_node is None else abs(reading.value))
            errors, spread = self.stress.jump, size * self._energy_errors(size)
            # The jumps at a compressed edge say nothing about a tensile peak.
            share = self._greatest(reading.nodes, toward) / (self.stress.level + 1e-300)
            reach = errors * np.clip(share, 0, 1) if toward.max() > 0 else errors
        if response.reduce == "mean":
            weights = np.where(at_reading, self.sizes ** self.mesh.region(response.region).dim, 0.0)
            is_inner = self.mesh.region(response.region).dim == self.mesh.dim  # where the errors all but cancel
            return self._spread_map(spread + errors * weights / weights.sum() / (30 if is_inner else 3))
        if reading.extreme_node is None:
            noise = _NOISE[self.mesh.dim] * float(errors[at_reading].mean())
            place = self.mesh.points[reading.nodes].mean(axis=0).tolist()
            return ErrorMap(errors * self._nearness(at_reading), spread, at_reading, at_reading, place, noise=noise)
        above = self._greatest(reading.nodes, toward) - toward.max()
        # The peak itself may be high by luck, as the greatest of many noisy values along a ridge is.
        rivals = above + _MAY_BE_LOW_BY * (reach + reach[above >= 0].max()) >= 0
        return ErrorMap(
            errors * self._nearness(rivals),
            spread,
            above >= 0,
            rivals,
            self.mesh.points[reading.extreme_node].tolist(),
            hidden=float((above + reach).max()),
            noise=_NOISE[self.mesh.dim] * float(errors[above + 0.5 * reach >= 0].mean()),
        )

    def of_hazard(self, by_element: Array) -> ErrorMap:
        """From each element's hazard."""
        assert self.stress is not None
        total, level = by_element.sum(), self.stress.level
        typical = float(by_element @ level / total) if total else 0.0
        relative = np.minimum(self.stress.jump / (level + 1e-300), 1.0)
        # A hazard goes with about the tenth power of the stress, and about a third of a jump is left in its mean.
        spread = 3 * by_element * relative + 10 * total * self._energy_errors(typical)
        return self._spread_map(spread)

    def _spread_map(self, spread: Array) -> ErrorMap:
        nothing = np.zeros(len(spread))
        return ErrorMap(nothing, spread, nothing > 0, nothing > 0, self.centres[spread.argmax()].tolist())

    def _greatest(self, nodes: Array, values: Array) -> Array:
        """For each element, the greatest of the values at those of `nodes` that it has; -inf if it has none."""
        nodal = np.full(len(self.mesh.points), -np.inf)
        nodal[nodes] = values
        return np.maximum.reduceat(nodal[self.members.indices], self.members.indptr[:-1])

    def _nearness(self, elements: Array) -> Array:
        """An element's error is self-balanced, so its effect dies out over a few of its own sizes."""
        from scipy.spatial import KDTree

        distance = KDTree(self.centres[elements]).query(self.centres, eps=0.2)[0]
        return (self.sizes / (self.sizes + distance)) ** self.mesh.dim

    def _energy_errors(self, largest_jump: float) -> Array:
        """Each element's part in the relative error of the stiffness, and of the conductance, which act everywhere."""
        assert self.stress is not None
        errors = self._energy_error(self.stress, largest_jump)
        # Where the temperature is all but even, its gradient is rounding noise.
        return errors + self._heat_errors if self.gradient and self._temperature_span > 1e-3 else errors

    @cached_property
    def _heat_errors(self) -> Array:
        assert self.gradient is not None
        return self._energy_error(self.gradient, np.inf) * (_TRANSIENT_SHARE if self.is_transient else 1.0)

    def _energy_error(self, jumps: Jumps, largest_jump: float) -> Array:
        """Jumps count only up to `largest_jump`. Else a point load, harmless far away, would never settle."""
        energy = self.volumes @ jumps.level**2
        squares = self.volumes * np.minimum(jumps.jump, largest_jump) ** 2
        return _ENERGY_TO_ERROR * squares / energy if energy else 0 * squares

    @cached_property
    def _temperature_span(self) -> float:
        assert self.gradient is not None
        return float(self.volumes @ self.gradient.level / self.volumes.sum() * self.mesh.size / 2)
