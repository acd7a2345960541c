"""Follows an assembly along the path of its loads, since friction remembers how it came to be where it is."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import SolveError
from mechrel.thermoelastic.applied.supports import Floor
from mechrel.thermoelastic.applied.values import value_at
from mechrel.thermoelastic.contact.coulomb import Coulomb
from mechrel.thermoelastic.contact.nitsche import ContactState, ContactSystem, Loading
from mechrel.thermoelastic.elastic.constraints import Constraints
from mechrel.thermoelastic.elastic.elasticity import Elasticity
from mechrel.thermoelastic.fem.interfaces import Interfaces
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.problem import Contact, Problem

_INCREMENTS = 6  # over the largest load, where the path matters
_MOST_CYCLES = 40
_REPEATS = 1e-3  # of the largest traction
_SAME_LOAD = 0.01


def interfaces_of(space: Space) -> Interfaces:
    """Those of a space that has joints."""
    assert space.connectivity.interfaces is not None
    return space.connectivity.interfaces


def coulomb_of(problem: Problem, interfaces: Interfaces) -> Coulomb:
    """The law of each station's joint."""
    is_bonded = np.array([isinstance(joint, Contact) and joint.is_bonded for joint in problem.joints])
    return Coulomb(
        is_bonded[interfaces.owners], np.array([joint.friction for joint in problem.joints])[interfaces.owners]
    )


def extra_gaps(problem: Problem, interfaces: Interfaces, owner: int, positions: Array, time: float) -> Array:
    """What one joint's interference or its floor's displacement adds to the gaps as they are drawn."""
    joint = problem.joints[owner]
    if isinstance(joint, Contact):
        return np.full(len(positions), -joint.interference)
    sign = 1.0 if isinstance(joint.direction, str) else interfaces.facings[owner].directions[0, 0, joint.direction]
    return np.full(len(positions), sign) * value_at(joint.displacement, positions, time)


@dataclass(frozen=True)
class Instant:
    """The state at one instant of a solution, and the nodal forces that the contacts take up there."""

    state: ContactState
    contact_forces: Array


class AssemblyElasticity(Elasticity):
    """Elasticity with joints. `instants` are those of the latest solve."""

    instants: Sequence[Instant] = ()

    def restraints(self, space: Space, problem: Problem) -> Any:
        interfaces = interfaces_of(space)
        law = coulomb_of(problem, interfaces)
        holds = np.repeat((law.is_bonded | (law.friction > 0))[:, None], space.mesh.dim, axis=1)
        holds[:, 0] = True
        return interfaces.gauges(interfaces.displacement_jump).matrix[holds.ravel()]

    def solve(self, space: Space, problem: Problem, times: Array, temperatures: Array | None) -> tuple[Array, Array]:
        """The parts are first put together at the reference temperature, and then loaded."""
        if temperatures is None:
            temperatures = np.broadcast_to(problem.reference_temperature, (len(times), space.node_count))
        path = _Path(self, space, problem, times, temperatures)
        self.instants = path.follow()
        displacements = np.array([each.state.displacement.reshape(space.mesh.points.shape) for each in self.instants])
        stresses = [
            self.stress(self.law(space, problem, temperature), displacement)
            for temperature, displacement in zip(temperatures, displacements, strict=True)
        ]
        return displacements, np.array(stresses)


@dataclass(frozen=True)
class _Point:
    """One point of the path, in the quantities that vary linearly along it."""

    temperature: Array
    forces: Array
    prescribed: Array
    gaps: Array

    def toward(self, other: "_Point", share: float) -> "_Point":
        if share == 1:
            return other
        return _Point(*(own + share * (getattr(other, key) - own) for key, own in vars(self).items()))


