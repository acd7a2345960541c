"""Shrink fits that burst, come loose or slip, by Lamé's rings; and Hertz's roller."""

from dataclasses import replace

import numpy as np

from generated import shapes
from generated.criteria import Demand, any_criterion, limit_state, response_demand
from generated.draft import Draft
from generated.elasticity import hoop_strain, spinning_ring
from generated.families.rings import spin_load
from generated.metals import ALUMINIUM, DIMENSIONS, STEEL, Metal
from generated.placement import X, Y
from generated.quadrature import Values
from generated.study import Truth
from generated.units import LENGTH, MOMENT, RATIO, STRESS, TEMPERATURE_STEP

GRIP = {"field": "contact_pressure", "reduce": "mean", "region": "hub_bore"}
FIT = {"between": ["seat", "hub_bore"], "interference": "overlap"}
FRICTION = 0.08  # what the mean load needs; the factor of safety comes on top
FRICTION_COVS = (0.08, 0.15)


def _any_radii(draft: Draft) -> tuple[float, float, float]:
    """Those of the core's bore, the seat and the hub's rim."""
    seat = draft.between(8, 150)
    return seat * draft.between(0.3, 0.85), seat, seat * (1 + draft.between(0.15, 2))


def _free_ring(seat: float, far: float, metal: Metal) -> float:
    """How far a unit pressure moves the seat of a ring whose other face, at the radius `far`, is free."""
    return seat / metal.young * ((far**2 + seat**2) / abs(far**2 - seat**2) + np.sign(far - seat) * metal.poisson)


def _held_ring(seat: float, far: float, metal: Metal) -> float:
    """The same where that face is held."""
    stiffness = metal.young / (1 - metal.poisson**2) * (1 + metal.poisson + (1 - metal.poisson) * far**2 / seat**2)
    return abs(seat - far**2 / seat) / stiffness


def _materials(draft: Draft, hub: Metal, *further: str) -> list[dict]:
    """A steel core in this hub."""
    materials = []
    for region, metal in (("core", STEEL), ("hub", hub)):
        keys = ("young", "poisson", *further)
        written = {key: draft.units.written(getattr(metal, key), DIMENSIONS[key]) for key in keys}
        materials.append({"region": region} | written)
    return materials


def _place_fit(draft: Draft, radii: tuple[float, float, float], analysis: str) -> list[dict]:
    """Returns the supports."""
    if analysis == "axisymmetric":
        draft.place(shapes.fit_section(*radii, radii[1] * draft.between(0.2, 2)), analysis)
        return [draft.placement.sliding("start", Y)]
    draft.place(shapes.fit_quarter(*radii), analysis)
    return [draft.placement.sliding("start", Y), draft.placement.sliding("end", X)]


def _thickness(draft: Draft, seat: float) -> dict:
    """The model's key that makes a plane fit too thick to buckle out of its plane."""
    if draft.placement.analysis == "axisymmetric":
        return {}
    return {"thickness": draft.constant("thickness", seat / 2, LENGTH)}


def shrink_fit(draft: Draft) -> Truth:
    """A hub that its fit may burst."""
    bore, seat, rim = _any_radii(draft)
    supports = _place_fit(draft, (bore, seat, rim), draft.one_of(["axisymmetric", "plane_stress"]))
    compliance = _free_ring(seat, bore, STEEL) + _free_ring(seat, rim, draft.metal)
    hoop = (rim**2 + seat**2) / (rim**2 - seat**2) / compliance
    draft.load("overlap", draft.stress / hoop, LENGTH)
    draft.model(materials=_materials(draft, draft.metal), contacts=[FIT], supports=supports, **_thickness(draft, seat))
    response = {"field": "max_principal", "reduce": "max", "region": "hub"}
    peak = response_demand(draft, "peak", response, lambda values: hoop * values["overlap"])
    grip = response_demand(draft, "grip", GRIP, lambda values: values["overlap"] / compliance)
    return any_criterion(draft, peak, grip)


def loose_fit(draft: Draft) -> Truth:
    """An aluminium hub that heat or spin lifts off its core. The margin stays at zero once it has."""
    bore, seat, rim = _any_radii(draft)
    needed = seat * draft.strain  # the overlap that the mean load takes away
    if draft.has("spin", 0.4):
        supports = _place_fit(draft, (bore, seat, rim), "plane_stress")
        rate = _spun_growth(seat, rim, seat, ALUMINIUM) - _spun_growth(bore, seat, seat, STEEL)
        keys = {
            "materials": _materials(draft, ALUMINIUM, "density"),
            "loads": [spin_load(draft, np.sqrt(needed / rate))],
        }

        def parting(values: Values) -> np.ndarray:
            return rate * values["speed"] ** 2
    else:
        supports = _place_fit(draft, (bore, seat, rim), draft.one_of(["axisymmetric", "plane_stress"]))
        rate = seat * (ALUMINIUM.expansion - STEEL.expansion)
        warmed = draft.load("warmed_by", needed / rate, TEMPERATURE_STEP)
        keys = {
            "materials": _materials(draft, ALUMINIUM, "expansion"),
            "reference_temperature": draft.room(),
            "heat": {"temperature": f"room + {warmed}"},
        }

        def parting(values: Values) -> np.ndarray:
            return rate * values["warmed_by"]

    draft.model(contacts=[FIT], supports=supports, **keys, **_thickness(draft, seat))
    draft.add("responses", "grip", GRIP)
    return limit_state(draft, Demand("overlap", "grip", parting, LENGTH, laws=("normal", "lognormal")))


