"""Every example that `mechrel init` writes, coarsened, and held to something that the run did not compute itself."""

import csv

import meshio
import numpy as np
import pytest
from scipy import integrate, stats
from support import needs_calculix, run_study

from mechrel import chaboche_damage, distribution, hansel_spittel, paris_life, resources
from mechrel.calibration.pore_life import PoreLife
from mechrel.examples import write_example
from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.sweep import merge

pytestmark = [pytest.mark.drawn, pytest.mark.slow]
COARSE_DIE = {
    "mesh": {"parameters": {"size": 40, "fillet_size": 4}, "estimate_error": False},
    "model": {"heat": {"transient": {"tolerance": 0.02}}},
}


def run_example(folder, name, *changes):
    content = read_yaml(write_example(name, folder))[0]
    for change in changes:
        content = merge(content, change)
    return run_study(folder, content)


def lognormal(mean, cov):
    log_std = np.sqrt(np.log1p(cov**2))
    return stats.lognorm(log_std, scale=mean * np.exp(-(log_std**2) / 2))


def chance_of_exceeding(strength, load, stress_at):
    """P[strength <= stress], where the stress follows from one random load."""
    return integrate.quad(
        lambda value: load.pdf(value) * strength.cdf(stress_at(value)), *load.ppf([1e-12, 1 - 1e-12])
    )[0]


def test_every_example_has_a_test():
    assert {name for name in resources.examples() if f"test_{name}" not in globals()} == set()


def test_die(tmp_path):
    few = {"design": {"samples": 8}, "curves": {"billets": {"values": {"start": 100, "stop": 400, "count": 3}}}}
    summary = run_example(tmp_path, "die", COARSE_DIE, few)
    nominal, fatigue = summary["nominal"], summary["limit_states"]["fatigue"]
    strain = np.log(np.pi * 172**2 / 4 / (60 * 14))
    flow_stress = hansel_spittel(455, strain, 2, 265, m1=-0.00458, m2=-0.127, m3=0.12, m4=-0.016)
    assert nominal["pressure"] == pytest.approx(1.3 * flow_stress * (0.8 + 1.5 * strain), rel=1e-9)
    # On 139,000 nodes the range is 698 MPa. This mesh of 1,500 is too stiff, by about a tenth.
    assert 0.85 * 698 < nominal["fillet_range"] < 698 and nominal["fillet_range"] < nominal["fillet_peak"]
    softened = 1 - 0.002 * (nominal["bearing_temperature"] - 450)
    life = paris_life(
        nominal["fillet_range"], 3e-5, 83.6, 3.13e-10 / softened**2, 2.85, peak_stress=nominal["fillet_peak"]
    )
    assert nominal["damage"] == pytest.approx(chaboche_damage(200, life, 2.94, alpha=0), rel=1e-9)
    assert nominal["life"] == pytest.approx(life) and nominal["bearing_life"] > nominal["deflection_life"] > life
    assert summary["limit_states"]["deflection"]["methods"]["form"]["design_point"]["billet_temperature"] > 470
    assert 2e-5 < fatigue["pf"] < 1e-3 and summary["critical_places"]["limit_states.fatigue"]["region"] == "fillet"

    line = summary["curves"]["billets"]["lines"]["limit_states.fatigue"]
    assert line["beta"][1] == pytest.approx(fatigue["beta"], abs=0.02)
    assert line["target"]["value"] == pytest.approx(
        np.exp(np.interp(-3.72, -np.array(line["beta"]), np.log([100, 200, 400]))), rel=0.02
    )
    fracture = summary["weakest_link"]["fracture"]
    assert fracture["nominal_pf"] < fracture["pf"] < 3 * fracture["nominal_pf"]  # scatter raises a convex hazard


