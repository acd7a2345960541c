"""The run warns where the metal cannot stay as elastic as the answers take it to be, and nowhere else."""

import numpy as np
import pytest
from scipy import stats
from support import block, run_study

from mechrel.analysis.answers.yielding import _is_stiff
from mechrel.life.confinement import CyclicCurve
from mechrel.life.fatigue_curves import FatigueTable, StrainLife
from mechrel.life.mean_stress import MeanStress
from mechrel.mesh.geometry import Idealisation
from mechrel.models.overstress import overstresses
from mechrel.models.protocol import Overstress
from mechrel.stress.extent import extent_of
from mechrel.thermoelastic.problem import Material, Problem, Solution

CURVE = {"strength": 950, "exponent": -0.09, "ductility": 0.26, "ductility_exponent": -0.45}
PLASTICITY = {"young": 210e3, "yield_stress": 250, "kinematic_modulus": 60e3, "kinematic_rate": 300}
BAR = """
Point(1) = {0, 0, 0}; Point(2) = {40, 0, 0}; Point(3) = {40, 10, 0}; Point(4) = {0, 10, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("part") = {1};
Physical Curve("base") = {1}; Physical Curve("end") = {2}; Physical Curve("root") = {4};
"""
HOLED = """
Point(1) = {2, 0, 0}; Point(2) = {40, 0, 0}; Point(3) = {40, 20, 0}; Point(4) = {0, 20, 0};
Point(5) = {0, 2, 0}; Point(6) = {0, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Circle(5) = {5, 6, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Physical Surface("part") = {1};
Physical Curve("base") = {1}; Physical Curve("end") = {2}; Physical Curve("root") = {4};
MeshSize{1, 5} = 0.5;
"""


def pulled(folder, geometry, median, load="s", **sections):
    (folder / "part.geo").write_text(geometry)
    study = {
        "variables": {"S": {"distribution": "lognormal", "median": median, "log_std": 0.06}},
        "mesh": {"file": "part.geo", "estimate_error": False},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_stress",
            "thickness": 10,
            "material": {"young": 210e3, "poisson": 0.3},
            "supports": [{"region": "root", "fix": ["x"]}, {"region": "base", "fix": ["y"]}],
            "loads": [{"region": "end", "traction": [load, 0]}],
        },
    }
    if load == "s":
        study["signals"] = {"s": {"blocks": [{"cycles": 1, "amplitude": "S", "mean": 0}]}}
    return run_study(folder, study | sections)


def test_a_little_yielding_of_a_smooth_bar_is_said_where_it_moves_pf(tmp_path):
    summary = pulled(tmp_path, BAR, 140, **lasting(1e8))
    (warning,) = (text for text in summary["warnings"] if "yields a little" in text)
    # Equilibrium fixes the stress, so the bar fails where Basquin's line says.
    limit = CURVE["strength"] * 2e8 ** CURVE["exponent"]
    exact = stats.norm.cdf(np.log(140 / limit) / 0.06)
    # The estimate takes the plastic strain at the design point of the rule, a little more than at the true one.
    assert exact < float(warning.rpartition("about ")[2].rstrip(".")) < 1.25 * exact
    assert summary["limit_states"]["cracks"]["pf"] < exact / 1.2


def lasting(cycles):
    return {"fatigue": {"life": {"strain_life": CURVE}}, "limit_states": {"cracks": f"life - {cycles}"}}


def test_the_factor_under_a_force_makes_the_rule_exact_for_a_smooth_bar():
    table = FatigueTable.of(StrainLife(**CURVE, young=210e3), MeanStress("none"), None)
    curve = CyclicCurve.of_constants(table.constants[0])
    reversals = (350 / 950) ** (-1 / 0.09)
    strain = 350 / 210e3 + 0.26 * reversals**-0.45
    assert curve.neuber_strain(350 * curve.factor_under_force(350)) == pytest.approx(210e3 * strain)
    assert curve.neuber_strain(350 * curve.factor_under_strain(350)) == pytest.approx(350)


