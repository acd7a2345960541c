"""A weakest link's nominal probability against the load and the time, and the load that a target allows."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.hazards import flaws_of, part_hazard
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array
from mechrel.errors import InputError, SolveError
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.progress import counted
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.weakest_link.integration import Flaws, probability

_CURVE_TOLERANCE = 5e-3
_FOR_EVER = 1e30
_TRIAL_STEPS = np.array([0.0, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0])  # logarithms of factors


@dataclass(frozen=True)
class LoadCurves:
    """`pf` is given as (time, load factor). That factor scales every stress, and is NaN where none meets its pf.

    `allowed_factor_on_loads` leaves prestress and thermal stress as they are. It is 0 if even no load is too much.
    It is NaN where the model has no loads of its own, or they never reach the target.
    """

    target_pf: float
    allowed_load_factor: float
    allowed_factor_on_loads: float
    time_parameter: str | None
    times: list[float | None]
    load_factors: Array
    pf: Array
    iso_probability: dict[str, list[float]]  # for each of a few probabilities, the load factor at each time
    bounds: dict[str, float]  # the allowed load factor at once, and for ever


def load_curves(solves: SolveStore, link: str, target: float) -> LoadCurves:
    """At the nominal point, with the whole stress field scaled by a load factor."""
    if not 0 < target < 1:
        raise InputError(f"it is {target:g}, but must lie between 0 and 1.")
    context = solves.context
    values, field = context.nominal, solves.field(context.inputs.means)
    flaws, section = flaws_of(solves, link, values), context.study.weakest_link[link]

    def log_hazard(factor: float, time: float | None) -> float:
        timed = flaws if time is None else flaws.lasting(time)
        return float(np.log(max(part_hazard(context, field.scaled(factor), timed, _CURVE_TOLERANCE).total, 1e-300)))

    def allowed(pf: float, time: float | None) -> float:
        def excess(log_factor: float) -> float:
            return log_hazard(np.exp(log_factor), time) - np.log(-np.log1p(-pf))

        for reach in (1.0, 3.0, 8.0):
            if excess(-reach) < 0 < excess(reach):
                return float(np.exp(brentq(excess, -reach, reach, xtol=3e-4)))
        return np.nan

    parameter = section.law_class.time_parameter
    own = section.exposure(values)
    times: list[float | None] = [own] if not own else list(own * np.logspace(-4, 4, 9))
    bounds = {"at_once": 0.0, "for_ever": _FOR_EVER} if parameter == "duration" else {}
    ends = [allowed(target, time) for time in (times[0], times[-1])]
    factors = np.geomspace(0.6 * np.nanmin([*ends, 1.0]), 1.5 * np.nanmax([*ends, 1.0]), 16)
    grid = np.array([[log_hazard(factor, time) for factor in factors] for time in counted(times, f"curves of {link}")])
    levels = [pf for pf in (target / 100, target, min(target * 100, 0.5)) if pf <= max(target, 0.5)]
    on_stress = allowed(target, own)
    return LoadCurves(
        target_pf=target,
        allowed_load_factor=on_stress,
        allowed_factor_on_loads=_factor_on_loads(context, flaws, target, on_stress),
        time_parameter=parameter,
        times=times,
        load_factors=factors,
        pf=probability(np.where(grid > -690, np.exp(grid), 0.0)),
        iso_probability={f"{pf:g}": [_crossing(factors, row, pf) for row in grid] for pf in levels},
        bounds={name: allowed(target, time) for name, time in bounds.items()},
    )


def _factor_on_loads(context: Context, flaws: Flaws, target: float, on_stress: float) -> float:
    """The greatest that meets the target, by real solves. A load may relieve a prestress, so less may be worse."""
    section = context.study.model
    if not (isinstance(section, ThermoelasticSection) and section.loads):
        return np.nan
    if section.is_proportional:
        return on_stress
    model = replace(context).model  # a new one, so that the answer does not depend on earlier solves
    assert isinstance(model, ThermoelasticModel)

    @cache
    def excess(log_factor: float) -> float:
        field = model.field_under(context.model_values(context.joint.means), float(np.exp(log_factor)))
        hazard = part_hazard(context, field, flaws, _CURVE_TOLERANCE).total
        return float(np.log(max(hazard, 1e-300) / -np.log1p(-target)))

    try:
        is_met = excess(0.0) < 0
        for near, far in pairwise(_TRIAL_STEPS if is_met else -_TRIAL_STEPS):
            if (excess(far) < 0) != is_met:
                return float(np.exp(brentq(excess, near, far, xtol=3e-4)))
    except SolveError:  # a contact gives way first, which is no matter of this link
        return np.nan
    return np.nan if is_met else 0.0


def _crossing(factors: Array, log_hazards: Array, pf: float) -> float:
    from scipy.interpolate import PchipInterpolator

    rising = (log_hazards > -690) & (np.diff(log_hazards, prepend=-np.inf) > 1e-9)
    if rising.sum() < 2:
        return np.nan
    return float(
        np.exp(
            PchipInterpolator(log_hazards[rising], np.log(factors[rising]), extrapolate=False)(np.log(-np.log1p(-pf)))
        )
    )
