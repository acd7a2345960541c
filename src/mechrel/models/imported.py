"""Stresses from another solver, scaled by load factors that may be random."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import DirectModel, Outcome
from mechrel.models.stress_source import ForeignResult, combined, outcome_of, over_time, read_foreign
from mechrel.models.timing import Timing
from mechrel.notices import Notice
from mechrel.study.language.fields import names_read, positive_value
from mechrel.study.models.imported import ImportedSection
from mechrel.study.schema import Study
from mechrel.thermoelastic.applied.values import Value, Varying
from mechrel.thermoelastic.history.peaks import followed
from mechrel.thermoelastic.history.timeline import Timeline, timeline
from mechrel.thermoelastic.problem import varying_in

_ANYWHERE = np.zeros((1, 3))
_LOAD_TOLERANCE = 5e-3


class ImportedModel(DirectModel):
    """Adds up the load cases, each times its factor."""

    def __init__(self, section: ImportedSection, study: Study, nominal: Values) -> None:
        self.section, self.study, self.nominal = section, study, nominal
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
            own = self.cases[-1].labels or {}
            for title, cells in (self.cases[0].labels or {}).items():
                if own.get(title, cells) != cells and sorted(own[title]) == sorted(cells):
                    raise InputError(
                        f"model.load_cases: {keys.file.path.name} has its rows in another order than the first table. "
                        f"Sort them all by '{title}'."
                    )

    @property
    def reading_notes(self) -> tuple[Notice, ...]:
        return self.solve(self.nominal, detailed=False).notes

    @property
    def own_mesh(self) -> Mesh | None:
        return self.cases[0].body

    def solve(self, values: Values, detailed: bool) -> Outcome:
        timing = Timing.of(self.study, names_read(self.section), values)
        common = timing.value(self.section.factor, in_space=False)
        own = [timing.value(case.factor, in_space=False) for case in self.section.load_cases]
        duration = timing.duration(positive_value("model.duration", self.section.duration, values))
        line = Timeline(np.zeros(1), np.empty(0))
        required = [float(each.time(values)) for each in self.study.responses.values() if each.time]
        if (varying := list(varying_in((common, *own)))) and duration:
            line = timeline(varying, _ANYWHERE, duration, [t for t in required if 0 <= t <= duration], _LOAD_TOLERANCE)
            line = followed(line, varying, _ANYWHERE)
        times = line.instants()[1]
        with np.errstate(all="ignore"):
            factors = np.array([_history(common, times) * _history(each, times) for each in own]).T
        if not np.isfinite(factors).all():
            raise InputError("model: a load factor is not a finite number.")
        result = over_time(self.cases, line, factors, required) if len(times) > 1 else combined(self.cases, factors[0])
        return outcome_of(replace(result, notes=(*result.notes, *timing.notes(duration))), self.study, values, detailed)


def _history(factor: Value, times: Array) -> Array:
    return np.zeros(len(times)) + (factor.function(_ANYWHERE, times) if isinstance(factor, Varying) else factor)


def _places(result: ForeignResult) -> Array:
    return np.asarray(result.volumes) if result.mesh is None else result.mesh.points
