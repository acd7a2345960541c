"""What a weakest link gives beside its probability: maps, effective size, and curves against load and time."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from mechrel.analysis.answers import samplers_for
from mechrel.analysis.events import Events
from mechrel.analysis.hazards import copies, flaws_of, hazard_at, hazard_name, part_hazard
from mechrel.analysis.samples import columns_of
from mechrel.analysis.solves import Solves
from mechrel.arrays import Array
from mechrel.errors import InputError, located
from mechrel.mesh.geometry import centres
from mechrel.mesh.part import REMESHED
from mechrel.probability.designs import random_stream
from mechrel.progress import counted
from mechrel.surrogate.hazard import averaged_map, decode
from mechrel.weakest_link.integration import probability
from mechrel.weakest_link.laws import law_class

_MAP_DRAWS = 20_000
_MAP_POINTS = 1500
_MOST_MAP_SAMPLES = 300
_CURVE_TOLERANCE = 5e-3
_FOR_EVER = 1e30


def describe_link(solves: Solves, events: Events, link: str) -> tuple[dict[str, Any], dict[str, Array]]:
    """Entries for the summary, and each element's failure probability."""
    case = solves.case
    section, means = case.study.weakest_link[link], case.inputs.means
    hazard, field = hazard_at(solves, link, means), solves.field(means)
    entry: dict[str, Any] = {
        "law": section.law,
        "nominal_pf": float(probability(hazard.total)),
        "nominal_hazard": hazard.total,
        "integration_error": hazard.error,
        f"effective_{'area' if section.flaws == 'surface' else 'volume'}": hazard.effective_size,
        "warnings": [],
    }
    if hazard.error > 0.01:
        entry["warnings"].append(f"The hazard's integration error is {hazard.error:.1%}. Refine the mesh at the peak.")
    if not hazard.total:
        cause = "The proof test outdoes the load" if section.proof_factor else "No stress is high enough for this law"
        entry["warnings"].append(f"{cause} at the means of the inputs, so the nominal pf is 0.")
    elif field.mesh is not None:
        entry["riskiest_place"] = centres(field.mesh)[hazard.by_element.argmax()]
    values = case.values_at(case.joint.means)
    flaws = flaws_of(solves, link, values)
    if flaws.proof is not None:
        brief = replace(flaws, proof=None, law_at=_at_time(flaws.law_at, 0.0))
        entry["proof_rejects"] = float(probability(part_hazard(solves, flaws.proof, brief).total))
        if random := case.names.variables_read(section):
            entry["warnings"].append(
                f"The proof test also shifts the distribution of {', '.join(random)} among the survivors, "
                "which pf leaves "
                "out. For a random strength that makes pf too high, by more the more parts the test breaks."
            )
    if section.law == "weibull" and (law := _constant_law(flaws)) and not law.threshold and not flaws.proof:
        entry["size_effect"] = {"modulus": law.modulus, "scale": law.scale, "reference_size": law.reference_size}
    if section.target_pf is not None:
        with located(f"weakest_link.{link}.target_pf"):
            entry["load_curves"] = _load_curves(solves, link, float(section.target_pf(values)))
    if field.mesh is None:
        return entry, {}
    maps = {"nominal": probability(hazard.by_element / copies(solves))}
    maps["averaged"] = _averaged(solves, events, link) if hazard_name(link) in events.surfaces else maps["nominal"]
    return entry, maps


def _constant_law(flaws: Any) -> Any:
    try:
        return flaws.law_at(None)
    except InputError:  # it depends on temperature
        return None


