"""Kills, interruptions, a full disk and a second run. MECHREL_KILLS sets the number of kills."""

import base64
import os
import random
import resource
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT, case_study, run_study, stored_solves, write_study

from mechrel import read_summary

KILLS = int(os.environ.get("MECHREL_KILLS", "2"))
START_OF_ALL_JOBS = 15  # seconds


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A study with every solving stage, its undisturbed summary, and about how long the command takes."""
    folder = tmp_path_factory.mktemp("faults")
    study = write_study(
        folder,
        case_study(
            "liner",
            design={"samples": 20, "budget": 30},
            methods=["auto"],
            weakest_link={"flaws": {"law": "weibull", "modulus": 10, "scale": 3000}},
        ),
    )
    start = time.monotonic()
    return study, run_study(folder, study), time.monotonic() - start + START_OF_ALL_JOBS


def start(study, out, **options):
    command = [sys.executable, "-m", "mechrel", "run", str(study), "--out", str(out), "--cores", "2"]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True, **options
    )


@pytest.mark.slow
def test_a_run_killed_at_random_moments_resumes_to_the_same_answer(reference, tmp_path):
    study, expected, seconds = reference
    moments, out, kills = random.Random(0), tmp_path / "0", 0
    while True:
        before, run = stored_solves(out), start(study, out)
        try:
            run.wait(moments.uniform(0.03, 0.45) * seconds if kills < KILLS else None)
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)
            kills += 1
        said = run.communicate()[0]
        assert run.returncode in (0, -signal.SIGKILL), said
        assert len(before - stored_solves(out)) <= 1  # the one whose reduced basis was being stored
        if run.returncode == 0:
            assert read_summary(out) == expected and not list(out.glob(".*partial*"))
            if kills >= KILLS:
                break
            out = tmp_path / str(kills + 1)


@pytest.mark.slow
def test_a_kill_between_a_job_s_last_write_and_its_end_does_not_cut_the_next_run_short(tmp_path):
    run_study(tmp_path, case_study("four_branch", design={"samples": 8}))
    out = tmp_path / "out"
    for path in (out / "summary.json", out / "report.html"):
        path.unlink()
    (markers := out / ".snakemake" / "incomplete").mkdir(parents=True)
    solved = next(out.glob("work/design-*/solve.*.npz")).relative_to(out)
    (markers / base64.urlsafe_b64encode(bytes(solved)).decode()).write_text('{"external_jobid": null}')
    dry_run = [sys.executable, "-m", "snakemake", "-n", "-c1", "-s", ROOT / "Snakefile", "--config", "planned=1"]
    dry_run += ["--workflow-profile", ROOT / "profiles" / "default"]
    assert "Write the summary" in subprocess.run(dry_run, cwd=out, check=True, capture_output=True, text=True).stdout


@pytest.mark.slow
def test_ctrl_c_a_full_disk_and_two_runs_at_once(reference, tmp_path):
    study, expected, _ = reference
    full = start(study, tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)))
    said = full.communicate()[0]
    assert full.returncode == 1 and "disk is full" in said and "Traceback" not in said

    interrupted = start(study, tmp_path)
    while len(stored_solves(tmp_path)) < 3 and interrupted.poll() is None:
        time.sleep(0.02)
    os.killpg(interrupted.pid, signal.SIGINT)
    said = interrupted.communicate()[0]
    assert interrupted.returncode == 130 and "Run the same command" in said and "Traceback" not in said

    pair = [start(study, tmp_path) for _ in range(2)]
    said = "".join(run.communicate()[0] for run in pair)
    assert [run.returncode for run in pair] == [0, 0] and "waiting for it to end" in said
    assert read_summary(tmp_path) == expected
