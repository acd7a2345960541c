"""Finds every probability, and checks each with a real solve at its design point."""

from dataclasses import dataclass

from mechrel.analysis.answers import answer_for, checked
from mechrel.analysis.context import Context
from mechrel.analysis.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.solves import SolveStore
from mechrel.analysis.step import Results, Step, StepResult, Task
from mechrel.analysis.steps.surfaces import events_of, learning_of
from mechrel.analysis.what_if import WhatIf
from mechrel.arrays import Tree
from mechrel.progress import counted
from mechrel.reliability.answer import Answer


@dataclass(frozen=True)
class ReliabilityResult(StepResult):
    """The answer of each event, under a key such as `limit_states.burst`."""

    answers: dict[str, Answer]

    def summary(self) -> Tree:
        entries: Tree = {}
        for key, answer in self.answers.items():
            section, _, name = key.partition(".")
            entries.setdefault(section, {})[name] = {
                "pf": answer.pf,
                "beta": answer.beta,
                "interval": answer.interval,
                "status": answer.status,
                "method": answer.method,
                "methods": answer.methods,
                "errors": answer.errors,
            }
        return entries


def run(context: Context, task: Task, earlier: Results) -> ReliabilityResult:
    """Answer every event by the study's methods."""
    check_numbers(context)
    study, events = context.study, events_of(context, earlier)
    solves = SolveStore(context) if study.model else None
    answers, checks = {}, []
    for key in counted(list(events.all), "probabilities"):
        answers[key] = answer_for(events, key, study.methods)
        if solves:
            answers[key], sample = checked(solves, events, key, answers[key])
            checks += [sample] if sample else []
    what_if = WhatIf(context, learning_of(earlier))
    if any(fit.uncertainty for fit in study.fits.values()):
        answers = with_fit_uncertainty(what_if, answers)
    warnings = tuple(f"{event.name}: {warning}" for event in study.events for warning in answers[event.key].warnings)
    return ReliabilityResult(answers, warnings=warnings, samples=tuple(checks), other_solves=what_if.extra_solves)


STEP = Step(
    "reliability",
    "Find the probabilities, and check them with real solves",
    run,
    needs=("fits", "mesh", "surfaces"),
    wanted=lambda study: study.events,
    result=ReliabilityResult,
)
