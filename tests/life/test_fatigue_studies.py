"""Whole studies of fatigue: signals, superposition, imported results, temperature, fits and weakest links."""

import meshio
import numpy as np
import pytest
import rainflow
from scipy import integrate, optimize, stats
from support import CASES, block, case_study, mechrel, run_study, stored_solves, write_study

from mechrel import MechrelError, read_summary
from mechrel.calibration.strain_life import log_reversals
from mechrel.mesh.vtu import write_vtu
from mechrel.study.sweep import merge
from mechrel.thermoelastic.elastic.elasticity import Elasticity

CURVE = {"strength": 900, "exponent": -0.1}
LIFE = {"life": {"stress_life": CURVE, "mean_stress": {"rule": "none"}}}


def strip(stress, **changes):
    """A strip of 4,000 mm^3 under an even stress along x."""
    model = {
        "type": "thermoelastic",
        "analysis": "plane_stress",
        "thickness": 10,
        "material": {"young": 200e3, "poisson": 0.3},
        "supports": [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}],
        "loads": [{"region": "right", "traction": [stress, 0]}],
    }
    mesh = {"file": str(CASES / "strip.geo"), "estimate_error": False}
    return merge({"mesh": mesh, "model": model, "fatigue": LIFE}, changes)


def blocks(*rows):
    return {"s": {"blocks": [dict(zip(("cycles", "amplitude", "mean"), row, strict=False)) for row in rows]}}


def cycles_to_failure(amplitude):
    return (amplitude / 900) ** -10 / 2


def life_of(values):
    turned = np.roll(values, -int(np.argmax(values)))
    return 1 / sum(count / cycles_to_failure(size / 2) for size, count in rainflow.count_cycles([*turned, turned[0]]))


