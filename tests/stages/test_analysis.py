import csv
import json
import shutil

import numpy as np
import pytest
from scipy import stats
from support import CASES, case_study, run_study, stored_solves

from mechrel import MechrelError, read_summary
from mechrel.analysis.engine import folders
from mechrel.report.terminal import print_summary
from mechrel.study.sweep import merge

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
WEIBULL = {"law": "weibull", "modulus": 10, "scale": 3000}


def liner(**changes):
    """On its own mesh alone, so that the solves can be counted."""
    keys = {"design": {"samples": 12}, "methods": ["auto"], "weakest_link": {"flaws": WEIBULL}}
    return merge(case_study("liner", mesh={"estimate_error": False}, **keys), changes)


def new_solves(folder, study):
    before = stored_solves(folder / "out")
    run_study(folder, study)
    return len(stored_solves(folder / "out") - before)


@pytest.mark.slow
def test_only_what_changed_is_solved_again(tmp_path, monkeypatch):
    shutil.copy(CASES / "liner.geo", tmp_path)
    base = liner(mesh={"file": "liner.geo"})
    assert new_solves(tmp_path, base) == 13 + 2  # the nominal point, the hypercube, and a check for each event
    assert new_solves(tmp_path, base) == 0
    assert new_solves(tmp_path, merge(base, {"methods": ["subset"], "title": "Another"})) == 0
    assert new_solves(tmp_path, merge(base, {"limit_states": {"hot": "460 - skin_temperature"}})) == 1
    assert new_solves(tmp_path, merge(base, {"variables": {"strength": {"mean": 500}}})) == 1
    assert new_solves(tmp_path, merge(base, {"weakest_link": {"flaws": {"modulus": 12}}})) == 1
    assert new_solves(tmp_path, merge(base, {"model": {"material": {"conductivity": 30}}})) == 15
    assert new_solves(tmp_path, base) == 0
    (tmp_path / "liner.geo").write_text((CASES / "liner.geo").read_text().replace("h = 2.5", "h = 5"))
    assert new_solves(tmp_path, base) == 15
    monkeypatch.setattr(folders, "solve_digest", lambda: "next")
    assert new_solves(tmp_path, base) == 15


@pytest.mark.slow
def test_a_larger_budget_keeps_the_solves_made(tmp_path):
    assert new_solves(tmp_path, case_study("four_branch", design={"budget": 26})) == 26
    added = new_solves(tmp_path, case_study("four_branch"))
    summary = read_summary(tmp_path / "out")
    assert added == summary["solves"] - 25 and summary["enrichment"]["stopped_on"] == "interval"


@pytest.mark.slow
def test_a_changed_data_file_changes_the_answer(tmp_path):
    study = {
        "fits": {"s": {"law": "weibull", "file": "s.csv"}},
        "variables": {"strength": {"fit": "s"}},
        "limit_states": {"f": "strength - s.scale / 2 - 1"},
    }
    for factor in (1, 2):
        (tmp_path / "s.csv").write_text("strength\n" + "\n".join(str(factor * value) for value in (8, 9, 10, 12, 13)))
        summary = run_study(tmp_path, study)
        modulus, scale = summary["fits"]["s"]["parameters"].values()
        assert scale == pytest.approx(11.18 * factor, rel=1e-3)
        assert summary["limit_states"]["f"]["pf"] == pytest.approx(-np.expm1(-((0.5 + 1 / scale) ** modulus)), rel=0.02)


def test_series_and_parallel_systems(tmp_path):
    systems = {"both": {"parallel": ["first", "second"]}, "any": {"series": ["both", "third"]}}
    study = {
        "variables": dict.fromkeys("abc", NORMAL),
        "limit_states": {"first": "1 - a", "second": "1e6 * (2 - b)", "third": "3 - c"},
        "systems": systems,
    }
    found, (a, b, c) = run_study(tmp_path, study)["systems"], stats.norm.sf([1, 2, 3])
    assert (found["both"]["pf"], found["any"]["pf"]) == pytest.approx((a * b, 1 - (1 - a * b) * (1 - c)), rel=0.03)


