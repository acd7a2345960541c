"""Finite-element studies whose failure probability is known exactly.

Each has a lognormal load. The stresses are the classical closed forms of elasticity. A peak is
set against a lognormal strength, at beta = 4; a weakest link's hazard is integrated from the closed form. No study says
anything about refinement, and most give no element size.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.integrate import dblquad, quad
from scipy.special import ndtr, roots_hermitenorm

LOAD, LOAD_SCATTER, STRENGTH_SCATTER, BETA = 100.0, 0.08, 0.06, 4.0
YOUNG, POISSON, EXPANSION = 210e3, 0.3, 1.2e-5
STEEL = {"young": YOUNG, "poisson": POISSON}
HOT_STEEL = STEEL | {"expansion": EXPANSION, "conductivity": 40}
FAR = 400  # hole sizes; an edge this far away changes the peak by under 0.01 %


@dataclass(frozen=True)
class Problem:
    """`options` are gmsh's for a ready mesh; without them the study is given the geometry itself."""

    geometry: str
    study: dict
    pf: float
    mesh: dict = field(default_factory=dict)
    options: dict | None = None

    def ready(self, **options):
        return replace(self, options={"ElementOrder": 2, "SecondOrderIncomplete": 1} | options)

    def with_mesh(self, **keys):
        return replace(self, mesh=keys)


def lognormal(median, log_std):
    return {"distribution": "lognormal", "median": float(median), "log_std": log_std}


def peak(geometry, model, factor, **response):
    """`factor` is the response at a unit load."""
    strength = factor * LOAD * np.exp(BETA * np.hypot(LOAD_SCATTER, STRENGTH_SCATTER))
    study = {
        "variables": {"s": lognormal(LOAD, LOAD_SCATTER), "strength": lognormal(strength, STRENGTH_SCATTER)},
        "model": model,
        "responses": {"peak": response or {"field": "max_principal", "reduce": "max"}},
        "limit_states": {"g": "strength - peak"},
    }
    return Problem(geometry, study, float(ndtr(-BETA)))


def link(geometry, model, modulus, integral, **keys):
    """`integral` is that of the tensile principal stresses to the power `modulus`, at a unit load."""
    u, weights = roots_hermitenorm(60)
    pf = weights @ -np.expm1(-1e-4 * np.exp(modulus * LOAD_SCATTER * u)) / weights.sum()
    law = {"law": "weibull", "modulus": modulus, "scale": float(LOAD * (integral / 1e-4) ** (1 / modulus))}
    study = {"variables": {"s": lognormal(LOAD, LOAD_SCATTER)}, "model": model, "weakest_link": {"g": law | keys}}
    return Problem(geometry, study, float(pf))


def powers(stresses, modulus):
    return sum(max(stress, 0.0) ** modulus for stress in stresses)


def model_of(analysis, loads, planes="xy", material=STEEL, **keys):
    """Held on the planes of symmetry through the origin."""
    supports = [{"region": f"{plane}0", "fix": [plane]} for plane in planes]
    return {
        "type": "thermoelastic",
        "analysis": analysis,
        "material": material,
        "supports": supports,
        "loads": loads,
    } | keys


def plate(across, along, width):
    """A quarter of a square plate, with a hole of these half-axes."""
    major = 2 if across >= along else 6
    return f"""
Point(1) = {{0, 0, 0}}; Point(2) = {{{across}, 0, 0}}; Point(3) = {{{width}, 0, 0}};
Point(4) = {{{width}, {width}, 0}}; Point(5) = {{0, {width}, 0}}; Point(6) = {{0, {along}, 0}};
Line(1) = {{2, 3}}; Line(2) = {{3, 4}}; Line(3) = {{4, 5}}; Line(4) = {{5, 6}}; Ellipse(5) = {{6, 1, {major}, 2}};
Curve Loop(1) = {{1:5}}; Plane Surface(1) = {{1}}; Physical Surface("part") = {{1}}; Physical Curve("hole") = {{5}};
Physical Curve("y0") = {{1}}; Physical Curve("right") = {{2}}; Physical Curve("top") = {{3}};
Physical Curve("x0") = {{4}}; Physical Point("corner") = {{3}};
"""


