"""One failure probability, with its error and whatever casts doubt on it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mechrel.errors import InputError
from mechrel.notices import Concern, Notice
from mechrel.reliability.estimate import LimitState, beta_of, fails, pf_of
from mechrel.reliability.methods import Methods

Status = Literal["estimated", "not_converged", "no_failure_seen", "always_fails", "not_random", "not_a_number"]

ALWAYS_NAN = "it is NaN (not a number) for every input. Look for a root or a logarithm of a negative number, or 0 / 0."

_LARGEST_BETA = 40  # stands for the infinite beta of a pf of 0 or 1, and is beyond that of any other float


@dataclass(frozen=True)
class Answer:
    """A failure probability, and how far it can be trusted.

    Attributes
    ----------
    pf
        The probability that the margin is not above zero.
    interval
        The 95 % interval of `pf`. It holds every source of error in `errors`.
    status
        "estimated" in the usual case. The others are "not_converged", "no_failure_seen" (then only the upper end of
        `interval` means anything), "always_fails", "not_random" and "not_a_number".
    method
        The sampler that gave `pf`.
    methods
        Each method's own result, as a dictionary. `methods["form"]` holds `design_point` and `importance`.
    errors
        For each source of error, the interval of `pf` that it alone would give.
    warnings
        Whatever casts doubt on the answer. Read these first.
    solves
        How often `failure_probability` called an expensive margin; 0 without a budget, and in a study.
    verified
        False where a response surface stands in for the model, and the solves ended before a search for failure
        modes that the surface could have missed.
    left_out
        Sources of error that are known to be there and are not in `interval`: "mesh", or "fit NAME".
    prior_pf
        What `pf` would be without the study's evidence and proof tests; None in a study that has neither.
    warning_kinds
        For each of `warnings`, a word for programs that says what it is about, such as "sampling".
    """

    pf: float
    interval: tuple[float, float]
    status: Status
    method: str
    methods: Methods = field(default_factory=Methods)
    errors: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    solves: int = 0
    verified: bool = True
    left_out: tuple[str, ...] = ()
    prior_pf: float | None = None
    warning_kinds: tuple[str, ...] = ()

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Each warning with its `kind` and its `text`."""
        if len(self.warning_kinds) != len(self.warnings):
            # The user has set the warnings by hand, so all that is known is that they are about this limit state.
            return tuple(Notice(Concern.LIMIT_STATE, text) for text in self.warnings)
        pairs = zip(self.warning_kinds, self.warnings, strict=True)
        return tuple(Notice(Concern(kind), text) for kind, text in pairs)

    @property
    def beta(self) -> float:
        """The reliability index, -Phi^-1(pf), where Phi is the standard normal distribution."""
        return beta_of(self.pf)

    @property
    def importance(self) -> dict[str, float]:
        """Each variable's share of the importance at the design point; empty where FORM has found none."""
        if "form" not in self.methods:
            return {}
        return self.methods["form"]["importance"]

    @property
    def largest_error(self) -> str | None:
        """The key of `errors` whose interval is widest; None if there is no error at all."""
        sources = [source for source in self.errors if self._width_of(source) > 0]
        return max(sources, key=self._width_of, default=None)

    def _width_of(self, source: str) -> float:
        """In beta; or, where pf is zero and so has no finite beta, in probability."""
        lower, upper = self.errors[source]
        if not self.pf:
            return upper
        safest = np.clip(beta_of(lower), -_LARGEST_BETA, _LARGEST_BETA)
        riskiest = np.clip(beta_of(upper), -_LARGEST_BETA, _LARGEST_BETA)
        return float(safest - riskiest)

    def without(self, source: str) -> "Answer":
        """A copy that says that its interval leaves out this source of error."""
        return replace(self, left_out=(*self.left_out, source))

    def with_error(self, source: str, lower: float, upper: float) -> "Answer":
        """A copy with an independent error added, which alone would put pf between `lower` and `upper`."""
        lower = min(max(lower, 0.0), self.pf)
        upper = max(min(upper, 1.0), self.pf)
        low, high = self.interval
        if 0 < self.pf < 1:  # errors add up in beta, in which they are nearest to normal
            low = pf_of(self.beta + np.hypot(beta_of(low) - self.beta, beta_of(lower) - self.beta))
            high = pf_of(self.beta - np.hypot(beta_of(high) - self.beta, beta_of(upper) - self.beta))
        interval = (float(min(low, lower)), float(max(high, upper)))
        return replace(self, interval=interval, errors={**self.errors, source: (lower, upper)})

    def reaching(self, source: str, pf: float) -> "Answer":
        """A copy whose interval is widened to hold another estimate `pf`, which comes from `source`."""
        interval = (min(self.interval[0], pf), max(self.interval[1], pf))
        error = (min(self.pf, pf), max(self.pf, pf))
        return replace(self, interval=interval, errors={**self.errors, source: error})

    def warned(self, *warnings: Notice | str) -> "Answer":
        """A copy with these further warnings. One that is plain text is taken to be about the limit state."""
        together = list(self.notices)
        for warning in warnings:
            if isinstance(warning, str):
                together.append(Notice(Concern.LIMIT_STATE, warning))
            else:
                together.append(warning)
        texts = tuple(notice.text for notice in together)
        kinds = tuple(notice.kind.value for notice in together)
        return replace(self, warnings=texts, warning_kinds=kinds)

    def without_warnings(self) -> "Answer":
        """A copy that has no warnings."""
        return replace(self, warnings=(), warning_kinds=())


def certain_answer(pf: float) -> Answer:
    """For a probability that needs no sampling."""
    return Answer(pf, (pf, pf), "not_random", "exact")


def constant_answer(limit_state: LimitState, dim: int) -> Answer:
    """For a margin that reads no variable, and so always holds or always fails."""
    margins = limit_state(np.zeros((1, dim)))
    if np.isnan(margins[0]):
        raise InputError(ALWAYS_NAN)
    has_failed = bool(fails(margins)[0])
    verdict = "fails" if has_failed else "holds"
    text = f"It depends on no random variable: its value is {margins[0]:.6g}, so it always {verdict}."
    return certain_answer(float(has_failed)).warned(Notice(Concern.LIMIT_STATE, text))
