"""A response surface over named variables, and the choice of its surrogate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.candidate import SURROGATES, Belief, Candidate, best_candidate, plain_candidate
from mechrel.surrogate.quadratic import term_count
from mechrel.surrogate.warp import Warp

_EXACT = 1e-4  # a leave-one-out error, over the output's spread, that is no more than the noise of a solver
_HANDICAP = 5  # the factor by which another surrogate's error must be below that of a Gaussian process
# With barely more points than a quadratic has terms, a small leave-one-out error is luck.
_POINTS_PER_TERM = 1.3
_SPARE_POINTS = 4


@dataclass(frozen=True)
class Branch:
    """A smooth function. It predicts with the fit of the `kind` asked for, and judges its error by the best at hand."""

    kind: str
    candidates: dict[str, Candidate]

    @property
    def chosen(self) -> Candidate:
        """The fit that predicts."""
        return self.candidates[self.kind]

    @property
    def best(self) -> Candidate:
        """The fit that judges the error."""
        return _most_reliable(self.candidates)


@dataclass(frozen=True)
class Surface:
    """The greatest of its branches, or the least. An extreme over a region has one for each hot spot."""

    branches: tuple[Branch, ...]
    is_least: bool = False
    root: float | None = None  # of a hazard: see `hazard.encode`

    @property
    def kind(self) -> str:
        """The surrogate of its first branch."""
        return self.branches[0].kind

    @property
    def inputs(self) -> list[str]:
        """The variables that it reads."""
        return self.branches[0].chosen.scaling.names

    @property
    def is_forced(self) -> bool:
        """Whether it predicts with another fit than the one that judges its error."""
        return any(branch.best.kind != branch.kind for branch in self.branches)

    @property
    def left_out(self) -> Array:
        """Each sample's output as predicted from the others."""
        return self._extreme(branch.chosen.left_out for branch in self.branches)

    def _extreme(self, values: Iterable[Array]) -> Array:
        if self.is_least:
            return reduce(np.minimum, values)
        return reduce(np.maximum, values)

    def mean(self, values: Values) -> Array:
        """The best guess of the output."""
        return self._extreme(branch.chosen.mean(values) for branch in self.branches)

    def belief(self, values: Values) -> Belief:
        """What else the output could be."""
        beliefs = [branch.best.belief(values) for branch in self.branches]
        return lambda errors: self._extreme(belief(errors) for belief in beliefs)

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Responses that the real model might have, as (draw, point), with errors widened by `caution`."""
        return self._extreme(branch.best.draws(values, count, random, caution) for branch in self.branches)

    def smooth_parts(self) -> list["Surface"]:
        """Each branch by itself, and not held at any bound. Empty if that is the surface itself."""
        if len(self.branches) == 1 and not self.branches[0].chosen.warp.is_bounded:
            return []
        parts = []
        for branch in self.branches:
            unbounded = replace(branch.chosen, warp=Warp(branch.chosen.warp.log_sign))
            alone = Branch(unbounded.kind, {unbounded.kind: unbounded})
            parts.append(replace(self, branches=(alone,)))
        return parts

    @property
    def is_exact(self) -> bool:
        """Whether it predicts each sample from the others all but perfectly."""
        return all(branch.chosen.error <= _EXACT * np.std(branch.chosen.left_out) for branch in self.branches)


def _most_reliable(candidates: dict[str, Candidate]) -> Candidate:
    """Only a Gaussian process knows where it is wrong, so another surrogate must be far better to replace it."""

    def handicapped_error(fit: Candidate) -> float:
        if fit.kind == "gaussian_process":
            return fit.error
        return fit.error * _HANDICAP

    return min(candidates.values(), key=handicapped_error)


@dataclass(frozen=True)
class Fitting:
    """How to fit a surface. "auto" takes the smaller leave-one-out error, or if `enriching` the best fit."""

    kind: str = "auto"
    enriching: bool = False
    keeps_sign: bool = False  # the output may be fitted on a scale on which it cannot change sign


def fit_surface(
    joint: Joint,
    samples: Values,
    outputs: Array | Sequence[Array],
    fitting: Fitting | None = None,
    earlier: Surface | None = None,
) -> Surface:
    """Over the variables of `joint`. `outputs` has a value for each sample, or a row of them for each branch."""
    rows = np.atleast_2d(outputs)
    fitting = fitting or Fitting()
    starts: Sequence[Branch | None] = [None] * len(rows)
    if earlier and len(earlier.branches) == len(rows):
        starts = earlier.branches
    branches = [_fit_branch(joint, samples, y, fitting, start) for y, start in zip(rows, starts, strict=True)]
    return Surface(tuple(branches))


def _fit_branch(joint: Joint, samples: Values, y: Array, fitting: Fitting, earlier: Branch | None) -> Branch:
    suits_quadratic = len(y) >= _POINTS_PER_TERM * term_count(joint.dim) + _SPARE_POINTS
    candidates = {}
    for kind in SURROGATES:
        if kind == "quadratic" and fitting.kind == "quadratic":
            candidates[kind] = plain_candidate(kind, joint, samples, y)
        elif kind != "quadratic" or suits_quadratic:
            start = earlier.candidates.get(kind) if earlier else None
            candidates[kind] = best_candidate(kind, joint, samples, y, start, fitting.keeps_sign)

    if fitting.kind != "auto":
        return Branch(fitting.kind, candidates)
    if fitting.enriching:
        return Branch(_most_reliable(candidates).kind, candidates)
    most_accurate = min(candidates.values(), key=lambda fit: fit.error)
    return Branch(most_accurate.kind, candidates)
