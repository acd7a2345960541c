"""Tubes, spheres and discs, from a thin duct to a block with a small bore."""

from dataclasses import replace

import numpy as np

from generated import shapes
from generated.criteria import Demand, any_criterion, certain, limit_state, response_demand, weakest_link
from generated.draft import Draft
from generated.elasticity import (
    FIELDS,
    hoop_strain,
    in_plane,
    measure,
    pressed_sphere,
    pressed_tube,
    radial_points,
    spinning_ring,
)
from generated.metals import STEEL
from generated.placement import Y
from generated.quadrature import Values
from generated.study import Truth
from generated.units import LENGTH, SPEED, STRESS

PLANE = ("plane_stress", "plane_strain")
WALLS = (0.004, 8)  # over the bore's radius
LINK_SHARE = 0.25
FAR_FROM_COLLAPSE = 10  # times the rarest likely pressure; an ovality then grows too little to matter


def any_radii(draft: Draft, walls: tuple[float, float] = WALLS) -> tuple[float, float]:
    """The inner and the outer radius, with a wall between these shares of the first."""
    outer = draft.between(20, 800)
    wall = draft.between(*walls)
    draft.features.append(f"wall/radius {wall}")
    return outer / (1 + wall), outer


def plane_ring(draft: Draft, inner: float, outer: float, analysis: str) -> dict:
    """Places a sector of a ring, and returns the model's keys for its supports and its thickness."""
    degrees = draft.one_of([90, 90, 90, 60, 30, 120])
    draft.place(shapes.sector(inner, outer, degrees), analysis)
    draft.add("mesh", "symmetry", 360 // degrees)
    across_end = [-np.sin(np.radians(degrees)), np.cos(np.radians(degrees)), 0]
    return {
        "thickness": draft.constant("thickness", (outer - inner) / 4, LENGTH),
        "supports": [draft.placement.sliding("start", Y), draft.placement.sliding("end", across_end)],
    }


def ring_volumes(draft: Draft, inner: float, outer: float) -> tuple[np.ndarray, np.ndarray]:
    """Radii through a `plane_ring`, and the volume of the whole ring that each stands for."""
    radii, widths = radial_points(inner, outer)
    return radii, 2 * np.pi * radii * widths * draft.constants["thickness"]


def maybe_random_wall(draft: Draft, inner: float, outer: float) -> None:
    """Gives the truth a `wall`. Where it is random, the outer face follows it."""
    draft.constants["wall"] = outer - inner
    if not draft.has("random wall", 0.35):
        return
    draft.scattered("wall", outer - inner, LENGTH)
    if draft.first_mesh.ready or draft.as_step:
        draft.add("mesh", "offsets", {"outer": f"wall - {draft.constant('drawn_wall', outer - inner, LENGTH)}"})
    else:
        draft.add("mesh", "parameters", {"b": f"{draft.constant('bore', inner, LENGTH)} + wall"})


def _growth(draft: Draft, inner: float, at_bore) -> Demand:
    """The radial displacement of the bore, given the stresses there."""
    field = "displacement_r" if draft.placement.analysis == "axisymmetric" else "displacement"
    response = {"field": field, "reduce": "max", "region": "inner"}

    def growth(values: Values) -> np.ndarray:
        return inner * hoop_strain(at_bore(values), values["young"], draft.metal.poisson)

    return response_demand(draft, "growth", response, growth, LENGTH)


def peak_demand(draft: Draft, at_bore, fields: tuple[str, ...] = FIELDS) -> Demand:
    """The largest stress of the whole part by any measure, given the stresses at the place where that is."""
    field = draft.one_of(fields)
    response = {"field": field, "reduce": "max"}
    return response_demand(draft, "peak", response, lambda values: measure(field, at_bore(values)))


def _vessel(draft: Draft, inner: float, outer: float, unit_stresses, keys: dict, volumes) -> Truth:
    """Presses the bore. `unit_stresses` takes the outer radius and a radius, and `volumes` is as `ring_volumes`."""
    pressure = draft.stress / unit_stresses(outer, inner).max()
    loads = [{"region": "inner", "pressure": draft.load("pressure", pressure, STRESS)}]
    draft.model(material=draft.material(), loads=loads, **keys)
    if draft.has("weakest link", LINK_SHARE):
        radii, sizes = volumes
        stresses = pressure * unit_stresses(outer, radii)
        return weakest_link(draft, stresses, sizes, lambda values: values["pressure"] / pressure)
    maybe_random_wall(draft, inner, outer)
    if draft.has("random modulus", 0.2):
        draft.scattered("young", draft.metal.young, STRESS)

    def at_bore(values: Values) -> np.ndarray:
        wall = values["wall"] * np.ones_like(values["pressure"])
        return values["pressure"] * unit_stresses(inner + wall, inner)

    return any_criterion(draft, peak_demand(draft, at_bore), _growth(draft, inner, at_bore))


def tube(draft: Draft) -> Truth:
    """A tube under pressure, as a plane sector or as a revolved section."""
    inner, outer = any_radii(draft)
    analysis = draft.one_of([*PLANE, "plane_strain", "axisymmetric"])
    if analysis == "axisymmetric":
        height = max((outer - inner) * draft.between(0.2, 30), 5)
        height = min(height, 4 * outer)
        draft.place(shapes.tube_section(inner, outer, height), analysis)
        draft.add("mesh", "symmetry", 2)
        draft.constants["thickness"] = 2 * height
        keys = {"supports": [draft.placement.sliding("start", Y)]}
    else:
        keys = plane_ring(draft, inner, outer, analysis)

    def unit_stresses(outer, radius) -> np.ndarray:
        return pressed_tube(inner, outer, radius, analysis, draft.metal.poisson)

    return _vessel(draft, inner, outer, unit_stresses, keys, ring_volumes(draft, inner, outer))


def sphere(draft: Draft) -> Truth:
    """A hollow sphere under pressure, as a revolved section."""
    inner, outer = any_radii(draft)
    draft.place(shapes.sector(inner, outer), "axisymmetric")
    draft.add("mesh", "symmetry", 2)
    keys = {"supports": [draft.placement.sliding("start", Y)]}
    radii, widths = radial_points(inner, outer)
    volumes = (radii, 4 * np.pi * radii**2 * widths)
    return _vessel(draft, inner, outer, lambda outer, radius: pressed_sphere(inner, outer, radius), keys, volumes)


def spin_load(draft: Draft, speed: float) -> dict:
    """A random spin about the shape's own origin, in rad/s."""
    centre = [draft.units.written(coordinate, LENGTH) for coordinate in draft.placement.origin]
    return {"spin": draft.load("speed", speed, SPEED, covs=(0.02, 0.06)), "centre": centre}


def rotor(draft: Draft) -> Truth:
    """A spinning disc or drum, whose bore may be pressed too."""
    inner, outer = any_radii(draft, (0.02, 20))
    analysis = draft.one_of(PLANE)
    metal = draft.metal
    keys = plane_ring(draft, inner, outer, analysis)
    spun = metal.density * spinning_ring(inner, outer, inner, analysis, metal.poisson)
    pressed = pressed_tube(inner, outer, inner, analysis, metal.poisson)
    speed = np.sqrt(draft.stress / spun.max())
    loads = [spin_load(draft, speed)]
    draft.model(material=draft.material("density"), loads=loads, **keys)
    if draft.has("weakest link", LINK_SHARE):
        radii, volumes = ring_volumes(draft, inner, outer)
        stresses = metal.density * speed**2 * spinning_ring(inner, outer, radii, analysis, metal.poisson)
        return weakest_link(draft, stresses, volumes, lambda values: (values["speed"] / speed) ** 2)
    if draft.has("pressed bore", 0.5):
        pressure = draft.between(0.1, 0.6) * draft.stress / pressed.max()
        loads.append({"region": "inner", "pressure": draft.load("pressure", pressure, STRESS)})

    def at_bore(values: Values) -> np.ndarray:
        pressure = values.get("pressure", 0 * values["speed"])
        return np.multiply.outer(spun, values["speed"] ** 2) + np.multiply.outer(pressed, pressure)

    return any_criterion(draft, peak_demand(draft, at_bore), _growth(draft, inner, at_bore))


def crushed_tube(draft: Draft) -> Truth:
    """A long tube under outside pressure, which yields or else collapses into an oval."""
    inner, outer = any_radii(draft, (0.01, 1))
    metal = draft.metal
    keys = plane_ring(draft, inner, outer, "plane_strain")
    hoop = -2 * outer**2 / (outer**2 - inner**2)
    at_bore = measure("von_mises", in_plane(0.0, hoop, "plane_strain", metal.poisson))
    loads = [{"region": "outer", "pressure": draft.load("pressure", draft.stress / at_bore, STRESS)}]
    draft.model(material=draft.material(), loads=loads, **keys)
    thinness = 2 * (outer - inner) / (outer + inner)
    collapse = metal.young / (1 - metal.poisson**2) * thinness**3 / 4
    if FAR_FROM_COLLAPSE * draft.variables["pressure"].at(np.array(5.0)) > collapse:
        draft.doubt("buckling", "deformation")

    def collapsing_at(limit: float):
        return lambda values: np.where(values["pressure"] < limit, at_bore * values["pressure"], np.inf)

    linear = response_demand(draft, "peak", {"field": "von_mises", "reduce": "max"}, collapsing_at(np.inf))
    # The formula is that of a thin ring, and errs in proportion to the wall.
    bounds = (collapsing_at(collapse * (1 + thinness)), collapsing_at(collapse / (1 + thinness)))
    return limit_state(draft, replace(linear, real=collapsing_at(collapse), bounds=bounds, modelled=linear.real))


def burst_tube(draft: Draft) -> Truth:
    """A steel tube whose growth is judged, under a pressure that no steel would hold."""
    draft.metal = STEEL
    inner, outer = any_radii(draft, (0.05, 0.5))
    keys = plane_ring(draft, inner, outer, "plane_strain")
    mean_hoop_stress = draft.between(5e3, 8e3)
    pressure = draft.load("pressure", mean_hoop_stress * (outer - inner) / inner, STRESS, covs=(0.03, 0.06))
    draft.model(material=draft.material(), loads=[{"region": "inner", "pressure": pressure}], **keys)
    pressed = pressed_tube(inner, outer, inner, "plane_strain", STEEL.poisson)
    draft.doubt("yielding", "deformation", "model_setup")
    growth = _growth(draft, inner, lambda values: np.multiply.outer(pressed, values["pressure"]))
    return certain(limit_state(draft, growth))
