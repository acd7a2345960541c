"""The solver's short cuts give what the long way does, and threads change no digit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES

from mechrel import resources
from mechrel.compute import threads
from mechrel.compute.lanes import side_by_side
from mechrel.compute.threads import together, using_threads
from mechrel.linear import gauss_seidel
from mechrel.mesh.cad.generate import Geometry, generate
from mechrel.mesh.geometry import Idealisation
from mechrel.stress.tensors import WIDEST, as_matrices, principal, von_mises, widest_pair
from mechrel.thermoelastic.applied.heat import Film, FixedTemperature, HeatInput
from mechrel.thermoelastic.applied.loads import Pressure
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.elastic import elasticity
from mechrel.thermoelastic.heat import transient
from mechrel.thermoelastic.law import hooke
from mechrel.thermoelastic.problem import Conduction, Material, Problem, Transient
from mechrel.thermoelastic.solver import ThermoelasticSolver

STEEL = Material(None, 180e3, 0.3, 12e-6, conductivity=28.0, density=7.75e-9, specific_heat=5.5e8)


def switched(on, off):
    return Varying(lambda _, t: np.where(np.asarray(t) < 60, on, off), in_space=False)


def waving(mean, swing):
    return Varying(lambda _, t: mean + swing * np.sin(np.asarray(t) / 9), in_space=False)


COOLED = Film(("rim", "back"), 0.5, 450.0)
CONDITIONS = {
    "switched film": (Film("face", switched(11.0, 0.05), switched(480.0, 300.0)), COOLED),
    "waving film and a held face": (Film("face", waving(6, 5), waving(500, 80)), FixedTemperature("back", 430.0)),
    "uneven flux without a sink": (HeatInput("face", Varying(lambda x, _: 9 * x[..., 0], in_time=False)),),
}


@pytest.fixture(scope="module")
def die():
    return generate(Geometry(resources.geometries()["flat_die"], {"size": 40, "fillet_size": 4}))


def die_problem(conditions, cycles):
    heat = Conduction(CONDITIONS[conditions], Transient(450.0, cycles))
    supports = Support("x0", {0: 0.0}), Support("y0", {1: 0.0}), Support("back", {2: 0.0})
    return Problem(Idealisation(), (STEEL,), heat, 450.0, supports, (Pressure("face", switched(250.0, 0.0)),), 90.0)


@pytest.mark.slow
@pytest.mark.parametrize(("conditions", "cycles"), list(zip(CONDITIONS, (None, 3, 1), strict=True)))
def test_a_reduced_cycle_is_the_full_one_within_the_tolerance(die, monkeypatch, conditions, cycles):
    problem = die_problem(conditions, cycles)
    solver = ThermoelasticSolver(die, problem)
    quick = solver.solve(problem)
    assert solver.heat.transient.basis is not None
    monkeypatch.setattr(transient, "_WORTH_REDUCING", np.inf)
    finer = replace(problem, heat=replace(problem.heat, transient=Transient(450.0, cycles, tolerance=4e-4)))
    full = ThermoelasticSolver(die, finer).solve(finer)
    allowed = 2e-3 * np.ptp(full.temperature, axis=0).max()
    for pick in (np.max, np.min):
        assert pick(quick.temperature, axis=0) == pytest.approx(pick(full.temperature, axis=0), abs=3 * allowed)
    assert von_mises(quick.stress).max() == pytest.approx(von_mises(full.stress).max(), rel=1e-3)


def test_a_basis_from_another_problem_does_not_pass_for_this_one(die):
    first, second = die_problem("switched film", None), die_problem("switched film", None)
    other = Film("face", switched(0.3, 20.0), switched(100.0, 600.0))
    second = replace(second, heat=replace(second.heat, conditions=(other, COOLED)))
    solver = ThermoelasticSolver(die, first)
    solver.solve(first)
    warm, cold = solver.solve(second).temperature, ThermoelasticSolver(die, second).solve(second).temperature
    assert warm.max(axis=0) == pytest.approx(cold.max(axis=0), abs=6e-3 * np.ptp(cold, axis=0).max())


@pytest.mark.parametrize("analysis", ["plane_stress", "plane_strain", "axisymmetric"])
def test_instants_in_lanes_are_those_solved_one_by_one(monkeypatch, analysis):
    mesh = generate(Geometry(CASES / "hole.geo"))
    heat = Varying(lambda x, t: 20 + 100 * np.exp(-((x[..., 0] - t) ** 2) / 200))
    pushed = Varying(lambda _, t: np.where(np.asarray(t) > 20, 1e-3 * np.asarray(t), 0.0), in_space=False)
    supports = Support("x0", {0: 0.0}), Support("y0", {1: 0.0}), Support("top", {1: pushed})
    problem = Problem(Idealisation(analysis), (STEEL,), heat, 20.0, supports, (Pressure("right", waving(0, 50)),), 50.0)
    solver, times = ThermoelasticSolver(mesh, problem), np.linspace(0, 50, 37)
    arguments = solver.space, problem, times, np.array([heat.function(mesh.points, t) for t in times])
    in_lanes = solver.elasticity.solve(*arguments)
    monkeypatch.setattr(elasticity, "_WORTH_LANES", np.inf)
    for own, alone in zip(in_lanes, solver.elasticity.solve(*arguments), strict=True):
        assert own == pytest.approx(alone, abs=2e-4 * np.abs(alone).max())


def test_threads_change_no_digit(die, monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(threads, "available_cores", lambda: 3)
    monkeypatch.setattr(gauss_seidel, "_WORTH_A_SEAM", 1)
    problem, stresses = die_problem("switched film", None), []
    for count in (1, 3):
        with using_threads(count):
            stresses.append(ThermoelasticSolver(die, problem).solve(problem).stress)
    assert np.array_equal(*stresses)


def test_threads_stay_within_the_allocation_and_pass_errors_on(monkeypatch):
    import threading

    monkeypatch.setattr(threads, "available_cores", lambda: 1)
    with using_threads(8):
        assert set(together([threading.get_ident] * 9)) == {threading.get_ident()}
    monkeypatch.setattr(threads, "available_cores", lambda: 2)
    with using_threads(2), pytest.raises(ZeroDivisionError):
        together([lambda: together([int, int]), lambda: together([int, lambda: 1 / 0])])


def test_the_sweeps_across_a_seam_are_gauss_seidel_in_its_order(die, monkeypatch):
    monkeypatch.setattr(gauss_seidel, "_WORTH_A_SEAM", 1)
    matrix = hooke.stiffness(ThermoelasticSolver(die, die_problem("switched film", 1)).space, [1e5], [7e4])
    first, beyond = matrix.pattern.sweep_order.seam
    loads = np.random.default_rng(0).standard_normal((3, matrix.size))
    guesses, residuals = matrix.smoother.forward(side_by_side(loads))
    assert 0 < first < beyond < matrix.pattern.rows
    assert residuals[:, :3] == pytest.approx(loads.T - matrix.to_scipy() @ guesses[:, :3], abs=1e-5)
    matrix.smoother.backward(side_by_side(loads), guesses, residuals)
    products = loads @ guesses[:, :3]
    assert products == pytest.approx(products.T, abs=1e-12 * products.max())


@given(st.integers(0, 10_000), st.sampled_from(list(WIDEST)), st.integers(1, 6))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_the_widest_pair_is_that_of_trying_every_pair(seed, measure, rank):
    random = np.random.default_rng(seed)
    history = random.standard_normal((12, 20, rank)) @ random.standard_normal((rank, 6)) + 5 * random.standard_normal(6)

    def size(tensors):
        low, _, high = np.moveaxis(np.linalg.eigvalsh(as_matrices(tensors)), -1, 0)
        return {"von_mises": von_mises(tensors), "tresca": high - low, "normal": np.maximum(high, -low)}[measure]

    assert size(np.subtract(*widest_pair(history, measure))) == pytest.approx(
        size(history[:, None] - history).max(axis=(0, 1))
    )
    assert principal(history) == pytest.approx(np.linalg.eigvalsh(as_matrices(history))[..., ::-1], abs=1e-6)