def ring(inner, outer):
    """A quarter."""
    return f"""
DefineConstant[a = {inner}]; b = {outer};
Point(1) = {{0, 0, 0}}; Point(2) = {{a, 0, 0}}; Point(3) = {{b, 0, 0}}; Point(4) = {{0, b, 0}}; Point(5) = {{0, a, 0}};
Line(1) = {{2, 3}}; Circle(2) = {{3, 1, 4}}; Line(3) = {{4, 5}}; Circle(4) = {{5, 1, 2}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}}; Physical Surface("part") = {{1}};
Physical Curve("y0") = {{1}}; Physical Curve("outer") = {{2}};
Physical Curve("x0") = {{3}}; Physical Curve("inner") = {{4}};
"""


STRIP = """
Point(1) = {0, -4, 0}; Point(2) = {30, -4, 0}; Point(3) = {30, 4, 0}; Point(4) = {0, 4, 0}; Point(5) = {0, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("part") = {1};
Physical Curve("x0") = {4, 5}; Physical Curve("right") = {2}; Physical Point("y0") = {5};
"""


def solid(shapes, size, faces):
    """The first of two OpenCASCADE shapes less the second. `faces` names boxes that hold faces; the rest is `other`."""
    boxes = {f"{axis}0": {axis: 0} for axis in "xyz"} | faces
    lines = ['SetFactory("OpenCASCADE");', *shapes, "BooleanDifference(9) = {Volume{1}; Delete;}{Volume{2}; Delete;};"]
    lines += ['Physical Volume("part") = {9};', "other[] = Surface{:};", "Mesh.MeshSizeFromCurvature = 10;"]
    for name, planes in boxes.items():
        low, high = ([planes.get(axis, end) + margin for axis in "xyz"] for end, margin in ((0, -1e-3), (size, 1e-3)))
        lines.append(f"found[] = Surface In BoundingBox{{{', '.join(map(str, low + high))}}}; other[] -= found[];")
        lines.append(f'Physical Surface("{name}") = found[];')
    return "\n".join([*lines, 'Physical Surface("other") = other[];', ""])


def kirsch(radius, x, y):
    """The stresses xx, yy and xy around a hole, under a unit tension along x."""
    near, angle = radius**2 / (x**2 + y**2), np.arctan2(y, x)
    cos2, cos4, sin2, sin4 = np.cos(2 * angle), np.cos(4 * angle), np.sin(2 * angle), np.sin(4 * angle)
    return (
        1 - near * (1.5 * cos2 + cos4) + 1.5 * near**2 * cos4,
        -near * (0.5 * cos2 - cos4) - 1.5 * near**2 * cos4,
        -near * (0.5 * sin2 + sin4) + 1.5 * near**2 * sin4,
    )


def kirsch_loads(radius, *zero):
    """The same stresses as tractions on the edges, so that a small plate acts as an infinite one."""
    near, angle = f"({radius**2}/(x**2+y**2))", "atan2(y,x)"
    xx = f"s*(1-{near}*(1.5*cos(2*{angle})+cos(4*{angle}))+1.5*{near}**2*cos(4*{angle}))"
    yy = f"s*(-{near}*(0.5*cos(2*{angle})-cos(4*{angle}))-1.5*{near}**2*cos(4*{angle}))"
    xy = f"s*(-{near}*(0.5*sin(2*{angle})+sin(4*{angle}))+1.5*{near}**2*sin(4*{angle}))"
    return [{"region": "right", "traction": [xx, xy, *zero]}, {"region": "top", "traction": [xy, yy, *zero]}]


def kirsch_integral(radius, width, modulus):
    def density(r, angle):
        xx, yy, xy = kirsch(radius, r * np.cos(angle), r * np.sin(angle))
        return r * powers((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy) * np.array([1, -1]), modulus)

    def edge(angle):
        return width / max(np.cos(angle), np.sin(angle))

    return sum(
        dblquad(density, *ends, radius, edge, epsrel=1e-6)[0] for ends in ((0, np.pi / 4), (np.pi / 4, np.pi / 2))
    )


