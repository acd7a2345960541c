"""What the refinement is for: the inputs at which to solve, and how much each output matters there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.shifts import Shift
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row
from mechrel.reliability.estimate import beta_of
from mechrel.study.language.fields import names_read
from mechrel.surrogate.enrichment import NEGLIGIBLE

_NUDGE = 0.005  # of an output, to see how it moves beta
_STEEP_NUDGE = 10 * _NUDGE  # of the logarithm of a steep output
_ZERO = 0.01  # of the spread of an output: nearer to zero than this, it is taken to fail by vanishing
_USUAL_SLOPE = 10.0  # of ln pf with the logarithm of a response, where there is no design point to measure it at
_SAFE_SIDE = 0.3  # standard deviations
_SIDE_WEIGHT = 0.1  # of a goal that does not make the answer yet, but might come to
_SLACK = 3.0  # so the mesh may move a negligible event about a quarter of its way to where it would matter
_LEAST_SHARE = 0.3  # of an event's tolerance, that any one of its outputs gets
_MOST_POINTS = 4
_MOST_SCOUTS = 2
_NEAR_WORST = 0.6  # of the worst stress: a coarse mesh seldom understates a place by more
_OTHER_PATTERN = 0.3  # of the worst stress: a place that gains this much is a new one
_NEXT_TO_NONE = 1e-6  # of a steep output at the design point; below that, its changes are rounding noise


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
        if not change:
            return 0.0
        if self.is_relative:
            return self.slope * abs(change) / max(abs(value), 1e-300)
        return self.slope * abs(change)


def goals_of(events: Events, given: Context) -> list[Goal]:
    """The most important first, for the study that is `given`. Without events, each response at the means."""
    context = events.context
    if not context.study.events:
        return [Goal(context.inputs.means, name, _USUAL_SLOPE, True, event="") for name in context.study.outputs]
    goals = [goal for key in events.all for goal in event_goals(events, key)]
    goals += _evidence_goals(events, given)
    goals.sort(key=lambda goal: -goal.weight)
    watched = []
    for output in dict.fromkeys(goal.output for goal in goals):
        watched += _watched(events, output, [goal for goal in goals if goal.output == output])
    return goals + watched


def _watched(events: Events, output: str, own: list[Goal]) -> list[Goal]:
    """The output at the means, and wherever it is made in other places than for its `own` goals."""
    strictest = max(own, key=lambda goal: goal.weight * goal.slope)
    rows = [events.solve_inputs.means, *_scouts(events, output, [goal.row for goal in own])]
    if events.measures[output].is_steep:
        least = _NEXT_TO_NONE * events.value_of(output, strictest.row)
        rows = [row for row in rows if events.value_of(output, row) > least]
    return [replace(strictest, row=row, weight=_SIDE_WEIGHT * strictest.weight, event=None) for row in rows]


def event_goals(events: Events, key: str) -> list[Goal]:
    """Each output of one event, at each of its design points."""
    found = DesignPoints(events, key)
    if not found.points:
        return _goals_at_means(events, key)
    betas = found.betas_in(events)
    goals = []
    for output in events.outputs_of(key):
        goals += _output_goals(found, betas, output)
    return _sharing_tolerance(events, goals)


def _goals_at_means(events: Events, key: str) -> list[Goal]:
    weight = 1.0
    if events.all[key].joint.dim:  # it is random, yet never or always occurs
        weight = _SIDE_WEIGHT
    return [_usual_goal(events, events.solve_inputs.means, output, weight, key) for output in events.outputs_of(key)]


def _usual_goal(events: Events, row: dict[str, float], output: str, weight: float, key: str) -> Goal:
    """For an output whose effect on pf cannot be measured."""
    slope = _USUAL_SLOPE
    if events.measures[output].is_steep:  # pf is about in proportion to it
        slope = 1.0
    return Goal(row, output, slope, True, weight, key)


def _evidence_goals(events: Events, given: Context) -> list[Goal]:
    """What is read by the evidence that these events leave out, since it could not be judged on the given mesh."""
    goals = []
    for name, section in (given.study.evidence or {}).items():
        if name not in (events.context.study.evidence or {}):
            for output in given.names.of_kind("response", names_read(section)):
                goals.append(_usual_goal(events, events.solve_inputs.means, output, 1.0, f"evidence.{name}"))
    return goals


def _output_goals(found: DesignPoints, betas: Array, output: str) -> list[Goal]:
    events = found.events
    points = found.points[:_MOST_POINTS]
    rows = [found.row(point) for point in points]
    value = abs(events.value_of(output, rows[0]))
    solved = np.array([sample.outputs[output] for sample in events.samples if not sample.failure])
    is_steep = events.measures[output].is_steep
    fails_at_zero = not is_steep and value < _ZERO * solved.std()
    if is_steep:
        step = _STEEP_NUDGE
        nudge = Shift(np.exp(step))
    elif fails_at_zero:
        # A contact's pressure stays at zero once it opens, so only the safe side shows how the mesh moves that edge.
        rows = [found.row(point, short_by=_SAFE_SIDE) for point in points]
        step = -np.copysign(_NUDGE * solved.std(), solved.mean())
        nudge = Shift(offset=step)
    else:
        step = _NUDGE * (value or 1.0)
        nudge = Shift(offset=step)
    nudged_betas = found.betas_in(events.shifted({output: nudge}))
    slopes = _steepness(betas) * np.abs((nudged_betas - betas) / step)
    goals = []
    for row, slope, weight in zip(rows, slopes, _weights(betas), strict=False):
        goals.append(Goal(row, output, slope, is_steep, weight, found.key, fails_at_zero))
    if not (fails_at_zero or any(goal.slope > 0 for goal in goals)):
        # It has no say on this mesh, but may be far off there.
        return [_usual_goal(events, rows[0], output, _SIDE_WEIGHT, found.key)]
    return goals


def _steepness(betas: Array) -> Array:
    """The change of ln pf with beta, which need not be followed into probabilities that nobody cares about."""
    near = np.minimum(np.abs(betas), beta_of(NEGLIGIBLE))
    steepness = np.exp(-(near**2) / 2 - log_ndtr(-near)) / np.sqrt(2 * np.pi)
    return steepness / (1 + _SLACK * (np.abs(betas) - near))


def _weights(betas: Array) -> Array:
    """Each design point's probability over that of the first."""
    log_pfs = log_ndtr(-np.abs(betas))
    weights = np.exp(log_pfs - log_pfs[0]).clip(_SIDE_WEIGHT, 1.0)
    if abs(betas[0]) < beta_of(NEGLIGIBLE):
        return weights
    return weights * _SIDE_WEIGHT