def test_a_system_of_a_limit_state_and_a_weakest_link(tmp_path):
    study = case_study("flaw_growth") | {
        "variables": {"a": NORMAL},
        "limit_states": {"other": "2 - a"},
        "systems": {"part": {"series": ["other", "for_ever"]}},
    }
    assert run_study(tmp_path, study)["systems"]["part"]["pf"] == pytest.approx(
        1 - stats.norm.cdf(2) * (1 - 0.047847), rel=0.03
    )


@pytest.mark.parametrize("model_reads_it", [False, True])
def test_a_curve_meets_its_target(tmp_path, model_reads_it):
    study = {
        "constants": {"cycles": 100},
        "variables": {"a": NORMAL},
        "model": {"type": "expression", "outputs": {"load": "a" + " + log(cycles)" * model_reads_it}},
        "limit_states": {"f": "8 - load" + " - log(cycles)" * (not model_reads_it)},
    }
    plain_solves = new_solves(tmp_path, study)
    added = new_solves(tmp_path, study | {"curves": {"cycles": {"values": [10, 30, 300], "target_beta": 3.72}}})
    summary = read_summary(tmp_path / "out")
    line = summary["curves"]["cycles"]["lines"]["limit_states.f"]
    assert line["beta"] == pytest.approx(8 - np.log([10, 30, 300]), abs=0.01)
    assert (
        line["target"]["value"] == pytest.approx(np.exp(8 - 3.72), rel=0.01) and line["target"]["safe_side"] == "below"
    )
    assert (added > 0) == model_reads_it and summary["solves"] == plain_solves + added


def test_a_limit_state_without_variables_says_so(tmp_path):
    summary = run_study(tmp_path, {"variables": {"a": NORMAL}, "limit_states": {"f": "2 - 3"}})
    assert (
        summary["limit_states"]["f"]["pf"] == 1
        and "no random variable" in summary["warnings"][0]
        and "Nothing reads" in summary["warnings"][1]
    )


@pytest.mark.slow
def test_a_sweep_shares_its_solves(tmp_path):
    sweep = {
        "grid": {"variables.strength.mean": [450, 480]},
        "cases": {"steel": {}, "cold": {"model.heat.conditions[1].ambient": 250}},
    }
    assert new_solves(tmp_path, liner(weakest_link=None, sweep=sweep)) == 2 * 13 + 4
    summary = read_summary(tmp_path / "out")
    betas = {case["name"]: case["limit_states"]["burst"]["beta"] for case in summary["sweep"]}
    assert (
        betas["steel, strength.mean=480"] == pytest.approx(3.6, abs=0.15)
        and min(betas, key=betas.get) == "cold, strength.mean=450"
    )
    assert summary["solves"] == 30 and len((tmp_path / "out" / "sweep.csv").read_text().splitlines()) == 5
    run_study(tmp_path, liner(weakest_link=None))
    assert not (tmp_path / "out" / "sweep.csv").exists() and not list((tmp_path / "out").glob("cases/*"))


@pytest.mark.slow
@pytest.mark.drawn
def test_names_stay_text_in_every_output(tmp_path, capsys):
    evil = '=<script>alert("$x^")</script>[/bold]'
    study = liner(
        title=evil,
        limit_states={evil: "strength - 1.1 * hoop"},
        responses={evil: {"field": "von_mises", "reduce": "max"}},
        weakest_link={evil: WEIBULL},
    )
    print_summary(run_study(tmp_path, study), tmp_path)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;" in page and evil in capsys.readouterr().out
    with (tmp_path / "out" / "samples.csv").open(encoding="utf-8") as stream:
        assert f"'{evil}" in next(csv.reader(stream))
    json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)


@pytest.mark.slow
def test_files_that_are_not_ours_are_never_touched(tmp_path):
    study, out = {"variables": {"a": NORMAL}, "limit_states": {"f": "3 - a"}}, tmp_path / "out"
    out.mkdir()
    (out / "report.html").write_text("mine")
    with pytest.raises(MechrelError, match="did not write"):
        run_study(tmp_path, study)
    (out / "report.html").rename(out / "notes.txt")
    run_study(tmp_path, study)
    (out / "risk.vtu").write_text("mine")
    run_study(tmp_path, study | {"seed": 5})
    with pytest.raises(MechrelError, match="did not write"):
        run_study(tmp_path, liner())
    assert (out / "notes.txt").read_text() == (out / "risk.vtu").read_text() == "mine"
