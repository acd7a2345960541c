"""What the deformation itself would do to the outputs of a sample, and to the probability of an event."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from mechrel.analysis.answers.design_points import FARTHEST_SOLVE, DesignPoints
from mechrel.analysis.answers.probabilities import samplers_for
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.kinds import field_outputs, measures_of
from mechrel.arrays import Row
from mechrel.models.linear_theory import LinearTheory, OutputChange
from mechrel.reliability.answer import Answer
from mechrel.surrogate.enrichment import NEGLIGIBLE

NEARLY_CERTAIN = 0.9  # a pf above which no decision turns on its value

_STEEPNESS = 10.0  # a hazard goes with about the tenth power of the stress
_SAME_PLACE = 0.3  # standard deviations
_LEAST_RATIO = 1.1  # of two probabilities; an estimate of a smaller change is not worth a warning


@dataclass(frozen=True)
class Effect:
    """The outputs that change at one row of inputs."""

    changes: Mapping[str, OutputChange]
    steep: frozenset[str] = frozenset()

    @property
    def shifts(self) -> dict[str, Shift]:
        """By the name of the output."""
        return {
            name: Shift.between(change.linear, change.deformed, may_offset=name not in self.steep)
            for name, change in self.changes.items()
        }

    @property
    def largest(self) -> str:
        """The output that changes most."""
        return max(self.changes, key=lambda name: abs(self.changes[name].share))

    @property
    def size(self) -> float:
        """The share by which that output changes; zero if none does."""
        return max((abs(change.share) for change in self.changes.values()), default=0.0)


def effect_at(context: Context, theory: LinearTheory, row: Row, outputs: Iterable[str]) -> Effect:
    """On those of the `outputs` that change by more than the plain difference between small and finite strains."""
    wanted = set(outputs)
    values = context.model_values(row)
    kept = {}
    if any(response.is_buckling_factor and name in wanted for name, response in context.study.responses.items()):
        kept = {name: change for name, change in theory.deflected_factors(values).items() if name in wanted}
    sample = theory.deformed(values)
    if sample is None:
        return Effect(kept)
    changes = dict(sample.responses)
    for output in field_outputs(context):
        if sample.stresses and wanted.intersection(output.measures()):
            linear, deformed = (output.numbers_of(stresses, row) for stresses in sample.stresses)
            changes |= {name: OutputChange(value, deformed[name], abs(value)) for name, value in linear.items()}
    steep = frozenset(name for name, measure in measures_of(context).items() if measure.is_steep)
    for name, change in changes.items():
        least = sample.plain_difference * (_STEEPNESS if name in steep else 1.0)
        if name in wanted and abs(change.share) > least:
            kept[name] = change
    return Effect(kept, steep)


def pf_with(found: DesignPoints, effects: list[Effect], answer: Answer, look: Callable[[Row], Effect]) -> float:
    """With one effect for each of the first design points, or with that at the means if there is no point.

    `look` gives the effect at any other row, for a further solve.
    """
    events = found.events
    if not (found.points and 0 < answer.pf < 0.5):
        shifted = events.shifted(effects[0].shifts)
        event = shifted.all[found.key]
        if found.key in shifted.own and not event.outputs:
            return shifted.own[found.key].certain_pf(is_prior=False)
        if not event.joint.dim:
            return float(event.limit_state(shifted.surfaces)(np.zeros((1, 0)))[0] <= 0)
        return samplers_for(shifted, event).auto[1].pf
    before = found.betas_in(events)
    after = found.betas_in(events.shifted(effects[0].shifts))
    for index, effect in enumerate(effects):
        after[index] = _beta_with(found, index, effect, look)
    log_ratio = logsumexp(log_ndtr(-after)) - logsumexp(log_ndtr(-before))
    return float(np.exp(min(np.log(answer.pf) + log_ratio, 0.0)))


def _beta_with(found: DesignPoints, index: int, effect: Effect, look: Callable[[Row], Effect]) -> float:
    """Of one design point. The effect moves the point, and may be weaker where it then lies."""
    point = found.points[index]
    beta = float(found.betas_in(found.events.shifted(effect.shifts))[index])
    solved_at = min(point.beta, FARTHEST_SOLVE)
    if not effect.changes or not abs(beta) < FARTHEST_SOLVE or abs(beta - solved_at) < _SAME_PLACE:
        return beta
    there = look(found.row(point, short_by=point.beta - beta))
    if there.size >= effect.size:  # the estimate is the rougher the larger it is
        return beta
    beta_there = float(found.betas_in(found.events.shifted(there.shifts))[index])
    slope = (beta_there - beta) / (solved_at - beta)
    if not 0 < slope < np.inf:
        return beta
    return beta + (beta_there - beta) / (1 + slope)


def with_small_effect(answer: Answer, pf: float) -> Answer:
    """With the source `deformation`, if that would move the answer to a `pf` that is nearly the same."""
    if not (0 < answer.pf < 1 and 1 / _LEAST_RATIO <= pf / answer.pf <= _LEAST_RATIO):
        return answer
    lower, upper = answer.interval
    if pf < answer.pf:  # the other errors stay about the moved answer
        return answer.reaching("deformation", lower * pf / answer.pf)
    return answer.reaching("deformation", min(upper * pf / answer.pf, 1.0))


def matters(pf: float, answer: Answer) -> bool:
    """Whether this other probability lies outside the answer's interval, and is far enough from it to be of concern."""
    lower, upper = answer.interval
    least, greatest = sorted((pf, answer.pf))
    if lower <= pf <= upper or greatest < NEGLIGIBLE or least > NEARLY_CERTAIN:
        return False
    return greatest > _LEAST_RATIO * least
