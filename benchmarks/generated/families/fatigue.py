"""Lives by Basquin's law and Miner's sum. The capacity is the curve's strength."""

from dataclasses import replace

import numpy as np

from generated.criteria import Demand, Evidence, Formula, limit_state, response_demand
from generated.draft import Draft
from generated.families.bars import held_strip
from generated.families.holes import plate_with_hole
from generated.metals import STEEL
from generated.quadrature import Values
from generated.study import Truth
from generated.units import STRESS, TIME

EXPONENTS = (0.07, 0.16)  # without their sign


def _life_demand(amplitude: Formula, passes: float, exponent: float) -> Demand:
    """`amplitude` is that of the one reversed cycle which does as much damage as a pass."""
    return Demand("strength", f"life - {passes}", lambda values: amplitude(values) * (2 * passes) ** -exponent)


def _stress_life(draft: Draft, amplitude: Formula, exponent: float, **keys: object) -> Truth:
    passes = draft.between(1e3, 1e6)
    draft.add("fatigue", "life", {"stress_life": {"strength": "strength", "exponent": exponent}} | keys)
    demand = _life_demand(amplitude, passes, exponent)
    if draft.has("survived", 0.3):
        share = draft.between(0.2, 0.8)
        draft.add("evidence", "whole", {"holds": f"life > {share * passes}"})
        return limit_state(draft, demand, Evidence(survived=share**-exponent))
    return limit_state(draft, demand)


def notch_fatigue(draft: Draft) -> Truth:
    """A hole under blocks of cycles. They share one mean, so that rainflow counts each block as it is written."""
    across, along, supports = plate_with_hole(draft, "plane_strain")
    concentration = 1 + 2 * across / along
    exponent = -draft.between(*EXPONENTS)
    draft.load("pull", draft.stress / concentration, STRESS)
    blocks = [(draft.one_of([1, 2, 5]), 1.0)]
    for _ in range(draft.one_of([0, 1, 2])):
        blocks.append((round(draft.between(3, 3000)), draft.between(0.3, 0.8)))
    draft.features.append(f"{len(blocks)} blocks")
    keys = {}
    mean = 0.0
    gamma = 1.0
    if draft.has("mean stress", 0.5):
        mean = draft.between(0.2, 1)
        gamma = draft.between(0.4, 0.8)
        keys["mean_stress"] = {"rule": "walker", "gamma": gamma}
    written = [{"cycles": count, "amplitude": f"{size} * pull", "mean": f"{mean} * pull"} for count, size in blocks]
    draft.add("signals", "service", {"blocks": written})
    draft.model(material=draft.material(), supports=supports, loads=[{"region": "top", "pressure": "-service"}])
    damage = sum(count * ((size + mean) ** (1 - gamma) * size**gamma) ** (-1 / exponent) for count, size in blocks)
    return _stress_life(draft, lambda values: concentration * values["pull"] * damage**-exponent, exponent, **keys)


def two_sines(draft: Draft) -> Truth:
    """A stubby bar under two loads of one frequency that are out of phase, judged by its life or by its peak."""
    keys = held_strip(draft, draft.between(1, 4), "plane_stress")
    start = round(draft.random.uniform(0, 2 * np.pi), 3)
    lag = round(draft.random.uniform(0.2, 2), 3)
    period = draft.constant("period", draft.between(0.1, 100), TIME)
    loads = []
    for name, phase in (("first", start), ("second", start + lag)):
        draft.load(name, draft.stress * draft.between(0.3, 0.8), STRESS)
        loads.append({"region": "right", "pressure": f"{name} * sin(2 * pi * t / {period} + {phase})"})
    draft.model(loads=loads, duration=period, **keys)

    def amplitude(values: Values) -> np.ndarray:
        return np.abs(values["first"] + values["second"] * np.exp(1j * lag))

    if draft.has("peak in time", 0.4):
        response = {"field": "max_principal", "reduce": "max", "cycle": "peak"}
        return limit_state(draft, response_demand(draft, "peak", response, amplitude))
    return _stress_life(draft, amplitude, -draft.between(*EXPONENTS))


def smooth_bar(draft: Draft) -> Truth:
    """A plain bar under a reversed force. Equilibrium fixes its stress, so that Neuber's rule cannot relieve it."""
    draft.metal = STEEL
    keys = held_strip(draft, draft.between(1, 3), "plane_stress")
    passes = draft.between(1e4, 1e9)
    exponent = -draft.between(0.07, 0.11)
    ductility = draft.between(0.1, 0.6)
    ductility_exponent = -draft.between(0.45, 0.75)
    draft.load("pull", draft.between(600, 1000) * (2 * passes) ** exponent, STRESS, covs=(0.03, 0.08))
    draft.add("signals", "service", {"blocks": [{"cycles": 1, "amplitude": "pull", "mean": 0}]})
    draft.model(loads=[{"region": "right", "pressure": "-service"}], **keys)
    curve = {
        "strength": "strength",
        "exponent": exponent,
        "ductility": ductility,
        "ductility_exponent": ductility_exponent,
    }
    draft.add("fatigue", "life", {"strain_life": curve})
    plastic_strain = ductility * (2 * passes) ** ductility_exponent  # of a bar that just lasts
    draft.features.append(f"plastic strain {plastic_strain:.2g}")

    def by_neuber(values: Values) -> np.ndarray:
        half = STEEL.young * plastic_strain / 2
        return np.hypot(half, values["pull"]) - half

    real = _life_demand(lambda values: values["pull"], passes, exponent)
    modelled = _life_demand(by_neuber, passes, exponent).real
    return limit_state(draft, replace(real, modelled=modelled, apt_warnings=("yielding",)))
