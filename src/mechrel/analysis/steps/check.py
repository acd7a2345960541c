"""Checks the model against its mesh before any solve is spent."""

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.preflight import check_model, check_numbers


def run(context: Context, task: Task, earlier: Results) -> StepResult:
    """Refuse whatever can be seen to be wrong without solving."""
    check_numbers(context)
    check_model(context)
    return StepResult()


STEP = Step(
    "check",
    "Check the model against its mesh",
    run,
    needs=("fits", "mesh"),
    wanted=lambda study: study.model,
    tasks=lambda context, _: [Task(context.folders.design)],
    is_local=True,
)
