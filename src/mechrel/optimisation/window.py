"""How beta and the objective change as one constant leaves the optimum, and how far it may go."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mechrel.arrays import Array
from mechrel.optimisation.local_model import LocalModel
from mechrel.optimisation.search import Found

_PLACES = np.linspace(0, 1, 11)
_BETWEEN = 9  # further places between two of those, at which a local model is asked
_NUDGE = 0.002
_MOST_STEPS = 8
_ON_TARGET = 0.02  # in beta


@dataclass(frozen=True)
class WindowEnd:
    """The last design that meets the targets. It is `limited_by` an event, or with None by a bound of the cube."""

    x: Array
    limited_by: str | None = None
    slope: float = 0.0  # of that event's beta along the axis


def profile(found: Found, axis: int, is_sampled: bool = True) -> list[Found]:
    """Designs along one axis through `found`, which is among them."""
    others = [_moved(found, axis, place, is_sampled) for place in _PLACES if abs(place - found.x[axis]) > _NUDGE]
    along = sorted([found, *others], key=lambda each: each.x[axis])
    if found.model.problem.targets:
        along += [_moved(found, axis, place, is_sampled) for pair in pairwise(along) for place in _dip(*pair, axis)]
    return sorted(along, key=lambda each: each.x[axis])


def _dip(low: Found, high: Found, axis: int) -> list[float]:
    """The worst place between two designs that meet the targets, if it may not. A resonance is such a place."""
    if max(_shortfall(low), _shortfall(high)) > _ON_TARGET:
        return []
    between = np.linspace(low.x, high.x, _BETWEEN + 2)[1:-1]
    shortfalls = [_shortfall(replace(low if index < _BETWEEN / 2 else high, x=x)) for index, x in enumerate(between)]
    is_dip = max(shortfalls) > max(_shortfall(low) + _ON_TARGET, _shortfall(high) + _ON_TARGET, -1.0)
    return [float(between[most_telling(np.array(shortfalls)), axis])] if is_dip else []


def window(found: Found, along: list[Found], axis: int, is_sampled: bool = True) -> tuple[WindowEnd, WindowEnd]:
    """Both ends of the stretch of the profile `along` that holds `found` and meets every target."""
    at = next(index for index, each in enumerate(along) if each is found)
    return _end(along[at::-1], axis, -1.0, is_sampled), _end(along[at:], axis, 1.0, is_sampled)


def _moved(found: Found, axis: int, place: float, is_sampled: bool) -> Found:
    x = found.x.copy()
    x[axis] = place
    model = LocalModel.at(found.model.problem, x)
    return replace(
        found, x=x, model=model.sampled(with_slopes=False) if is_sampled else model.to_steer_by(with_slopes=False)
    )


def _shortfall(design: Found) -> float:
    return design.model.problem.shortfall(design.betas)


def _end(outward: list[Found], axis: int, way: float, is_sampled: bool) -> WindowEnd:
    found = outward[0]
    nudged = replace(found, x=(found.x + way * _NUDGE * np.eye(len(found.x))[axis]).clip(0, 1))
    if len(outward) > 1 and _shortfall(nudged) - 1e-4 > _shortfall(found) > -_ON_TARGET:
        return _limited(found, nudged, axis)
    beyond = next((index for index, each in enumerate(outward) if index and _shortfall(each) > _ON_TARGET), None)
    if beyond is None:
        return WindowEnd(outward[-1].x)
    inside, outside = outward[beyond - 1], outward[beyond]
    for _ in range(_MOST_STEPS):
        short, far = min(_shortfall(inside), -1e-9), _shortfall(outside)
        # At the optimum another event is just on its target, which says nothing of where this end lies.
        share = 0.5 if inside is found else np.clip(short / (short - far), 0.1, 0.9)
        middle = _moved(found, axis, inside.x[axis] + share * (outside.x[axis] - inside.x[axis]), is_sampled)
        if abs(_shortfall(middle)) < _ON_TARGET:
            return _limited(middle, outside, axis)
        inside, outside = (middle, outside) if _shortfall(middle) < 0 else (inside, middle)
    return _limited(inside, outside, axis)


def _limited(inside: Found, outside: Found, axis: int) -> WindowEnd:
    targets, betas = inside.model.problem.targets, outside.betas
    key = max(targets, key=lambda key: targets[key] - betas[key])
    low, high = ((inside.x + way * _NUDGE * np.eye(len(inside.x))[axis]).clip(0, 1) for way in (-1, 1))
    return WindowEnd(inside.x, key, (inside.model.beta(high, key) - inside.model.beta(low, key)) / (high - low).sum())


def most_telling(shortfalls: Array) -> int:
    """Which of FORM's shortfalls of beta to follow up. A large one may come of a ray that has run out of the dip."""
    return int(
        np.argmin(np.where(shortfalls > 0.5, shortfalls, np.inf)) if shortfalls.max() > 0.5 else shortfalls.argmax()
    )