def lame_hoop(inner, outer, r):
    return inner**2 / (outer**2 - inner**2) * (1 + outer**2 / r**2)


def sphere_hoop(inner, outer, r):
    return inner**3 / (outer**3 - inner**3) * (1 + outer**3 / (2 * r**3))


def cooled_ring(inner, outer, r):
    """Radial and hoop stress in a thin ring whose bore is one degree below its rim."""
    ratio, share = np.log(outer / inner), inner**2 / (outer**2 - inner**2)
    radial = np.log(outer / r) + share * (1 - outer**2 / r**2) * ratio
    hoop = np.log(outer / r) - 1 + share * (1 + outer**2 / r**2) * ratio
    return YOUNG * EXPANSION / (2 * ratio) * np.array([radial, hoop])


def pulled(**sides):
    return [{"region": side, "pressure": f"-({load})"} for side, load in sides.items()]


def plane_problems():
    bore = [{"region": "inner", "pressure": "s"}]
    in_tension = model_of("plane_stress", pulled(top="s"))
    cooling = {"conditions": [{"region": "inner", "temperature": "-s"}, {"region": "outer", "temperature": 0}]}
    cooled = model_of("plane_stress", [], material=HOT_STEEL, heat=cooling, reference_temperature=0, thickness=1)
    heating = {"conditions": [{"region": "part", "source": "s"}, {"region": "inner", "temperature": 0}]}
    heated = {"type": "thermoelastic", "analysis": "plane_stress", "material": {"conductivity": 40}, "heat": heating}
    hottest = (40**2 * np.log(40 / 2) / 2 - (40**2 - 2**2) / 4) / 40
    spun = model_of("plane_stress", [{"region": "part", "spin": "1e3*sqrt(s)"}], material=STEEL | {"density": 7.8e-9})
    notched = in_tension | {"supports": [{"region": "y0", "fix": ["y"]}, {"region": "corner", "fix": ["x"]}]}
    holed = model_of("plane_stress", kirsch_loads(3), thickness=1)
    pressed = model_of("plane_stress", bore, thickness=1)
    bent = model_of("plane_stress", [{"region": "right", "traction": ["s*y/4", 0]}], thickness=1)
    cavity = (27 - 15 * POISSON) / (14 - 10 * POISSON)
    growth = 5 / YOUNG * (lame_hoop(5, 60, 5) + POISSON)

    def around(density):
        return quad(lambda r: np.pi / 2 * r * density(r), 5, 50, epsrel=1e-8)[0]

    hole = peak(plate(3, 3, 40), holed, 3)
    tube = peak(ring(5, 40), model_of("plane_strain", bore), lame_hoop(5, 40, 5))
    ring_link = link(ring(5, 50), pressed, 12, around(lambda r: lame_hoop(5, 50, r) ** 12))
    bar_link = link(STRIP, bent, 8, 30 * 8 / (2 * (8 + 1)))
    return {
        "hole": hole,
        "hole in shear": peak(plate(1, 1, FAR), model_of("plane_strain", pulled(right="s", top="-s")), 4),
        "hole, stress at a point": peak(plate(3, 3, 40), holed, 3, field="stress_xx", at=[0, 3]),
        "hole, linear elements": hole.with_mesh(order=1),
        "elliptic hole, 3:1": peak(plate(3, 1, 3 * FAR), in_tension, 7),
        "elliptic hole, 8:1": peak(plate(8, 1, 8 * FAR), in_tension, 17),
        "edge notch": peak(plate(1, 1, FAR), notched, 3.0654),  # a series solution, not a closed form
        "thick tube": tube,
        "bore's growth": peak(ring(5, 60), pressed, growth, field="displacement", reduce="max"),
        "spherical cavity": peak(plate(1, 1, 40), model_of("axisymmetric", pulled(top="s"), "y"), cavity),
        "thick sphere": peak(ring(5, 30), model_of("axisymmetric", bore, "y"), sphere_hoop(5, 30, 5)),
        "spinning disk": peak(ring(4, 100), spun, 7.8e-3 / 4 * ((3 + POISSON) * 100**2 + (1 - POISSON) * 4**2)),
        "cooled bore": peak(ring(5, 50), cooled, cooled_ring(5, 50, 5)[1]),
        "heated ring": peak(ring(2, 40), heated, hottest, field="temperature", reduce="max"),
        "hole, link": link(plate(3, 3, 40), holed, 15, kirsch_integral(3, 40, 15)),
        "ring, link": ring_link,
        "cooled bore, link": link(ring(5, 50), cooled, 20, around(lambda r: powers(cooled_ring(5, 50, r), 20))),
        "bent bar, link, linear": bar_link.with_mesh(order=1),
        "hole, ready triangles": hole.ready(),
        "hole, ready quadrilaterals": hole.ready(RecombineAll=1),
        "tube, ready quadrilaterals": tube.ready(RecombineAll=1, SecondOrderIncomplete=0),
        "ring, link, ready": ring_link.ready(),
        "bent bar, link, ready linear": bar_link.ready(ElementOrder=1, RecombineAll=1),
    }


