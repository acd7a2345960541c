"""What the rest of mechrel asks of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, runtime_checkable

from mechrel.arrays import Array, Values
from mechrel.study.fields import Section, names_read

if TYPE_CHECKING:
    from mechrel.mesh.mesh import Mesh
    from mechrel.mesh.part import Part
    from mechrel.stress.field import StressField
    from mechrel.study.schema import Study


@dataclass(frozen=True)
class Picture:
    """Fields of one solve, for the report and for ParaView."""

    mesh: "Mesh | None"
    nodal: dict[str, Array] = field(default_factory=dict)
    by_element: dict[str, Array] = field(default_factory=dict)
    places: dict[str, list[float]] = field(default_factory=dict)  # where each extreme response lies
    series: dict[str, Array] = field(default_factory=dict)  # histories, and other curves


@dataclass(frozen=True)
class Outcome:
    responses: dict[str, float]
    field: "StressField | None" = None
    picture: Picture | None = None
    notes: tuple[str, ...] = ()


class Model(Protocol):
    def solve(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        """`values` holds every name that the model reads. `folder` is the sample's own, and may not exist yet.

        With `detailed`, the outcome has a picture. Raises a MechrelError for a sample that cannot be solved.
        """


@runtime_checkable
class LearningModel(Model, Protocol):
    """A model whose first solves make the others cheap."""

    @property
    def full_solves(self) -> int: ...

    def shared_state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any], frozen: bool) -> None: ...


class ModelSection(Section):
    """A model's keys in the study. A new model is a subclass in a file of its own, and a line in the registry."""

    type: str

    is_cheap: ClassVar[bool] = False  # a solve takes less than starting a job does
    mesh_order: ClassVar[int] = 2
    learns: ClassVar[bool] = False
    solves_anywhere: ClassVar[bool] = True

    @property
    def has_fields(self) -> bool:
        return False

    def output_names(self) -> list[str]:
        return []

    def reads(self, study: "Study", output: str | None = None) -> set[str]:
        """The names that one output depends on, or that any does."""
        return names_read([self, study.mesh, study.responses if output is None else study.responses.get(output)])

    def solver_version(self) -> str:
        """Of a solver outside mechrel."""
        return ""

    def check(self, study: "Study") -> None:
        """Refuse what is wrong in the light of the other sections."""

    def build(self, study: "Study", part: "Part | None", nominal: Mapping[str, Any]) -> Model:
        """Refuses whatever can be seen to be wrong without solving."""
        raise NotImplementedError
