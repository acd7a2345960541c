"""Tables of tests as laboratories write them: each fit must be SciPy's, or be refused or warned of by name."""

import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font
from scipy import stats
from support import run_study

from mechrel import MechrelError

STRENGTHS = np.round(np.minimum(420 * np.random.default_rng(3).weibull(8, 20), 400), 1)
BROKE = STRENGTHS < 400
CENSORED = stats.CensoredData.right_censored(STRENGTHS, ~BROKE)
MODULUS = stats.weibull_min.fit(CENSORED, floc=0)[0]


def fitted(folder, text, law="weibull", file="tests.csv", **keys):
    if text is not None:
        (folder / file).write_text(text, encoding="utf-8")
    summary = run_study(folder, {"fits": {"a": {"law": law, "file": file, "uncertainty": False, **keys}}})
    return summary["fits"]["a"], " ".join(summary["warnings"])


def marked(title, broken, survived):
    rows = (
        f"S{n},{value},{broken if broke else survived}\n"
        for n, (value, broke) in enumerate(zip(STRENGTHS, BROKE, strict=True))
    )
    return f"Specimen,strength,{title}\n" + "".join(rows)


@pytest.mark.parametrize(
    "marks",
    [
        ("Code", "F", "C"),
        ("Status", "F", "S"),
        ("Censored", "0", "1"),
        ("Failed", "TRUE", "FALSE"),
        ("Run-out", "", "x"),
        ("Broken", "yes", "no"),
        ("Remarks", "", "run out"),
        ("Ergebnis", "Bruch", "Durchläufer"),
    ],
    ids=str,
)
def test_run_outs_are_found_under_any_mark_that_says_which_is_which(tmp_path, marks):
    fit, warnings = fitted(tmp_path, marked(*marks))
    assert fit["parameters"]["modulus"] == pytest.approx(MODULUS, rel=1e-4) and not warnings
    assert [fit[key] for key in ("rows", "runouts", "unused_columns")] == [20, sum(~BROKE), ["Specimen"]]


@pytest.mark.parametrize(
    "marks",
    [
        ("Status", "1", "0"),
        ("Flag", "True", "False"),
        ("D", "1", "0"),
        ("Result", "Fail", "Pass"),
        ("Sign", "=", ">"),
        ("Note", "", "x"),
        ("Ende", "A", "B"),
        ("Notes", "ok", "test stopped"),
    ],
    ids=str,
)
def test_a_mark_that_could_mean_either_is_never_passed_over(tmp_path, marks):
    try:
        said = fitted(tmp_path, marked(*marks))[1]
    except MechrelError as error:
        said = str(error)
    assert f"'{marks[0]}'" in said
    assert f"'{marks[0]}'" not in fitted(tmp_path, None, ignore=marks[0])[1]


def test_columns_that_change_nothing_raise_no_warning(tmp_path):
    values = 420 * np.random.default_rng(0).weibull(8, 12)
    rows = (
        f"{n + 1},{'Max' if n % 3 else 'Eva'},{n // 4 + 1},{'edge' if n % 2 else 'face'},{value:.1f}\n"
        for n, value in enumerate(values)
    )
    fit, warnings = fitted(tmp_path, "No,Operator,Batch,Failure origin,strength\n" + "".join(rows))
    assert fit["rows"] == 12 and not warnings


@pytest.mark.parametrize(("title", "keys"), [("Quantity", {}), ("N", {"columns": {"count": "N"}})])
def test_a_row_may_stand_for_several_specimens(tmp_path, title, keys):
    values, counts = [300, 340, 380, 420], [2, 5, 9, 3]
    text = f"strength,{title}\n" + "".join(f"{value},{count}\n" for value, count in zip(values, counts, strict=True))
    fit, warnings = fitted(tmp_path, text, **keys)
    modulus = stats.weibull_min.fit(np.repeat(values, counts), floc=0)[0]
    assert (fit["parameters"]["modulus"], fit["tests"], warnings) == (
        pytest.approx(modulus, rel=1e-4),
        19,
        "",
    )
    assert not keys or "'N' could count specimens" in fitted(tmp_path, None)[1]


