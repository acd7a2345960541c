"""What the rest of mechrel may ask of a model's section, without building the model."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from mechrel import limits
from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import Fixed, Quantity, Result, Section, names_read
from mechrel.study.outputs.base import Entry, FieldNeeds, FieldOutputSection
from mechrel.study.outputs.fatigue import FatigueSection
from mechrel.study.outputs.links import Link
from mechrel.study.sections.design import Design
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.mesh import MeshSection
from mechrel.study.sections.responses import Response
from mechrel.study.sections.signals import SignalSection

FIELD_OUTPUT = "field output"
"""Marks a section whose entries are each a `FieldOutputSection`. These marks are the one list of such sections."""


class ModelSetting(Section):
    """The sections of a study that a model may read."""

    constants: dict[str, Fixed] = {}
    variables: Annotated[dict[str, Distribution], Field(max_length=limits.VARIABLES)] = {}
    derived: dict[str, Result] = {}
    mesh: MeshSection | None = None
    responses: dict[str, Response] = {}
    weakest_link: Annotated[dict[str, Link], FIELD_OUTPUT] = {}
    signals: dict[str, SignalSection] = {}
    fatigue: Annotated[dict[str, FatigueSection], FIELD_OUTPUT] = {}
    design: Design = Design()

    @property
    def entries(self) -> list[Entry]:
        """Of all the sections of field outputs. Those that are events come last, as their outputs do in a sample."""
        found = []
        for kind in _field_output_keys():
            found += [Entry(kind, name, section) for name, section in getattr(self, kind).items()]
        return sorted(found, key=lambda entry: entry.section.is_event)

    def with_entries(self, sections: Mapping[str, FieldOutputSection]) -> Self:
        """With another section for each entry, by the entry's key."""
        changes: dict[str, Any] = {kind: {} for kind in _field_output_keys()}
        for entry in self.entries:
            changes[entry.kind][entry.name] = sections[entry.key]
        return self.model_copy(update=changes)

    @property
    def field_needs(self) -> FieldNeeds:
        """What all the entries together ask of a solve."""
        needs = FieldNeeds()
        for entry in self.entries:
            needs |= entry.section.needs
        return needs

    def section_that(self, has_need: Callable[[FieldNeeds], bool]) -> str | None:
        """The key of the first section with such a need, to name in an error."""
        for entry in self.entries:
            if has_need(entry.section.needs):
                return entry.kind
        return None


@cache
def _field_output_keys() -> list[str]:
    return [key for key, field in ModelSetting.model_fields.items() if FIELD_OUTPUT in field.metadata]


class ModelSection(Section):
    """The keys of one type of model. A subclass overrides whichever of these defaults do not hold for it."""

    type: str

    is_cheap: ClassVar[bool] = False  # a solve takes less time than starting a job does
    is_paid: ClassVar[bool] = False  # a solve runs the user's own program, and is kept through any upgrade
    learns: ClassVar[bool] = False  # its first solves make the others cheap
    can_refine: ClassVar[bool] = False  # it can say which elements make the error of its outputs
    solves_anywhere: ClassVar[bool] = True  # false for a fixed table of results
    mesh_order: ClassVar[int] = 2

    @property
    def has_fields(self) -> bool:
        """Whether a solve gives fields that `responses` and the field outputs can read."""
        return False

    @property
    def has_mesh_error(self) -> bool:
        """Whether its outputs are known to come from a mesh."""
        return self.has_fields

    @property
    def may_have_temperature(self) -> bool:
        """False where it is certain, before any solve, that the fields hold no temperature."""
        return True

    @property
    def part_analysis(self) -> Analysis:
        """How its mesh stands for the part: as a solid, revolved, or as a plane."""
        return "solid"

    @property
    def part_thickness(self) -> Quantity | None:
        """The thickness of a plane part."""
        return None

    @property
    def part_symmetry(self) -> Quantity | None:
        """How many copies of its own mesh make the part. None leaves that to the mesh section."""
        return None

    def part_keys(self) -> list[object]:
        """Those of its keys that describe the part as it was made, and not what it meets in service."""
        return [self.part_thickness]

    def output_names(self) -> list[str]:
        """The numbers that it returns by itself, without a `responses` section."""
        return []

    def formulas_in_files(self) -> list[tuple[str, Quantity]]:
        """Expressions that stand in its files and not in the study, each with the key to name in an error."""
        return []

    def reads(self, setting: ModelSetting, output: str | None = None) -> set[str]:
        """The names that one output depends on, or that any does."""
        responses: object = setting.responses
        if output is not None:
            responses = setting.responses.get(output)
        return names_read([self, setting.mesh, responses, self.formulas_in_files()])

    def program_digest(self) -> str:
        """Changes with a solver outside mechrel that the study does not name as a file."""
        return ""

    def check(self, setting: ModelSetting) -> None:
        """Refuse what is wrong in the light of the other sections."""
