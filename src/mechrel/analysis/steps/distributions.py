"""The whole distribution of a quantity: density, probability, quantiles and mode."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results, Step, StepResult, Task
from mechrel.analysis.steps.surfaces import events_of
from mechrel.arrays import Array, Tree
from mechrel.errors import InputError
from mechrel.probability.designs import random_stream
from mechrel.reliability.estimate import standard_normal
from mechrel.reliability.particles import Particles
from mechrel.study.language.expressions import Expression
from mechrel.surrogate.event import Event
from mechrel.trees import to_tree

_DRAWS = 1_000_000
_CROWD = 20_000
_SHARES = (0.001, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999)


@dataclass(frozen=True)
class QuantityDistribution:
    """`density` and `probability` are given at `values`. `statistics` holds any mean or std that the study reads."""

    median: float
    mode: float
    quantiles: dict[str, float]
    is_exact: bool
    values: Array
    density: Array
    probability: Array
    statistics: dict[str, float]


@dataclass(frozen=True)
class DistributionsResult(StepResult):
    """The distribution of each quantity that the study lists."""

    quantities: dict[str, QuantityDistribution]

    def summary(self) -> Tree:
        return {"distributions": to_tree(self.quantities)}


def run(context: Context, task: Task, earlier: Results) -> DistributionsResult:
    """Find each distribution on the surfaces."""
    events = events_of(context, earlier)
    return DistributionsResult({name: _distribution(events, name) for name in context.study.distributions})


def _points(events: Events, quantity: Event) -> Array:
    random = random_stream(events.context.study.seed, "distribution")
    if not quantity.observations:
        return standard_normal(random, _DRAWS, quantity.joint.dim)
    crowd = Particles.from_posterior(quantity.conditioned(events.surfaces), random, _CROWD)
    return crowd.draws(_DRAWS // 2, random)


def _distribution(events: Events, name: str) -> QuantityDistribution:
    """Exact where the quantity is monotonic in one variable, and otherwise from many draws."""
    quantity = events.given_evidence(events.formula(Expression(name)))
    function, dim = quantity.limit_state(events.surfaces), quantity.joint.dim
    scores = np.linspace(-3.5, 3.5, 3501)
    values = function(scores[:, None]) if dim == 1 and not quantity.observations else np.full(2, np.nan)
    with np.errstate(invalid="ignore"):
        is_exact = bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())
        if is_exact:
            values = np.sort(values)
        else:
            draws = function(_points(events, quantity))
            if np.isnan(draws).mean() > 1e-4:
                raise InputError(
                    f"distributions: '{name}' is not a number in {np.isnan(draws).mean():.2%} of the draws."
                )
            scores = np.linspace(-3.5, 3.5, 71)
            values = np.nanquantile(draws, ndtr(scores), method="nearest")
        steps = np.diff(values)
        smooth = (steps > 0) & np.isfinite(steps)
        # A step that borders a point mass is mostly that mass.
        smooth &= np.append(smooth[1:], True) & np.append(True, smooth[:-1])
    middles, density = (values[1:][smooth] + values[:-1][smooth]) / 2, np.diff(ndtr(scores))[smooth] / steps[smooth]
    thin = slice(None, None, 25 if is_exact else 1)
    return QuantityDistribution(
        median=values[len(values) // 2],
        mode=middles[density.argmax()] if smooth.any() else values[0],
        quantiles={f"{share:g}": np.interp(share, ndtr(scores), values) for share in _SHARES},
        is_exact=is_exact,
        values=middles[thin],
        density=density[thin],
        probability=ndtr((scores[1:] + scores[:-1]) / 2)[smooth][thin],
        statistics={key: events.known[key] for key in (f"mean({name})", f"std({name})") if key in events.known},
    )


STEP = Step(
    "distributions",
    "Find the whole distribution of a quantity",
    run,
    needs=("fits", "surfaces", "refine"),
    wanted=lambda study: study.distributions,
    result=DistributionsResult,
)
