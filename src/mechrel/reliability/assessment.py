"""Runs the methods that were asked for on one limit state, and makes one answer of what they find."""

from collections.abc import Mapping, Sequence
from typing import cast, get_args

import numpy as np

from mechrel.errors import InputError, suggestion
from mechrel.notices import Concern, Notice
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Rescaled
from mechrel.probability.special import Discrete, Measured
from mechrel.reliability.answer import ALWAYS_NAN, Answer, Status
from mechrel.reliability.approximations import cornell_index, sorm
from mechrel.reliability.estimate import Estimate, beta_of, pf_of
from mechrel.reliability.form import DesignPoint
from mechrel.reliability.methods import Approximation, Form, FormPoint, Method, Methods, Sampled
from mechrel.reliability.samplers import Samplers
from mechrel.reliability.sensitivity import beta_derivatives, importance_factors

_NEGLIGIBLE_SHARE = 1e-4  # of pf: a margin may be NaN only ten deviations out
_REMOTE = 1e-20  # a probability of which only the smallness matters, and not how well the methods agree on it
_FORM_FACTOR = 1.5  # how far FORM may be from sampling before it is called wrong
_CREDIBLE_COV = 0.2  # an estimate that is rougher than this is no witness against another

# A margin is called constant if it is the same at this many points, which are spread out into the tails.
_TRIAL_POINTS = 1000
_TRIAL_SPREAD = 3  # standard deviations

# The extremes of a measured sample are its last few values at each end, but no large share of a short sample.
_EXTREME_VALUES = 3
_LARGEST_EXTREME_SHARE = 0.2
_MOST_FAILURES = 0.5  # with more than this share of the failures at the extremes, the missing tail decides pf


def assess(samplers: Samplers, joint: Joint, methods: Sequence[str], judges_form: bool = True) -> Answer:
    """Run `methods`. Sampling is added where none of them resolves the probability, so FORM never stands alone.

    If it `judges_form`, it warns where FORM's own probability is far from the sampled one.
    """
    _check_names(methods)
    sampled = _sampled(samplers, methods)
    best = _most_trusted(sampled)
    estimate = sampled[best]
    if estimate.undefined_pf >= 1:
        raise InputError(ALWAYS_NAN)

    details = cast(Methods, {name: _sampling_details(each) for name, each in sampled.items()})
    if "auto" in details:
        details["auto"]["chosen"] = samplers.auto[0]
    status = _status(estimate)
    warnings = _status_warnings(status, estimate, samplers)

    if "form" in methods or "sorm" in methods:
        details["form"] = _form_details(joint, samplers.design_points)
        if 0 < estimate.pf < 1 and _suits_form(samplers, joint):
            warnings += _form_warnings(samplers.design_points, estimate, judges_form)

    is_remote = estimate.pf > 0 and estimate.interval[1] < _REMOTE
    if is_remote and status != "not_a_number":
        warnings = []
    warnings += _short_sample_warnings(samplers, joint, estimate.pf)
    warnings += samplers.warnings

    if "sorm" in methods:
        details["sorm"], of_sorm = _by_sorm(samplers)
        warnings += of_sorm
    if "cornell" in methods:
        details["cornell"], of_cornell = _by_cornell(samplers, joint)
        warnings += of_cornell

    method = samplers.auto[0] if best == "auto" else best
    answer = Answer(estimate.pf, estimate.interval, status, method, details, errors={"sampling": estimate.interval})
    answer = answer.warned(*warnings)
    if status == "not_a_number":
        answer = answer.reaching("undefined_margin", max(estimate.pf - estimate.undefined_pf, 0.0))
    return _with_disagreements(answer, estimate, sampled)


def _check_names(methods: Sequence[str]) -> None:
    known = get_args(Method)
    for method in methods:
        if method not in known:
            raise InputError(f"there is no method '{method}'. {suggestion(method, known, 'methods')}")


