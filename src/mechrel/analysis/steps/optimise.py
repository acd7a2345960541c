"""Finds the best design that meets the targets, answers every event there, and gives each constant's safe window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

from mechrel.analysis.answers.doubts import Doubts
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.answers.yielding import yielding_in
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.fits.preparation import on_given_mesh
from mechrel.analysis.optimum.designs import Designs, described, event_name
from mechrel.analysis.optimum.experiment import SearchExperiment, SearchState
from mechrel.analysis.optimum.profiles import Profile, Profiler
from mechrel.analysis.outputs.samples import evaluate
from mechrel.analysis.parts.meshing import shape_notes
from mechrel.analysis.preflight import check_model
from mechrel.analysis.refinement.corrected import corrected
from mechrel.analysis.steps.refine import refinement_warnings
from mechrel.analysis.steps.reliability import answer_entries, answered
from mechrel.analysis.steps.surfaces import learning_of
from mechrel.arrays import Array, Tree, Values
from mechrel.errors import DistributionError, MechrelError
from mechrel.notices import Concern, Notice, prefixed
from mechrel.optimisation.search import Found, polished
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of, pf_of
from mechrel.study.sweep import merge
from mechrel.surrogate.learning import Learning, learn
from mechrel.surrogate.samples import Sample
from mechrel.trees import to_tree

_LAX = 0.5  # a target beta that lets a third of the parts fail, which nobody is likely to mean
_BINDS = 0.03  # in beta; the search comes this near to a target that holds it back
_ON_BOUND = 1e-6  # of a constant's range: round-off


@dataclass(frozen=True)
class Constraint:
    """An event's target. It `binds` if a lower target would allow a better design."""

    target_beta: float
    is_met: bool
    binds: bool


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
    doubts: Doubts = field(default_factory=dict)

    @property
    def meets_targets(self) -> bool:
        """False if no design that does so was found."""
        return all(constraint.is_met for constraint in self.constraints.values())

    def summary(self) -> Tree:
        windows = {}
        for name, profile in self.profiles.items():
            if profile.window:
                lower, upper = profile.window
                windows[name] = {"lower": to_tree(lower), "upper": to_tree(upper)}
        entry = {
            "values": self.values,
            "objective": self.objective,
            "objective_interval": self.objective_interval,
            "meets_targets": self.meets_targets,
            "converged": self.converged,
            "on_bounds": self.on_bounds,
            "constraints": {event_name(key): to_tree(each) for key, each in self.constraints.items()},
            "windows": windows,
            "nominal": self.nominal,
        }
        return {"optimum": entry | answer_entries(self.answers, self.doubts)}


@dataclass(frozen=True)
class _Learnt:
    """The surfaces over all designs, with the `context` of the mesh that they were sampled on."""

    context: Context
    learning: Learning
    samples: Sequence[Sample] = ()  # all that it took, on any mesh
    mesh_warnings: Sequence[Notice] = ()


def run(context: Context, task: Task, earlier: Results) -> OptimumResult:
    """Learn surfaces over the designs, and take the best design on them."""
    try:
        designs = Designs(on_given_mesh(context))
        return _optimum(designs, learning_of(earlier), is_on_given_mesh=not context.refinement)
    except MechrelError as error:
        message = f"optimise: {error}"
        if isinstance(error, DistributionError):
            message += " The varied constants count as variables here, so narrowing their bounds may mend it too."
        raise type(error)(message) from None


def _optimum(designs: Designs, own: Learning, is_on_given_mesh: bool) -> OptimumResult:
    """`own` is what the study has learnt for its design as written; `is_on_given_mesh` unless that was refined."""
    state = SearchState()
    learnt = _learn_over_designs(designs, state, own.samples if is_on_given_mesh else None)
    experiment = SearchExperiment(designs, state, learnt.context)
    found = _best_design(experiment, learnt.learning)

    events = experiment.events_at(found.x)
    reliability = answered(events, learnt.learning.is_verified, with_priors=False)
    answers = reliability.answers
    samples = [*learnt.samples, *reliability.samples]
    outputs = None
    nominal = _nominal_sample(experiment, events)
    if nominal:
        samples.append(nominal)
        outputs = nominal.outputs
    yielding = yielding_in(events, reliability.check_rows, reliability.answers)

    constraints = {}
    for key, target in designs.targets.items():
        constraints[key] = _constraint(answers[key], target, found.betas[key])
    weighed = {key: answers[key] for key in found.model.problem.weighed}
    objective_interval = _objective_interval(designs, events, weighed, outputs)
    has_window = bool(constraints) and all(each.is_met for each in constraints.values())
    profiler = Profiler(experiment, found, answers)
    profiles = {name: profiler.profile_of(name, has_window) for name in designs.bounds}
    pfs = {key: answer.pf for key, answer in weighed.items()}

    by_solve = {sample.solve_name: sample for sample in samples}
    counted_already = {sample.solve_name for sample in own.samples}
    new_samples = [sample for name, sample in by_solve.items() if name not in counted_already]
    result = OptimumResult(
        values=designs.choice_at(found.x).values,
        objective=designs.objective(events, pfs, outputs),
        objective_interval=objective_interval,
        converged=found.converged,
        on_bounds=_on_bounds(designs, found.x),
        answers=answers,
        constraints=constraints,
        profiles=profiles,
        nominal=_responses(learnt.context, outputs),
        doubts=merge(reliability.doubts, yielding.doubts),
        samples=tuple(replace(sample, origin="optimise") for sample in new_samples),
        other_solves=reliability.other_solves + yielding.further_solves + len(profiler.solve_names - by_solve.keys()),
    )

    # An optimum balances ways of failing, where FORM is bound to be off. Nothing is taken from FORM here.
    of_answers = [warning for warning in reliability.warnings if warning.kind is not Concern.FORM]
    of_answers += yielding.warnings
    at_optimum = prefixed("At the optimum, ", [*learnt.learning.warnings, *learnt.mesh_warnings, *of_answers])
    return replace(result, warnings=(*_warnings(result, state), *at_optimum))


