"""An error reaches the user with its cause, wherever the run is made."""

import os

import pytest
from support import case_study, mechrel, run_study, write_study

FAULTY = case_study("disk", model={"supports": [{"region": "Fußpunkt", "fix": "z"}]})
MARGIN = "variables: {a: {distribution: normal, mean: 3, std: 1}}\nlimit_states: {g: a}\n"


@pytest.mark.slow
def test_on_an_ascii_terminal(tmp_path):
    ascii_only = os.environ | {
        "PYTHONIOENCODING": "ascii",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    refused = mechrel("run", write_study(tmp_path, FAULTY), "--out", tmp_path / "out", env=ascii_only)
    assert "no region 'Fu\\xdfpunkt'" in refused.stderr and "Traceback" not in refused.stderr
    done = mechrel("run", write_study(tmp_path, "title: Prüfung\n" + MARGIN), "--out", tmp_path / "out", env=ascii_only)
    assert done.returncode == 0 and "0.00135" in done.stdout, done.stderr


@pytest.mark.slow
def test_beside_a_report_of_the_users_own(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    refused = mechrel("run", write_study(tmp_path, MARGIN), "--out", tmp_path)
    assert refused.returncode == 1 and "'report.html', which mechrel did not write" in refused.stderr
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.slow
def test_twice_in_a_row_where_a_job_speaks_only_to_its_log(tmp_path):
    """As on a cluster. This profile's shell throws away what each job prints."""
    (shell := tmp_path / "bash").write_text('#!/bin/bash\nexec /bin/bash "$@" >/dev/null 2>&1\n')
    shell.chmod(0o755)
    (tmp_path / "config.yaml").write_text("cores: 1\n")
    study, path = write_study(tmp_path, FAULTY), {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    for _ in range(2):
        refused = mechrel("run", study, "--out", tmp_path / "out", "--profile", tmp_path, env=os.environ | path)
        assert "no region 'Fußpunkt'" in refused.stderr
        assert "Fußpunkt" not in (tmp_path / "out" / "logs" / "snakemake.log").read_text(encoding="utf-8")


def test_a_study_in_another_code_page_is_not_garbled_unannounced(tmp_path):
    for title, code_page, count in (
        ("Матрица", "cp1251", 1),
        ("Wytrzymałość", "cp1250", 1),
        ("Prüfung bei 20 °C", "cp1252", 0),
    ):
        (study := tmp_path / "study.yaml").write_text(f"title: {title}\n{MARGIN}", encoding=code_page)
        assert sum("UTF-8" in warning for warning in run_study(tmp_path, study)["warnings"]) == count
