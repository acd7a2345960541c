"""Contact against closed forms: patch tests, Lamé, Hertz and a bar that is dragged over a floor."""

import numpy as np
import pytest
from support import block, joined

from mechrel import MechrelError
from mechrel.errors import PartFailedError
from mechrel.mesh.cad.generate import Geometry, generate
from mechrel.mesh.geometry import Idealisation
from mechrel.thermoelastic.applied.heat import FixedTemperature
from mechrel.thermoelastic.applied.loads import Pressure, Traction
from mechrel.thermoelastic.applied.supports import Floor, Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.problem import Conduction, Contact, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

YOUNG, POISSON = 200e3, 0.3
STEEL = (Material(None, YOUNG, POISSON, 1e-5, conductivity=30.0),)


def solve(mesh, analysis, supports, loads=(), contacts=(), materials=STEEL, **more):
    problem = Problem(
        Idealisation(analysis),
        materials,
        supports=tuple(supports),
        loads=tuple(loads),
        contacts=tuple(contacts),
        **more,
    )
    return ThermoelasticSolver(mesh, problem).solve(problem)


def stack(low, high, dim):
    """Two blocks with meshes that do not match, one on the other along x."""
    size, origin = (2, 3, 3)[:dim], (2, 0, 0)[:dim]
    return joined(
        low=block(low, size, (2, 3, 2)[:dim], jitter=0.2), high=block(high, size, (1, 4, 3)[:dim], origin, jitter=0.2)
    )


PAIRS = [
    ("triangle6", "quad8", 2),
    ("quad", "triangle", 2),
    ("tetra10", "tetra10", 3),
    ("hexahedron20", "tetra10", 3),
    ("wedge15", "hexahedron27", 3),
    ("hexahedron", "pyramid", 3),
]


@pytest.mark.parametrize("keys", [{"is_bonded": True}, {}, {"friction": 0.4}], ids=["bonded", "smooth", "rough"])
@pytest.mark.parametrize(("low", "high", "dim"), PAIRS)
def test_an_even_pressure_crosses_meshes_that_do_not_match(low, high, dim, keys):
    supports = [Support("low.x0", {0: 0.0})]
    supports += [Support((f"low.{axis}0", f"high.{axis}0"), {i: 0.0}) for i, axis in enumerate("yz"[: dim - 1], 1)]
    contacts = [Contact(("low.x1", "high.x0"), **keys)]
    analysis = "solid" if dim == 3 else "plane_stress"
    solution = solve(stack(low, high, dim), analysis, supports, [Pressure("high.x1", 100.0)], contacts, heat=70.0)
    assert np.abs(solution.stress[0] - [-100, 0, 0, 0, 0, 0]).max() < 0.1
    assert solution.contact["contact_pressure"][0, solution.mesh.region(["low.x1", "high.x0"]).nodes] == pytest.approx(
        100, rel=1e-3
    )


@pytest.mark.parametrize("conductance", [np.inf, 1e4, 5.0])
@pytest.mark.parametrize(("low", "high", "dim"), PAIRS[::2])
def test_heat_crosses_three_resistances(low, high, dim, conductance):
    heat = Conduction((FixedTemperature("low.x0", 0.0), FixedTemperature("high.x1", 100.0)))
    contacts, material = [Contact(("low.all", "high.all"), conductance=conductance)], (Material(conductivity=30.0),)
    solution = solve(
        stack(low, high, dim), "solid" if dim == 3 else "plane_stress", [], [], contacts, material, heat=heat
    )
    face = solution.temperature[0, solution.mesh.region("low.x1").nodes]
    assert face == pytest.approx(100 * (2 / 30) / (4 / 30 + 1 / conductance), rel=2e-4)


