"""Outputs that something holds at a floor or a ceiling."""

from operator import itemgetter

import numpy as np
import pytest
from scipy import stats
from support import run_study

from mechrel import distribution, failure_probability
from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Joint
from mechrel.surrogate.event import Event
from mechrel.surrogate.fitting.plateaus import without_noise
from mechrel.surrogate.fitting.surface import Fitting, Surface, fit_surface
from mechrel.surrogate.trust import beta_shift, clear_of_bounds
from mechrel.trees import from_tree, to_tree

PAIR = {name: distribution("normal", mean=0, std=1) for name in "ab"}
JOINT = Joint(PAIR)
SAMPLES = latin_hypercube(JOINT, 24, 0)
LOOSE = Event(JOINT, ("y",), itemgetter("y"))
EDGE = {"a": 1.6, "b": 1.2}  # the design point of `overlap`


def overlap(a, b):
    """It vanishes at a beta of 2."""
    return 2 - 0.8 * a - 0.6 * b


def grip(power=1.0):
    return {"y": fit_surface(JOINT, SAMPLES, np.maximum(overlap(**SAMPLES), 0) ** power)}


@pytest.mark.parametrize("power", [0.5, 1, 1.5])
def test_form_converges_on_a_margin_that_stays_at_zero(power):
    surfaces = grip(power)
    (point,) = LOOSE.design_points(surfaces, np.random.default_rng(0))
    assert point.converged and point.u == pytest.approx([1.6, 1.2], abs=2e-3)
    assert LOOSE.values_of(surfaces)(np.array([[3.0, 3.0]])) == 0


@pytest.mark.parametrize("power", [1, 1.5])
@pytest.mark.parametrize("error", [-0.06, 0.0, 0.3])
def test_the_check_solve_sees_the_edge_move_either_way(power, error):
    surfaces = grip(power)
    solved = (overlap(**clear_of_bounds(LOOSE, surfaces, EDGE)) + error) ** power
    assert beta_shift(LOOSE, surfaces, EDGE, {"y": solved}) == pytest.approx(error, abs=5e-3)


def test_a_check_solve_on_the_plateau_moves_the_edge_to_itself():
    assert beta_shift(LOOSE, grip(), EDGE, {"y": 0.0}) == pytest.approx(-0.1, abs=5e-3)


@pytest.mark.parametrize("offset", [-0.7, 0.7])
def test_a_correction_that_spares_the_zeros_moves_the_edge(offset):
    solved = np.maximum(overlap(**SAMPLES), 0)
    corrected = solved + offset * (solved != 0)
    surface = fit_surface(JOINT, SAMPLES, corrected, Fitting(enriching=True, offsets=np.full(24, offset)))
    (point,) = LOOSE.design_points({"y": surface}, np.random.default_rng(0))
    assert point.beta == pytest.approx(2 + offset, abs=2e-3)


def test_rounding_noise_is_zero_but_a_steep_output_is_not():
    x = np.column_stack(list(SAMPLES.values()))
    clean = np.maximum(overlap(**SAMPLES), 0)
    noise = 1e-12 * np.random.default_rng(0).standard_normal(24)
    for noisy in (clean + noise, clean + np.abs(noise)):
        assert np.array_equal(without_noise(x, noisy) == 0, clean == 0)
    assert without_noise(x, np.exp(20 * SAMPLES["a"])).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shelf_and_what_rises_from_it_are_both_followed_and_stored(sign):
    def slip(a, b):
        return sign * np.maximum(0.1 + 0.01 * b, -overlap(a, b) + 1)

    surface = from_tree(Surface, to_tree(fit_surface(JOINT, SAMPLES, slip(**SAMPLES))))
    points = latin_hypercube(JOINT, 50, 1, reach=3)
    assert surface.mean(points) == pytest.approx(slip(**points), abs=1e-3)


@pytest.mark.slow
def test_an_expensive_margin_that_stays_at_zero_gets_a_narrow_interval():
    answer = failure_probability(lambda a, b: max(overlap(a, b) + 1, 0) * np.exp(b / 9), PAIR, budget=60)
    lower, upper = answer.interval
    assert lower < stats.norm.sf(3) < upper < 1.15 * lower
    assert answer.verified and not answer.warnings


@pytest.mark.slow
def test_statistics_of_a_clipped_output_are_those_of_the_clipped_values(tmp_path):
    study = {
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"},
        "model": {"type": "expression", "outputs": {"gap": "max(0, 0.8 * a + 0.6 * b)"}},
        "limit_states": {"g": "2 + mean(gap) - gap"},
    }
    answer = run_study(tmp_path, study)["limit_states"]["g"]
    assert answer["pf"] == pytest.approx(stats.norm.sf(2 + stats.norm.pdf(0)), rel=0.03)
