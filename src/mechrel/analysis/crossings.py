"""Finds the values of a constant at which one event's beta meets a target."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from mechrel.analysis.what_if import WhatIf
from mechrel.notices import Concern, Notice
from mechrel.optimisation.window import most_telling
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of

SafeSide = Literal["below", "above"]

_MOST_STEPS = 24  # of one search; where beta jumps across the target, it would never end
_MOST_STEPS_THAT_SOLVE = 6  # fewer where each step costs new solves
_CLOSE_ENOUGH = 0.003  # in beta: about the sampling error
_CLEAR_MISS = 10 * _CLOSE_ENOUGH  # in beta: more than sampling can explain
_STEP_SHARES = (0.03, 0.97)  # of the bracket; a step stays between these, so that the bracket always shrinks
_LARGEST_BETA = 12.0  # a pf of 0 or 1 has an infinite beta, through which no line can be drawn
_SCANNED = 60  # further values over the whole curve, at which FORM looks for a dip
_LEAST_DIP = 0.1  # in beta, below both neighbours; a shallower one may be FORM's own noise
_FORM_MARGIN = 1.0  # in beta: FORM is rough, so a dip is followed up if it comes this near the target
_SHORTEST_STEP = 0.02  # of the curve's range; over a shorter step, a slope would be sampling noise


@dataclass(frozen=True)
class Crossing:
    """The value of the constant at which an event meets the target, with its 95 % interval."""

    value: float
    interval: tuple[float, float]
    safe_side: SafeSide
    importance: dict[str, float]


@dataclass(frozen=True)
class _BracketEnd:
    """A value of the constant on one side of a crossing, and by how much beta exceeds the target there."""

    value: float
    excess: float


@dataclass(frozen=True)
class _Narrowed:
    """The last `value` that a search tried, with its `excess` of beta, and the bracket that was left."""

    value: float
    excess: float
    low: float
    high: float


@dataclass(frozen=True)
class _EdgePoint:
    """A point on one edge of the band that the intervals make along a curve. `place` is on the search's scale."""

    place: float
    excess: float


