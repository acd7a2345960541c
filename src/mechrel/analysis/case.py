"""One study with a folder to work in: its constants, its variables, its mesh and its model."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mechrel.analysis.keys import Keys
from mechrel.errors import InputError, located
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Marginal
from mechrel.study.distributions import Distribution
from mechrel.study.fields import Quantity, names_read, walk
from mechrel.study.names import Names
from mechrel.study.schema import Study

if TYPE_CHECKING:
    from mechrel.mesh.part import Part
    from mechrel.models.protocol import Model


class Case:
    def __init__(self, study: Study, work: Path, refined: bool = False) -> None:
        self.study, self.work, self.refined = study, work, refined
        self.names = Names(study)
        self.keys = Keys(self.names, refined)

    def with_constants(self, values: Mapping[str, float]) -> "Case":
        """A fitted parameter may be among `values`."""
        constants = self.study.constants | {name: Quantity(float(value), "fixed") for name, value in values.items()}
        return Case(self.study.model_copy(update={"constants": constants}), self.work, self.refined)

    def fixed_for(self, *sections: Any) -> dict[str, Any]:
        """The constants and fitted parameters that these sections read. Runs no fit that they do not need."""
        names = names_read(sections)
        fitted = {each.fit for _, each in walk(sections, Distribution) if each.fit}
        return self._fixed(names | {name for name in self.names.sources if name.split(".")[0] in fitted})

    def _fixed(self, names: set[str]) -> dict[str, Any]:
        values = {}
        for name in self.names.of_kind("fitted parameter", names):
            from mechrel.analysis.fits import fitted

            fit, _, parameter = name.partition(".")
            values[name] = np.float64(fitted(self, fit).parameters[parameter])
        formulas = [
            name
            for name in self.names.formulas_for(names)
            if all(
                self.names.kinds.get(each) not in ("variable", "response", "statistic")
                for each in self.names.closure([name])
            )
        ]
        values = self.names.evaluated(values, formulas)
        for name in formulas:
            if np.isnan(values[name]):
                raise InputError(
                    f"{'constants' if name in self.study.constants else 'derived'}.{name}: it is not a number."
                )
        return values

    @cached_property
    def fixed(self) -> dict[str, Any]:
        return self._fixed(set(self.names.kinds))

    def marginal(self, section: Distribution) -> Marginal:
        fixed = self.fixed_for(section)
        return section.marginal(fixed, self.study.fits)

    @cached_property
    def joint(self) -> Joint:
        marginals = {}
        for name, section in self.study.variables.items():
            with located(f"variables.{name}"):
                marginals[name] = self.marginal(section)
                Joint({name: marginals[name]})
        fixed = self.fixed_for(self.study.correlations)
        with located("correlations"):
            return Joint(
                marginals, [(first, second, float(rho(fixed))) for first, second, rho in self.study.correlations]
            )

    @cached_property
    def inputs(self) -> Joint:
        """The variables that the solves and the hazards depend on."""
        return self.joint.subset(self.keys.model_variables + self.keys.law_variables)

    def values_at(self, variables: Mapping[str, float]) -> dict[str, Any]:
        """Every name that follows from these variables without a solve."""
        values = self.fixed | {name: np.float64(value) for name, value in variables.items()}
        for name in self.names.order:
            if name not in values and self.names.formulas[name].names <= values.keys():
                values = self.names.evaluated(values, [name])
        return values

    @cached_property
    def part(self) -> "Part | None":
        from mechrel.analysis.meshing import load_part

        return load_part(self) if self.study.mesh else None

    @cached_property
    def model(self) -> "Model":
        assert self.study.model is not None
        return self.study.model.build(self.study, self.part, self.values_at(self.joint.means))
