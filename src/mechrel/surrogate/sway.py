"""How far the surfaces' errors could sway a probability that is conditioned on evidence, point by point."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtr

from mechrel.arrays import Array
from mechrel.reliability.conditioned import Conditioned
from mechrel.surrogate.event import Event, Surfaces

SHIFTS = np.array([0.5, 1.2, 2.2, 3.5])  # standard errors by which the responses are moved to see what changes
_CHANCES = -np.diff(ndtr(-np.array([0.0, 0.85, 1.7, 2.85, np.inf])))  # of an error nearest to each, on one side
_LARGEST_BLUR = 0.4  # of the posterior's weight; errors that move more would move it off the points
_POWERS = 0.2 ** np.arange(12)  # of the likelihoods, each of which about doubles the width of a measurement
_COVERED_ERRORS = 2  # standard errors toward failure, so that the points also cover what only might fail
_LARGEST_LOG_WEIGHT = 50  # keeps a point that a moved surface suits far better from overflowing
_LEAST_TOTAL = 0.1  # of the weight: a few points stand for all, so a draw may seem to remove more than there is


@dataclass(frozen=True)
class Sway:
    """Weighted points, with the `spread` that the surfaces' errors give to each one's part in `pf`."""

    problem: Conditioned
    power: float  # of the likelihoods
    u: Array
    log_weights: Array  # before the evidence, and scaled so that the `weights` given the evidence add up to one
    weights: Array
    failing: Array  # the weights of those that fail, and otherwise zero
    spread: Array

    @property
    def pf(self) -> float:
        """On the surfaces as they are."""
        return min(float(self.failing.sum()), 1.0)

    def weigh(self, rows: Array, points: Array | slice = slice(None)) -> tuple[Array, Array]:
        """`weights` and `failing` of these points, if the event had other `rows` there."""
        misfits = self.problem.cleaned(rows)
        strictness = np.where(self.problem.observed == 1, self.power, self.problem.observed)
        log_weights = self.log_weights[points] + self.problem.log_likelihood(misfits, strictness)
        weights = np.exp(np.minimum(log_weights, _LARGEST_LOG_WEIGHT))
        return weights, weights * (misfits[-1] == 0)

    def pf_under(self, rows: Array, points: Array, counts: Array) -> Array:
        """For each of several draws of the `rows` at a few points, which stand for `counts` points each."""
        weights, failing = self.weigh(rows, points)
        gained = weights - self.weights[points]
        total = 1 + gained @ counts
        change = (failing - self.failing[points] - self.pf * gained) @ counts
        return (self.pf + change / np.maximum(total, _LEAST_TOTAL)).clip(0, 1)


def sway_of(event: Event, surfaces: Surfaces, random: np.random.Generator, caution: float) -> Sway:
    """A measurement that is sharper than the surfaces is softened, or their errors would move it off the points."""
    for power in _POWERS:
        sway, blur = _sway_at(event, surfaces, power, random, caution)
        if blur < _LARGEST_BLUR or all(sway.problem.is_condition):
            break
    return sway


def _sway_at(
    event: Event, surfaces: Surfaces, power: float, random: np.random.Generator, caution: float
) -> tuple[Sway, float]:
    """With the share by which a typical error changes the likelihoods."""
    seed = int(random.integers(2**31))
    samplers = event.leaning(surfaces, -_COVERED_ERRORS * caution).given_evidence(surfaces, seed)
    cloud = replace(samplers, problem=samplers.problem.softened(power)).cloud
    count = len(cloud.u)
    problem = event.conditioned(surfaces)
    log_total = logsumexp(cloud.tally(problem.softened(power)).log_weights)
    blank = np.zeros(count)
    sway = Sway(problem, power, cloud.u, cloud.log_weights - log_total, weights=blank, failing=blank, spread=blank)

    values = event.values_at(cloud.u, surfaces)
    weights, failing = sway.weigh(event.rows(values, count))
    pf = failing.sum()
    variance = np.zeros(count)
    blur = 0.0
    for name in event.outputs:
        belief = surfaces[name].belief(values)
        for shift, chance in zip([*SHIFTS, *-SHIFTS], [*_CHANCES, *_CHANCES], strict=True):
            moved_rows = event.rows({**values, name: belief(caution * shift)}, count)
            moved_weights, moved_failing = sway.weigh(moved_rows)
            gained = moved_weights - weights
            variance += chance * (moved_failing - failing - pf * gained) ** 2
            stays_possible = (moved_weights > 0) & (weights > 0)
            blur += chance * np.abs(gained)[stays_possible].sum()
    return replace(sway, weights=weights, failing=failing, spread=np.sqrt(variance)), blur
