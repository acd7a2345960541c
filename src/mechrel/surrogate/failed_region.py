"""The inputs at which the model cannot be solved: all that lies behind any of a few smooth walls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from mechrel.arrays import Array, Row, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.samples import Sample, rows_of
from mechrel.surrogate.wall import Wall, fit_wall

# Lengths are in standard deviations of the variables.
_FARTHEST = 12.0  # a value beyond the end of a bounded distribution has no finite score
_CLEAR = 1.5  # from every failed point: far enough inside for the walls to be measured from there
_MOST_POINTS = 300  # since a fit costs the cube of their number
_MOST_WALLS = 4
_WORTH_A_WALL = 1.0  # in the logarithm of the evidence
_SORTING_STEPS = 5
_SAFE_ERRORS = 2.0  # of a wall, by which a point must clear it to be worth a solve
_SAFE_DISTANCE = 0.2  # and then by this, since the wall lies a little elsewhere on another mesh
_STEPS_BACK = 100
_KEPT_FITS = 8  # the events of one set of samples are built many times, for each design and each shift
_RAY_STEP = 0.01


@dataclass(frozen=True)
class Ray:
    """A line from the region's centre, which meets the `wall` of that number at a `distance`."""

    wall: int
    direction: tuple[float, ...]
    distance: float
    slope: float  # by which the wall's level falls there, over a unit of distance


