"""One kind of surrogate fitted to one output, on the scales of inputs and output that suit it best."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mechrel.arrays import Array, Number, Tree, Values
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import support
from mechrel.surrogate.gaussian_process import GaussianProcess
from mechrel.surrogate.protocol import Surrogate
from mechrel.surrogate.quadratic import Quadratic
from mechrel.surrogate.warp import Warp, beyond_bound, bounds_of, least_off_plateau, on_plateau

SURROGATES: dict[str, type[Any]] = {"quadratic": Quadratic, "gaussian_process": GaussianProcess}

Belief = Callable[[Number], Array]
"""What the real model would return at some points, if the surface were off by this many standard errors."""

_LEAST_RANGE = 1e-6  # of an output, over its size; the logarithm of one that varies less would be mostly round-off


@dataclass(frozen=True)
class Scaling:
    """Brings the named variables, or their logarithms, to about zero mean and unit spread."""

    names: list[str]
    logarithmic: list[bool]
    centre: Array
    spread: Array

    @classmethod
    def of(cls, names: Sequence[str], logarithmic: Sequence[bool], samples: Values) -> "Scaling":
        """With the mean and the spread of these samples."""
        unscaled = cls(list(names), list(logarithmic), centre=np.zeros(len(names)), spread=np.ones(len(names)))
        raw = unscaled(samples)
        spread = raw.std(axis=0)
        return replace(unscaled, centre=raw.mean(axis=0), spread=np.where(spread > 0, spread, 1.0))

    def __call__(self, values: Values) -> Array:
        """The scaled values, as (point, variable)."""
        columns = np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.names))
        raw = []
        for column, is_logarithmic in zip(columns, self.logarithmic, strict=True):
            if is_logarithmic:
                column = np.log(np.maximum(column, 1e-300))
            raw.append(column)
        return (np.stack(raw, axis=1) - self.centre) / self.spread


@dataclass(frozen=True)
class Candidate:
    """`left_out` holds each sample's output as predicted from the others, and `error` how far off that is."""

    kind: str
    scaling: Scaling
    warp: Warp
    surrogate: Surrogate
    left_out: Array
    error: float

    def mean(self, values: Values) -> Array:
        """The best guess of the output."""
        return self.warp.output(self.surrogate.mean(self.scaling(values)))

    def belief(self, values: Values) -> Belief:
        """What else the output could be."""
        mean, spread = self.surrogate.mean_and_spread(self.scaling(values))
        return lambda errors: self.warp.output(mean + errors * spread)

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Responses that the real model might have, as (draw, point), with errors widened by `caution`."""
        x = self.scaling(values)
        strengths, directions = np.linalg.eigh(self.surrogate.covariance(x))
        root = directions * np.sqrt(np.maximum(strengths, 0))
        noise = random.standard_normal((count // 2, len(x))) @ root.T
        return self.warp.output(self.surrogate.mean(x) + caution * np.vstack([noise, -noise]))

    def to_tree(self) -> Tree:
        """Its stored form."""
        return asdict(self)

    @classmethod
    def from_tree(cls, tree: Tree) -> "Candidate":
        """The inverse of `to_tree`."""
        surrogate = SURROGATES[tree["kind"]](**tree["surrogate"])
        scaling = Scaling(**tree["scaling"])
        return cls(tree["kind"], scaling, Warp(**tree["warp"]), surrogate, tree["left_out"], tree["error"])


@dataclass(frozen=True)
class _Fit:
    """A candidate, with a `merit` by which fits of one kind on different scales compare."""

    candidate: Candidate
    merit: float


def plain_candidate(kind: str, joint: Joint, samples: Values, y: Array) -> Candidate:
    """On the inputs and the output as they are."""
    return _fitted(kind, _plain_scaling(joint, samples), Warp(), samples, y, earlier=None).candidate


def best_candidate(
    kind: str, joint: Joint, samples: Values, y: Array, earlier: Candidate | None, keeps_sign: bool
) -> Candidate:
    """Tries the logarithms of positive inputs; and of the output, if it `keeps_sign` and its samples bear that out."""
    scales = _scales_to_try(kind, joint, samples, y, keeps_sign)
    if earlier and isinstance(earlier.surrogate, GaussianProcess) and not earlier.surrogate.needs_tuning(len(y)):
        # A few more samples do not change which scales suit best.
        as_before = [(earlier.scaling, warp) for scaling, warp in scales if _is_scaled_alike(earlier, scaling, warp)]
        if as_before:
            scales = as_before
    fits = [_fitted(kind, scaling, warp, samples, y, earlier) for scaling, warp in scales]
    return max(fits, key=lambda fit: fit.merit).candidate


def _plain_scaling(joint: Joint, samples: Values) -> Scaling:
    return Scaling.of(joint.names, [False] * joint.dim, samples)


def _scales_to_try(kind: str, joint: Joint, samples: Values, y: Array, keeps_sign: bool) -> list[tuple[Scaling, Warp]]:
    """Pairs of a scale for the inputs and one for the output."""
    plain = _plain_scaling(joint, samples)
    scalings = [plain]
    is_positive = [
        support(marginal) == (0, np.inf) and np.min(samples[name]) > 0 for name, marginal in joint.marginals.items()
    ]
    if any(is_positive):
        scalings.append(Scaling.of(joint.names, is_positive, samples))

    warp = Warp()
    flat = on_plateau(plain(samples), y)
    if kind == "gaussian_process" and np.sum(~flat) >= least_off_plateau(joint.dim):
        warp = bounds_of(y, flat)

    scales = [(scaling, warp) for scaling in scalings]
    has_one_sign = abs(np.sign(y).mean()) == 1
    if keeps_sign and has_one_sign and np.ptp(y) > _LEAST_RANGE * np.abs(y).max():
        logarithmic_warp = replace(warp, log_sign=float(np.sign(y[0])))
        scales.append((scalings[-1], logarithmic_warp))
    return scales


def _is_scaled_alike(candidate: Candidate, scaling: Scaling, warp: Warp) -> bool:
    return candidate.scaling.logarithmic == scaling.logarithmic and candidate.warp == warp


def _fitted(kind: str, scaling: Scaling, warp: Warp, samples: Values, y: Array, earlier: Candidate | None) -> _Fit:
    x = scaling(samples)
    levels = warp.level(y)
    side = (y >= warp.ceiling).astype(float) - (y <= warp.floor)  # 1 at the ceiling and -1 at the floor
    is_free = side == 0
    start = None
    if earlier and _is_scaled_alike(earlier, scaling, warp):
        start = earlier.surrogate

    if is_free.all():
        surrogate = SURROGATES[kind].fit(x, levels, start)
        of_free_samples = surrogate
    else:  # a sample at a bound says only that its level lies beyond it
        of_free_samples = GaussianProcess.fit(x[is_free], levels[is_free])
        mean, spread = of_free_samples.mean_and_spread(x)
        guesses, guess_errors = beyond_bound(mean, spread, levels, side)
        levels = np.where(is_free, levels, guesses)
        surrogate = GaussianProcess.fit(x, levels, start, np.where(is_free, 0.0, guess_errors))

    left_out = warp.output(levels - surrogate.leave_one_out)
    with np.errstate(over="ignore"):
        error = float(np.sqrt(np.mean((y - left_out) ** 2)))
    candidate = Candidate(kind, scaling, warp, surrogate, left_out, error)
    if not isinstance(of_free_samples, GaussianProcess):
        return _Fit(candidate, merit=-error)
    log_density = of_free_samples.log_density
    if warp.log_sign:  # from the density of the logarithm to that of the output itself
        log_density -= np.log(np.abs(y[is_free])).mean()
    return _Fit(candidate, merit=log_density)
