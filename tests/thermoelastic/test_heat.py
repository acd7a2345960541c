import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ROOT, block, needs_calculix

from mechrel import MechrelError
from mechrel.mesh.geometry import Idealisation
from mechrel.thermoelastic.applied.heat import Film, FixedTemperature, HeatInput
from mechrel.thermoelastic.applied.loads import Pressure
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.problem import Conduction, Material, Problem, Transient
from mechrel.thermoelastic.solver import ThermoelasticSolver

STRIP = block("quad8", (50, 1), (50, 1))
X = STRIP.points[:, 0]
METAL = Material(conductivity=30.0, density=8e-9, specific_heat=5e8)
DIFFUSIVITY = 7.5


def conduct(conditions, transient=None, duration=None, material=METAL, mesh=STRIP):
    problem = Problem(Idealisation("plane_stress"), (material,), Conduction(conditions, transient), duration=duration)
    return ThermoelasticSolver(mesh, problem).solve(problem)


def in_time(function):
    return Varying(lambda _, time: function(time), in_space=False)


def test_flux_source_and_film():
    found = conduct((HeatInput("x0", 40.0), HeatInput(None, 2.0), Film("x1", 0.5, 20.0))).temperature[0]
    assert found == pytest.approx(20 + 140 / 0.5 + (40 * (50 - X) + 2500 - X**2) / 30)


def test_conductivity_of_temperature_follows_kirchhoffs_transform():
    material = replace(METAL, conductivity=lambda hot: 30 * (1 + 0.004 * hot))
    found = conduct((FixedTemperature("x0", 0.0), FixedTemperature("x1", 500.0)), material=material).temperature[0]
    assert found == pytest.approx((np.sqrt(1 + 0.008 * 1000 * X / 50) - 1) / 0.004, abs=0.02)


@pytest.mark.parametrize("tolerance", [2e-3, 1e-4])
def test_the_error_of_a_thermal_shock_follows_the_tolerance(tolerance):
    found = conduct((FixedTemperature("x0", 100.0),), Transient(0.0, 1, tolerance), 40.0).temperature[-1]
    waves = (np.arange(200)[:, None] + 0.5) * np.pi / 50
    exact = 100 - (4 / waves * np.sin(waves * X) * np.exp(-DIFFUSIVITY * waves**2 * 40)).sum(axis=0)
    assert np.abs(found - exact).max() < 100 * tolerance


def test_a_short_pulse_is_not_stepped_over():
    pulse = in_time(lambda t: 1000 * np.exp(-(((t - 371) / 0.5) ** 2)))
    found = conduct((HeatInput("x0", pulse),), Transient(0.0, 1, 1e-4), 3000.0).temperature[-1]
    assert found == pytest.approx(1000 * 0.5 * np.sqrt(np.pi) / (4 * 50), rel=2e-3)


def test_heat_capacity_of_temperature_against_an_ode():
    material = Material(conductivity=1e5, density=8e-9, specific_heat=lambda hot: 5e8 * (1 + hot / 200))
    found = conduct(
        (Film("x0", 0.1, 500.0),), Transient(0.0), 90.0, material, block("quad", (1, 1), (1, 1))
    ).temperature[-1]
    assert found == pytest.approx(
        solve_ivp(lambda _, hot: 0.1 * (500 - hot) / (4 + hot / 50), (0, 90), [0], rtol=1e-9).y[0, -1], abs=0.3
    )


def test_the_stabilised_cycle_is_the_periodic_solution():
    """The slowest mode here needs a hundred cycles to die out."""
    wave = in_time(lambda t: 300 + 100 * np.sin(2 * np.pi * t / 10))
    solution = conduct((FixedTemperature("x0", wave),), Transient(0.0, None), 10.0)
    root = np.sqrt(2j * np.pi / 10 / DIFFUSIVITY)
    exact = 300 + 100 * np.imag(
        np.exp(2j * np.pi * solution.times[:, None] / 10) * np.cosh(root * (50 - X)) / np.cosh(root * 50)
    )
    assert np.abs(solution.temperature - exact).max() < 2 * 2e-3 * 200  # the tolerance is that of one step


