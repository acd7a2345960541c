"""Maximum likelihood, with profile-likelihood intervals that show when the data do not pin a parameter down."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from mechrel.arrays import Array
from mechrel.calibration.fitted import Draws, Fitted
from mechrel.calibration.plausible import plausible_draws
from mechrel.errors import SolveError
from mechrel.notices import Concern, Notice

SIGNIFICANCE = 0.05  # a law is rejected at the same level at which its intervals are given
_Z95 = 1.959964
_HOPELESS = 1e15

LogLikelihood = Callable[..., float]


@dataclass(frozen=True)
class Parameter:
    """With a `floor` it is searched as the logarithm of its excess over that. `reach` is how far, on that scale."""

    start: float
    floor: float | None = 0.0
    reach: float = 7.0
    step: float = 0.2

    def free(self, value: float) -> float:
        return value if self.floor is None else float(np.log(value - self.floor))

    def value(self, free: float) -> float:
        return float(free if self.floor is None else self.floor + np.exp(free))


def maximise(log_likelihood: LogLikelihood, parameters: Mapping[str, Parameter], with_intervals: bool = True) -> Fitted:
    """The parameters of greatest likelihood, and if asked their intervals and plausible draws."""
    specs = list(parameters.values())
    origin, reach = np.array([spec.free(spec.start) for spec in specs]), np.array([spec.reach for spec in specs])

    def named(free: Array) -> dict[str, float]:
        return {name: spec.value(x) for (name, spec), x in zip(parameters.items(), free, strict=True)}

    def cost(free: Array) -> float:
        if (np.abs(free - origin) > reach).any():
            return _HOPELESS
        with np.errstate(all="ignore"):
            value = -float(log_likelihood(**named(free)))
        return min(value, _HOPELESS) if not np.isnan(value) else _HOPELESS

    best, lowest, frame = origin, cost(origin), np.diag([spec.step for spec in specs])
    for _ in range(12):
        best, value = _descend(cost, best, frame, 1e-7)
        settled, lowest = lowest - value < 1e-9, value
        if settled:
            break
    if lowest >= _HOPELESS:
        raise SolveError("no parameters make these data possible under this law. Check the columns and their units.")
    fitted = Fitted(named(best), log_likelihood=-lowest)
    if not settled:
        fitted.warnings.append(Notice(Concern.FIT, "The search for the most likely parameters did not converge."))
    if not with_intervals:
        return fitted
    covariance = _covariance(cost, best, frame)
    unidentified = []
    for index, (name, spec) in enumerate(parameters.items()):
        low, high = (
            _profile_end(cost, best, lowest, covariance, index, side, origin[index] + side * reach[index])
            for side in (-1, 1)
        )
        fitted.intervals[name] = (spec.value(low), spec.value(high))
        if not np.isfinite([low, high]).all():
            sides = " or ".join(word for word, end in (("lower", low), ("upper", high)) if np.isinf(end))
            text = f"The data cannot identify {name}: they set no {sides} bound on it. Do not rely on its value."
            fitted.warnings.append(Notice(Concern.FIT, text))
            unidentified.append(name)
    if unidentified:
        fitted.details["unidentified"] = unidentified
        return fitted
    draws = plausible_draws(cost, best, covariance)
    if draws is None:
        return fitted
    return replace(fitted, draws=Draws.of(np.array([list(named(draw).values()) for draw in draws]), draws))


def _descend(cost: Callable[[Array], float], start: Array, frame: Array, tolerance: float) -> tuple[Array, float]:
    """Nelder-Mead over the columns of `frame`: these likelihoods have cliffs that defeat gradients."""
    size = frame.shape[1]
    if not size:
        return start, cost(start)
    options = {
        "initial_simplex": np.vstack([np.zeros(size), np.eye(size)]),
        "xatol": tolerance,
        "fatol": tolerance**2,
        "maxfev": 500 * size,
    }
    result = minimize(lambda step: cost(start + frame @ step), np.zeros(size), method="Nelder-Mead", options=options)
    return start + frame @ result.x, float(result.fun)


def _covariance(cost: Callable[[Array], float], best: Array, frame: Array) -> Array:
    """The inverse Hessian, measured again along its own axes, since those differ by orders of magnitude."""
    frame = 0.02 * frame
    for _ in range(3):
        hessian = np.array(
            [
                [cost(best + a + b) + cost(best - a - b) - cost(best + a - b) - cost(best - a + b) for b in frame.T]
                for a in frame.T
            ]
        )
        strengths, directions = np.linalg.eigh(hessian / 4)
        root = frame @ directions / np.sqrt(np.clip(np.abs(strengths), 1e-7, 1e4))
        frame = 0.05 * root
    return root @ root.T


def _profile_end(
    cost: Callable[[Array], float], best: Array, lowest: float, covariance: Array, index: int, side: int, limit: float
) -> float:
    """Where the best likelihood with this parameter held has fallen by 1.92; infinite if not before `limit`."""
    slope = covariance[index] / covariance[index, index]
    strengths, directions = np.linalg.eigh(covariance - np.outer(slope, covariance[index]))
    frame = 0.5 * (directions * np.sqrt(np.abs(strengths)))[:, 1:]
    frame[index] = 0.0
    farthest = abs(limit - best[index]) * (1 - 1e-9)
    inside, outside = (0.0, 0.0, best), None
    distance = min(np.sqrt(covariance[index, index]), farthest / 8)
    for _ in range(40):
        start = inside[2] + slope * side * (distance - inside[0])
        point, value = _descend(cost, start, frame, 0.03)
        root = np.sqrt(2 * max(value - lowest, 0.0))
        if abs(root - _Z95) < 0.005:
            break
        if root < _Z95:
            if distance >= farthest:
                return side * np.inf
            slope = (point - inside[2]) / (side * (distance - inside[0]))
            inside = (distance, root, point)
        else:
            outside = (distance, root)
        if outside is None:
            distance = min(distance * np.clip(_Z95 / max(root, 1e-9), 1.01, 2.0), farthest)
        else:
            if outside[0] - inside[0] < 1e-3 * outside[0]:
                # A cliff: at the end of another parameter's search, this one has not been bounded either.
                return side * np.inf if inside[1] < 1 and outside[1] > 1e6 else float(best[index] + side * distance)
            distance = inside[0] + (outside[0] - inside[0]) * np.clip(
                (_Z95 - inside[1]) / (outside[1] - inside[1]), 0.2, 0.95
            )
    return float(best[index] + side * distance)


def median_ranks(values: Array, observed: Array) -> tuple[Array, Array]:
    """The observed values in order, with Bernard's plotting positions, adjusted for those that are censored."""
    order = np.lexsort((~observed, values))
    rank, ranks, count = 0.0, [], len(values)
    for position in np.flatnonzero(observed[order]):
        rank += (count + 1 - rank) / (count - position + 1)
        ranks.append(rank)
    return values[order][observed[order]], (np.array(ranks) - 0.3) / (count + 0.4)


def distinct(values: Sequence[float] | Array) -> Array:
    """Labels that are equal for values within half a per cent, such as the tests of one stress level."""
    order = np.argsort(values)
    labels = np.empty(len(order), dtype=int)
    start, label = -np.inf, -1
    for index in order:
        if values[index] > 1.005 * start or label < 0:
            start, label = values[index], label + 1
        labels[index] = label
    return labels
