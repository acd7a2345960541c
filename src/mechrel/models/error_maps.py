"""Which elements make the discretisation error of each output. The maps only steer the refinement.

An element counts by its own error, as its jumps show it, and by its nearness to where the output is made.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import Idealisation, centres, patch
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.sizes import Sizes
from mechrel.models.responses import Reading
from mechrel.study.responses import Response
from mechrel.thermoelastic.jumps import Jumps

_MAY_BE_LOW_BY = 2.0  # jumps; a place within that of the peak may be the true peak
_JUMP_TO_TEMPERATURE = 0.15  # the error of a temperature, over the jump of its gradient times the element's size


@dataclass(frozen=True)
class ErrorMap:
    """Each element's part in the error of one output, in the output's unit.

    The output is about as wrong as the largest of `local`, and as the sum of `spread`.
    """

    local: Array
    spread: Array
    core: Array  # the elements at which the output is read
    place: list[float]  # where its error is largest
    hidden: float = 0.0  # how far a place that is not yet resolved could lie above a peak


class ErrorMapper:
    """For one solution, from the jumps of its stress and of its temperature's gradient."""

    def __init__(self, mesh: Mesh, idealisation: Idealisation, stress: Jumps | None, gradient: Jumps | None) -> None:
        self.mesh, self.stress, self.gradient = mesh, stress, gradient
        self.centres, self.sizes = centres(mesh), Sizes(mesh).by_element
        self.volumes = np.concatenate([patch(mesh.points, c, idealisation, 1).weights[:, 0] for c in mesh.cells])
        self.members = incidence(mesh.cells, len(mesh.points))

    def of_response(self, response: Response, reading: Reading) -> ErrorMap:
        """Of a stress, a temperature or a displacement."""
        nothing = np.zeros(len(self.sizes))
        toward = -reading.scalars if response.reduce == "min" else reading.scalars
        at_reading = self._greatest(reading.nodes, np.ones(len(reading.nodes))) > 0
        if response.field.startswith("displacement"):
            return self._map(nothing, abs(reading.value) * self._energy_errors(np.inf), nothing > 0)
        if response.field == "temperature":
            assert self.gradient is not None
            errors = _JUMP_TO_TEMPERATURE * self.gradient.jump * self.sizes
            spread = self._temperature_span * self._energy_error(self.gradient, np.inf)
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
            return self._map(nothing, spread + errors * weights / weights.sum() / (30 if is_inner else 3), nothing > 0)
        if reading.extreme_node is None:
            return self._map(errors * self._nearness(at_reading), spread, at_reading)
        above = self._greatest(reading.nodes, toward) - toward.max()
        local = errors * self._nearness(above + _MAY_BE_LOW_BY * reach >= 0)
        return replace(self._map(local, spread, above >= 0), hidden=float((above + reach).max()))

    def of_hazard(self, by_element: Array) -> ErrorMap:
        """From each element's hazard."""
        assert self.stress is not None
        total, level = by_element.sum(), self.stress.level
        typical = float(by_element @ level / total) if total else 0.0
        relative = np.minimum(self.stress.jump / (level + 1e-300), 1.0)
        # A hazard goes with about the tenth power of the stress, and about a third of a jump is left in its mean.
        spread = 3 * by_element * relative + 10 * total * self._energy_errors(typical)
        place = self.centres[(by_element * relative).argmax()]
        return ErrorMap(np.zeros(len(level)), spread, np.zeros(len(level), dtype=bool), place.tolist())

    def _map(self, local: Array, spread: Array, core: Array) -> ErrorMap:
        worst = np.where(core, local, -1.0).argmax() if core.any() else spread.argmax()
        return ErrorMap(local, spread, core, self.centres[worst].tolist())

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
        return (
            errors
            if self.gradient is None
            else errors + self._thermal_share * self._energy_error(self.gradient, np.inf)
        )

    def _energy_error(self, jumps: Jumps, largest_jump: float) -> Array:
        """Jumps count only up to `largest_jump`. Else a point load, harmless far away, would never settle."""
        energy = self.volumes @ jumps.level**2
        # The jump is that at the worst node; the mean square over the element is about a tenth of its square.
        return 0.1 * self.volumes * np.minimum(jumps.jump, largest_jump) ** 2 / energy if energy else 0 * self.volumes

    @cached_property
    def _temperature_span(self) -> float:
        assert self.gradient is not None
        return float(self.volumes @ self.gradient.level / self.volumes.sum() * self.mesh.size / 2)

    @cached_property
    def _thermal_share(self) -> float:
        """0 where the temperature is all but even, since its gradient is then rounding noise."""
        return float(self._temperature_span > 1e-3)
