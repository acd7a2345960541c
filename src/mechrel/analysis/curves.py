"""Beta against a constant, and the value of it that meets a target."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mechrel.analysis.events import SECTIONS
from mechrel.analysis.variants import Variants
from mechrel.errors import InputError, located
from mechrel.progress import counted
from mechrel.reliability.answer import Answer
from mechrel.reliability.estimate import beta_of
from mechrel.study.schema import Curve, Range

_REFINEMENTS = 6
_CLOSE_ENOUGH = 0.003  # in beta: about the sampling error
_CLIP = 12.0


def curve_values(curve: Curve, fixed: dict[str, Any]) -> list[float]:
    if not isinstance(curve.values, Range):
        return sorted({float(value(fixed)) for value in curve.values})
    start, stop = float(curve.values.start(fixed)), float(curve.values.stop(fixed))
    if not start < stop < np.inf or (curve.values.log and start <= 0):
        raise InputError("start must be below stop, and with `log` above zero.")
    return list(map(float, (np.geomspace if curve.values.log else np.linspace)(start, stop, curve.values.count)))


def trace(variants: Variants, constant: str) -> dict[str, Any]:
    case = variants.case
    curve = case.study.curves[constant]
    keys = [f"{s}.{name}" for s in SECTIONS for name in getattr(case.study, s) if curve.of is None or name in curve.of]

    def answer_at(key: str, value: float) -> Answer:
        return variants.answers({constant: value}, [key])[key]

    with located(f"curves.{constant}"):
        values = curve_values(curve, case.fixed)
        answers = [variants.answers({constant: value}, keys) for value in counted(values, f"curve of {constant}")]
        target = None if curve.target_beta is None else float(curve.target_beta(case.fixed))
        lines = {}
        for key in keys:
            points = [each[key] for each in answers]
            lines[key] = {
                "pf": [point.pf for point in points],
                "beta": [point.beta for point in points],
                "interval": [point.interval for point in points],
                "form_beta": [point.methods.get("form", {}).get("beta") for point in points],
                "status": [point.status for point in points],
            }
            if target is not None:
                lines[key]["target"] = _meet(values, points, target, partial(answer_at, key))
    return {
        "values": values,
        "log": isinstance(curve.values, Range) and curve.values.log,
        "target_beta": target,
        "lines": lines,
    }


def _meet(
    values: list[float], points: list[Answer], target: float, answer_at: Callable[[float], Answer]
) -> dict[str, Any]:
    """Regula falsi in the first stretch of the curve that crosses the target."""

    def excess(pf: float) -> float:
        return float(np.clip(beta_of(pf), -_CLIP, _CLIP)) - target

    def own_excess(answer: Answer) -> float:
        return excess(answer.pf or answer.interval[1])  # where no failure was seen, only the bound is known

    known = [(value, own_excess(point)) for value, point in zip(values, points, strict=True)]
    crossings = [index for index in range(len(known) - 1) if (known[index][1] > 0) != (known[index + 1][1] > 0)]
    if not crossings:
        if len({excess for _, excess in known}) == 1:  # this event does not read the constant
            return {"value": None, "warnings": []}
        side = "above" if known[0][1] > 0 else "below"
        return {"value": None, "warnings": [f"Beta stays {side} the target over the whole curve. Widen its values."]}
    low, high = known[crossings[0]], known[crossings[0] + 1]
    forward, back = (np.log, np.exp) if low[0] > 0 else (np.asarray, np.asarray)
    slope = (high[1] - low[1]) / (forward(high[0]) - forward(low[0]))
    safe_side = "below" if low[1] > 0 else "above"
    for _ in range(_REFINEMENTS):
        share = np.clip(low[1] / (low[1] - high[1]), 0.03, 0.97)
        value = float(back(forward(low[0]) + share * (forward(high[0]) - forward(low[0]))))
        answer = answer_at(value)
        if abs(miss := own_excess(answer)) < _CLOSE_ENOUGH:
            break
        low, high = ((value, miss), high) if (miss > 0) == (low[1] > 0) else (low, (value, miss))
    ends = [float(back(forward(value) - excess(pf) / slope)) for pf in answer.interval]
    warnings = (
        [] if len(crossings) == 1 else ["The curve crosses the target more than once; this is the first crossing."]
    )
    if abs(miss) > 10 * _CLOSE_ENOUGH:
        warnings.append(
            f"Beta jumps across the target between {low[0]:.4g} and {high[0]:.4g}; the search did not converge."
        )
        ends += [low[0], high[0]]
    return {
        "value": value,
        "interval": [min(value, *ends), max(value, *ends)],
        "safe_side": safe_side,
        "importance": answer.methods.get("form", {}).get("importance", {}),
        "warnings": warnings,
    }
