"""Runs a study's fits once each, and carries their uncertainty into the probabilities."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from mechrel.analysis.case import Case
from mechrel.calibration.fitted import Fitted
from mechrel.errors import located
from mechrel.storage import cached_tree
from mechrel.study.fits import Resources

if TYPE_CHECKING:
    from mechrel.analysis.variants import Variants
    from mechrel.reliability.answer import Answer


def fitted(case: Case, name: str) -> Fitted:
    section = case.study.fits[name]

    def specimens(specimen: str) -> Any:
        from mechrel.analysis.specimens import specimens_of

        return specimens_of(case, specimen)

    def run() -> dict[str, Any]:
        resources = Resources(case.fixed_for(section), case.marginal, specimens)
        with located(f"fits.{name}" + (f": {section.file.path.name}" if section.file else "")):
            return asdict(section.run(resources))

    return Fitted.from_tree(cached_tree(case.work / case.keys.fit(name) / "fit.npz", run))


def fit_summaries(case: Case) -> dict[str, Any]:
    fits = {name: fitted(case, name) for name in case.study.fits}
    return {
        name: {"law": case.study.fits[name].law, "parameters": fit.parameters, "intervals": fit.intervals}
        | {"log_likelihood": fit.log_likelihood, **fit.details, "warnings": fit.warnings}
        for name, fit in fits.items()
    }


def with_fit_uncertainty(variants: "Variants", answers: dict[str, "Answer"]) -> dict[str, "Answer"]:
    """Moves the parameters to the ends of each axis of their 95 % ellipsoid, and adds the shifts of beta in squares."""
    from mechrel.reliability.estimate import beta_of, pf_of

    def beta(answer: "Answer") -> float:
        return float(np.clip(beta_of(answer.pf or answer.interval[1]), -37, 37))

    case = variants.case
    centre = variants.answers({}, answers)
    for name in (name for name, section in case.study.fits.items() if section.uncertainty):
        fit = fitted(case, name)
        readers = [key for key in answers if _may_read(case, key, name)]
        if not fit.axes:
            warning = (
                f"The interval leaves out the uncertainty of the fit '{name}': it has no finite confidence region."
            )
            answers |= {key: answers[key].warned(warning) for key in readers}
            continue
        with located(f"fits.{name}.uncertainty"):
            moved = [
                [variants.answers({f"{name}.{k}": v for k, v in end.items()}, readers) for end in axis]
                for axis in fit.axes
            ]
        for key, answer in ((key, answers[key]) for key in readers):
            shifts = np.array([[beta(end[key]) - beta(centre[key]) for end in axis] for axis in moved])
            safer, riskier = (float(np.linalg.norm(np.maximum(side * shifts, 0).max(axis=1))) for side in (1, -1))
            answers[key] = answer.with_error(f"fit {name}", pf_of(beta(answer) + safer), pf_of(beta(answer) - riskier))
    return answers


def _may_read(case: Case, key: str, fit: str) -> bool:
    """False only for a limit state that rests on no solve, and not on this fit, directly or through another."""
    section, _, name = key.partition(".")
    study, names = case.study, case.names
    if section != "limit_states" or names.of_kind("response", (formula := study.limit_states[name]).names):
        return True
    if names.of_kind("statistic", formula.names):
        return True
    read = set(
        names.fits_read(formula, [study.variables[each] for each in names.variables_read(formula)], study.correlations)
    )
    for later in reversed(study.fits):
        read |= set(names.fits_read(study.fits[later], study.fits[later].rests_on(study))) if later in read else set()
    return fit in read
