"""Checks the evidence, the proof tests and the optimise section against the rest of the study."""

from mechrel.errors import InputError, located, suggestion
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import Quantity, names_read, walk
from mechrel.study.language.units import conversion
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution
from mechrel.study.varied import varied_study


def check_evidence(study: Study, names: Names) -> None:
    """Refuse what cannot be meant. `names` still knows the variables that have no scatter."""
    for name, section in (study.evidence or {}).items():
        if section.holds and not _is_condition(names, section.holds):
            raise InputError(f"evidence.{name}.holds: write a condition, such as life > 600, and not a margin.")
        if section.measured and section.value and section.error:
            with located(f"evidence.{name}"):
                _check_unit(
                    names, str(section.measured.source).strip(), {"value": section.value, "error": section.error}
                )
    for name, link in study.weakest_link.items():
        if link.proof_keeps is not None and not link.proof_factor:
            raise InputError(f"weakest_link.{name}.proof_keeps: there is no proof test. Add `proof_factor`.")
        for kept in (each for each in link.proof_keeps or () if each not in names.model_variables):
            raise InputError(
                f"weakest_link.{name}.proof_keeps: the model reads no variable '{kept}'. "
                f"{suggestion(kept, names.model_variables, 'variables')}"
            )


def _is_condition(names: Names, formula: Expression) -> bool:
    named = names.formulas.get(str(formula.source).strip())
    return formula.is_condition or formula.is_negation or (named is not None and _is_condition(names, named))


def _check_unit(names: Names, subject: str, numbers: dict[str, Quantity]) -> None:
    """A name stands for its converted value, so a bare number in its own unit would be silently wrong."""
    if not (unit := names.unit_of(subject)):
        return
    factor, offset = conversion(unit)
    for key, number in numbers.items():
        if number.unit:
            conversion(number.unit, unit)
        elif (
            not number.names
            and (factor, 0.0 if key == "error" else offset) != (1.0, 0.0)
            and not (key == "error" and offset)
        ):
            raise InputError(f"'{subject}' is given in {unit}, so write `{key}` as {{value: ..., unit: {unit}}}.")


def check_optimise(study: Study, names: Names) -> None:
    """Refuse a varied constant that cannot vary, and a name that is no event."""
    if (section := study.optimise) is None:
        return
    if not (section.subject_to or section.weighed):
        raise InputError("optimise: no probability takes part. Add targets under `subject_to`, or minimise pf(event).")
    for key, events in (("subject_to", section.subject_to), ("minimise", section.weighed)):
        with located(f"optimise.{key}"):
            for event in events:
                study.key_of(event)
    read = names.read_through_model(section.minimise)
    read = read.union(*(names.read_by_event(study.key_of(name)) for name in (*section.subject_to, *section.weighed)))
    read = read.union(*map(names.read_through_model, (study.evidence or {}).values()))
    read = _through_variables(study, names, read)
    for name, bounds in section.vary.items():
        with located(f"optimise.vary.{name}"):
            if name not in study.constants:
                mend = (
                    "Make its mean a constant."
                    if name in study.variables
                    else suggestion(name, study.constants, "constants")
                )
                raise InputError(f"'{name}' is not a constant. {mend}")
            if name not in read:
                raise InputError(f"neither the objective nor its events depend on '{name}'. Remove it.")
            _check_unit(names, name, {"lower": bounds.lower, "upper": bounds.upper})
    if not section.weighed and _through_variables(study, names, names.read_through_model(section.minimise)).isdisjoint(
        section.vary
    ):
        raise InputError("optimise.minimise: it depends on none of the varied constants, so no design is the best.")
    for key, formula in walk(section, Quantity, "optimise"):
        if formula is not section.minimise and (varied := names.closure(formula.names) & section.vary.keys()):
            raise InputError(f"{key}: it reads '{min(varied)}', which is varied. Write such a limit as a limit state.")
    _check_can_vary(study, names)


def _through_variables(study: Study, names: Names, read: set[str]) -> set[str]:
    return read | names.closure(names_read([study.variables[name] for name in names.of_kind("variable", read)]))


def _check_can_vary(study: Study, names: Names) -> None:
    assert study.optimise is not None
    stand_in = Distribution.model_validate({"distribution": "normal", "mean": 0, "std": 1})
    varied = varied_study(study, dict.fromkeys(study.optimise.vary, stand_in))
    own = Names(varied)
    for key, formula in walk(varied, Quantity):
        if formula.reach == "fixed" and (read := own.closure(formula.names) & study.optimise.vary.keys()):
            raise InputError(
                f"{key}: it reads '{min(read)}', which `optimise` varies, but it cannot vary. Give a number."
            )
    with located("optimise.vary, whose constants count as variables here"):
        own.check()
    for link in (name for name, section in study.weakest_link.items() if section.proof_factor):
        for load in (name for name in names.model_variables if name not in names.kept_in_proof(link)):
            if read := names.closure(names_read(study.variables[load])) & study.optimise.vary.keys():
                raise InputError(
                    f"weakest_link.{link}.proof_factor: the test is made at the mean of '{load}', which varies with "
                    f"'{min(read)}'. Write the load as '{min(read)}' times a random factor."
                )
