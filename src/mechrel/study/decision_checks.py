"""Checks the evidence and the optimise section against the rest of the study."""

from mechrel.errors import InputError, located, suggestion
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import Quantity, walk
from mechrel.study.language.units import conversion
from mechrel.study.name_checks import check_names
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.optimise import OptimiseSection
from mechrel.study.varied import varied_study


def check_evidence(study: Study, names: Names) -> None:
    """Refuse what cannot be meant. `names` still knows the variables that have no scatter."""
    for name, section in (study.evidence or {}).items():
        if section.holds and not _is_condition(names, section.holds):
            raise InputError(f"evidence.{name}.holds: write a condition, such as life > 600, and not a margin.")
        if section.measured and section.value and section.error:
            measured = str(section.measured.source).strip()
            with located(f"evidence.{name}"):
                _check_unit(names, measured, {"value": section.value, "error": section.error})


def _is_condition(names: Names, formula: Expression) -> bool:
    if formula.is_condition or formula.is_negation:
        return True
    named = names.formulas.get(str(formula.source).strip())
    return named is not None and _is_condition(names, named)


def _check_unit(names: Names, subject: str, numbers: dict[str, Quantity]) -> None:
    """A name stands for its converted value, so a bare number in its own unit would be silently wrong."""
    unit = names.unit_of(subject)
    if not unit:
        return
    factor, offset = conversion(unit)
    is_converted = (factor, offset) != (1.0, 0.0)
    for key, number in numbers.items():
        is_temperature_difference = key == "error" and offset != 0
        if number.unit:
            conversion(number.unit, unit)
        elif is_converted and not number.names and not is_temperature_difference:
            raise InputError(f"'{subject}' is given in {unit}, so write `{key}` as {{value: ..., unit: {unit}}}.")


def check_optimise(study: Study, names: Names) -> None:
    """Refuse a varied constant that cannot vary, and a name that is no event."""
    section = study.optimise
    if section is None:
        return
    if not (section.subject_to or section.weighed):
        raise InputError("optimise: no probability takes part. Add targets under `subject_to`, or minimise pf(event).")
    for key, events in (("subject_to", section.subject_to), ("minimise", section.weighed)):
        with located(f"optimise.{key}"):
            for event in events:
                study.key_of(event)
    _check_varied_constants(section, names)
    behind_objective = _through_variables(names, names.read_through_model(section.minimise))
    if not section.weighed and behind_objective.isdisjoint(section.vary):
        raise InputError("optimise.minimise: it depends on none of the varied constants, so no design is the best.")
    for key, formula in walk(section, Quantity, "optimise"):
        varied = names.closure(formula.names) & section.vary.keys()
        if varied and formula is not section.minimise:
            raise InputError(f"{key}: it reads '{min(varied)}', which is varied. Write such a limit as a limit state.")
    _check_can_vary(names, list(section.vary))


def _check_varied_constants(section: OptimiseSection, names: Names) -> None:
    study = names.study
    read = names.read_through_model(section.minimise)
    for event in (*section.subject_to, *section.weighed):
        read |= names.read_by_event(study.key_of(event))
    for evidence in (study.evidence or {}).values():
        read |= names.read_through_model(evidence)
    read = _through_variables(names, read)
    for name, bounds in section.vary.items():
        with located(f"optimise.vary.{name}"):
            if name in study.variables:
                raise InputError(f"'{name}' is not a constant. Make its mean a constant.")
            if name not in study.constants:
                raise InputError(f"'{name}' is not a constant. {suggestion(name, study.constants, 'constants')}")
            if name not in read:
                raise InputError(f"neither the objective nor its events depend on '{name}'. Remove it.")
            _check_unit(names, name, {"lower": bounds.lower, "upper": bounds.upper})


def _through_variables(names: Names, read: set[str]) -> set[str]:
    """With what the distributions of the variables among them read."""
    return read.union(*map(names.behind_distribution, names.of_kind("variable", read)))


def _check_can_vary(names: Names, varied: list[str]) -> None:
    stand_in = Distribution.model_validate({"distribution": "normal", "mean": 0, "std": 1})
    wider = varied_study(names.study, dict.fromkeys(varied, stand_in))
    wider_names = Names(wider)
    for key, formula in walk(wider, Quantity):
        read = wider_names.closure(formula.names).intersection(varied)
        if read and formula.reach == "fixed":
            raise InputError(
                f"{key}: it reads '{min(read)}', which `optimise` varies, but it cannot vary. Give a number."
            )
    with located("optimise.vary, whose constants count as variables here"):
        check_names(wider_names)
    for entry in names.study.entries:
        entry.section.check_can_vary(entry.key, varied, names)
