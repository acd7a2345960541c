"""The built-in finite-element solver as a model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Array, Tree, Values
from mechrel.errors import located
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.mesh.part import REMESHED, Part
from mechrel.models.error_maps import ErrorMap, ErrorMapper
from mechrel.models.overstress import overstresses
from mechrel.models.protocol import LearningModel, Outcome
from mechrel.models.responses import (
    check_responses,
    check_times,
    end_of_time_notes,
    field_names,
    read_response,
    read_responses,
    stress_field,
)
from mechrel.models.singular_nodes import singular_orders
from mechrel.models.thermoelastic_problem import DEFAULT_REFERENCE, ProblemBuilder
from mechrel.models.timing import Timing
from mechrel.notices import Concern, Notice
from mechrel.stress.field import StressField
from mechrel.study.language.fields import names_read
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.names import COORDINATES
from mechrel.study.schema import Study
from mechrel.study.sections.responses import BUCKLING_FACTOR
from mechrel.thermoelastic.assembly import assembly_notes, cuts_cells, joints_of
from mechrel.thermoelastic.balance import Balance
from mechrel.thermoelastic.beyond_linear import BeyondLinear, FoundMode
from mechrel.thermoelastic.problem import CONTACT_FIELDS, Contact, Problem, Solution
from mechrel.thermoelastic.solver import ThermoelasticSolver

_LARGE_DISPLACEMENT = 0.05  # of the part's size; beyond this, the change of shape may change the stresses
_CUT_SHARE = 0.005  # of a material's region; less than this in the wrong elements is within the mesh's own error


@dataclass(frozen=True)
class _SolvedSample:
    """The outcome of one sample, and what it came from."""

    outcome: Outcome
    solver: ThermoelasticSolver
    problem: Problem
    solution: Solution
    modes: dict[str, FoundMode]  # of each response that is a buckling factor
    beyond: BeyondLinear | None  # if those have needed it


class ThermoelasticModel(LearningModel):
    """Solves heat and then stress on the part's mesh, morphed to each sample's dimensions."""

    def __init__(self, section: ThermoelasticSection, study: Study, part: Part, nominal: Values) -> None:
        self.section = section
        self.study = study
        self.part = part
        problem = self._problem(part.mesh, nominal)
        with located("model"):
            self.solver = ThermoelasticSolver(part.mesh, problem)
        has_temperature = problem.heat is not None
        fields = field_names(
            problem.idealisation, part.mesh.dim, problem.is_elastic, has_temperature, problem.is_elastic
        )
        if problem.joints and problem.is_elastic:
            fields += CONTACT_FIELDS
        if problem.is_elastic:
            fields.append(BUCKLING_FACTOR)
        check_responses(study.responses, part.mesh, fields, problem.duration, nominal)
        self._of_fields = {name: each for name, each in study.responses.items() if not each.is_buckling_factor}
        self._latest: tuple[Values, _SolvedSample] | None = None

    def _problem(self, mesh: Mesh, values: Values) -> Problem:
        instants = [float(response.time(values)) for response in self.study.responses.values() if response.time]
        problem = ProblemBuilder(self.section, mesh, self._timing(values)).problem(instants, self._repeats)
        return replace(problem, contacts=(*problem.contacts, *self._ties))

    def _timing(self, values: Values) -> Timing:
        return Timing.of(self.study, names_read(self.section), values, self.section.analysis == "axisymmetric")

    @cached_property
    def _ties(self) -> list[Contact]:
        """Those of the mesh's file, but for any whose faces the study gives a contact of its own."""
        mesh = self.part.mesh
        with located("model.contacts"):
            own = [_nodes_of_sides(mesh, contact.between) for contact in self.section.contacts or ()]
        ties = []
        for tie in self.part.ties:
            between = (tie.first, tie.second)
            tied = _nodes_of_sides(mesh, between)
            if not any(_lies_within(tied, sides) for sides in own):
                ties.append(Contact(between, is_bonded=True, reach=tie.reach, key="the mesh file's *TIE"))
        return ties

    @property
    def _repeats(self) -> bool:
        """Whether the study reads its loads as a cycle."""
        heat = self.section.heat
        if heat and heat.transient:
            return heat.transient.cycles != 1
        if self.study.field_needs.cycle:
            return True
        return any(response.cycle not in (None, "peak", "trough") for response in self.study.responses.values())

    def solve(self, values: Values, detailed: bool) -> Outcome:
        return self._solve(values, detailed).outcome

    def solve_with_errors(self, values: Values) -> tuple[Outcome, dict[str, ErrorMap], ErrorMapper]:
        """The outcome, the error map of each response, and the means to make those of the hazards."""
        solved = self._solve(values, detailed=False)
        stress_jumps, gradient_jumps = solved.solver.jumps(solved.problem, solved.solution)
        orders = np.zeros(len(solved.solution.mesh.points))
        if stress_jumps:
            orders = singular_orders(solved.solver, solved.problem, solved.solution, stress_jumps)
        mapper = ErrorMapper(solved.solution, stress_jumps, gradient_jumps, self.section.is_transient, orders)
        maps = {}
        for name, response in self._of_fields.items():
            maps[name] = mapper.of_response(response, read_response(response, solved.solution, values))
        for name, found in solved.modes.items():
            maps[name] = mapper.of_buckling(found.mode.factor, found.jumps())
        return solved.outcome.finite(), maps, mapper

    def field_under(self, values: Values, load_factor: float) -> StressField:
        """With the force of every load times this factor, and all else as it is."""
        field = self._solve(values, detailed=False, load_factor=load_factor).outcome.field
        assert field is not None
        return field

    def beyond_linear(self, values: Values) -> BeyondLinear:
        """What linear theory leaves out at these values. It serves until the next solve."""
        if self._latest and _are_equal(self._latest[0], values):
            solved = self._latest[1]
        else:
            solved = self._solve(values, detailed=False)
        beyond = solved.beyond or BeyondLinear(solved.solver, solved.problem, solved.solution)
        self._latest = (values, replace(solved, beyond=beyond))
        return beyond

    def beyond_deflected(self, values: Values) -> BeyondLinear | None:
        """The same for a part that is drawn in the shape which this one takes under its worst loads.

        None where that would be another problem: with a contact, or with values that are given by position.
        """
        if self.solver.connectivity.interfaces or names_read(self.section) & set(COORDINATES):
            return None
        beyond = self.beyond_linear(values)
        state = max(beyond.worst_states.values(), key=lambda each: np.abs(each.displacement).max())
        mesh = beyond.solver.space.mesh
        deflected = mesh.moved(mesh.points + state.displacement)
        problem = self._problem(deflected, values)
        solver = ThermoelasticSolver(deflected, problem)
        return BeyondLinear(solver, problem, solver.solve(problem, deflected))

    def _solve(self, values: Values, detailed: bool, load_factor: float = 1.0) -> _SolvedSample:
        assert self.study.mesh is not None
        self._latest = None
        mesh, is_morph = self.part.shaped(self.study.mesh.dimensions_at(values))
        problem = replace(self._problem(mesh, values), load_factor=load_factor)
        check_times(self.study.responses, problem.duration, values)
        solver = self.solver if is_morph else ThermoelasticSolver(mesh, problem)
        solution = solver.solve(problem, mesh)
        field = None
        if self.study.field_needs.stresses:
            field = stress_field(solution, self.study)

        notes = list(solution.notes)
        if not is_morph:
            notes += [REMESHED, *mesh.notes]
        if detailed:
            notes += self._timing(values).notes(problem.duration)
            notes += [Notice(Concern.MODEL_SETUP, text) for text in self._doubts_of_setup(solution, values)]
            if problem.duration is not None:
                notes += end_of_time_notes(self._of_fields)
            notes += assembly_notes(solver, problem)

        beyond = None
        modes = {}
        for name, response in self.study.responses.items():
            if response.is_buckling_factor:
                beyond = beyond or BeyondLinear(solver, problem, solution)
                modes[name] = beyond.lowest_mode(float(response.time(values)) if response.time else None)

        outcome = read_responses(self._of_fields, solution, values, detailed)
        numbers = outcome.responses | {name: found.mode.factor for name, found in modes.items()}
        responses = {name: numbers[name] for name in self.study.responses}
        too_high = overstresses(problem, solution, solver.labels, self._of_fields, values)
        outcome = replace(outcome, responses=responses, field=field, notes=tuple(notes), overstresses=too_high)
        if outcome.picture:
            balance = replace(solver.balance(problem, solution), joints=joints_of(solver, problem))
            outcome = replace(outcome, picture=replace(outcome.picture, balance=balance))
        solved = _SolvedSample(outcome, solver, problem, solution, modes, beyond)
        if load_factor == 1:
            self._latest = (values, solved)
        return solved

    def _doubts_of_setup(self, solution: Solution, values: Values) -> Iterator[str]:
        section = self.section
        if section.heat and section.is_elastic and section.reference_temperature is None:
            yield f"The part is taken as stress-free at {DEFAULT_REFERENCE:g} degrees. Set model.reference_temperature."
        if section.analysis.startswith("plane") and section.thickness is None and self.study.field_needs.size:
            yield "The weakest link is for a thickness of 1. Set model.thickness."
        if "T" in values and "T" in names_read(section.keyed_materials):
            yield "In the material, T is the study's own T and not the local temperature. Rename it if that is meant."
        if _moves_far(solution):
            yield "Displacements exceed 5 % of the part's size, so small-strain theory is doubtful. Check the units."
        for key, material in section.keyed_materials.items():
            if cuts_cells(self.part.mesh, material.region, _CUT_SHARE):
                yield (
                    f"The region of {key} ends within elements, each of which takes the material that fills most of "
                    "it. Put that boundary into the geometry."
                )

    def understood(self, values: Values) -> tuple[Balance, list[Notice]]:
        """The loads and the joints, and the warnings about those, as far as they are known without a solve."""
        problem = self._problem(self.part.mesh, values)
        balance = Balance(self.solver.load_totals(problem), joints=joints_of(self.solver, problem))
        notes = [*self._timing(values).notes(problem.duration), *assembly_notes(self.solver, problem)]
        return balance, notes

    @property
    def full_solves(self) -> int:
        return self.solver.full_solves

    def shared_state(self) -> Tree:
        return self.solver.shared_state()

    def restore(self, state: Tree, frozen: bool) -> None:
        self._latest = None
        self.solver.restore(state, frozen)


def _are_equal(first: Values, second: Values) -> bool:
    return first.keys() == second.keys() and all(np.array_equal(first[name], second[name]) for name in first)


def _nodes_of_sides(mesh: Mesh, between: Sequence[RegionName]) -> list[Array]:
    return [mesh.region(name).nodes for name in between]


def _lies_within(inner: Sequence[Array], outer: Sequence[Array]) -> bool:
    """Whether the nodes of each side of one joint are among those of a side of another, in either order."""
    for first, second in (outer, outer[::-1]):
        if np.isin(inner[0], first).all() and np.isin(inner[1], second).all():
            return True
    return False


def _moves_far(solution: Solution) -> bool:
    if solution.displacement is None:
        return False
    return bool(np.ptp(solution.displacement, axis=1).max() > _LARGE_DISPLACEMENT * solution.mesh.size)
