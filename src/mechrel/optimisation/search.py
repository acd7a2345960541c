"""Finds the best design: a scan of the whole cube, and then descents on local models from its best points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.optimisation.local_model import LocalModel
from mechrel.optimisation.problem import Betas, DesignProblem

MARGIN = 0.004  # in beta, above each target: about the error of sampling
_SCANNED = 12  # designs for each varied constant
_STARTS, _APART = 3, 0.2
_MOST_STEPS = 20
_SETTLED_BETA, _SETTLED_STEP, _SETTLED_GAIN = 0.03, 0.005, 1e-5
_CLEAR_GAIN = 0.02
_NEARLY = 0.03  # in beta
_DIFFERENCE = 1e-3
_PENALTY = 100.0  # for each unit of beta short of a target, where the objective spans about 1
_MOST_POLISHES = 4


@dataclass(frozen=True)
class Scale:
    """Makes the objective span about 1. A positive one, which may be a probability, is taken by its logarithm."""

    is_logarithmic: bool
    span: float = 1.0

    @classmethod
    def of(cls, objectives: Array) -> "Scale":
        """From those of a scan."""
        if not len(known := objectives[np.isfinite(objectives)]):
            raise InputError("it is not a finite number for any design. Mend it.")
        scale = cls(bool(known.min() > 0))
        levels = np.array([scale(objective) for objective in known])
        return replace(scale, span=float(np.median(levels) - levels.min() or np.ptp(levels) or 1.0))

    def __call__(self, objective: float) -> float:
        level = np.log(max(objective, 1e-300)) if self.is_logarithmic else objective
        return float(np.nan_to_num(level / self.span, nan=1e6).clip(-1e12, 1e12))


@dataclass(frozen=True)
class Found:
    """A design `x`, with a model that holds near it."""

    x: Array
    model: LocalModel
    scale: Scale
    converged: bool = False

    @property
    def betas(self) -> Betas:
        """By its model."""
        return self.model.betas(self.x)

    @property
    def objective(self) -> float:
        """By its model."""
        return self.model.problem.objective(self.x, self.betas)

    @property
    def rank(self) -> tuple[float, float]:
        """The least is best: first come those that meet the targets, and then the nearest."""
        shortfall = self.model.problem.shortfall(self.betas)
        return shortfall if shortfall > _NEARLY else 0.0, self.scale(self.objective)


def rough_optima(problem: DesignProblem, known: Sequence[Array] = ()) -> list[Found]:
    """By FORM's betas, from the best designs of a scan and from those `known` to be good. The best comes first."""
    from scipy.stats import qmc

    designs = qmc.Halton(problem.dim, seed=problem.seed).random(_SCANNED * problem.dim)
    scanned = [Found(x, LocalModel.at(problem, x).to_steer_by(with_slopes=False), Scale(False)) for x in designs]
    scale = Scale.of(np.array([each.objective for each in scanned]))
    starts = _distinct([replace(each, scale=scale) for each in scanned], _APART)[:_STARTS]
    found = [descend(problem, x, scale, is_sampled=False) for x in (*known, *(start.x for start in starts))]
    return _distinct(found, _APART / 4)


def best_design(problem: DesignProblem, known: Sequence[Array] = ()) -> Found:
    """By sampled probabilities. FORM may rank two optima wrongly, so each is followed up."""
    found = [descend(problem, each.x, each.scale, reach=0.2) for each in rough_optima(problem, known)[:_STARTS]]
    return min(found, key=lambda each: each.rank)


def _distinct(found: list[Found], apart: float) -> list[Found]:
    kept: list[Found] = []
    for each in sorted(found, key=lambda each: each.rank):
        if all(np.abs(each.x - other.x).max() > apart for other in kept):
            kept.append(each)
    return kept


