"""Small holes and cavities in large bodies, after Inglis and after Southwell and Gough."""

import numpy as np

from generated import shapes
from generated.criteria import any_criterion, response_demand
from generated.draft import Draft
from generated.elasticity import in_plane
from generated.families.rings import PLANE, peak_demand
from generated.placement import X, Y
from generated.quadrature import Values
from generated.study import Truth
from generated.units import LENGTH, STRESS

PLATE_WIDTHS = (300, 600)  # half-axes of the hole; an edge this far off changes the peak by under 0.005 %
BODY_WIDTHS = (40, 200)  # radii of the cavity, whose disturbance fades with the cube of the distance


def plate_with_hole(draft: Draft, analysis: str) -> tuple[float, float, list[dict]]:
    """Places the plate. Returns the hole's half-axes across the pull and along it, and the supports."""
    across = draft.between(0.3, 5)
    slimness = 1.0
    if draft.has("elliptic", 0.7):
        slimness = draft.between(1.5, 8)
        if draft.first_mesh.ready:  # a few parabolas are not the ellipse
            draft.doubt("mesh_error", "mesh_shape")
    draft.place(shapes.holed_plate(across, across / slimness, across * draft.between(*PLATE_WIDTHS)), analysis)
    return across, across / slimness, [draft.placement.sliding("x0", X), draft.placement.sliding("y0", Y)]


def hole(draft: Draft) -> Truth:
    """A round or elliptic hole, in a plate that is pulled one way or both ways."""
    analysis = draft.one_of(PLANE)
    across, along, supports = plate_with_hole(draft, analysis)
    pull = draft.load("pull", draft.stress / (1 + 2 * across / along), STRESS)
    loads = [{"region": "top", "pressure": f"-{pull}"}]
    sideways = 0.0
    if draft.has("biaxial", 0.4):
        sideways = draft.between(0.1, 0.7)
        loads.append({"region": "right", "pressure": f"-{sideways} * {pull}"})
    draft.model(material=draft.material(), supports=supports, loads=loads)
    draft.constants["half_axis"] = along
    if along < across and not draft.first_mesh.ready and draft.has("random axis", 0.4):
        draft.add("mesh", "parameters", {"b": draft.scattered("half_axis", along, LENGTH)})

    def at_tip(values: Values) -> np.ndarray:
        hoop = values["pull"] * (1 + 2 * across / values["half_axis"] - sideways)
        return in_plane(0.0, hoop, analysis, draft.metal.poisson)

    return any_criterion(draft, peak_demand(draft, at_tip))


def cavity(draft: Draft) -> Truth:
    """A spherical pore in a pulled bar."""
    radius = draft.between(0.2, 5)
    draft.place(shapes.holed_plate(radius, radius, radius * draft.between(*BODY_WIDTHS)), "axisymmetric")
    concentration = (27 - 15 * draft.metal.poisson) / (14 - 10 * draft.metal.poisson)
    loads = [{"region": "top", "pressure": f"-{draft.load('pull', draft.stress / concentration, STRESS)}"}]
    draft.model(material=draft.material(), supports=[draft.placement.sliding("y0", Y)], loads=loads)
    response = {"field": "max_principal", "reduce": "max"}
    return any_criterion(draft, response_demand(draft, "peak", response, lambda values: concentration * values["pull"]))
