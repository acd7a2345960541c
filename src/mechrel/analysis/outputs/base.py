"""The seam for outputs that are worked out from the stored fields of a solve: what `analysis` may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row, Values
from mechrel.mesh.mesh import Mesh
from mechrel.models.error_maps import ErrorMap, ErrorMapper
from mechrel.probability.marginals import Marginal
from mechrel.stress.field import StressField
from mechrel.study.outputs.base import Entry, FieldOutputSection
from mechrel.surrogate.event import Margin, Observation, Surfaces
from mechrel.surrogate.samples import Sample

Keys = TypeVar("Keys", bound=FieldOutputSection)


@dataclass(frozen=True)
class Measure:
    """How one number of a sample behaves, be it a response of the model or a field output.

    A steep one grows with a high power of the stress, and is never negative. Its surface is of its logarithm or of a
    root, it changes by factors alone, and it takes its correction for the mesh as a factor on the stresses.
    """

    title: str  # what a warning calls it, at the start of a sentence
    inputs: list[str]  # the variables that it depends on
    is_steep: bool = False
    is_least: bool = False  # it is the least of a field, and not the greatest
    follows_stress: bool = True
    has_zero: bool = True  # a temperature has no natural zero, so its error is no share of it
    region: str | tuple[str, ...] | None = None  # over whose nodes its profile runs


@dataclass(frozen=True)
class AnchorField:
    """One solve on a mesh of the refinement, as a field output is handed it."""

    row: Row
    stresses: StressField
    mapper: ErrorMapper
    stresses_at: Callable[[Row], StressField]  # of any other solve on that mesh


@dataclass(frozen=True)
class MappedOutput:
    """An output of such a solve, with the elements that make its error."""

    value: float
    errors: ErrorMap
    exponent: float | None = None  # of a steep one: the power of the stress with which it grows


@dataclass(frozen=True)
class Learnt:
    """What is known of the outputs: a surface for each that varies, and the value of each other one in `known`."""

    measures: Mapping[str, Measure]
    samples: Sequence[Sample]
    surfaces: Surfaces
    known: Values
    shifts: Mapping[str, Shift]  # by which to change them


@dataclass(frozen=True)
class OwnMargin:
    """A margin, with the outputs that it reads and the variables that it reads beside those."""

    variables: list[str]
    outputs: list[str]
    function: Margin


@dataclass(frozen=True)
class PassedTest:
    """That the part has passed a test, whose outcome depends on one output."""

    observation: Observation
    output: str


class OwnEvent(ABC):
    """The event of an entry that has a probability of its own. With `is_prior`, as if there had been no test."""

    output: str  # the one whose error is the event's

    @property
    @abstractmethod
    def variables(self) -> dict[str, Marginal]:
        """Those that it adds to the study's."""

    @abstractmethod
    def margin(self, is_prior: bool) -> OwnMargin:
        """It is not above zero where the part fails."""

    @abstractmethod
    def certain_pf(self, is_prior: bool) -> float:
        """Its probability, if none of its outputs varies."""

    @property
    def test(self) -> PassedTest | None:
        """The test that every part has passed, if its outcome depends on a variable."""
        return None


class FieldOutput(ABC, Generic[Keys]):
    """One entry of a study, in one context. The variables that it reads and its digest follow from its keys."""

    def __init__(self, context: Context, entry: Entry, section: Keys) -> None:
        self.context = context
        self.entry = entry
        self.section = section

    @property
    def variables(self) -> list[str]:
        """Those of the solve, and then its own."""
        names = self.context.names
        return names.model_variables + names.variables_read(self.section)

    def inputs_of(self, output: str) -> list[str]:
        """The variables on which one of its outputs depends, in the study's order."""
        study = self.context.study
        assert study.model is not None
        read = study.model.reads(study, output).union(self.context.names.variables_read(self.section))
        return self.context.names.of_kind("variable", read)

    def values_at(self, row: Row) -> Values:
        """Of the names that it may read."""
        return self.context.values_at({name: row[name] for name in self.variables})

    def folder_in(self, solves: SolveStore) -> Path:
        """Where it keeps what it has worked out from these solves."""
        return solves.folder / self.context.folders.of_entry(self.entry)

    @property
    def may_have_temperature(self) -> bool:
        """Whether the fields may hold one."""
        model = self.context.study.model
        return model is not None and model.may_have_temperature

    @abstractmethod
    def measures(self) -> dict[str, Measure]:
        """Each number that it adds to a sample, by its name."""

    @abstractmethod
    def check_numbers(self) -> None:
        """Refuse what is wrong at the means of the variables. This needs no mesh."""

    @abstractmethod
    def check_mesh(self, mesh: Mesh) -> None:
        """Refuse a region that does not suit it."""

    @abstractmethod
    def evaluate(self, solves: SolveStore, row: Row) -> dict[str, float]:
        """Its numbers at a sample that has been solved. They are worked out only once."""

    def profiles(self, solves: SolveStore, row: Row) -> dict[str, Array]:
        """For each of its numbers that is an extreme, the field over its region."""
        return {}

    def levels(self, solves: SolveStore, row: Row) -> dict[str, Array]:
        """Where each number is made: a field over nodes or elements that is about in proportion to the stress."""
        return self.profiles(solves, row)

    @abstractmethod
    def mapped(self, anchor: AnchorField) -> dict[str, MappedOutput]:
        """Its numbers on a mesh of the refinement, without any correction."""

    @abstractmethod
    def numbers_of(self, stresses: StressField, row: Row) -> dict[str, float]:
        """Its numbers in service under any stresses, without a correction or a proof test."""

    @property
    def event_output(self) -> str | None:
        """The number behind its own event, if it has one."""
        return None

    def event(self, learnt: Learnt) -> OwnEvent | None:
        """Its own event, if its section `is_event`."""
        return None
