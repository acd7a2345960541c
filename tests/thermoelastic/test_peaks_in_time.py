"""A stress peaks where no load does. Each exact answer is that of a bar under an even stress."""

import numpy as np
import pytest
from support import block

from mechrel.mesh.geometry import Idealisation
from mechrel.models.responses import read_response
from mechrel.study.sections.responses import Response
from mechrel.thermoelastic.applied.loads import Pressure, Spin
from mechrel.thermoelastic.applied.supports import Floor, Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.history.peaks import followed
from mechrel.thermoelastic.history.timeline import timeline
from mechrel.thermoelastic.problem import Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

MESH = block("triangle6", (4.0, 1.0), (4, 1))
DENSE = np.linspace(0, 1, 1_000_001)


def wave(amplitude, frequency, phase, mean=0.0):
    return Varying(lambda _, t: mean + amplitude * np.sin(2 * np.pi * frequency * t + phase), in_space=False)


def solved(waves, left=None, material=None, heat=None):
    problem = Problem(
        Idealisation("plane_stress"),
        (material or Material(young=200e3, poisson=0.3),),
        heat=heat,
        supports=(*(left or [Support("x0", {0: 0.0})]), Support("y0", {1: 0.0})),
        loads=tuple(Pressure("x1", each) for each in waves),
        duration=1.0,
    )
    return ThermoelasticSolver(MESH, problem).solve(problem)


def amplitude_in(solution):
    return read_response(Response(field="stress_xx", reduce="max", cycle="amplitude"), solution, {}).value


def exact_amplitude(waves):
    return np.ptp(sum(each.function(None, DENSE) for each in waves)) / 2


@pytest.mark.parametrize(
    "waves",
    [
        [wave(60, 1, 0), wave(80, 1, np.pi / 2)],
        [wave(50, 1, 0.3), wave(40, 3, 1.0), wave(30, 2, 2.2)],
        [wave(70, 7, 0.1), wave(50, 7, 2.0)],
    ],
)
def test_a_linear_model_meets_the_peak_of_a_sum(waves):
    solution = solved(waves)
    history = solution.history
    counted = np.ptp(history.combined(history.patterns[:, 0, 0])) / 2
    assert [amplitude_in(solution), counted] == pytest.approx([exact_amplitude(waves)] * 2, rel=1e-4)


@pytest.mark.parametrize("phase", [0.9, 1.3, 2.0])
def test_so_does_a_bar_on_a_floor(phase):
    waves = [wave(60, 1, 0, mean=200), wave(80, 1, phase)]
    solution = solved(waves, left=[Floor("x0", 0)])
    assert amplitude_in(solution) == pytest.approx(exact_amplitude(waves), rel=2e-4) and len(solution.times) < 100


def test_so_does_a_held_bar_whose_modulus_follows_its_temperature():
    material = Material(young=lambda heat: 200e3 - 200 * heat, poisson=0.3, expansion=1e-5)
    heat = wave(50, 1, 1.1, mean=20)
    pressure = wave(300, 1, 0.0)
    problem = Problem(
        Idealisation("plane_stress"),
        (material,),
        heat=heat,
        supports=(Support("x0", {0: 0.0}), Support("x1", {0: 0.0}), Support("y0", {1: 0.0})),
        loads=(Pressure("y1", pressure),),
        duration=1.0,
    )
    solution = ThermoelasticSolver(MESH, problem).solve(problem)
    degrees = heat.function(None, DENSE)
    exact = -0.3 * pressure.function(None, DENSE) - material.young(degrees) * 1e-5 * (degrees - 20)
    assert amplitude_in(solution) == pytest.approx(np.ptp(exact) / 2, rel=2e-4)


def test_a_run_up_peaks_between_its_ends_where_a_pressure_works_against_the_spin():
    ramp = Varying(lambda _, t: 1.0 * t, in_space=False)
    problem = Problem(
        Idealisation("plane_stress"),
        (Material(young=200e3, poisson=0.0, density=1.0),),
        supports=(Support("x0", {0: 0.0}), Support(None, {1: 0.0})),
        loads=(Pressure("x1", Varying(lambda _, t: 7.0 * t, in_space=False)), Spin(None, ramp)),
        duration=1.0,
    )
    solution = ThermoelasticSolver(MESH, problem).solve(problem)
    least = read_response(Response(field="stress_xx", region="x0", reduce="min", cycle="trough"), solution, {}).value
    at_full_speed = solution.stress[-1, MESH.region("x0").nodes, 0].min() + 7  # of the spin alone, about 8
    assert least == pytest.approx(-(7.0**2) / (4 * at_full_speed), rel=1e-3)


def test_loads_that_keep_in_step_get_no_further_instants():
    waves = [wave(60, 2, 0.4), wave(-20, 2, 0.4, mean=5)]
    line = timeline(waves, MESH.points, 1.0, [], 5e-3)
    assert followed(line, waves, MESH.points) is line
