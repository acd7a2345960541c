"""What a step of the pipeline is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from mechrel.analysis.engine.context import Context
from mechrel.arrays import Tree
from mechrel.notices import Notice
from mechrel.study.schema import Study
from mechrel.surrogate.samples import Sample


@dataclass(frozen=True, kw_only=True)
class StepResult:
    """What any step may leave. A step with more to say adds fields, and writes them into the summary."""

    # The type of an earlier step's result that this one takes the place of, for later steps and in the summary.
    replaces: ClassVar["type[StepResult] | None"] = None

    warnings: tuple[Notice, ...] = ()
    samples: tuple[Sample, ...] = ()  # for samples.csv
    other_solves: int = 0  # those that it made and that are not among `samples`

    def summary(self) -> Tree:
        """Its part of summary.json, which is merged with the other steps' parts key by key."""
        return {}

    def applied_to(self, context: Context) -> Context:
        """The context for the steps that need this one."""
        return context


Result = TypeVar("Result", bound=StepResult)


@dataclass(frozen=True)
class Task:
    """One piece of a step's work, which can run as a job of its own."""

    folder: str
    subject: str = ""  # the fit or the specimen that it is about
    number: int = 0
    share_of: int = 0  # how many tasks share the work, where that may differ from one run to the next
    only: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of a step that it needs, just these subjects


@dataclass(frozen=True)
class Results:
    """The results of several tasks, picked by their type."""

    all: Sequence[StepResult]

    def every(self, kind: type[Result]) -> list[Result]:
        """Those of this type, in the order of their tasks."""
        return [result for result in self.all if isinstance(result, kind)]

    def get(self, kind: type[Result]) -> Result | None:
        """The one of this type; None if the study did not want its step."""
        found = self.every(kind)
        if not found:
            return None
        return found[0]

    @classmethod
    def of(cls, results: Sequence[StepResult]) -> "Results":
        """These results, without any that another of them replaces."""
        replaced = {result.replaces for result in results}
        return cls([result for result in results if type(result) not in replaced])


def one_task(context: Context, cores: int) -> list[Task]:
    """For a step that is done in one piece, and may depend on anything in the study."""
    return [Task(context.folders.case)]


@dataclass(frozen=True)
class Step:
    """A step's place in the pipeline. Snakemake gets a rule of the same name."""

    name: str
    purpose: str
    run: Callable[[Context, Task, Results], StepResult]
    needs: tuple[str, ...]  # with "fits" its context holds the fitted values, and with "mesh" the part
    wanted: Callable[[Study], object] = lambda _: True
    tasks: Callable[[Context, int], list[Task]] = one_task  # from a context without fits or part, and the cores
    result: type[StepResult] | None = None  # None for a step that only fills a store for others
    is_local: bool = False  # too short to be worth a job on a cluster
    runs_alone: bool = False  # no other step can go on meanwhile, so its jobs may use the free cores
    # What a job asks of a cluster: a fixed amount, and more for each unknown of the mesh.
    megabytes: int = 1200
    megabytes_per_unknown: float = 0.006
    minutes_per_unknown: float = 4e-4
