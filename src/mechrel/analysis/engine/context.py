"""One study with what has been made for it: its fitted values and its part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from mechrel.analysis.engine.correction import Correction
from mechrel.analysis.engine.folders import Folders
from mechrel.analysis.engine.variables import joint_of
from mechrel.arrays import Array, Values
from mechrel.calibration.fitted import Fitted
from mechrel.errors import InputError
from mechrel.mesh.part import Part
from mechrel.models.build import build_model
from mechrel.models.protocol import Model
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Marginal
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution


@dataclass(frozen=True)
class Context:
    """What every step is handed. It makes no fit and no mesh itself: `preparation` puts those in."""

    study: Study
    work: Path
    fits: Mapping[str, Fitted] = field(default_factory=dict)
    part: Part | None = None
    refinement: str = ""  # names the finer mesh that `part` is; empty for the study's own
    correction: Correction | None = None  # from the outputs on that mesh to those on an infinitely fine one

    @cached_property
    def names(self) -> Names:
        """What each name of the study stands for."""
        return Names(self.study)

    @cached_property
    def folders(self) -> Folders:
        """Where its results lie, under `work`."""
        return Folders(self.names, self.refinement)

    @cached_property
    def fixed(self) -> Values:
        """The fitted parameters at hand, and every constant or derived quantity that reads nothing else."""
        fitted = {
            f"{name}.{parameter}": np.float64(value)
            for name, fit in self.fits.items()
            for parameter, value in fit.parameters.items()
        }
        not_overridden = {name: value for name, value in fitted.items() if name not in self.study.constants}
        values = self.names.with_what_follows(not_overridden)
        for name in self.names.order:
            if name in values and np.isnan(values[name]):
                raise InputError(f"{self.names.key_of_formula(name)}: it is not a number.")
        return values

    def values_at(self, variables: Mapping[str, float]) -> Values:
        """Every name that follows from these variables without a solve."""
        numbers = {name: np.float64(value) for name, value in variables.items()}
        return self.names.with_what_follows({**self.fixed, **numbers})

    def model_values(self, row: Mapping[str, float]) -> Values:
        """What a solve at this row may read. Rows that share a solve differ in the others, so those are left out."""
        return self.values_at({name: row[name] for name in self.names.model_variables})

    @cached_property
    def nominal(self) -> Values:
        """The values at the means of the variables."""
        return self.values_at(self.joint.means)

    def marginal(self, section: Distribution) -> Marginal:
        """The distribution that a section describes."""
        return section.marginal(self.fixed, self.study.fits)

    @cached_property
    def joint(self) -> Joint:
        """All the variables."""
        return joint_of(self.names, self.fixed)

    @cached_property
    def inputs(self) -> Joint:
        """The variables that the solves and the field outputs depend on."""
        return self.joint.subset(self.names.model_variables + self.names.law_variables)

    def scores(self, values: Values) -> Array:
        """The normal score of each variable that the solves depend on."""
        return np.ravel(self._model_inputs.scores(values))

    @cached_property
    def _model_inputs(self) -> Joint:
        return self.joint.subset(self.names.model_variables)

    @cached_property
    def model(self) -> Model:
        """The study's model, built on the part."""
        return build_model(self.study, self.part, self.nominal)

    @property
    def copies(self) -> float:
        """How many copies of the mesh make the whole part."""
        model = self.study.model
        if model and model.part_symmetry:
            return float(model.part_symmetry(self.fixed))
        if self.part:
            return self.part.symmetry
        return 1.0