def test_die_sweep(tmp_path):
    grid = {"mesh.parameters.fillet_radius": [3, 5], "variables.billet_temperature.mean": [440]}
    # Both fillets must be about as well resolved, and the coarsest mesh of the rounder one is made finer for its shape.
    changes = {"mesh": {"parameters": {"fillet_size": 2.5}}, "design": {"samples": 6}, "sweep": {"grid": grid}}
    cases = run_example(tmp_path, "die_sweep", COARSE_DIE, changes)["sweep"]
    sharp, round_ = (case["nominal"]["fillet_range"] for case in cases)
    # The stress at a notch grows more slowly than one over the root of its radius.
    assert 1.1 < sharp / round_ < np.sqrt(5 / 3)
    assert cases[0]["limit_states"]["fatigue"]["pf"] > 30 * cases[1]["limit_states"]["fatigue"]["pf"] > 0
    allowed = [case["curves"]["billets"]["lines"]["limit_states.fatigue"]["target"]["value"] for case in cases]
    with (tmp_path / "out" / "sweep.csv").open(encoding="utf-8") as file:
        assert [float(row["billets for fatigue"]) for row in csv.DictReader(file)] == pytest.approx(allowed)
    assert allowed[0] < allowed[1] and "that meets the target" in (tmp_path / "out" / "report.html").read_text()


def test_ci(tmp_path):
    summary = run_example(tmp_path, "ci", {})
    stress = summary["nominal"]["fillet_stress"]
    # Heat adds little to this stress, so it is nearly proportional to the pressure.
    expected = chance_of_exceeding(lognormal(1000, 0.06), lognormal(230, 0.1), lambda pressure: stress * pressure / 230)
    assert summary["limit_states"]["overload"]["beta"] == pytest.approx(stats.norm.isf(expected), abs=0.25)

    fields, risk = (meshio.read(tmp_path / "out" / name) for name in ("nominal.vtu", "risk.vtu"))
    hottest = np.linalg.norm(fields.points - summary["places"]["fillet_stress"], axis=1).argmin()
    xx, yy, zz, xy, yz, xz = fields.point_data["stress"][hottest]
    assert np.linalg.eigvalsh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])[-1] == pytest.approx(stress, rel=1e-6)
    assert fields.point_data["max_principal"][hottest] == pytest.approx(stress, rel=1e-6)
    assert 449 < fields.point_data["temperature"].min() < fields.point_data["temperature"].max() < 486
    assert np.abs(fields.point_data["displacement"][fields.points[:, 0] < 1e-9, 0]).max() == 0
    link = summary["weakest_link"]["fracture"]
    assert 4 * risk.cell_data["fracture_pf_nominal"][0].sum() == pytest.approx(link["nominal_pf"], rel=1e-3)
    assert 4 * risk.cell_data["fracture_pf_averaged"][0].sum() == pytest.approx(link["pf"], rel=0.05)


@needs_calculix
def test_calculix(tmp_path):
    summary = run_example(tmp_path, "calculix")
    # Lame's stresses at the bore, for radii of 40 and 80 in plane strain.
    radial, hoop, axial = -1, 5 / 3, 0.3 * 2 / 3
    factor = np.sqrt(((radial - hoop) ** 2 + (hoop - axial) ** 2 + (axial - radial) ** 2) / 2)
    assert summary["nominal"]["bore_stress"] == pytest.approx(300 * factor, rel=0.005)
    expected = chance_of_exceeding(lognormal(1000, 0.06), lognormal(300, 0.1), lambda pressure: factor * pressure)
    assert summary["limit_states"]["first_yield"]["beta"] == pytest.approx(stats.norm.isf(expected), abs=0.03)


def test_ceramic_specimen(tmp_path):
    coarse = {"mesh": {"parameters": {"size": 5}, "estimate_error": False}, "design": {"samples": 10}}
    links = run_example(tmp_path, "ceramic_specimen", coarse)["weakest_link"]
    # A mesh with twice the nodes gives these.
    for name, finer in (("volume", 9.90e-3), ("surface", 9.48e-4), ("slow_growth", 1.60e-4)):
        assert links[name]["pf"] == pytest.approx(finer, rel=0.06)
    curves = links["slow_growth"]["load_curves"]
    assert curves["bounds"]["for_ever"] / curves["bounds"]["at_once"] == pytest.approx(2.5 / 6, rel=2e-3)
    # In a thousand hours every flaw above the threshold has time to grow.
    assert curves["allowed_load_factor"] == pytest.approx(curves["bounds"]["for_ever"], rel=1e-3)


