"""Lays a study out in its results folder, as jobs that Snakemake or `run_study` then does."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Step
from mechrel.analysis.findings import Findings
from mechrel.analysis.pipeline import STEPS, Job, jobs_of
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.solving.first_release import keep_versions
from mechrel.notices import Notice
from mechrel.stages.folder import WORK, claim, held, is_published, withdraw
from mechrel.stages.wiring import PLAN, Stage
from mechrel.storage import read_json, write_if_changed
from mechrel.study.language.fields import plain
from mechrel.study.load import LoadedStudy
from mechrel.study.schema import Study
from mechrel.study.sweep import SweepCase
from mechrel.trees import from_tree, to_tree

_MOST_THREADS = 8  # beyond which the loops wait for memory


@dataclass(frozen=True)
class PlannedCase:
    """One case of the sweep; a plain study is one case without a name."""

    case: SweepCase
    study_file: str  # the resolved study, under work/
    results_folder: str  # under the results folder; empty outside a sweep
    outputs: list[str]  # of the jobs that its summary is made from

    def study(self, work: Path) -> Study:
        """With its units converted and its files found."""
        return Study.model_validate(read_json(work / self.study_file))


@dataclass(frozen=True)
class Plan:
    """All that a job needs to know. A job that several cases share is done with the study of the first."""

    name: str
    cases: list[PlannedCase]
    jobs: dict[str, Job]  # by output
    case_of_job: dict[str, int]
    stages: list[Stage]
    warnings: list[Notice]  # about the study's own file
    text: str  # of that file

    @classmethod
    def read(cls, work: Path) -> "Plan":
        """The plan that `planned` wrote."""
        return from_tree(cls, read_json(work / PLAN))

    @property
    def is_sweep(self) -> bool:
        """Whether the cases have results of their own, beside a comparison."""
        return bool(self.cases[0].results_folder)

    def case_of(self, output: str) -> PlannedCase:
        """The case whose study the job with this output reads."""
        return self.cases[self.case_of_job[output]]

    def findings(self, case: PlannedCase, work: Path) -> Findings:
        """What the finished jobs have found for one case."""
        return Findings.read(case.study(work), work, case.outputs, self.name, self.warnings)


@contextmanager
def planned(loaded: LoadedStudy, out: Path, cores: int, is_local: bool = True) -> Iterator[tuple[Plan, int | None]]:
    """Check the study, take the results folder, and write the plan. Gives the plan and the folder's lock.

    Unless it `is_local`, the cores are a cluster's, where each job asks for one.
    """
    for case, study in loaded.studies.items():
        with loaded.source.naming(case):
            if not study.fits:  # else its numbers are checked once the fits are made
                check_numbers(Context(study, out / WORK))
    claim(out)
    with held(out) as lock:
        plan = _lay_out(loaded, out / WORK, cores, is_local)
        keep_versions(out, out / WORK)
        publication = json.dumps([plan.name, to_tree(plan.warnings), plan.text, to_tree(plan.cases)], indent=1)
        is_another_study = not (path := out / WORK / "publication.json").exists() or path.read_text() != publication
        if is_another_study or not is_published(out):
            withdraw(out)
        write_if_changed(path, publication)
        write_if_changed(out / WORK / PLAN, json.dumps(to_tree(plan), indent=1))
        yield plan, lock


def _lay_out(loaded: LoadedStudy, work: Path, cores: int, is_local: bool) -> Plan:
    cases: list[PlannedCase] = []
    jobs: dict[str, Job] = {}
    case_of_job: dict[str, int] = {}
    for index, (case, study) in enumerate(loaded.studies.items()):
        with loaded.source.naming(case):
            own_jobs, study_file = jobs_of(study, work, cores), f"{Context(study, work).folders.case}/study.json"
        write_if_changed(work / study_file, json.dumps(plain(study), indent=1))
        for job in own_jobs:
            jobs.setdefault(job.output, job)
            case_of_job.setdefault(job.output, index)
        outputs = [job.output for job in own_jobs if STEPS[job.step].result]
        cases.append(PlannedCase(case, study_file, f"cases/{index + 1:03}" if loaded.is_sweep else "", outputs))
    stages = [
        Stage(
            step.name,
            step.purpose,
            step.is_local,
            _threads(step, jobs.values(), cores if is_local else 1),
            step.megabytes,
            step.megabytes_per_unknown,
            step.minutes_per_unknown,
        )
        for step in STEPS.values()
    ]
    return Plan(loaded.name, cases, jobs, case_of_job, stages, loaded.warnings, loaded.source.text)


def _threads(step: Step, jobs: Iterable[Job], cores: int) -> int:
    """The cores that its jobs would leave free, shared among them."""
    count = sum(job.step == step.name for job in jobs)
    return min(max(cores // count, 1), _MOST_THREADS) if step.runs_alone and count else 1
