"""Straight bars and flat plates, from stubby ones to those whose deflection changes their load."""

from dataclasses import replace

import numpy as np

from generated import shapes
from generated.criteria import Demand, certain, limit_state, response_demand
from generated.draft import Draft
from generated.elasticity import in_plane, measure, von_karman_pressure
from generated.families.rings import PLANE
from generated.placement import X, Y
from generated.quadrature import Values
from generated.study import Truth
from generated.units import LENGTH, STRESS

SECOND_ORDER = ("deformation", "buckling")
NEAREST_TO_EULER = 0.45  # of the mean load; a designer would notice more


def held_strip(draft: Draft, slenderness: float, analysis: str) -> dict:
    """Places half of a bar, and returns the model's keys. It is twice as wide as deep, so it bends in its plane."""
    depth = draft.between(4, 60)
    draft.features.append(f"length/depth {slenderness}")
    draft.place(shapes.strip(slenderness * depth, depth), analysis)
    pin = {"region": "pin", "fix": [draft.placement.nearest_axis(Y)]}
    return {
        "material": draft.material(),
        "thickness": draft.constant("width", 2 * depth, LENGTH),
        "supports": [draft.placement.sliding("left", X), pin],
    }


def _magnification(phase: np.ndarray, is_pressed: bool) -> np.ndarray:
    """The moment at mid-length over that at the ends. A pressed bar buckles at a phase of a quarter turn."""
    if is_pressed:
        return np.where(phase < np.pi / 2, 1 / np.cos(phase), np.inf)
    return 1 / np.cosh(phase)


def _eccentric_bar(draft: Draft, is_pressed: bool) -> Truth:
    """The force acts off the axis at both ends, and keeps its direction. The stress is read at mid-length."""
    slenderness = draft.between(1, 40)
    analysis = draft.one_of(PLANE)
    metal = draft.metal
    keys = held_strip(draft, slenderness, analysis)
    modulus = metal.young / (1 - metal.poisson**2) if analysis == "plane_strain" else metal.young
    euler = np.pi**2 * modulus / (48 * slenderness**2)
    bending = draft.between(0.05, 1.5)  # over the direct stress
    direct = draft.stress * draft.between(0.05, 1) / (1 + bending)
    if is_pressed:
        direct = min(direct, NEAREST_TO_EULER * euler * draft.between(0.3, 1))
    draft.features.append(f"{direct / euler:.2g} of Euler's load")
    draft.load("direct", direct, STRESS)
    half_depth = draft.constant("half_depth", draft.shape.lengths["h"] / 2, LENGTH)
    spread = f"direct * (1 + {bending} * {draft.along(Y)} / {half_depth})"
    draft.model(loads=[{"region": "right", "pressure": spread if is_pressed else f"-{spread}"}], **keys)
    to_von_mises = measure("von_mises", in_plane(1.0, 0.0, analysis, metal.poisson))

    def peak_with(effect: float):
        """`effect` scales the load as far as it acts through the deflection."""

        def peak(values: Values) -> np.ndarray:
            phase = np.pi / 2 * np.sqrt(effect * values["direct"] / euler)
            return to_von_mises * values["direct"] * (1 + bending * _magnification(phase, is_pressed))

        return peak

    response = {"field": "von_mises", "reduce": "max"}
    if not is_pressed:
        response["region"] = "left"
    linear = response_demand(draft, "peak", response, peak_with(0.0))
    # Beam theory leaves out shear, which changes Euler's load by 0.65 (depth / length)², and the strain of the axis.
    error = 0.7 / slenderness**2 + 3 * direct / metal.young
    bounds = (peak_with(1 - error), peak_with(1 + error))
    demand = replace(linear, real=peak_with(1.0), bounds=bounds, modelled=linear.real, apt_warnings=SECOND_ORDER)
    return limit_state(draft, demand)


def post(draft: Draft) -> Truth:
    """A post that is pressed off its axis, by the secant formula."""
    return _eccentric_bar(draft, is_pressed=True)


