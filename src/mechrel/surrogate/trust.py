"""Puts the surfaces' error into an answer, and tests them against a real solve at the design point."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Values
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.probability.special import Discrete
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import pf_of
from mechrel.reliability.form import distance_along, gradient
from mechrel.reliability.methods import Check
from mechrel.surrogate.doubt import Doubt, measure_doubt
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.samples import rows_of

_WIDE = 0.1  # of pf: an error that is smaller is in the interval, and is not worth a warning
# Of the tolerance. The last solves are chosen to shrink the error that a surface sees in itself, which then runs low.
_LEAST_ERROR = 0.4
_LEAST_ERROR_WITH_PLATEAU = 1.0  # what it guesses for the samples on a plateau makes a surface surer still
_FARTHEST_CHECK = 7.0  # beyond this beta the inputs are seldom physical, and the probability is of no concern
_OVERSHOOT = 0.5  # standard deviations beyond the samples, within which a surface still holds
_CLEAR_OF_BOUND = (
    0.1  # standard deviations: far enough for a surface that is within its tolerance to be off its plateau
)
_LARGEST_SHIFT = 5.0  # of beta; a surface that is further off is plainly wrong, by however much


def with_surrogate_error(
    answer: Answer, event: Event, surfaces: Surfaces, samples: Values, seed: int, tolerance: float
) -> Answer:
    """Adds the source `surrogate`, and warns where it is large or the design point lies beyond the `samples`."""
    flat = [name for name in event.outputs if np.ptp(samples[name]) == 0]
    if flat and answer.pf < NEGLIGIBLE:
        return _unbounded(answer, flat[0], samples[flat[0]][0])

    doubt = measure_doubt(event, surfaces, random_stream(seed, "doubt"))
    lower, upper = _range_about(answer.pf, doubt, tolerance)
    is_wide = upper > NEGLIGIBLE and doubt.width > _WIDE
    jagged = [name for name in event.outputs if surfaces[name].is_jagged]
    if is_wide and jagged:
        # Such a surface finds a few of the ways of failing, and each input may have one that is as likely.
        upper = max(upper, len(surfaces[jagged[0]].inputs) * answer.pf)
    answer = answer.with_error("surrogate", lower, upper)
    if is_wide:
        answer = answer.warned(_wide_warning(*answer.errors["surrogate"], jagged))
    point = check_point(answer)
    if point and _beyond_samples(event, surfaces, point, samples):
        text = (
            "The design point lies outside the solved samples, so the response surface extrapolates there. "
            "Add solves near it; a budget does that."
        )
        answer = answer.warned(Notice(Concern.SURROGATE, text))
    return answer


def _unbounded(answer: Answer, output: str, value: float) -> Answer:
    """For an output that had one `value` at every solve. What the samplers said of so flat a surface is dropped."""
    name = output.replace("hazard:", "the hazard of ")
    text = (
        f"Every solve gave {value:.6g} for {name}, so nothing is known of the inputs at which it "
        "changes, and pf has no upper bound. Check that the model reads its inputs, or raise design.reach."
    )
    answer = answer.with_error("surrogate", 0.0, 1.0)
    return answer.without_warnings().warned(Notice(Concern.SURROGATE, text))


def _wide_warning(lower: float, upper: float, jagged: list[str]) -> Notice:
    text = (
        f"The response surface leaves pf anywhere from {lower:.2g} to {upper:.2g}. More solves would narrow that: "
        "raise the budget, or add rows to a table."
    )
    if jagged:
        name = jagged[0].replace("hazard:", "the hazard of ")
        text += (
            f" No smooth surface follows {name}. If it is the worst of several members, such as bolts, return each "
            "member as an output of its own, and take their max or min in the limit state."
        )
    return Notice(Concern.SURROGATE, text)


def _range_about(pf: float, doubt: Doubt, tolerance: float) -> tuple[float, float]:
    """The range of the doubt, scaled from its own rough probability to the sampled `pf`."""
    if not (doubt.pf > 0 and pf > 0):
        return 0.0, doubt.upper
    least_error = _LEAST_ERROR * tolerance * min(pf, 1 - pf)
    inexact = [doubt.surfaces[name] for name in doubt.event.outputs if not doubt.surfaces[name].is_exact]
    if any(surface.bounds for surface in inexact):
        least_error = _LEAST_ERROR_WITH_PLATEAU * tolerance * min(pf, 1 - pf)
    if not inexact:
        least_error = 0.0
    lower = min(pf * doubt.lower / doubt.pf, pf - least_error)
    upper = max(pf * doubt.upper / doubt.pf, pf + least_error)
    return lower, upper


def check_point(answer: Answer) -> dict[str, float] | None:
    """The design point, where a real solve there is worth making."""
    form = answer.methods.get("form")
    if form is None or form["beta"] is None or abs(form["beta"]) >= _FARTHEST_CHECK:
        return None
    return form["design_point"]


def clear_of_bounds(event: Event, surfaces: Surfaces, point: dict[str, float]) -> dict[str, float]:
    """Where to solve for a design point: there, or just beside it if an output meets its plateau there.

    A contact that is found open does not tell how much sooner it opened.
    """
    bounded = [name for name in event.outputs if surfaces[name].bounds]
    if not bounded:
        return point
    u = event.joint.to_standard(point)[0]
    outward = u / max(float(np.linalg.norm(u)), 1e-300)
    beside = event.joint.to_physical(u + np.outer([-_CLEAR_OF_BOUND, _CLEAR_OF_BOUND], outward))
    for name in bounded:
        is_held = np.isin(surfaces[name].mean(beside), surfaces[name].bounds)
        if is_held.sum() == 1:
            return rows_of(beside)[is_held.argmin()]
    return point


def _beyond_samples(event: Event, surfaces: Surfaces, point: Values, samples: Values) -> bool:
    inputs = event.joint.subset({name for output in event.outputs for name in surfaces[output].inputs})
    if not inputs.dim:
        return False
    u = inputs.to_standard(point)[0]
    solved = inputs.to_standard(samples)
    beyond_box = np.maximum(u - solved.max(axis=0), solved.min(axis=0) - u)
    if beyond_box.max() > _OVERSHOOT:
        return True
    # Inside the box, it may still lie in a corner that no sample has come near.
    distance = np.linalg.norm(u)
    return bool(distance * (distance - _OVERSHOOT) > (solved @ u).max())


def beta_shift(event: Event, surfaces: Surfaces, point: dict[str, float], outputs: Values) -> float:
    """How far the surface moves along its normal if the model gives `outputs` at the design point, clear of bounds."""
    # The margin may be far from linear in the responses, so follow it with their errors held fixed.
    corrected_surfaces = _corrected(event, surfaces, clear_of_bounds(event, surfaces, point), outputs)
    if event.observations:
        return _shift_given_evidence(event, surfaces, corrected_surfaces)
    at_point = event.joint.to_standard(point)[0]
    limit_state = event.limit_state(surfaces)
    slope = gradient(limit_state, at_point)
    if not slope.any():
        return np.nan
    corrected = event.limit_state(corrected_surfaces)

    direction = -slope / np.linalg.norm(slope)
    shift = distance_along(corrected, at_point, direction, reach=_LARGEST_SHIFT)
    if any(event.joint.is_of_kind(name, Discrete) for name in event.joint.names):  # at a step, the margin is not zero
        shift -= distance_along(limit_state, at_point, direction, reach=_LARGEST_SHIFT)
    return shift


def _shift_given_evidence(event: Event, surfaces: Surfaces, corrected: Surfaces) -> float:
    """The same errors would move what was observed, too."""
    samplers = event.given_evidence(surfaces, seed=0)
    corrected_problem = replace(samplers.problem, evaluate=event.conditioned(corrected).evaluate)
    return samplers.beta_of_other(corrected_problem) - samplers.beta_of_other(samplers.problem)


def _corrected(event: Event, surfaces: Surfaces, point: Values, outputs: Values) -> Surfaces:
    """Each surface of the event, moved by its error at the `point` where the model gave `outputs`."""
    return {name: surfaces[name].through(point, float(outputs[name])) for name in event.outputs}


def shifted_pf(answer: Answer, shift: float) -> float:
    """The sampled probability, scaled as FORM's is when beta moves by `shift`."""
    beta = answer.methods["form"]["beta"]
    assert beta is not None
    return min(answer.pf * pf_of(beta + shift) / pf_of(beta), 1.0)