def test_no_heat_sink_is_refused():
    with pytest.raises(MechrelError, match="no heat sink"):
        conduct((HeatInput("x0", 1.0), Film("x1", 0.0, 20.0)))


@pytest.mark.slow
@needs_calculix
def test_three_cycles_on_a_liner_agree_with_calculix(tmp_path):
    sys.path.insert(0, str(ROOT / "benchmarks"))
    from calculix import faces, mesh_deck, printed

    mesh = block("quad8", (20, 1), (20, 1), origin=(40, 0))
    material = replace(METAL, young=2e5, poisson=0.3, expansion=1.2e-5)
    film, pressure = in_time(lambda t: np.where(t < 6, 5.0, 0.2)), in_time(lambda t: np.where(t < 6, 100.0, 0.0))
    heat = Conduction((Film("x0", film, 500.0), Film("x1", 1.0, 20.0)), Transient(20.0, 3))
    problem = Problem(
        Idealisation("axisymmetric"),
        (material,),
        heat,
        20.0,
        (Support(("y0", "y1"), {1: 0.0}),),
        (Pressure("x0", pressure),),
        10.0,
    )
    ours = ThermoelasticSolver(mesh, problem).solve(problem)

    lines = [
        *mesh_deck(mesh, "CAX8"),
        "*MATERIAL, NAME=M",
        "*ELASTIC",
        "200000., 0.3",
        "*EXPANSION, ZERO=20.",
        "1.2e-5",
        "*CONDUCTIVITY",
        "30.",
    ]
    lines += [
        "*DENSITY",
        "8e-9",
        "*SPECIFIC HEAT",
        "5e8",
        "*SOLID SECTION, ELSET=EALL, MATERIAL=M",
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE",
        "NALL, 20.",
    ]
    (bore,), (rim,) = faces(mesh, "x0"), faces(mesh, "x1")
    for length, coefficient, load in [(6, 5.0, 100.0), (4, 0.2, 0.0)] * 3:
        lines += [
            "*STEP, INC=1000",
            "*UNCOUPLED TEMPERATURE-DISPLACEMENT, DIRECT",
            f"0.05, {length}.",
            "*BOUNDARY",
            "Ny0, 2",
            "Ny1, 2",
        ]
        lines += [
            "*FILM",
            f"{bore[0]}, F{bore[1]}, 500., {coefficient}",
            f"{rim[0]}, F{rim[1]}, 20., 1.",
            "*DLOAD",
            f"{bore[0]}, P{bore[1]}, {load}",
        ]
        lines += [
            "*NODE PRINT, NSET=NALL, FREQUENCY=1000",
            "NT, U",
            "*EL PRINT, ELSET=EALL, FREQUENCY=1000",
            "S",
            "*END STEP",
        ]
    (tmp_path / "liner.inp").write_text("\n".join(lines) + "\n")
    subprocess.run(["ccx", "liner"], cwd=tmp_path, check=True, capture_output=True)

    for step, instant in ((-2, np.searchsorted(ours.times, 6 - 1e-6)), (-1, -1)):
        temperature, displacement, stress = (
            printed(tmp_path / "liner.dat", name)[step][1] for name in ("temperatures", "displacements", "stresses")
        )
        assert np.abs(ours.temperature[instant] - temperature[:, 1]).max() < 0.003 * 480  # its steps are first order
        assert ours.displacement[instant, :, 0] == pytest.approx(displacement[:, 1], rel=3e-3)
        centres = ours.stress[instant, mesh.cells[0].nodes, 2] @ mesh.cells[0].kind.values(np.full((1, 2), 0.5))[0]
        assert np.abs(centres - stress[stress[:, 1] == 14, 4]).max() < 0.01 * np.abs(centres).max()
