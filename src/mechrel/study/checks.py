"""From a study's content to a checked study, with errors that name the key and the mend."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mechrel.errors import InputError, located, suggestion
from mechrel.probability.families import constant_of
from mechrel.study.decision_checks import check_evidence, check_optimise
from mechrel.study.language.expressions import is_name
from mechrel.study.language.fields import Quantity, UnknownKeyError, converted, names_read, walk
from mechrel.study.language.units import conversion, is_alike, is_per_second
from mechrel.study.names import Names
from mechrel.study.outputs.lives import with_lives
from mechrel.study.schema import Study
from mechrel.study.unit_labels import with_unit_labels


def validate(content: Mapping[str, Any], folder: Path) -> Study:
    """Check one study, without a sweep. Its files are looked for in `folder`."""
    try:
        study = Study.model_validate(content, context={"folder": folder})
    except ValidationError as error:
        raise InputError(_explain(error)) from None
    study = with_lives(study)
    names = Names(study)
    names.check()
    _check_units_of_parameters(study, names)
    study = _with_constant_variables(with_unit_labels(study), names)
    _check_picked_regions(study, Names(study))
    _check_events(study)
    check_evidence(study, names)
    check_optimise(study, Names(study))
    for key, formula in study.mesh.parameters.items() if study.mesh and study.mesh.unit not in (None, "mm") else ():
        if formula.unit or any(map(names.unit_of, names.closure(formula.names))):
            raise InputError(
                f"mesh.parameters.{key}: it is in mesh.unit, so it must not have a unit of its own. Remove that."
            )
    for name in study.curves:
        if name not in study.constants:
            raise InputError(
                f"curves.{name}: '{name}' is not a constant. {suggestion(name, study.constants, 'constants')}"
            )
    for name in study.distributions:
        if name not in (quantities := [*names.study.variables, *study.derived, *study.outputs]) or not is_name(name):
            raise InputError(
                f"distributions: '{name}' is not a variable, response or derived quantity. "
                f"{suggestion(name, quantities)}"
            )
    if study.sn_curves and not study.specimens:
        raise InputError("sn_curves: these are drawn for porous specimens. Add a `specimens` section.")
    if study.model:
        study.model.check(study)
    for section in ("responses", "weakest_link", "fatigue"):
        if getattr(study, section) and not (study.model and study.model.has_fields):
            raise InputError(f"{section}: this needs a stress field. Add a `model` of type thermoelastic or imported.")
    return study


def _check_units_of_parameters(study: Study, names: Names) -> None:
    """A name with a unit stands for its converted value, which a variable's own unit would convert again."""
    for name, section in study.variables.items():
        for read in sorted(names.closure(names_read(section))) if section.unit else ():
            unit = names.unit_of(read)
            if unit and is_alike(unit, str(section.unit)) and conversion(str(section.unit)) != (1.0, 0.0):
                raise InputError(
                    f"variables.{name}.unit: it reads '{read}', which is already converted from {unit}. Remove this "
                    "`unit`, and give each of its other parameters as {value: ..., unit: ...}."
                )


def _check_picked_regions(study: Study, names: Names) -> None:
    """A region is picked once, at the means, and then only moves with the mesh."""
    for name, region in study.mesh.regions.items() if study.mesh else ():
        assert study.mesh is not None
        if signals := names.of_kind("signal", names_read(region)):
            raise InputError(
                f"mesh.regions.{name}: it reads the signal '{signals[0]}', but a region cannot vary in time."
            )
        dimensions = names.variables_read(study.mesh.parameters)
        if frozen := [read for read in names.variables_read(region) if read not in dimensions]:
            raise InputError(
                f"mesh.regions.{name}: it reads the variable '{frozen[0]}', but a region cannot be random. Pick the "
                "whole face, and put the condition into the load, as in where(x < a, 100, 0)."
            )


def doubts(study: Study) -> list[str]:
    """Warnings about how a valid study is written."""
    names = Names(study)
    unread = [f"Nothing reads the signal '{name}'." for name in study.signals if name not in names_read(study.model)]
    return unread + [
        f"{key} is given in 1/s, which is read as radians a second. Write rad/s to confirm that, or else turn/s."
        for key, formula in walk(study, Quantity)
        if key.endswith(".spin")
        and any(
            is_per_second(unit) for unit in (formula.unit, *map(names.unit_of, names.closure(formula.names))) if unit
        )
    ]


