"""Whole runs, through Snakemake."""

import os
import subprocess
import sys

import pytest
from support import ROOT, case_study, mechrel, run_study, write_study

from mechrel import read_summary, resources
from mechrel.examples import write_example
from mechrel.study.load import load


@pytest.mark.slow
def test_the_small_die_gives_one_answer_on_any_cores_and_without_gmsh(tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    no_gmsh, study = os.environ | {"PYTHONPATH": str(tmp_path)}, ROOT / "config" / "ci.yaml"
    on_one_core = run_study(tmp_path, study)
    plain = [
        sys.executable,
        "-m",
        "snakemake",
        "--cores",
        "2",
        "--configfile",
        study,
        "--config",
        f"out={tmp_path / 'two'}",
    ]
    subprocess.run(plain, cwd=ROOT, check=True, capture_output=True, env=no_gmsh)
    assert read_summary(tmp_path / "two") == on_one_core
    assert {path.name for path in (tmp_path / "two" / "logs").iterdir()} >= {
        "mesh",
        "check",
        "solve",
        "surfaces",
        "reliability",
        "weakest_link",
        "report.log",
    }
    assert b"Nothing to be done" in subprocess.run(plain, cwd=ROOT, check=True, capture_output=True).stderr
    assert "Nothing has changed" in mechrel("run", study, "--out", tmp_path / "two").stderr
    refused = mechrel("check", ROOT / "config" / "config.yaml", env=no_gmsh)
    assert refused.returncode == 1 and "libglu1-mesa" in refused.stderr


@pytest.mark.slow
def test_enrichment_as_jobs_equals_enrichment_in_place(tmp_path):
    in_place = run_study(tmp_path, case_study("four_branch", design={"budget": 19, "parallel": 1}))
    study = write_study(tmp_path, case_study("four_branch", design={"budget": 19, "parallel": 2}))
    assert mechrel("run", study, "--out", tmp_path / "jobs", "--cores", 2).returncode == 0
    assert read_summary(tmp_path / "jobs")["limit_states"] == in_place["limit_states"]
    assert len(list((tmp_path / "jobs" / "logs" / "enrich").iterdir())) == 3 * 2


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "check"])
def test_a_fault_found_in_a_stage_reaches_the_user_plainly(tmp_path, command):
    study = write_study(tmp_path, case_study("disk", model={"supports": [{"region": "ancor", "fix": "z"}]}))
    refused = mechrel(command, study, cwd=tmp_path)
    assert refused.returncode == 1 and "Traceback" not in refused.stderr
    assert refused.stderr.splitlines()[-1].startswith(
        f"error: {study}, line 17: model.supports[0]: the mesh has no region 'ancor'"
    )


@pytest.mark.parametrize("name", resources.examples())
def test_init_writes_a_study_with_the_files_it_needs(tmp_path, name):
    assert load(write_example(name, tmp_path)).studies
