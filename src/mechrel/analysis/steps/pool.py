"""Meshes and solves the porous sub-volumes of each specimen, one to a task."""

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.pools import sub_volume
from mechrel.progress import log


def _tasks(context: Context, cores: int) -> list[Task]:
    tasks = []
    for name, specimen in context.study.specimens.items():
        only = {"fits": context.names.fits_read(specimen)}
        for index in range(specimen.pool):
            tasks.append(Task(context.folders.pool(name), name, index, only=only))
    return tasks


def run(context: Context, task: Task, earlier: Results) -> StepResult:
    """Solve one sub-volume, for the fits and the S-N curves to read."""
    name = task.subject
    solved = sub_volume(context, name, task.number)
    count = context.study.specimens[name].pool
    log.info(f"{name}: sub-volume {task.number + 1} of {count}, {solved.pores} pores, {solved.elements:,} elements")
    return StepResult()


STEP = Step("pool", "Mesh and solve a porous sub-volume", run, needs=("fits",), tasks=_tasks)
