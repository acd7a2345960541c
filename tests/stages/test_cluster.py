import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, case_study, mechrel, write_study

from mechrel import read_summary
from mechrel.analysis.pipeline import jobs_of
from mechrel.study.load import load


@pytest.mark.slow
@pytest.mark.skipif(
    not (os.environ.get("MECHREL_SLURM") and shutil.which("slurmdbd")),
    reason="starts a Slurm of its own: needs root, the packages in scripts/with_slurm.sh, and MECHREL_SLURM=1",
)
def test_slurm_gives_the_local_answer(tmp_path):
    study = write_study(
        tmp_path, case_study("liner", design={"samples": 12, "budget": 17, "parallel": 2}, methods=["auto"])
    )
    assert mechrel("run", study, "--out", tmp_path / "local", "--cores", 2).returncode == 0
    command = [ROOT / "scripts" / "with_slurm.sh", sys.executable, "-m", "mechrel", "run", study, "--profile", "slurm"]
    subprocess.run([*command, "--out", tmp_path / "slurm"], check=True)
    assert read_summary(tmp_path / "slurm") == read_summary(tmp_path / "local")
    log = (tmp_path / "slurm" / "logs" / "snakemake.log").read_text()
    submitted = set(re.findall(r"slurm_logs/rule_(\w+)/", log))
    assert {"enrich", "solve"} <= submitted
    assert "report" not in submitted  # it is written where the run was started
    assert (tmp_path / "slurm" / "report.html").exists()


def test_ten_thousand_samples_make_tens_of_jobs(tmp_path):
    (study,) = load(write_study(tmp_path, case_study("liner", design={"samples": 10_000}))).studies.values()
    assert sum(job.step == "solve" for job in jobs_of(study, tmp_path, 2)) == 40
