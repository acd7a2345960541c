"""The generator of benchmarks/mesh_error.py: its truths by other means, its verdicts, and a slice of its studies."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from support import ROOT

import mechrel

sys.path.insert(0, str(ROOT / "benchmarks"))
from generated import elasticity
from generated.catalogue import FAMILIES, family_of, fixed, generate
from generated.criteria import Demand, Evidence, limit_state
from generated.draft import Draft
from generated.outcome import Verdict, judged, run
from generated.report import allowed_misses, line_of, tally
from generated.study import Truth
from generated.units import MILLIMETRES, STRESS
from generated.variables import LOAD_LAWS, Variable, with_unit_mean

SEED = 0
# Quick studies that between them have every system of units and every kind of event.
SLICE = (0, 1, 2, 3, 6, 7, 8, 9, 11, 12, 15, 16, 17, 21, 22)


def test_a_study_depends_on_its_seed_and_its_number_alone():
    first = generate(SEED, 7)
    generate(SEED, 3)
    assert generate(SEED, 7) == first
    assert generate(SEED + 1, 7).content != first.content


@pytest.mark.parametrize("number", range(len(FAMILIES)), ids=family_of)
def test_a_study_of_each_family_loads(tmp_path, number):
    study = generate(SEED, number)
    mechrel.load_study(study.write(tmp_path))
    truth = study.truth
    assert truth.name in study.content[truth.section]
    assert 5e-9 < truth.low <= truth.pf <= truth.high < 1.3 * truth.low


def test_a_fixed_problem_loads_with_its_ready_mesh(tmp_path):
    study = fixed(SEED, 18)
    mechrel.load_study(study.write(tmp_path))
    assert (tmp_path / "part.msh").stat().st_size > 0
    assert study.truth.pf == pytest.approx(stats.norm.sf(4))


@pytest.mark.parametrize("law", LOAD_LAWS)
def test_a_law_has_the_mean_and_the_scatter_that_the_study_states(law):
    assert with_unit_mean(law, 0.1).stats() == pytest.approx((1, 0.01))


@pytest.mark.parametrize(("copies", "survived"), [(1, 0.0), (16, 0.0), (1, 0.9)])
def test_the_quadrature_agrees_with_an_integral_over_the_strength(copies, survived):
    draft = Draft(np.random.default_rng(1))
    draft.units = MILLIMETRES
    draft.target_pf = 1e-7
    draft.variable("load", Variable("gumbel", 100, 0.15, STRESS, copies))
    demand = Demand("strength", "strength - 3 * load", lambda values: 3 * values["load"], laws=("lognormal",))
    truth = limit_state(draft, demand, Evidence(survived=survived))

    written = draft.content["variables"]["strength"]
    strength = with_unit_mean("lognormal", written["cov"])
    load = with_unit_mean("gumbel", 0.15)

    def chance_of_breaking(share):
        def density(ratio):
            return strength.pdf(ratio) * -np.expm1(copies * load.logcdf(ratio * written["mean"] / (300 * share)))

        return integrate.quad(density, 0.4, 2, epsabs=0, epsrel=1e-6)[0]

    gone = chance_of_breaking(survived) if survived else 0.0
    assert truth.pf == pytest.approx((chance_of_breaking(1) - gone) / (1 - gone), rel=1e-3)
    assert truth.pf == pytest.approx(1e-7, rel=0.05)


@pytest.mark.parametrize("analysis", ["plane_stress", "plane_strain"])
@pytest.mark.parametrize("load", ["pressed_tube", "spinning_ring", "cooled_ring"])
def test_a_ring_is_in_equilibrium_and_its_strains_fit_together(load, analysis):
    radius = np.linspace(1, 2, 4001)
    stresses = getattr(elasticity, load)(1, 2, radius, analysis, 0.3)
    radial, hoop, axial = stresses
    body_force = radius * (load == "spinning_ring")
    shrinkage = np.log(2 / radius) / np.log(2) * (load == "cooled_ring")
    strains = 1.3 * stresses - 0.3 * stresses.sum(axis=0) - shrinkage
    assert radial[[0, -1]] == pytest.approx([-1 if load == "pressed_tube" else 0, 0], abs=1e-12)
    assert np.gradient(radius * radial, radius, edge_order=2) == pytest.approx(hoop - radius * body_force, abs=1e-5)
    assert np.gradient(radius * strains[1], radius, edge_order=2) == pytest.approx(strains[0], abs=1e-5)
    assert (strains[2] if analysis == "plane_strain" else axial) == pytest.approx(0, abs=1e-12)


def test_the_quenched_ball_agrees_with_finite_volumes():
    biot = 5
    cells = 300
    faces = np.linspace(0, 1, cells + 1)
    volumes = np.diff(faces**3) / 3
    differences = np.diff(np.eye(cells), axis=0)
    conduction = differences.T * (faces[1:-1] ** 2 * cells) @ differences
    to_surface = 1 / (1 + biot / (2 * cells))
    conduction[-1, -1] += biot * to_surface
    rates, modes = linalg.eigh(conduction, np.diag(volumes))
    times = np.geomspace(1e-3, 1, 500)
    temperatures = (np.exp(-np.outer(times, rates)) * (volumes @ modes)) @ modes.T
    lag = 3 * temperatures @ volumes - to_surface * temperatures[:, -1]
    assert elasticity.quenched_ball(biot)[0] == pytest.approx(lag.max(), rel=1e-4)


def test_the_diaphragm_agrees_with_plate_theory_and_with_its_first_correction():
    linear = 64 / (12 * (1 - 0.3**2))
    assert elasticity.von_karman_pressure(1e-3, 0.3) == pytest.approx(1e-3 * linear, rel=1e-5)
    stiffening = (1 + 0.3) * (173 - 73 * 0.3) / 360  # by perturbation in the lift
    assert elasticity.von_karman_pressure(0.2, 0.3) / (0.2 * linear) - 1 == pytest.approx(stiffening * 0.04, rel=0.01)


def outcome_of(interval, kinds=(), apt=()):
    truth = Truth("limit_states", "fails", 1e-3, 0.9e-3, 1.1e-3)
    study = replace(generate(SEED, 3), truth=truth, sound=not apt, apt_warnings=frozenset(apt))
    summary = {
        "limit_states": {"fails": {"pf": np.mean(interval), "interval": interval}},
        "warnings": ["Mind this."] * len(kinds),
        "warning_kinds": kinds,
        "mesh": {"nodes": 100},
        "solves": 10,
    }
    return judged(study, summary, 1.0)


def test_only_an_apt_warning_excuses_a_miss():
    held = outcome_of((1.05e-3, 2e-3), ["budget"])
    excused = outcome_of((1e-4, 2e-4), ["buckling"], apt=["buckling"])
    silent = outcome_of((1e-4, 2e-4), ["budget"], apt=["buckling"])
    assert [held.verdict, excused.verdict, silent.verdict] == [Verdict.HELD, Verdict.WARNED_MISS, Verdict.SILENT_MISS]
    report = tally([held, excused, silent])
    assert "6 times too low, and warned only of budget" in report
    assert "sound studies that warned: 1 of 1" in report


def test_the_allowance_is_the_binomial_one():
    assert allowed_misses(200) == 15  # 16 or more come in 4.4 % of trials, and 15 or more in 7.8 %


@pytest.mark.slow
@pytest.mark.parametrize("number", SLICE, ids=family_of)
def test_a_generated_study_does_not_miss_in_silence(tmp_path, number):
    outcome = run(generate(SEED, number), tmp_path)
    assert outcome.verdict in (Verdict.HELD, Verdict.WARNED_MISS), line_of(outcome)
    assert not (outcome.study.sound and outcome.messages), line_of(outcome)