def write_table(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")


def channels(folder, size):
    pull, bend = np.random.default_rng(0).standard_normal((2, size))
    write_table(folder / "road.csv", time=np.arange(size) / 100, pull=pull, bend=bend)
    return pull, bend, {name: {"file": "road.csv", "columns": {"value": name}} for name in ("pull", "bend")}


@pytest.mark.slow
def test_a_long_history_costs_one_solve_for_each_pattern(tmp_path, monkeypatch):
    pull, bend, signals = channels(tmp_path, 20_000)
    solved, solve = [], Elasticity.solve
    monkeypatch.setattr(Elasticity, "solve", lambda *given: solved.append(len(given[3])) or solve(*given))
    responses = {"peak": {"field": "stress_xx", "cycle": "peak", "reduce": "max"}}
    summary = run_study(tmp_path, strip("30 * pull + 8 * bend * y", signals=signals, responses=responses))
    edges = [30 * pull + side * 40 * bend for side in (1, -1)]
    assert summary["nominal"] == pytest.approx({"life": min(map(life_of, edges)), "peak": np.max(edges)}, rel=2e-3)
    assert solved[0] <= 3 and sum(solved) < 50 and not summary["warnings"]

    lives = meshio.read(tmp_path / "out" / "life.vtu")
    on_axis = np.abs(lives.points[:, 1]) < 1e-9
    assert lives.point_data["life"][on_axis] == pytest.approx(life_of(30 * pull), rel=2e-3)


def ramp(first, last, duration=10):
    return {"segments": [{"duration": duration, "value": first, "to": last}]}


@pytest.mark.parametrize(
    ("stress", "signals", "cycles", "amplitude"),
    [
        ("200 * cos(radians(s))", {"s": ramp(0, 3600)}, 10, 200),
        ("a * b", {"a": ramp(0, 40), "b": ramp(40, 0)}, 1, 200),
        ("abs(s)", blocks((1000, 400)), 2000, 200),
        ("s * s / 400", blocks((3, 400)), 6, 200),
        ("s", {"s": {"segments": [{"duration": d, "value": v} for d, v in ((3e7, 0), (0.01, 400), (3e7, 0))]}}, 1, 200),
        ("s + held", blocks((1e6, 200)) | {"held": ramp(50, 50, 1e6)}, 1e6, 200),
        ("s + other", blocks((900, 150)) | {"other": blocks((300, 50), (600, 50))["s"]}, 900, 200),
    ],
    ids=["turning", "product", "size", "square", "shock", "held", "split"],
)
def test_no_cycle_hides_between_the_values_of_a_signal(tmp_path, stress, signals, cycles, amplitude):
    summary = run_study(tmp_path, strip(stress, signals=signals))
    assert summary["nominal"]["life"] == pytest.approx(cycles_to_failure(amplitude) / cycles, rel=5e-3)
    assert not summary["warnings"]


def test_a_long_block_of_temperatures(tmp_path):
    supports = [{"region": ["left", "right"], "fix": "x"}, {"region": "pin", "fix": "y"}]
    model = {"material": {"expansion": 1e-5}, "heat": {"temperature": "s"}, "supports": supports, "loads": None}
    summary = run_study(tmp_path, strip(0, signals=blocks((1000, 100, 120)), model=model))
    assert summary["nominal"]["life"] == pytest.approx(cycles_to_failure(200) / 1000, rel=1e-3)


def test_records_may_differ_in_rate_and_a_shift_between_their_clocks_is_named(tmp_path):
    for name, rate, start in (("a", 100, 0), ("b", 10, 0), ("late", 10, 0.5)):
        times = start + np.arange(2 * rate) / rate
        write_table(tmp_path / f"{name}.csv", time=times, value=100 * np.sin(np.pi * times))
    signals = {name: {"file": f"{name}.csv"} for name in ("a", "b", "late")}
    summary = run_study(tmp_path, strip("a + b", signals={name: signals[name] for name in "ab"}))
    assert summary["nominal"]["life"] == pytest.approx(cycles_to_failure(200), rel=1e-3) and not summary["warnings"]
    summary = run_study(tmp_path, strip("a + late", signals={name: signals[name] for name in ("a", "late")}))
    assert "'late' at 0.5 s" in summary["warnings"][0]


def test_tables_of_load_cases_must_list_their_elements_in_one_order(tmp_path):
    for name, order in (("a", [1, 2]), ("b", [2, 1])):
        stress = {key: 100.0 * np.array(order) * (key == "xx") for key in ("xx", "yy", "zz", "xy", "yz", "xz")}
        write_table(tmp_path / f"{name}.csv", id=order, volume=[1, 1], **stress)
    model = {"type": "imported", "load_cases": [{"file": f"{name}.csv", "factor": "s"} for name in "ab"]}
    with pytest.raises(MechrelError, match=r"b\.csv has its rows in another order"):
        run_study(tmp_path, {"signals": blocks((1, 1)), "model": model, "fatigue": LIFE})


@pytest.mark.slow
def test_imported_load_cases_follow_their_signals(tmp_path):
    pull, bend, signals = channels(tmp_path, 500)
    mesh = block("hexahedron", (10, 2, 1), (2, 2, 1))
    for name, stress in (("pull", np.ones(len(mesh.points))), ("bend", mesh.points[:, 1] - 1)):
        write_vtu(tmp_path / f"{name}.vtu", mesh, {"S": np.outer(stress, [1.0, 0, 0, 0, 0, 0])}, {})
    cases = [{"file": f"{name}.vtu", "factor": f"gain * {name}"} for name in signals]
    study = {
        "variables": {"gain": {"distribution": "lognormal", "median": 40, "log_std": 0.1}},
        "signals": signals,
        "model": {"type": "imported", "components": ["xx", "yy", "zz", "xy", "yz", "xz"], "load_cases": cases},
        "fatigue": LIFE,
        "constants": {"passes": 2e4},
        "limit_states": {"g": "life - passes"},
        "curves": {"passes": {"values": [2e4, 1e5]}},
        "distributions": ["life"],
    }
    summary, median = run_study(tmp_path, study), min(life_of(40 * (pull + side * bend)) for side in (1, -1))
    assert summary["limit_states"]["g"]["pf"] == pytest.approx(stats.norm.cdf(np.log(2e4 / median)), rel=0.03)
    betas = summary["curves"]["passes"]["lines"]["limit_states.g"]["beta"]
    assert betas == pytest.approx(np.log(median / np.array([2e4, 1e5])), abs=0.02)
    assert summary["distributions"]["life"]["median"] == pytest.approx(median, rel=0.03)


@pytest.mark.slow
def test_other_properties_need_no_new_solve_and_the_workflow_agrees(tmp_path):
    variables = {"gain": {"distribution": "lognormal", "median": 1, "log_std": 0.05}}
    study = strip("gain * s", signals=blocks((1e4, 200), (10, 300)), variables=variables, design={"samples": 6})
    study["limit_states"] = {"g": "life - 50"}
    first, solves = run_study(tmp_path, study), stored_solves(tmp_path / "out")
    assert first["nominal"]["life"] == pytest.approx(
        np.exp(-10 * 0.05**2 / 2) / (1e4 / cycles_to_failure(200) + 10 / cycles_to_failure(300)), rel=1e-3
    )
    assert first["fatigue"]["life"]["cycles"][0]["count"] == 1e4
    path = write_study(tmp_path, merge(study, {"fatigue": {"life": {"stress_life": {"strength": 990}}}}))
    done = mechrel("run", path, "--out", tmp_path / "out", "--cores", 1)
    assert done.returncode == 0, done.stderr
    assert read_summary(tmp_path / "out")["nominal"]["life"] == pytest.approx(1.1**10 * first["nominal"]["life"])
    assert solves <= stored_solves(tmp_path / "out") and len(stored_solves(tmp_path / "out")) <= len(solves) + 1


def test_a_random_fatigue_limit_parts_endless_lives_from_short_ones(tmp_path):
    variables = {"limit": {"distribution": "normal", "mean": 330, "std": 15}}
    changes = {"fatigue": {"life": {"stress_life": {"fatigue_limit": "limit"}}}, "limit_states": {"g": "life - 1e6"}}
    summary = run_study(tmp_path, strip("s", signals=blocks((1, 300)), variables=variables, **changes))
    assert summary["limit_states"]["g"]["pf"] == pytest.approx(stats.norm.cdf(-2), rel=0.03)


def test_the_hottest_place_fails_first_where_the_strength_falls_with_temperature(tmp_path):
    heat = {"conditions": [{"region": "left", "temperature": 100}, {"region": "right", "temperature": 500}]}
    model = {"material": {"conductivity": 30, "expansion": 0}, "heat": heat}
    fatigue = {"life": {"stress_life": {"strength": {"table": [[100, 1200], [500, 900]]}}}}
    summary = run_study(tmp_path, strip("s", signals=blocks((1, 300)), model=model, fatigue=fatigue))
    assert summary["nominal"]["life"] == pytest.approx(cycles_to_failure(300), rel=1e-3)
    assert summary["fatigue"]["life"]["place"]["at"][0] == pytest.approx(40)


def test_a_vibration_rides_on_a_thermal_transient(tmp_path):
    """The strip is held at both ends, and is so thin that its temperature is even."""
    material = {"conductivity": 1e6, "expansion": 1e-5, "density": 8e-9, "specific_heat": 5e8}
    heat = {
        "transient": {"duration": 100, "initial": 20},
        "conditions": [{"region": "right", "film": 8, "ambient": 120}],
    }
    supports = [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}]
    supports.append({"region": "right", "displacement": {"x": "s * 40 / 200e3"}})
    model = {"material": material, "heat": heat, "reference_temperature": 20, "supports": supports, "loads": None}
    summary = run_study(tmp_path, strip(0, signals=blocks((100, 100)), model=model))
    times = np.linspace(0, 100, 401)
    stress = 100 * np.sin(2 * np.pi * times) - 200 * (1 - np.exp(-times / 20))
    assert summary["nominal"]["life"] == pytest.approx(life_of(stress), rel=0.05)


