"""The reliability methods on a plain Python function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, SolveError
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Correlation, Joint
from mechrel.probability.marginals import Marginal
from mechrel.reliability.answer import DEFAULT_METHODS, Answer, assess
from mechrel.reliability.samplers import Samplers, Sampling
from mechrel.surrogate.enrichment import BUDGET_SPENT, Round, initial_samples, next_round
from mechrel.surrogate.event import Event
from mechrel.surrogate.surface import Surface, fit_surface
from mechrel.surrogate.trust import check_point, with_check, with_surrogate_error

_OUTPUT = "the margin"


def failure_probability(
    margin: Callable[..., Any],
    variables: Mapping[str, Marginal],
    *,
    correlations: Sequence[Correlation] = (),
    methods: Sequence[str] = DEFAULT_METHODS,
    budget: int | None = None,
    seed: int = 0,
    cov: float = 0.02,
) -> Answer:
    """P[margin <= 0]. `margin` takes the variables as keyword arguments.

    Without a `budget` it is called on NumPy arrays, millions of points in all. With one it counts as expensive:
    it is called on one point at a time, `budget` times at most, and a surrogate stands in for it.
    """
    if not variables:
        raise InputError("there are no variables. Give at least one.")
    joint = Joint(dict(variables), list(correlations))
    if budget is None:
        direct = Event(joint, (), lambda values: margin(**values)).limit_state({})
        return assess(Samplers(direct, joint.dim, seed, Sampling(cov)), joint, methods)
    if budget < joint.dim + 4:
        raise InputError(f"a budget of {budget} is too small for {joint.dim} variables. Give {joint.dim + 4} or more.")

    def solve(points: Values) -> Array:
        rows = [dict(zip(points, map(float, row), strict=True)) for row in zip(*points.values(), strict=True)]
        results = np.array([float(margin(**row)) for row in rows])
        for row, result in zip(rows, results, strict=True):
            if not np.isfinite(result):
                raise SolveError(f"the function returns {result} at {row}. Mend it, or truncate the variables.")
        return results

    event = Event(joint, (_OUTPUT,), lambda values: values[_OUTPUT])
    hypercube = latin_hypercube(joint, initial_samples(joint.dim, budget - 2), seed)
    samples = {name: np.append(mean, hypercube[name]) for name, mean in joint.means.items()}
    results = solve(samples)
    surface: Surface | None = None
    latest: Round | None = None
    while True:
        surfaces = {_OUTPUT: (surface := fit_surface(joint, samples, results, earlier=surface, enriching=True))}
        latest = next_round({_OUTPUT: event}, surfaces, joint, len(results), budget - 1, latest, seed)
        if latest.stop:
            break
        samples = {name: np.append(column, latest.proposals[name]) for name, column in samples.items()}
        results = np.append(results, solve(latest.proposals))

    answer = assess(Samplers(event.limit_state(surfaces), joint.dim, seed, Sampling(cov)), joint, [*methods, "form"])
    answer = replace(with_surrogate_error(answer, event, surfaces, samples, seed), solves=len(results))
    if point := check_point(answer):
        checked = {_OUTPUT: solve({name: [value] for name, value in point.items()})[0]}
        answer = replace(with_check(answer, event, surfaces, checked), solves=len(results) + 1)
    return answer.warned(BUDGET_SPENT) if latest.stop == "budget" else answer
