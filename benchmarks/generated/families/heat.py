"""Thermal stresses, steady and transient."""

import numpy as np
from scipy.interpolate import CubicSpline

from generated import shapes
from generated.criteria import any_criterion, response_demand, weakest_link
from generated.draft import Draft
from generated.elasticity import cooled_ring, pressed_tube, quenched_ball
from generated.families.rings import LINK_SHARE, PLANE, any_radii, peak_demand, plane_ring, ring_volumes
from generated.placement import Y
from generated.quadrature import Values
from generated.study import Truth
from generated.units import EXPANSION, FILM, STRESS, TEMPERATURE_STEP, TIME


def cooled_bore(draft: Draft) -> Truth:
    """A ring whose bore is cooled, directly or through a film, and may be pressed too."""
    inner, outer = any_radii(draft, (0.02, 10))
    analysis = draft.one_of(PLANE)
    metal = draft.metal
    keys = plane_ring(draft, inner, outer, analysis)
    cooled = metal.young * cooled_ring(inner, outer, inner, analysis, metal.poisson)
    pressed = pressed_tube(inner, outer, inner, analysis, metal.poisson)
    chill = draft.stress / (metal.expansion * cooled.max())
    coolant = f"{draft.room()} - {draft.load('chill', chill, TEMPERATURE_STEP)}"
    bore = {"region": "inner", "temperature": coolant}
    wall_share = 1.0  # of the drop in temperature
    if draft.has("film", 0.5):
        biot = draft.between(0.5, 20)
        film = draft.constant("film", biot * metal.conductivity / (inner * np.log(outer / inner)), FILM)
        bore = {"region": "inner", "film": film, "ambient": coolant}
        wall_share = biot / (1 + biot)
    heat = {"conditions": [bore, {"region": "outer", "temperature": "room"}]}
    material = draft.material("expansion", "conductivity")
    draft.model(material=material, reference_temperature="room", heat=heat, **keys)
    if draft.has("weakest link", LINK_SHARE):
        radii, volumes = ring_volumes(draft, inner, outer)
        scale = metal.young * metal.expansion * chill * wall_share
        stresses = scale * cooled_ring(inner, outer, radii, analysis, metal.poisson)
        return weakest_link(draft, stresses, volumes, lambda values: values["chill"] / chill, can_be_proved=False)
    if draft.has("random expansion", 0.4):
        draft.scattered("expansion", metal.expansion, EXPANSION)
    if draft.has("pressed bore", 0.4):
        pressure = draft.load("pressure", draft.between(0.1, 0.6) * draft.stress / pressed.max(), STRESS)
        draft.add("model", "loads", [{"region": "inner", "pressure": pressure}])

    def at_bore(values: Values) -> np.ndarray:
        shrinkage = wall_share * values["expansion"] * values["chill"]
        pressure = values.get("pressure", 0 * shrinkage)
        return np.multiply.outer(cooled, shrinkage) + np.multiply.outer(pressed, pressure)

    return any_criterion(draft, peak_demand(draft, at_bore, ("max_principal",)))


def quench(draft: Draft) -> Truth:
    """A hot ball that is dropped into a bath. The tension of its surface peaks, and fades again."""
    radius = draft.between(5, 200)
    biot = draft.between(0.5, 15)
    metal = draft.metal
    draft.features.append(f"Biot {biot}")
    draft.place(shapes.quarter_disc(radius), "axisymmetric")
    stiffness = metal.young * metal.expansion / (1 - metal.poisson)
    lag, fourier = quenched_ball(biot)
    time_of_peak = fourier * radius**2 * metal.density * metal.specific_heat / metal.conductivity
    film = biot * metal.conductivity / radius
    draft.constant("film", film, FILM)
    if draft.has("random film", 0.4):
        draft.scattered("film", film, FILM)
    transient = {
        "duration": draft.constant("soak", time_of_peak * draft.between(2, 20), TIME),
        "initial": f"{draft.room()} + {draft.load('heated_by', draft.stress / (stiffness * lag), TEMPERATURE_STEP)}",
    }
    draft.model(
        material=draft.material("expansion", "conductivity", "density", "specific_heat"),
        reference_temperature="room",
        heat={"transient": transient, "conditions": [{"region": "outer", "film": "film", "ambient": "room"}]},
        supports=[draft.placement.sliding("y0", Y)],
    )
    film_shares = np.linspace(0.6, 1.4, 9)
    lag_at = CubicSpline(film_shares, [quenched_ball(biot * share)[0] for share in film_shares])

    def tension(values: Values) -> np.ndarray:
        return stiffness * values["heated_by"] * lag_at(values["film"] / film)

    response = {"field": "max_principal", "reduce": "max", "cycle": "peak"}
    return any_criterion(draft, response_demand(draft, "peak", response, tension))
