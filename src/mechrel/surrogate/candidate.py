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
from mechrel.surrogate.warp import Warp, beyond_bound, bounds_of, on_plateau

SURROGATES: dict[str, type[Any]] = {"quadratic": Quadratic, "gaussian_process": GaussianProcess}

Belief = Callable[[Number], Array]
"""What the real model would return at some points, if the surface were off by this many standard errors."""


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
        return cls(
            **tree | {"scaling": Scaling(**tree["scaling"]), "warp": Warp(**tree["warp"]), "surrogate": surrogate}
        )


def plain_candidate(kind: str, joint: Joint, samples: Values, y: Array) -> Candidate:
    """On the inputs and the output as they are."""
    return _fitted(kind, Scaling.of(joint.names, [False] * joint.dim, samples), Warp(), samples, y, None)[1]


def best_candidate(
    kind: str, joint: Joint, samples: Values, y: Array, earlier: Candidate | None, keeps_sign: bool
) -> Candidate:
    """Tries the logarithms of positive inputs; and of the output, if it `keeps_sign` and its samples bear that out."""
    plain = Scaling.of(joint.names, [False] * joint.dim, samples)
    positive = [support(m) == (0, np.inf) and np.min(samples[name]) > 0 for name, m in joint.marginals.items()]
    scalings = [plain, Scaling.of(joint.names, positive, samples)] if any(positive) else [plain]
    flat = on_plateau(plain(samples), y)
    warp = bounds_of(y, flat) if kind == "gaussian_process" and np.sum(~flat) >= joint.dim + 2 else Warp()
    options = [(scaling, warp) for scaling in scalings]
    if keeps_sign and abs(np.sign(y).mean()) == 1 and np.ptp(y) > 1e-6 * np.abs(y).max():
        options.append((scalings[-1], replace(warp, log_sign=float(np.sign(y[0])))))
    if earlier and isinstance(process := earlier.surrogate, GaussianProcess) and not process.needs_tuning(len(y)):
        same = [(earlier.scaling, warp) for scaling, warp in options if _is_scaled_alike(earlier, scaling, warp)]
        options = same or options
    return max((_fitted(kind, *option, samples, y, earlier) for option in options), key=lambda fit: fit[0])[1]


def _is_scaled_alike(candidate: Candidate, scaling: Scaling, warp: Warp) -> bool:
    return candidate.scaling.logarithmic == scaling.logarithmic and candidate.warp == warp


def _fitted(
    kind: str, scaling: Scaling, warp: Warp, samples: Values, y: Array, earlier: Candidate | None
) -> tuple[float, Candidate]:
    """A merit by which fits on different scales compare, and the fit."""
    x, levels = scaling(samples), warp.level(y)
    side = (y >= warp.ceiling).astype(float) - (y <= warp.floor)
    free = side == 0
    start = earlier.surrogate if earlier and _is_scaled_alike(earlier, scaling, warp) else None
    if free.all():
        surrogate = judge = SURROGATES[kind].fit(x, levels, start)
    else:  # a sample at a bound says only that its level lies beyond it
        judge = GaussianProcess.fit(x[free], levels[free])
        guesses, errors = beyond_bound(*judge.mean_and_spread(x), levels, side)
        levels = np.where(free, levels, guesses)
        surrogate = GaussianProcess.fit(x, levels, start, np.where(free, 0.0, errors))
    left_out = warp.output(levels - surrogate.leave_one_out)
    with np.errstate(over="ignore"):
        candidate = Candidate(kind, scaling, warp, surrogate, left_out, float(np.sqrt(np.mean((y - left_out) ** 2))))
    if not isinstance(judge, GaussianProcess):
        return -candidate.error, candidate
    stretch = np.log(np.abs(y[free])).mean() if warp.log_sign else 0.0
    return judge.log_density - stretch, candidate
