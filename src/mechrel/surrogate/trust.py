"""Puts the surfaces' error into an answer, and tests them against a real solve at the design point."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.designs import random_stream
from mechrel.probability.special import Discrete
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import pf_of
from mechrel.reliability.form import distance_along, gradient
from mechrel.reliability.methods import Check
from mechrel.surrogate.doubt import measure_doubt
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.event import Event, Surfaces

_WIDE = 0.1
# Of the tolerance. The last solves are chosen to shrink the error that a surface sees in itself, which then runs low.
_LEAST_ERROR = 0.4
_FARTHEST_CHECK = 7.0  # beyond this beta the inputs are seldom physical, and the probability is of no concern
_OVERSHOOT = 0.5  # standard deviations


def with_surrogate_error(
    answer: Answer, event: Event, surfaces: Surfaces, samples: Values, seed: int, tolerance: float
) -> Answer:
    """Adds the source `surrogate`, and warns where it is large or the design point lies beyond the `samples`."""
    flat = [name for name in event.outputs if np.ptp(samples[name]) == 0]
    if flat and answer.pf < NEGLIGIBLE:
        name = flat[0].replace("hazard:", "the hazard of ")
        warning = (
            f"Every solve gave {samples[flat[0]][0]:.6g} for {name}, so nothing is known of the inputs at which it "
            "changes, and pf has no upper bound. Check that the model reads its inputs, or raise design.reach."
        )
        return replace(answer.with_error("surrogate", 0.0, 1.0), warnings=(warning,))
    doubt = measure_doubt(event, surfaces, random_stream(seed, "doubt"))
    if doubt.pf > 0 and answer.pf > 0:
        is_exact = all(surfaces[name].is_exact for name in event.outputs)
        least = 0.0 if is_exact else _LEAST_ERROR * tolerance * min(answer.pf, 1 - answer.pf)
        lower, upper = (answer.pf * end / doubt.pf for end in (doubt.lower, doubt.upper))
        answer = answer.with_error("surrogate", min(lower, answer.pf - least), max(upper, answer.pf + least))
    else:
        answer = answer.with_error("surrogate", 0.0, doubt.upper)
    lower, upper = answer.errors["surrogate"]
    if upper > NEGLIGIBLE and doubt.width > _WIDE:
        answer = answer.warned(
            f"The response surface leaves pf anywhere from {lower:.2g} to {upper:.2g}. More solves would narrow that: "
            "raise the budget, or add rows to a table."
        )
    if (point := check_point(answer)) and _beyond_samples(event, surfaces, point, samples):
        answer = answer.warned(
            "The design point lies outside the solved samples, so the response surface extrapolates there. "
            "Add solves near it; a budget does that."
        )
    return answer


def check_point(answer: Answer) -> dict[str, float] | None:
    """The design point, where a real solve there is worth making."""
    form = answer.methods.get("form")
    if form is None or form["beta"] is None or abs(form["beta"]) >= _FARTHEST_CHECK:
        return None
    return form["design_point"]


def _beyond_samples(event: Event, surfaces: Surfaces, point: Values, samples: Values) -> bool:
    inputs = event.joint.subset({name for output in event.outputs for name in surfaces[output].inputs})
    if not inputs.dim:
        return False
    at, solved = inputs.to_standard(point)[0], inputs.to_standard(samples)
    distance = np.linalg.norm(at)
    outside_box = np.maximum(at - solved.max(axis=0), solved.min(axis=0) - at).max() > _OVERSHOOT
    return bool(outside_box or distance * (distance - _OVERSHOOT) > (solved @ at).max())


def beta_shift(event: Event, surfaces: Surfaces, point: Values, outputs: Values) -> float:
    """How far the surface moves along its normal if the model gives `outputs` at the design point."""
    if event.observations:
        return _shift_given_evidence(event, surfaces, point, outputs)
    u, limit_state = event.joint.to_standard(point), event.limit_state(surfaces)
    slope = gradient(limit_state, u[0])
    if not slope.any():
        return np.nan
    # The margin may be far from linear in the responses, so follow it with their errors held fixed.
    errors = {name: outputs[name] - surfaces[name].mean(point) for name in event.outputs}

    def corrected(u: Array) -> Array:
        values = event.joint.to_physical(u)
        return event.margin({**values, **{n: surfaces[n].mean(values) + errors[n] for n in event.outputs}}, len(u))

    direction = -slope / np.linalg.norm(slope)
    shift = distance_along(corrected, u[0], direction, reach=5.0)
    if any(event.joint.is_of_kind(name, Discrete) for name in event.joint.names):  # at a step, the margin is not zero
        shift -= distance_along(limit_state, u[0], direction, reach=5.0)
    return shift


def _shift_given_evidence(event: Event, surfaces: Surfaces, point: Values, outputs: Values) -> float:
    """The same errors would move what was observed, too."""
    errors = {name: outputs[name] - surfaces[name].mean(point) for name in event.outputs}

    def corrected(u: Array) -> Array:
        values = event.values_at(u, surfaces)
        return event.rows({**values, **{name: values[name] + error for name, error in errors.items()}}, len(u))

    samplers = event.given_evidence(surfaces, seed=0)
    before, after = samplers.problem, replace(samplers.problem, evaluate=corrected)
    return samplers.beta_of_other(after) - samplers.beta_of_other(before)


def shifted_pf(answer: Answer, shift: float) -> float:
    """The sampled probability, scaled as FORM's is when beta moves by `shift`."""
    beta = answer.methods["form"]["beta"]
    assert beta is not None
    return min(answer.pf * pf_of(beta + shift) / pf_of(beta), 1.0)


def with_check(answer: Answer, event: Event, surfaces: Surfaces, outputs: Values) -> Answer:
    """`outputs` are the real model's at `check_point(answer)`."""
    form = answer.methods["form"]
    point = form["design_point"]
    shift = beta_shift(event, surfaces, point, outputs)
    check: Check = {
        "solved": {name: float(outputs[name]) for name in event.outputs},
        "predicted": {name: float(surfaces[name].mean(point)[0]) for name in event.outputs},
        "beta_shift": shift,
    }
    answer = replace(answer, methods={**answer.methods, "form": {**form, "check": check}})
    if not (0 < answer.pf < 1 and np.isfinite(shift)):
        return answer
    checked = shifted_pf(answer, shift)
    if not answer.interval[0] <= checked <= answer.interval[1] and abs(checked / answer.pf - 1) > _WIDE:
        answer = answer.warned(
            f"A real solve at the design point disagrees with the response surface: it moves beta by {shift:+.2f} and "
            f"pf to about {checked:.2g}. The interval has been widened to hold that. Raise the budget."
        )
    return answer.reaching("check_solve", checked)