def with_check(answer: Answer, event: Event, surfaces: Surfaces, outputs: Values) -> Answer:
    """`outputs` are the real model's at `check_point(answer)`, once that is `clear_of_bounds`."""
    form = answer.methods["form"]
    point = form["design_point"]
    shift = beta_shift(event, surfaces, point, outputs)
    solved_at = clear_of_bounds(event, surfaces, point)
    check: Check = {
        "solved": {name: float(outputs[name]) for name in event.outputs},
        "predicted": {name: float(surfaces[name].mean(solved_at)[0]) for name in event.outputs},
        "beta_shift": shift,
    }
    answer = replace(answer, methods={**answer.methods, "form": {**form, "check": check}})
    if not (0 < answer.pf < 1 and np.isfinite(shift)):
        return answer
    checked = shifted_pf(answer, shift)
    is_in_interval = answer.interval[0] <= checked <= answer.interval[1]
    if not is_in_interval and abs(checked / answer.pf - 1) > _WIDE:
        text = (
            f"A real solve at the design point disagrees with the response surface: it moves beta by {shift:+.2f} and "
            f"pf to about {checked:.2g}. The interval has been widened to hold that. Raise the budget."
        )
        answer = answer.warned(Notice(Concern.SURROGATE, text))
    return answer.reaching("check_solve", checked)