def _averaged(solves: Solves, events: Events, link: str) -> Array:
    """Draws lean toward failure, since the rare high loads carry most of the average."""
    surface, event = events.surfaces[hazard_name(link)], events.plain[f"weakest_link.{link}"]
    random = random_stream(solves.case.study.seed, "map")
    inputs = solves.case.joint.subset(surface.inputs)
    u, weights = samplers_for(events, event).mixture.without_last().draw(random, _MAP_DRAWS)  # the flaws come last
    points = inputs.to_physical(u)
    totals = decode(surface.mean(points), surface.root)
    stake = weights * (probability(totals) + 1e-300)
    picked = np.searchsorted(np.cumsum(stake / stake.sum()), (np.arange(_MAP_POINTS) + 0.5) / _MAP_POINTS)
    kept = {name: column[picked] for name, column in points.items()} | {"total": totals[picked] / copies(solves)}

    count = len(hazard_at(solves, link, solves.case.inputs.means).by_element)
    solved = [sample for sample in events.samples if not sample.failure][:_MOST_MAP_SAMPLES]
    hazards = [hazard_at(solves, link, sample.inputs).by_element for sample in solved]
    alike = [index for index, each in enumerate(hazards) if len(each) == count and REMESHED not in solved[index].notes]
    return averaged_map(
        inputs,
        columns_of([solved[index] for index in alike]),
        np.array([hazards[index] for index in alike]),
        kept,
        weights[picked] * stake.mean() / stake[picked] / _MAP_POINTS,
    )


def _at_time(law_at: Any, time: float | None) -> Any:
    def timed(temperature: Array | None) -> Any:
        law = law_at(temperature)
        return replace(law, **{law.time_parameter: time}) if law.time_parameter and time is not None else law

    return timed


def _load_curves(solves: Solves, link: str, target: float) -> dict[str, Any]:
    """At the nominal point, with the whole stress field scaled by a load factor."""
    if not 0 < target < 1:
        raise InputError(f"it is {target:g}, but must lie between 0 and 1.")
    case = solves.case
    values, field = case.values_at(case.joint.means), solves.field(case.inputs.means)
    flaws, section = flaws_of(solves, link, values), case.study.weakest_link[link]

    def log_hazard(factor: float, time: float | None) -> float:
        timed = replace(flaws, law_at=_at_time(flaws.law_at, time))
        return float(np.log(max(part_hazard(solves, field.scaled(factor), timed, _CURVE_TOLERANCE).total, 1e-300)))

    def allowed(pf: float, time: float | None) -> float:
        def excess(log_factor: float) -> float:
            return log_hazard(np.exp(log_factor), time) - np.log(-np.log1p(-pf))

        for reach in (1.0, 3.0, 8.0):
            if excess(-reach) < 0 < excess(reach):
                return float(np.exp(brentq(excess, -reach, reach, xtol=3e-4)))
        return np.nan

    parameter = law_class(section.law).time_parameter
    own = float(getattr(section, parameter)(values)) if parameter else None
    times: list[float | None] = [own] if not own else list(own * np.logspace(-4, 4, 9))
    bounds = {"at_once": 0.0, "for_ever": _FOR_EVER} if parameter == "duration" else {}
    ends = [allowed(target, time) for time in (times[0], times[-1])]
    factors = np.geomspace(0.6 * np.nanmin([*ends, 1.0]), 1.5 * np.nanmax([*ends, 1.0]), 16)
    grid = np.array([[log_hazard(factor, time) for factor in factors] for time in counted(times, f"curves of {link}")])
    levels = [pf for pf in (target / 100, target, min(target * 100, 0.5)) if pf <= max(target, 0.5)]
    return {
        "target_pf": target,
        "allowed_load_factor": allowed(target, own),
        "time_parameter": parameter,
        "times": times,
        "load_factors": factors,
        "pf": probability(np.where(grid > -690, np.exp(grid), 0.0)),
        "iso_probability": {f"{pf:g}": [_crossing(factors, row, pf) for row in grid] for pf in levels},
        "bounds": {name: allowed(target, time) for name, time in bounds.items()},
    }


def _crossing(factors: Array, log_hazards: Array, pf: float) -> float:
    rising = (log_hazards > -690) & (np.diff(log_hazards, prepend=-np.inf) > 1e-9)
    if rising.sum() < 2:
        return np.nan
    return float(
        np.exp(
            PchipInterpolator(log_hazards[rising], np.log(factors[rising]), extrapolate=False)(np.log(-np.log1p(-pf)))
        )
    )
