"""Carries the uncertainty of a study's fits into its probabilities."""

import numpy as np

from mechrel.analysis.context import Context
from mechrel.analysis.what_if import WhatIf
from mechrel.errors import located
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of, pf_of


def with_fit_uncertainty(what_if: WhatIf, answers: dict[str, Answer]) -> dict[str, Answer]:
    """Moves the parameters to the ends of each axis of their 95 % ellipsoid, and adds the shifts of beta in squares."""

    def beta(answer: Answer) -> float:
        return float(np.clip(beta_of(answer.pf or answer.interval[1]), -37, 37))

    context = what_if.context
    centre = what_if.answers({}, answers)
    for name in (name for name, section in context.study.fits.items() if section.uncertainty):
        fit = context.fits[name]
        readers = [key for key in answers if _may_read(context, key, name)]
        if not fit.axes:
            warning = (
                f"The interval leaves out the uncertainty of the fit '{name}': it has no finite confidence region."
            )
            answers |= {key: answers[key].warned(warning) for key in readers}
            continue
        with located(f"fits.{name}.uncertainty"):
            moved = [
                [what_if.answers({f"{name}.{k}": v for k, v in end.items()}, readers) for end in axis]
                for axis in fit.axes
            ]
        for key, answer in ((key, answers[key]) for key in readers):
            shifts = np.array([[beta(end[key]) - beta(centre[key]) for end in axis] for axis in moved])
            safer, riskier = (float(np.linalg.norm(np.maximum(side * shifts, 0).max(axis=1))) for side in (1, -1))
            answers[key] = answer.with_error(f"fit {name}", pf_of(beta(answer) + safer), pf_of(beta(answer) - riskier))
    return answers


def _may_read(context: Context, key: str, fit: str) -> bool:
    """False only for a limit state that rests on no solve, and not on this fit, directly or through another."""
    section, _, name = key.partition(".")
    study, names = context.study, context.names
    if section != "limit_states" or names.of_kind("response", (formula := study.limit_states[name]).names):
        return True
    if names.of_kind("statistic", formula.names):
        return True
    variables = [study.variables[each] for each in names.variables_read(formula)]
    return fit in names.fits_behind(names.fits_read(formula, variables, study.correlations))
