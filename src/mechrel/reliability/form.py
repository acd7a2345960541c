"""FORM: the points of the limit-state surface that are nearest to the origin of standard normal space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mechrel.arrays import Array
from mechrel.reliability.estimate import LimitState, fails, pf_of

QUICK_STARTS = 3  # for a search whose points only guide a sampler, which makes up for any that it misses

# Distances are in standard deviations.
_RADII = np.concatenate([np.arange(0.25, 8, 0.25), np.arange(8, 14, 1.0)])  # closest where pf can still matter
_RANDOM_RAYS = 200  # beside those along the axes
_MOST_HINTS = 200  # so that they cost no more than the random rays
_BISECTIONS = 12  # which place a crossing well within the step of a gradient
_FARTHEST = 37.0  # where the normal tail underflows
_AT_ORIGIN = 1e-6  # a point that is nearer than this has no direction of its own
_NEAR_ORIGIN = 1e-3  # and one that is nearer than this shows it less well than the gradient does
# Central differences this wide cost 1e-5 in beta, and see through a margin rounded to six digits or fewer.
_STEPS = (0.01, 0.1)
_ON_PLANE = 0.01  # a start this near to the tangent plane of a known point would lead to that point again
_CONVERGED_BONUS = 0.02  # in beta: a point that has not converged must be nearer by this much to be preferred
_RELEVANT = 1e-3  # the least probability of a competing point, over that of the nearest
_LARGEST_CONSTRAINT = 1e12  # SLSQP cannot work with an infinite margin

# Cosines of the angle between two directions.
_SAME_START = 0.85  # 32 degrees: searches that start closer together end at the same point
_SAME_POINT = 0.95  # 18 degrees: design points that are closer together are one way of failing
_ALIGNED = 0.9995  # 2 degrees, between a point and the normal of the surface there


@dataclass(frozen=True)
class DesignPoint:
    """A point `u` of the surface, with the `gradient` of the limit state there."""

    u: Array
    beta: float  # negative where the origin fails
    gradient: Array
    converged: bool

    @property
    def direction(self) -> Array:
        """Alpha: the unit vector toward failure."""
        if abs(self.beta) > _NEAR_ORIGIN:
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
    sign = -1.0 if fails(limit_state(origin[None]))[0] else 1.0  # that of beta
    rays = [np.eye(dim), -np.eye(dim), random.standard_normal((_RANDOM_RAYS, dim))]
    if hints is not None:
        rays.append(hints[:_MOST_HINTS])
    crossings = _crossings(limit_state, np.vstack(rays), sign)

    toward_modes = _toward_modes(modes, origin, sign)
    tried: list[Array] = []
    if toward_modes:
        tried.extend(_crossings(limit_state, np.array(toward_modes), sign))
    found = []
    for start in (origin, *tried):
        point = _search(limit_state, start, sign)
        if point:
            found.append(point)

    for start in crossings:
        if len(tried) >= starts + len(toward_modes):
            break
        if not _is_new_start(start, tried, found):
            continue
        tried.append(start)
        point = _search(limit_state, start, sign)
        if point:
            found.append(point)
    return _distinct([point for point in found if is_wanted(point)])


def _toward_modes(modes: Sequence[LimitState], origin: Array, sign: float) -> list[Array]:
    """The design point of each mode that has one within reach."""
    points = [_minimise(mode, origin, sign, _STEPS[0]) for mode in modes]
    return [u for u in points if 0 < np.linalg.norm(u) < _FARTHEST]


def _is_new_start(start: Array, tried: list[Array], found: list[DesignPoint]) -> bool:
    # In many dimensions, rays that lie far apart still meet the same flat stretch of the surface.
    for point in found:
        if point.converged and abs(point.direction @ start - point.beta) < _ON_PLANE:
            return False
    return all(_cosine(start, other) < _SAME_START for other in tried)


def _distinct(points: list[DesignPoint]) -> list[DesignPoint]:
    """The nearest point, and then those that are other ways of failing and likely enough to matter."""
    if not points:
        return []

    def distance(point: DesignPoint) -> float:
        """A corner of the surface, where no search converges, still governs if it is clearly nearest."""
        if point.converged:
            return abs(point.beta)
        return abs(point.beta) + _CONVERGED_BONUS

    nearest, *others = sorted(points, key=distance)
    distinct = [nearest]
    for point in others:
        is_relevant = pf_of(abs(point.beta)) > _RELEVANT * pf_of(abs(nearest.beta))
        if point.converged and is_relevant and all(_cosine(point.u, other.u) < _SAME_POINT for other in distinct):
            distinct.append(point)
    return distinct


def _cosine(first: Array, second: Array) -> float:
    """A vector without length counts as parallel to any other."""
    lengths = np.linalg.norm(first) * np.linalg.norm(second)
    if lengths > _AT_ORIGIN**2:
        return float(first @ second / lengths)
    return 1.0


def _crossings(limit_state: LimitState, directions: Array, sign: float) -> Array:
    """Where each ray first leaves the origin's state, nearest first."""
    dim = directions.shape[1]
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    origin_fails = sign < 0

    def has_crossed(points: Array) -> Array:
        return fails(limit_state(points)) != origin_fails

    along_rays = directions[:, None] * _RADII[:, None]
    beyond = has_crossed(along_rays.reshape(-1, dim)).reshape(-1, len(_RADII))  # (ray, radius)
    hits = beyond.any(axis=1)
    if not hits.any():
        return np.empty((0, dim))

    directions = directions[hits]
    first_beyond = beyond[hits].argmax(axis=1)
    inner = np.concatenate([[0], _RADII])[first_beyond]
    outer = _RADII[first_beyond]
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        is_beyond = has_crossed(directions * middle[:, None])
        inner = np.where(is_beyond, inner, middle)
        outer = np.where(is_beyond, middle, outer)
    return (directions * inner[:, None])[np.argsort(inner)]


