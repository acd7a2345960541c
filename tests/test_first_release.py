"""A study, a script and results folders of release 3d66604, all in tests/stored/format_1, still work."""

import json
import os
import shutil
import subprocess
import sys
import tarfile

import pytest
from support import ROOT, run_study

from mechrel import MechrelError, read_summary
from mechrel import run_study as run_into
from mechrel.report.terminal import print_summary

STORED = ROOT / "tests" / "stored" / "format_1"
ROD_PF = 9.074e-4  # exact, as all of it is lognormal


def keys_of(node, path=()):
    return (
        {path} | {key for name, child in node.items() for key in keys_of(child, (*path, name))}
        if isinstance(node, dict)
        else {path}
    )


def test_its_summary_opens(capsys):
    summary = read_summary(STORED)
    print_summary(summary, STORED)
    assert summary["limit_states"]["burst"]["pf"] == pytest.approx(1.582e-4, rel=0.1)
    assert "burst" in capsys.readouterr().out
    assert summary["provenance"]["seed"] == 1 and summary["provenance"]["inputs"]["mesh.file"]["name"] == "liner.geo"


@pytest.mark.slow
def test_its_study_gives_every_key_and_the_same_answer(tmp_path):
    then, now = read_summary(STORED), run_study(tmp_path, STORED / "liner.yaml")
    assert {key for key in keys_of(then) - keys_of(now) if key[:2] != ("provenance", "study")} == set()
    assert now["nominal"] == pytest.approx(then["nominal"], rel=1e-3)
    assert now["limit_states"]["burst"]["pf"] == pytest.approx(then["limit_states"]["burst"]["pf"], rel=0.02)


@pytest.mark.slow
def test_its_script_prints_what_it_did():
    then = json.loads((STORED / "script.json").read_text())
    now = json.loads(subprocess.check_output([sys.executable, STORED / "script.py", STORED]))
    assert now["words"] == then["words"]
    assert now["numbers"].pop("expensive") == pytest.approx(then["numbers"].pop("expensive"), rel=0.02)
    assert now["numbers"] == pytest.approx(then["numbers"], rel=1e-6)


@pytest.fixture
def paid(tmp_path, monkeypatch):
    """The studies `beam` and `rod` with their results folders. Their programs count each run in the file `calls`."""
    shutil.copytree(STORED / "paid", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))  # as old as when the solves were made
    with tarfile.open(tmp_path / "results.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    (tmp_path / "calls").touch()
    return tmp_path


def rerun(folder, name):
    return run_into(folder / f"{name}.yaml", folder / name, progress=False)


def without_fit_uncertainty(folder):
    """Which the release left out by default, and which takes solves of its own."""
    study = folder / "beam.yaml"
    study.write_text(study.read_text().replace("strengths.csv}", "strengths.csv, uncertainty: false}"))


@pytest.mark.parametrize(("name", "probes"), [("beam", 8), ("rod", 0)])
def test_its_paid_solves_are_kept(paid, name, probes):
    without_fit_uncertainty(paid)
    then, now = read_summary(paid / name), rerun(paid, name)
    assert len((paid / "calls").read_text()) == probes == sum(now.samples.origin == "probe")
    assert now.solves == then["solves"] + probes
    low, high = now.limit_states["yielding"].interval
    assert low < (ROD_PF if name == "rod" else then["limit_states"]["yielding"]["pf"]) < high
    assert now.nominal == then["nominal"]


@pytest.mark.slow
def test_a_package_that_was_only_copied_costs_one_solve_and_an_edit_costs_all(paid):
    sizes, then = paid / "section" / "sizes.py", read_summary(paid / "beam")
    os.utime(sizes, (2e9, 2e9))
    without_fit_uncertainty(paid)
    now = rerun(paid, "beam")
    assert "did not watch sizes.py" in now.warnings[0]
    assert len((paid / "calls").read_text()) == 1 + sum(now.samples.origin == "probe")
    # This edit leaves the nominal solve as it was.
    sizes.write_text(sizes.read_text().replace("WIDTH *", "(WIDTH if depth > 39 else WIDTH * depth / 39) *"))
    assert rerun(paid, "beam").limit_states["yielding"].pf > 1.3 * then["limit_states"]["yielding"]["pf"]


def test_solves_from_before_an_edit_that_it_missed_are_not_kept(paid):
    sizes, then = paid / "section" / "sizes.py", read_summary(paid / "beam")
    sizes.write_text(sizes.read_text().replace("20", "16"))
    os.utime(sizes, (2e9, 2e9))
    assert rerun(paid, "beam").nominal["stress"] == pytest.approx(then["nominal"]["stress"] * 20 / 16)


def test_its_folder_runs_again_without_work_and_keeps_the_users_files(paid):
    shutil.rmtree(paid / "rod" / "work")
    shutil.rmtree(paid / "rod" / "logs")
    (paid / "rod" / "nominal.vtu").write_text("mine")
    assert rerun(paid, "rod").solves == len((paid / "calls").read_text())
    assert (paid / "rod" / "nominal.vtu").read_text() == "mine"
    (paid / "other").mkdir()
    (paid / "other" / "summary.json").write_text('{"format": 1}')
    with pytest.raises(MechrelError, match="did not write"):
        run_into(paid / "rod.yaml", paid / "other")