@pytest.mark.parametrize(
    ("law", "name", "peer"), [("weibull", "modulus", stats.weibull_min), ("lognormal", "log_std", stats.lognorm)]
)
def test_failures_that_are_found_only_at_inspections(tmp_path, law, name, peer):
    lower = np.where(STRENGTHS < 300, 0, STRENGTHS // 25 * 25)
    upper = np.where(BROKE, np.maximum(lower + 25, 300), np.inf)
    text = "strength,to\n" + "".join(
        f"{a or ''},{b if b < np.inf else ''}\n" for a, b in zip(lower, upper, strict=True)
    )
    fit, _ = fitted(tmp_path, text, law, columns={"upper": "to"})
    data = stats.CensoredData.interval_censored(np.where(lower > 0, lower, -np.inf), upper)
    assert fit["parameters"][name] == pytest.approx(peer.fit(data, floc=0)[0], rel=1e-3)


def test_a_normal_law_with_run_outs(tmp_path):
    fit, _ = fitted(tmp_path, marked("outcome", "failure", "runout"), "normal")
    assert list(fit["parameters"].values()) == pytest.approx(stats.norm.fit(CENSORED), rel=1e-4)


def test_a_weibull_law_with_a_threshold(tmp_path):
    values = np.round(200 + 150 * np.random.default_rng(1).weibull(2.5, 80), 2)
    fit, warnings = fitted(tmp_path, "strength\n" + "\n".join(map(str, values)), "weibull3")
    modulus, threshold, scale = stats.weibull_min.fit(values, 2.5, loc=190, scale=150)
    assert fit["parameters"] == pytest.approx({"modulus": modulus, "scale": scale, "threshold": threshold}, rel=1e-3)
    assert fit["intervals"]["threshold"][0] < 200 < fit["intervals"]["threshold"][1] and not warnings


def test_a_row_of_units_is_used(tmp_path):
    text = "Specimen,strength\n-,GPa\n" + "".join(f"S{n},{value / 1000}\n" for n, value in enumerate(STRENGTHS[BROKE]))
    fit, warnings = fitted(tmp_path, text)
    assert fit["parameters"]["scale"] == pytest.approx(stats.weibull_min.fit(STRENGTHS[BROKE], floc=0)[2], rel=1e-4)
    assert "in GPa" in warnings and not fitted(tmp_path, None, unit="GPa")[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("strength,Failed,Survived\n400,1,0\n450,2,1\n500,4,0\n550,3,5\n600,1,7\n", "'Failed' could count"),
        ("strength,Number in State\n400,1\n450,2\n500,4\n550,2\n", "'Number in State' could count"),
        ("strength\n400\n450\n510\n# run-outs\n550\n", "line 5 speaks of run-outs"),
        ("strength\n400\n450\n510\n>550\n", "'>550' marks a run-out"),
        ("strength\n400\n450\n510\n550\n\n477.5\n66\n", "mean of the rows above"),
        ("strength,unit\n400,MPa\n450,MPa\n70,ksi\n", "both MPa and ksi"),
        ("strength,unit\n60,ksi\n65,ksi\n70,ksi\n", "Set `unit: ksi`"),
    ],
)
def test_what_a_fit_does_not_use_is_named(tmp_path, text, words):
    try:
        assert words in fitted(tmp_path, text)[1]
    except MechrelError as error:
        assert words in str(error)


def test_a_thousands_mark_beside_whole_numbers_is_not_a_decimal(tmp_path):
    with pytest.raises(MechrelError, match=r"line 3.*'1.312' could have"):
        fitted(tmp_path, "strength,width\n955,3.5\n1.312,3.5\n870,3.4\n1.104,3.6\n")


def test_workbooks_with_formulas_and_hidden_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["strength"], *([value] for value in STRENGTHS[BROKE])):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.active["A5"].font, book.active["A6"].number_format = Font(strike=True), '">"0'
    book.active["A7"].comment = Comment("did not break", "lab")
    book.save(tmp_path / "tests.xlsx")
    fit, warnings = fitted(tmp_path, None, file="tests.xlsx")
    assert fit["rows"] == sum(BROKE) and all(
        words in warnings for words in ("hides line 3", "through line 5", "> in line 6", "run-outs on line 7")
    )
    book.active["A4"] = "=A2*1.1"
    book.save(tmp_path / "tests.xlsx")
    with pytest.raises(MechrelError, match=r"line 4.*formula with no stored value"):
        fitted(tmp_path, None, file="tests.xlsx")