def _search(limit_state: LimitState, start: Array, sign: float) -> DesignPoint | None:
    """The best point from this start. The wider step of the gradient is tried only if the first does not converge."""
    best = None
    if start.any():
        best = _judge(limit_state, start, sign, _STEPS[0])
    for step in _STEPS:
        if best:
            start = best.u
        point = _judge(limit_state, _minimise(limit_state, start, sign, step), sign, step)
        if point is None:
            continue
        bonus = _CONVERGED_BONUS if point.converged else 0.0
        if best is None or abs(point.beta) < abs(best.beta) + bonus:
            best = point
            if best.converged:
                break
    return best


def _minimise(limit_state: LimitState, start: Array, sign: float, step: float) -> Array:
    """The nearest point that lies past the surface, as far as SLSQP finds it from `start`."""
    scale = sign * float(np.linalg.norm(gradient(limit_state, start, step)))
    if not 0 < abs(scale) < np.inf:
        return start

    def half_square_and_gradient(u: Array) -> tuple[Array, Array]:
        return u @ u / 2, u

    def past_surface(u: Array) -> float:
        """In about standard deviations. A margin that is NaN counts as one of them into failure."""
        margin = np.nan_to_num(limit_state(u[None])[0], nan=-abs(scale))
        return float(np.clip(margin / -scale, -_LARGEST_CONSTRAINT, _LARGEST_CONSTRAINT))

    def past_surface_gradient(u: Array) -> Array:
        return gradient(limit_state, u, step) / -scale

    with np.errstate(all="ignore"):
        result = minimize(
            half_square_and_gradient,
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": past_surface, "jac": past_surface_gradient},
            options={"maxiter": 60, "ftol": 1e-7},
        )
    return result.x


def _judge(limit_state: LimitState, u: Array, sign: float, step: float) -> DesignPoint | None:
    """None unless the surface passes through `u`; converged if its normal there points at the origin."""
    distance = float(np.linalg.norm(u))
    if not distance < _FARTHEST:
        return None
    slope = gradient(limit_state, u, step)
    if distance < _AT_ORIGIN and not slope.any():
        return None
    normal = -sign * slope
    outward = u / distance if distance > _AT_ORIGIN else normal / np.linalg.norm(slope)
    fails_before, fails_after = fails(limit_state(u + np.outer([-1, 1], outward) * step / 2))
    if fails_before == fails_after:
        return None
    converged = bool(slope.any() and _cosine(normal, outward) > _ALIGNED)
    return DesignPoint(u, sign * distance, slope, converged)


def distance_along(limit_state: LimitState, point: Array, direction: Array, reach: float = 12.0) -> float:
    """How far from `point` failure begins, in lengths of `direction`; negative if it begins behind it.

    Of several such places it takes the nearest. Where there is none within `reach`, it gives that, with its sign.
    """
    steps = reach * np.sinh(np.linspace(-4, 4, 801)) / np.sinh(4)  # closest about the point, which is the middle one
    margins = limit_state(point + np.outer(steps, direction))
    margins = np.clip(np.nan_to_num(margins, nan=-1.0), -1e300, 1e300)
    crossings = np.flatnonzero((margins[:-1] > 0) & (margins[1:] <= 0))
    if not len(crossings):
        point_holds = margins[len(steps) // 2] > 0
        return reach if point_holds else -reach
    before = crossings[np.abs(steps[crossings]).argmin()]
    after = before + 1
    onward = (steps[after] - steps[before]) * margins[before] / (margins[before] - margins[after])
    return float(steps[before] + onward)
