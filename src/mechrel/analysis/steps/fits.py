"""Fits each law to its test data, one to a task."""

from dataclasses import dataclass

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.fitting import fitted
from mechrel.arrays import Tree
from mechrel.calibration.fitted import Fitted


@dataclass(frozen=True)
class FitResult(StepResult):
    """One entry of the study's `fits`."""

    name: str
    law: str
    fit: Fitted

    def summary(self) -> Tree:
        fit = self.fit
        entry = {"law": self.law, "parameters": fit.parameters, "intervals": fit.intervals}
        return {"fits": {self.name: entry | {"log_likelihood": fit.log_likelihood, **fit.details}}}


def _tasks(context: Context, cores: int) -> list[Task]:
    return [
        Task(
            context.folders.fit(name),
            name,
            only={"fits": context.names.fits_before(name), "pool": [fit.specimen_name] if fit.specimen_name else []},
        )
        for name, fit in context.study.fits.items()
    ]


def run(context: Context, task: Task, earlier: Results) -> FitResult:
    """Make one fit."""
    name, fit = task.subject, fitted(context, task.subject)
    warnings = tuple(f"{name}: {warning}" for warning in fit.warnings)
    return FitResult(name, context.study.fits[name].law, fit, warnings=warnings)


STEP = Step("fits", "Fit a law to test data", run, needs=("fits", "pool"), tasks=_tasks, result=FitResult)