@pytest.mark.slow
def test_mesh_error_and_the_hot_spot_apply_to_a_life(tmp_path):
    """The life is 1e5 where the amplitude equals `strength`, so this is the case of the hole over again."""
    study = case_study("hole", responses=None, signals={"wave": {"blocks": [{"cycles": 1, "amplitude": 1}]}})
    for load in study["model"]["loads"]:
        load["traction"] = [f"wave * {each}" for each in load["traction"]]
    study["fatigue"] = {"life": {"stress_life": {"strength": "strength * 2e5**0.1", "exponent": -0.1}}}
    summary = run_study(tmp_path, study | {"limit_states": {"g": "life - 1e5"}})
    low, high = summary["limit_states"]["g"]["interval"]
    assert low < 2.5105e-5 < high < 1.5 * low and not summary["warnings"]


@pytest.mark.slow
def test_a_stress_life_fit_brings_its_scatter_and_its_uncertainty(tmp_path):
    stress = np.repeat([200.0, 250, 300], 10)
    lives = cycles_to_failure(stress) * np.random.default_rng(1).weibull(3, 30)
    write_table(tmp_path / "tests.csv", stress=stress, cycles=lives)
    fatigue = {"life": {"stress_life": {"fit": "sn", "strength": None, "exponent": None}}}
    changes = {"fits": {"sn": {"law": "basquin", "file": "tests.csv"}}, "limit_states": {"g": "life - 1e5"}}
    summary = run_study(tmp_path, strip("s", signals=blocks((1, 220)), fatigue=fatigue, **changes))
    answer, truth = summary["limit_states"]["g"], -np.expm1(-((1e5 / cycles_to_failure(220)) ** 3))
    assert answer["interval"][0] < truth < answer["interval"][1] < 0.1 and answer["interval"][1] > 3 * answer["pf"] / 2


