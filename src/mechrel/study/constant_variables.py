"""A variable with no deviation becomes a constant, or a derived quantity if its mean reads other variables."""

from mechrel.probability.families import constant_of
from mechrel.study.language.fields import Quantity, converted, names_read
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution


def with_constant_variables(study: Study, names: Names) -> Study:
    """The study without such variables, and without their correlations."""
    constants = dict(study.constants)
    derived = dict(study.derived)
    changing = set(study.curves)
    if study.optimise:
        changing.update(study.optimise.vary)
    for name in names.variable_order:
        section = study.variables[name]
        if names.behind_distribution(name) & changing:  # it may vary at other values of those constants
            continue
        if names.parents_of(name):
            if centre := _centre_without_spread(section, names):
                derived[name] = _in_own_units(centre, section)
        elif value := _only_value(section, names):
            constants[name] = _in_own_units(value, section)
    gone = study.variables.keys() & (constants.keys() | derived.keys())
    changes = {
        "constants": constants,
        "derived": derived,
        "variables": {name: section for name, section in study.variables.items() if name not in gone},
        "correlations": [pair for pair in study.correlations if gone.isdisjoint(pair[:2])],
    }
    return study.model_copy(update=changes)


def _parameters(section: Distribution) -> dict[str, Quantity]:
    return {key: formula for key, formula in section if isinstance(formula, Quantity)}


def _centre(section: Distribution) -> Quantity | None:
    parameters = _parameters(section)
    return parameters.get("mean") or parameters.get("median")


def _centre_without_spread(section: Distribution, names: Names) -> Quantity | None:
    parameters = _parameters(section)
    centre = _centre(section)
    if centre is None:
        return None
    spreads = [parameters[key] for key in ("std", "cov", "log_std") if key in parameters]
    has_no_spread = any(_is_always_zero(spread, names) for spread in spreads)
    is_truncated = "lower" in parameters or "upper" in parameters
    if has_no_spread and not is_truncated:
        return centre
    return None


def _is_always_zero(formula: Quantity, names: Names) -> bool:
    if names.variables_read(formula) or names.fits_read(formula):
        return False
    values = names.evaluated({}, names.formulas_for(formula.names))
    return float(formula(values)) == 0


def _only_value(section: Distribution, names: Names) -> Quantity | None:
    """The one value that it can take: its centre's formula if that gives it, so that it follows what that reads."""
    if section.fit or section.file or names.fits_read(section):
        return None
    values = names.evaluated({}, names.formulas_for(names_read(section)))
    value = constant_of(str(section.distribution), section.parameters(values))
    if value is None:
        return None
    centre = _centre(section)
    if centre and centre(values) == value:
        return centre
    return Quantity(value, "fixed")


def _in_own_units(formula: Quantity, section: Distribution) -> Quantity:
    if section.unit:
        return converted(formula, section.unit, None)
    return formula