@dataclass(frozen=True)
class FailedRegion:
    """Its walls lie in the space of the `inputs`' normal scores, measured from a solved point, the `centre`."""

    inputs: Joint
    centre: Array
    walls: tuple[Wall, ...]

    def margin(self, values: Values) -> Array:
        """Not above zero inside the region. It has the shape of the values."""
        return np.min([self.level(wall, values) for wall in self.walls], axis=0)

    def level(self, wall: Wall, values: Values) -> Array:
        """The margin of one of its walls."""
        shape = np.shape(values[self.inputs.names[0]])
        return wall.level(self._points(values)).reshape(shape)

    def margin_if_off(self, values: Values, errors: float) -> Array:
        """The margin, if the region reached further by this many standard errors."""
        return self._margin_if_off(self._points(values), errors)

    def _margin_if_off(self, points: Array, errors: float) -> Array:
        beliefs = [wall.level_and_spread(points) for wall in self.walls]
        return np.min([level - errors * spread for level, spread in beliefs], axis=0)

    def chance(self, values: Values, caution: float) -> Array:
        """That a solve fails at each point, with the walls' errors widened by `caution`."""
        points = self._points(values)
        chance = np.zeros(len(points))
        for wall in self.walls:
            level, spread = wall.level_and_spread(points)
            chance += (1 - chance) * ndtr(-level / (caution * spread))
        return chance

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Margins that the true region might have, as (draw, point)."""
        points = self._points(values)
        return np.min([wall.draws(points, count, random, caution) for wall in self.walls], axis=0)

    def solvable(self, row: Row) -> dict[str, float]:
        """The row itself if it is well outside the region; else the first such one on its way to the centre."""
        point = self._points(row)[0]
        distance = float(np.linalg.norm(point))
        if not distance:
            return dict(row)
        shares = np.linspace(1.0, 0.0, _STEPS_BACK + 1)
        further_out = (shares + _SAFE_DISTANCE / distance)[:, None] * point
        is_clear = self._margin_if_off(further_out, _SAFE_ERRORS) > 0
        if is_clear[0]:
            return dict(row)
        share = shares[is_clear].max(initial=0.0)
        moved = self.inputs.from_scores((self.centre + share * point)[:, None])
        return {**row, **rows_of(moved)[0]}

    def ray_towards(self, wall: int, values: Values, weights: Array) -> Ray:
        """Through the weighted middle of points behind a wall; or the heaviest, if the wall bends around that."""
        points = self._points(values)
        middle = np.average(points, axis=0, weights=weights)
        if self.walls[wall].level(middle[None])[0] > 0:
            middle = points[weights.argmax()]
        length = float(np.linalg.norm(middle))
        direction = middle / length
        distances = np.linspace(0.0, length, int(length / _RAY_STEP) + 2)
        levels = self.walls[wall].level(distances[:, None] * direction)
        behind = max(int((levels <= 0).argmax()), 1)
        slope = (levels[behind - 1] - levels[behind]) / distances[1]
        return Ray(wall, tuple(direction.tolist()), float(distances[behind]), float(slope))

    def row_on(self, ray: Ray, distance: float) -> dict[str, float]:
        """The inputs at this distance from the centre."""
        scores = self.centre + distance * np.array(ray.direction)
        return rows_of(self.inputs.from_scores(scores[:, None]))[0]

    def moved(self, distances: Mapping[Ray, float]) -> "FailedRegion":
        """With the wall of each ray further out by that distance along it."""
        walls = list(self.walls)
        for ray, distance in distances.items():
            walls[ray.wall] = walls[ray.wall].raised(ray.slope * distance)
        return replace(self, walls=tuple(walls))

    def _points(self, values: Values) -> Array:
        return _scores(self.inputs, values) - self.centre


def _scores(inputs: Joint, values: Values) -> Array:
    columns = {name: np.ravel(values[name]) for name in inputs.names}
    return np.nan_to_num(inputs.scores(columns).T).clip(-_FARTHEST, _FARTHEST)


def fit_region(inputs: Joint, solved: Sequence[Sample], failed: Sequence[Sample]) -> FailedRegion:
    """The region that holds the `failed` samples and none of the `solved`. Both kinds must be there."""

    def scores_of(samples: Sequence[Sample]) -> bytes:
        columns = {name: np.array([sample.inputs[name] for sample in samples]) for name in inputs.names}
        return _scores(inputs, columns).tobytes()

    centre, walls = _centre_and_walls(scores_of(solved), scores_of(failed), inputs.dim)
    return FailedRegion(inputs, centre, walls)


@lru_cache(maxsize=_KEPT_FITS)
def _centre_and_walls(solved_scores: bytes, failed_scores: bytes, dim: int) -> tuple[Array, tuple[Wall, ...]]:
    """Takes bytes, since an array is no key for a cache."""
    from scipy.spatial import KDTree

    solved = np.frombuffer(solved_scores).reshape(-1, dim)
    failed = np.frombuffer(failed_scores).reshape(-1, dim)
    to_failed, _ = KDTree(failed).query(solved)
    to_solved, _ = KDTree(solved).query(failed)
    clear = solved[to_failed >= min(_CLEAR, to_failed.max())]
    centre = clear[np.linalg.norm(clear, axis=1).argmin()]

    # Of very many samples, those that lie nearest to the other kind say most.
    failed = failed[to_solved.argsort()[: _MOST_POINTS // 2]]
    solved = solved[to_failed.argsort()[: _MOST_POINTS - len(failed)]]
    return centre, _likeliest_walls(solved - centre, failed - centre)


def _likeliest_walls(solved: Array, failed: Array) -> tuple[Wall, ...]:
    """A part may fail on several sides, and a few plain walls then explain more than one that is bent around."""
    best: tuple[Wall, ...] = (fit_wall(solved, failed),)
    for count in range(2, min(_MOST_WALLS, len(failed)) + 1):
        if all(wall.is_nearly_flat for wall in best):
            break
        walls = _walls_around(solved, failed, _sides_of(failed, count))
        if _log_evidence(walls) > _log_evidence(best) + _WORTH_A_WALL:
            best = walls
        elif count > len(best) + 1:
            break
    return best


def _log_evidence(walls: Sequence[Wall]) -> float:
    return sum(wall.log_evidence for wall in walls)


def _walls_around(solved: Array, failed: Array, sides: Array) -> tuple[Wall, ...]:
    """One for each side. A point that lies deeper behind another wall than its own is then given to that one."""
    walls = tuple(fit_wall(solved, failed[sides == side]) for side in np.unique(sides))
    deepest = np.argmin([wall.level(failed) for wall in walls], axis=0)
    if np.array_equal(deepest, sides):
        return walls
    sorted_anew = tuple(fit_wall(solved, failed[deepest == side]) for side in np.unique(deepest))
    return max(walls, sorted_anew, key=_log_evidence)


def _sides_of(failed: Array, count: int) -> Array:
    """Numbers the points by `count` groups of like direction."""
    distances = np.maximum(np.linalg.norm(failed, axis=1), 1e-300)
    directions = failed / distances[:, None]
    axes = directions[[distances.argmin()]]
    for _ in range(count - 1):
        least_alike = (directions @ axes.T).max(axis=1).argmin()
        axes = np.vstack([axes, directions[least_alike]])
    for _ in range(_SORTING_STEPS):
        sides = (directions @ axes.T).argmax(axis=1)
        axes = np.array([directions[sides == side].sum(axis=0) for side in np.unique(sides)])
        axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300)
    return sides