RINGS = """SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 10, 25, Pi / 2};
Cylinder(2) = {0, 0, 0, 0, 0, 10, 50, Pi / 2}; Cylinder(3) = {0, 0, 0, 0, 0, 10, 25};
BooleanDifference(4) = {Volume{2}; Delete;}{Volume{3}; Delete;};
MeshSize{PointsOf{Volume{1};}} = 7; MeshSize{PointsOf{Volume{4};}} = 11; e = 0.01;
Physical Volume("plug") = {1}; Physical Volume("ring") = {4};
Physical Surface("x0") = Surface In BoundingBox{-e, -e, -e, e, 51, 11};
Physical Surface("y0") = Surface In BoundingBox{-e, -e, -e, 51, e, 11};
Physical Surface("z0") = Surface In BoundingBox{-e, -e, -e, 51, 51, e};
outside[] = Surface{:}; outside[] -= Surface In BoundingBox{-e, -e, -e, 26, 26, 11};
Physical Surface("outside") = outside[0];
"""
MIRRORS = [Support(f"{axis}0", {index: 0.0}) for index, axis in enumerate("xyz")]


def meshed(folder, script, **keys):
    (folder / "part.geo").write_text(script)
    return generate(Geometry(folder / "part.geo", **keys))


@pytest.mark.parametrize("keys", [{"is_bonded": True}, {}], ids=["bonded", "smooth"])
def test_an_even_pressure_crosses_curved_faces(tmp_path, keys):
    solution = solve(
        meshed(tmp_path, RINGS), "solid", MIRRORS, [Pressure("outside", 100.0)], [Contact(("plug", "ring"), **keys)]
    )
    assert np.abs(solution.stress[0] - [-100, -100, 0, 0, 0, 0]).max() < 0.5


@pytest.mark.parametrize(("order", "size_factor", "tolerance"), [(2, 1, 0.003), (1, 0.4, 0.03)])
def test_a_shrink_fit_does_not_feel_the_facets_of_its_meshes(tmp_path, order, size_factor, tolerance):
    """A linear face lies up to 100 micrometres off the bore, and a quadratic one 1, beside an interference of 5."""
    mesh = meshed(tmp_path, RINGS, order=order, size_factor=size_factor)
    pressure = solve(mesh, "solid", MIRRORS, [], [Contact(("plug", "ring"), interference=0.005)]).contact[
        "contact_pressure"
    ]
    exact = YOUNG * 0.005 / 25 * (1 - 0.25) / 2
    assert np.mean(pressure[pressure > 0]) == pytest.approx(exact, rel=tolerance)
    assert pressure[pressure > 0] == pytest.approx(exact, rel=15 * tolerance)


BALL = """
Point(1) = {0, 0, 0, 0.02}; Point(2) = {0, 10, 0, 2}; Point(3) = {10, 10, 0, 2};
Point(4) = {10 * Sin(0.06), 10 - 10 * Cos(0.06), 0, 0.025};
Circle(1) = {1, 2, 4}; Circle(2) = {4, 2, 3}; Line(3) = {3, 2}; Line(4) = {2, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Point(11) = {0, 0, 0, 0.033}; Point(12) = {0.7, 0, 0, 0.04}; Point(13) = {15, 0, 0, 3};
Point(14) = {15, -15, 0, 3}; Point(15) = {0, -15, 0, 3};
Line(11) = {11, 12}; Line(12) = {12, 13}; Line(13) = {13, 14}; Line(14) = {14, 15}; Line(15) = {15, 11};
Curve Loop(2) = {11:15}; Plane Surface(2) = {2};
Physical Curve("round") = {1, 2}; Physical Curve("top") = {3}; Physical Curve("flat") = {11, 12};
Physical Curve("axis") = {4, 15}; Physical Curve("base") = {14}; Physical Surface("ball") = {1};
Physical Surface("block") = {2};
"""


