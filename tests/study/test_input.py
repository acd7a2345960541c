import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, ROOT, case_study, run_study, stored_solves, write_study

from mechrel import MechrelError, resources
from mechrel.study.checks import validate
from mechrel.study.language.expressions import Expression
from mechrel.study.language.fields import plain
from mechrel.study.language.units import conversion
from mechrel.study.language.yaml_reader import parse_yaml
from mechrel.study.load import load

LINER = (CASES / "liner.yaml").read_text(encoding="utf-8").replace("liner.geo", str(CASES / "liner.geo"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2 + 2^3 * yield", 20),
        ("min(4, yield, 5) + where(1 < yield <= 3 and not 0, 10, 20)", 13),
        ("interp(yield, 0, 0, 2, 10, 4, 0) + 7 % 4", 8),
        ("+".join(["yield"] * 2000), 6000),
    ],
    ids=range(4),
)
def test_expressions(text, value):
    assert Expression(text)({"yield": np.float64(3)}) == value


@pytest.mark.parametrize(
    "text", ["max(a, 1)", "min(1, a)", "where(a > 0, 1, 2)", "where(a > 0 or 0, 1, 2)", "interp(a, 0, 0, 1, 1)"]
)
def test_no_function_hides_a_nan(text):
    assert np.isnan(Expression(text)({"a": np.nan}))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.__class__",
        "(lambda: 1)()",
        "[1][0]",
        "'text'",
        "a if b else c",
        "sin(*a)",
        "exp(a, a)",
        "(" * 500 + "1" + ")" * 500,
        "-" * 5000 + "1",
        "1+" * 20_000 + "1",
    ],
    ids=range(11),
)
def test_code_is_refused(text):
    with pytest.raises(MechrelError):
        Expression(text)


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from(
            [*"a()+-*/^,.<=%0 9", "min", "where", "sqrt", "mean", "not ", " and ", "1e999", "pi", "j", "_", "\0"]
        ),
        max_size=12,
    )
)
def test_any_text_is_an_expression_or_a_clear_error(pieces):
    try:
        expression = Expression("".join(pieces))
    except MechrelError as error:
        assert str(error)
    else:
        assert np.ndim(expression(dict.fromkeys(expression.names, np.float64(2)))) == 0


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("W/m^2/K", (1e-3, 0)),
        ("kg/m^3", (1e-12, 0)),
        ("J/kg/K", (1e6, 0)),
        ("K", (1, -273.15)),
        ("degF", (5 / 9, -160 / 9)),
        ("1/degC", (1, 0)),
        ("rpm", (np.pi / 30, 0)),
        ("MPa*m^0.5", (1000**0.5, 0)),
        ("ksi", (6.894757, 0)),
    ],
)
def test_units(unit, expected):
    assert conversion(unit) == pytest.approx(expected, rel=1e-6, abs=0)


