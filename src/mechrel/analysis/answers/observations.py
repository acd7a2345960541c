"""A study's evidence and proof tests, as observations that an event can be conditioned on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError
from mechrel.probability.joint import Joint
from mechrel.study.language.fields import Section, names_read
from mechrel.study.names import Names
from mechrel.study.sections.evidence import EvidenceSection
from mechrel.surrogate.event import Observation


@dataclass(frozen=True)
class Observed:
    """An observation with its `section` of the study, the outputs that it reads, and every variable behind it."""

    observation: Observation
    section: Section
    outputs: list[str]
    variables: set[str]


def observation_of(
    name: str, section: EvidenceSection, names: Names, completed: Callable[[Values], Values]
) -> Observation:
    """`completed` adds the constants and the derived quantities to values of the variables and the outputs."""
    if section.holds:
        conditions = {}
        for derived in names.formulas_for(names_read(section)):
            formula = names.formulas[derived]
            if formula.is_condition or formula.is_negation:
                conditions[derived] = formula
        shortfall = section.holds.shortfall(conditions)
        return Observation(name, lambda values: shortfall(completed(values)), is_condition=True)
    return Observation(name, lambda values: _misfit(name, section, completed(values)))


def _misfit(name: str, section: EvidenceSection, values: Values) -> Array:
    """Minus the logarithm of the likelihood, but for a constant."""
    if section.likelihood:
        likelihood = section.likelihood(values)
        if np.any(likelihood < 0):
            raise InputError(f"the likelihood of the evidence '{name}' is negative for some inputs. Mend it.")
        return -np.log(likelihood)
    assert section.error is not None
    error = section.error(values)
    error_varies = np.ndim(error) > 0
    if not error_varies and not error > 0:
        raise InputError(f"the error of the evidence '{name}' is {error:g}, but must be positive.")
    misfits = residual(section, values) ** 2 / 2
    if error_varies:  # then the height of the normal density is no constant
        misfits = misfits + np.log(np.abs(error))
    return np.where((error == 0) | np.isinf(error), np.inf, misfits)


def residual(section: EvidenceSection, values: Values) -> Array:
    """How many of its errors a reading lies above the quantity that was measured."""
    assert section.measured and section.value and section.error
    with np.errstate(all="ignore"):
        return (section.value(values) - section.measured(values)) / np.abs(section.error(values))


def bearing_on(variables: Iterable[str], observed: Sequence[Observed], joint: Joint) -> list[Observed]:
    """Those that tell something about these variables, directly or through others."""
    reached = joint.linked_to(variables)
    while True:
        found = [each for each in observed if each.variables & reached]
        further = joint.linked_to(reached.union(*(each.variables for each in found)))
        if further == reached:
            return found
        reached = further


def variables_behind(outputs: Iterable[str], inputs: Mapping[str, list[str]]) -> set[str]:
    """`inputs` lists those of each output."""
    return {name for output in outputs for name in inputs[output]}