def solid_problems():
    slab = solid(
        ["Box(1) = {0, 0, 0, 30, 30, 4};", "Cylinder(2) = {0, 0, 0, 0, 0, 4, 3};"],
        30,
        {"right": {"x": 30}, "top": {"y": 30}, "z1": {"z": 4}},
    )
    block = solid(
        ["Box(1) = {0, 0, 0, 30, 30, 30};", "Sphere(2) = {0, 0, 0, 1};"],
        30,
        {"right": {"x": 30}, "top": {"y": 30}, "z1": {"z": 30}},
    )
    shell = solid(["Sphere(1) = {0, 0, 0, 20, 0, Pi / 2, Pi / 2};", "Sphere(2) = {0, 0, 0, 8};"], 20, {})
    shell += 'Physical Surface("inner") = Surface In BoundingBox{-1, -1, -1, 9, 9, 9};\n'
    bricks = (
        ring(10, 30).split("Physical Surface")[0]
        + """
Transfinite Curve{1, 3} = 4; Transfinite Curve{2, 4} = 5; Transfinite Surface{1}; Recombine Surface{1};
made[] = Extrude {0, 0, 6} {Surface{1}; Layers{1}; Recombine;}; Physical Volume("part") = {made[1]};
Physical Surface("z0") = {1}; Physical Surface("z1") = {made[0]}; Physical Surface("y0") = {made[2]};
Physical Surface("x0") = {made[4]}; Physical Surface("inner") = {made[5]};
"""
    )
    bore = [{"region": "inner", "pressure": "s"}]

    def between_planes(loads):
        model = model_of("solid", loads, "xyz")
        return model | {"supports": [*model["supports"], {"region": "z1", "fix": ["z"]}]}

    hole = peak(slab, between_planes(kirsch_loads(3, 0)), 3)
    cavity = peak(block, model_of("solid", pulled(z1="s"), "xyz"), (27 - 15 * POISSON) / (14 - 10 * POISSON))
    in_shell = quad(lambda r: np.pi / 2 * r**2 * 2 * sphere_hoop(8, 20, r) ** 10, 8, 20)[0]
    shell_link = link(shell, model_of("solid", bore, "xyz"), 10, in_shell)
    on_bore = np.pi / 2 * 8**2 * 2 * sphere_hoop(8, 20, 8) ** 10
    tube = peak(bricks, between_planes(bore), lame_hoop(10, 30, 10))
    return {
        "3D hole": hole,
        "3D cavity": cavity,
        "3D sphere, link": shell_link,
        "3D sphere, surface link": link(
            shell, model_of("solid", bore, "xyz"), 10, on_bore, flaws="surface", region="inner"
        ),
        "3D hole, ready tetrahedra": hole.ready(),
        "3D sphere, link, ready": shell_link.ready(),
        "3D tube, ready bricks": tube.ready(),
    }


def problems():
    return plane_problems() | solid_problems()