def _spun_growth(inner: float, outer: float, radius: float, metal: Metal) -> float:
    """Of a free disc, at a unit of speed."""
    stresses = metal.density * spinning_ring(inner, outer, radius, "plane_stress", metal.poisson)
    return radius * hoop_strain(stresses, metal.young, metal.poisson)


def slipping_hub(draft: Draft) -> Truth:
    """A hub on a core whose bore is held. Either its rim is turned by a set angle, or a torque may spin it off."""
    bore, seat, rim = _any_radii(draft)
    metal = draft.metal
    draft.place(shapes.whole_fit(bore, seat, rim), "plane_stress")
    draft.scattered("overlap", seat * draft.strain, LENGTH)
    supports = [{"region": "inner", "fix": ["x", "y"]}]
    contacts = [FIT | {"friction": "friction"}]
    draft.model(material=draft.material(), contacts=contacts, supports=supports, **_thickness(draft, seat))
    if draft.has("turned rim", 0.5):
        margin, needed = _turned_rim(draft, bore, seat, rim)
    else:
        margin, needed = _torque(draft, seat, rim, _held_ring(seat, bore, metal) + _free_ring(seat, rim, metal))
    return limit_state(draft, Demand("friction", margin, needed, RATIO, laws=("lognormal",), covs=FRICTION_COVS))


def _turned_rim(draft: Draft, bore: float, seat: float, rim: float):
    """The margin against fretting, and the friction that keeps the slip within its limit."""
    metal = draft.metal
    compliance = _held_ring(seat, bore, metal) + _held_ring(seat, rim, metal)
    shear_modulus = metal.young / (2 * (1 + metal.poisson))
    twist = seat**2 * (1 / bore**2 - 1 / rim**2) / (2 * shear_modulus)  # for a unit of shear on the seat
    elastic_turn = FRICTION * twist * draft.variables["overlap"].mean / compliance
    allowed = seat * elastic_turn * draft.between(0.05, 0.5)
    draft.load("turn", elastic_turn + allowed / seat, RATIO)
    turned = {"x": f"-turn * {draft.from_origin(1)}", "y": f"turn * {draft.from_origin(0)}"}
    draft.content["model"]["supports"].append({"region": "outer", "displacement": turned})
    draft.add("responses", "slip", {"field": "contact_slip", "reduce": "max", "region": "hub_bore"})

    def needed(values: Values) -> np.ndarray:
        return (values["turn"] - allowed / seat) * compliance / (twist * values["overlap"])

    return f"{draft.constant('allowed_slip', allowed, LENGTH)} - slip", needed


def _torque(draft: Draft, seat: float, rim: float, compliance: float):
    """The margin against slipping, and the friction that holds the torque."""
    lever = 2 * np.pi * seat**2 * draft.constants["thickness"]  # torque for a unit of shear on the seat
    draft.load("torque", FRICTION * lever * draft.variables["overlap"].mean / compliance, MOMENT)
    shear = f"torque / (2 * pi * thickness * {draft.constant('rim', rim, LENGTH)}**3)"
    traction = [f"-{shear} * {draft.from_origin(1)}", f"{shear} * {draft.from_origin(0)}"]
    draft.add("model", "loads", [{"region": "outer", "traction": traction}])
    draft.add("responses", "grip", GRIP)
    # A hub that slips has no equilibrium. A run may well say so, but must find the probability all the same.
    draft.doubt()

    def needed(values: Values) -> np.ndarray:
        return values["torque"] * compliance / (lever * values["overlap"])

    radius = draft.constant("seat_radius", seat, LENGTH)
    return f"friction * grip * 2 * pi * {radius}**2 * thickness - torque", needed


def roller(draft: Draft) -> Truth:
    """A hard steel roller on a rigid floor."""
    draft.metal = STEEL
    draft.place(shapes.quarter_disc(draft.between(5, 200)), "plane_strain", square=True)
    modulus = STEEL.young / (1 - STEEL.poisson**2)
    peak = draft.between(500, 1400)
    narrowness = 2 * peak / modulus  # the contact's half-width over the radius
    floor = {"region": "outer", "fix": draft.placement.nearest_axis(Y), "one_sided": True}
    loads = [{"region": "y0", "pressure": draft.load("pressure", np.pi * peak**2 / (2 * modulus), STRESS)}]
    draft.model(material=draft.material(), supports=[draft.placement.sliding("x0", X), floor], loads=loads)

    def hertz(share: float):
        return lambda values: share * np.sqrt(2 * values["pressure"] * modulus / np.pi)

    response = {"field": "contact_pressure", "reduce": "max", "region": "outer"}
    demand = response_demand(draft, "peak", response, hertz(1.0))
    error = 2 * narrowness**2  # Hertz takes the roller for a half-plane
    return limit_state(draft, replace(demand, bounds=(hertz(1 - error), hertz(1 + error))))
