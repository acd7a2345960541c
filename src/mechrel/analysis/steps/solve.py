"""Solves the hypercube, in batches."""

import math

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.samples import evaluate_all
from mechrel.analysis.solving.hypercube import first_rows, hypercube_size
from mechrel.analysis.solving.solves import SolveStore

_MOST_IN_A_BATCH = 250  # keeps a job within a cluster's limit of time
_MOST_BATCHES = 40  # beyond which batches grow instead, since each job takes time to start


def _tasks(context: Context, cores: int) -> list[Task]:
    batches = _batch_count(context, cores)
    return [Task(context.folders.design, number=number, share_of=batches) for number in range(batches)]


def _batch_count(context: Context, cores: int) -> int:
    """No answer depends on it."""
    study = context.study
    assert study.model is not None
    if not study.model.solves_anywhere:
        return 1
    if study.design.parallel:
        wanted = study.design.parallel
    elif study.model.is_cheap:
        wanted = 1
    else:
        wanted = cores
    rows = 1 + hypercube_size(context)  # the first is at the means
    needed = min(math.ceil(rows / _MOST_IN_A_BATCH), _MOST_BATCHES)
    return min(rows, max(wanted, needed))


def run(context: Context, task: Task, earlier: Results) -> StepResult:
    """Solve and store one batch."""
    rows = first_rows(context)[task.number :: task.share_of]
    evaluate_all(SolveStore(context), rows, "design", f"solves, batch {task.number + 1} of {task.share_of}")
    return StepResult()


STEP = Step(
    "solve",
    "Solve a batch of the hypercube",
    run,
    needs=("fits", "mesh", "check", "prepare"),
    wanted=lambda study: study.model,
    tasks=_tasks,
)
