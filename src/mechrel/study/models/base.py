"""What the rest of mechrel may ask of a model's section, without building the model."""

from typing import Annotated, ClassVar

from pydantic import Field

from mechrel import limits
from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import Fixed, Quantity, Result, Section, names_read
from mechrel.study.outputs.fatigue import FatigueSection
from mechrel.study.outputs.links import Link
from mechrel.study.sections.design import Design
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.mesh import MeshSection
from mechrel.study.sections.responses import Response
from mechrel.study.sections.signals import SignalSection


class ModelSetting(Section):
    """The sections of a study that a model may read."""

    constants: dict[str, Fixed] = {}
    variables: Annotated[dict[str, Distribution], Field(max_length=limits.VARIABLES)] = {}
    derived: dict[str, Result] = {}
    mesh: MeshSection | None = None
    responses: dict[str, Response] = {}
    weakest_link: dict[str, Link] = {}
    signals: dict[str, SignalSection] = {}
    fatigue: dict[str, FatigueSection] = {}
    design: Design = Design()

    @property
    def keeps_stresses(self) -> bool:
        """Whether laws are applied to the stress field of each solve."""
        return bool(self.weakest_link or self.fatigue)

    @property
    def keeps_history(self) -> bool:
        """Whether any of them follows the stresses through time."""
        return bool(self.fatigue) or any(link.law_class.time_parameter for link in self.weakest_link.values())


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
        """Whether a solve gives fields that `responses` and `weakest_link` can read."""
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
        responses = setting.responses if output is None else setting.responses.get(output)
        return names_read([self, setting.mesh, responses, self.formulas_in_files()])

    def program_digest(self) -> str:
        """Changes with a solver outside mechrel that the study does not name as a file."""
        return ""

    def check(self, setting: ModelSetting) -> None:
        """Refuse what is wrong in the light of the other sections."""
