import csv
import subprocess
import sys

import meshio
import numpy as np
import pytest
from scipy import integrate, stats
from support import CASES, PUBLIC_DATA, ROOT, block, needs_calculix, needs_public_data, run_study

from mechrel import MechrelError
from mechrel.study.language.yaml_reader import read_yaml

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
PLANE = {"variables": {"a": NORMAL, "b": NORMAL}, "limit_states": {"f": "g"}}
LINK = {"part": {"law": "weibull", "modulus": 8, "scale": 300}}


def write_result(path, **data):
    mesh = block("hexahedron", (10, 2, 1), (2, 1, 1))
    arrays = {kind: {name: make(mesh) for name, make in named.items()} for kind, named in data.items()}
    meshio.write(path, meshio.Mesh(mesh.points, [("hexahedron", mesh.cells[0].nodes)], **arrays))


def test_an_imported_field_under_a_random_load(tmp_path):
    write_result(
        tmp_path / "bar.vtu", point_data={"Stress": lambda mesh: np.outer(mesh.points[:, 2], [0, 0, 0, 0, 0, 100])}
    )
    study = {"variables": {"load": {"distribution": "lognormal", "median": 1, "log_std": 0.1}}, "weakest_link": LINK}
    model = {"type": "imported", "file": "bar.vtu", "factor": "load", "symmetry": 2}
    with pytest.raises(MechrelError, match="Give their order"):
        run_study(tmp_path, study | {"model": model})
    model["components"] = ["xx", "yy", "zz", "xy", "xz", "yz"]
    summary = run_study(
        tmp_path, study | {"model": model, "responses": {"shear": {"field": "stress_yz", "reduce": "max"}}}
    )
    exact = integrate.quad(lambda u: stats.norm.pdf(u) * -np.expm1(-40 / 9 * 3.0**-8 * np.exp(0.8 * u)), -9, 9)[0]
    assert summary["nominal"]["shear"] == pytest.approx(100 * np.exp(0.005)) and summary["weakest_link"]["part"][
        "pf"
    ] == pytest.approx(exact, rel=0.02)


def test_load_cases_of_element_stresses_add_up(tmp_path):
    tensors = {
        "pull": lambda _: [np.outer([1, 2], np.diag([60.0, 0, 0]))],
        "heat": lambda _: [np.outer([1, 1], np.diag([10.0, 0, 0]))],
    }
    write_result(tmp_path / "bar.vtu", cell_data=tensors)
    model = {"type": "imported", "file": "bar.vtu", "load_cases": [{"field": "pull"}, {"field": "heat", "factor": 3}]}
    summary = run_study(tmp_path, {"model": model, "weakest_link": LINK})
    assert summary["weakest_link"]["part"]["nominal_hazard"] == pytest.approx(10 * (0.3**8 + 0.5**8), rel=1e-6)
    assert "one stress for each element" in summary["warnings"][0]


@pytest.mark.slow
@needs_public_data
def test_public_results(tmp_path):
    def link(name, law, **keys):
        return run_study(
            tmp_path,
            {"model": {"type": "imported", "file": str(PUBLIC_DATA / name), **keys}, "weakest_link": {"part": law}},
        )["weakest_link"]["part"]

    metric, law = {"length_unit": "m", "stress_unit": "Pa"}, {"law": "weibull", "modulus": 8, "scale": 3000}
    frd, vtu = (link(f"lukas_static.{suffix}", law, **metric)["nominal_hazard"] for suffix in ("frd", "vtu"))
    assert frd > 0 and frd == pytest.approx(vtu, rel=1e-5, abs=0)
    assert link("adapy_solid_cantilever.rmed", law, **metric)["riskiest_place"][0] < 200  # at the clamped end
    columns = {"xx": 1, "xy": 2, "xz": 3, "yy": 4, "yz": 5, "zz": 6, "volume": "volume"}
    plate = link(
        "plate_p1.724MPa_element_stresses.csv",
        {"law": "weibull", "modulus": 28.53, "scale": 350.864},
        columns=columns,
        symmetry=4,
    )
    assert plate["pf"] == pytest.approx(0.875, abs=0.003)


@pytest.mark.slow
@needs_calculix
def test_calculix_in_the_loop_agrees_with_the_built_in_solver(tmp_path):
    theirs = run_study(tmp_path, ROOT / "config" / "calculix.yaml")
    model = {"type": "thermoelastic", "analysis": "axisymmetric", "material": {"young": 210e3, "poisson": "poisson"}}
    model |= {"supports": [{"region": "ends", "fix": "z"}], "loads": [{"region": "bore", "pressure": "pressure"}]}
    ours = run_study(
        tmp_path,
        read_yaml(ROOT / "config" / "calculix.yaml")[0]
        | {"model": model, "mesh": {"file": str(CASES / "liner.geo"), "size_factor": 0.5}},
    )
    betas = [summary["limit_states"]["first_yield"]["methods"]["form"]["beta"] for summary in (theirs, ours)]
    assert betas[0] == pytest.approx(betas[1], abs=0.01)