def test_die_life(tmp_path):
    few = {"curves": {"billets": {"values": [500, 3000]}, "mean_temperature": {"values": {"count": 2}}}}
    curves = run_example(tmp_path, "die_life", few)["curves"]
    # The two competing design points that the thesis' tables imply.
    assert curves["billets"]["lines"]["limit_states.fatigue"]["form_beta"] == pytest.approx([6.017, 2.372], abs=0.005)
    cold, hot = curves["mean_temperature"]["lines"]["limit_states.fatigue"]["beta"]
    assert 0 < cold < hot


def test_pore_life(tmp_path):
    summary = run_example(tmp_path, "pore_life")
    for fit, name, truth in (("pores", "rate", 23.134), ("growth", "k", 0.956), ("growth", "m", 2.785)):
        low, high = summary["fits"][fit]["intervals"][name]
        assert low < truth < high
    life = PoreLife(
        distribution("exponential", **summary["fits"]["pores"]["parameters"]), **summary["fits"]["growth"]["parameters"]
    )
    phi, found = summary["nominal"]["phi"], summary["distributions"]["life"]
    assert (found["median"], found["mode"]) == pytest.approx(
        (float(life.quantile(phi, 0.5)), float(life.mode(phi))), rel=0.01
    )
    answer = summary["limit_states"]["early_failure"]
    expected = lognormal(500, 0.3).expect(lambda cycles: life.probability(cycles, phi))
    assert answer["pf"] == pytest.approx(expected, rel=0.03)
    assert answer["interval"][1] > 2 * answer["errors"]["sampling"][1]  # the fit's uncertainty is in it


def test_porous_specimen(tmp_path):
    small = {"pool": 2, "count": 3, "resolution": 8, "sub_volumes": 100}
    summary = run_example(tmp_path, "porous_specimen", {"specimens": {"thick": small, "thin": small}})
    for name, simulated in (("modulus", 3.9), ("intensity_scale", 8.95e8), ("life_scale", 2.92e9)):
        low, high = summary["fits"]["alloy"]["intervals"][name]
        assert low < simulated < high
    thick, thin = summary["specimens"].values()
    assert thick["pores"] == thin["pores"] and thick["breaking_the_surface"] < thin["breaking_the_surface"]
    assert (np.array(thin["median_life"]) < thick["median_life"]).all() and (np.diff(thick["median_life"]) < 0).all()


def test_square_box(tmp_path):
    coarse = {"mesh": {"parameters": {"size": 7}}, "model": {"punch_speed": 6000}, "design": {"samples": 8}}
    summary = run_example(tmp_path, "square_box", coarse)
    nominal = summary["nominal"]
    assert 0 < nominal["springback"] < 1 and nominal["energy_ratio"] < 0.1
    # Elements of 2 mm give 61.9 kN and 25.3 mm.
    assert (nominal["punch_force"], nominal["draw_in"]) == pytest.approx((61.9e3, 25.3), rel=0.05)
    # The limit on thinning cuts through its distribution, which was drawn separately.
    thinning = summary["distributions"]["thinning"]
    above = 1 - np.interp(0.13, thinning["values"], thinning["probability"])
    assert 0.05 < above < 0.99 and summary["limit_states"]["too_thin"]["pf"] == pytest.approx(above, abs=0.02)
    assert "Forming-limit diagram" in (tmp_path / "out" / "report.html").read_text()


