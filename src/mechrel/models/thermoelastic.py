"""The built-in finite-element solver as a model."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mechrel.arrays import Tree, Values
from mechrel.errors import located
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.part import REMESHED, Part
from mechrel.models.error_maps import ErrorMap, ErrorMapper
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
from mechrel.models.thermoelastic_problem import DEFAULT_REFERENCE, ProblemBuilder
from mechrel.models.timing import Timing
from mechrel.stress.field import StressField
from mechrel.study.language.fields import names_read
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.schema import Study
from mechrel.thermoelastic.assembly import assembly_notes, joints_of
from mechrel.thermoelastic.balance import Balance
from mechrel.thermoelastic.problem import CONTACT_FIELDS, Contact, Problem, Solution
from mechrel.thermoelastic.solver import ThermoelasticSolver

_LARGE_STRAIN = 0.05
_CUT_SHARE = 0.005


class ThermoelasticModel(LearningModel):
    """Solves heat and then stress on the part's mesh, morphed to each sample's dimensions."""

    def __init__(self, section: ThermoelasticSection, study: Study, part: Part, nominal: Values) -> None:
        self.section, self.study, self.part = section, study, part
        problem = self._problem(part.mesh, nominal)
        with located("model"):
            self.solver = ThermoelasticSolver(part.mesh, problem)
        fields = field_names(
            problem.idealisation, part.mesh.dim, problem.is_elastic, problem.heat is not None, problem.is_elastic
        )
        fields += CONTACT_FIELDS if problem.joints and problem.is_elastic else ()
        check_responses(study.responses, part.mesh, fields, problem.duration, nominal)

    def _problem(self, mesh: Mesh, values: Values) -> Problem:
        instants = [float(response.time(values)) for response in self.study.responses.values() if response.time]
        problem = ProblemBuilder(self.section, mesh, self._timing(values)).problem(instants, self._repeats)
        return replace(problem, contacts=(*problem.contacts, *self._ties))

    def _timing(self, values: Values) -> Timing:
        return Timing.of(self.study, names_read(self.section), values, self.section.analysis == "axisymmetric")

    @cached_property
    def _ties(self) -> list[Contact]:
        """Those of the mesh's file, but for any whose faces the study gives a contact of its own."""
        mesh, ties = self.part.mesh, []
        with located("model.contacts"):
            own = [[mesh.region(name).nodes for name in each.between] for each in self.section.contacts or ()]
        for tie in self.part.ties:
            first, second = (mesh.region(name).nodes for name in (tie.first, tie.second))
            if not any(
                np.isin(first, a).all() and np.isin(second, b).all() for sides in own for a, b in (sides, sides[::-1])
            ):
                ties.append(
                    Contact((tie.first, tie.second), is_bonded=True, reach=tie.reach, key="the mesh file's *TIE")
                )
        return ties

    @property
    def _repeats(self) -> bool:
        """Whether the study reads its loads as a cycle."""
        if self.section.heat and (transient := self.section.heat.transient):
            return transient.cycles != 1
        links, responses = self.study.weakest_link.values(), self.study.responses.values()
        return (
            bool(self.study.fatigue)
            or any(link.law_class.is_cyclic for link in links)
            or any(each.cycle not in (None, "peak", "trough") for each in responses)
        )

    def solve(self, values: Values, detailed: bool) -> Outcome:
        return self._solve(values, detailed)[0]

    def solve_with_errors(self, values: Values) -> tuple[Outcome, dict[str, ErrorMap], ErrorMapper]:
        """The outcome, the error map of each response, and the means to make those of the hazards."""
        outcome, solver, problem, solution = self._solve(values, detailed=False)
        mapper = ErrorMapper(solution, *solver.jumps(problem, solution), self.section.is_transient)
        responses = self.study.responses.items()
        maps = {name: mapper.of_response(each, read_response(each, solution, values)) for name, each in responses}
        return outcome.finite(), maps, mapper

    def field_under(self, values: Values, load_factor: float) -> StressField:
        """With the force of every load times this factor, and all else as it is."""
        field = self._solve(values, False, load_factor)[0].field
        assert field is not None
        return field

    def _solve(
        self, values: Values, detailed: bool, load_factor: float = 1.0
    ) -> tuple[Outcome, ThermoelasticSolver, Problem, Solution]:
        assert self.study.mesh is not None
        mesh, is_morph = self.part.shaped(self.study.mesh.dimensions_at(values))
        problem = replace(self._problem(mesh, values), load_factor=load_factor)
        check_times(self.study.responses, problem.duration, values)
        solver = self.solver if is_morph else ThermoelasticSolver(mesh, problem)
        solution = solver.solve(problem, mesh)
        field = stress_field(solution, self.study) if self.study.keeps_stresses else None
        notes = [
            *solution.notes,
            *(() if is_morph else [REMESHED]),
            *(self._advice(solution, problem, values) if detailed else ()),
            *(assembly_notes(solver, problem) if detailed else ()),
        ]
        outcome = read_responses(self.study.responses, solution, values, detailed)
        picture = outcome.picture and replace(
            outcome.picture, balance=replace(solver.balance(problem, solution), joints=joints_of(solver, problem))
        )
        return replace(outcome, field=field, notes=tuple(notes), picture=picture), solver, problem, solution

    def _advice(self, solution: Solution, problem: Problem, values: Values) -> list[str]:
        mesh, section, notes = solution.mesh, self.section, self._timing(values).notes(problem.duration)
        if section.heat and section.is_elastic and section.reference_temperature is None:
            notes.append(
                f"The part is taken as stress-free at {DEFAULT_REFERENCE:g} degrees. Set model.reference_temperature."
            )
        if section.analysis.startswith("plane") and section.thickness is None and self.study.weakest_link:
            notes.append("The weakest link is for a thickness of 1. Set model.thickness.")
        if "T" in values and "T" in names_read(section.keyed_materials):
            notes.append(
                "In the material, T is the study's own T and not the local temperature. Rename it if that is meant."
            )
        if (
            solution.displacement is not None
            and np.ptp(solution.displacement, axis=1).max() > _LARGE_STRAIN * mesh.size
        ):
            notes.append(
                "Displacements exceed 5 % of the part's size, so small-strain theory is doubtful. Check the units."
            )
        for key, material in section.keyed_materials.items():
            shares = np.concatenate([cells.shares for cells in self.part.mesh.region(material.region).cells])
            if np.minimum(shares, 1 - shares).sum() > _CUT_SHARE * shares.sum():
                notes.append(
                    f"The region of {key} ends within elements, each of which takes the material that fills most of "
                    "it. Put that boundary into the geometry."
                )
        return notes + (end_of_time_notes(self.study.responses) if problem.duration is not None else [])

    def understood(self, values: Values) -> tuple[Balance, list[str]]:
        """The loads and the joints, and the warnings about those, as far as they are known without a solve."""
        problem = self._problem(self.part.mesh, values)
        balance = Balance(self.solver.load_totals(problem), joints=joints_of(self.solver, problem))
        return balance, [*self._timing(values).notes(problem.duration), *assembly_notes(self.solver, problem)]

    @property
    def full_solves(self) -> int:
        return self.solver.full_solves

    def shared_state(self) -> Tree:
        return self.solver.shared_state()

    def restore(self, state: Tree, frozen: bool) -> None:
        self.solver.restore(state, frozen)
