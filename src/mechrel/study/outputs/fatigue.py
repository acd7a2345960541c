"""The fatigue section. Each entry's name becomes a quantity: its least life, in passes of the history."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.life.critical_plane import Criterion
from mechrel.life.fatigue_curves import FatigueTable, StrainLife, StressLife
from mechrel.life.mean_stress import MeanStress
from mechrel.study.language.fields import RegionKey, Section
from mechrel.study.language.properties import Property, property_of_temperature
from mechrel.study.outputs.links import law_builder, section_for

SEVERITY_ROOT = 8
"""An entry's severity is this root of its damage in a pass, which makes it about as smooth as a stress."""

Stress = Annotated[Property, property_of_temperature("MPa")] | None
Plain = Annotated[Property, property_of_temperature("")] | None
MeanStressSection: Any = section_for(MeanStress)


class _CurveSection(Section):
    fit: str | None = None
    strength: Stress = None
    exponent: Plain = None


class StressLifeSection(_CurveSection):
    knee: Plain = None
    exponent_after_knee: Plain = None
    fatigue_limit: Stress = None


class StrainLifeSection(_CurveSection):
    ductility: Plain = None
    ductility_exponent: Plain = None
    cyclic_strength: Stress = None
    cyclic_exponent: Plain = None
    young: Stress = None


class FatigueSection(Section):
    stress_life: StressLifeSection | None = None
    strain_life: StrainLifeSection | None = None
    mean_stress: MeanStressSection | None = None
    criterion: Criterion | None = None
    region: RegionKey | None = None

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        self.exactly_one("stress_life", "strain_life")
        return self

    @property
    def curve(self) -> tuple[str, StressLifeSection | StrainLifeSection]:
        """With its key."""
        if self.stress_life:
            return "stress_life", self.stress_life
        assert self.strain_life is not None
        return "strain_life", self.strain_life

    def outputs(self, name: str) -> list[str]:
        """What is worked out for each solve. With a fatigue limit, the life is no smooth function of one number."""
        has_limit = self.stress_life and self.stress_life.fatigue_limit
        return [f"{name}.severity", *([f"{name}.utilisation"] if has_limit else [])]

    def table(self, values: Values, temperatures: Array | None) -> FatigueTable:
        """Its constants for these values of the study's names, at evenly spaced temperatures if they follow those."""
        key, section = self.curve
        with located(key):
            curve = law_builder(StressLife if self.stress_life else StrainLife, section, values)(temperatures)
        with located("mean_stress"):
            rule = (
                law_builder(MeanStress, self.mean_stress, values)(temperatures)
                if self.mean_stress
                else MeanStress("none")
            )
        table = FatigueTable.of(curve, rule, temperatures)
        if not np.isfinite(table.constants).all():
            raise InputError(f"{key}: one of its constants is not a finite number.")
        return table


def fatigue_outputs(entries: Mapping[str, FatigueSection]) -> dict[str, str]:
    """The entry that each output belongs to."""
    return {output: name for name, entry in entries.items() for output in entry.outputs(name)}
