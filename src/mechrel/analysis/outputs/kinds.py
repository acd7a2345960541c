"""The one list of the kinds of field output, and what is asked of all of a study's outputs together."""

from collections.abc import Mapping
from typing import Any

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.base import FieldOutput, Measure
from mechrel.analysis.outputs.hazards import LinkOutput
from mechrel.analysis.outputs.peaks import PeakOutput
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row
from mechrel.study.outputs.base import Entry, FieldOutputSection, PeakSection
from mechrel.study.outputs.links import LinkSection
from mechrel.study.sections.responses import Response

KINDS: Mapping[type[FieldOutputSection], type[FieldOutput[Any]]] = {
    PeakSection: PeakOutput,
    LinkSection: LinkOutput,
}

_UNLIKE_STRESS = ("temperature", "displacement", "contact_gap", "contact_slip")


def field_outputs(context: Context) -> list[FieldOutput[Any]]:
    """One for each entry of the study."""
    return [_output_for(context, entry) for entry in context.study.entries]


def _output_for(context: Context, entry: Entry) -> FieldOutput[Any]:
    for section_class, output_class in KINDS.items():
        if isinstance(entry.section, section_class):
            return output_class(context, entry, entry.section)
    raise TypeError(f"KINDS does not say how to work out a {type(entry.section).__name__}")


def measures_of(context: Context) -> dict[str, Measure]:
    """Of each number of a sample: first those that a formula may read, in the study's order."""
    study = context.study
    if study.model is None:
        return {}
    of_fields: dict[str, Measure] = {}
    for output in field_outputs(context):
        of_fields |= output.measures()
    measures = {}
    for name in study.outputs:
        if name in of_fields:
            measures[name] = of_fields[name]
        else:
            inputs = context.names.of_kind("variable", study.model.reads(study, name))
            measures[name] = _measure_of_response(name, inputs, study.responses.get(name))
    return measures | of_fields


def _measure_of_response(name: str, inputs: list[str], response: Response | None) -> Measure:
    title = f"The response '{name}'"
    if response is None:  # the model returns it by itself
        return Measure(title, inputs)
    if response.is_buckling_factor:
        return Measure(title, inputs, follows_stress=False)
    return Measure(
        title,
        inputs,
        is_least=response.reduce == "min",
        follows_stress=not response.field.startswith(_UNLIKE_STRESS),
        has_zero=response.field != "temperature",
        region=response.region,
    )


def profiles_at(solves: SolveStore, row: Row) -> dict[str, Array]:
    """For each number that is an extreme, its field over its region in a solve that has been made."""
    profiles = dict(solves.profiles(row))
    for output in field_outputs(solves.context):
        profiles |= output.profiles(solves, row)
    return profiles
