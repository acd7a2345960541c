"""`load_study` and `run_study`."""

import csv
import logging
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import CASES, ROOT, case_study, mechrel, stored_solves, write_study

from mechrel import Answer, MechrelError, load_study, read_summary, run_study

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
PLANE = {"variables": {"a": NORMAL}, "limit_states": {"f": "3 - a"}}


@pytest.mark.slow
@pytest.mark.drawn
def test_it_gives_the_numbers_and_the_files_of_the_command(tmp_path):
    link = {"flaws": {"law": "weibull", "modulus": 10, "scale": 3000}}
    content = case_study("liner", design={"samples": 12, "budget": 20}, methods=["auto"], weakest_link=link)
    path = write_study(tmp_path, content)
    command = tmp_path / "un cœur {1}"
    done = mechrel("run", path, "--out", command, "--cores", 2)
    assert done.returncode == 0 and "burst" in done.stdout and "report.html" in done.stdout, done.stderr
    result = run_study(load_study(path), tmp_path / "python")
    assert result.summary == read_summary(command) == read_summary(result.folder)
    for name in ("samples.csv", "report.html", "nominal.vtu", "risk.vtu"):
        assert (command / name).read_bytes() == (tmp_path / "python" / name).read_bytes()

    burst = result.limit_states["burst"]
    assert isinstance(burst, Answer) and list(burst.interval) == result.summary["limit_states"]["burst"]["interval"]
    assert result.weakest_link["flaws"].pf == result.summary["weakest_link"]["flaws"]["pf"] > 0
    assert result.nominal["hoop"] == pytest.approx(329.27, rel=1e-3)
    with (tmp_path / "python" / "samples.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(result.samples) == list(rows[0]) and list(result.samples["hoop"]) == [float(r["hoop"]) for r in rows]

    # Either way of running goes on from the other's folder.
    before = stored_solves(command)
    assert run_study(path, command).summary == result.summary and stored_solves(command) == before
    assert "Nothing has changed" in mechrel("run", path, "--out", tmp_path / "python").stderr


def test_without_a_folder_it_leaves_nothing_and_shows_its_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    handlers = list(logging.getLogger("mechrel").handlers)
    study = PLANE | {"model": {"type": "expression", "outputs": {"load": "a"}}, "limit_states": {"f": "3 - load"}}
    result = run_study(study)
    assert result.limit_states["f"].pf == pytest.approx(stats.norm.sf(3), rel=0.02) and result.folder is None
    assert result.solves == len(result.samples) and not list(tmp_path.iterdir())
    assert "enrichment:" in capsys.readouterr().err and logging.getLogger("mechrel").handlers == handlers
    run_study(study, progress=False)
    assert capsys.readouterr().err == ""


def test_a_dictionary_may_hold_paths_tuples_and_numpy_values(monkeypatch):
    content = case_study("nafems_t4", mesh={"file": Path("t4.geo")})
    content |= {"seed": np.int64(3), "constants": {"unused": np.float32(2)}, "methods": ("auto",)}
    monkeypatch.chdir(CASES)
    study = load_study(content)
    monkeypatch.chdir(ROOT)
    content["seed"] = 4
    result = run_study(study)
    assert (
        list(result.nominal.values()) == pytest.approx([18.25], rel=1e-3) and result.summary["provenance"]["seed"] == 3
    )


def test_a_file_that_changes_after_loading_is_read_as_it_is_now(tmp_path):
    table = tmp_path / "s.csv"
    table.write_text("strength\n8\n9\n10\n12\n13\n")
    study = load_study({"fits": {"s": {"law": "weibull", "file": table}}})
    first = run_study(study, tmp_path / "out").fits["s"]["scale"]
    table.write_text("strength\n16\n18\n20\n24\n26\n")
    assert run_study(study, tmp_path / "out").fits["s"]["scale"] == pytest.approx(2 * first)


def test_a_sweep_gives_a_result_for_each_case():
    result = run_study(PLANE | {"sweep": {"grid": {"variables.a.mean": np.array([0, 1])}}})
    assert [case.limit_states["f"].beta for case in result.cases.values()] == pytest.approx([3, 2], abs=0.01)
    assert list(result.samples["case"]) == list(result.cases) == [case["name"] for case in result.summary["sweep"]]


def test_it_shows_itself_with_its_warnings_and_names_stay_text():
    result = run_study({"variables": {"a": NORMAL, "idle": NORMAL}, "limit_states": {"<b>f": "3 - a"}})
    for shown in (repr(result), result._repr_html_()):
        assert "3.00" in shown and "Nothing reads the variable" in shown
    assert "<b>" not in result._repr_html_() and "<b>f" in repr(result)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (PLANE | {"limit_state": {}}, "^limit_state: there is no key"),
        ("no-such.yaml", "no such file"),
        (3, "path of a YAML file or a dictionary"),
        (PLANE | {"variables": {"a": stats.norm()}}, "^variables.a: must be a mapping"),
        (PLANE | {"limit_states": {"f": "sqrt(-1 - a**2)"}}, "^limit_states.f: it is NaN"),
    ],
)
def test_a_fault_names_its_key(study, words):
    with pytest.raises(MechrelError, match=words):
        run_study(study)


def test_the_python_page_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL
    ):
        exec(block, names)
    assert names["answer"].pf == pytest.approx(names["result"].limit_states["yielding"].pf, rel=0.05)
    assert names["expensive"].pf == pytest.approx(names["answer"].pf, rel=0.05) and names["answer"].pf > 1e-5