def _sampled(samplers: Samplers, methods: Sequence[str]) -> dict[str, Estimate]:
    """The estimate of each sampler among the `methods`, and that of `auto` too if none of them has converged."""
    sampled = {}
    if "monte_carlo" in methods:
        sampled["monte_carlo"] = samplers.monte_carlo
    if "importance_sampling" in methods:
        sampled["importance_sampling"] = samplers.importance_sampling
    if "subset" in methods:
        sampled["subset"] = samplers.subset

    has_converged = any(estimate.converged for estimate in sampled.values())
    if "auto" in methods or not has_converged:
        chosen, estimate = samplers.auto
        if "auto" in methods or chosen in sampled:
            sampled["auto"] = estimate
        else:
            sampled[chosen] = estimate
    return sampled


def _most_trusted(sampled: Mapping[str, Estimate]) -> str:
    """The name of the most precise estimate, unless `auto`, which checks itself, contradicts that."""

    def roughness(name: str) -> tuple[bool, float, float]:
        estimate = sampled[name]
        return not estimate.converged, estimate.cov, estimate.interval[1]

    most_precise = min(sampled, key=roughness)
    auto = sampled.get("auto")
    if auto and auto.converged and auto.disagrees_with(sampled[most_precise]):
        return "auto"
    return most_precise


def _with_disagreements(answer: Answer, estimate: Estimate, sampled: Mapping[str, Estimate]) -> Answer:
    """With its interval widened to hold every credible sampler that contradicts its `estimate`."""
    for name, other in sampled.items():
        is_credible = other.pf and other.cov < _CREDIBLE_COV
        if is_credible and other.disagrees_with(estimate):
            text = f"Two samplers disagree: {name} gives {other.pf:.3g}. The interval holds both."
            answer = answer.reaching("disagreement", other.pf)
            answer = answer.warned(Notice(Concern.SAMPLING, text))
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


def _status(estimate: Estimate) -> Status:
    if estimate.undefined_pf > _NEGLIGIBLE_SHARE * estimate.pf:
        return "not_a_number"
    if not estimate.pf:
        return "no_failure_seen"
    if not 0 < estimate.pf < 1:
        return "always_fails"
    if not estimate.converged:
        return "not_converged"
    return "estimated"


def _status_warnings(status: Status, estimate: Estimate, samplers: Samplers) -> list[Notice]:
    if status == "not_a_number":
        text = (
            f"It is NaN (not a number) with probability {estimate.undefined_pf:.3g}. Those cases count as failures; "
            "the interval's lower end leaves them out. Mend the expression, or truncate the variable that strays."
        )
        return [Notice(Concern.LIMIT_STATE, text)]
    if status == "not_converged":
        text = f"Sampling did not converge: its coefficient of variation is {estimate.cov:.1%}."
        return [Notice(Concern.SAMPLING, text)]
    if status == "always_fails":
        text = f"It failed in every one of {estimate.samples:,} samples. Failure is a value <= 0."
        return [Notice(Concern.LIMIT_STATE, text), *_constant_margin_warnings(samplers)]
    if status == "no_failure_seen":
        text = (
            f"No failure was seen in {estimate.samples:,} samples or in a search of the tails, "
            f"so it may be unable to fail. All that can be said is pf < {estimate.interval[1]:.2g}."
        )
        return [Notice(Concern.LIMIT_STATE, text), *_constant_margin_warnings(samplers)]
    return []


def _constant_margin_warnings(samplers: Samplers) -> list[Notice]:
    u = _TRIAL_SPREAD * np.random.default_rng(0).standard_normal((_TRIAL_POINTS, samplers.dim))
    margins = samplers.limit_state(u)
    if (margins == margins[0]).all():
        return [Notice(Concern.LIMIT_STATE, f"Its value is {margins[0]:.6g} whatever the variables are.")]
    return []


