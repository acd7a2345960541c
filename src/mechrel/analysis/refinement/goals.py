"""What the refinement is for: the inputs at which to solve, and how much each output matters there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.hazards import HAZARD_PREFIX, hazard_at
from mechrel.analysis.outputs.lives import profiles_at
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row
from mechrel.reliability.estimate import beta_of
from mechrel.surrogate.enrichment import NEGLIGIBLE

_NUDGE = 0.005
_ZERO = 0.01  # of the spread of an output
_USUAL_SLOPE = 10.0  # of ln pf with the logarithm of a response, where there is no design point to measure it at
_SAFE_SIDE = 0.3  # standard deviations
_SIDE_WEIGHT = 0.1
_SLACK = 3.0  # so the mesh may move a negligible event about a quarter of its way to where it would matter
_MOST_POINTS = 4
_MOST_SCOUTS = 2
_OTHER_PATTERN = 0.3
_NO_HAZARD = 1e-6  # of that at the design point


@dataclass(frozen=True)
class Goal:
    """One output at one row of inputs.

    `slope` is how fast ln pf changes with the output, or with its logarithm if `is_relative`. It is converged when
    its error, times the slope and the `weight`, is within the tolerance.
    """

    row: dict[str, float]
    output: str
    slope: float
    is_relative: bool
    weight: float = 1.0
    event: str | None = None  # whose answer it makes; None for one that is only watched
    fails_at_zero: bool = False  # then no factor on the output would move the answer

    def effect(self, change: float, value: float) -> float:
        """How far a change to the output, which is now `value`, moves ln pf."""
        return self.slope * abs(change) / (max(abs(value), 1e-300) if self.is_relative else 1.0) if change else 0.0


def goals_of(events: Events) -> list[Goal]:
    """The most important first. A study without events has each of its responses at the means."""
    context = events.context
    if not context.study.events:
        return [Goal(context.inputs.means, name, _USUAL_SLOPE, True, event="") for name in context.study.outputs]
    goals = sorted((goal for key in events.all for goal in event_goals(events, key)), key=lambda goal: -goal.weight)
    watched = []
    for output in dict.fromkeys(goal.output for goal in goals):
        own = [goal for goal in goals if goal.output == output]
        like = max(own, key=lambda goal: goal.weight * goal.slope)
        rows = [events.solve_inputs.means, *_scouts(events, output, [goal.row for goal in own])]
        if output.startswith(HAZARD_PREFIX):  # where there is next to none, its changes are rounding noise
            least = _NO_HAZARD * events.value_of(output, like.row)
            rows = [row for row in rows if events.value_of(output, row) > least]
        watched += [replace(like, row=row, weight=_SIDE_WEIGHT * like.weight, event=None) for row in rows]
    return goals + watched


def event_goals(events: Events, key: str) -> list[Goal]:
    """Each output of one event, at each of its design points."""
    found, outputs = DesignPoints(events, key), events.outputs_of(key)
    if not found.points:
        weight = _SIDE_WEIGHT if events.all[key].joint.dim else 1.0
        means = events.solve_inputs.means
        return [
            Goal(means, n, 1.0 if n.startswith(HAZARD_PREFIX) else _USUAL_SLOPE, True, weight, key) for n in outputs
        ]
    points, betas = found.points[:_MOST_POINTS], found.betas_in(events)
    # The change of ln pf with beta, which need not be followed into probabilities that nobody cares about.
    near = np.minimum(np.abs(betas), beta_of(NEGLIGIBLE))
    steepness = np.exp(-(near**2) / 2 - log_ndtr(-near)) / np.sqrt(2 * np.pi)
    steepness /= 1 + _SLACK * (np.abs(betas) - near)
    weights = np.exp(log_ndtr(-np.abs(betas)) - log_ndtr(-np.abs(betas[0]))).clip(_SIDE_WEIGHT, 1.0)
    weights *= 1.0 if abs(betas[0]) < beta_of(NEGLIGIBLE) else _SIDE_WEIGHT
    goals = []
    for output in outputs:
        is_hazard = output.startswith(HAZARD_PREFIX)
        value = abs(events.value_of(output, found.row(points[0])))
        solved = np.array([sample.outputs[output] for sample in events.samples if not sample.failure])
        step, rows = 10 * _NUDGE if is_hazard else _NUDGE * (value or 1.0), [found.row(point) for point in points]
        # A contact's pressure stays at zero once it opens, so only the safe side shows how the mesh moves that edge.
        if at_zero := not is_hazard and value < _ZERO * solved.std():
            step = -np.copysign(_NUDGE * solved.std(), solved.mean())
            rows = [found.row(point, short_by=_SAFE_SIDE) for point in points]
        nudged = events.shifted({output: Shift(np.exp(step)) if is_hazard else Shift(offset=step)})
        slopes = steepness * np.abs((found.betas_in(nudged) - betas) / step)
        goals += [
            Goal(r, output, s, is_hazard, w, key, at_zero) for r, s, w in zip(rows, slopes, weights, strict=False)
        ]
    # The errors of an event's outputs add up, so they share its tolerance.
    effects = [goal.effect(value := events.value_of(goal.output, goal.row), value) for goal in goals]
    shared = []
    for goal, effect in zip(goals, effects, strict=True):
        total = sum(each for other, each in zip(goals, effects, strict=True) if other.row == goal.row)
        shared.append(replace(goal, weight=goal.weight / max(effect / total, 0.3) if total else goal.weight))
    return shared


def _scouts(events: Events, output: str, known: list[dict[str, float]]) -> Iterator[dict[str, float]]:
    """Solved rows at which the output is made in quite other places than at the `known` ones.

    The given mesh may understate such a place so much that it seems never to govern.
    """
    context, solves = events.context, SolveStore(events.context)
    rows = [sample.inputs for sample in events.samples if not sample.failure]
    patterns = [_pattern(solves, output, row) for row in rows]
    if len(rows) < 2 or len({len(pattern) for pattern in patterns}) > 1 or not len(patterns[0]):
        return
    scores = np.array([context.scores(row) for row in rows])
    covered = [np.linalg.norm(scores - context.scores(row), axis=1).argmin() for row in known]
    for _ in range(_MOST_SCOUTS):
        seen = np.max([patterns[index] for index in covered], axis=0)
        gains = [np.max(pattern - seen, where=pattern > 0.6, initial=0.0) for pattern in patterns]
        if max(gains) < _OTHER_PATTERN:
            return
        covered.append(np.argmax(gains))
        yield rows[covered[-1]]


def _pattern(solves: SolveStore, output: str, row: Row) -> Array:
    """How near each node or element comes to the worst one: 1 at the worst, and about in proportion to its stress."""
    if output.startswith(HAZARD_PREFIX):
        levels = hazard_at(solves, output.removeprefix(HAZARD_PREFIX), row).by_element ** 0.1
    else:
        levels, response = profiles_at(solves, row).get(output, np.empty(0)), solves.context.study.responses.get(output)
        levels = -levels if response and response.reduce == "min" else levels
    return 1 + (levels - levels.max()) / (np.abs(levels).max() or 1.0) if len(levels) else levels