@pytest.mark.slow
def test_a_strain_life_fit_finds_the_curve_and_gives_a_life(tmp_path):
    random, strain = np.random.default_rng(2), np.repeat([0.004, 0.006, 0.01, 0.02], 8)
    reversals = log_reversals(strain, 1800 / 200e3, -0.09, 0.3, -0.7)
    stress = 1800 * np.exp(-0.09 * reversals + 0.01 * random.standard_normal(32))
    write_table(
        tmp_path / "lcf.csv", strain=strain, stress=stress, cycles=np.exp(reversals + random.normal(0, 0.2, 32)) / 2
    )
    study = strip(
        "s",
        signals=blocks((1, 1200)),
        fits={"lcf": {"law": "strain_life", "file": "lcf.csv", "young": 200e3}},
        fatigue={"life": {"stress_life": None, "strain_life": {"fit": "lcf"}}},
    )
    summary = run_study(tmp_path, study)
    for name, truth in (("strength", 1800), ("exponent", -0.09), ("ductility_exponent", -0.7), ("scatter", 0.2)):
        low, high = summary["fits"]["lcf"]["intervals"][name]
        assert low < truth < high
    neuber = optimize.brentq(lambda n: 1800 * n**-0.09 * (0.009 * n**-0.09 + 0.3 * n**-0.7) - 1200**2 / 200e3, 1, 1e9)
    assert summary["nominal"]["life"] == pytest.approx(neuber / 2, rel=0.15)


