"""Fits each law to its test data, one to a task."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.fitting import fitted
from mechrel.arrays import Tree
from mechrel.calibration.fitted import Fitted
from mechrel.notices import prefixed


@dataclass(frozen=True)
class FitResult(StepResult):
    """One entry of the study's `fits`."""

    name: str
    law: str
    fit: Fitted

    def summary(self) -> Tree:
        entry = {
            "law": self.law,
            "parameters": self.fit.parameters,
            "intervals": self.fit.intervals,
            "log_likelihood": self.fit.log_likelihood,
            **self.fit.details,
        }
        return {"fits": {self.name: entry}}


def _tasks(context: Context, cores: int) -> list[Task]:
    tasks = []
    for name, fit in context.study.fits.items():
        specimens = []
        if fit.specimen_name:
            specimens.append(fit.specimen_name)
        only = {"fits": context.names.fits_before(name), "pool": specimens}
        tasks.append(Task(context.folders.fit(name), name, only=only))
    return tasks


def run(context: Context, task: Task, earlier: Results) -> FitResult:
    """Make one fit."""
    name = task.subject
    fit = fitted(context, name)
    warnings = prefixed(f"{name}: ", fit.warnings)
    return FitResult(name, context.study.fits[name].law, fit, warnings=warnings)


STEP = Step("fits", "Fit a law to test data", run, needs=("fits", "pool"), tasks=_tasks, result=FitResult)
