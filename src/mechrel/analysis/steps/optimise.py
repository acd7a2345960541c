"""Finds the best design that meets the targets, answers every event there, and gives each constant's safe window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.fit_uncertainty import with_fit_uncertainty
from mechrel.analysis.answers.mesh_error import with_mesh_error
from mechrel.analysis.answers.probabilities import answer_for, samplers_for
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.preparation import on_given_mesh
from mechrel.analysis.optimum.designs import Designs, described
from mechrel.analysis.optimum.experiment import SearchExperiment, SearchState
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.preflight import check_model
from mechrel.analysis.refinement.corrected import corrected
from mechrel.analysis.steps.refine import refinement_warnings
from mechrel.analysis.steps.reliability import answer_entries, answered
from mechrel.analysis.steps.surfaces import learning_of
from mechrel.arrays import Array, Tree
from mechrel.errors import MechrelError
from mechrel.optimisation.search import Found, polished
from mechrel.optimisation.window import WindowEnd, profile, window
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of, pf_of
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import Sample
from mechrel.trees import to_tree

_LAX = 0.5  # a target beta
_BINDS = 0.03  # in beta


@dataclass(frozen=True)
class Constraint:
    """An event's target. It `binds` if a lower target would allow a better design."""

    target_beta: float
    is_met: bool
    binds: bool


@dataclass(frozen=True)
class SafeEnd:
    """One end of a window, with its 95 % interval. It is `limited_by` an event's target, or with None by a bound."""

    value: float
    interval: tuple[float, float]
    limited_by: str | None


@dataclass(frozen=True)
class Profile:
    """One constant over its whole range, with the others at the optimum. Its `window` is None without targets."""

    values: list[float]
    is_logarithmic: bool
    objectives: list[float]
    betas: dict[str, list[float]]  # of each event that is random and decides the optimum
    window: tuple[SafeEnd, SafeEnd] | None


@dataclass(frozen=True)
class OptimumResult(StepResult):
    """The best design; or, if it does not meet the targets, the nearest. Events go by their keys."""

    values: dict[str, float]
    objective: float
    objective_interval: tuple[float, float]  # from those of the probabilities in it
    converged: bool
    on_bounds: list[str]  # the constants that are at one of theirs
    answers: dict[str, Answer]
    constraints: dict[str, Constraint]
    profiles: dict[str, Profile]
    nominal: dict[str, float]  # the responses at the means, from a real solve

    @property
    def meets_targets(self) -> bool:
        """False if no design that does so was found."""
        return all(constraint.is_met for constraint in self.constraints.values())

    def summary(self) -> Tree:
        windows = {name: each.window for name, each in self.profiles.items() if each.window}
        entry = {
            "values": self.values,
            "objective": self.objective,
            "objective_interval": self.objective_interval,
            "meets_targets": self.meets_targets,
            "converged": self.converged,
            "on_bounds": self.on_bounds,
            "constraints": {key.partition(".")[2]: to_tree(each) for key, each in self.constraints.items()},
            "windows": {name: {"lower": to_tree(low), "upper": to_tree(high)} for name, (low, high) in windows.items()},
            "nominal": self.nominal,
        }
        return {"optimum": entry | answer_entries(self.answers)}


def run(context: Context, task: Task, earlier: Results) -> OptimumResult:
    """Learn surfaces over the designs, and take the best design on them."""
    try:
        return _optimum(Designs(on_given_mesh(context)), learning_of(earlier), not context.refinement)
    except MechrelError as error:
        mend = " The varied constants count as variables here, so narrowing their bounds may mend it too."
        raise type(error)(f"optimise: {error}{mend if 'distribution' in str(error) else ''}") from None


def _optimum(designs: Designs, own: Learning, is_on_given_mesh: bool) -> OptimumResult:
    context, state = designs.varied, SearchState()
    learning, samples, warnings = Learning(), [], []
    if context.study.model:
        check_model(context, SearchExperiment(designs, state, context).hypercube())
        if is_on_given_mesh and context.folders.model == designs.given.folders.model:
            pinned = {name: float(designs.given.fixed[name]) for name in designs.bounds if name in context.inputs.names}
            state.known_rows = [sample.inputs | pinned for sample in own.samples]
        learning = learn(SearchExperiment(designs, state, context))
        samples = [*learning.samples, *learning.failed_probes]
    if context.study.refines_mesh:
        refined = corrected(context, learning, partial(SearchExperiment, designs, state))
        context, learning, samples = refined.context, refined.learning, list(refined.samples)
        warnings = refinement_warnings(refined)
    experiment = SearchExperiment(designs, state, context)
    experiment.events_on(learning.samples, learning.surfaces)
    assert state.found is not None

    def sampled_beta(x: Array, key: str) -> float:
        events = experiment.events_at(x)
        return beta_of(samplers_for(events, events.all[key]).auto[1].pf)

    found = polished(state.found, sampled_beta)
    events = experiment.events_at(found.x)
    reliability, nominal = answered(events, learning.is_verified, with_priors=False), _nominal(experiment, events)
    answers, outputs = reliability.answers, nominal[0].outputs if nominal else None
    constraints = {key: _constraint(answers[key], target, found.betas[key]) for key, target in designs.targets.items()}
    weighed, solve_names = found.model.problem.weighed, set[str]()
    corners = product(*(answers[key].interval for key in weighed))
    ends = [designs.objective(events, dict(zip(weighed, pfs, strict=True)), outputs) for pfs in corners]
    has_window = bool(constraints) and all(each.is_met for each in constraints.values())
    profiles = {
        name: _profile(experiment, found, axis, answers if has_window else None, solve_names)
        for axis, name in enumerate(designs.bounds)
    }
    result = OptimumResult(
        designs.choice_at(found.x).values,
        designs.objective(events, {key: answers[key].pf for key in weighed}, outputs),
        (min(ends), max(ends)),
        found.converged,
        [name for name, place in zip(designs.bounds, found.x, strict=True) if min(place, 1 - place) < 1e-6],
        answers,
        constraints,
        profiles,
        {name: outputs[name] for name in context.study.outputs if name.isidentifier()} if outputs else {},
    )
    shared = {sample.solve_name for sample in own.samples}
    by_name = {each.solve_name: each for each in (*samples, *reliability.samples, *nominal)}
    # An optimum balances ways of failing, where FORM is bound to be off. Nothing is taken from FORM here.
    of_events = [*learning.warnings, *warnings, *(each for each in reliability.warnings if ": FORM " not in each)]
    return replace(
        result,
        samples=tuple(replace(each, origin="optimise") for name, each in by_name.items() if name not in shared),
        other_solves=reliability.other_solves + len(solve_names - by_name.keys()),
        warnings=(*_warnings(result, state), *(f"At the optimum, {warning}" for warning in of_events)),
    )


