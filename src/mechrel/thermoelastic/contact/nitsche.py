"""Elasticity with contacts, by Nitsche's method on mortar averages.

To the elastic energy, each station adds A / gamma (psi(s + gamma g) - |s|^2 / 2). There A is its area, s the traction
of the first side's own stress, g the jump of the displacement less the gap, and psi the energy of Coulomb's law. The
exact solution makes this stationary for any gamma. So gamma only has to be large enough, which the elements decide.
"""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import PartFailedError, SolveError, show_point
from mechrel.linear.blocks import BlockMatrix
from mechrel.linear.reduced import ReducedSolver, Term
from mechrel.linear.solver import LinearSystem
from mechrel.thermoelastic.contact.coulomb import Coulomb, Grip
from mechrel.thermoelastic.contact.equilibrium import Energy, Reached, settle
from mechrel.thermoelastic.elastic.constraints import Constraints
from mechrel.thermoelastic.elastic.elasticity import TOLERANCE
from mechrel.thermoelastic.fem.interfaces import Interfaces
from mechrel.thermoelastic.fem.space import Space
from mechrel.thermoelastic.law.material_law import Tangent

_LONGEST_STEP = 0.1  # of the mesh's size
_STEP_TOLERANCE = 0.05  # of the linear solve in one of Newton's steps
_UNLOADED = 1e-2  # of the greatest energy


@dataclass(frozen=True)
class Loading:
    """All that acts at one point of the load's path. Vectors run over the unknowns."""

    forces: Array
    thermal_forces: Array
    thermal_energy: float  # twice that of the thermal strain, with every node held
    thermal_tractions: Array
    prescribed: Array
    gaps: Array


@dataclass(frozen=True)
class ContactState:
    """The displacement, with each station's traction and the slip that it has gathered."""

    displacement: Array
    tractions: Array
    slips: Array
    most_energy: float = 0.0  # twice the greatest elastic energy along the path so far