def _learn_over_designs(designs: Designs, state: SearchState, known: Sequence[Sample] | None) -> _Learnt:
    """`known` are the study's own samples; None if they were solved on another mesh than the search starts with."""
    context = designs.varied
    if not context.study.model:
        return _Learnt(context, Learning())

    check_model(context, SearchExperiment(designs, state, context).hypercube())
    if known is not None and context.folders.model == designs.given.folders.model:
        as_written = {name: float(designs.given.fixed[name]) for name in designs.bounds if name in context.inputs.names}
        state.known_rows = [sample.inputs | as_written for sample in known]
    learning = learn(SearchExperiment(designs, state, context))
    of_shape = shape_notes(context, designs.given)
    if not context.study.refines_mesh:
        return _Learnt(context, learning, [*learning.samples, *learning.failed_probes], of_shape)

    refined = corrected(context, learning, partial(SearchExperiment, designs, state))
    return _Learnt(refined.context, refined.learning, refined.samples, [*of_shape, *refinement_warnings(refined)])


def _best_design(experiment: SearchExperiment, learning: Learning) -> Found:
    """On the final surfaces, and polished with the sampler that will give the answers."""
    experiment.events_on(learning.samples, learning.surfaces)
    assert experiment.state.found is not None

    def sampled_beta(x: Array, key: str) -> float:
        events = experiment.events_at(x)
        _, estimate = samplers_for(events, events.all[key]).auto
        return beta_of(estimate.pf)

    return polished(experiment.state.found, sampled_beta)


def _nominal_sample(experiment: SearchExperiment, events: Events) -> Sample | None:
    """A real solve at the means of one design; None without a model that can make one."""
    model = events.context.study.model
    if not (model and model.solves_anywhere):
        return None
    sample = evaluate(experiment.solves, events.solve_inputs.means, "nominal")
    if sample.failure:
        raise MechrelError(f"the best design cannot be solved at its means: {sample.failure} Narrow the bounds.")
    return sample


def _constraint(answer: Answer, target: float, own_beta: float) -> Constraint:
    """A target that is missed by less than the error of sampling counts as met."""
    least_pf, _ = answer.errors.get("sampling", answer.interval)
    is_met = least_pf <= pf_of(target)
    binds = is_met and own_beta < target + _BINDS
    return Constraint(target, is_met, binds)


def _objective_interval(
    designs: Designs, events: Events, weighed: Mapping[str, Answer], outputs: Values | None
) -> tuple[float, float]:
    """The range of the objective over every combination of the ends of the `weighed` answers' intervals."""
    intervals = [answer.interval for answer in weighed.values()]
    objectives = []
    for corner in product(*intervals):
        pfs = dict(zip(weighed, corner, strict=True))
        objectives.append(designs.objective(events, pfs, outputs))
    return min(objectives), max(objectives)


def _on_bounds(designs: Designs, x: Array) -> list[str]:
    return [name for name, place in zip(designs.bounds, x, strict=True) if min(place, 1 - place) < _ON_BOUND]


def _responses(context: Context, outputs: Mapping[str, float] | None) -> dict[str, float]:
    """Those of the outputs that the study has named itself. The names that mechrel makes are no identifiers."""
    if not outputs:
        return {}
    return {name: outputs[name] for name in context.study.outputs if name.isidentifier()}


def _warnings(result: OptimumResult, state: SearchState) -> list[Notice]:
    texts = []
    if not result.meets_targets:
        texts.append(_targets_missed(result))
    for key, answer in result.answers.items():
        always_fails = answer.status == "not_random" and answer.pf == 1
        if always_fails and key not in result.constraints:
            texts.append(
                f"The optimum breaks the limit '{event_name(key)}'. To enforce that, list it under subject_to."
            )
    for key, constraint in result.constraints.items():
        if constraint.target_beta < _LAX and result.answers[key].status != "not_random":
            texts.append(
                f"The target of {event_name(key)} lets {pf_of(constraint.target_beta):.0%} of the parts fail. "
                "Check that `pf` is the probability of failure, and not that of survival or a beta."
            )
    if not result.converged:
        texts.append(
            "The search for the optimum did not converge, so a better design may lie near the one that is given. "
            "Look for jumps in the objective or the limit states, or narrow the bounds."
        )
    if state.rival:
        texts.append(
            f"The response surfaces cannot rule out a better design near {described(state.rival)}. "
            "Raise design.budget, or narrow the bounds to that neighbourhood."
        )
    return [Notice(Concern.OPTIMUM, text) for text in texts]


def _targets_missed(result: OptimumResult) -> str:
    misses = []
    for key, constraint in result.constraints.items():
        if not constraint.is_met:
            pf = result.answers[key].pf
            misses.append(f"{event_name(key)} has a pf of {pf:.3g} for a target of {pf_of(constraint.target_beta):.3g}")
    return (
        f"No design within the bounds was found that meets the targets. The nearest is {described(result.values)}, "
        f"where {', and '.join(misses)}. Widen the bounds, vary another constant, or reduce the scatter."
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
