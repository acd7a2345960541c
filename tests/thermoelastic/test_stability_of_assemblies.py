"""Buckling of bodies in contact: they may lift off, and a slide that strains nothing is no mode."""

import numpy as np
import pytest
from support import block, joined

from mechrel.mesh.geometry import Idealisation
from mechrel.thermoelastic.applied.loads import Gravity, Pressure
from mechrel.thermoelastic.applied.supports import Floor, Support
from mechrel.thermoelastic.beyond_linear import BeyondLinear
from mechrel.thermoelastic.problem import Contact, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver
from mechrel.thermoelastic.stability import buckling as buckling_module
from mechrel.thermoelastic.stability.buckling import PRECISE, Buckling, Family

YOUNG = 2e5
STEEL = Material(None, YOUNG, 0.0, 1e-5, density=8e-9)
STRAIN = 4e-4  # of a bar that is held at 60 degrees
HEAT = 60.0


def buckling_of(mesh, idealisation, supports, loads=(), contacts=()):
    problem = Problem(idealisation, (STEEL,), supports=supports, loads=loads, contacts=contacts, heat=HEAT)
    solver = ThermoelasticSolver(mesh, problem)
    return Buckling(BeyondLinear(solver, problem, solver.solve(problem)).state(0), PRECISE)


def strip_on_a_floor(length, load):
    supports = (Support("x0", {0: 0.0}), Support("x1", {0: 0.0}), Floor("y0", 1))
    return buckling_of(block("quad8", (length, 4), (40, 1)), Idealisation("plane_stress"), supports, (load,))


def test_a_heated_strip_lifts_off_its_floor():
    buckling = strip_on_a_floor(1000, Gravity(None, (0.0, -9810.0)))
    assert buckling.of_family(Family()).factor > 100
    assert buckling.lifted().factor == pytest.approx(np.pi**2 / 12 * (4 / 1000) ** 2 / STRAIN, rel=0.02)


def test_a_strip_that_is_held_down_buckles_only_once_it_can_lift():
    lift = 3 * YOUNG * STRAIN**2
    assert strip_on_a_floor(1000, Pressure("y1", 2 * lift)).lifted().factor == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(("length", "pressure"), [(1000, 5.0), (20, 1e-3)], ids=["firmly pressed", "stocky"])
def test_lifting_off_is_ruled_out_without_a_solve(length, pressure, monkeypatch):
    buckling = strip_on_a_floor(length, Pressure("y1", pressure))
    monkeypatch.delattr(buckling_module, "greatest")
    assert not buckling.is_structural(buckling.lifted())


def post_of_two(kind, section, counts, origin=(0, 0)):
    """It is 100 long in y, and its pieces meet at 40."""

    def piece(start, length, count):
        size = (section[0], length, *section[1:])
        return block(kind, size, (counts[0], count, *counts[1:]), (origin[0], start, *origin[1:])[: len(size)])

    return joined(low=piece(0, 40, 8), high=piece(40, 60, 12))


SMOOTH = (Contact(("low.y1", "high.y0")),)
ENDS = (Support("low.y0", {1: 0.0}), Support("high.y1", {1: 0.0}))
HINGED = np.pi**2 / 100**2 / STRAIN  # Euler's factor, over the square of the radius of gyration


def test_a_revolved_stack_buckles_as_a_post_and_not_by_sliding():
    buckling = buckling_of(post_of_two("quad8", (2,), (1,)), Idealisation("axisymmetric"), ENDS, contacts=SMOOTH)
    assert buckling.of_family(Family((0, 1), waves=1)).factor == pytest.approx(HINGED, rel=0.03)
    assert buckling.of_family(Family(waves=1)).factor == pytest.approx(HINGED, rel=0.03)


@pytest.mark.parametrize(("kind", "dim"), [("quad8", 2), ("hexahedron20", 3)])
def test_a_stack_buckles_as_a_post_in_its_antisymmetric_modes(kind, dim):
    mesh = post_of_two(kind, (1, 2)[: dim - 1], (1, 1)[: dim - 1])
    sides = [Support((f"low.{name}0", f"high.{name}0"), {axis: 0.0}) for axis, name in [(0, "x"), (2, "z")][: dim - 1]]
    idealisation = Idealisation("plane_stress" if dim == 2 else "solid")
    buckling = buckling_of(mesh, idealisation, (*ENDS, *sides), contacts=SMOOTH)
    assert buckling.of_family(Family((0, 1, 2))).factor == pytest.approx(HINGED / 3, rel=0.03)
    assert buckling.of_family(Family((2,))).factor == pytest.approx(HINGED / 3, rel=0.03)


def test_sheets_that_are_pressed_together_bend_as_one():
    sides = Support(("low.x0", "high.x0"), {0: 0.0})
    sheet = Idealisation("plane_stress", thickness=2.0)
    buckling = buckling_of(post_of_two("quad8", (5,), (1,)), sheet, (*ENDS, sides), contacts=SMOOTH)
    assert buckling.of_family(Family(is_out_of_plane=True)).factor == pytest.approx(HINGED / 3, rel=0.03)


def test_the_rings_of_a_smooth_fit_do_not_buckle_by_turning_in_each_other():
    def quarter(radius, count):
        mesh = block("quad8", (10, np.pi / 2), (2, count), origin=(radius, 0))
        radii, turns = mesh.points.T
        return mesh.moved(np.column_stack([radii * np.cos(turns), radii * np.sin(turns)]))

    mesh = joined(bush=quarter(10, 5), hub=quarter(20, 7))
    mirrors = (Support(("bush.y0", "hub.y0"), {1: 0.0}), Support(("bush.y1", "hub.y1"), {0: 0.0}))
    fit = (Contact(("bush.x1", "hub.x0"), interference=0.02),)
    buckling = buckling_of(mesh, Idealisation("plane_strain"), mirrors, contacts=fit)
    assert min(mode.factor for mode in buckling.hidden(False)) > 50
    assert not buckling.is_structural(buckling.lifted())