def _short_sample_warnings(samplers: Samplers, joint: Joint, pf: float) -> list[Notice]:
    """A measured sample has no tails. That matters where much of the failure happens at its last few values."""
    warnings = []
    for index, (name, marginal) in enumerate(joint.marginals.items()):
        if not joint.is_of_kind(name, Measured):
            continue
        if isinstance(marginal, Rescaled):
            marginal = marginal.parent
        count = len(cast(Measured, marginal).values)
        extreme_score = beta_of(min(_EXTREME_VALUES / count, _LARGEST_EXTREME_SHARE))
        scores = samplers.scout.failures @ joint.cholesky[index]
        if not pf or max(np.mean(scores > extreme_score), np.mean(scores < -extreme_score)) > _MOST_FAILURES:
            text = (
                f"pf depends on the extremes of '{name}', which never goes beyond its {count:,} measured values. "
                "It may be far too low. Fit a law with tails to them, under `fits`."
            )
            warnings.append(Notice(Concern.DISTRIBUTION, text))
    return warnings


def _suits_form(samplers: Samplers, joint: Joint) -> bool:
    """Under evidence, or with a variable that moves in steps, FORM is bound to be rough, and no warning says so."""
    if samplers.is_conditioned:
        return False
    return not any(joint.is_of_kind(name, Discrete) or joint.is_of_kind(name, Measured) for name in joint.names)


def _form_details(joint: Joint, points: list[DesignPoint]) -> Form:
    if not points:
        return {"beta": None, "pf": None, "converged": False, "design_point": {}, "importance": {}}
    nearest, *competing = points
    return {
        **_point_details(joint, nearest),
        "derivatives": beta_derivatives(joint, nearest),
        "competing": [_point_details(joint, point) for point in competing],
    }


def _point_details(joint: Joint, point: DesignPoint) -> FormPoint:
    physical = joint.to_physical(point.u[None])
    return {
        "beta": point.beta,
        "pf": pf_of(point.beta),
        "converged": point.converged,
        "design_point": {name: float(value[0]) for name, value in physical.items()},
        "importance": importance_factors(joint, point),
    }


def _form_warnings(points: list[DesignPoint], sampled: Estimate, judges_form: bool) -> list[Notice]:
    if not points:
        text = "FORM found no design point. The probability comes from sampling and is not affected."
        return [Notice(Concern.FORM, text)]
    warnings = []
    if not points[0].converged:
        text = (
            "FORM did not converge: the surface has a corner or a jump at its nearest point. "
            "The probability comes from sampling; take the importance factors as rough."
        )
        warnings.append(Notice(Concern.FORM, text))
    form_pf = pf_of(points[0].beta)
    if judges_form and is_far_off(form_pf, sampled.interval):
        cause = "the surface is far from flat"
        if len(points) > 1:
            cause = f"there are {len(points)} competing design points"
        text = f"FORM gives {form_pf:.3g} but sampling {sampled.pf:.3g}: {cause}. Use the sampled value."
        warnings.append(Notice(Concern.FORM, text))
    return warnings


def is_far_off(form_pf: float, interval: tuple[float, float]) -> bool:
    """Whether FORM's probability is too far from the sampled `interval` to be of use."""
    lower, upper = interval
    return not lower / _FORM_FACTOR <= form_pf <= upper * _FORM_FACTOR


def _by_sorm(samplers: Samplers) -> tuple[Approximation, list[Notice]]:
    if samplers.is_conditioned:
        return _left_out_for_evidence("sorm")
    pf = sorm(samplers.limit_state, samplers.design_points)
    applies = bool(np.isfinite(pf))
    warnings = []
    if not applies:
        warnings.append(Notice(Concern.METHOD, "SORM does not apply: there is no smooth, isolated design point."))
    return {"pf": pf, "beta": beta_of(pf), "converged": applies}, warnings


def _by_cornell(samplers: Samplers, joint: Joint) -> tuple[Approximation, list[Notice]]:
    if samplers.is_conditioned:
        return _left_out_for_evidence("cornell")
    beta = cornell_index(samplers.limit_state, joint)
    return {"beta": beta, "pf": pf_of(beta), "converged": bool(np.isfinite(beta))}, []


def _left_out_for_evidence(method: str) -> tuple[Approximation, list[Notice]]:
    warning = Notice(Concern.METHOD, f"The method {method} cannot allow for evidence, so it is left out.")
    return {"pf": None, "beta": None, "converged": False}, [warning]
