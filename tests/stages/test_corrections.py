"""A correction for the mesh holds where it is used, allows for the time steps, and ends when it has converged."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm
from support import CASES, run_study

from mechrel.study.language.yaml_reader import read_yaml

pytestmark = pytest.mark.slow
ASSUMPTIONS = CASES / "assumptions"


def peak_of_quenched_ball(biot):
    """The greatest surface stress over E alpha dT / (1 - nu), from the series for a sphere that is cooled by a film."""

    def misfit(x):
        return x * np.cos(x) - (1 - biot) * np.sin(x)

    roots = np.array([brentq(misfit, n * np.pi + 1e-6, (n + 1) * np.pi) for n in range(400)])
    moments = np.sin(roots) - roots * np.cos(roots)
    terms = 4 * moments / (2 * roots - np.sin(2 * roots)) * np.exp(-(roots**2) * np.geomspace(1e-4, 0.3, 4000)[:, None])
    return (terms @ (3 * moments / roots**3 - np.sin(roots) / roots)).max()


@pytest.mark.parametrize("biot", [4, 150])
def test_a_quench_converges_to_its_exact_peak(tmp_path, biot):
    peak = peak_of_quenched_ball(biot) * 210e3 * 12e-6 * 280 / 0.7
    material = {"young": 210e3, "poisson": 0.3, "expansion": 12e-6}
    material |= {"conductivity": 40, "density": 7.8e-9, "specific_heat": 460e6}
    study = {
        "variables": {
            "drop": {"distribution": "lognormal", "median": 280, "log_std": 0.04},
            "strength": {"distribution": "lognormal", "median": 1.2 * float(peak), "log_std": 0.03},
        },
        "mesh": {"file": str(ASSUMPTIONS / "qdisc.geo"), "parameters": {"R": 20}, "max_refined_nodes": 60_000},
        "model": {
            "type": "thermoelastic",
            "analysis": "axisymmetric",
            "material": material,
            "reference_temperature": 20,
            "heat": {
                "transient": {"duration": 20, "initial": "20 + drop"},
                "conditions": [{"region": "outer", "film": 2 * biot, "ambient": 20}],
            },
            "supports": [{"region": "y0", "fix": "z"}],
        },
        "responses": {"peak": {"field": "max_principal", "reduce": "max", "cycle": "peak"}},
        "limit_states": {"cracks": "strength - peak"},
    }
    summary = run_study(tmp_path, study)
    low, high = summary["limit_states"]["cracks"]["interval"]
    assert low < norm.cdf(-np.log(1.2) / 0.05) < high < 1.3 * low
    assert summary["mesh"]["error"]["stopped_on"] == "tolerance"
    assert summary["warnings"] == []


def test_the_check_at_the_design_point_catches_a_misled_correction(tmp_path, monkeypatch):
    """Anchors that follow each other before the contact is resolved make pf 27 % too high."""
    monkeypatch.setattr("mechrel.analysis.refinement.followers.has_contact", lambda context: False)
    monkeypatch.setattr("mechrel.analysis.refinement.sampling._AS_CHEAP", 1.0)
    study, _ = read_yaml(ASSUMPTIONS / "hertz.yaml")
    study["mesh"]["file"] = str(ASSUMPTIONS / "qdisc.geo")
    low, high = run_study(tmp_path, study)["limit_states"]["dents"]["interval"]
    assert low < 0.00069873 < high < 2 * low
