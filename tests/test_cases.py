"""The acceptance studies: NAFEMS benchmarks, closed forms and users' files. Each file states what it expects."""

import re

import pytest
from support import CASES, run_study

from mechrel import MechrelError

_SLOW_NAMES = """
best_fit design_life disk evidence_fatigue far_mode flat_response four_branch hertz hole linear_elements liner
liner_quadratic mode_locus proof_scale proof_thickness rainflow second_hot_spot shrink_fit smooth_bar_yields
strain_life thin_sphere_rare torque torque_counted twist_slip two_margins two_sines
"""
SLOW = set(_SLOW_NAMES.split())


def as_case(path):
    return pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if path.stem in SLOW else [])


def look_up(node, key):
    """A name in the summary may itself hold a dot."""
    name = max((name for name in node if f"{key}.".startswith(f"{name}.")), key=len)
    return node[name] if name == key else look_up(node[name], key.removeprefix(f"{name}."))


@pytest.mark.parametrize("path", [as_case(path) for path in sorted(CASES.rglob("*.yaml"))])
def test_study_gives_what_it_expects(path, tmp_path):
    text = path.read_text(encoding="utf-8")
    try:
        summary = run_study(tmp_path, path)
    except MechrelError as error:
        causes = re.findall(r"^# (?:expect|or) refusal naming (\S+)", text, re.MULTILINE)
        assert any(cause in str(error).removeprefix(str(path)) for cause in causes), error
        return
    if any(
        word in " ".join(summary["warnings"]) for word in re.findall(r"^# or warning naming (\S+)", text, re.MULTILINE)
    ):
        return
    rules = [rule.split() for rule in re.findall(r"^# expect (.+)$", text, re.MULTILINE)]
    assert rules and rules[0][0] != "refusal"
    for key, relation, *rest in rules:
        if key == "no":
            assert summary["warnings"] == []
            continue
        wanted, *tolerance = rest
        if key == "warning":
            assert wanted in " ".join(summary["warnings"])
            continue
        got = look_up(summary, key)
        match relation:
            case "<=":
                assert got <= float(wanted), key
            case ">=":
                assert got >= float(wanted), key
            case "holds":
                assert got[0] <= float(wanted) <= got[1], key
            case "spans":
                assert got[1] <= float(wanted) * got[0], key
            case _:
                assert got == pytest.approx(float(wanted), rel=float(tolerance[1].rstrip("%")) / 100, abs=0), key