def _sharing_tolerance(events: Events, goals: list[Goal]) -> list[Goal]:
    """The errors of an event's outputs add up, so those at one row share its tolerance by how much each matters."""
    effects = []
    for goal in goals:
        value = events.value_of(goal.output, goal.row)
        effects.append(goal.effect(value, value))
    shared = []
    for goal, effect in zip(goals, effects, strict=True):
        total = sum(each for other, each in zip(goals, effects, strict=True) if other.row == goal.row)
        share = 1.0
        if total:
            share = max(effect / total, _LEAST_SHARE)
        shared.append(replace(goal, weight=goal.weight / share))
    return shared


def _scouts(events: Events, output: str, known: list[dict[str, float]]) -> Iterator[dict[str, float]]:
    """Solved rows at which the output is made in quite other places than at the `known` ones.

    The given mesh may understate such a place so much that it seems never to govern.
    """
    context = events.context
    solves = SolveStore(context)
    rows = [sample.inputs for sample in events.samples if not sample.failure]
    patterns = [_pattern(solves, output, events.measures[output].is_least, row) for row in rows]
    share_their_nodes = len({len(pattern) for pattern in patterns}) == 1
    if len(rows) < 2 or not share_their_nodes or not len(patterns[0]):
        return
    scores = np.array([context.scores(row) for row in rows])
    covered = [np.linalg.norm(scores - context.scores(row), axis=1).argmin() for row in known]
    for _ in range(_MOST_SCOUTS):
        seen = np.max([patterns[index] for index in covered], axis=0)
        gains = [np.max(pattern - seen, where=pattern > _NEAR_WORST, initial=0.0) for pattern in patterns]
        if max(gains) < _OTHER_PATTERN:
            return
        covered.append(np.argmax(gains))
        yield rows[covered[-1]]


def _pattern(solves: SolveStore, output: str, is_least: bool, row: Row) -> Array:
    """How near each node or element comes to the worst one: 1 at the worst, and about in proportion to its stress."""
    levels = _levels(solves, output, row)
    if not len(levels):
        return levels
    if is_least:
        levels = -levels
    return 1 + (levels - levels.max()) / (np.abs(levels).max() or 1.0)


def _levels(solves: SolveStore, output: str, row: Row) -> Array:
    for each in field_outputs(solves.context):
        if output in (each.event_output, *each.entry.outputs):
            return each.levels(solves, row).get(output, np.empty(0))
    return solves.profiles(row).get(output, np.empty(0))
