"""One kind of surrogate, fitted to one output on certain scales of the inputs and of the output."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mechrel.arrays import Array, Number, Tree, Values
from mechrel.surrogate.fitting.gaussian_process import GaussianProcess
from mechrel.surrogate.fitting.protocol import Surrogate
from mechrel.surrogate.fitting.quadratic import Quadratic
from mechrel.surrogate.fitting.warp import Warp
from mechrel.surrogate.fitting.worst_member import WorstMember

SURROGATES: dict[str, type[Any]] = {"quadratic": Quadratic, "gaussian_process": GaussianProcess}
MEMBERS = "worst_member"  # a further kind of fit, which the solves must show and no study can ask for

Belief = Callable[[Number], Array]
"""What the real model would return at some points, if the surface were off by this many standard errors."""

_STRAIGHT = 0.02  # of the spread of the levels: a little more than the step with which FORM takes a gradient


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
    """`left_out` holds each sample's output as predicted from the others, and `error` how far off that is.

    A `shelf` is the fit that governs at one end of the output's range. Its own bound keeps it to that end.
    """

    kind: str
    scaling: Scaling
    warp: Warp
    surrogate: Surrogate | WorstMember
    left_out: Array
    error: float
    shelf: "Candidate | None" = None

    def mean(self, values: Values) -> Array:
        """The best guess of the output."""
        output = self.warp.output(self.surrogate.mean(self.scaling(values)))
        if self.shelf:
            return self.shelf.holding(output, self.shelf.mean(values))
        return output

    def mean_and_continued(self, values: Values) -> tuple[Array, Array]:
        """The best guess of the output; and what that would be if no plateau held it."""
        if not self.warp.is_bounded:
            mean = self.mean(values)
            return mean, mean
        level = self.surrogate.mean(self.scaling(values))
        straight_within = _STRAIGHT * float(np.std(self.warp.level(self.left_out)))
        return self.warp.output(level), self.warp.continued(level, straight_within)

    def belief(self, values: Values) -> Belief:
        """What else the output could be."""
        mean, spread = self.surrogate.mean_and_spread(self.scaling(values))

        def own(errors: Number) -> Array:
            return self.warp.output(mean + errors * spread)

        shelf = self.shelf
        if shelf is None:
            return own
        on_shelf = shelf.belief(values)
        return lambda errors: shelf.holding(own(errors), on_shelf(errors))

    def draws(self, values: Values, count: int, random: np.random.Generator, caution: float) -> Array:
        """Responses that the real model might have, as (draw, point), with errors widened by `caution`."""
        x = self.scaling(values)
        strengths, directions = np.linalg.eigh(self.surrogate.covariance(x))
        root = directions * np.sqrt(np.maximum(strengths, 0))
        noise = random.standard_normal((count // 2, len(x))) @ root.T
        outputs = self.warp.output(self.surrogate.mean(x) + caution * np.vstack([noise, -noise]))
        if self.shelf:
            return self.shelf.holding(outputs, self.shelf.draws(values, count, random, caution))
        return outputs

    def holding(self, output: Array, own: Array) -> Array:
        """As a shelf that gives its `own` values: the other fit's `output`, kept from passing it."""
        is_at_low_end = self.warp.ceiling < np.inf
        if is_at_low_end:
            return np.maximum(output, own)
        return np.minimum(output, own)

    def rewarped(self, change: Callable[[Warp], Warp]) -> "Candidate":
        """With the scale of its output changed so."""
        shelf = self.shelf
        if shelf:
            warp = change(shelf.warp)
            moved = warp.offset - shelf.warp.offset  # its bound is no plateau of the output, and so moves too
            shelf = replace(shelf, warp=replace(warp, floor=warp.floor + moved, ceiling=warp.ceiling + moved))
        return replace(self, warp=change(self.warp), shelf=shelf)

    def smooth_parts(self) -> list["Candidate"]:
        """Each smooth function that it is made of, with nothing to hold it. Empty if that is the fit itself."""
        unheld = replace(self, warp=self.warp.unbounded(), shelf=None)
        if isinstance(self.surrogate, WorstMember):
            return [replace(unheld, surrogate=member) for member in self.surrogate.each_alone()]
        if self.warp.is_bounded or self.shelf:
            return [unheld]
        return []

    def to_tree(self) -> Tree:
        """Its stored form."""
        return asdict(self)

    @classmethod
    def from_tree(cls, tree: Tree) -> "Candidate":
        """The inverse of `to_tree`."""
        if tree["kind"] == MEMBERS:
            surrogate = WorstMember.from_tree(tree["surrogate"])
        else:
            surrogate = SURROGATES[tree["kind"]](**tree["surrogate"])
        scaling = Scaling(**tree["scaling"])
        shelf = None
        if tree.get("shelf"):
            shelf = cls.from_tree(tree["shelf"])
        return cls(tree["kind"], scaling, Warp(**tree["warp"]), surrogate, tree["left_out"], tree["error"], shelf)
