"""How likely each piece of evidence was, and how it has moved the variables."""

from collections.abc import Iterator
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
from mechrel.probability.designs import random_stream
from mechrel.reliability.estimate import standard_normal
from mechrel.reliability.particles import Particles
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import names_read
from mechrel.study.sections.evidence import EvidenceSection
from mechrel.surrogate.event import Event

_CROWD, _DRAWS = 20_000, 100_000
_SURPRISE = 1e-3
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
        variables = {
            name: {"mean": own.mean, "std": own.std, "prior_mean": prior.mean, "prior_std": prior.std}
            for (name, own), prior in zip(self.after.items(), self.before.values(), strict=True)
        }
        return {"evidence": {"chances": self.chances, "variables": variables}} if self.chances else {}


def run(context: Context, task: Task, earlier: Results) -> EvidenceResult:
    """Bring in the observations one by one."""
    events, random = events_of(context, earlier), random_stream(context.study.seed, "evidence")
    if not (observed := events.observed):
        return EvidenceResult({}, {}, {})
    joint = events.variables.subset(events.variables.linked_to(name for each in observed for name in each.variables))
    outputs = tuple(dict.fromkeys(name for each in observed for name in each.outputs if events.inputs[name]))
    event = Event(joint, outputs, lambda _: np.ones(1), observations=tuple(each.observation for each in observed))
    particles, chances = Particles.from_prior(event.conditioned(events.surfaces), random, _CROWD), {}
    for row, each in enumerate(observed):
        with located("evidence"):
            before, particles = particles, particles.observing(row, random)
        chance = float(np.exp(particles.log_chance - before.log_chance))
        if isinstance(each.section, EvidenceSection) and each.section.measured:
            values = events.completer(names_read(each.section))(event.values_at(before.u, events.surfaces))
            chance = 2 * min(float(np.nanmean(ndtr(side * residual(each.section, values)))) for side in (1, -1))
        chances[each.observation.name] = chance
    prior, posterior = (
        {name: Spread.of(draws) for name, draws in joint.to_physical(u).items()}
        for u in (standard_normal(random, _DRAWS, joint.dim), particles.draws(_DRAWS, random))
    )
    return EvidenceResult(chances, prior, posterior, warnings=tuple(_warnings(events, observed, chances)))


def _warnings(events: Events, observed: list[Observed], chances: dict[str, float]) -> Iterator[str]:
    study = events.context.study
    quantities = [*events.all.values(), *(events.formula(Expression(name)) for name in study.distributions)]
    used = {each.observation.name for event in quantities for each in events.evidence_on(event)}
    for index, each in enumerate(observed):
        name = each.observation.name
        if (chance := chances[name]) < _SURPRISE / max(1, len(observed) / 3):
            odds = f"a chance of {chance:.1g}" if chance > 1e-6 else "a chance below one in a million"
            judges = "the variables and the evidence before it" if index else "the variables"
            yield (
                f"The evidence '{name}' is next to impossible: {judges} give it {odds}. "
                "The model, a distribution or a unit is probably wrong, and then so is every answer."
            )
        if chance > 1.01:
            yield f"The likelihood of '{name}' is above 1, so it is no probability. If it is in %, divide by 100."
        if quantities and name not in used:
            yield f"The evidence '{name}' changes no answer, since no event shares a variable with it."


STEP = Step(
    "evidence",
    "Judge the evidence, and update the variables",
    run,
    needs=("fits", "mesh", "surfaces", "refine"),
    wanted=lambda study: study.has_evidence,
    result=EvidenceResult,
)
