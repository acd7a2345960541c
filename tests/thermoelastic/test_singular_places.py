"""The places at which the set-up makes the stress infinite, and those at which it only seems to."""

from dataclasses import replace

import numpy as np
import pytest
from support import block

from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation, centres
from mechrel.mesh.mesh import Cells
from mechrel.mesh.pick import pick
from mechrel.models.singular_nodes import singular_orders
from mechrel.thermoelastic.applied.loads import Pressure, Traction
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.elastic.wedges import Flank, in_plane_order, kolosov
from mechrel.thermoelastic.problem import Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver


@pytest.mark.parametrize(
    ("flanks", "degrees", "poisson", "order"),
    [
        ((Flank.FREE, Flank.FREE), 270, 0.3, 0.4555),
        ((Flank.FREE, Flank.FREE), 360, 0.3, 0.5),
        ((Flank.FREE, Flank.FREE), 170, 0.3, 0.0),
        ((Flank.CLAMPED, Flank.FREE), 90, 0.3, 0.2888),
        ((Flank.CLAMPED, Flank.FREE), 90, 0.0, 0.0),
        ((Flank.CLAMPED, Flank.FREE), 45, 0.3, 0.0),
        ((Flank.CLAMPED, Flank.FREE), 180, 0.3, 0.5),
        ((Flank.SLIDING, Flank.FREE), 90, 0.3, 0.0),
        ((Flank.SLIDING, Flank.FREE), 135, 0.3, 0.4555),
        ((Flank.SLIDING, Flank.CLAMPED), 90, 0.3, 0.0),
    ],
)
def test_the_orders_are_the_known_ones(flanks, degrees, poisson, order):
    assert in_plane_order(*flanks, degrees, kolosov(poisson, is_plane_stress=False)) == pytest.approx(order, abs=1e-3)


def singular_points(mesh, supports, loads, poisson=0.3):
    analysis = "solid" if mesh.dim == 3 else "plane_strain"
    problem = Problem(Idealisation(analysis), (Material(young=2e5, poisson=poisson),), supports=supports, loads=loads)
    solver = ThermoelasticSolver(mesh, problem)
    solution = solver.solve(problem)
    orders = singular_orders(solver, problem, solution, solver.jumps(problem, solution)[0])
    return solution.mesh.points[orders > 0]


def held(region, *axes):
    return Support(region, dict.fromkeys(axes, 0.0))


def with_point(mesh, name, at):
    mesh.regions[name] = pick(mesh, np.isclose(mesh.points, at).all(axis=1), "nodes")
    return mesh


@pytest.mark.parametrize("kind", ["triangle", "quad8", "tetra10", "hexahedron", "wedge15"])
def test_the_rim_of_a_clamped_face_is_singular_and_that_of_a_sliding_one_is_not(kind):
    dim = 2 if kind in ("triangle", "quad8") else 3
    mesh = block(kind, (4.0, 2.0, 2.0)[:dim], (3, 2, 2)[:dim])
    pull = (Pressure("x1", -100.0),)
    points = singular_points(mesh, (held("x0", *range(dim)),), pull)
    on_rim = (mesh.points[:, 0] == 0) & (np.abs(mesh.points[:, 1:] - 1).max(axis=1) > 0.999)
    assert len(points) == on_rim.sum() and not points[:, 0].any()
    mirrors = tuple(held(f"{'xyz'[axis]}0", axis) for axis in range(dim))
    bending = (Traction("x1", (0.0, 10.0, 0.0)[:dim]),)
    assert not len(singular_points(mesh, mirrors, pull + bending))


def test_a_turned_part_has_the_same_places():
    mesh = block("triangle6", (4.0, 2.0), (3, 2))
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    turned = replace(mesh, points=mesh.points @ turn)
    points = singular_points(turned, (held("x0", 0, 1),), (Pressure("x1", -100.0),))
    assert sorted((points @ turn.T).round(9).tolist()) == [[0, 0], [0, 2]]
    assert not len(singular_points(turned, (held("x0", "normal"), held("y0", "normal")), (Pressure("x1", -100.0),)))


def test_a_pin_is_singular_only_if_it_carries_load():
    mesh = with_point(block("triangle6", (4.0, 2.0), (4, 2)), "pin", [0, 1])
    supports = (held("x0", 0), held("pin", 1))
    balanced = (Traction("x1", (0.0, 10.0)), Traction("x0", (0.0, -10.0)))
    assert not len(singular_points(mesh, supports, balanced))
    assert singular_points(mesh, supports, balanced[:1]).tolist() == [[0, 1]]


def test_a_point_load_is_singular():
    mesh = with_point(block("triangle6", (4.0, 2.0), (4, 2)), "spot", [2, 2])
    points = singular_points(mesh, (held("x0", 0), held("y0", 1)), (Traction("spot", (0.0, -10.0), is_total=True),))
    assert points.tolist() == [[2, 2]]


def test_a_sharp_groove_is_singular_under_a_load_across_it_but_not_along_it():
    whole = block("hexahedron20", (2.0, 2.0, 2.0), (2, 2, 2))
    (cells,) = whole.cells
    mesh = build_mesh(whole.points, [Cells(cells.kind, cells.nodes[centres(whole)[:, :2].min(axis=1) < 1])], {})[0]
    for name, axis, level in (("x0", 0, 0), ("y0", 1, 0), ("z0", 2, 0), ("x1", 0, 2), ("z1", 2, 2)):
        mesh.regions[name] = pick(mesh, np.isclose(mesh.points[:, axis], level), "faces")
    mirrors = (held("x0", 0), held("y0", 1), held("z0", 2))
    points = singular_points(mesh, mirrors, (Pressure("x1", -100.0),))
    assert len(points) == 5 and np.allclose(points[:, :2], 1)
    assert not len(singular_points(mesh, mirrors, (Pressure("z1", -100.0),)))
