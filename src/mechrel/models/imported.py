"""Stresses from another solver, scaled by load factors that may be random."""

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import DirectModel, Outcome
from mechrel.models.stress_source import ForeignResult, combined, outcome_of, read_foreign
from mechrel.study.models.imported import ImportedSection
from mechrel.study.schema import Study


class ImportedModel(DirectModel):
    """Adds up the load cases, each times its factor."""

    def __init__(self, section: ImportedSection, study: Study, nominal: Values) -> None:
        self.section, self.study = section, study
        self.cases: list[ForeignResult] = []
        for case in section.load_cases:
            own_keys = {key: value for key, value in case if value is not None and key != "factor"}
            keys = section.model_copy(update=own_keys)
            assert keys.file is not None
            with located("model"):
                self.cases.append(read_foreign(keys, keys.file.path, study, nominal))
            first, latest = _places(self.cases[0]), _places(self.cases[-1])
            if first.shape != latest.shape or not np.allclose(first, latest):
                raise InputError("model.load_cases: they must all be on the same mesh.")
        self._notes = self.solve(nominal, detailed=False).notes

    @property
    def reading_notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def own_mesh(self) -> Mesh | None:
        return self.cases[0].body

    def solve(self, values: Values, detailed: bool) -> Outcome:
        factors = [float(self.section.factor(values) * case.factor(values)) for case in self.section.load_cases]
        if not np.isfinite(factors).all():
            raise InputError("model: a load factor is not a finite number.")
        return outcome_of(combined(self.cases, factors), self.study, values, detailed)


def _places(result: ForeignResult) -> Array:
    return np.asarray(result.volumes) if result.mesh is None else result.mesh.points