def test_yaml_is_read_as_people_mean_it():
    assert parse_yaml("a: 1e6\nno: on\nb: 010\nc: 1:30\nd: 2026-01-01")[0] == {
        "a": 1e6,
        "no": "on",
        "b": 10,
        "c": "1:30",
        "d": "2026-01-01",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    (tmp_path / "é tude.yaml").write_bytes(LINER.replace("\n", "\r\n").encode(encoding))
    assert [plain(study) for study in load(tmp_path / "é tude.yaml").studies.values()] == [
        plain(s) for s in load(CASES / "liner.yaml").studies.values()
    ]


@pytest.mark.parametrize(
    "text",
    [
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(30)),
        "a: !!python/object/apply:os.getcwd []",
    ],
    ids=["recursive", "deep", "unfolding", "code"],
)
def test_hostile_yaml_is_refused(text):
    with pytest.raises(MechrelError):
        parse_yaml(text)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("limit_states:", "limit_state:", r"line 34: limit_state: .*Did you mean 'limit_states'"),
        ("conductivity: 28", "conductivty: 28", "model.material.conductivty: .*Did you mean 'conductivity'"),
        (
            "strength - hoop",
            "strenght - hoop",
            "limit_states.burst: 'strenght' is not defined. Did you mean 'strength'",
        ),
        ("std: 20", "std: -20", "line 12: variables.billet_temperature: std is -20, but must be positive"),
        (
            "seed: 1",
            "correlations: [[film, young, 0.9], [young, pressure, 0.9], [film, pressure, -0.9]]",
            "not positive definite",
        ),
        (
            "region: bore, pressure",
            "region: boar, pressure",
            r"model.loads\[0\]: .*no region 'boar'. Did you mean 'bore'. The regions are: bore, ends, liner, outside",
        ),
        ("fix: [z]", "fix: [r]", "free to move: nothing stops it from sliding along z"),
        ("strength - hoop", "__import__('os').getcwd()", "code that is not allowed"),
        ("seed: 1", "seed: 1\nseed: 2", "already on line 9"),
        ("at: [80, 5]", "at: [90, 5]", "responses.hoop: the point .90, 5. lies outside the part"),
        ("stress_hoop", "stress_xy", "no field 'stress_xy'"),
        ("pressure: pressure}", "pressure: hoop}", "depends on the response 'hoop'"),
        ("pressure: pressure}", "pressure: {value: 3, unit: mm}}", "wrong dimension"),
        ("pressure: pressure}", "pressure: pressure * t}", "model has no time"),
        ("region: bore, pressure", "region: liner, pressure", "a pressure needs a curve"),
        ("  film: {dist", "  r: {dist", "reserved in a study with a mesh"),
        ("poisson: poisson,", "poisson: 0.5,", "poisson is 0.5"),
        (" expansion: 12.4e-6,", "", "model.material.expansion: this is required"),
        ("expansion: 12.4e-6", "expansion: 12.4e-6 + 1e-9 * T", "expansion_type"),
        ("analysis: axisymmetric", "analysis: solid", "mesh is 2D"),
        ("[form, monte_carlo]", "[form, montecarlo]", r"methods\[1\]: .*Did you mean 'monte_carlo'"),
        ("samples: 60", "samples: 3", "design.samples: too few"),
        ("seed: 1", "derived: {a: b, b: a}", "in a circle"),
        ("seed: 1", "sweep: {grid: {variables.flim.mean: [1, 2]}}", "Did you mean 'film'"),
        ("std: 20", "std: {value: 36, unit: degF}", "give this unit once"),
        ("mean: 300, cov: 0.1", "mean: 300, cov: 0.1, unit: kN", "'kN' has the wrong dimension"),
        ("strength - hoop", "strength < hoop", "not a condition"),
        ("region: outside, film", "region: bore, film", "has no effect"),
        ("seed: 1", "format: 2", "Upgrade"),
    ],
)
def test_bad_input_is_refused_before_any_solve(tmp_path, old, new, words):
    assert old in LINER
    with pytest.raises(MechrelError, match=f"study.yaml.*{words}"):
        run_study(tmp_path, LINER.replace(old, new))
    assert not stored_solves(tmp_path / "out")


def paths(node, path=()):
    yield path
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from paths(child, (*path, key))


@pytest.mark.slow
@settings(max_examples=300)
@given(st.data())
def test_any_value_in_any_place_is_accepted_or_clearly_refused(data):
    content, _ = parse_yaml(data.draw(st.sampled_from(list(resources.examples().values()))).read_text(encoding="utf-8"))
    content.pop("sweep", None)
    *parents, key = data.draw(st.sampled_from(list(paths(content))[1:]))
    node = content
    for parent in parents:
        node = node[parent]
    node[key] = data.draw(
        st.sampled_from(
            [
                None,
                True,
                -1,
                10**400,
                float("inf"),
                "",
                "x",
                [],
                [[]],
                ["a"],
                {},
                {"a": 1},
                {"value": 1, "unit": 2},
                {"table": 3},
            ]
        )
    )
    try:
        assert plain(validate(content, ROOT / "config"))
    except MechrelError as error:
        assert "pydantic" not in str(error)


@pytest.mark.parametrize("name", resources.examples())
def test_a_resolved_example_reads_back_as_itself(name, tmp_path):
    for study in load(resources.examples()[name]).studies.values():
        (again,) = load(write_study(tmp_path, yaml.safe_dump(plain(study), sort_keys=False))).studies.values()
        assert plain(again) == plain(study)


@pytest.mark.slow
def test_a_variable_in_kelvin_and_pascal(tmp_path):
    variables = {"billet_temperature": {"mean": 753.15, "unit": "K"}, "pressure": {"mean": 3e8, "unit": "Pa"}}
    summary = run_study(tmp_path, case_study("liner_quadratic", variables=variables))
    assert summary["nominal"] == pytest.approx({"hoop": 329.27, "skin_temperature": 390.44}, rel=1e-4)


def test_a_parameter_is_not_converted_twice():
    mesh = {"geometry": "round_specimen", "unit": "cm", "parameters": {"length": "2 * half"}}
    with pytest.raises(MechrelError, match="must not have a unit"):
        validate({"constants": {"half": {"value": 20, "unit": "mm"}}, "mesh": mesh}, ROOT)
