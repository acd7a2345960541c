"""summary.json gives the kind of each warning, and the manual explains every kind."""

import re

from support import ROOT, run_study

from mechrel.notices import Concern

STUDY = {
    "constants": {"d": 3},
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"both_sides": "d - abs(x)", "fixed": "2 + 0 * d"},
    "methods": ["form"],
}


def test_a_study_has_a_kind_for_each_warning(tmp_path):
    summary = run_study(tmp_path, STUDY)
    events = [warning.partition(":")[0] for warning in summary["warnings"]]
    assert list(zip(events, summary["warning_kinds"], strict=True)) == [
        ("both_sides", "form"),
        ("fixed", "limit_state"),
    ]


def test_a_sweep_keeps_the_kinds_of_its_cases(tmp_path):
    summary = run_study(tmp_path, STUDY | {"sweep": {"grid": {"constants.d": [2, 3]}}})
    cases = [warning.partition(":")[0] for warning in summary["warnings"]]
    assert list(zip(cases, summary["warning_kinds"], strict=True)) == [
        ("d=2", "form"),
        ("Every case", "limit_state"),
        ("d=3", "form"),
    ]


def test_the_manual_lists_every_kind():
    page = (ROOT / "docs" / "running.md").read_text(encoding="utf-8")
    section = page.split("### Kinds of warning")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == set(Concern)
