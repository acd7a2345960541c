"""Buckling factors and the effect of deflections, against classical solutions and CalculiX."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT, block, needs_calculix

from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.pick import pick
from mechrel.thermoelastic.applied.loads import Pressure, Spin, Traction
from mechrel.thermoelastic.applied.supports import Floor, Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.beyond_linear import BeyondLinear
from mechrel.thermoelastic.problem import Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver
from mechrel.thermoelastic.stability.buckling import PRECISE, Buckling, Envelope, Family, lowest

YOUNG = 2e5
STEEL = Material(None, YOUNG, 0.3, 1e-5, density=8e-9)
PLATE_MODULUS = YOUNG / (1 - 0.3**2)
SHEET = Idealisation("plane_stress")
REVOLVED = Idealisation("axisymmetric")
CLAMPED = (Support("x0", {0: 0.0, 1: 0.0}),)
POST = np.pi**2 * YOUNG / 48 / 50**2  # Euler's stress for a cantilever that is 50 times as long as it is thick


def solved(mesh, idealisation, supports, loads=(), material=STEEL, **options):
    problem = Problem(idealisation, (material,), supports=supports, loads=loads, **options)
    solver = ThermoelasticSolver(mesh, problem)
    return BeyondLinear(solver, problem, solver.solve(problem))


def factor(beyond):
    return beyond.lowest_mode(None).mode.factor


def lowest_hidden(beyond, has_thickness=False):
    return lowest(list(Buckling(beyond.state(0), PRECISE).hidden(has_thickness)))


def strip(kind="quad8"):
    return block(kind, (50, 1), (25, 2), origin=(0, -0.5))


def sector(angle, counts=(1, 24)):
    """Of a ring of radius 100 and wall 2. Its outside is x1, and its ends are y0 and y1."""
    mesh = block("quad8", (2, angle), counts, origin=(99, 0))
    radius, turn = mesh.points.T
    return mesh.moved(np.column_stack([radius * np.cos(turn), radius * np.sin(turn)]))


RING = 3 * PLATE_MODULUS * 2**3 / 12 / 100**3
ON_ITS_ENDS = (Support("y0", {"normal": 0.0}), Support("y1", {"normal": 0.0}))


@pytest.mark.parametrize("kind", ["quad8", "triangle6"])
@pytest.mark.parametrize("load", [Pressure("x1", 1.0), Traction("x1", (-1.0, 0.0))])
def test_a_post_buckles_at_eulers_load(kind, load):
    assert factor(solved(strip(kind), SHEET, CLAMPED, (load,))) == pytest.approx(POST, rel=0.01)


def test_a_heated_bar_between_walls_buckles_at_eulers_strain():
    mesh = block("quad8", (50, 1), (50, 2))
    walls = (*CLAMPED, Support("x1", {0: 0.0, 1: 0.0}))
    beyond = solved(mesh, SHEET, walls, heat=120.0)
    assert factor(beyond) == pytest.approx(16 * POST / YOUNG / 1e-3, rel=0.02)


def test_a_post_on_a_rough_floor_buckles_as_a_clamped_one():
    beyond = solved(strip(), SHEET, (Floor("x0", 0, friction=0.5),), (Pressure("x1", 1.0),))
    assert factor(beyond) == pytest.approx(POST, rel=0.02)


def test_the_factor_of_a_history_is_that_of_its_worst_instant():
    swing = Varying(lambda positions, time: 0.5 + 1.5 * np.sin(2 * np.pi * time), in_space=False)
    beyond = solved(strip(), SHEET, CLAMPED, (Pressure("x1", swing),), duration=1.0, instants=(0.5,))
    assert factor(beyond) == pytest.approx(POST / 2, rel=0.01)
    assert beyond.lowest_mode(0.5).mode.factor == pytest.approx(POST / 0.5, rel=0.01)


def test_a_part_in_tension_gets_the_factor_at_which_its_strain_would_be_one():
    assert factor(solved(strip(), SHEET, CLAMPED, (Pressure("x1", -200.0),))) == pytest.approx(1000, rel=0.01)


def test_a_ring_buckles_under_a_pressure_that_follows_it():
    beyond = solved(sector(np.pi / 2), Idealisation("plane_strain"), ON_ITS_ENDS, (Pressure("x1", 1.0),))
    assert factor(beyond) == pytest.approx(RING, rel=0.02)
    assert lowest_hidden(beyond).factor == pytest.approx(RING, rel=0.02)


def test_a_narrow_sector_estimates_the_mode_of_the_whole_ring():
    beyond = solved(sector(np.pi / 18, (1, 6)), Idealisation("plane_strain"), ON_ITS_ENDS, (Pressure("x1", 1.0),))
    assert factor(beyond) > 50 * RING
    assert lowest_hidden(beyond).factor == pytest.approx(RING, rel=0.15)


def test_a_revolved_tube_buckles_in_two_waves():
    mesh = block("quad8", (2, 20), (1, 4), origin=(99, 0))
    ends = (Support("y0", {1: 0.0}), Support("y1", {1: 0.0}))
    mode = solved(mesh, REVOLVED, ends, (Pressure("x1", 1.0),)).lowest_mode(None).mode
    assert mode.family.waves == 2
    assert mode.factor == pytest.approx(RING, rel=0.02)


def test_a_revolved_rod_buckles_sideways():
    mesh = block("quad8", (1, 100), (2, 25))
    mode = solved(mesh, REVOLVED, (Support("y0", {1: 0.0}),), (Pressure("y1", 1.0),)).lowest_mode(None).mode
    assert mode.family.waves == 1
    assert mode.factor == pytest.approx(np.pi**2 * YOUNG / 16 / 100**2, rel=0.01)


def test_half_of_a_post_hides_its_mode():
    mesh = block("quad8", (50, 0.5), (25, 1))
    beyond = solved(mesh, SHEET, (*CLAMPED, Support("y0", {1: 0.0})), (Pressure("x1", 1.0),))
    assert factor(beyond) > 100 * POST
    assert lowest_hidden(beyond).factor == pytest.approx(POST, rel=0.01)


HINGED_PLATE = 4 * np.pi**2 * PLATE_MODULUS / 12 / 100**2  # a square one, 100 times as wide as it is thick
QUARTER = (Support("x0", {0: 0.0}), Support("y0", {1: 0.0}))


def test_a_sheet_buckles_out_of_its_plane():
    mesh = block("triangle6", (50, 50), (8, 8))
    beyond = solved(mesh, SHEET, QUARTER, (Pressure("x1", 1.0), Pressure("y1", 0.0)))
    mode = lowest_hidden(beyond, has_thickness=True)
    assert mode.family.is_out_of_plane
    assert mode.factor == pytest.approx(HINGED_PLATE, rel=0.05)


def test_a_solid_plate_buckles_at_the_classical_load():
    mesh = block("hexahedron20", (50, 50, 0.4), (6, 6, 1))
    hinges = (Support("x1", {2: 0.0}), Support("y1", {2: 0.0}))
    # These hinges keep the edges from thickening, which would compress the plate across with any other Poisson's ratio.
    beyond = solved(mesh, Idealisation(), (*QUARTER, *hinges), (Pressure("x1", 1.0),), replace(STEEL, poisson=0.0))
    assert factor(beyond) == pytest.approx(0.4**2 * HINGED_PLATE * YOUNG / PLATE_MODULUS, rel=0.01)


@needs_calculix
def test_a_bent_and_pressed_bar_agrees_with_calculix(tmp_path):
    sys.path.insert(0, str(ROOT / "benchmarks"))
    from calculix import mesh_deck

    mesh = block("tetra10", (40, 4, 1.5), (10, 2, 1), jitter=0.1)
    mesh.regions["tip"] = pick(mesh, np.isclose(mesh.points, [40, 4, 0]).all(axis=1), "nodes")
    force = (-40.0, -60.0, 0.0)
    clamped = (Support("x0", dict.fromkeys(range(3), 0.0)),)
    own = factor(solved(mesh, Idealisation(), clamped, (Traction("tip", force, is_total=True),)))

    deck = mesh_deck(mesh, "C3D10")
    deck += ["*MATERIAL, NAME=M", "*ELASTIC", f"{YOUNG}, 0.3", "*SOLID SECTION, ELSET=EALL, MATERIAL=M"]
    deck += ["*BOUNDARY", "Nx0, 1, 3", "*STEP", "*BUCKLE", "3, 1e-6", "*CLOAD"]
    deck += [f"Ntip, {axis}, {value}" for axis, value in enumerate(force, start=1)]
    (tmp_path / "bar.inp").write_text("\n".join([*deck, "*END STEP", ""]))
    subprocess.run(["ccx", "bar"], cwd=tmp_path, check=True, capture_output=True)
    rows = [line.split() for line in (tmp_path / "bar.dat").read_text().splitlines()]
    factors = [float(row[1]) for row in rows if len(row) == 2 and row[0].isdigit()]
    assert own == pytest.approx(min(each for each in factors if each > 0), rel=1e-3)


def test_crushing_under_a_point_load_is_told_from_buckling():
    mesh = block("triangle6", (10, 10), (10, 10))
    mesh.regions["spot"] = pick(mesh, np.isclose(mesh.points, [10, 5]).all(axis=1), "nodes")
    crushed = solved(mesh, SHEET, CLAMPED, (Traction("spot", (-1e4, 0.0), is_total=True),)).lowest_mode(None)
    assert crushed.mode.shape is not None and not crushed.among.is_structural(crushed.mode)
    post = solved(strip(), SHEET, CLAMPED, (Pressure("x1", 1.0),)).lowest_mode(None)
    assert post.among.is_structural(post.mode)


def test_the_envelope_bounds_the_factor_from_below():
    state = solved(strip(), SHEET, CLAMPED, (Pressure("x1", 1.0),)).state(0)
    least = Envelope.over(state, state.compression).least_factor(state.compression)
    assert 0.4 * POST < least <= Buckling(state, PRECISE).of_family(Family()).factor * 1.001


def growth(beyond, component):
    """Of the largest displacement along an axis, from linear theory to that of large deflections."""
    found = beyond.deformed()
    sizes = [np.abs(each.displacement[..., component]).max() for each in (found.linear, found.deformed)]
    return sizes[1] / sizes[0]


@pytest.mark.parametrize("share", [0.1, 0.5, -0.5, -1.2])
def test_an_axial_force_changes_the_bending_of_a_beam(share):
    beyond = solved(strip(), SHEET, CLAMPED, (Traction("x1", (-share * POST, 1e-3)),))
    angle = np.pi / 2 * np.sqrt(complex(share))
    assert growth(beyond, 1) == pytest.approx((3 * (np.tan(angle) - angle) / angle**3).real, rel=0.03)


def test_an_eccentric_post_follows_the_secant_formula_however_it_is_turned():
    turn = Rotation.from_euler("z", 35, degrees=True).as_matrix()[:2, :2]
    mesh = strip()

    def pressure(positions, time):
        return 0.28 * POST * (1 + 2.4 * positions @ turn[:, 1])

    beyond = solved(mesh.moved(mesh.points @ turn.T), SHEET, CLAMPED, (Pressure("x1", Varying(pressure, True, False)),))
    node = np.linalg.norm(mesh.points - [4, 0.5], axis=1).argmin()
    angle = np.pi / 2 * np.sqrt(0.28)
    expected = 0.28 * POST * (1 + 1.2 * np.cos(angle * 4 / 50) / np.cos(angle))
    assert -beyond.deformed().deformed.stress[0, node, :2].sum() == pytest.approx(expected, rel=0.005)


def test_a_diaphragm_stiffens_as_it_stretches():
    mesh = block("quad8", (50, 0.5), (50, 1))
    linear = 0.2  # the deflection over the thickness
    pressure = 64 * PLATE_MODULUS * 0.5**3 / 12 * linear * 0.5 / 50**4
    beyond = solved(mesh, REVOLVED, (Support("x1", {0: 0.0, 1: 0.0}),), (Pressure("y0", pressure),))
    assert 1 - growth(beyond, 1) == pytest.approx(0.544 * linear**2, rel=0.05)  # Chien's series


def test_a_spinning_ring_grows_by_its_own_growth():
    mesh = block("quad8", (1, 1), (1, 1), origin=(99.5, 0))
    strain = 0.005
    speed = np.sqrt(strain * YOUNG / STEEL.density) / 100
    beyond = solved(mesh, REVOLVED, (Support("y0", {1: 0.0}),), (Spin(None, speed),))
    assert growth(beyond, 0) - 1 == pytest.approx(strain / (1 - strain), rel=0.02)


def test_a_bar_that_is_only_pulled_and_heated_does_not_change():
    mesh = block("tetra10", (10, 2, 2), (2, 1, 1))
    rollers = tuple(Support(f"{axis}0", {index: 0.0}) for index, axis in enumerate("xyz"))
    found = solved(mesh, Idealisation(), rollers, (Pressure("x1", -1000.0),), heat=520.0).deformed()
    assert found.deformed.stress == pytest.approx(found.linear.stress, abs=0.2)
    assert not found.changes_displacement


def test_the_pressure_on_a_floor_feels_the_deflection():
    load = Traction("x1", (-0.3 * POST, 0.01))
    beyond = solved(strip(), SHEET, (Floor("x0", 0, friction=0.5),), (load,), replace(STEEL, poisson=0.0))
    found = beyond.deformed()
    spans = [
        np.ptp(each.contact["contact_pressure"][np.isfinite(each.contact["contact_pressure"])])
        for each in (found.linear, found.deformed)
    ]
    angle = np.pi / 2 * np.sqrt(0.3)
    assert spans[1] / spans[0] == pytest.approx(np.tan(angle) / angle, rel=0.05)
