"""The one list of steps, and the jobs that it makes of a study.

Snakemake's rules, `run_study` and the summary all follow `STEPS`. A new section of the study adds its step here.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, Task
from mechrel.analysis.fits.preparation import with_fits
from mechrel.analysis.parts.meshing import with_part
from mechrel.analysis.steps import (
    check,
    curves,
    distributions,
    evidence,
    fatigue,
    finer_mesh,
    fits,
    mesh,
    nominal,
    optimise,
    pool,
    prepare,
    refine,
    reliability,
    solve,
    specimens,
    surfaces,
    weakest_link,
)
from mechrel.storage import store, stored
from mechrel.study.schema import Study

STEPS: Mapping[str, Step] = {
    step.name: step
    for step in (
        pool.STEP,
        fits.STEP,
        mesh.STEP,
        check.STEP,
        prepare.STEP,
        solve.STEP,
        surfaces.STEP,
        refine.STEP,
        evidence.STEP,
        reliability.STEP,
        weakest_link.STEP,
        fatigue.STEP,
        finer_mesh.STEP,
        curves.STEP,
        optimise.STEP,
        distributions.STEP,
        specimens.STEP,
        nominal.STEP,
    )
}


@dataclass(frozen=True)
class Job:
    """A task of a step, with the files that it reads and writes. Paths start at the work folder."""

    step: str
    task: Task
    output: str
    needs: list[str]


def jobs_of(study: Study, work: Path, cores: int) -> list[Job]:
    """Every job that the study needs, in the order of the steps."""
    context = Context(study, work)
    tasks: dict[str, list[Task]] = {}
    for name, step in STEPS.items():
        if step.wanted(study):
            tasks[name] = step.tasks(context, cores)
        else:
            tasks[name] = []

    jobs = []
    for name, step in STEPS.items():
        for task in tasks[name]:
            jobs.append(Job(name, task, _output(name, task), _needed_outputs(step, task, tasks)))
    return jobs


def _needed_outputs(step: Step, task: Task, tasks: Mapping[str, Sequence[Task]]) -> list[str]:
    """What one task of a step reads. `tasks` holds those of every step, by its name."""
    outputs = []
    for need in step.needs:
        for other in tasks[need]:
            if need not in task.only or other.subject in task.only[need]:
                outputs.append(_output(need, other))
    return outputs


def _output(step: str, task: Task) -> str:
    if task.share_of:
        return f"{task.folder}/{step}.{task.number}-of-{task.share_of}.npz"
    return f"{task.folder}/{step}.{task.number}.npz"


def _step_of(output: str) -> Step:
    """The step whose name `_output` has put in this path."""
    name = Path(output).name.partition(".")[0]
    return STEPS[name]


def context_of(job: Job, study: Study, work: Path) -> Context:
    """The study, with the fits and the part if the job's step needs them."""
    context = Context(study, work)
    needs = STEPS[job.step].needs
    if "fits" in needs:
        context = with_fits(context, job.task.only.get("fits", study.fits))
    if "mesh" in needs:
        context = with_part(context)
    return context


def run_job(job: Job, study: Study, work: Path) -> None:
    """Do one job, and store its result. The jobs that it needs must be done."""
    context = context_of(job, study, work)
    earlier = read_results(job.needs, work)
    for result in earlier.all:
        context = result.applied_to(context)
    own_result = STEPS[job.step].run(context, job.task, earlier)
    store(work / job.output, own_result)


def read_results(outputs: Iterable[str], work: Path) -> Results:
    """The stored results of the jobs with these outputs. An output that is named twice is read once."""
    results = []
    for output in dict.fromkeys(outputs):
        kind = _step_of(output).result
        if kind is not None:
            results.append(stored(work / output, kind))
    return Results.of(results)
