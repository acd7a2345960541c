"""Writes out what the entries of a study's field outputs stand for: their defaults, and the names that they add."""

from functools import partial

from mechrel.errors import InputError, located
from mechrel.study.language.fields import Quantity
from mechrel.study.language.properties import Property
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.outputs.base import Surroundings
from mechrel.study.schema import Study


def completed(study: Study) -> Study:
    """A study that has been through this once comes out as it is."""
    surroundings = Surroundings({name: fit.law for name, fit in study.fits.items()}, partial(_young_in, study))
    variables = dict(study.variables)
    derived = dict(study.derived)
    taken = {*study.constants, *study.variables, *study.responses}
    sections = {}
    for entry in study.entries:
        completion = entry.section.completed(entry.key, entry.name, surroundings)
        sections[entry.key] = completion.section
        variables |= completion.variables
        for name, formula in completion.derived.items():
            has_other_formula = name in derived and derived[name].source != formula
            if name in taken or has_other_formula:
                raise InputError(f"{entry.key}: '{name}' already names another quantity. Rename one of them.")
            with located(entry.key):
                derived[name] = Quantity(formula, "result")
    return study.with_entries(sections).model_copy(update={"variables": variables, "derived": derived})


def _young_in(study: Study, region: str | tuple[str, ...] | None) -> Property | None:
    if not isinstance(study.model, ThermoelasticSection):
        return None
    materials = list(study.model.keyed_materials.values())
    for material in materials:
        is_there = len(materials) == 1 or (region is not None and material.region == region)
        if material.young and is_there:
            return material.young
    return None
