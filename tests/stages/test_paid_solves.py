"""The solves of a user's own program depend on that program, its files and its inputs, and on nothing else."""

import os
import shutil
import subprocess
import sys
import types

import numpy as np
import pytest
from scipy import stats
from support import ROOT, run_study

from mechrel import MechrelError
from mechrel.analysis.engine import folders
from mechrel.analysis.solving import paid
from mechrel.study.language import functions
from mechrel.study.sweep import merge
from mechrel.surrogate import learning

STUDY = {
    "variables": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
    "model": {"type": "python", "file": "model.py", "function": "load", "inputs": {"a": "a"}, "outputs": ["load"]},
    "limit_states": {"f": "3 - load"},
    "design": {"samples": 4},
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def counting(folder, body="a"):
    """A model that adds a character to the file `calls` each time."""
    text = f"def load(a):\n    open({str(folder / 'calls')!r}, 'a').write('x')\n    return {body}\n"
    write(folder, {"model.py": text, "calls": ""})


def calls(folder):
    count = len((folder / "calls").read_text())
    (folder / "calls").write_text("")
    return count


def upgrade(monkeypatch):
    for module in (folders, paid):
        monkeypatch.setattr(module, "source_digest", lambda: "next")
        monkeypatch.setattr(module, "code_digest", lambda _: "next")
    monkeypatch.setattr(folders, "solve_digest", lambda: "next")


@pytest.mark.parametrize(
    ("imports", "file", "others"),
    [
        ("from section.sizes import SHIFT", "section/sizes.py", {"section/__init__.py": ""}),
        ("from section import sizes; SHIFT = sizes.SHIFT", "section/sizes.py", {}),
        ("import math, sizes; SHIFT = sizes.SHIFT", "sizes.py", {}),
        ("from section import SHIFT", "section/deep/sizes.py", {"section/__init__.py": "from .deep.sizes import *"}),
        ("from a.b.c import SHIFT", "a/sizes.py", {"a/b/c.py": "from ..sizes import SHIFT"}),
        (
            "from section import *; SHIFT = sizes.SHIFT",
            "section/sizes.py",
            {"section/__init__.py": "__all__ = ['sizes']"},
        ),
        ("import importlib; SHIFT = importlib.import_module('sizes').SHIFT", "sizes.py", {}),
        (
            "import sys, pathlib; sys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))\n"
            "from sizes import SHIFT",
            "lib/sizes.py",
            {},
        ),
    ],
    ids=range(8),
)
def test_an_edit_to_any_local_module_counts(tmp_path, imports, file, others):
    write(tmp_path, {"model.py": f"{imports}\ndef load(a):\n    return a + SHIFT\n", **others})
    for shift in (0, 2):  # within one second, and of one length, which cached bytecode would not notice
        write(tmp_path, {file: f"SHIFT = {shift}\n"})
        summary = run_study(tmp_path, STUDY)
        assert summary["limit_states"]["f"]["beta"] == pytest.approx(3 - shift, abs=0.02) and not summary["warnings"]


def test_a_model_and_its_caller_keep_their_own_modules(tmp_path, monkeypatch):
    callers = types.ModuleType("sizes")
    callers.SHIFT, callers.__spec__ = (
        2,
        types.SimpleNamespace(has_location=True, origin=str(tmp_path / "x" / "sizes.py")),
    )
    monkeypatch.setitem(sys.modules, "sizes", callers)
    write(
        tmp_path, {"model.py": "def load(a):\n    import sizes\n    return a + sizes.SHIFT\n", "sizes.py": "SHIFT = 1"}
    )
    path = list(sys.path)
    assert run_study(tmp_path, STUDY)["limit_states"]["f"]["beta"] == pytest.approx(2, abs=0.02)
    assert sys.modules["sizes"] is callers and sys.path == path


def test_declared_data_count_and_undeclared_data_are_named(tmp_path):
    reads = "import pathlib\ndef load(a):\n    return a + float(({}).read_text())\n"
    write(tmp_path, {"model.py": reads.format("pathlib.Path(__file__).parent / 'shift.txt'"), "shift.txt": "0"})
    assert "reads 'shift.txt'" in run_study(tmp_path, STUDY)["warnings"][0]
    write(tmp_path, {"model.py": reads.format("pathlib.Path('shift.txt')")})
    for shift in (1, 2):
        write(tmp_path, {"shift.txt": str(shift)})
        summary = run_study(tmp_path, merge(STUDY, {"model": {"files": "shift.txt"}}))
        assert summary["limit_states"]["f"]["beta"] == pytest.approx(3 - shift, abs=0.02) and not summary["warnings"]


def test_a_module_with_a_computed_name_is_named(tmp_path):
    text = "def load(a):\n    return a + __import__('siz' + 'es').SHIFT\n"
    write(tmp_path, {"model.py": text, "sizes.py": "SHIFT = 0"})
    assert "reads 'sizes.py'" in run_study(tmp_path, STUDY)["warnings"][0]


def test_an_upgrade_that_would_choose_other_points_pays_for_none(tmp_path, monkeypatch):
    counting(tmp_path, "a + 0.1 * a**3")
    study = merge(STUDY, {"design": {"samples": None}})
    before = run_study(tmp_path, study)
    assert calls(tmp_path) == before["solves"] > 13
    upgrade(monkeypatch)
    stream = learning.random_stream
    monkeypatch.setattr(learning, "random_stream", lambda seed, *purpose: stream(seed + 1, *purpose))
    after = run_study(tmp_path, study)
    assert calls(tmp_path) == 0 and after["limit_states"]["f"]["pf"] == pytest.approx(before["limit_states"]["f"]["pf"])


def test_a_corrected_function_among_the_inputs_solves_again(tmp_path, monkeypatch):
    counting(tmp_path)
    study = merge(STUDY, {"model": {"inputs": {"a": "a + bend_volume(1, 2, 2, 2)"}}})
    assert run_study(tmp_path, study)["limit_states"]["f"]["beta"] == pytest.approx(2, abs=0.02)
    upgrade(monkeypatch)
    monkeypatch.setitem(functions.FUNCTIONS, "bend_volume", lambda *_: np.float64(2))
    assert run_study(tmp_path, study)["limit_states"]["f"]["beta"] == pytest.approx(1, abs=0.02)


def test_reading_other_outputs_or_moving_the_study_pays_for_nothing(tmp_path):
    (first := tmp_path / "first").mkdir()
    counting(first, "{'load': a, 'twice': 2 * a, 'text': 'no number'}")
    run_study(first, STUDY)
    calls(first)
    shutil.copytree(first, tmp_path / "second")
    summary = run_study(tmp_path / "second", merge(STUDY, {"model": {"outputs": ["load", "twice"]}}))
    assert calls(first) == 0 and summary["surrogates"].keys() == {"load", "twice"}


def test_a_mended_pattern_reads_the_run_that_is_there(tmp_path):
    write(tmp_path, {"job.txt": "load = {{a}}", "calls": ""})
    write(tmp_path, {"job.sh": f"printf x >> '{tmp_path / 'calls'}'; cat job.txt"})
    model = {"type": "command", "templates": "job.txt", "run": ["sh", str(tmp_path / "job.sh")]}

    def run(pattern):
        return run_study(tmp_path, STUDY | {"model": model | {"outputs": {"load": {"pattern": pattern}}}})

    with pytest.raises(MechrelError, match="matches 0 times"):
        run(r"lode = (\S+)")
    solves = run(r"load = (\S+)")["solves"]
    assert calls(tmp_path) == solves
    # A script that the command line names is part of the program.
    write(tmp_path, {"job.sh": "awk '{print $1, $2, $3 + 2}' job.txt"})
    assert run(r"load = (\S+)")["limit_states"]["f"]["pf"] == pytest.approx(stats.norm.sf(1), rel=0.03)


@pytest.mark.slow
def test_the_built_in_key_changes_with_the_code_that_a_solve_can_run(tmp_path):
    shutil.copytree(ROOT / "src" / "mechrel", tmp_path / "mechrel", ignore=shutil.ignore_patterns("__pycache__"))

    def digest_after_editing(name):
        with (tmp_path / "mechrel" / name).open("a") as file:
            file.write("\nassert __name__\n")
        code = "from mechrel.analysis.engine.versions import solve_digest; print(solve_digest())"
        return subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(tmp_path)})

    digests = [digest_after_editing(name) for name in ("cli.py", "report/page.py", "weakest_link/specimens.py")]
    assert digests[0] == digests[1] != digests[2]


def test_a_folder_whose_work_was_deleted_runs_again(tmp_path):
    counting(tmp_path)
    sweep = STUDY | {"sweep": {"grid": {"seed": [1, 2]}}}
    for study in (STUDY, STUDY, sweep, STUDY):
        summary = run_study(tmp_path, study)
        assert calls(tmp_path) == summary["solves"] and (tmp_path / "out" / "sweep.csv").exists() == (study is sweep)
        shutil.rmtree(tmp_path / "out" / "work")
