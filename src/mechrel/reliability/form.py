"""FORM: the points of the limit-state surface that are nearest to the origin of standard normal space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mechrel.arrays import Array
from mechrel.reliability.estimate import LimitState, fails, pf_of

_RADII = np.concatenate([np.arange(0.25, 8, 0.25), np.arange(8, 14, 1.0)])
_FARTHEST = 37.0  # where the normal tail underflows
# Central differences this wide cost 1e-5 in beta, and see through a margin rounded to six digits or fewer.
_STEPS = (0.01, 0.1)
_ON_PLANE = 0.01  # standard deviations
_RELEVANT = 1e-3  # the least probability of a competing point, over that of the nearest


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    beta: float  # negative where the origin fails
    gradient: Array
    converged: bool

    @property
    def direction(self) -> Array:
        """Alpha: the unit vector toward failure."""
        if abs(self.beta) > 1e-3:
            return self.u / self.beta
        return -self.gradient / max(np.linalg.norm(self.gradient), 1e-300)

    @property
    def step(self) -> Array:
        """How far `u` moves toward failure for each unit of beta."""
        return self.direction

    def at(self, beta: float) -> Array:
        """The point of the same line that has this beta."""
        return beta * self.direction


def gradient(limit_state: LimitState, u: Array, step: float = _STEPS[0]) -> Array:
    """That of the limit state at `u`, by central differences. A slope that is not finite counts as zero."""
    shifts = step * np.eye(len(u))
    ahead, behind = np.split(limit_state(np.vstack([u + shifts, u - shifts])), 2)
    with np.errstate(all="ignore"):
        return np.nan_to_num((ahead - behind) / (2 * step), posinf=0.0, neginf=0.0)


def design_points(
    limit_state: LimitState,
    dim: int,
    random: np.random.Generator,
    starts: int = 8,
    hints: Array | None = None,
    modes: Sequence[LimitState] = (),
    is_wanted: Callable[[DesignPoint], bool] = lambda _: True,
) -> list[DesignPoint]:
    """Nearest first; empty where no surface was found.

    Searches start at the origin and where rays cross the surface, which needs no gradient and so gets past
    flat stretches. `hints` are further directions for rays, and so is the design point of each of the `modes`.
    """
    origin = np.zeros(dim)
    sign = -1.0 if fails(limit_state(origin[None]))[0] else 1.0
    directions = [np.eye(dim), -np.eye(dim), random.standard_normal((200, dim))]
    crossings = _crossings(limit_state, np.vstack(directions if hints is None else [*directions, hints[:200]]), sign)
    of_modes = [u for mode in modes if 0 < np.linalg.norm(u := _minimise(mode, origin, sign, _STEPS[0])) < _FARTHEST]
    chosen = list(_crossings(limit_state, np.array(of_modes), sign)) if of_modes else []
    found = [point for start in (origin, *chosen) if (point := _search(limit_state, start, sign))]
    for start in crossings:
        if len(chosen) >= starts + len(of_modes):
            break
        # In many dimensions, rays that lie far apart still meet the same flat stretch of the surface.
        is_known = any(point.converged and abs(point.direction @ start - point.beta) < _ON_PLANE for point in found)
        if not is_known and all(_cosine(start, other) < 0.85 for other in chosen):
            chosen.append(start)
            found += filter(None, [_search(limit_state, start, sign)])
    # A corner of the surface, where no search converges, still governs if it is clearly nearest.
    found = sorted(filter(is_wanted, found), key=lambda point: abs(point.beta) + 0.02 * (not point.converged))
    distinct = found[:1]
    for point in found[1:]:
        is_relevant = pf_of(abs(point.beta)) > _RELEVANT * pf_of(abs(found[0].beta))
        if point.converged and is_relevant and all(_cosine(point.u, other.u) < 0.95 for other in distinct):
            distinct.append(point)
    return distinct


def _cosine(first: Array, second: Array) -> float:
    lengths = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / lengths) if lengths > 1e-12 else 1.0


def _crossings(limit_state: LimitState, directions: Array, sign: float) -> Array:
    """Where each ray first leaves the origin's state, nearest first."""
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)

    def crossed(points: Array) -> Array:
        return fails(limit_state(points)) != (sign < 0)

    beyond = crossed((directions[:, None] * _RADII[:, None]).reshape(-1, directions.shape[1])).reshape(-1, len(_RADII))
    hit = beyond.any(axis=1)
    directions, first = directions[hit], beyond[hit].argmax(axis=1)
    inner, outer = np.concatenate([[0], _RADII])[first], _RADII[first]
    for _ in range(12 if hit.any() else 0):
        middle = (inner + outer) / 2
        over = crossed(directions * middle[:, None])
        inner, outer = np.where(over, inner, middle), np.where(over, middle, outer)
    return (directions * inner[:, None])[np.argsort(inner)]


def _search(limit_state: LimitState, start: Array, sign: float) -> DesignPoint | None:
    best = _judge(limit_state, start, sign, _STEPS[0]) if start.any() else None
    for step in _STEPS:
        point = _judge(limit_state, _minimise(limit_state, best.u if best else start, sign, step), sign, step)
        if point and (best is None or abs(point.beta) < abs(best.beta) + 0.02 * point.converged):
            best = point
        if best and best is point and best.converged:
            break
    return best


def _minimise(limit_state: LimitState, start: Array, sign: float, step: float) -> Array:
    scale = sign * float(np.linalg.norm(gradient(limit_state, start, step)))
    if not 0 < abs(scale) < np.inf:
        return start

    def past_surface(u: Array) -> float:
        return float(np.clip(np.nan_to_num(limit_state(u[None])[0], nan=-abs(scale)) / -scale, -1e12, 1e12))

    with np.errstate(all="ignore"):
        return minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": past_surface, "jac": lambda u: gradient(limit_state, u, step) / -scale},
            options={"maxiter": 60, "ftol": 1e-7},
        ).x


def _judge(limit_state: LimitState, u: Array, sign: float, step: float) -> DesignPoint | None:
    """None unless the surface passes through `u`; converged if its normal there points at the origin."""
    distance = float(np.linalg.norm(u))
    if not distance < _FARTHEST:
        return None
    slope = gradient(limit_state, u, step)
    if distance < 1e-6 and not slope.any():
        return None
    outward = u / distance if distance > 1e-6 else -sign * slope / np.linalg.norm(slope)
    before, after = fails(limit_state(u + np.outer([-1, 1], outward) * step / 2))
    if before == after:
        return None
    return DesignPoint(u, sign * distance, slope, bool(slope.any() and _cosine(-sign * slope, outward) > 0.9995))


def distance_along(limit_state: LimitState, point: Array, direction: Array, reach: float = 12.0) -> float:
    """How far from `point` failure begins, in lengths of `direction`; negative if it begins behind it.

    Of several such places it takes the nearest. Where there is none within `reach`, it gives that, with its sign.
    """
    steps = reach * np.sinh(np.linspace(-4, 4, 801)) / np.sinh(4)
    margins = np.clip(np.nan_to_num(limit_state(point + np.outer(steps, direction)), nan=-1.0), -1e300, 1e300)
    crossings = np.flatnonzero((margins[:-1] > 0) & (margins[1:] <= 0))
    if not len(crossings):
        return reach if margins[len(steps) // 2] > 0 else -reach
    at = crossings[np.abs(steps[crossings]).argmin()]
    return float(steps[at] + (steps[at + 1] - steps[at]) * margins[at] / (margins[at] - margins[at + 1]))
