"""Turns what a part must bear into a criterion of failure that is as rare as the draft asks, and finds its truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from generated.draft import Draft
from generated.quadrature import Grid, Values, factor_for, grid_over
from generated.study import Truth
from generated.units import STRESS, VOLUME, Dimension
from generated.variables import CAPACITY_LAWS, Variable

Formula = Callable[[Values], np.ndarray | float]

EVENT = "fails"
CAPACITY_COVS = (0.03, 0.1)
NEGLIGIBLE = 0.01  # of pf; a theory that errs by less is sound


@dataclass(frozen=True)
class Demand:
    """The part fails where a random capacity is below this demand.

    Attributes
    ----------
    capacity
        The name of that variable.
    margin
        The limit state, as the study writes it.
    real
        The demand on the real part; infinite where it collapses.
    bounds
        Two demands that `real` lies between, if its formula is not exact.
    modelled
        What the study's own theory would give if it were solved exactly, where that is something else.
    apt_warnings
        The kinds of warning that name the difference.
    """

    capacity: str
    margin: str
    real: Formula
    dimension: Dimension = STRESS
    bounds: tuple[Formula, ...] = ()
    modelled: Formula | None = None
    apt_warnings: tuple[str, ...] = ()
    laws: tuple[str, ...] = CAPACITY_LAWS
    covs: tuple[float, float] = CAPACITY_COVS


@dataclass(frozen=True)
class Evidence:
    """The part has borne the share `survived` of its demand, or a gauge has read that demand as `reading` ± `error`."""

    survived: float = 0.0
    reading: float = 0.0
    error: float = np.inf


NO_EVIDENCE = Evidence()


def response_demand(draft: Draft, name: str, response: dict, real: Formula, dimension: Dimension = STRESS) -> Demand:
    """Declares a response that must stay below a capacity of its own."""
    draft.add("responses", name, response)
    return Demand(f"allowed_{name}", f"allowed_{name} - {name}", real, dimension)


def any_criterion(draft: Draft, *demands: Demand) -> Truth:
    """A limit state on one of these responses, alone or with evidence; or a system of all of them."""
    if len(demands) > 1 and draft.has("system", 0.3):
        return system(draft, demands)
    demand = draft.one_of(demands)
    _drop_other_responses(draft, demand)
    response = _response_of(demand)
    if draft.has("gauge", 0.15):
        return limit_state(draft, demand, _gauge(draft, demand, response))
    if draft.has("survived", 0.15):
        share = draft.between(0.8, 0.97)
        draft.add("evidence", "whole", {"holds": f"{demand.capacity} > {share} * {response}"})
        return limit_state(draft, demand, Evidence(survived=share))
    return limit_state(draft, demand)


def _response_of(demand: Demand) -> str:
    return demand.capacity.removeprefix("allowed_")


def _drop_other_responses(draft: Draft, demand: Demand) -> None:
    name = _response_of(demand)
    draft.content["responses"] = {name: draft.content["responses"][name]}
    draft.features.append(draft.content["responses"][name]["field"])


def _gauge(draft: Draft, demand: Demand, response: str) -> Evidence:
    """The reading is that of a part whose inputs are all ordinary."""
    inputs = {name: variable.at(draft.random.uniform(-1, 1)) for name, variable in draft.variables.items()}
    reading = float(demand.real(draft.constants | inputs))
    error = reading * draft.between(0.04, 0.1)
    entry = {
        "measured": response,
        "value": draft.constant("reading", reading, demand.dimension),
        "error": draft.constant("gauge_error", error, demand.dimension),
    }
    draft.add("evidence", "gauge", entry)
    return Evidence(reading=reading, error=error)


def _capacity_for(draft: Draft, demand: Demand) -> Variable:
    """At a factor of safety of 1."""
    means = {name: variable.mean for name, variable in draft.variables.items()}
    at_means = (demand.modelled or demand.real)(draft.constants | means)
    return Variable(draft.one_of(demand.laws), float(at_means), draft.between(*demand.covs), demand.dimension)


def _below(capacity: Variable, factor: float, demand: np.ndarray) -> np.ndarray:
    """The chance that the capacity, times a factor of safety, is below the demand."""
    with np.errstate(over="ignore"):
        return capacity.over_mean.cdf(demand / (factor * capacity.mean))


def _declare(draft: Draft, demand: Demand, capacity: Variable, factor: float) -> None:
    scaled = replace(capacity, mean=factor * capacity.mean)
    draft.add("variables", demand.capacity, scaled.written(draft.units))


def _grids(draft: Draft) -> tuple[Grid, Grid]:
    return grid_over(draft.variables, draft.constants), grid_over(draft.variables, draft.constants, shift=0.5)


def _truth(section: str, estimates: list[float]) -> Truth:
    """The first estimate is the best one."""
    return Truth(section, EVENT, estimates[0], min(estimates), max(estimates))


def limit_state(draft: Draft, demand: Demand, evidence: Evidence = NO_EVIDENCE) -> Truth:
    """Declares the capacity and the limit state. The study is doubted if its own theory errs by more than a little."""
    capacity = _capacity_for(draft, demand)
    grid, shifted = _grids(draft)

    def pf_of(demanded: np.ndarray, factor: float, points: Grid = grid) -> float:
        failing = _below(capacity, factor, demanded)
        if evidence.survived:
            gone = _below(capacity, factor, evidence.survived * demanded)
            left = points.mean(1 - gone)
            return points.mean(failing - gone) / left if left > 1e-12 else 1.0
        if evidence.reading:
            likelihood = np.exp(-(((demanded - evidence.reading) / evidence.error) ** 2) / 2)
            return points.mean(failing * likelihood) / points.mean(likelihood)
        return points.mean(failing)

    real = demand.real(grid.values)
    theories = [real]
    if demand.modelled:
        theories.append(demand.modelled(grid.values))
    # The smaller pf meets the target, since a part that may buckle has a pf that no strength can lower.
    factor = factor_for(lambda factor: min(pf_of(each, factor) for each in theories), draft.target_pf)
    _declare(draft, demand, capacity, factor)
    draft.add("limit_states", EVENT, demand.margin)

    estimates = [pf_of(real, factor), pf_of(demand.real(shifted.values), factor, shifted)]
    estimates += [pf_of(bound(grid.values), factor) for bound in demand.bounds]
    if abs(pf_of(theories[-1], factor) / estimates[0] - 1) > NEGLIGIBLE:
        draft.doubt(*demand.apt_warnings)
    return _truth("limit_states", estimates)


def system(draft: Draft, demands: Sequence[Demand]) -> Truth:
    """Declares a limit state for each demand, and joins them in series or in parallel."""
    joint = draft.one_of(["series", "parallel"])
    draft.features.append(joint)
    capacities = [_capacity_for(draft, demand) for demand in demands]
    grid, shifted = _grids(draft)

    def pf_of(factor: float, points: Grid = grid) -> float:
        pairs = zip(capacities, demands, strict=True)
        chances = np.array([_below(capacity, factor, demand.real(points.values)) for capacity, demand in pairs])
        if joint == "parallel":
            return points.mean(chances.prod(axis=0))
        return points.mean(1 - (1 - chances).prod(axis=0))

    factor = factor_for(pf_of, draft.target_pf)
    for demand, capacity in zip(demands, capacities, strict=True):
        _declare(draft, demand, capacity, factor)
        draft.add("limit_states", f"by_{_response_of(demand)}", demand.margin)
    draft.add("systems", EVENT, {joint: list(draft.content["limit_states"])})
    return _truth("systems", [pf_of(factor), pf_of(factor, shifted)])


def weakest_link(
    draft: Draft, stresses: np.ndarray, volumes: np.ndarray, level: Formula, can_be_proved: bool = True
) -> Truth:
    """Declares Weibull's law on the whole part.

    Parameters
    ----------
    stresses
        The principal stresses (3, points) under the mean load, in MPa.
    volumes
        The volume of the whole part that each point stands for, in mm³.
    level
        The stresses over those under the mean load.
    can_be_proved
        Whether all stresses come from loads, so that a proof test may scale them.
    """
    modulus = draft.between(5, 25)
    peak = stresses.max()
    effective_volume = float(np.sum((np.maximum(stresses, 0) / peak) ** modulus * volumes))
    reference_size = effective_volume * draft.between(0.01, 10)
    law = {"law": "weibull", "modulus": modulus}
    proof_factor = 0.0
    if can_be_proved and draft.has("proof test", 0.3):
        proof_factor = draft.between(0.95, 1.05)
        law["proof_factor"] = proof_factor
    grid, shifted = _grids(draft)

    def pf_of(factor: float, points: Grid = grid) -> float:
        beyond_proof = np.maximum(level(points.values) ** modulus - proof_factor**modulus, 0)
        hazard = effective_volume / reference_size * beyond_proof / factor**modulus
        return points.mean(-np.expm1(-hazard))

    # A proved part fails only under a load above that of its test, so its pf cannot come near that load's chance.
    target = min(draft.target_pf, pf_of(1e-2) / 10) if proof_factor else draft.target_pf
    factor = factor_for(pf_of, target)
    law["scale"] = draft.constant("weibull_scale", factor * peak, STRESS)
    law["reference_size"] = draft.constant("specimen", reference_size, VOLUME)
    draft.add("weakest_link", EVENT, law)
    return _truth("weakest_link", [pf_of(factor), pf_of(factor, shifted)])


def certain(truth: Truth) -> Truth:
    """The same event, for a part that fails whatever its inputs are."""
    return replace(truth, pf=1.0, low=1.0, high=1.0)