@pytest.mark.parametrize("kind", ["triangle6", "hexahedron20"])
def test_a_skin_reaches_along_its_face_and_an_even_stress_across_its_section(kind):
    dim = 2 if kind == "triangle6" else 3
    mesh = block(kind, (20.0, 10.0, 10.0)[:dim], (4, 20, 2)[:dim])
    idealisation = Idealisation("plane_stress" if dim == 2 else "solid")
    depth = mesh.points[:, 1]
    stress = np.zeros((len(depth), 6))
    stress[:, 0] = 100
    assert extent_of(mesh, idealisation, stress, len(depth) // 2).section == pytest.approx(1)
    stress[:, 0] = np.exp(-depth)
    skin = extent_of(mesh, idealisation, stress, int(depth.argmin()))
    assert skin.section == pytest.approx(0.1, rel=0.15) and skin.face == pytest.approx(1)


@pytest.mark.parametrize(
    ("tensor", "is_beyond"),
    [((4700, 0, 0), True), ((-4700, 0, 0), True), ((2500, 0, 0), False), ((-4700, -1100, -1700), False)],
)
def test_steel_bears_more_under_a_ball_than_in_a_bar(tensor, is_beyond):
    mesh = block("tetra", (1.0, 1.0, 1.0), (1, 1, 1))
    stress = np.zeros((1, len(mesh.points), 6))
    stress[..., :3] = tensor
    problem = Problem(Idealisation(), (Material(young=210e3, poisson=0.3),))
    solution = Solution(mesh, Idealisation(), np.zeros(1), stress=stress)
    assert bool(overstresses(problem, solution, np.zeros(mesh.element_count, int), {}, {})) == is_beyond


@pytest.mark.parametrize(
    ("young", "poisson", "units", "is_stiff"),
    [
        (70e3, 0.33, None, True),
        (210e9, 0.3, None, True),
        (30e6, 0.3, "in-lbf-psi-F", True),
        (30e6, 0.3, None, True),
        (2500, 0.36, None, False),
        (2.5e9, 0.36, None, False),
        (4e5, 0.36, "in-lbf-psi-F", False),
        (8e6, 0.49, None, False),
    ],
)
def test_a_metal_is_known_in_any_units(young, poisson, units, is_stiff):
    assert _is_stiff(Overstress(1.0, young, poisson, [0.0, 0.0], False), units) == is_stiff


@pytest.mark.slow
def test_a_stress_beyond_any_metal_is_found_at_the_design_point(tmp_path):
    responses = {"stretch": {"field": "displacement_x", "reduce": "max"}}
    summary = pulled(tmp_path, BAR, 2900, "S", responses=responses, limit_states={"long": "0.7 - stretch"})
    assert any("design point" in text and "No metal bears" in text for text in summary["warnings"])
    assert "yielding" in summary["limit_states"]["long"]["doubts"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "median", "cycles", "warns"),
    [(BAR, 310, 2e4, True), (BAR, 50, 1e13, False), (HOLED, 150, 1e4, False), (HOLED, 280, 600, True)],
    ids=["smooth", "almost elastic", "small plastic zone", "net section"],
)
def test_neubers_rule_is_doubted_only_where_a_section_yields(tmp_path, geometry, median, cycles, warns):
    summary = pulled(tmp_path, geometry, median, **lasting(cycles))
    assert any("Neuber" in text for text in summary["warnings"]) == warns
    assert ("doubts" in summary["limit_states"]["cracks"]) == warns


@pytest.mark.slow
def test_so_it_is_in_a_weakest_link_and_in_a_formula(tmp_path):
    law = {"law": "basquin", "intercept": 70, "slope": 10, "scatter": 0.5, "reference_size": 400, "cycles": 1e4}
    summary = pulled(
        tmp_path,
        BAR,
        330,
        "S",
        weakest_link={"link": law | {"plasticity": PLASTICITY}},
        responses={"peak": {"field": "von_mises", "reduce": "max"}},
        derived={"local": "plastic_amplitude(peak, 210e3, 250, 60e3, kinematic_rate=300)"},
        limit_states={"high": "310 - local"},
    )
    for name in ("link", "local"):
        assert any(f"'{name}' uses Neuber's rule" in text for text in summary["warnings"])
    assert "doubts" in summary["weakest_link"]["link"] and "doubts" in summary["limit_states"]["high"]