def command(tmp_path, script, **keys):
    (tmp_path / "job.py").write_text(script)
    return PLANE | {
        "model": {
            "type": "command",
            "templates": "job.py",
            "run": [sys.executable, "job.py"],
            "outputs": {"g": {"pattern": r"g = (\S+)"}},
            **keys,
        },
        "design": {"samples": 12},
    }


def test_a_command_reads_its_template(tmp_path):
    summary = run_study(tmp_path, command(tmp_path, "print('g =', 3 - {{ 0.6 * a }} - 0.8 * {{b:.9e}})"))
    assert summary["limit_states"]["f"]["methods"]["form"]["beta"] == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("script", "keys", "words"),
    [
        ("import time; time.sleep(60) # {{a}}", {"timeout": 0.3}, "timeout of 0.3 s"),
        ("raise SystemExit('no licence') # {{a}}", {}, "status 1.*no licence"),
        ("print('g = nan') # {{a}}", {}, "gives nan"),
        ("print('g = 1 g = 2') # {{a}}", {}, "matches 2 times"),
        ("{{c}}", {}, "'c' is not defined"),
        ("{{a}}", {"run": ["echo", "{{a}}"]}, "never go on the command line"),
        ("{{a}}", {"run": ["no-such-solver"]}, "no program"),
    ],
)
def test_a_command_that_fails_says_why(tmp_path, script, keys, words):
    with pytest.raises(MechrelError, match=words):
        run_study(tmp_path, command(tmp_path, script, **keys))


def python_study(tmp_path, body, **design):
    (tmp_path / "model.py").write_text(f"import pathlib\ndef margin(a, b):\n    {body}\n    return {{'g': 3 - a}}\n")
    return PLANE | {
        "model": {
            "type": "python",
            "file": "model.py",
            "function": "margin",
            "inputs": {"a": "a", "b": "b"},
            "outputs": ["g"],
        },
        "design": {"samples": 60, **design},
    }


@pytest.mark.slow
def test_failed_samples_follow_the_policy(tmp_path):
    def run(policy):
        return run_study(tmp_path, python_study(tmp_path, "assert b < 2, 'diverged'", on_failure=policy))[
            "limit_states"
        ]["f"]

    with pytest.raises(MechrelError, match=r"diverged.*at the sample a = "):
        run("stop")
    counted, bounded = run("count_as_failure"), run("bound")
    assert 5 * stats.norm.sf(3) < counted["interval"][0] < counted["pf"] == bounded["pf"] < 3 * stats.norm.sf(2)
    assert bounded["interval"][0] == pytest.approx(stats.norm.sf(3), rel=0.03)
    with (tmp_path / "out" / "samples.csv").open() as stream:
        assert all(("diverged" in row["failure"]) == (float(row["b"]) >= 2) for row in csv.DictReader(stream))


def test_a_passing_fault_is_retried(tmp_path):
    body = f"flag = pathlib.Path({str(tmp_path / 'flag')!r}); flag.exists() or flag.touch() or 1 / 0"
    assert run_study(tmp_path, python_study(tmp_path, body, on_failure="retry"))["limit_states"]["f"][
        "beta"
    ] == pytest.approx(3, abs=0.01)


def test_a_table_of_results_as_the_design(tmp_path):
    rows = np.random.default_rng(0).uniform(-4, 4, (30, 2))
    (tmp_path / "doe.csv").write_text("A;B;Margin\n" + "".join(f"{a};{b};{3 - 0.6 * a - 0.8 * b}\n" for a, b in rows))
    summary = run_study(
        tmp_path,
        PLANE
        | {"model": {"type": "table", "file": "doe.csv", "inputs": {"a": "A", "b": "B"}, "outputs": {"g": "Margin"}}},
    )
    assert (summary["solves"], summary["nominal"]["g"], summary["limit_states"]["f"]["beta"]) == pytest.approx(
        (30, 3, 3), abs=0.01
    )


@needs_calculix
def test_steps_of_a_frd_are_the_jobs_and_a_wedge_is_not_the_whole_part(tmp_path):
    deck = (ROOT / "config" / "data" / "liner.inp").read_text().replace("{{ poisson }}", "0.3").replace("=2D", "=3D")
    head, step = deck.replace("*STATIC", "*STATIC, DIRECT\n0.5, 1.").split("*STEP\n")
    steps = ["*STEP, NLGEOM\n" + step.replace("{{ pressure }}", pressure) for pressure in ("3.", "6.")]
    (tmp_path / "job.inp").write_text(head + "".join(steps))
    subprocess.run(["ccx", "job"], cwd=tmp_path, check=True, capture_output=True)
    study = {"responses": {"hoop": {"field": "max_principal", "reduce": "max"}}}
    model = {"type": "imported", "file": "job.frd", "step": 2}
    with pytest.raises(MechrelError, match="symmetry: 180"):
        run_study(tmp_path, study | {"model": model})
    assert run_study(tmp_path, study | {"model": model | {"symmetry": 180}})["nominal"]["hoop"] == pytest.approx(
        10, rel=0.01
    )
