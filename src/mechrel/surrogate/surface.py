"""A response surface over named variables: the scaling of its inputs, and the choice of surrogate."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mechrel.arrays import Array, Tree, Values
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import support
from mechrel.surrogate.gaussian_process import GaussianProcess
from mechrel.surrogate.protocol import Surrogate
from mechrel.surrogate.quadratic import Quadratic, term_count

SURROGATES: dict[str, type[Any]] = {"quadratic": Quadratic, "gaussian_process": GaussianProcess}


@dataclass(frozen=True)
class Scaling:
    names: list[str]
    logarithmic: list[bool]
    centre: Array
    spread: Array

    @classmethod
    def of(cls, names: Sequence[str], logarithmic: Sequence[bool], samples: Values) -> "Scaling":
        raw = cls(list(names), list(logarithmic), np.zeros(len(names)), np.ones(len(names)))(samples)
        spread = raw.std(axis=0)
        return cls(list(names), list(logarithmic), raw.mean(axis=0), np.where(spread > 0, spread, 1.0))

    def __call__(self, values: Values) -> Array:
        columns = np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.names))
        pairs = zip(columns, self.logarithmic, strict=True)
        raw = np.stack([np.log(np.maximum(column, 1e-300)) if log else column for column, log in pairs], axis=1)
        return (raw - self.centre) / self.spread


@dataclass(frozen=True)
class Candidate:
    """One kind of surrogate, fitted on one scaling of the inputs."""

    kind: str
    scaling: Scaling
    surrogate: Surrogate

    @property
    def error(self) -> float:
        return float(np.sqrt(np.mean(self.surrogate.leave_one_out**2)))


@dataclass(frozen=True)
class Surface:
    """Predicts with the fit of the `kind` asked for, and judges its error by the best fit at hand."""

    kind: str
    candidates: dict[str, Candidate]
    root: float | None = None  # of a hazard: see `hazard.encode`

    @property
    def inputs(self) -> list[str]:
        return self.candidates[self.kind].scaling.names

    @property
    def best(self) -> Candidate:
        return _most_reliable(self.candidates)

    def mean(self, values: Values) -> Array:
        fit = self.candidates[self.kind]
        return fit.surrogate.mean(fit.scaling(values))

    def belief(self, values: Values) -> tuple[Array, Array]:
        """The mean and spread of what the real model would return."""
        fit = self.best
        return fit.surrogate.mean_and_spread(fit.scaling(values))

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Responses that the real model might have, as (draw, point), with errors widened by `caution`."""
        fit = self.best
        x = fit.scaling(values)
        strengths, directions = np.linalg.eigh(fit.surrogate.covariance(x))
        root = directions * np.sqrt(np.maximum(strengths, 0))
        noise = random.standard_normal((count // 2, len(x))) @ root.T
        return fit.surrogate.mean(x) + caution * np.vstack([noise, -noise])

    def to_tree(self) -> Tree:
        """Its stored form."""
        return asdict(self)

    @classmethod
    def from_tree(cls, tree: Tree) -> "Surface":
        candidates = {
            kind: Candidate(kind, Scaling(**fit["scaling"]), SURROGATES[kind](**fit["surrogate"]))
            for kind, fit in tree["candidates"].items()
        }
        return cls(tree["kind"], candidates, tree["root"])


def _most_reliable(candidates: dict[str, Candidate]) -> Candidate:
    """Only a Gaussian process knows where it is wrong, so another surrogate must be far better to replace it."""
    return min(
        candidates.values(), key=lambda fit: fit.error * (1 if isinstance(fit.surrogate, GaussianProcess) else 5)
    )


def fit_surface(
    joint: Joint, samples: Values, y: Array, kind: str = "auto", earlier: Surface | None = None, enriching: bool = False
) -> Surface:
    """Over the variables of `joint`. "auto" takes the smaller leave-one-out error, or if `enriching` the best fit."""
    plain = Scaling.of(joint.names, [False] * joint.dim, samples)
    positive = [support(m) == (0, np.inf) and np.min(samples[name]) > 0 for name, m in joint.marginals.items()]
    scalings = [plain, Scaling.of(joint.names, positive, samples)] if any(positive) else [plain]
    candidates = {}
    for name, surrogate in SURROGATES.items():
        # With barely more points than terms, a small leave-one-out error is luck.
        if surrogate is Quadratic and kind != name and len(y) < 1.3 * term_count(joint.dim) + 4:
            continue
        before = earlier.candidates.get(name) if earlier else None
        usable = scalings
        if surrogate is Quadratic and kind == name:
            usable = [plain]
        elif before and isinstance(before.surrogate, GaussianProcess) and not before.surrogate.needs_tuning(len(y)):
            usable = [before.scaling]
        tried = [
            Candidate(name, scaling, surrogate.fit(scaling(samples), y, _same_scaling(before, scaling)))
            for scaling in usable
        ]
        candidates[name] = max(tried, key=lambda fit: getattr(fit.surrogate, "evidence", -fit.error))
    if kind == "auto":
        kind = (
            _most_reliable(candidates).kind if enriching else min(candidates, key=lambda name: candidates[name].error)
        )
    return Surface(kind, candidates)


def _same_scaling(earlier: Candidate | None, scaling: Scaling) -> Surrogate | None:
    return earlier.surrogate if earlier and earlier.scaling.logarithmic == scaling.logarithmic else None
