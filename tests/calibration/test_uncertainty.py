"""The uncertainty of a fit, in the interval of a probability."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import CASES, case_study, run_study

from mechrel.report.headlines import headlines
from mechrel.report.summary import Summary

SIZES = np.exp(np.random.default_rng(4).normal(0.0, 0.3, 8))
TEN = {"bars": {"law": "weibull", "file": str(CASES / "ten_specimens.csv")}}


def lognormal_study(folder, **sections):
    (folder / "sizes.csv").write_text("size\n" + "\n".join(map(str, SIZES)))
    study = {"fits": {"pores": {"law": "lognormal", "file": "sizes.csv"}}, "variables": {"size": {"fit": "pores"}}}
    return run_study(folder, study | sections)


def exact_betas(limit):
    """For a normal tail, the exact interval is that of the noncentral t distribution."""
    count, logs = len(SIZES), np.log(SIZES)
    seen = np.sqrt(count) * (np.log(limit) - logs.mean()) / logs.std(ddof=1)
    return [
        optimize.brentq(lambda beta, share=share: stats.nct.cdf(seen, count - 1, np.sqrt(count) * beta) - share, 0, 9)
        for share in (0.025, 0.975)
    ]


@pytest.mark.slow
def test_eight_specimens_give_the_exact_interval_on_a_curve_and_its_target_too(tmp_path):
    curve = {"values": [1.5, 2.5, 4, 7, 12], "target_beta": 2.5}
    sections = {"constants": {"limit": 2.5}, "limit_states": {"g": "limit - size"}, "curves": {"limit": curve}}
    summary = lognormal_study(tmp_path, **sections)
    assert stats.norm.isf(summary["limit_states"]["g"]["interval"]) == pytest.approx(exact_betas(2.5), abs=0.06)
    line = summary["curves"]["limit"]["lines"]["limit_states.g"]
    assert stats.norm.isf(line["interval"][0]) == pytest.approx(exact_betas(1.5), abs=0.06)
    assert exact_betas(line["target"]["interval"][1])[1] == pytest.approx(2.5, abs=0.06)
    assert "the fit pores: more specimens" in headlines(Summary.of(summary))[-1]


def test_turned_off_it_is_left_out_and_the_headline_says_so(tmp_path):
    summary = run_study(tmp_path, case_study("ten_specimens", fits={"bars": TEN["bars"] | {"uncertainty": False}}))
    low, high = summary["limit_states"]["g"]["interval"]
    assert high < 1.05 * low and "the uncertainty of the fit bars is not included" in headlines(Summary.of(summary))[-1]


def test_it_is_the_same_through_a_model_that_reads_the_parameter_and_absent_where_nothing_does(tmp_path):
    load = {"load": {"distribution": "lognormal", "median": 300, "log_std": 0.1}}
    study = {"fits": TEN, "variables": load, "limit_states": {"g": "1 - usage", "other": "400 - load"}}
    direct = run_study(tmp_path, study | {"derived": {"usage": "load / bars.scale"}})["limit_states"]
    model = {"type": "expression", "outputs": {"usage": "load / bars.scale"}}
    solved = run_study(tmp_path, study | {"model": model})["limit_states"]
    assert solved["g"]["errors"]["fit bars"] == pytest.approx(direct["g"]["errors"]["fit bars"], rel=0.05)
    assert direct["g"]["interval"][1] > 3 * direct["g"]["pf"] and "fit bars" not in solved["other"]["errors"]


@pytest.mark.slow
def test_a_weakest_link_gets_the_interval_of_the_same_law_written_by_hand(tmp_path):
    link = {"w": {"modulus": "bars.modulus", "scale": "bars.scale"}}
    by_hand = {"g": "flaw - 400 / (2 * (bars.modulus + 1)) * (b / bars.scale) ** bars.modulus"}
    study = case_study("linear_elements", fits=TEN, weakest_link=link, limit_states=by_hand, mesh={"order": 2})
    study["variables"]["flaw"] = {"distribution": "exponential", "mean": 1}
    summary = run_study(tmp_path, study)
    assert summary["weakest_link"]["w"]["interval"] == pytest.approx(summary["limit_states"]["g"]["interval"], rel=0.15)
