"""The hazard of a weakest link at a sample, from its stored stress field."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mechrel.analysis.engine.folders import row_digest
from mechrel.analysis.outputs.base import AnchorField, FieldOutput, Learnt, MappedOutput, Measure
from mechrel.analysis.outputs.hazard_event import HazardEvent, HazardNames
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row, Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import check_region
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.study.outputs.laws import awaits_temperature
from mechrel.study.outputs.links import LinkSection
from mechrel.weakest_link.integration import Flaws, Hazard, integrate

_TOLERANCE = 1e-3  # of the integration
_STRESS_STEP = 1.03  # over which the power of the stress is measured
_LIKE_STRESS = 0.1  # a hazard goes with about the tenth power of the stress


class LinkOutput(FieldOutput[LinkSection]):
    """One weakest link."""

    @property
    def names(self) -> HazardNames:
        """Of its numbers."""
        return HazardNames(self.entry.name)

    @property
    def event_output(self) -> str:
        return self.names.service

    def event(self, learnt: Learnt) -> HazardEvent:
        return HazardEvent(self.names, self.section.is_tested, learnt)

    def measures(self) -> dict[str, Measure]:
        in_service = Measure("The hazard", self.inputs_of(self.names.service), is_steep=True)
        if not self.section.is_tested:
            return {self.names.service: in_service}
        names = self.context.names
        kept = set(self.section.kept_in_proof(names)) & set(names.model_variables)
        inputs_in_proof = names.of_kind("variable", kept.union(names.variables_read(self.section)))
        return {
            self.names.service: in_service,
            self.names.unproved: in_service,
            self.names.proof: replace(in_service, inputs=inputs_in_proof),
        }

    def check_numbers(self) -> None:
        section = self.section
        values = self.context.nominal
        law_at = section.law_at(values, self.context.marginal)
        if not awaits_temperature(section, values, self.may_have_temperature):
            law_at(None)
        if section.flaws == "surface" and section.region is None:
            raise InputError("surface flaws need a `region`: the free surfaces, without the planes of symmetry.")
        if section.proof_factor and section.law_class.is_cyclic:
            raise InputError("a proof test does not weed out the sites of a fatigue law. Remove proof_factor.")

    def check_mesh(self, mesh: Mesh) -> None:
        section = self.section
        model = self.context.study.model
        assert model is not None
        is_plate = model.part_analysis == "plane_stress" and mesh.region(section.region).dim == 2
        on_faces = section.flaws == "surface" and not is_plate
        check_region(mesh, section.region, int(on_faces), f"a law of {section.flaws} flaws", has_outside=on_faces)

    def evaluate(self, solves: SolveStore, row: Row) -> dict[str, float]:
        outputs = {self.names.service: self.hazard_at(solves, row).total}
        if not self.section.is_tested:
            return outputs

        def unproved(flaws: Flaws) -> Hazard:
            return self.part_hazard(solves.field(row), replace(flaws, proof=None))

        row_in_proof = {**row, **self.proof_row(row)}
        outputs[self.names.proof] = self._stored(solves, row_in_proof, "proof-", self.hazard_in_proof).total
        outputs[self.names.unproved] = self._stored(solves, row, "unproved-", unproved).total
        return outputs

    def levels(self, solves: SolveStore, row: Row) -> dict[str, Array]:
        return {self.names.service: self.hazard_at(solves, row).by_element ** _LIKE_STRESS}

    def mapped(self, anchor: AnchorField) -> dict[str, MappedOutput]:
        with located(self.entry.key):
            flaws = self._flaws_under(self.context.values_at(anchor.row), anchor.stresses_at)
            hazard = self.part_hazard(anchor.stresses, flaws)
            raised = self.part_hazard(anchor.stresses, replace(flaws, stress_factor=_STRESS_STEP))
        exponent = 0.0
        if hazard.total:
            exponent = float(np.log(raised.total / hazard.total) / np.log(_STRESS_STEP))
        needs_tension = not self.section.law_class.is_cyclic
        errors = anchor.mapper.of_hazard(hazard.by_element, needs_tension, self.section.region, exponent)
        return {self.names.service: MappedOutput(hazard.total, errors, exponent)}

    def numbers_of(self, stresses: StressField, row: Row) -> dict[str, float]:
        with located(self.entry.key):
            flaws = replace(self._flaws_under(self.values_at(row), lambda _: stresses), proof=None)
            return {self.names.service: self.part_hazard(stresses, flaws).total}

    def hazard_at(self, solves: SolveStore, row: Row) -> Hazard:
        """In service, at one sample."""
        return self._stored(solves, row, "", lambda flaws: self.part_hazard(solves.field(row), flaws))

    def hazard_in_proof(self, flaws: Flaws) -> Hazard:
        """What the proof test of these flaws meets."""
        assert flaws.proof is not None
        return self.part_hazard(flaws.proof, replace(flaws, proof=None).lasting(0.0))

    def proof_row(self, values: Values) -> dict[str, float]:
        """The inputs of the solve of which a proof test is a multiple: this very part, under the mean loads."""
        names = self.context.names
        kept = self.section.kept_in_proof(names)
        row = {}
        for name in names.model_variables:
            if name in kept:
                row[name] = float(values[name])
            else:
                row[name] = float(self.context.joint.means[name])
        return row

    def flaws(self, solves: SolveStore, values: Values) -> Flaws:
        """Its population of flaws, with these values of the variables, and corrected for the error of the mesh."""
        return replace(self._flaws_under(values, solves.field), stress_factor=self._stress_factor(values))

    def part_hazard(self, field: StressField, flaws: Flaws, tolerance: float = _TOLERANCE) -> Hazard:
        """Of the whole part: each element stands for itself and its mirror images."""
        if flaws.proof and flaws.proof.mesh and field.mesh and not flaws.proof.mesh.has_cells_of(field.mesh):
            raise InputError(
                "a proof test needs the mesh of the part that it proves. List each random dimension under proof_keeps."
            )
        hazard = integrate(field, flaws, tolerance)
        return replace(hazard, by_element=hazard.by_element * self.context.copies)

    def _flaws_under(self, values: Values, stresses_at: Callable[[Row], StressField]) -> Flaws:
        """Without any correction. `stresses_at` gives the stresses for a proof test."""
        section = self.section
        proof = None
        if section.proof_factor is not None:
            factor = float(section.proof_factor(values))
            if not factor > 0:
                raise InputError(f"proof_factor is {factor:g}, but must be positive.")
            proof = stresses_at(self.proof_row(values)).scaled(factor)
        return Flaws(section.law_at(values, self.context.marginal), section.region, section.flaws == "surface", proof)

    def _stress_factor(self, values: Values) -> float:
        correction = self.context.correction
        if correction is None or self.names.service not in correction.outputs:
            return 1.0
        return correction.outputs[self.names.service].stress_factor(self.context.scores(values))

    def _stored(self, solves: SolveStore, row: Row, prefix: str, hazard_of: Callable[[Flaws], Hazard]) -> Hazard:
        """It is integrated only once, since it is stored in a file whose name has this `prefix`."""

        def compute() -> Hazard:
            with located(self.entry.key):
                return hazard_of(self.flaws(solves, self.values_at(row)))

        factor = "stress factor"  # no variable can have this name
        digest = row_digest({**row, factor: self._stress_factor(row)}, [*self.variables, factor])
        return cached(self.folder_in(solves) / f"{prefix}{digest}.npz", Hazard, compute)