def test_holder_window(tmp_path):
    """The probabilities take minutes, so this draws one box on either side of the window and one within it."""
    changes = {"variables": None, "limit_states": None, "curves": None, "design": None}
    changes |= {"constants": {"friction": 0.125, "cushion": 1}, "mesh": {"parameters": {"size": 6}}}
    cases = run_example(
        tmp_path, "holder_window", changes, {"sweep": {"grid": {"constants.set_force": [1e3, 2e4, 2.5e5]}}}
    )
    found = [
        (case["nominal"]["wrinkle_height"] > 0.2, case["nominal"]["limit_margin"] < 0.1) for case in cases["sweep"]
    ]
    assert found == [(True, False), (False, False), (False, True)]


def test_shrink_fit(tmp_path):
    """Without friction and with the whole bore loaded, Lamé's solution holds."""
    model = {"contacts": [{"between": ["insert_outside", "ring_bore"], "interference": "interference"}]}
    model["loads"] = [{"region": "bore", "pressure": 900}]
    changes = {"model": model, "mesh": {"estimate_error": False}, "design": {"samples": 6}}
    summary = run_example(tmp_path, "shrink_fit", changes, dict.fromkeys(("weakest_link", "systems", "optimise")))
    insert, ring = (725 / 525 - 0.22) / 600e3, (4850 / 3600 + 0.3) / 210e3
    grip = (0.11 / 25 - 7e-6 * 50 + 900 * 200 / 525 / 600e3) / (insert + ring)
    assert summary["nominal"]["grip"] == pytest.approx(grip, rel=1e-3)


def test_inspection(tmp_path):
    summary = run_example(tmp_path, "inspection", {"curves": {"further": {"values": {"count": 3}}}})
    random, count = np.random.default_rng(0), 2_000_000
    stress, initial, c = (lognormal(*each).rvs(count, random) for each in ((700, 0.1), (3e-5, 0.5), (3e-10, 0.3)))
    life = paris_life(stress, initial, random.normal(80, 4.8, count), c, 2.85)
    crack = 1000 * np.maximum(initial**-0.425 - 0.425 * c * (1.12 * stress * np.pi**0.5) ** 2.85 * 600, 2) ** (
        -1 / 0.425
    )
    weights = (life > 600) * np.exp(-crack / 0.15) * stats.norm.pdf(stress, 680, 30)
    allowed = summary["curves"]["further"]["lines"]["limit_states.breaks"]["target"]["value"]
    assert summary["limit_states"]["breaks"]["pf"] == pytest.approx(np.average(life < 800, weights=weights), rel=0.03)
    assert np.average(life < 600 + allowed, weights=weights) == pytest.approx(1e-3, rel=0.06)
    assert not summary["warnings"]


def test_cad(tmp_path):
    constants = {"pressure": 250, "friction": 0.3, "wear": 0, "strength": 1500}
    nominal = run_example(tmp_path, "cad", {"variables": None, "limit_states": None, "constants": constants})["nominal"]
    # CalculiX finds 939 MPa in benchmarks/contact.py, on six times the nodes and with less area under the billet.
    assert 0.9 * 939 < nominal["fillet_stress"] < 1.1 * 939 and nominal["lift"] > 0.01


def test_casting(tmp_path):
    constants = {"load_factor": 1, "fillet_radius": 10, "fatigue_strength": 480}
    changes = {"variables": None, "limit_states": None, "curves": None, "constants": constants}
    summary = run_example(tmp_path, "casting", changes)
    _, sideways, upward = 1e3 * np.loadtxt(tmp_path / "data" / "simulated_track_loads.csv", delimiter=",", skiprows=2).T
    beam = sideways * 82 / (16 * 30**2 / 6) + upward / (16 * 30)
    worst = summary["fatigue"]["life"]["cycles"][0]
    # Handbooks give such a shoulder a stress concentration of 1.3 to 1.7.
    assert 1.3 < worst["amplitude"] / (np.ptp(beam) / 2) < 1.7 and not summary["warnings"]
    amplitude = worst["amplitude"] / (1 - worst["mean"] / 280)
    alone = (amplitude / 480) ** (-1 / 0.12) / 2
    assert summary["nominal"]["life"] == pytest.approx(alone * worst["share_of_damage"], rel=1e-3)
