"""A weakest link's nominal probability against the load and the time, and the load that a target allows."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from mechrel.analysis.outputs.hazards import LinkOutput
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array
from mechrel.errors import InputError, SolveError
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.progress import counted
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.weakest_link.integration import Flaws, probability

_CURVE_TOLERANCE = 5e-3
_FACTOR_TOLERANCE = 3e-4  # of an allowed load factor
_FOR_EVER = 1e30
_LEAST_HAZARD = 1e-300
_NO_HAZARD = -690  # a logarithm below this is that of the least hazard, which stands for none
_REACHES = (1.0, 3.0, 8.0)  # logarithms of the factors, up and down, between which an allowed one is looked for
_TIME_FACTORS = np.logspace(-4, 4, 9)
# The curves run over the allowed factors and a little beyond them, in this many points.
_BELOW = 0.6
_ABOVE = 1.5
_FACTORS = 16
_LEVEL_STEP = 100  # between the probabilities of the lines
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


def load_curves(solves: SolveStore, link: LinkOutput, target: float) -> LoadCurves:
    """At the nominal point, with the whole stress field scaled by a load factor."""
    if not 0 < target < 1:
        raise InputError(f"it is {target:g}, but must lie between 0 and 1.")
    context = solves.context
    field = solves.field(context.inputs.means)
    flaws = link.flaws(solves, context.nominal)

    def log_hazard(factor: float, time: float | None) -> float:
        timed = flaws
        if time is not None:
            timed = flaws.lasting(time)
        hazard = link.part_hazard(field.scaled(factor), timed, _CURVE_TOLERANCE).total
        return float(np.log(max(hazard, _LEAST_HAZARD)))

    def allowed(time: float | None) -> float:
        def excess(log_factor: float) -> float:
            return log_hazard(np.exp(log_factor), time) - _log_hazard_of(target)

        for reach in _REACHES:
            if excess(-reach) < 0 < excess(reach):
                return float(np.exp(brentq(excess, -reach, reach, xtol=_FACTOR_TOLERANCE)))
        return np.nan

    own_time = link.section.exposure(context.nominal)
    times: list[float | None] = [own_time]
    if own_time:
        times = list(own_time * _TIME_FACTORS)
    ends = [allowed(times[0]), allowed(times[-1]), 1.0]
    factors = np.geomspace(_BELOW * np.nanmin(ends), _ABOVE * np.nanmax(ends), _FACTORS)
    rows = []
    for time in counted(times, f"curves of {link.entry.name}"):
        rows.append([log_hazard(factor, time) for factor in factors])
    grid = np.array(rows)
    parameter = link.section.law_class.time_parameter
    bounds = {}
    if parameter == "duration":
        bounds = {"at_once": allowed(0.0), "for_ever": allowed(_FOR_EVER)}
    levels = [target / _LEVEL_STEP, target, min(target * _LEVEL_STEP, 0.5)]
    on_stress = allowed(own_time)
    return LoadCurves(
        target_pf=target,
        allowed_load_factor=on_stress,
        allowed_factor_on_loads=_factor_on_loads(link, flaws, target, on_stress),
        time_parameter=parameter,
        times=times,
        load_factors=factors,
        pf=probability(np.where(grid > _NO_HAZARD, np.exp(grid), 0.0)),
        iso_probability={f"{pf:g}": [_crossing(factors, row, pf) for row in grid] for pf in levels},
        bounds=bounds,
    )


def _log_hazard_of(pf: float) -> float:
    return np.log(-np.log1p(-pf))


def _factor_on_loads(link: LinkOutput, flaws: Flaws, target: float, on_stress: float) -> float:
    """The greatest that meets the target, by real solves. A load may relieve a prestress, so less may be worse."""
    context = link.context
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
        hazard = link.part_hazard(field, flaws, _CURVE_TOLERANCE).total
        return float(np.log(max(hazard, _LEAST_HAZARD) / -np.log1p(-target)))

    try:
        is_met = excess(0.0) < 0
        direction = 1 if is_met else -1
        for near, far in pairwise(direction * _TRIAL_STEPS):
            if (excess(far) < 0) != is_met:
                return float(np.exp(brentq(excess, near, far, xtol=_FACTOR_TOLERANCE)))
    except SolveError:  # a contact gives way first, which is no matter of this link
        return np.nan
    if is_met:
        return np.nan
    return 0.0


def _crossing(factors: Array, log_hazards: Array, pf: float) -> float:
    """The factor at which one curve has this probability."""
    from scipy.interpolate import PchipInterpolator

    rising = (log_hazards > _NO_HAZARD) & (np.diff(log_hazards, prepend=-np.inf) > 1e-9)
    if rising.sum() < 2:
        return np.nan
    log_factor = PchipInterpolator(log_hazards[rising], np.log(factors[rising]), extrapolate=False)
    return float(np.exp(log_factor(_log_hazard_of(pf))))