class _Path:
    def __init__(
        self, elasticity: Elasticity, space: Space, problem: Problem, times: Array, temperatures: Array
    ) -> None:
        self.elasticity = elasticity
        self.space = space
        self.problem = problem
        self.interfaces = interfaces_of(space)
        self.coulomb = coulomb_of(problem, self.interfaces)
        self.constraints = Constraints(space.mesh, space.idealisation, problem.supports)
        self.points = [self._point(time, temperature) for time, temperature in zip(times, temperatures, strict=True)]
        is_floor = np.array([isinstance(joint, Floor) for joint in problem.joints])[self.interfaces.owners]
        nothing = np.zeros(space.mesh.points.size)
        gaps = np.where(is_floor, self.interfaces.gaps, self.points[0].gaps)
        self.assembled = _Point(np.full(space.node_count, problem.reference_temperature), nothing, nothing, gaps)
        self.largest = np.max([_changes(self.assembled, point) for point in self.points], axis=0)
        self.has_friction = bool((self.coulomb.friction * ~self.coulomb.is_bonded).any())
        self._system: ContactSystem | None = None

    def _point(self, time: float, temperature: Array) -> _Point:
        interfaces, problem = self.interfaces, self.problem
        gaps = np.where(self.coulomb.is_bonded, 0.0, interfaces.gaps)
        for owner, facing in enumerate(interfaces.facings):
            nodes = facing.first.nodes
            extra = extra_gaps(problem, interfaces, owner, interfaces.mesh.points[nodes.ravel()], time)
            gaps += interfaces.means(owner, extra.reshape(nodes.shape))
        forces = self.elasticity.forces(self.space, problem, problem.loads, temperature, time).ravel()
        prescribed = self.constraints.prescribed(time)
        return _Point(temperature, forces, 0 * forces if prescribed is None else prescribed.ravel(), gaps)

    def follow(self) -> list[Instant]:
        count, dim = self.interfaces.count, self.space.mesh.dim
        state = ContactState(np.zeros(self.space.mesh.points.size), np.zeros((count, dim)), np.zeros((count, dim - 1)))
        if self.has_friction and (self.assembled.gaps < 0).any():
            state = self._step(self.assembled, state).state
        instants = self._cycle(self.assembled, state)
        ends_as_it_begins = self._distance(self.points[-1], self.points[0]) < _SAME_LOAD
        if not (self.has_friction and len(self.points) > 1 and (self.problem.repeats or ends_as_it_begins)):
            return instants
        for _ in range(_MOST_CYCLES):
            before = instants
            instants = self._cycle(self.points[-1], before[-1].state)
            old, new = (
                self.interfaces.areas[:, None] * [each.state.tractions for each in own] for own in (before, instants)
            )
            if np.abs(new - old).sum(axis=(1, 2)).max() <= _REPEATS * np.abs(new).sum(axis=(1, 2)).max():
                return instants
        raise SolveError(
            f"the friction did not settle into a repeating cycle in {_MOST_CYCLES} cycles. Check its loads."
        )

    def _cycle(self, start: _Point, state: ContactState) -> list[Instant]:
        instants = []
        for point in self.points:
            # From nothing, with no gap to close, the stresses grow in proportion and the path is the same in one step.
            is_proportional = start is self.assembled and not start.gaps.any()
            steps = _INCREMENTS * self._distance(start, point) if self.has_friction and not is_proportional else 1
            for share in np.linspace(0, 1, max(int(np.ceil(steps - 0.01)), 1) + 1)[1:]:
                instant = self._step(start.toward(point, share), state)
                state = instant.state
            instants.append(instant)
            start = point
        return instants

    def _distance(self, first: _Point, second: _Point) -> float:
        """As a share of the largest load of each kind."""
        return float((_changes(first, second) / np.maximum(self.largest, 1e-300)).max())

    def _step(self, point: _Point, before: ContactState) -> Instant:
        material = self.elasticity.law(self.space, self.problem, point.temperature)
        if self._system is None or self.elasticity.law_varies(self.problem):
            self._system = ContactSystem(self.space, self.interfaces, material.tangent, self.constraints)
        forces = material.thermal_forces().ravel()
        tractions = material.thermal_tractions(self.interfaces)
        loading = Loading(point.forces, forces, material.thermal_energy(), tractions, point.prescribed, point.gaps)
        state = self._system.solve(self.elasticity.solver, self.coulomb, loading, before)
        return Instant(state, self._system.contact_forces(state, tractions))


def _changes(first: _Point, second: _Point) -> Array:
    return np.array([np.abs(getattr(second, key.name) - getattr(first, key.name)).max() for key in fields(_Point)])