def tie(draft: Draft) -> Truth:
    """A beam that is bent and pulled, so that the pull straightens it."""
    return _eccentric_bar(draft, is_pressed=False)


def diaphragm(draft: Draft) -> Truth:
    """A clamped round plate, which fails if the pressure does not lift it far enough to close a switch."""
    radius = draft.between(10, 200)
    thinness = draft.between(1 / 200, 1 / 40)
    lift = draft.between(0.005, 1.5)  # thicknesses
    metal = draft.metal
    draft.features += [f"thickness/radius {thinness}", f"lift/thickness {lift}"]
    draft.place(shapes.strip(radius, thinness * radius), "axisymmetric")
    supports = [{"region": "right", "fix": ["r", "z"]}]
    draft.model(material=draft.material(), supports=supports, loads=[{"region": "bottom", "pressure": "pressure"}])
    draft.scattered("young", metal.young, STRESS)
    middle = [0, draft.units.written(draft.placement.origin[1], LENGTH)]
    draft.add("responses", "lift", {"field": "displacement", "at": middle})
    travel = draft.constant("travel", lift * thinness * radius, LENGTH)
    # Shear softens the plate, by Mindlin's theory. The clamp, which stops Poisson's swelling, stiffens it by 0.03 to
    # 0.07 of the thickness over the radius, as fine meshes in scikit-fem show.
    shear = 16 / (5 * (1 - metal.poisson)) * thinness**2
    clamp = thinness / 10

    def needed(load_number: float, stiffening: float):
        return lambda values: load_number * values["young"] * thinness**4 * (1 + stiffening) / (1 + shear)

    real = von_karman_pressure(lift, metal.poisson)
    linear = 64 * lift / (12 * (1 - metal.poisson**2))
    demand = Demand(
        "pressure",
        f"lift - {travel}",
        needed(real, clamp / 2),
        bounds=(needed(real, 0.0), needed(real, clamp)),
        modelled=needed(linear, clamp / 2),
        apt_warnings=("deformation",),
        laws=("lognormal", "gamma"),
        covs=(0.06, 0.15),
    )
    return limit_state(draft, demand)


def clamped_bracket(draft: Draft) -> Truth:
    """A cantilever that is judged by its peak. That lies at the edge of the clamp, and is infinite."""
    slenderness = draft.between(1, 8)
    keys = held_strip(draft, slenderness, draft.one_of(PLANE))
    keys["supports"] = [{"region": "left", "fix": ["x", "y"]}]
    concentration = 3 * slenderness**2  # by beam theory, which a user would choose the strength by
    loads = [{"region": "bottom", "pressure": draft.load("pressure", draft.stress / concentration, STRESS)}]
    draft.model(loads=loads, **keys)
    draft.doubt("singularity")
    response = {"field": "von_mises", "reduce": "max"}
    demand = response_demand(draft, "peak", response, lambda values: concentration * values["pressure"])
    return certain(limit_state(draft, demand))


def bolts(draft: Draft) -> Truth:
    """Bolts of one batch, each under a load of its own. The output is the worst stress of them all."""
    count = draft.one_of([3, 4, 6, 8, 12, 16])
    depth = draft.between(4, 20)
    draft.features.append(f"{count} bolts")
    draft.place(shapes.row_of_bars(count, depth * draft.between(1, 6), depth), "plane_stress")
    pull = draft.any_load(draft.stress, STRESS)
    loads = []
    for bolt in range(count):
        draft.add("variables", f"pull_{bolt}", pull.written(draft.units))
        loads.append({"region": f"end_{bolt}", "pressure": f"-pull_{bolt}"})
    draft.variables["worst_pull"] = replace(pull, copies=count)
    supports = [draft.placement.sliding("x0", X), draft.placement.sliding("y0", Y)]
    draft.model(material=draft.material(), supports=supports, loads=loads)
    response = {"field": "von_mises", "reduce": "max"}
    return limit_state(draft, response_demand(draft, "peak", response, lambda values: values["worst_pull"]))
