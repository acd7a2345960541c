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
from mechrel.reliability.estimate import LimitState, standard_normal
from mechrel.reliability.particles import Particles
from mechrel.study.language.expressions import Expression
from mechrel.surrogate.event import Event
from mechrel.trees import to_tree

_DRAWS = 1_000_000  # leaves a thousand beyond the outermost quantile that is reported
_DRAWS_GIVEN_EVIDENCE = _DRAWS // 2  # these come from Markov chains, and cost more
_CROWD = 20_000  # the particles from which those chains start
_MOST_UNDEFINED = 1e-4  # the share of draws that may be NaN: a tenth of the outermost quantile's
# The quantiles are found at evenly spaced normal scores, out to a little beyond the outermost that is reported.
_FARTHEST_SCORE = 3.5
_EXACT_SCORES = 3501
_DRAWN_SCORES = 71  # between closer ones, the density would be the noise of the draws
_EXACT_THINNING = 25  # only one in so many of the exact points is kept, which is enough for a chart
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


def _distribution(events: Events, name: str) -> QuantityDistribution:
    """Exact where the quantity is monotonic in one variable, and otherwise from many draws."""
    quantity = events.given_evidence(events.formula(Expression(name)))
    function = quantity.values_of(events.surfaces)
    scores = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, _EXACT_SCORES)
    values = _exact_quantiles(quantity, function, scores)
    is_exact = values is not None
    if values is None:
        scores = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, _DRAWN_SCORES)
        with np.errstate(invalid="ignore"):
            draws = function(_drawn_points(events, quantity))
            values = _drawn_quantiles(name, draws, scores)

    # The density is that between each quantile and the next.
    shares = ndtr(scores)
    with np.errstate(invalid="ignore"):  # a life may be infinite
        steps = np.diff(values)
        smooth = _smooth_steps(steps)
    middles = (values[1:][smooth] + values[:-1][smooth]) / 2
    density = np.diff(shares)[smooth] / steps[smooth]
    probability = ndtr((scores[1:] + scores[:-1]) / 2)[smooth]

    if smooth.any():
        mode = middles[density.argmax()]
    else:
        mode = values[0]
    thinning = _EXACT_THINNING if is_exact else 1
    statistics = (f"mean({name})", f"std({name})")
    return QuantityDistribution(
        median=values[len(values) // 2],
        mode=mode,
        quantiles={f"{share:g}": np.interp(share, shares, values) for share in _SHARES},
        is_exact=is_exact,
        values=middles[::thinning],
        density=density[::thinning],
        probability=probability[::thinning],
        statistics={key: events.known[key] for key in statistics if key in events.known},
    )


def _exact_quantiles(quantity: Event, function: LimitState, scores: Array) -> Array | None:
    """At these normal scores; None unless the quantity is monotonic in one variable, on which no evidence bears."""
    if quantity.joint.dim != 1 or quantity.observations:
        return None
    values = function(scores[:, None])
    with np.errstate(invalid="ignore"):
        rises = (values[1:] >= values[:-1]).all()
        falls = (values[1:] <= values[:-1]).all()
    if rises or falls:
        return np.sort(values)
    return None


def _drawn_points(events: Events, quantity: Event) -> Array:
    """Equally likely points in standard normal space, given any evidence."""
    random = random_stream(events.context.study.seed, "distribution")
    if not quantity.observations:
        return standard_normal(random, _DRAWS, quantity.joint.dim)
    crowd = Particles.from_posterior(quantity.conditioned(events.surfaces), random, _CROWD)
    return crowd.draws(_DRAWS_GIVEN_EVIDENCE, random)


def _drawn_quantiles(name: str, draws: Array, scores: Array) -> Array:
    undefined = np.isnan(draws).mean()
    if undefined > _MOST_UNDEFINED:
        raise InputError(f"distributions: '{name}' is not a number in {undefined:.2%} of the draws.")
    return np.nanquantile(draws, ndtr(scores), method="nearest")


def _smooth_steps(steps: Array) -> Array:
    """Which steps between quantiles have a density. One that borders a point mass is mostly that mass, and has none."""
    rises = (steps > 0) & np.isfinite(steps)
    next_rises = np.append(rises[1:], True)
    previous_rises = np.append(True, rises[:-1])
    return rises & next_rises & previous_rises


STEP = Step(
    "distributions",
    "Find the whole distribution of a quantity",
    run,
    needs=("fits", "surfaces", "refine"),
    wanted=lambda study: study.distributions,
    result=DistributionsResult,
)
