"""A fit is judged on the line that it fitted, and the pore-life law applies to a part."""

import numpy as np
import pytest
from support import CASES, PUBLIC_DATA, needs_public_data, run_study

from mechrel import dissipated_energy, distribution
from mechrel.calibration.fatigue_tests import Tests, judge
from mechrel.calibration.fitted import Fitted
from mechrel.calibration.pore_life import PoreLife

LEVELS = np.array([200.0, 250, 300, 350])


def median(load):
    return 1e6 * (load / 200) ** -6


def warnings_of(count, seed, factors=1.0, stop=np.inf):
    load = np.repeat(LEVELS, count)
    lives = np.repeat(median(LEVELS) * factors, count) * np.random.default_rng(seed).weibull(3, len(load)) / 0.885
    tests = Tests(load, np.minimum(lives, stop), lives < stop)
    return judge(Fitted({}), tests, lambda load, share: median(load)).warnings


@pytest.mark.parametrize("count", [3, 6, 25])
def test_a_true_line_seldom_gets_a_warning(count):
    assert sum(bool(warnings_of(count, seed, stop=1.2e6)) for seed in range(300)) <= 4


@pytest.mark.parametrize(("count", "factor", "stop"), [(4, 8, np.inf), (25, 1.6, np.inf), (15, 5, 2e6)])
def test_a_line_that_misses_one_level_names_it(count, factor, stop):
    (warning,) = warnings_of(count, 1, [factor, 1, 1, 1], stop)
    assert "at a stress of 200 it gives 1e+06" in warning.text and warning.text.count("it gives") == 1


@needs_public_data
def test_the_laminate_is_no_metal_with_inclusions(tmp_path):
    table = {
        "file": str(PUBLIC_DATA / "shimokawa_laminate_panel.csv"),
        "columns": {"stress": 1, "cycles": 2, "outcome": 3},
    }
    (warning,) = run_study(tmp_path, {"fits": {"sites": table | {"law": "micro_inclusion", "volume": 589}}})["warnings"]
    assert "misses the tests" in warning


@pytest.mark.parametrize(("mean", "cycles_a_pass"), [(0, 1), (60, 10)])
def test_the_pore_life_law_on_an_even_bar_is_that_of_the_specimen(tmp_path, mean, cycles_a_pass):
    plasticity = {"young": 75500, "yield_stress": 170, "kinematic_modulus": 127499, "kinematic_rate": 1334}
    link = {"law": "defect_life", "pore_size": {"distribution": "exponential", "rate": 23.134}, "k": 0.956, "m": 2.785}
    link |= {"alpha": 0.001, "plasticity": plasticity, "reference_size": 2000, "cycles": 4000 / cycles_a_pass}
    study = {
        "signals": {"s": {"blocks": [{"cycles": cycles_a_pass, "amplitude": 230, "mean": mean}]}},
        "mesh": {"file": str(CASES / "strip.geo"), "estimate_error": False},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_stress",
            "thickness": 10,
            "material": {"young": 75500, "poisson": 0.3},
            "supports": [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}],
            "loads": [{"region": "right", "traction": ["s", 0]}],
        },
        "weakest_link": {"pores": link},
    }
    summary, phi = run_study(tmp_path, study), dissipated_energy(230, **plasticity) + 0.001 * (230 + mean) / 3
    one = PoreLife(distribution("exponential", rate=23.134), 0.956, 2.785).probability(4000, phi)
    assert summary["weakest_link"]["pores"]["pf"] == pytest.approx(1 - (1 - one) ** 2, rel=1e-3) and 0.01 < one < 0.9
    assert summary["warning_kinds"] == ["yielding"]  # the whole bar yields, which is beyond Neuber's rule
    assert (tmp_path / "out" / "risk.vtu").exists()
