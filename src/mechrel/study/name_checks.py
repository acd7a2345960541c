"""Refuses a name that is not defined, or that is read where its value cannot be known yet."""

from mechrel.errors import InputError, located, suggestion
from mechrel.study.language.fields import Quantity, walk
from mechrel.study.language.units import SPEED_OF_SPIN, conversion, is_rate
from mechrel.study.names import COORDINATES, Names, subject
from mechrel.study.sections.distributions import Distribution

# By the reach of a formula: the names that it has without a definition, and the kinds of name that it may read.
_LOCAL = {"timed": {"t"}, "field": {*COORDINATES, "t"}, "property": {"T"}}
_FIXED = {"constant", "fitted parameter"}
_READABLE = {
    "fixed": _FIXED,
    "input": _FIXED | {"variable"},
    "property": _FIXED | {"variable"},
    "timed": _FIXED | {"variable", "signal"},
    "field": _FIXED | {"variable", "signal"},
    "result": _FIXED | {"variable", "response", "statistic"},
    "objective": _FIXED | {"variable", "response", "statistic", "probability"},
}


def check_names(names: Names) -> None:
    """In every formula of the study, and of its model's files."""
    study = names.study
    formulas = list(walk(study, Quantity))
    if study.model:
        formulas += study.model.formulas_in_files()
    for key, formula in formulas:
        with located(key):
            _check_defined(names, formula)
            _check_units(names, formula)
    for key, formula in formulas:
        with located(key):
            for name in sorted(names.closure(formula.names) - set(study.derived)):
                _check_readable(names, formula, name)
    for key, section in walk(study, Distribution):
        if not key.startswith("variables.") and (read := names.variables_read(section)):
            raise InputError(
                f"{key}: it depends on the variable '{read[0]}', but may use only constants and fitted parameters."
            )
    earlier: set[str] = set()
    for name in study.fits:
        if late := set(names.fits_before(name)) - earlier:
            raise InputError(f"fits.{name}: it uses the fit '{late.pop()}', which must be listed before it.")
        earlier.add(name)


def _check_defined(names: Names, formula: Quantity) -> None:
    for name in sorted(formula.names - _LOCAL.get(formula.reach, set())):
        if names.kinds.get(name) == "probability" or subject(name) in names.kinds:
            continue
        known = [each for each, kind in names.kinds.items() if kind not in ("statistic", "probability")]
        raise InputError(f"'{subject(name)}' is not defined. {suggestion(subject(name), known)}")


def _check_units(names: Names, formula: Quantity) -> None:
    """A name that stands alone under a key must have been given in a unit that suits that key."""
    if formula.like is None:
        return
    if unit := names.unit_of(str(formula.source).strip(" +-")):
        conversion(unit, formula.like)
    if formula.like == SPEED_OF_SPIN:
        for name in sorted(names.closure(formula.names)):
            unit = names.unit_of(name)
            if unit and is_rate(unit):
                conversion(unit, SPEED_OF_SPIN)


def _check_readable(names: Names, formula: Quantity, name: str) -> None:
    kind = names.kinds.get(name)
    if kind is None:
        return
    is_readable = kind in _READABLE[formula.reach]
    is_read_by_name = is_readable and name in formula.names
    if kind == "signal" and not is_read_by_name:
        raise InputError(
            f"it depends on the signal '{name}', which only a load or a condition may read, by its own name."
        )
    if kind == "probability" and not is_read_by_name:
        raise InputError(f"{name} may stand only in optimise.minimise itself. Write it out there.")
    if not is_readable and formula.reach == "fixed":
        raise InputError(f"it depends on the {kind} '{name}', but may use only constants and fitted parameters.")
    if not is_readable:
        raise InputError(f"it depends on the {kind} '{name}', but may use only constants and variables.")
    if kind == "statistic" and names.of_kind("statistic", [subject(name)]):
        raise InputError(f"'{name}' is a statistic of a statistic. Use a plain quantity.")
