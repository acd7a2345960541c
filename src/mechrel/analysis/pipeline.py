"""The one list of steps, and the jobs that it makes of a study.

Snakemake's rules, `run_study` and the summary all follow `STEPS`. A new section of the study adds its step here.
"""

from collections.abc import Iterable, Mapping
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
    tasks = {name: step.tasks(context, cores) if step.wanted(study) else [] for name, step in STEPS.items()}

    def needed(need: str, task: Task) -> list[str]:
        return [_output(need, other) for other in tasks[need] if other.subject in task.only.get(need, [other.subject])]

    return [
        Job(name, task, _output(name, task), [output for need in step.needs for output in needed(need, task)])
        for name, step in STEPS.items()
        for task in tasks[name]
    ]


def _output(step: str, task: Task) -> str:
    share = f"-of-{task.share_of}" if task.share_of else ""
    return f"{task.folder}/{step}.{task.number}{share}.npz"


def context_of(job: Job, study: Study, work: Path) -> Context:
    """The study, with the fits and the part if the job's step needs them."""
    context, needs = Context(study, work), STEPS[job.step].needs
    if "fits" in needs:
        context = with_fits(context, job.task.only.get("fits", study.fits))
    return with_part(context) if "mesh" in needs else context


def run_job(job: Job, study: Study, work: Path) -> None:
    """Do one job, and store its result. The jobs that it needs must be done."""
    context, earlier = context_of(job, study, work), read_results(job.needs, work)
    for result in earlier.all:
        context = result.applied_to(context)
    store(work / job.output, STEPS[job.step].run(context, job.task, earlier))


def read_results(outputs: Iterable[str], work: Path) -> Results:
    """The stored results of the jobs with these outputs."""
    kinds = {output: STEPS[Path(output).name.partition(".")[0]].result for output in outputs}
    return Results.of([stored(work / output, kind) for output, kind in kinds.items() if kind])
