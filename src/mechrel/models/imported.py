"""Stresses from another solver, scaled by load factors that may be random."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import DirectModel, Outcome
from mechrel.models.stress_source import outcome_of, read_field
from mechrel.stress.field import StressField
from mechrel.study.models.imported import ImportedSection
from mechrel.study.schema import Study


class ImportedModel(DirectModel):
    """Adds up the load cases, each times its factor."""

    def __init__(self, section: ImportedSection, study: Study, nominal: Values) -> None:
        self.section, self.study = section, study
        self.fields: list[StressField] = []
        for case in section.load_cases:
            own_keys = {key: value for key, value in case if value is not None and key != "factor"}
            keys = section.model_copy(update=own_keys)
            assert keys.file is not None
            with located("model"):
                field, self.notes = read_field(keys, keys.file.path, nominal)
            self.fields.append(field)
            first = self.fields[0]
            if field.stress.shape != first.stress.shape or (
                field.mesh and first.mesh and not np.allclose(field.mesh.points, first.mesh.points)
            ):
                raise InputError("model.load_cases: they must all be on the same mesh.")
        outcome_of(self.fields[0], self.notes, study, nominal, detailed=False)

    @property
    def own_mesh(self) -> Mesh | None:
        return self.fields[0].mesh

    def solve(self, values: Values, detailed: bool) -> Outcome:
        factors = [float(self.section.factor(values) * case.factor(values)) for case in self.section.load_cases]
        if not np.isfinite(factors).all():
            raise InputError("model: a load factor is not a finite number.")
        stress = np.sum([factor * field.stress for factor, field in zip(factors, self.fields, strict=True)], axis=0)
        return outcome_of(replace(self.fields[0], stress=stress), self.notes, self.study, values, detailed)