class ContactSystem:
    """The equations for one tangent of the material law."""

    def __init__(self, space: Space, interfaces: Interfaces, bodies: Tangent, constraints: Constraints) -> None:
        self.space = space
        self.bodies = bodies
        self.constraints = constraints
        self.stiffnesses = interfaces.stiffnesses(bodies.largest_moduli())
        self.weights = interfaces.areas / self.stiffnesses
        traction = bodies.tractions(interfaces)
        jump = self.stiffnesses[interfaces.station_of_slot, None, None] * interfaces.displacement_jump
        self.traction = interfaces.gauges(traction)
        self.trial = interfaces.gauges(traction + jump)
        self.matrix = bodies.stiffness()
        self.traction.add_springs(self.matrix, -self.weights[:, None, None] * np.eye(space.mesh.dim))
        self._term = Term(self.matrix, recurs=True)
        self._tangent: BlockMatrix | None = None
        self._slopes = self._states = np.empty(0)

    def solve(self, solver: ReducedSolver, law: Coulomb, loading: Loading, before: ContactState) -> ContactState:
        """The state that follows `before` under this loading."""
        held = self._free(before.displacement) + loading.prescribed
        offsets = loading.thermal_tractions - self.stiffnesses[:, None] * np.column_stack([loading.gaps, before.slips])
        load = (
            loading.forces
            + loading.thermal_forces
            + self.traction.matrix.T @ (self.weights[:, None] * loading.thermal_tractions).ravel()
        )
        energy = Energy(self.matrix, load, self.trial.matrix, offsets, self.weights)
        start = held
        is_fresh = not before.tractions.any()
        if solver.count:
            guess = self._on_basis(solver, law, energy, loading, held, is_fresh)
            if guess is not None:
                start = guess
                is_fresh = False

        elastic = 0.0

        def direction(unknowns: Array, grip: Grip, trial: Array, residual: Array) -> Array:
            nonlocal elastic
            elastic = self._elastic_energy(energy, loading, unknowns, grip.tractions(trial), residual)
            # Once the load is off again, there is no energy left to measure the error against.
            allowed = TOLERANCE**2 * max(elastic, _UNLOADED * before.most_energy)
            residual = self._free(residual)
            matrix = self._tangent_for(solver, grip, trial)
            system = LinearSystem(
                matrix, residual, lambda step, _: max(_STEP_TOLERANCE**2 * abs(float(step @ residual)), allowed)
            )
            return self._free(solver.solver.solve(system, None, 1.0))

        reached = settle(energy, law, start, direction, _LONGEST_STEP * self.space.mesh.size, is_fresh)
        if not reached.is_converged:
            raise self._failure(reached)
        if reached.steps:
            solver.full_solves += 1
            solver.add(self._free(reached.unknowns))
        trial = energy.trial(reached.unknowns)
        tractions = law.grip(trial[:, 0]).tractions(trial)
        slips = before.slips + (trial - tractions)[:, 1:] / self.stiffnesses[:, None]
        return ContactState(reached.unknowns, tractions, slips, max(elastic, before.most_energy))

    def _free(self, vector: Array) -> Array:
        return self.constraints.project(vector.reshape(self.space.mesh.points.shape).copy()).ravel()

    def _elastic_energy(
        self, energy: Energy, loading: Loading, unknowns: Array, tractions: Array, residual: Array
    ) -> float:
        """Twice that, or what rounding leaves of it. It measures errors, as that of the displacement is mostly free."""
        stiff = float(unknowns @ (energy.load - residual - energy.forces(tractions)))
        elastic = stiff - 2 * float(unknowns @ loading.thermal_forces) + loading.thermal_energy
        own = (self.traction.matrix @ unknowns).reshape(tractions.shape)
        elastic += float(self.weights @ (own**2).sum(axis=1))
        rounding = 1e-11 * self.matrix.trace * float(np.mean(unknowns**2))
        return max(elastic, 1e-6 * loading.thermal_energy, rounding)

    def _tangent_for(self, solver: ReducedSolver, grip: Grip, trial: Array) -> BlockMatrix:
        slopes = grip.slopes(trial)
        states = grip.states(trial)
        if self._tangent is None or not np.array_equal(slopes, self._slopes):
            self._tangent = BlockMatrix(self.matrix.pattern, self.matrix.blocks.copy())
            self._slopes = slopes
            self.trial.add_springs(self._tangent, self.weights[:, None, None] * slopes)
            self._tangent.restrict(self.constraints.nodes, self.constraints.projectors)
        if not np.array_equal(states, self._states):
            solver.solver.renew(self._tangent, self._apart)
            self._states = states
        return self._tangent

    def _apart(self) -> BlockMatrix:
        matrix = self.bodies.stiffness()
        matrix.restrict(self.constraints.nodes, self.constraints.projectors)
        return matrix

    def _on_basis(
        self, solver: ReducedSolver, law: Coulomb, energy: Energy, loading: Loading, start: Array, is_fresh: bool
    ) -> Array | None:
        """The equilibrium among the earlier solutions, which is a good start and often the answer."""
        basis = solver.basis
        # On a morphed mesh a sliding support may have turned, and the basis must keep to it.
        is_free = all(np.allclose(self._free(vector), vector, atol=1e-12) for vector in basis[:2])
        basis = basis if is_free else np.array([self._free(vector) for vector in basis])
        matrix = solver.projection(self._term) if is_free else self.matrix.times_many(basis) @ basis.T
        gauges = energy.gauges @ np.ascontiguousarray(basis.T)
        small = Energy(matrix, basis @ (energy.load - self.matrix @ start), gauges, energy.trial(start), self.weights)
        by_station, first = gauges.reshape(*energy.offsets.shape, -1), [0.0]

        def direction(unknowns: Array, grip: Grip, trial: Array, residual: Array) -> Array:
            pulled = (self.weights[:, None, None] * grip.slopes(trial)) @ by_station
            step = np.linalg.lstsq(matrix + gauges.T @ pulled.reshape(gauges.shape), residual, rcond=1e-15)[0]
            first[0] = max(first[0], float(unknowns @ matrix @ unknowns))
            return step if step @ residual > 1e-14 * first[0] else 0 * step

        longest = _LONGEST_STEP * self.space.mesh.size * np.sqrt(len(start))
        reached = settle(small, law, np.zeros(len(basis)), direction, longest, is_fresh)
        return start + reached.unknowns @ basis if reached.is_converged else None

    def _failure(self, reached: Reached) -> SolveError:
        mesh = self.space.mesh
        lengths = np.linalg.norm(reached.unknowns.reshape(mesh.points.shape), axis=1)
        where = show_point(mesh.points[lengths.argmax()])
        if reached.has_come_loose:
            return PartFailedError(
                f"the contacts cannot hold the body at {where}: it lifts off, tips over or slides away. "
                "If it should not, check the directions of the loads, or add a support."
            )
        if lengths.max() > _LONGEST_STEP * mesh.size / 2:
            return SolveError(
                f"the contact did not converge, and the body at {where} moved too far for small strains. "
                "Check the loads and the moduli, or add a support."
            )
        return SolveError(
            "the contact did not converge. That is likely where friction is high enough to jam a wedge, or where "
            "a body is about to slide away. Move the body by a `displacement` in place of a force, or add a support."
        )

    def contact_forces(self, state: ContactState, thermal_tractions: Array) -> Array:
        """The nodal forces that the contacts take up."""
        own = (self.traction.matrix @ state.displacement).reshape(state.tractions.shape) + thermal_tractions
        weights = self.weights[:, None]
        return (
            self.trial.matrix.T @ (weights * state.tractions).ravel() - self.traction.matrix.T @ (weights * own).ravel()
        )
