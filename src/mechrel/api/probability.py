"""The reliability methods on a plain Python function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from operator import itemgetter
from typing import Any

import numpy as np

from mechrel.api.margin import Margin
from mechrel.arrays import Row
from mechrel.errors import InputError, SolveError, located
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.from_scipy import ScipyMarginal
from mechrel.probability.joint import Correlation, Joint
from mechrel.probability.marginals import Marginal
from mechrel.probability.special import Constant
from mechrel.reliability.answer import Answer
from mechrel.reliability.assessment import assess
from mechrel.reliability.methods import DEFAULT_METHODS
from mechrel.reliability.samplers import Samplers, Sampling
from mechrel.surrogate.enrichment import initial_samples
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.fitting.surface import Fitting, Surface, fit_surface
from mechrel.surrogate.learning import Experiment, learn
from mechrel.surrogate.samples import Origin, Sample, columns_of, rows_of
from mechrel.surrogate.trust import check_point, clear_of_bounds, with_check, with_surrogate_error

_OUTPUT = "the margin"
_SOLVES_BESIDE_HYPERCUBE = 2  # one at the means, and one that checks the design point


def failure_probability(
    margin: Callable[..., Any],
    variables: Mapping[str, Any],
    *,
    correlations: Sequence[Correlation] = (),
    methods: Sequence[str] = DEFAULT_METHODS,
    budget: int | None = None,
    seed: int = 0,
    cov: float = 0.02,
) -> Answer:
    """The probability that a function of random variables is not above zero: pf = P[margin <= 0].

    Parameters
    ----------
    margin
        Takes the variables as keyword arguments, and returns a number that is positive while the part holds, such as
        strength - stress, in any unit. A NaN counts as a failure. A function that works element by element is called
        on NumPy arrays. One that does not, or that holds an `if`, is noticed and called point by point, which is
        slower. A condition such as strength < stress is refused.
    variables
        For each name, a `distribution(...)`, a frozen SciPy distribution such as `stats.norm(300, 30)`, or a number.
    correlations
        Triples of two names and their Pearson correlation.
    methods
        Any of "form", "sorm", "cornell", "monte_carlo", "importance_sampling", "subset" and "auto". pf always comes
        from a sampler, so "auto" is added if none is listed.
    budget
        Without it, the margin is evaluated at about a million points. With it the margin counts as expensive: it is
        called on one point at a time, at most this often, and a response surface stands in for it.
    seed
        Of every random choice.
    cov
        The coefficient of variation of pf that sampling is to reach.

    Returns
    -------
    Answer
        pf with its 95 % interval, what each method found, and any warnings.
    """
    marginals, constants = _marginals_and_constants(variables)
    joint = Joint(marginals, list(correlations))
    function = Margin(margin, joint.names, constants)
    if budget is None:
        on_arrays, warnings = function.on_arrays(joint)
        limit_state = Event(joint, outputs=(), function=on_arrays).limit_state(surfaces={})
        samplers = Samplers(limit_state, joint.dim, seed, Sampling(cov))
        return assess(samplers, joint, methods).warned(*warnings)

    least_hypercube = joint.dim + 2  # one point more than a plane needs
    least_budget = least_hypercube + _SOLVES_BESIDE_HYPERCUBE
    if budget < least_budget:
        raise InputError(f"a budget of {budget} is too small for {joint.dim} variables. Give {least_budget} or more.")
    experiment = _FunctionExperiment(function, joint, budget, seed)
    return _with_surrogate(experiment, methods, Sampling(cov))


def _marginals_and_constants(variables: Mapping[str, Any]) -> tuple[dict[str, Marginal], dict[str, float]]:
    marginals: dict[str, Marginal] = {}
    constants = {}
    for name, given in variables.items():
        with located(f"variables['{name}']"):
            if isinstance(given, Real):
                if np.isnan(float(given)):
                    raise InputError("it is NaN. Give a number or a distribution.")
                constants[name] = given if isinstance(given, int) else float(given)
            elif isinstance(given, Constant):
                constants[name] = given.mean
            elif isinstance(given, Marginal):
                marginals[name] = given
            else:
                marginals[name] = ScipyMarginal.of(given)
    if not marginals:
        raise InputError("there are no variables with a distribution. Give at least one.")
    return marginals, constants


class _FunctionExperiment(Experiment):
    """An expensive margin, which is itself the one output of the model."""

    def __init__(self, margin: Margin, inputs: Joint, budget: int, seed: int) -> None:
        self.margin = margin
        self.inputs = inputs
        self.budget = budget
        self.seed = seed
        self.event = Event(inputs, (_OUTPUT,), itemgetter(_OUTPUT))

    def first_rows(self) -> Sequence[Row]:
        size = initial_samples(self.inputs.dim, self.budget - _SOLVES_BESIDE_HYPERCUBE)
        hypercube = latin_hypercube(self.inputs, size, self.seed)
        return [self.inputs.means, *rows_of(hypercube)]

    def solve(self, rows: Sequence[Row], origin: Origin) -> list[Sample]:
        return [self._sample(row, origin) for row in rows]

    def _sample(self, row: Row, origin: Origin) -> Sample:
        inputs = {name: float(value) for name, value in row.items()}
        try:
            value = self.margin.at(inputs)
            if not np.isfinite(value):
                raise SolveError(f"the function returns {value} at {inputs}. Mend it, or truncate the variables.")
        except Exception as error:
            if origin != "probe":
                raise
            return Sample(inputs, {}, origin, failure=str(error))
        return Sample(inputs, {_OUTPUT: value}, origin)

    def fit(self, samples: Sequence[Sample], earlier: Surfaces) -> dict[str, Surface]:
        columns = columns_of(samples)
        surface = fit_surface(self.inputs, columns, columns[_OUTPUT], Fitting(enriching=True), earlier.get(_OUTPUT))
        return {_OUTPUT: surface}

    def events(self, samples: Sequence[Sample], surfaces: Surfaces) -> Mapping[str, Event]:
        return {_OUTPUT: self.event}

    def allowed_solves(self, event_count: int) -> int:
        return self.budget - event_count


def _with_surrogate(experiment: _FunctionExperiment, methods: Sequence[str], sampling: Sampling) -> Answer:
    learning = learn(experiment)
    event = experiment.event
    surfaces = learning.surfaces
    solves = len(learning.samples) + len(learning.failed_probes)

    samplers = Samplers(event.limit_state(surfaces), event.joint.dim, experiment.seed, sampling)
    answer = assess(samplers, event.joint, [*methods, "form"])
    columns = columns_of(learning.samples)
    answer = with_surrogate_error(answer, event, surfaces, columns, experiment.seed, experiment.tolerance)

    point = check_point(answer)
    if point:
        check = experiment.solve([clear_of_bounds(event, surfaces, point)], "check")[0]
        answer = with_check(answer, event, surfaces, check.outputs)
        solves += 1
    answer = replace(answer, solves=solves, verified=learning.is_verified)
    return answer.warned(*learning.warnings)
