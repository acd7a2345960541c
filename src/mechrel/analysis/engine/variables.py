"""From the variables section to their joint distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.probability.conditional import Conditional
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Marginal, Normal
from mechrel.study.language.fields import names_read
from mechrel.study.names import Names

_NO_SCATTER = 1e-9  # the deviation, as a share of the mean, that stands in for none, since a normal score needs one


def joint_of(names: Names, fixed: Values) -> Joint:
    """All the variables of a study, for these values of its constants and fitted parameters."""
    study = names.study
    marginals: dict[str, Marginal] = {}
    for name in names.variable_order:
        means = {other: marginal.mean for other, marginal in marginals.items()}
        with located(f"variables.{name}"):
            marginal = _variable(names, fixed, name, means)
            if not marginal.std < np.inf:
                raise InputError(f"the variable '{name}' has no finite deviation. Truncate it with `upper`.")
            if not marginal.std > 0:  # as at one point of a curve over its deviation
                marginal = Normal(marginal.mean, _NO_SCATTER * (abs(marginal.mean) or 1.0))
        marginals[name] = marginal
    with located("correlations"):
        pairs = [(first, second, float(rho(fixed))) for first, second, rho in study.correlations]
        return Joint({name: marginals[name] for name in study.variables}, pairs)


def _variable(names: Names, fixed: Values, name: str, means: Mapping[str, float]) -> Marginal:
    """`means` are those of the variables before it, among which are any that its distribution reads."""
    section = names.study.variables[name]
    parents = names.parents_of(name)
    fits = names.study.fits
    if not parents:
        return section.marginal(fixed, fits)
    formulas = names.formulas_for(names_read(section))

    def given(values: Values) -> Marginal:
        known = {**fixed, **{parent: values[parent] for parent in parents}}
        return section.marginal(names.evaluated(known, formulas), fits)

    return Conditional(tuple(parents), given, given(means))


@dataclass(frozen=True)
class DesignChoice:
    """One design among those that a varied study covers. `names` are those of the study as it was written."""

    names: Names
    values: dict[str, float]  # of the varied constants

    def joint(self, fixed: Values) -> Joint:
        """The variables of this design. `fixed` holds the constants that are not varied."""
        varied = {name: np.float64(value) for name, value in self.values.items()}
        known = self.names.with_what_follows({**fixed, **varied})
        return replace(joint_of(self.names, known), pinned=self.values)
