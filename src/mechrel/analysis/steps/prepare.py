"""Makes the first few solves in turn, from which the built-in solver learns to make the others cheaply."""

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.solving.hypercube import first_rows
from mechrel.analysis.solving.solves import SolveStore


def run(context: Context, task: Task, earlier: Results) -> StepResult:
    """Store the preconditioners and reduced bases that all batches share."""
    SolveStore(context).train(first_rows(context))
    return StepResult()


STEP = Step(
    "prepare",
    "Make the first solves, which speed up the others",
    run,
    needs=("fits", "mesh", "check"),
    wanted=lambda study: study.model and study.model.learns,
    runs_alone=True,
    tasks=lambda context, _: [Task(context.folders.model)],
)
