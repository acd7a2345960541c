"""Meshes and solves the porous sub-volumes of each specimen, one to a task."""

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.pools import sub_volume
from mechrel.progress import log


def _tasks(context: Context, cores: int) -> list[Task]:
    return [
        Task(context.folders.pool(name), name, index, only={"fits": context.names.fits_read(specimen)})
        for name, specimen in context.study.specimens.items()
        for index in range(specimen.pool)
    ]


def run(context: Context, task: Task, earlier: Results) -> StepResult:
    """Solve one sub-volume, for the fits and the S-N curves to read."""
    solved, pool = sub_volume(context, task.subject, task.number), context.study.specimens[task.subject].pool
    log.info(
        f"{task.subject}: sub-volume {task.number + 1} of {pool}, {solved.pores} pores, {solved.elements:,} elements"
    )
    return StepResult()


STEP = Step("pool", "Mesh and solve a porous sub-volume", run, needs=("fits",), tasks=_tasks)
