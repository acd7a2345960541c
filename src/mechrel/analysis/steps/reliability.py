"""Finds every probability, and checks each with a real solve at its design point."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mechrel.analysis.answers.doubts import Doubts
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.failed_solves import with_boundary_found
from mechrel.analysis.answers.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.answers.mesh_error import with_mesh_error
from mechrel.analysis.answers.probabilities import answer_for, checked, with_prior
from mechrel.analysis.answers.targets import targets_of, verdict
from mechrel.analysis.answers.theory import TheoryCheck
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.outputs.samples import is_kept
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.refinement.giving_way import BoundaryCheck
from mechrel.analysis.solving.hypercube import budget_of, reserved_solves
from mechrel.analysis.solving.solves import SolveStore
from mechrel.analysis.steps.surfaces import events_of, learning_of
from mechrel.arrays import Tree
from mechrel.notices import Concern, Notice, prefixed
from mechrel.progress import counted
from mechrel.reliability.answer import Answer
from mechrel.surrogate.samples import Sample

_MOST_SEARCHES = 2  # for failed regions that only a check has found; after those, a warning says that it failed


@dataclass(frozen=True)
class ReliabilityResult(StepResult):
    """The answer of each event, under a key such as `limit_states.burst`, and its inputs at its check solve."""

    answers: dict[str, Answer]
    check_rows: dict[str, dict[str, float]]
    targets: dict[str, float] = field(default_factory=dict)  # the greatest pf of those that have one
    doubts: Doubts = field(default_factory=dict)

    def summary(self) -> Tree:
        entries = answer_entries(self.answers, self.doubts)
        for key, target in self.targets.items():
            section, _, name = key.partition(".")
            entries[section][name]["target"] = {"pf": target, "verdict": verdict(self.answers[key], target)}
        return entries


def answer_entries(answers: Mapping[str, Answer], doubts: Doubts) -> Tree:
    """As summary.json has them, by section and name."""
    entries: Tree = {}
    for key, answer in answers.items():
        section, _, name = key.partition(".")
        entry: Tree = {
            "pf": answer.pf,
            "beta": answer.beta,
            "interval": answer.interval,
            "status": answer.status,
            "method": answer.method,
            "methods": answer.methods,
            "errors": answer.errors,
            "largest_error": answer.largest_error,
            "left_out": answer.left_out,
            "verified": answer.verified,
        }
        if answer.prior_pf is not None:
            entry["prior_pf"] = answer.prior_pf
        if key in doubts:
            entry["doubts"] = dict(doubts[key])
        entries.setdefault(section, {})[name] = entry
    return entries


def run(context: Context, task: Task, earlier: Results) -> ReliabilityResult:
    """Answer every event by the study's methods."""
    check_numbers(context)
    result = answered(events_of(context, earlier), learning_of(earlier).is_verified)
    return replace(result, targets=targets_of(context))


def answered(events: Events, is_verified: bool, with_priors: bool = True) -> ReliabilityResult:
    """Each answer with its check solve and all its errors. `is_verified` is that of the surfaces.

    A check solve may find that solves fail where none had before. That region is then mapped, and counted.
    """
    context = events.context
    known = len(events.samples)
    result = _answered_once(events, is_verified, with_priors)
    for _ in range(_MOST_SEARCHES):
        if not any(sample.failure and is_kept(context, sample) for sample in result.samples):
            break
        checks = [sample for sample in result.samples if not sample.failure or is_kept(context, sample)]
        spent = len(events.samples) + len(checks) + reserved_solves(context, len(events.all))
        solves_left = (budget_of(context) or 0) - spent
        events, is_found = with_boundary_found(events, SolveStore(context), checks, solves_left)
        result = _answered_once(events, is_verified and is_found, with_priors)
    return replace(result, samples=(*events.samples[known:], *result.samples))


def _answered_once(events: Events, is_verified: bool, with_priors: bool) -> ReliabilityResult:
    study = events.context.study
    solves = SolveStore(events.context) if study.model else None
    answers = {}
    checks: dict[str, Sample] = {}
    fit_solves: set[str] = set()  # the names of those that the uncertainty of the fits takes
    theory = TheoryCheck(events, solves)
    boundary = BoundaryCheck(events)
    for key in counted(list(events.all), "probabilities"):
        answer = answer_for(events, key, study.methods)
        if solves:
            answer, sample = checked(solves, events, key, answer)
            if sample:
                checks[key] = sample
        if events.all[key].outputs:
            answer = replace(answer, verified=is_verified)
        if with_priors:
            answer = with_prior(events, key, answer)
        answer = with_mesh_error(events, key, answer)
        answer = boundary.with_error(key, answer)
        answer = with_fit_uncertainty(events, key, answer, fit_solves)
        answers[key] = theory.look_at(key, answer, checks.get(key))
    theory.conclude()
    doubts = dict(theory.doubts)
    for key, words in boundary.doubts.items():
        doubts[key] = {**doubts.get(key, {}), Concern.MESH_ERROR.value: words}

    # A limit on the design alone is meant to read no random variable, so that is nothing to warn of.
    if study.optimise:
        for name in study.optimise.subject_to:
            key = study.key_of(name)
            if answers[key].status == "not_random":
                answers[key] = answers[key].without_warnings()

    warnings: list[Notice] = []
    for event in study.events:
        warnings += prefixed(f"{event.name}: ", answers[event.key].notices)
    behind_samples = {sample.solve_name for sample in (*events.samples, *checks.values())}
    return ReliabilityResult(
        answers,
        check_rows={key: sample.inputs for key, sample in checks.items() if not sample.failure},
        doubts=doubts,
        warnings=(*warnings, *theory.warnings),
        samples=tuple(checks.values()),
        other_solves=len((fit_solves | boundary.solve_names) - behind_samples) + theory.further_solves,
    )


STEP = Step(
    "reliability",
    "Find the probabilities, and check them with real solves",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.events,
    result=ReliabilityResult,
)
