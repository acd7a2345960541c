"""How likely each piece of evidence was, and how it has moved the variables."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.observations import Observed, residual
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Array, Tree
from mechrel.errors import located
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.reliability.estimate import standard_normal
from mechrel.reliability.particles import Particles
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import names_read
from mechrel.study.sections.evidence import EvidenceSection
from mechrel.surrogate.event import Event

_CROWD = 20_000  # the particles that carry the variables from one observation to the next
_DRAWS = 100_000  # leaves five hundred beyond the outermost of `SHARES`
_SURPRISE = 1e-3  # a chance below this points to a fault in the study, rather than to bad luck
_FEW_OBSERVATIONS = 3  # among more, one is rare by luck alone, so the limit of surprise falls in proportion
_LEAST_CHANCE_SHOWN = 1e-6  # a smaller chance is too rough to be given as a number
_ABOVE_CERTAIN = 1.01  # a chance above 1 by more than its own error
SHARES = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True)
class Spread:
    """The distribution of one variable. It has a quantile for each of `SHARES`."""

    mean: float
    std: float
    quantiles: Array

    @classmethod
    def of(cls, draws: Array) -> "Spread":
        """From equally likely draws."""
        return cls(float(draws.mean()), float(draws.std()), np.quantile(draws, SHARES))


@dataclass(frozen=True)
class EvidenceResult(StepResult):
    """Each observation's chance, given those before it; and the variables that they bear on, before and after.

    The chance of a measurement is that of a reading at least as far to either side.
    """

    chances: dict[str, float]
    before: dict[str, Spread]
    after: dict[str, Spread]

    def summary(self) -> Tree:
        if not self.chances:
            return {}
        variables = {}
        for name, after in self.after.items():
            before = self.before[name]
            variables[name] = {"mean": after.mean, "std": after.std, "prior_mean": before.mean, "prior_std": before.std}
        return {"evidence": {"chances": self.chances, "variables": variables}}


def run(context: Context, task: Task, earlier: Results) -> EvidenceResult:
    """Bring in the observations one by one."""
    events = events_of(context, earlier)
    observed = events.observed
    if not observed:
        return EvidenceResult({}, {}, {})

    random = random_stream(context.study.seed, "evidence")
    event = _carrier(events, observed)
    particles = Particles.from_prior(event.conditioned(events.surfaces), random, _CROWD)
    chances = {}
    for row, each in enumerate(observed):
        before = particles
        with located("evidence"):
            particles = before.observing(row, random)
        if isinstance(each.section, EvidenceSection) and each.section.measured:
            chance = _chance_of_reading(events, event, each.section, before)
        else:
            chance = float(np.exp(particles.log_chance - before.log_chance))
        chances[each.observation.name] = chance

    prior_points = standard_normal(random, _DRAWS, event.joint.dim)
    posterior_points = particles.draws(_DRAWS, random)
    return EvidenceResult(
        chances,
        before=_spreads(event.joint, prior_points),
        after=_spreads(event.joint, posterior_points),
        warnings=tuple(_warnings(events, observed, chances)),
    )


def _carrier(events: Events, observed: list[Observed]) -> Event:
    """An event that never occurs, and only carries all the observations with their variables."""
    read = [name for each in observed for name in each.variables]
    joint = events.variables.subset(events.variables.linked_to(read))
    outputs = []
    for each in observed:
        for name in each.outputs:
            if events.inputs[name] and name not in outputs:
                outputs.append(name)
    observations = tuple(each.observation for each in observed)
    return Event(joint, tuple(outputs), lambda _: np.ones(1), observations=observations)


def _chance_of_reading(events: Events, event: Event, section: EvidenceSection, before: Particles) -> float:
    """That of a reading at least as far to either side, among the particles `before` it was known."""
    complete = events.completer(names_read(section))
    values = complete(event.values_at(before.u, events.surfaces))
    scores = residual(section, values)
    one_tail = float(np.nanmean(ndtr(scores)))
    other_tail = float(np.nanmean(ndtr(-scores)))
    return 2 * min(one_tail, other_tail)


def _spreads(joint: Joint, points: Array) -> dict[str, Spread]:
    """Of each variable, from equally likely points in standard normal space."""
    return {name: Spread.of(draws) for name, draws in joint.to_physical(points).items()}


def _warnings(events: Events, observed: list[Observed], chances: dict[str, float]) -> list[Notice]:
    quantities = list(events.all.values())
    quantities += [events.formula(Expression(name)) for name in events.context.study.distributions]
    used = {each.observation.name for event in quantities for each in events.evidence_on(event)}
    least_chance = _SURPRISE / max(1, len(observed) / _FEW_OBSERVATIONS)

    texts = []
    for index, each in enumerate(observed):
        name = each.observation.name
        chance = chances[name]
        if chance < least_chance:
            texts.append(_next_to_impossible(name, chance, is_first=index == 0))
        if chance > _ABOVE_CERTAIN:
            texts.append(
                f"The likelihood of '{name}' is above 1, so it is no probability. If it is in %, divide by 100."
            )
        if quantities and name not in used:
            texts.append(f"The evidence '{name}' changes no answer, since no event shares a variable with it.")
    return [Notice(Concern.EVIDENCE, text) for text in texts]


def _next_to_impossible(name: str, chance: float, is_first: bool) -> str:
    if chance > _LEAST_CHANCE_SHOWN:
        odds = f"a chance of {chance:.1g}"
    else:
        odds = "a chance below one in a million"
    judges = "the variables"
    if not is_first:
        judges += " and the evidence before it"
    return (
        f"The evidence '{name}' is next to impossible: {judges} give it {odds}. "
        "The model, a distribution or a unit is probably wrong, and then so is every answer."
    )


STEP = Step(
    "evidence",
    "Judge the evidence, and update the variables",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.has_evidence,
    result=EvidenceResult,
)