def descend(problem: DesignProblem, x: Array, scale: Scale, is_sampled: bool = True, reach: float = 0.4) -> Found:
    """Each step goes to the optimum of a local model, within a `reach` that halves whenever the steps turn back."""
    visited: list[Found] = []
    model, last_step = None, np.zeros(problem.dim)
    for _ in range(_MOST_STEPS):
        model = LocalModel.at(problem, x, model)
        here = Found(x, model.sampled() if is_sampled else model.to_steer_by(), scale)
        there = _optimum_of(here, reach)
        if _is_settled(here, there):
            # A model that is blind beyond its centre may have led downhill into a worse hollow.
            settled = replace(there, converged=True)
            better = [each for each in visited if _is_clearly_better(each, settled)]
            if not better or reach < _SETTLED_STEP:
                return min([settled, *better], key=lambda each: each.rank)
            x, reach, last_step = min(better, key=lambda each: each.rank).x, reach / 4, np.zeros(problem.dim)
            continue
        visited.append(here)
        reach = np.abs(there.x - x).max() / 2 if (there.x - x) @ last_step < 0 else reach
        x, last_step = there.x, there.x - x
    return min(visited, key=lambda each: each.rank)


def _is_clearly_better(design: Found, other: Found) -> bool:
    shortfall = max(design.model.problem.shortfall(design.betas), 0.0)
    return shortfall + _NEARLY < other.rank[0] or (not shortfall and design.rank[1] < other.rank[1] - _CLEAR_GAIN)


def _is_settled(here: Found, there: Found) -> bool:
    problem, before, after = here.model.problem, here.betas, there.betas
    near = [key for key, target in problem.targets.items() if min(before[key], after[key]) < target + 1]
    if any(abs(after[key] - before[key]) > _SETTLED_BETA for key in near):
        return False
    gain = here.scale(here.objective) - here.scale(there.objective)
    return bool(np.abs(there.x - here.x).max() < _SETTLED_STEP or abs(gain) < _SETTLED_GAIN)


def _optimum_of(start: Found, reach: float) -> Found:
    """Of its model. A last unknown takes up any shortfall, so that the nearest design is found if none will do."""
    problem, seen = start.model.problem, {}
    lower, upper = (start.x - reach).clip(0, 1), (start.x + reach).clip(0, 1)

    def levels(x: Array) -> Array:
        """The objective, and how far each event is above its target."""
        if (key := (x := x.clip(0, 1)).tobytes()) not in seen:
            betas = start.model.betas(x)
            excesses = [betas[name] - target - MARGIN for name, target in problem.targets.items()]
            seen[key] = np.array([start.scale(problem.objective(x, betas)), *excesses])
        return seen[key]

    def slopes(x: Array) -> Array:
        pairs = [((x + move).clip(0, 1), (x - move).clip(0, 1)) for move in _DIFFERENCE * np.eye(len(x))]
        return np.array([(levels(high) - levels(low)) / (high - low).sum() for high, low in pairs]).T

    def merit(x: Array) -> float:
        return float(levels(x)[0] - _PENALTY * levels(x)[1:].min(initial=0.0))

    constraint = {
        "type": "ineq",
        "fun": lambda z: levels(z[:-1])[1:] + z[-1],
        "jac": lambda z: np.column_stack([slopes(z[:-1])[1:], np.ones(len(problem.targets))]),
    }
    result = minimize(
        lambda z: levels(z[:-1])[0] + _PENALTY * z[-1],
        np.append(start.x, -levels(start.x)[1:].min(initial=0.0)),
        jac=lambda z: np.append(slopes(z[:-1])[0], _PENALTY),
        method="SLSQP",
        bounds=[*zip(lower, upper, strict=True), (0, None)],
        constraints=[constraint] if problem.targets else [],
        options={"maxiter": 15, "ftol": 1e-6},
    )
    tried = [np.frombuffer(key).clip(lower, upper) for key in seen]
    return replace(start, x=min([result.x[:-1].clip(lower, upper), min(tried, key=merit)], key=merit).copy())


def polished(found: Found, beta_at: Callable[[Array, str], float]) -> Found:
    """Moved so that its targets are met by `beta_at`, which samples more than the search could afford to."""
    targets = found.model.problem.targets
    for _ in range(_MOST_POLISHES):
        own = found.betas
        near = [key for key, target in targets.items() if own[key] < target + 0.1 and key in found.model.offsets]
        errors = {key: error for key in near if np.isfinite(error := beta_at(found.x, key) - own[key])}
        if all(abs(error) < MARGIN for error in errors.values()):
            break
        offsets = found.model.offsets | {key: found.model.offsets[key] + error for key, error in errors.items()}
        found = _optimum_of(replace(found, model=replace(found.model, offsets=offsets)), 0.02)
    return found