def _with_constant_variables(study: Study, names: Names) -> Study:
    """A variable with no deviation becomes a constant, or a derived quantity if its mean reads other variables."""
    constants, derived = dict(study.constants), dict(study.derived)
    changing = {*study.curves, *(study.optimise.vary if study.optimise else ())}
    for name in names.variable_order:
        section = study.variables[name]
        if names.closure(names_read(section)) & changing:  # it may vary at other values of those constants
            continue
        known = {key: formula for key, formula in section if isinstance(formula, Quantity)}
        spreads = [known[key] for key in ("std", "cov", "log_std") if key in known]
        if (centre := known.get("mean") or known.get("median")) and names.parents_of(name):
            if any(_plain_value(names, spread) == 0 for spread in spreads) and known.keys().isdisjoint(
                {"lower", "upper"}
            ):
                derived[name] = converted(centre, section.unit, None) if section.unit else centre
        elif not (section.fit or section.file or names.parents_of(name) or names.fits_read(section)):
            values = names.evaluated({}, names.formulas_for(names_read(section)))
            if (value := constant_of(str(section.distribution), section.parameters(values))) is not None:
                plain = centre if centre and centre(values) == value else Quantity(value, "fixed")
                constants[name] = converted(plain, section.unit, None) if section.unit else plain
    variables = {name: each for name, each in study.variables.items() if name not in constants | derived}
    pairs = [pair for pair in study.correlations if not set(pair[:2]) & (study.variables.keys() - variables.keys())]
    changes = {"constants": constants, "derived": derived, "variables": variables, "correlations": pairs}
    return study.model_copy(update=changes)


def _plain_value(names: Names, formula: Quantity) -> float | None:
    if names.variables_read(formula) or names.fits_read(formula):
        return None
    return float(formula(names.evaluated({}, names.formulas_for(formula.names))))


def _check_events(study: Study) -> None:
    for name, formula in study.limit_states.items():
        if formula.is_condition:
            raise InputError(
                f"limit_states.{name}: write a margin that is <= 0 on failure, such as strength - stress, "
                "not a condition."
            )
    known: list[str] = []
    for event in study.events:
        for member in study.systems[event.name].members if event.section == "systems" else ():
            if known.count(member) != 1:
                problem = (
                    "is ambiguous; rename one" if member in known else "is not an earlier limit state, link or system"
                )
                raise InputError(f"{event.key}: '{member}' {problem}. {suggestion(member, known)}")
        known.append(event.name)
    with located("targets"):
        for name in study.targets or ():
            study.key_of(name)
    for name, curve in study.curves.items():
        if not known:
            raise InputError(f"curves.{name}: there is nothing to draw. Add a limit state or a weakest link.")
        for member in curve.of or ():
            if member not in known:
                raise InputError(
                    f"curves.{name}.of: '{member}' is not a limit state or link. {suggestion(member, known)}"
                )


def _explain(error: ValidationError) -> str:
    """The first fault, as `key: what to do`. A misspelt key goes first, since it also shows as a missing one."""
    faults = error.errors()
    fault = next((f for f in faults if isinstance(f.get("ctx", {}).get("error"), UnknownKeyError)), faults[0])
    cause, steps = fault.get("ctx", {}).get("error"), list(fault["loc"])
    if isinstance(cause, UnknownKeyError):
        steps.append(cause.key)
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = "this is required. Add it."
    elif fault["type"] == "literal_error":
        choices = [word or number for word, number in re.findall(r"'([^']*)'|(\d+)", fault["ctx"]["expected"])]
        message = f"'{fault['input']}' is not a choice here. {suggestion(str(fault['input']), choices, 'choices')}"
    else:
        wording = fault["msg"].replace("Input should", "must").replace("a valid dictionary", "a mapping of names")
        message = (
            f"{wording.replace('a valid tuple', 'a list').replace('Tuple', 'the list')}; "
            f"it is {str(fault['input'])[:60]}."
        )
    return f"{key}: {message}" if key else message