def _nominal(experiment: SearchExperiment, events: Events) -> list[Sample]:
    model = events.context.study.model
    if not (model and model.solves_anywhere):
        return []
    sample = evaluate(experiment.solves, events.solve_inputs.means, "nominal")
    if sample.failure:
        raise MechrelError(f"the best design cannot be solved at its means: {sample.failure} Narrow the bounds.")
    return [sample]


def _constraint(answer: Answer, target: float, own_beta: float) -> Constraint:
    """A target that is missed by less than the error of sampling counts as met."""
    is_met = answer.errors.get("sampling", answer.interval)[0] <= pf_of(target)
    return Constraint(target, is_met, is_met and own_beta < target + _BINDS)


def _profile(
    experiment: SearchExperiment, found: Found, axis: int, answers: dict[str, Answer] | None, solve_names: set[str]
) -> Profile:
    designs, problem, along = experiment.designs, found.model.problem, profile(found, axis)
    name = list(designs.bounds)[axis]

    def described_end(end: WindowEnd) -> SafeEnd:
        value, key = designs.value_at(name, end.x[axis]), end.limited_by
        if key is None or problem.stand_in_beta(end.x, key) is not None:
            return SafeEnd(value, (value, value), key and key.partition(".")[2])
        if answers and end.x is found.x:
            answer = answers[key]
        else:
            events = experiment.events_at(end.x)
            answer = with_mesh_error(events, key, answer_for(events, key, ["auto"]))
            answer = with_fit_uncertainty(events, key, answer, solve_names)
        # Where beta is flat it has jumped across its target, and no error of pf moves that place.
        shifts = [(problem.targets[key] - beta_of(pf)) / end.slope if end.slope else 0.0 for pf in answer.interval]
        ends = [value, *(designs.value_at(name, end.x[axis] + shift) for shift in shifts)]
        return SafeEnd(value, (min(ends), max(ends)), key.partition(".")[2])

    lower, upper = map(described_end, window(found, along, axis)) if answers else (None, None)
    betas = [design.betas for design in along]
    return Profile(
        [designs.value_at(name, design.x[axis]) for design in along],
        designs.is_logarithmic(name),
        [design.objective for design in along],
        {key: [each[key] for each in betas] for key in problem.keys if problem.stand_in_beta(found.x, key) is None},
        (lower, upper) if lower and upper else None,
    )


def _warnings(result: OptimumResult, state: SearchState) -> Iterator[str]:
    if missed := [key for key, constraint in result.constraints.items() if not constraint.is_met]:
        reached = [
            f"{key.partition('.')[2]} has a pf of {result.answers[key].pf:.3g} for a target of "
            f"{pf_of(result.constraints[key].target_beta):.3g}"
            for key in missed
        ]
        yield (
            f"No design within the bounds was found that meets the targets. The nearest is {described(result.values)}, "
            f"where {', and '.join(reached)}. Widen the bounds, vary another constant, or reduce the scatter."
        )
    for key, answer in result.answers.items():
        if answer.status == "not_random" and answer.pf == 1 and key not in result.constraints:
            yield f"The optimum breaks the limit '{key.partition('.')[2]}'. To enforce that, list it under subject_to."
    for key, constraint in result.constraints.items():
        if constraint.target_beta < _LAX and result.answers[key].status != "not_random":
            yield (
                f"The target of {key.partition('.')[2]} lets {pf_of(constraint.target_beta):.0%} of the parts fail. "
                "Check that `pf` is the probability of failure, and not that of survival or a beta."
            )
    if not result.converged:
        yield (
            "The search for the optimum did not converge, so a better design may lie near the one that is given. "
            "Look for jumps in the objective or the limit states, or narrow the bounds."
        )
    if state.rival:
        yield (
            f"The response surfaces cannot rule out a better design near {described(state.rival)}. "
            "Raise design.budget, or narrow the bounds to that neighbourhood."
        )


STEP = Step(
    "optimise",
    "Find the best design that meets the targets",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.optimise,
    result=OptimumResult,
    megabytes=4000,
    megabytes_per_unknown=0.02,
    minutes_per_unknown=4e-3,
)
