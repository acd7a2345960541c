"""A response surface over named variables, and the choice of its surrogate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.candidate import MEMBERS, SURROGATES, Belief, Candidate
from mechrel.surrogate.fitting.member_fits import member_candidate
from mechrel.surrogate.fitting.quadratic import term_count
from mechrel.surrogate.fitting.scales import SolvedOutput, best_candidate, plain_candidate
from mechrel.surrogate.fitting.warp import Warp
from mechrel.surrogate.fitting.worst_member import WorstMember

_EXACT = 1e-4  # a leave-one-out error, over the output's spread, that is no more than the noise of a solver
_HANDICAP = 5  # the factor by which another surrogate's error must be below that of a Gaussian process
# With barely more points than a quadratic has terms, a small leave-one-out error is luck.
_POINTS_PER_TERM = 1.3
_SPARE_POINTS = 4
_MANY_INPUTS = 4  # with fewer, the probes go in every direction, and enrichment can follow each kink
_AMPLE_SAMPLES = 5  # for each input: with so many, a smooth output is fitted far better than the next number
_JAGGED = 0.1  # a leave-one-out error, over the output's spread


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

    @property
    def members(self) -> list[dict[str, float]]:
        """If it is the worst of like members: for each, the unit vector in its inputs along which it gets worse."""
        found = []
        for branch in self.branches:
            surrogate = branch.best.surrogate
            if not isinstance(surrogate, WorstMember):
                continue
            for group, slopes in zip(surrogate.membership.groups, surrogate.ranking.slopes, strict=True):
                direction = slopes / np.linalg.norm(slopes)
                found.append({self.inputs[index]: float(part) for index, part in zip(group, direction, strict=True)})
        return found

    @property
    def bounds(self) -> list[float]:
        """The values at which the output stays flat for some inputs."""
        return [bound for branch in self.branches for bound in branch.chosen.warp.bounds]

    def mean_and_continued(self, values: Values) -> tuple[Array, Array]:
        """The best guess of the output; and what that would be if it went on past its `bounds`."""
        means, continued = zip(*(branch.chosen.mean_and_continued(values) for branch in self.branches), strict=True)
        return self._extreme(means), self._extreme(continued)

    def offset_by(self, offset: float) -> "Surface":
        """With this added to the output before its bounds hold it, so that it meets them at other inputs."""
        return self._rewarped(lambda warp: replace(warp, offset=warp.offset + offset))

    def through(self, point: Values, output: float) -> "Surface":
        """Moved within its bounds by as little as makes it give this `output` at one `point`."""
        mean, continued = self.mean_and_continued(point)
        predicted = float(mean[0])
        if predicted in self.bounds and output != predicted:
            predicted = float(continued[0])
        return self._rewarped(lambda warp: warp.moved(predicted, output))

    def _rewarped(self, change: Callable[[Warp], Warp]) -> "Surface":
        branches = []
        for branch in self.branches:
            candidates = {kind: fit.rewarped(change) for kind, fit in branch.candidates.items()}
            branches.append(replace(branch, candidates=candidates))
        return replace(self, branches=tuple(branches))

    def belief(self, values: Values) -> Belief:
        """What else the output could be."""
        beliefs = [branch.best.belief(values) for branch in self.branches]
        return lambda errors: self._extreme(belief(errors) for belief in beliefs)

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Responses that the real model might have, as (draw, point), with errors widened by `caution`."""
        return self._extreme(branch.best.draws(values, count, random, caution) for branch in self.branches)

    def smooth_parts(self) -> list["Surface"]:
        """Each branch by itself, and not held at any bound. Empty if that is the surface itself."""
        parts = []
        for branch in self.branches:
            own_parts = branch.chosen.smooth_parts()
            if not own_parts and len(self.branches) > 1:
                own_parts = [branch.chosen]
            parts += own_parts
        return [replace(self, branches=(Branch(part.kind, {part.kind: part}),)) for part in parts]

    @property
    def is_jagged(self) -> bool:
        """Whether many solves have left it far off, as they do with the worst of members that were not told apart."""
        dim = len(self.inputs)
        if dim < _MANY_INPUTS or len(self.left_out) < _AMPLE_SAMPLES * dim or self.members:
            return False
        return any(branch.best.error > _JAGGED * np.std(branch.best.left_out) for branch in self.branches)

    @property
    def is_exact(self) -> bool:
        """Whether it predicts each sample from the others all but perfectly."""
        return all(branch.chosen.error <= _EXACT * np.std(branch.chosen.left_out) for branch in self.branches)


def _most_reliable(candidates: dict[str, Candidate]) -> Candidate:
    """Only a Gaussian process knows where it is wrong, so another surrogate must be far better to replace it."""

    def handicapped_error(fit: Candidate) -> float:
        if fit.kind in ("gaussian_process", MEMBERS):
            return fit.error
        return fit.error * _HANDICAP

    return min(candidates.values(), key=handicapped_error)


@dataclass(frozen=True)
class Fitting:
    """How to fit a surface. "auto" takes the smaller leave-one-out error, or if `enriching` the best fit."""

    kind: str = "auto"
    enriching: bool = False
    keeps_sign: bool = False  # the output may be fitted on a scale on which it cannot change sign
    offsets: Array | None = None  # that a correction for the mesh has added to each sample, unless that was zero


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
    output = SolvedOutput(joint, samples, y, fitting.keeps_sign, fitting.offsets)
    starts = earlier.candidates if earlier else {}
    candidates = {}
    for kind in SURROGATES:
        if kind == "quadratic" and fitting.kind == "quadratic":
            candidates[kind] = plain_candidate(kind, output)
        elif kind != "quadratic" or suits_quadratic:
            candidates[kind] = best_candidate(kind, output, starts.get(kind))

    smooth = candidates["gaussian_process"]
    of_members = member_candidate(output, smooth, starts.get(MEMBERS))
    if of_members:
        candidates[MEMBERS] = of_members

    if of_members and fitting.kind == "gaussian_process":  # it is one too
        return Branch(MEMBERS, candidates)
    if fitting.kind != "auto":
        return Branch(fitting.kind, candidates)
    if fitting.enriching:
        return Branch(_most_reliable(candidates).kind, candidates)
    most_accurate = min(candidates.values(), key=lambda fit: fit.error)
    return Branch(most_accurate.kind, candidates)
