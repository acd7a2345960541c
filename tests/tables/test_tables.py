import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mechrel import MechrelError
from mechrel.tables.outcomes import broke
from mechrel.tables.read import Layout, read_table

CLEAN = "Stress (MPa),Cycles,Résultat\n284.5,1369000,Failure\n300,10000000,RunOut\n1250.25,512,Failure\n"
COLUMNS = {"stress": "Stress (MPa)", "cycles": "Cycles", "outcome": "Résultat"}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN.encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": GERMAN.encode(),
    "thousands": GERMAN.replace("1369000", "1.369.000")
    .replace("1250", "1.250")
    .replace("10000000", "10 000 000")
    .encode(),
    "quoted thousands": CLEAN.replace("1369000", '"1,369,000"').encode(),
    "titles and gaps": (
        "Cycles, as tested\n\nLab 4,,\n" + CLEAN.replace("\n300", "\n,,\n\n# oven changed\n300")
    ).encode(),
    "case and spaces": CLEAN.replace("Stress (MPa),Cycles", " stress(mpa) , CYCLES ").encode(),
    "aligned": CLEAN.replace(",", "   ").replace("\n284", "\n-----------\n284").encode(),
    "units row": CLEAN.replace("\n284", "\n[MPa],-,\n284").encode(),
    "commented out": (CLEAN + "#64,5,Failure\n").encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
    "words": CLEAN.replace("RunOut", "run-out").replace("Failure", "BROKEN").encode(),
}


def read(path, columns=COLUMNS, **layout):
    table = read_table(path, columns, Layout(**layout))
    return list(table.numbers("stress")), list(table.numbers("cycles", positive=True)), list(broke(table, "outcome"))


EXPECTED = ([284.5, 300, 1250.25], [1369000, 1e7, 512], [True, False, True])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form])
    assert read(tmp_path / "t.csv") == EXPECTED


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Report"],
        [],
        list(COLUMNS.values()),
        [284.5, 1369000, "failure"],
        [300, 1e7, "runout"],
        [1250.25, 512, "failure"],
    ):
        book.active.append([None, *row])
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx") == EXPECTED
    book.copy_worksheet(book.active)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(MechrelError, match="Choose one with `sheet`"):
        read(tmp_path / "t.xlsx")


def test_one_column_with_decimal_commas_and_columns_by_number(tmp_path):
    (tmp_path / "t.csv").write_text("strength\n0,55\n2\n")
    assert list(read_table(tmp_path / "t.csv", {"s": "strength"}).numbers("s")) == [0.55, 2]
    (tmp_path / "t.csv").write_text("A title\n 1  0.55\n 2  0.74\n")
    assert list(read_table(tmp_path / "t.csv", {"s": 2}).numbers("s")) == [0.55, 0.74]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("512", "-512"), "line 4, column 'Cycles': it is -512"),
        (CLEAN.replace("512", ""), "line 4, column 'Cycles': the cell is empty"),
        (CLEAN + "611.6,3789837,Mean value\n", "marks a summary"),
        (CLEAN + "290,7,F\n310,8,F\n486.95,9,F\n", "it is the mean of the rows above"),
        (CLEAN.replace("512", "NaN"), "'NaN' is not a number"),
        (CLEAN.replace("RunOut", "maybe"), "line 3.*'maybe' is not a known outcome"),
        (CLEAN.replace("RunOut", "0").replace("Failure", "1"), "could mean a failure or a run-out"),
        (CLEAN.replace("284.5", "284,5"), "line 2: it has 4 cells"),
        (CLEAN.replace("Cycles", "Cycle"), "no column 'Cycles'. Did you mean 'Cycle'"),
        (CLEAN + "1834.75,11369512,Total\n", "line 5: 'Total' marks a summary"),
        ("Stress (MPa);Cycles;Résultat\n300;12.500;Failure\n", "decimal mark or a thousands mark"),
        ("Stress (MPa)\tCycles\tRésultat\n300\t12,500\tFailure\n", "decimal mark or a thousands mark"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(MechrelError, match=words):
        read(tmp_path / "t.csv")


def test_flags_take_their_meaning_from_the_key_or_the_title(tmp_path):
    (tmp_path / "t.csv").write_text("n,Censored\n5,1\n6,0\n")
    for key, expected in (("outcome", [False, True]), ("runout", [False, True]), ("failed", [True, False])):
        assert list(broke(read_table(tmp_path / "t.csv", {key: "censored"}), key)) == expected


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)),
            st.integers(0, 6),
            st.binary(max_size=2) | st.sampled_from([b'"', b";", b"\n", b"\t", b"e999"]),
        ),
        max_size=3,
    )
)
def test_a_damaged_table_is_read_or_refused_but_never_crashes(tmp_path_factory, edits):
    raw, path = CLEAN.encode(), tmp_path_factory.getbasetemp() / "fuzzed.csv"
    for start, length, insert in edits:
        raw = raw[:start] + insert + raw[start + length :]
    path.write_bytes(raw)
    try:
        assert np.isfinite(read(path)[:2]).all()
    except MechrelError as error:
        assert str(error)


def test_a_title_with_a_legend_does_not_decide_a_flag(tmp_path):
    (tmp_path / "t.csv").write_text("n,Uncensored,Failure (0=yes)\n5,1,0\n6,0,1\n")
    assert list(broke(read_table(tmp_path / "t.csv", {"outcome": "Uncensored"}), "outcome")) == [True, False]
    with pytest.raises(MechrelError, match="could mean"):
        broke(read_table(tmp_path / "t.csv", {"outcome": "Failure (0=yes)"}), "outcome")
