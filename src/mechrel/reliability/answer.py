"""One failure probability, with its error and whatever casts doubt on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, cast, get_args

import numpy as np

from mechrel.errors import InputError, suggestion
from mechrel.notices import Concern, Notice, prefixed
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Rescaled
from mechrel.probability.special import Discrete, Measured
from mechrel.reliability.approximations import cornell_index, sorm
from mechrel.reliability.estimate import Estimate, LimitState, beta_of, fails, pf_of
from mechrel.reliability.form import DesignPoint
from mechrel.reliability.methods import Form, FormPoint, Method, Methods, Sampled
from mechrel.reliability.samplers import Samplers
from mechrel.reliability.sensitivity import beta_derivatives, importance_factors

Status = Literal["estimated", "not_converged", "no_failure_seen", "always_fails", "not_random", "not_a_number"]

_NEGLIGIBLE_SHARE = 1e-4  # of pf: a margin may be NaN only ten deviations out
_REMOTE = 1e-20  # a probability of which only the smallness matters, and not how well the methods agree on it
_FORM_FACTOR = 1.5  # how far FORM may be from sampling before it is called wrong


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
        return self.methods["form"]["importance"] if "form" in self.methods else {}

    @property
    def largest_error(self) -> str | None:
        """The key of `errors` whose interval is widest; None if there is no error at all."""

        def width(source: str) -> float:
            if not self.pf:
                return self.errors[source][1]
            safest, riskiest = (np.clip(beta_of(end), -40, 40) for end in self.errors[source])
            return float(safest - riskiest)

        return max((source for source in self.errors if width(source) > 0), key=width, default=None)

    def without(self, source: str) -> "Answer":
        """A copy that says that its interval leaves out this source of error."""
        return replace(self, left_out=(*self.left_out, source))

    def with_error(self, source: str, lower: float, upper: float) -> "Answer":
        """A copy with an independent error added, which alone would put pf between `lower` and `upper`."""
        lower, upper = min(max(lower, 0.0), self.pf), max(min(upper, 1.0), self.pf)
        low, high = self.interval
        if 0 < self.pf < 1:  # errors add up in beta, in which they are nearest to normal
            low = pf_of(self.beta + np.hypot(beta_of(low) - self.beta, beta_of(lower) - self.beta))
            high = pf_of(self.beta - np.hypot(beta_of(high) - self.beta, beta_of(upper) - self.beta))
        low, high = min(low, lower), max(high, upper)
        return replace(self, interval=(float(low), float(high)), errors={**self.errors, source: (lower, upper)})

    def reaching(self, source: str, pf: float) -> "Answer":
        """A copy whose interval is widened to hold another estimate `pf`, which comes from `source`."""
        interval = (min(self.interval[0], pf), max(self.interval[1], pf))
        return replace(self, interval=interval, errors={**self.errors, source: (min(self.pf, pf), max(self.pf, pf))})

    def warned(self, *notices: Notice) -> "Answer":
        """A copy with these further warnings."""
        together = prefixed("", (*self.notices, *notices))
        texts = tuple(notice.text for notice in together)
        kinds = tuple(notice.kind.value for notice in together)
        return replace(self, warnings=texts, warning_kinds=kinds)

    def without_warnings(self) -> "Answer":
        """A copy that has no warnings."""
        return replace(self, warnings=(), warning_kinds=())


def certain_answer(pf: float, warning: str | None = None) -> Answer:
    """For a probability that needs no sampling."""
    return Answer(pf, (pf, pf), "not_random", "exact", warnings=(warning,) if warning else ())


def constant_answer(limit_state: LimitState, dim: int) -> Answer:
    """For a margin that reads no variable, and so always holds or always fails."""
    margin = limit_state(np.zeros((1, dim)))
    if np.isnan(margin[0]):
        raise InputError(_ALWAYS_NAN)
    verdict = "fails" if fails(margin)[0] else "holds"
    warning = f"It depends on no random variable: its value is {margin[0]:.6g}, so it always {verdict}."
    return certain_answer(float(verdict == "fails"), warning)


_ALWAYS_NAN = "it is NaN (not a number) for every input. Look for a root or a logarithm of a negative number, or 0 / 0."


def assess(samplers: Samplers, joint: Joint, methods: Sequence[str]) -> Answer:
    """Run `methods`. Sampling is added where none of them resolves the probability, so FORM never stands alone."""
    for method in methods:
        if method not in get_args(Method):
            raise InputError(f"there is no method '{method}'. {suggestion(method, get_args(Method), 'methods')}")
    sampled = {
        name: getattr(samplers, name) for name in ("monte_carlo", "importance_sampling", "subset") if name in methods
    }
    if "auto" in methods or not any(estimate.converged for estimate in sampled.values()):
        chosen, estimate = samplers.auto
        sampled["auto" if "auto" in methods or chosen in sampled else chosen] = estimate
    best = min(sampled, key=lambda name: (not sampled[name].converged, sampled[name].cov, sampled[name].interval[1]))
    if "auto" in sampled and sampled["auto"].converged and sampled["auto"].disagrees_with(sampled[best]):
        best = "auto"
    estimate = sampled[best]
    if estimate.undefined_pf >= 1:
        raise InputError(_ALWAYS_NAN)

    details = cast(Methods, {name: _sampling_details(each) for name, each in sampled.items()})
    if "auto" in details:
        details["auto"]["chosen"] = samplers.auto[0]
    status, warnings = _verdict(estimate, samplers)
    if "form" in methods or "sorm" in methods:
        details["form"] = _form_details(joint, samplers.design_points)
        is_smooth = not samplers.is_conditioned and not any(
            joint.is_of_kind(name, Discrete) or joint.is_of_kind(name, Measured) for name in joint.names
        )
        warnings += _form_warnings(samplers.design_points, estimate) if 0 < estimate.pf < 1 and is_smooth else []
    if estimate.pf > 0 and estimate.interval[1] < _REMOTE and status != "not_a_number":
        warnings = []
    warnings += _short_samples(samplers, joint, estimate.pf) + samplers.warnings
    if samplers.is_conditioned:
        left_out = [method for method in ("sorm", "cornell") if method in methods]
        details |= cast(Methods, {method: {"pf": None, "beta": None, "converged": False} for method in left_out})
        warnings += [f"The method {method} cannot allow for evidence, so it is left out." for method in left_out]
        methods = []
    if "sorm" in methods:
        pf = sorm(samplers.limit_state, samplers.design_points)
        details["sorm"] = {"pf": pf, "beta": beta_of(pf), "converged": bool(np.isfinite(pf))}
        warnings += [] if np.isfinite(pf) else ["SORM does not apply: there is no smooth, isolated design point."]
    if "cornell" in methods:
        beta = cornell_index(samplers.limit_state, joint)
        details["cornell"] = {"beta": beta, "pf": pf_of(beta), "converged": bool(np.isfinite(beta))}

    method = samplers.auto[0] if best == "auto" else best
    answer = Answer(estimate.pf, estimate.interval, status, method, details, {"sampling": estimate.interval}).warned(
        *warnings
    )
    if status == "not_a_number":
        answer = answer.reaching("undefined_margin", max(estimate.pf - estimate.undefined_pf, 0.0))
    for name, other in sampled.items():
        if other.pf and other.cov < 0.2 and other.disagrees_with(estimate):
            answer = answer.reaching("disagreement", other.pf)
            answer = answer.warned(f"Two samplers disagree: {name} gives {other.pf:.3g}. The interval holds both.")
    return answer


def _sampling_details(estimate: Estimate) -> Sampled:
    return {
        "pf": estimate.pf,
        "beta": beta_of(estimate.pf),
        "interval": estimate.interval,
        "cov": estimate.cov,
        "samples": estimate.samples,
        "converged": estimate.converged,
    }


def _verdict(estimate: Estimate, samplers: Samplers) -> tuple[Status, list[str]]:
    if estimate.undefined_pf > _NEGLIGIBLE_SHARE * estimate.pf:
        return "not_a_number", [
            f"It is NaN (not a number) with probability {estimate.undefined_pf:.3g}. "
            "Those cases count as failures; the "
            "interval's lower end leaves them out. Mend the expression, or truncate the variable that strays."
        ]
    if 0 < estimate.pf < 1:
        if estimate.converged:
            return "estimated", []
        return "not_converged", [f"Sampling did not converge: its coefficient of variation is {estimate.cov:.1%}."]
    margins = samplers.limit_state(3 * np.random.default_rng(0).standard_normal((1000, samplers.dim)))
    flat = [f"Its value is {margins[0]:.6g} whatever the variables are."] if (margins == margins[0]).all() else []
    if estimate.pf:
        return "always_fails", [
            f"It failed in every one of {estimate.samples:,} samples. Failure is a value <= 0.",
            *flat,
        ]
    return "no_failure_seen", [
        f"No failure was seen in {estimate.samples:,} samples or in a search of the tails, "
        "so it may be unable to fail. "
        f"All that can be said is pf < {estimate.interval[1]:.2g}.",
        *flat,
    ]


def _short_samples(samplers: Samplers, joint: Joint, pf: float) -> list[str]:
    """A measured sample has no tails. That matters where much of the failure happens at its last few values."""
    warnings = []
    for index, (name, marginal) in enumerate(joint.marginals.items()):
        if not joint.is_of_kind(name, Measured):
            continue
        sample = marginal.parent if isinstance(marginal, Rescaled) else marginal
        count = len(cast(Measured, sample).values)
        last, failures = beta_of(min(3 / count, 0.2)), samplers.scout.failures
        scores = failures @ joint.cholesky[index]
        if not pf or max(np.mean(scores > last), np.mean(scores < -last)) > 0.5:
            warnings.append(
                f"pf depends on the extremes of '{name}', which never goes beyond its {count:,} measured values. "
                "It may be far too low. Fit a law with tails to them, under `fits`."
            )
    return warnings


def _form_details(joint: Joint, points: list[DesignPoint]) -> Form:
    if not points:
        return {"beta": None, "pf": None, "converged": False, "design_point": {}, "importance": {}}

    def described(point: DesignPoint) -> FormPoint:
        return {
            "beta": point.beta,
            "pf": pf_of(point.beta),
            "converged": point.converged,
            "design_point": {name: float(value[0]) for name, value in joint.to_physical(point.u[None]).items()},
            "importance": importance_factors(joint, point),
        }

    return {
        **described(points[0]),
        "derivatives": beta_derivatives(joint, points[0]),
        "competing": [described(point) for point in points[1:]],
    }


def _form_warnings(points: list[DesignPoint], sampled: Estimate) -> list[str]:
    if not points:
        return [
            Notice(Concern.FORM, "FORM found no design point. The probability comes from sampling and is not affected.")
        ]
    warnings = []
    if not points[0].converged:
        warnings.append(
            Notice(
                Concern.FORM,
                "FORM did not converge: the surface has a corner or a jump at its nearest point. "
                "The probability comes from sampling; take the importance factors as rough.",
            )
        )
    form = pf_of(points[0].beta)
    if not sampled.interval[0] / _FORM_FACTOR <= form <= sampled.interval[1] * _FORM_FACTOR:
        cause = (
            f"there are {len(points)} competing design points" if len(points) > 1 else "the surface is far from flat"
        )
        warnings.append(
            Notice(
                Concern.FORM, f"FORM gives {form:.3g} but sampling {sampled.pf:.3g}: {cause}. Use the sampled value."
            )
        )
    return warnings
