"""Asks of a solver's latest solution what linear theory leaves out, over all of its instants."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Array
from mechrel.stress.history import extreme_instants
from mechrel.thermoelastic.contact.fields import contact_fields
from mechrel.thermoelastic.contact.load_path import interfaces_of
from mechrel.thermoelastic.elastic.jumps import Jumps, jumps_of
from mechrel.thermoelastic.problem import Problem, Solution
from mechrel.thermoelastic.solver import ThermoelasticSolver
from mechrel.thermoelastic.stability.buckling import PRECISE, Buckling, Family, Mode
from mechrel.thermoelastic.stability.instants import worst_instants
from mechrel.thermoelastic.stability.second_order import change_by_deformation
from mechrel.thermoelastic.stability.state import LoadedState, SolvedBody

# Any two theories of strain differ by about the strain itself, which is no fault of the linear one.
_LEAST_CHANGE = 0.004
_LARGEST_SMALL_STRAIN = 0.01
_GROWTH_OF_AN_AREA = 2.5  # times the thermal strain, with a little to spare
_MOST_INSTANTS = 24  # of a history, at which the deformation's effect is worked out
_MOST_SCANNED = 100  # instants at which a mode is tried


@dataclass(frozen=True)
class Deformed:
    """The same instants by linear theory and with the deformation's effect.

    A change by less than the share `plain_difference` is only that between small and finite strains.
    """

    linear: Solution
    deformed: Solution
    plain_difference: float

    @property
    def changes_stress(self) -> bool:
        """Whether it does so by more than the plain difference."""
        return _relative_change(self.linear.stress, self.deformed.stress) > self.plain_difference

    @property
    def changes_displacement(self) -> bool:
        """Likewise."""
        return _relative_change(self.linear.displacement, self.deformed.displacement) > self.plain_difference


def _relative_change(before: Array | None, after: Array | None) -> float:
    assert before is not None and after is not None
    return float(np.abs(after - before).max() / (np.abs(before).max() or 1.0))


@dataclass(frozen=True)
class FoundMode:
    """A mode, with the state in which it was found."""

    mode: Mode
    among: Buckling

    def jumps(self) -> Jumps | None:
        """Those of the mode's own stress; None where the part does not buckle."""
        if self.mode.shape is None:
            return None
        body = self.among.state.body
        return jumps_of(body.by_element(self.among.stress_in(self.mode)), body.elasticity.field_mesh)


class BeyondLinear:
    """It serves until the solver's next solve."""

    def __init__(self, solver: ThermoelasticSolver, problem: Problem, solution: Solution) -> None:
        assert solver.elasticity and solution.displacement is not None and solution.stress is not None
        self.solver = solver
        self.problem = problem
        self.solution = solution
        self.displacement = solution.displacement
        self.stress = solution.stress
        self.body = SolvedBody(solver.space, problem, solver.elasticity)
        self._nodes = solver.field_nodes()
        self._pressures = solver.contact_pressures()

    def state(self, instant: int) -> LoadedState:
        """At one of the solution's instants."""
        temperature = np.full(len(self._nodes), self.problem.reference_temperature)
        if self.solution.temperature is not None:
            temperature = self.solution.temperature[instant, self._nodes]
        pressures = None if self._pressures is None else self._pressures[instant]
        time = float(self.solver.readings[instant])
        return LoadedState(self.body, time, self.displacement[instant, self._nodes], temperature, pressures)

    @cached_property
    def worst_states(self) -> dict[int, LoadedState]:
        """By their instants."""
        return {int(instant): self.state(instant) for instant in worst_instants(self.stress)}

    def _instant_at(self, time: float) -> int:
        return int(np.abs(self.solution.times - time).argmin())

    def lowest_mode(self, time: float | None) -> FoundMode:
        """Of those that the model has, at one time or else over the whole history."""
        if time is not None:
            return _lowest_in(self.state(self._instant_at(time)))
        found = min(map(_lowest_in, self.worst_states.values()), key=lambda each: each.mode.factor)
        shape = found.mode.shape
        count = len(self.stress)
        if shape is None or count == len(self.worst_states):
            return found

        # Loads that peak at different times may together drive this mode hardest at yet another instant.
        def drive(instant: int) -> float:
            return float(np.vdot(shape, self.state(instant).softening(shape, found.mode.family.waves)))

        hardest = max(range(0, count, 1 + count // _MOST_SCANNED), key=drive)
        if hardest in self.worst_states:
            return found
        return min(found, _lowest_in(self.state(hardest)), key=lambda each: each.mode.factor)

    def deformed(self) -> Deformed | None:
        """None if even the worst instants of a history change by no more than the plain difference."""
        at_worst = self._deformed_at(np.array(list(self.worst_states)))
        if len(self.worst_states) == len(self.stress):
            return at_worst
        if not (at_worst.changes_stress or at_worst.changes_displacement):
            return None
        return self._deformed_at(self._telling_instants())

    def _telling_instants(self) -> Array:
        """Those that the responses name, and those that hold the extremes."""
        count = len(self.stress)
        instants = np.arange(count)
        if count > _MOST_INSTANTS:
            instants = extreme_instants(np.eye(count), [self.stress, self.displacement])
            instants = instants[:: 1 + len(instants) // _MOST_INSTANTS]
        named = [self._instant_at(time) for time in self.problem.instants]
        quietest = int(np.abs(self.stress).max(axis=(1, 2)).argmin())
        return np.unique([*instants, *named, *self.worst_states, quietest, count - 1])

    def _deformed_at(self, instants: Array) -> Deformed:
        solution = self.solution
        origin = self.solver.origin
        displacements = []
        stresses = []
        pressures = []
        plain_difference = 0.0
        for instant in instants:
            state = self.worst_states.get(instant) or self.state(instant)
            change = change_by_deformation(state)
            displacements.append(state.displacement + change.displacement)
            stresses.append(self.stress[instant] + self.body.at_nodes(change.stress))
            pressures.append(state.pressures_after(change.displacement))
            plain_difference = max(plain_difference, _plain_difference(state))

        linear = replace(
            solution,
            times=solution.times[instants],
            temperature=None if solution.temperature is None else solution.temperature[instants],
            displacement=self.displacement[instants],
            stress=self.stress[instants],
            contact={name: values[instants] for name, values in solution.contact.items()},
            history=None,
        )
        moved = np.array(displacements)
        contact = {}
        if self._pressures is not None:
            interfaces = interfaces_of(self.body.space)
            fields = contact_fields(
                interfaces, self.problem, self.solver.readings[instants], moved, np.array(pressures)
            )
            contact = {name: values[:, origin] for name, values in fields.items()}
        deformed = replace(linear, displacement=moved[:, origin], stress=np.array(stresses), contact=contact)
        return Deformed(linear, deformed, plain_difference)


def _lowest_in(state: LoadedState) -> FoundMode:
    buckling = Buckling(state, PRECISE)
    return FoundMode(buckling.over_waves(buckling.of_family(Family())), buckling)


def _plain_difference(state: LoadedState) -> float:
    elastic = min(float(state.elastic_strain.max()), _LARGEST_SMALL_STRAIN)
    return _LEAST_CHANGE + elastic + _GROWTH_OF_AN_AREA * state.thermal_strain
