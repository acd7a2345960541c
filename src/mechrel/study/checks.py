"""From a study's content to a checked study, with errors that name the key and the mend."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mechrel.errors import InputError, located, suggestion
from mechrel.notices import Concern, Notice
from mechrel.study.completion import completed
from mechrel.study.constant_variables import with_constant_variables
from mechrel.study.decision_checks import check_evidence, check_optimise
from mechrel.study.language.expressions import is_name
from mechrel.study.language.faults import explained
from mechrel.study.language.fields import Quantity, names_read, walk
from mechrel.study.language.units import conversion, is_alike, is_per_second
from mechrel.study.name_checks import check_names
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.unit_labels import with_unit_labels


def validate(content: Mapping[str, Any], folder: Path) -> Study:
    """Check one study, without a sweep. Its files are looked for in `folder`."""
    try:
        study = Study.model_validate(content, context={"folder": folder})
    except ValidationError as error:
        raise InputError(explained(error)) from None
    study = completed(study)
    as_written = Names(study)
    check_names(as_written)
    _check_units_of_parameters(as_written)
    study = with_constant_variables(with_unit_labels(study), as_written)
    names = Names(study)
    _check_picked_regions(names)
    _check_events(study)
    check_evidence(study, as_written)
    for entry in study.entries:
        entry.section.check(entry.key, as_written)
    check_optimise(study, names)
    _check_mesh_parameters(study, as_written)
    _check_what_is_drawn(study, as_written)
    _check_model(study)
    return study


def _check_units_of_parameters(names: Names) -> None:
    """A name with a unit stands for its converted value, which a variable's own unit would convert again."""
    for name, section in names.study.variables.items():
        if not section.unit:
            continue
        for read in sorted(names.behind_distribution(name)):
            unit = names.unit_of(read)
            if unit and is_alike(unit, section.unit) and conversion(section.unit) != (1.0, 0.0):
                raise InputError(
                    f"variables.{name}.unit: it reads '{read}', which is already converted from {unit}. Remove this "
                    "`unit`, and give each of its other parameters as {value: ..., unit: ...}."
                )


def _check_picked_regions(names: Names) -> None:
    """A region is picked once, at the means, and then only moves with the mesh."""
    mesh = names.study.mesh
    if mesh is None:
        return
    dimensions = names.variables_read(mesh.parameters)
    for name, region in mesh.regions.items():
        if signals := names.of_kind("signal", names_read(region)):
            raise InputError(
                f"mesh.regions.{name}: it reads the signal '{signals[0]}', but a region cannot vary in time."
            )
        for read in names.variables_read(region):
            if read not in dimensions:
                raise InputError(
                    f"mesh.regions.{name}: it reads the variable '{read}', but a region cannot be random. Pick the "
                    "whole face, and put the condition into the load, as in where(x < a, 100, 0)."
                )


def _check_events(study: Study) -> None:
    for name, formula in study.limit_states.items():
        if formula.is_condition:
            raise InputError(
                f"limit_states.{name}: write a margin that is <= 0 on failure, such as strength - stress, "
                "not a condition."
            )
    known: list[str] = []
    for event in study.events:
        if event.section == "systems":
            with located(event.key):
                _check_members(study.systems[event.name].members, known)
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


def _check_members(members: list[str], earlier: list[str]) -> None:
    for member in members:
        hint = suggestion(member, earlier)
        if member not in earlier:
            raise InputError(f"'{member}' is not an earlier limit state, link or system. {hint}")
        if earlier.count(member) > 1:
            raise InputError(f"'{member}' is ambiguous; rename one. {hint}")


def _check_mesh_parameters(study: Study, names: Names) -> None:
    if study.mesh is None or study.mesh.unit in (None, "mm"):
        return
    for key, formula in study.mesh.parameters.items():
        if _units_behind(formula, names):
            raise InputError(
                f"mesh.parameters.{key}: it is in mesh.unit, so it must not have a unit of its own. Remove that."
            )


def _units_behind(formula: Quantity, names: Names) -> list[str]:
    """Those that it, or any name that it reads, was given in."""
    units = [formula.unit, *map(names.unit_of, names.closure(formula.names))]
    return [unit for unit in units if unit]


def _check_what_is_drawn(study: Study, as_written: Names) -> None:
    for name in study.curves:
        if name not in study.constants:
            raise InputError(
                f"curves.{name}: '{name}' is not a constant. {suggestion(name, study.constants, 'constants')}"
            )
    quantities = [*as_written.study.variables, *study.derived, *study.outputs]
    for name in study.distributions:
        if name not in quantities or not is_name(name):
            raise InputError(
                f"distributions: '{name}' is not a variable, response or derived quantity. "
                f"{suggestion(name, quantities)}"
            )
    if study.sn_curves and not study.specimens:
        raise InputError("sn_curves: these are drawn for porous specimens. Add a `specimens` section.")


def _check_model(study: Study) -> None:
    if study.model:
        study.model.check(study)
        if study.model.has_fields:
            return
    readers = [entry.kind for entry in study.entries]
    if study.responses:
        readers.insert(0, "responses")
    if readers:
        raise InputError(f"{readers[0]}: this needs a stress field. Add a `model` of type thermoelastic or imported.")


def doubts(study: Study) -> list[Notice]:
    """Warnings about how a valid study is written."""
    names = Names(study)
    found = []
    for name in study.signals:
        if name not in names_read(study.model):
            found.append(Notice(Concern.UNUSED_INPUT, f"Nothing reads the signal '{name}'."))
    for key, formula in walk(study, Quantity):
        if key.endswith(".spin") and any(map(is_per_second, _units_behind(formula, names))):
            text = (
                f"{key} is given in 1/s, which is read as radians a second. Write rad/s to confirm that, "
                "or else turn/s."
            )
            found.append(Notice(Concern.UNITS, text))
    return found
