"""Which elements make the discretisation error of each output. The maps steer the refinement.

An element counts by its own error, as its jumps show it, and by its nearness to where the output is made.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.mesh.build import incidence
from mechrel.mesh.geometry import centres, patch
from mechrel.mesh.mesh import RegionName
from mechrel.models.responses import Reading
from mechrel.stress.tensors import principal
from mechrel.study.sections.responses import Response
from mechrel.thermoelastic.elastic.jumps import Jumps
from mechrel.thermoelastic.problem import CONTACT_FIELDS, Solution

_MAY_BE_LOW_BY = 2.0  # jumps; a place within that of the peak may be the true peak
# These three relate the jumps to the errors that were found on benchmarks/mesh_error.py and on the example die.
_JUMP_TO_NOISE = {2: 0.15, 3: 0.6}
_JUMP_TO_TEMPERATURE = 0.15  # times the element's size, as it is a jump of the gradient
_ENERGY_TO_ERROR = 0.25
_STEEPER_THAN_STRESS = 1.3
_TRANSIENT_SHARE = 0.03  # a thin heated skin holds most of the gradient, and little of the heat
_ROUGH, _LITTLE_TENSION, _SINGULAR_REACH = 0.1, 0.35, 4.0  # over the stress, over the stress, and in element sizes
_AT_THE_PEAK = 0.9  # of the peak: averaging at the nodes may leave a singular one this far below its neighbour
_SOON_GROWN = 4.0  # times smaller elements, on which a singular place that then leads is a rival now
_STEEPEST_GROWTH = 0.5  # the order of a crack; a loaded point that is far below the peak carries little
_GOVERNING_SHARE = 0.3  # of a hazard, in the elements at singular places
_RIVALLING_SHARE = 0.05


@dataclass(frozen=True)
class SingularSpot:
    """A place that the set-up makes singular. It `governs` an output on this mesh, or else would on a finer one."""

    at: list[float]
    governs: bool


@dataclass(frozen=True)
class ErrorMap:
    """Each element's part in the error of one output, in the output's unit.

    The output is about as wrong as the largest of `local`, and as the sum of `spread`.
    """

    value: float  # the output, without the false tension beside a compressed singularity
    local: Array
    spread: Array
    core: Array  # the elements at which it is read
    rivals: Array  # those at which it might be read on a finer mesh
    place: list[float]  # where it is least resolved
    roughness: float  # the jump there, over the field; at a singularity it does not fall with the elements' size
    hidden: float = 0.0  # how much a place that is not resolved might add to it
    noise: float = 0.0  # how far a value at a node may be off by the luck of the elements around it
    singular: SingularSpot | None = None


class ErrorMapper:
    """For one solution, from the jumps of its stress and of its temperature's gradient."""

    def __init__(
        self, solution: Solution, stress: Jumps | None, gradient: Jumps | None, is_transient: bool, orders: Array
    ) -> None:
        """`orders` holds, for each node, the power of the distance by which the stress falls from it; 0 if finite."""
        self.orders = orders
        self.solution, self.mesh = solution, solution.mesh
        self.stress, self.gradient, self.is_transient = stress, gradient, is_transient
        self.centres, self.sizes = centres(self.mesh), Sizes(self.mesh).by_element
        patches = [patch(self.mesh.points, cells, solution.idealisation, 1) for cells in self.mesh.cells]
        self.volumes = np.concatenate([each.weights[:, 0] for each in patches])
        self.members = incidence(self.mesh.cells, len(self.mesh.points))

    def of_response(self, response: Response, reading: Reading) -> ErrorMap:
        """Of a stress, a temperature or a displacement."""
        if response.field.startswith(("displacement", "contact_gap", "contact_slip")):
            return self._spread_map(reading.value, abs(reading.value) * self._energy_errors(np.inf))
        if response.field == "temperature":
            assert self.gradient is not None
            errors = _JUMP_TO_TEMPERATURE * self.gradient.jump * self.sizes
            spread = self._temperature_span * self._heat_errors
        else:
            assert self.stress is not None
            if response.seeks_tension:
                reading = self._without_false_tension(reading)
            size = abs(reading.value) if response.is_extreme else float(np.abs(reading.scalars).max())
            errors, spread = self.stress.jump, size * self._energy_errors(size)
        if response.is_extreme:
            return self._peak_map(response, reading, errors, spread)
        at_reading = self._greatest(reading.nodes, np.ones(len(reading.nodes))) > 0
        if response.reduce == "mean":
            dim = self.mesh.region(response.region).dim
            shares = np.where(at_reading, self.sizes**dim, 0.0)
            uncancelled = 1 / 30 if dim == self.mesh.dim else 1 / 3
            return self._spread_map(reading.value, spread + uncancelled * errors * shares / shares.sum())
        place = self.mesh.points[reading.nodes].mean(axis=0).tolist()
        local, noise = errors * self._nearness(at_reading), _JUMP_TO_NOISE[self.mesh.dim] * errors[at_reading].mean()
        return ErrorMap(
            reading.value, local, spread, at_reading, at_reading, place, self._roughness(at_reading), 0.0, noise
        )

    def of_buckling(self, factor: float, mode: Jumps | None) -> ErrorMap:
        """From the jumps of the mode's stress, which make the error of its stiffness. None is for no mode at all."""
        errors = self._energy_errors(np.inf)
        if mode is not None:
            errors = errors + self._energy_error(mode, np.inf)
        return self._spread_map(factor, factor * errors)

    def _peak_map(self, response: Response, reading: Reading, errors: Array, spread: Array) -> ErrorMap:
        toward = -reading.scalars if response.reduce == "min" else reading.scalars
        highest, reach = self._greatest(reading.nodes, toward), errors
        if response.field != "temperature" and self.stress and toward.max() > 0:
            # The jumps of a large compression say little about a tensile peak.
            reach = errors * np.clip(highest / (self.stress.level + 1e-300), 0, 1)
        above = highest - toward.max()
        # The peak itself may be high by luck, as the greatest of many noisy values along a ridge is.
        rivals = above + _MAY_BE_LOW_BY * (reach + reach[above >= 0].max()) >= 0
        return ErrorMap(
            reading.value,
            errors * self._nearness(rivals),
            spread,
            above >= 0,
            rivals,
            self.mesh.points[reading.extreme_node].tolist(),
            self._roughness(above >= 0),
            hidden=float((above + reach).max()),
            noise=_JUMP_TO_NOISE[self.mesh.dim] * float(errors[above + reach / 2 >= 0].mean()),
            singular=self._singular_peak(response, reading.nodes, toward),
        )

    def _singular_peak(self, response: Response, nodes: Array, values: Array) -> SingularSpot | None:
        """Where the greatest of these values is made at a singular one of the nodes, or nearly so."""
        orders = self.orders[nodes]
        peak = values.max()
        if response.field in ("temperature", *CONTACT_FIELDS) or not orders.any() or peak <= 0:
            return None
        has_peak = self._greatest(nodes, values) >= peak
        is_beside = (self.members.T @ has_peak.astype(float))[nodes] > 0
        grown = np.where(orders > 0, values * _SOON_GROWN ** np.minimum(orders, _STEEPEST_GROWTH), -np.inf)
        governing = np.where(is_beside & (orders > 0), values, -np.inf)
        if governing.max() >= _AT_THE_PEAK * peak:
            return SingularSpot(self.mesh.points[nodes[governing.argmax()]].tolist(), governs=True)
        if grown.max() >= peak:
            return SingularSpot(self.mesh.points[nodes[grown.argmax()]].tolist(), governs=False)
        return None

    def of_severity(self, nodes: Array, severity: Array) -> ErrorMap:
        """Of the greatest of a field that grows about as the stress does, such as the root of a fatigue damage."""
        assert self.stress is not None
        worst, peak = int(nodes[severity.argmax()]), float(severity.max())
        level = float(self.stress.level[self._greatest(np.array([worst]), np.ones(1)) > 0].max())
        scale = peak / level if peak and level else 1.0
        reading = Reading(peak / scale, nodes, severity / scale, worst)
        own = self._peak_map(
            Response(field="von_mises", reduce="max"), reading, self.stress.jump, level * self._energy_errors(level)
        )
        scale *= _STEEPER_THAN_STRESS
        return replace(
            own,
            value=peak,
            local=scale * own.local,
            spread=scale * own.spread,
            hidden=scale * own.hidden,
            noise=scale * own.noise,
        )

    def of_hazard(self, by_element: Array, needs_tension: bool, region: RegionName, exponent: float) -> ErrorMap:
        """From each element's hazard over a region. It grows with the stress to the `exponent`."""
        assert self.stress is not None
        if needs_tension:
            by_element = np.where(self._beside_compression, 0.0, by_element)
        total, level = float(by_element.sum()), self.stress.level
        # A hazard goes with about the tenth power of the stress, and about a third of a jump is left in its mean.
        own = 3 * by_element * np.minimum(self.stress.jump / (level + 1e-300), 1.0)
        spread = own + 10 * total * self._energy_errors(float(by_element @ level) / (total or 1.0))
        singular = self._singular_hazard(by_element, region, exponent)
        return replace(self._spread_map(total, spread, own), singular=singular)

    def _singular_hazard(self, by_element: Array, name: RegionName, exponent: float) -> SingularSpot | None:
        """Where much of it is made at places around which its integral has no limit."""
        region = self.mesh.region(name)
        orders = self.orders[region.nodes]
        # The directions in which the region spreads away from an edge, or from a point, whose order is 1.
        directions = np.where(orders < 1, 2, self.mesh.dim) - (self.mesh.dim - region.dim)
        nodes = region.nodes[exponent * orders >= directions]
        shares = by_element * (self._greatest(nodes, np.ones(len(nodes))) > 0) / (by_element.sum() or 1.0)
        if shares.sum() < _RIVALLING_SHARE:
            return None
        worst = np.intersect1d(nodes, self.members[[int(shares.argmax())]].indices)[0]
        return SingularSpot(self.mesh.points[worst].tolist(), governs=bool(shares.sum() >= _GOVERNING_SHARE))

    def _spread_map(self, value: float, spread: Array, own: Array | None = None) -> ErrorMap:
        nothing, worst = np.zeros(len(spread)), int((spread if own is None else own).argmax())
        place, roughness = self.centres[worst].tolist(), self._roughness(np.array([worst]))
        rivals = np.arange(len(spread)) == worst
        return ErrorMap(
            value, nothing, spread, nothing > 0, rivals, place, roughness, 0.0 if own is None else own[worst]
        )

    @cached_property
    def _beside_compression(self) -> Array:
        """The elements around a singularity of compression, such as the edge of a support.

        Their stresses ripple, and the ripples reach into a tension that grows as the mesh is refined and is not there.
        """
        from scipy.spatial import KDTree

        assert self.stress is not None and self.solution.stress is not None
        level, nodes = self.stress.level, np.arange(len(self.mesh.points))
        tension = self._greatest(nodes, principal(self.solution.stress)[..., 0].max(axis=0))
        is_compressed = tension < _LITTLE_TENSION * level
        is_singular = is_compressed & (self.stress.jump > _ROUGH * level) & (level > 2 * tension.max())
        if not is_singular.any():
            return is_singular
        distance, nearest = KDTree(self.centres[is_singular]).query(self.centres)
        is_ripple = is_compressed | (tension < self.stress.jump[is_singular][nearest])
        return is_ripple & (distance < _SINGULAR_REACH * self.sizes[is_singular][nearest])

    def _without_false_tension(self, reading: Reading) -> Reading:
        kept = (self.members.T @ self._beside_compression.astype(float))[reading.nodes] == 0
        if not kept.any():
            return reading
        nodes, scalars = reading.nodes[kept], reading.scalars[kept]
        return Reading(float(scalars.max()), nodes, scalars, int(nodes[scalars.argmax()]))

    def _roughness(self, elements: Array) -> float:
        jumps = self.stress or self.gradient
        assert jumps is not None
        return float(jumps.jump[elements].max() / (jumps.level[elements].max() + 1e-300))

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
