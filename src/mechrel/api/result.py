"""What `run_study` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.fits import FitResult
from mechrel.analysis.steps.optimise import OptimumResult
from mechrel.analysis.steps.reliability import ReliabilityResult
from mechrel.analysis.sweep_summary import SweepSummary
from mechrel.arrays import Tree
from mechrel.notices import Concern, Notice
from mechrel.reliability.answer import Answer
from mechrel.report.overview import Overview
from mechrel.report.summary import Summary
from mechrel.report.terminal import as_text
from mechrel.stages.plan import Plan

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Optimum:
    """The best design of a study that has an `optimise` section.

    Attributes
    ----------
    values
        Each varied constant.
    objective
        What was minimised.
    meets_targets
        False if no design was found that meets every target. `values` is then the nearest one.
    limit_states, weakest_link, systems
        The `Answer` of each event for this design.
    """

    values: dict[str, float]
    objective: float
    meets_targets: bool
    limit_states: dict[str, Answer]
    weakest_link: dict[str, Answer]
    systems: dict[str, Answer]


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult:
    """The answers of a study. Printed, or as the last line of a notebook's cell, it shows them with the warnings.

    Attributes
    ----------
    summary
        Every number, exactly as in summary.json.
    samples
        A pandas table with the columns of samples.csv: each solve's origin, inputs and outputs, and the cause if it
        failed. A sweep's has a column `case` too.
    folder
        The results folder; None if the study was run without one.
    limit_states, weakest_link, systems
        The `Answer` of each event, by its name in the study.
    nominal
        Each response and derived quantity at the means of the variables, in the study's units.
    fits
        The parameters of each fit.
    cases
        For a sweep, each case's own `StudyResult` by its name. The sweep itself has no events or values.
    optimum
        The best design, in a study with an `optimise` section; otherwise None.
    """

    summary: Tree
    samples: "pandas.DataFrame"
    folder: Path | None
    limit_states: dict[str, Answer] = field(default_factory=dict)
    weakest_link: dict[str, Answer] = field(default_factory=dict)
    systems: dict[str, Answer] = field(default_factory=dict)
    nominal: dict[str, float] = field(default_factory=dict)
    fits: dict[str, dict[str, float]] = field(default_factory=dict)
    cases: dict[str, "StudyResult"] = field(default_factory=dict)
    optimum: Optimum | None = None

    @property
    def warnings(self) -> list[str]:
        """Whatever casts doubt on the answers. Read these first."""
        return list(self.summary["warnings"])

    @property
    def warning_kinds(self) -> list[str]:
        """For each of `warnings`, a word for programs that says what it is about; empty if the summary has none."""
        return list(self.summary.get("warning_kinds", ()))

    @property
    def solves(self) -> int:
        """The solves that the answers rest on, whether they were stored or new."""
        return int(self.summary["solves"])

    def __repr__(self) -> str:
        return as_text(Overview.of(Summary.of(self.summary), self.folder))

    def _repr_html_(self) -> str:
        return Overview.of(Summary.of(self.summary), self.folder).html()


def read_result(plan: Plan, work: Path, folder: Path | None) -> StudyResult:
    """From a plan whose jobs are done."""
    import pandas

    if not plan.is_sweep:
        return _result_of(plan.findings(plan.cases[0], work), folder)
    sweep = SweepSummary()
    cases = {}
    for planned in plan.cases:
        findings = plan.findings(planned, work)
        sweep.add(planned.case, planned.results_folder, findings)
        case_folder = None
        if folder is not None:
            case_folder = folder / planned.results_folder
        cases[planned.case.name] = _result_of(findings, case_folder)
    samples = pandas.concat([result.samples for result in cases.values()], ignore_index=True)
    case_column = []
    for name, result in cases.items():
        case_column += [name] * len(result.samples)
    samples.insert(0, "case", case_column, allow_duplicates=True)
    return StudyResult(sweep.content(), samples, folder, cases=cases)


def _result_of(findings: Findings, folder: Path | None) -> StudyResult:
    import pandas

    reliability = findings.results.get(ReliabilityResult)
    header, rows = findings.sample_table()
    return StudyResult(
        findings.summary,
        pandas.DataFrame(rows, columns=header),
        folder,
        limit_states=_answers_in("limit_states", reliability, findings),
        weakest_link=_answers_in("weakest_link", reliability, findings),
        systems=_answers_in("systems", reliability, findings),
        nominal=findings.nominal.values,
        fits={result.name: result.fit.parameters for result in findings.results.every(FitResult)},
        optimum=_optimum_of(findings),
    )


def _optimum_of(findings: Findings) -> Optimum | None:
    best = findings.results.get(OptimumResult)
    if best is None:
        return None
    return Optimum(
        best.values,
        best.objective,
        best.meets_targets,
        limit_states=_answers_in("limit_states", best, findings),
        weakest_link=_answers_in("weakest_link", best, findings),
        systems=_answers_in("systems", best, findings),
    )


def _answers_in(
    section: str, result: ReliabilityResult | OptimumResult | None, findings: Findings
) -> dict[str, Answer]:
    """The answers to the events of one section of the study, by their names."""
    if result is None:
        return {}
    events = findings.context.study.events
    entries = findings.summary
    if isinstance(result, OptimumResult):
        entries = entries["optimum"]
    answers = {}
    for event in events:
        if event.section == section:
            doubts = entries[section][event.name].get("doubts", {})
            notices = [Notice(Concern(kind), f"It is in doubt: {words}.") for kind, words in doubts.items()]
            answers[event.name] = result.answers[event.key].warned(*notices)
    return answers
