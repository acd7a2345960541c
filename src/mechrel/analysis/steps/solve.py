"""Solves the hypercube, in batches."""

import math

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.samples import evaluate_all
from mechrel.analysis.solving.hypercube import first_rows, hypercube_size
from mechrel.analysis.solving.solves import SolveStore

_MOST_BATCHES = 40
_MOST_IN_A_BATCH = 250


def _tasks(context: Context, cores: int) -> list[Task]:
    """No answer depends on how many batches there are."""
    study, batches = context.study, 1
    assert study.model is not None
    if study.model.solves_anywhere:
        rows = 1 + hypercube_size(context)
        wanted = study.design.parallel or (1 if study.model.is_cheap else cores)
        needed = min(math.ceil(rows / _MOST_IN_A_BATCH), _MOST_BATCHES)
        batches = min(rows, max(wanted, needed))
    return [Task(context.folders.design, number=number, share_of=batches) for number in range(batches)]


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