def test_dynamic_fatigue_tests_give_the_risk_of_a_mission(tmp_path):
    """Each specimen's strength follows from its inert one, with N = 20 and B = 50."""
    rate, inert = np.repeat([0.01, 1, 100], 60), 600 * np.random.default_rng(0).weibull(12, 180)
    write_table(tmp_path / "bars.csv", rate=rate, strength=(50 * 21 * inert**18 * rate) ** (1 / 21))
    link = {"law": "slow_crack_growth", "modulus": 12, "scale": 600, "reference_size": 4000, "duration": 1.01e5}
    mission = {"s": {"segments": [{"duration": 1e5, "value": 200}, {"duration": 1e3, "value": 200, "to": 280}]}}
    links = {
        "true": link | {"exponent": 20, "dynamic_strength": (50 * 21 * 600.0**18) ** (1 / 21)},
        "fitted": link | {"exponent": "bars.exponent", "dynamic_strength": "bars.dynamic_strength"},
    }
    fits = {"bars": {"law": "dynamic_fatigue", "file": "bars.csv"}}
    summary = run_study(tmp_path, strip("s", signals=mission, fatigue=None, weakest_link=links, fits=fits))
    grown = (1e5 * 200.0**20 + integrate.quad(lambda t: (200 + 0.08 * t) ** 20, 0, 1e3)[0]) / 50
    truth = -np.expm1(-(((280.0**18 + grown) ** (1 / 18) / 600) ** 12))
    assert summary["weakest_link"]["true"]["pf"] == pytest.approx(truth, rel=1e-3)
    low, high = summary["weakest_link"]["fitted"]["interval"]
    assert low < truth < high < 10 * low


@pytest.mark.parametrize(
    "link",
    [
        {"law": "basquin", "intercept": 53, "slope": 8, "scatter": 0.5, "reference_size": 4000},
        {"law": "micro_inclusion", "modulus": 4, "intensity_scale": 1e12, "life_scale": 1e8},
    ],
    ids=lambda link: link["law"],
)
def test_a_link_counts_the_cycles_of_a_pass_and_their_mean(tmp_path, link):
    def summary_of(block, **keys):
        return run_study(tmp_path, strip("s", signals=blocks(block), fatigue=None, weakest_link={"w": link | keys}))

    one = summary_of((1, 125), cycles=1e5)
    many = summary_of((1000, 100, 80), cycles=100, mean_stress={"rule": "goodman", "ultimate": 400})
    assert many["weakest_link"]["w"]["pf"] == pytest.approx(one["weakest_link"]["w"]["pf"], rel=1e-3)
    assert 1e-4 < one["weakest_link"]["w"]["pf"] < 0.9 and not one["warnings"] + many["warnings"]
    assert "mean stress of 80," in summary_of((1000, 100, 80), cycles=100)["warnings"][0]


@pytest.mark.parametrize(
    ("stress", "changes", "words"),
    [
        ("s + 100", {"fatigue": {"life": {"mean_stress": None}}}, "a mean stress of 100,"),
        ("3 * s", {}, "Use `strain_life`"),
        ("0 * s + 50", {}, "do not vary"),
        ("s", {"model": {"duration": 1}}, "only its first 1 s are read"),
    ],
)
def test_what_a_life_leaves_out_is_said(tmp_path, stress, changes, words):
    (warning,) = run_study(tmp_path, strip(stress, signals=blocks((2, 200)), **changes))["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        ("time,s\n0,1\n2,5\n1,3\n", {}, "the time does not rise"),
        ("time,s\n0,1\n1,\n2,3\n", {}, "line 3"),
        ("time,s\n0,1\n1,5\n", {"model": {"duration": 9}}, "ends at 1 s"),
        ("s\n1\n5\n", {"fatigue": {"life": {"stress_life": {"exponent": -10}}}}, "given as -1 / k"),
        ("s\n1\n5\n", {"fatigue": {"life": {"mean_stress": {"rule": "goodman"}}}}, "needs `ultimate`"),
        ("s\n1\n5\n", {"fatigue": {"life": {"stress_life": {"strength": "900 - T"}}}}, "the model has none"),
        ("s\n1\n5\n", {"limit_states": {"g": "life - s"}}, "signal"),
    ],
)
def test_a_history_or_a_curve_that_cannot_be_meant_is_refused(tmp_path, table, changes, words):
    (tmp_path / "s.csv").write_text(table, encoding="utf-8")
    with pytest.raises(MechrelError, match=words):
        run_study(tmp_path, strip("s", signals={"s": {"file": "s.csv", "columns": {"value": "s"}}}, **changes))
