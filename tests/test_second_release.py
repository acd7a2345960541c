"""Studies, results folders and a script of release 4071fd9, all in tests/stored/release_4071fd9, still work.

The folders are as that release wrote them, `beam` from the command line and the others from Python. Only the reports
are left out, and the paths in the logs and the JSON files are made up.
"""

import csv
import json
import shutil
import subprocess
import sys
import tarfile

import pytest
from support import ROOT, mechrel

from mechrel import read_summary, run_study
from mechrel.report.terminal import print_summary

STORED = ROOT / "tests" / "stored" / "release_4071fd9"
SAME_PF = 0.02  # about the width of the intervals, since another machine may round its way to other samples


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """The studies with their results folders. The programs of `beam` and `rod` count each run in the file `calls`."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with tarfile.open(tmp_path / "results.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    (tmp_path / "calls").touch()
    return tmp_path


def calls(folder):
    return len((folder / "calls").read_text())


def rerun(folder, name):
    return run_study(folder / f"{name}.yaml", folder / name, progress=False)


def leaves(node, path=()):
    """Each number or word in a JSON value, by the keys and indices that lead to it."""
    if not isinstance(node, dict | list):
        return {path: node}
    if not node:
        return {path: "empty"}
    children = node.items() if isinstance(node, dict) else enumerate(node)
    found = {}
    for key, child in children:
        found |= leaves(child, (*path, key))
    return found


def keys_of(node, path=()):
    """Every key at any depth. The entries of a list count as one, since their number may change."""
    found = {path}
    if isinstance(node, dict):
        for key, child in node.items():
            found |= keys_of(child, (*path, key))
    elif isinstance(node, list):
        for child in node:
            found |= keys_of(child, path)
    return found


def columns_of(results):
    with (results / "samples.csv").open(encoding="utf-8") as table:
        return next(csv.reader(table))


def assert_same_answers(now, then):
    assert now["provenance"]["versions"]["source"] != then["provenance"]["versions"]["source"], "nothing was run"
    assert keys_of(then) - keys_of(now) == set()
    assert now["nominal"] == pytest.approx(then["nominal"], rel=1e-6)
    assert now["warnings"] == then["warnings"]
    for name, answer in then["limit_states"].items():
        assert now["limit_states"][name]["pf"] == pytest.approx(answer["pf"], rel=SAME_PF)
        assert now["limit_states"][name]["status"] == answer["status"]


@pytest.mark.parametrize(
    ("name", "event", "pf"), [("beam", "yielding", 1.39e-5), ("rod", "yielding", 9.13e-4), ("bar", "cracks", 9.54e-4)]
)
def test_its_summary_opens(stored, capsys, name, event, pf):
    summary = read_summary(stored / name)
    print_summary(summary, stored / name)
    assert summary["limit_states"][event]["pf"] == pytest.approx(pf, rel=0.005)
    assert event in capsys.readouterr().out


@pytest.mark.slow
def test_a_python_model_with_evidence_runs_again_without_a_call(stored):
    then = read_summary(stored / "beam")
    columns = columns_of(stored / "beam")
    now = rerun(stored, "beam")
    assert calls(stored) == 0
    assert now.solves == then["solves"]
    assert_same_answers(now.summary, then)
    prior_pf = then["limit_states"]["yielding"]["prior_pf"]
    assert now.limit_states["yielding"].prior_pf == pytest.approx(prior_pf, rel=SAME_PF)
    assert columns_of(stored / "beam") == columns
    assert read_summary(stored / "beam") == now.summary


@pytest.mark.slow
def test_the_command_line_runs_its_folder_again_without_a_call(stored):
    then = read_summary(stored / "beam")
    done = mechrel("run", stored / "beam.yaml", "--out", stored / "beam", "--cores", 1)
    assert done.returncode == 0, done.stderr
    assert calls(stored) == 0
    assert_same_answers(read_summary(stored / "beam"), then)


@pytest.mark.slow
def test_a_command_model_finds_its_optimum_again_without_a_run(stored):
    then = read_summary(stored / "rod")
    now = rerun(stored, "rod")
    assert calls(stored) == 0
    assert now.solves == then["solves"]
    assert_same_answers(now.summary, then)
    assert now.optimum.values == pytest.approx(then["optimum"]["values"], rel=1e-3)


def test_an_edit_to_a_file_of_the_model_makes_its_solves_again(stored):
    then = read_summary(stored / "beam")
    (stored / "width.txt").write_text("25")
    study = stored / "beam.yaml"
    study.write_text(study.read_text().partition("evidence:\n")[0] + "design: {samples: 6}\n")  # which is quicker
    now = rerun(stored, "beam")
    assert calls(stored) == now.solves
    assert now.nominal["stress"] == pytest.approx(then["nominal"]["stress"] * 20 / 25)


@pytest.mark.slow
def test_a_fatigue_study_runs_again_in_its_folder(stored):
    then = read_summary(stored / "bar")
    columns = columns_of(stored / "bar")
    files = {path.name for path in (stored / "bar").iterdir()}
    assert_same_answers(rerun(stored, "bar").summary, then)
    assert columns_of(stored / "bar") == columns
    assert files <= {path.name for path in (stored / "bar").iterdir()}
    assert "left out here" not in (stored / "bar" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_its_script_prints_what_it_did():
    then = json.loads((STORED / "script.json").read_text())
    now = json.loads(subprocess.check_output([sys.executable, STORED / "script.py", STORED]))
    printed = leaves(now)
    assert printed.keys() == leaves(then).keys()
    for path, value in leaves(then).items():
        if isinstance(value, float):
            assert printed[path] == pytest.approx(value, rel=1e-3), path
        else:
            assert printed[path] == value, path
