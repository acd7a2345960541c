"""Small solids, turned any way in space."""

import numpy as np

from generated import shapes
from generated.criteria import any_criterion, weakest_link
from generated.draft import Draft
from generated.elasticity import pressed_sphere, pressed_tube, principal
from generated.families.rings import any_radii, maybe_random_wall, peak_demand
from generated.first_mesh import CAD_MESHES, SOLID_MESHES
from generated.placement import X, Y, Z
from generated.quadrature import Values
from generated.study import Truth
from generated.units import LABELLED, LENGTH, MILLIMETRES, STRESS

LAYERS = 4000  # through the depth; the midpoint rule then errs by under 0.01 % at the highest modulus


def step_vessel(draft: Draft) -> Truth:
    """A piece of a tube or of a sphere in a STEP file, whose faces are picked by their kind."""
    draft.as_step = True
    draft.units = draft.one_of([MILLIMETRES, LABELLED])
    draft.choose_mesh(CAD_MESHES)
    is_sphere = draft.has("sphere", 0.3)
    if is_sphere:
        inner, outer = any_radii(draft, (0.05, 1))
        primitive = "Sphere(TAG) = {0, 0, 0, RADIUS, 0, Pi / 2, Pi / 2};"
    else:
        inner, outer = any_radii(draft, (0.01, 1.5))
        length = min((outer - inner) * draft.between(0.5, 10), outer / 2)
        primitive = f"Cylinder(TAG) = {{0, 0, 0, 0, 0, {length}, RADIUS, Pi / {draft.one_of([2, 3, 6])}}};"
    draft.place(shapes.hollow_solid(inner, outer, primitive), "solid")
    kind = "sphere" if is_sphere else "cylinder"
    middle = draft.units.written((inner + outer) / 2, LENGTH)
    regions = {
        "cuts": {"kind": "plane"},
        "inner": {"kind": kind, "max_radius": middle},
        "outer": {"kind": kind, "min_radius": middle},
    }
    draft.add("mesh", "regions", regions)

    def unit_stresses(outer) -> np.ndarray:
        if is_sphere:
            return pressed_sphere(inner, outer, inner)
        return pressed_tube(inner, outer, inner, "plane_strain", draft.metal.poisson)

    pressure = draft.load("pressure", draft.stress / unit_stresses(outer).max(), STRESS)
    supports = [{"region": "cuts", "fix": ["normal"]}]
    draft.model(material=draft.material(), supports=supports, loads=[{"region": "inner", "pressure": pressure}])
    maybe_random_wall(draft, inner, outer)

    def at_bore(values: Values) -> np.ndarray:
        wall = values["wall"] * np.ones_like(values["pressure"])
        return values["pressure"] * unit_stresses(inner + wall)

    return any_criterion(draft, peak_demand(draft, at_bore))


def bent_block(draft: Draft) -> Truth:
    """A quarter of a stocky bar in pure bending."""
    draft.choose_mesh(SOLID_MESHES)
    depth = draft.between(3, 60)
    length = depth * draft.between(1, 5)
    width = depth * draft.between(0.4, 1.5)
    draft.place(shapes.block(length, depth, width), "solid")
    draft.add("mesh", "symmetry", 4)
    placement = draft.placement
    pin = {"region": "pin", "fix": [placement.nearest_axis(Y)]}
    bending = draft.load("bending", draft.stress, STRESS)
    half_depth = draft.constant("half_depth", depth / 2, LENGTH)
    draft.model(
        material=draft.material(),
        supports=[placement.sliding("left", X), placement.sliding("side", Z), pin],
        loads=[{"region": "right", "pressure": f"{bending} * {draft.along(Y)} / {half_depth}"}],
    )
    if draft.has("weakest link", 0.6):
        heights = (2 * np.arange(LAYERS) + 1) / LAYERS - 1
        volumes = np.full(LAYERS, 4 * length * depth * width / LAYERS)
        stresses = principal(draft.stress * heights, 0.0, 0.0)
        return weakest_link(draft, stresses, volumes, lambda values: values["bending"] / draft.stress)
    return any_criterion(draft, peak_demand(draft, lambda values: principal(values["bending"], 0.0, 0.0)))