@pytest.mark.parametrize("is_rigid", [False, True], ids=["elastic", "rigid"])
@pytest.mark.parametrize("analysis", ["plane_strain", "axisymmetric"], ids=["line", "point"])
def test_hertz(tmp_path, analysis, is_rigid):
    modulus, width = YOUNG / (1 - POISSON**2) / (1 if is_rigid else 2), 0.3
    peak = modulus * width / 10 * (0.5 if analysis == "plane_strain" else 2 / np.pi)
    force = peak * np.pi * (width / 4 if analysis == "plane_strain" else 2 * width**2 / 3)
    supports = [Support("base", {1: 0.0}), Support("axis", {0: 0.0}), *([Floor("round", 1)] if is_rigid else [])]
    loads, contacts = [Traction("top", (0.0, -force), is_total=True)], [] if is_rigid else [Contact(("round", "flat"))]
    solution = solve(meshed(tmp_path, BALL), analysis, supports, loads, contacts)
    for side in ["round"] if is_rigid else ["round", "flat"]:
        nodes = solution.mesh.region(side).nodes
        x, pressure, gap = (
            solution.mesh.points[nodes, 0],
            *(solution.contact[f"contact_{k}"][0, nodes] for k in ("pressure", "gap")),
        )
        inside = x < 0.8 * width
        assert pressure[inside] == pytest.approx(peak * np.sqrt(1 - (x[inside] / width) ** 2), rel=0.01)
        assert (
            not pressure[x > 1.25 * width].any() and gap[inside].max() < 1e-5 < gap[(x > 1.2 * width) & (x < 2)].min()
        )


def dragged(pull, friction=0.2, **more):
    """A thin strip, pressed on a rough floor and pulled at one end. Friction takes the pull up over a length."""
    supports = [Floor("y0", 1, friction=friction)]
    loads = [Pressure("y1", 10.0), Traction("x1", (pull, 0.0))]
    material = (Material(None, YOUNG, 0.0),)
    return solve(block("quad8", (200, 1), (100, 1)), "plane_stress", supports, loads, materials=material, **more)


def test_friction_remembers_its_path_and_settles_into_a_cycle():
    pull = Varying(lambda _, t: 300 * np.interp(t, [0, 1, 2], [0, 1, 0]), in_space=False)
    solution = dragged(pull, duration=2.0)
    x, peak = solution.mesh.points[:, 0], int(np.abs(solution.times - 1).argmin())
    middle, loaded = solution.mesh.points[:, 1] == 0.5, (300 - 2 * (200 - x)).clip(0)
    assert np.abs(solution.stress[peak, :, 0] - loaded)[middle].max() < 3
    assert np.abs(solution.stress[[0, -1], :, 0] - np.minimum(loaded, 2 * (200 - x)))[:, middle].max() < 4
    assert np.nanmax(solution.contact["contact_slip"][peak]) == pytest.approx(300**2 / (4 * YOUNG), rel=0.01)


def test_a_body_that_contact_cannot_hold_is_a_failed_solve():
    with pytest.raises(PartFailedError, match="slides away"):
        dragged(420.0)
    with pytest.raises(MechrelError, match="only if it has `friction`"):
        dragged(0.0, friction=0.0)
    supports = [Floor("y0", "normal"), Support("x0", {0: 0.0})]
    with pytest.raises(PartFailedError, match="lifts off"):
        solve(block("quad8", (4, 2), (2, 1)), "plane_stress", supports, [Pressure("y1", -1.0)])


def test_a_post_tips_over_once_its_load_points_beyond_its_foot():
    def pushed(share):
        loads = [Traction("y1", (2.0 * share, -10.0))]
        return solve(block("quad8", (4, 10), (6, 10)), "plane_stress", [Floor("y0", 1, friction=0.8)], loads)

    assert np.abs(pushed(0.9).displacement).max() < 0.05
    for share in (1.001, 1.5):
        with pytest.raises(PartFailedError, match="tips over"):
            pushed(share)


def test_a_body_that_is_only_far_too_soft_has_not_come_loose():
    with pytest.raises(MechrelError, match="too far for small strains") as raised:
        solve(block("quad8", (4, 10), (2, 4)), "plane_stress", [Floor("y0", 1, friction=0.3)], [Pressure("y1", 4e5)])
    assert not isinstance(raised.value, PartFailedError)


def test_a_reversed_load_is_also_read_where_it_passes_through_zero():
    supports = [Floor("y0", 1), Floor("y1", 1), Support("x0", {0: 0.0})]
    push = Varying(lambda _, t: np.interp(t, [0, 1], [-30, 70]), in_space=False)
    solution = solve(
        block("quad8", (4, 2), (2, 2)), "plane_stress", supports, [Traction("x1", (0.0, push))], duration=1.0
    )
    assert np.abs(solution.stress).max(axis=(1, 2)).min() < 1e-3
