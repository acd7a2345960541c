"""The acceptance studies: NAFEMS benchmarks and closed forms. Each file states what it expects."""

import re
from functools import reduce

import pytest
from support import CASES, run_study


@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_study_gives_what_it_expects(path, tmp_path):
    summary = run_study(tmp_path, path)
    rules = re.findall(r"^# expect (\S+) (<?=) (\S+)(?: \+- (\S+)%)?$", path.read_text(encoding="utf-8"), re.MULTILINE)
    assert rules
    for key, relation, wanted, percent in rules:
        got = reduce(dict.get, key.split("."), summary)
        if relation == "<=":
            assert got <= float(wanted), key
        else:
            assert got == pytest.approx(float(wanted), rel=float(percent) / 100, abs=0), key