@dataclass(frozen=True)
class CrossingSearch:
    """Where the event `key`, which has these `answers` at these `values` of a constant, meets the `target` beta."""

    what_if: WhatIf
    constant: str
    key: str
    values: list[float]
    answers: list[Answer]
    target: float

    def with_dips(self) -> "CrossingSearch":
        """With a further point wherever beta may dip between two that meet the target, as at a resonance."""
        given = dict(zip(self.values, self.answers, strict=True))
        known = dict(given)
        ends = (self.values[0], self.values[-1])
        if all(self.what_if.is_free({self.constant: end}) for end in ends):
            for low, high in pairwise(given):
                dip = self._dip_between(low, high, given[low], given[high])
                if dip is not None:
                    known[dip] = self._answer_at(dip, with_all_errors=True)
        values = sorted(known)
        return replace(self, values=values, answers=[known[value] for value in values])

    def crossings(self) -> tuple[list[Crossing], list[Notice]]:
        """Each one, in rising order, and any warnings."""
        excesses = [self._own_excess(answer) for answer in self.answers]
        crossings = []
        warnings = []
        for index, (own, following) in enumerate(pairwise(excesses)):
            if (own > 0) != (following > 0):
                crossing, warning = self._crossing_after(index)
                crossings.append(crossing)
                if warning:
                    warnings.append(warning)

        reads_constant = len(set(excesses)) > 1
        if reads_constant and not crossings:
            side = "above" if excesses[0] > 0 else "below"
            text = f"Beta stays {side} the target over the whole curve. Widen its values, or add more."
            warnings.append(Notice(Concern.CURVE, text))
        return crossings, warnings

    def _dip_between(self, low: float, high: float, at_low: Answer, at_high: Answer) -> float | None:
        """The value at which FORM sees a dip between two neighbours that are both safe; None if it sees none."""
        both_are_safe = min(self._own_excess(at_low), self._own_excess(at_high)) > 0
        if not both_are_safe:
            return None
        inner_count = math.ceil(_SCANNED / (len(self.values) - 1))
        if low > 0:
            scanned = np.geomspace(low, high, inner_count + 2)
        else:
            scanned = np.linspace(low, high, inner_count + 2)
        riskier = low if at_low.pf > at_high.pf else high
        betas = self.what_if.rough_betas(self.constant, self.key, riskier, scanned)
        if not betas:
            return None
        dips_below = min(betas[0] - _LEAST_DIP, betas[-1] - _LEAST_DIP, self.target + _FORM_MARGIN)
        if min(betas) < dips_below:
            return float(scanned[most_telling(self.target - np.array(betas))])
        return None

    def _crossing_after(self, index: int) -> tuple[Crossing, Notice | None]:
        """The one between this point of the curve and the next."""
        low = _BracketEnd(self.values[index], self._own_excess(self.answers[index]))
        high = _BracketEnd(self.values[index + 1], self._own_excess(self.answers[index + 1]))
        safe_side: SafeSide = "below" if low.excess > 0 else "above"
        found = self._narrowed(low, high)
        answer = self._answer_at(found.value, with_all_errors=True)
        ends = [self._interval_end(found.value, answer, edge, safe_side) for edge in (0, 1)]

        warning = None
        lower_pf, upper_pf = answer.interval
        interval_misses_target = self._excess(lower_pf) * self._excess(upper_pf) > 0
        if abs(found.excess) > _CLEAR_MISS and interval_misses_target:
            warning = Notice(
                Concern.CURVE,
                f"Beta jumps across the target between {found.low:.4g} and {found.high:.4g}; "
                "the search did not converge.",
            )
            ends += [found.low, found.high]
        interval = (min(found.value, *ends), max(found.value, *ends))
        return Crossing(found.value, interval, safe_side, answer.importance), warning

    def _narrowed(self, low: _BracketEnd, high: _BracketEnd) -> _Narrowed:
        """Regula falsi. An end that stays twice running has its excess halved (the Illinois rule)."""
        solves_before = self.what_if.extra_solves
        last_moved = None
        for step in range(1, _MOST_STEPS + 1):
            value = self._interpolated(low, high)
            excess = self._own_excess(self._answer_at(value, with_all_errors=False))
            if abs(excess) < _CLOSE_ENOUGH:
                break
            if step >= _MOST_STEPS_THAT_SOLVE and self.what_if.extra_solves > solves_before:
                break
            if (excess > 0) == (low.excess > 0):
                low = _BracketEnd(value, excess)
                if last_moved == "low":
                    high = replace(high, excess=high.excess / 2)
                last_moved = "low"
            else:
                high = _BracketEnd(value, excess)
                if last_moved == "high":
                    low = replace(low, excess=low.excess / 2)
                last_moved = "high"
        return _Narrowed(value, excess, low.value, high.value)

    def _interpolated(self, low: _BracketEnd, high: _BracketEnd) -> float:
        """The value at which a straight line between the two meets the target."""
        share = np.clip(low.excess / (low.excess - high.excess), *_STEP_SHARES)
        start = self._place_of(low.value)
        end = self._place_of(high.value)
        return self._value_at(start + share * (end - start))

    def _interval_end(self, value: float, answer: Answer, edge: int, safe_side: SafeSide) -> float:
        """Where one `edge` of the intervals of pf meets the target, near a crossing with this `value` and `answer`."""
        points = [
            _EdgePoint(self._place_of(at), self._excess(each.interval[edge]))
            for at, each in zip(self.values, self.answers, strict=True)
        ]
        start = _EdgePoint(self._place_of(value), self._excess(answer.interval[edge]))
        return self._value_at(_edge_crossing(start, points, is_rising=safe_side == "above"))

    def _place_of(self, value: float) -> float:
        """On the search's scale, which is logarithmic for a constant that is positive throughout."""
        if self.values[0] > 0:
            return float(np.log(value))
        return float(value)

    def _value_at(self, place: float) -> float:
        """The inverse of `_place_of`."""
        if self.values[0] > 0:
            return float(np.exp(place))
        return float(place)

    def _excess(self, pf: float) -> float:
        """How far the beta of this pf lies above the target."""
        return float(np.clip(beta_of(pf), -_LARGEST_BETA, _LARGEST_BETA)) - self.target

    def _own_excess(self, answer: Answer) -> float:
        if answer.pf == 0:  # where no failure was seen, only the bound is known
            return self._excess(answer.interval[1])
        return self._excess(answer.pf)

    def _answer_at(self, value: float, with_all_errors: bool) -> Answer:
        return self.what_if.answers({self.constant: value}, [self.key], with_all_errors)[self.key]


def _edge_crossing(start: _EdgePoint, points: list[_EdgePoint], is_rising: bool) -> float:
    """The place at which the edge through these `points` meets the target, going from `start`.

    Beyond the curve's values the edge goes on straight. The place is infinite if it never comes back to the target.
    """
    direction = 1.0 if (start.excess < 0) == is_rising else -1.0
    shortest = _SHORTEST_STEP * np.ptp([point.place for point in points])
    ordered = sorted(points, key=lambda point: direction * point.place)
    behind = [point for point in ordered if direction * (start.place - point.place) > shortest]
    ahead = [point for point in ordered if direction * (point.place - start.place) > shortest]

    # The nearest point behind gives the slope where there is none ahead.
    path = [*behind[-1:], start]
    for point in ahead:
        path.append(point)
        if (point.excess > 0) != (start.excess > 0):
            break

    first, last = path[-2:]
    slope = (last.excess - first.excess) / (last.place - first.place)
    if slope != 0 and (slope > 0) == is_rising:
        return last.place - last.excess / slope
    return direction * np.inf
