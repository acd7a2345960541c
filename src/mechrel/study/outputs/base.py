"""The seam for outputs that are worked out from the stored fields of a solve: what each entry of theirs offers.

The rest of `study` and `analysis` loops over these entries, and knows no kind of them by name.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, Self

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError
from mechrel.stress.field import StressField
from mechrel.study.language.fields import Quantity, RegionKey, Section
from mechrel.study.language.properties import Property
from mechrel.study.sections.distributions import Distribution


@dataclass(frozen=True)
class FieldNeeds:
    """What the outputs ask of a solve. A solve knows nothing else of them, so they can change without a new one."""

    stresses: bool = False
    history: bool = False  # the stresses through time
    every_instant: bool = False  # and not only those at which a stress is extreme
    cycle: bool = False  # the loads are read as repeating
    variation: bool = False  # loads that do not vary are a mistake
    size: bool = False  # the answer grows with the size of the part, and so with the thickness of a plane one

    def __or__(self, other: "FieldNeeds") -> "FieldNeeds":
        return FieldNeeds(**{need: is_set or getattr(other, need) for need, is_set in vars(self).items()})


class StudyNames(Protocol):
    """What an entry may ask about the names of its study."""

    @property
    def model_variables(self) -> list[str]:
        """The variables that a solve depends on."""

    @property
    def part_variables(self) -> list[str]:
        """Those that describe the part as it was made, and not what it meets in service."""

    def of_kind(self, kind: str, names: Iterable[str]) -> list[str]:
        """Those of that kind on which `names` depend."""

    def behind_distribution(self, variable: str) -> set[str]:
        """All the names on which the distribution of a variable depends."""


@dataclass(frozen=True)
class Surroundings:
    """What an entry may take from the rest of its study, for the keys that it was not given."""

    fit_laws: Mapping[str, str]  # by the name of the fit
    young_in: Callable[[str | tuple[str, ...] | None], Property | None]  # of the model's material in a region


@dataclass(frozen=True)
class Completion:
    """An entry with its defaults written out, and the names that it adds to the study."""

    section: "FieldOutputSection"
    variables: dict[str, Distribution] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)  # the formula of each


class FieldOutputSection(Section):
    """The keys of one entry. A kind overrides whichever of these defaults do not hold for it."""

    is_event: ClassVar[bool] = False  # it has a probability of its own, without a limit state
    unit_label: ClassVar[str | None] = None  # of the quantity that goes by the entry's name

    @property
    def needs(self) -> FieldNeeds:
        """What each solve must keep for it."""
        return FieldNeeds(stresses=True)

    @property
    def is_tested(self) -> bool:
        """Whether the part has passed a test under the mean loads, which then counts as evidence."""
        return False

    @property
    def target(self) -> Quantity | None:
        """The greatest pf that it allows itself."""
        return None

    def outputs(self, name: str) -> list[str]:
        """The numbers that it adds to each sample and that a formula may read."""
        return []

    def completed(self, key: str, name: str, surroundings: Surroundings) -> Completion:
        """An entry that has been through this once must come out as it is. `key` is its own, for a message."""
        return Completion(self)

    def without_target(self) -> Self:
        """With only the keys that its values depend on."""
        return self

    def check(self, key: str, names: StudyNames) -> None:
        """Refuse what is wrong in the light of the other sections. `key` is the entry's own, for the message."""

    def with_varied(self, varied: Sequence[str], names: StudyNames) -> Self:
        """For the study in which these constants count as variables, so that it covers all designs."""
        return self.without_target()

    def check_can_vary(self, key: str, varied: Sequence[str], names: StudyNames) -> None:
        """Refuse constants that cannot count as variables for it."""


class PeakSection(FieldOutputSection):
    """An entry whose outputs are each the greatest of a field over the nodes of its `region`.

    Such a field should grow about as the stress does. Storage, surfaces and refinement then need nothing more.
    """

    region: RegionKey | None = None

    def outputs(self, name: str) -> list[str]:
        return [name]

    def nodes_in(self, stresses: StressField) -> Array:
        """Those of its region; for a table of stresses, all of its rows."""
        if stresses.mesh is not None:
            return stresses.mesh.region(self.region).nodes
        if self.region:
            raise InputError("a table of stresses has no regions. Remove `region`.")
        return np.arange(stresses.stress.shape[1])

    def title(self, name: str) -> str:
        """What a warning calls its outputs, at the start of a sentence."""
        return f"The output '{name}'"

    def check_values(self, values: Values, may_have_temperature: bool) -> None:
        """Refuse constants that are wrong at these values of the study's names. This needs no mesh."""

    def profiles(self, name: str, stresses: StressField, nodes: Array, values: Values) -> dict[str, Array]:
        """Each of its outputs at these nodes of one solve, for these values of the study's names."""
        raise NotImplementedError


@dataclass(frozen=True)
class Entry:
    """One named entry of such a section, as `life` is of `fatigue`."""

    kind: str  # the key of its section
    name: str
    section: FieldOutputSection

    @property
    def key(self) -> str:
        """Where it stands in the study."""
        return f"{self.kind}.{self.name}"

    @property
    def outputs(self) -> list[str]:
        """The numbers that it adds to each sample and that a formula may read."""
        return self.section.outputs(self.name)
