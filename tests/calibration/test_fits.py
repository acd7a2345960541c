import numpy as np
import pytest
from scipy import integrate, stats
from skimage import draw
from support import PUBLIC_DATA, case_study, needs_public_data, run_study

from mechrel import MechrelError, dissipated_energy, distribution
from mechrel.calibration.fatigue_tests import Tests, fit_basquin
from mechrel.calibration.hysteresis import measure_loop
from mechrel.calibration.micrographs import Segmentation, find_pores, read_image
from mechrel.calibration.observations import Observations
from mechrel.calibration.pore_life import PoreLife, fit_pore_life
from mechrel.calibration.sizes import fit_sizes
from mechrel.calibration.strength import fit_weibull

PORES = distribution("exponential", rate=23.134)
PAPER = PoreLife(PORES, 0.956, 2.785)


def inside(fitted, **truth):
    return all(fitted.intervals[name][0] <= value <= fitted.intervals[name][1] for name, value in truth.items())


def test_weibull_with_censoring_is_scipys():
    strength = np.minimum(500 * np.random.default_rng(0).weibull(9, 60), 520)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(strength, strength == 520), floc=0)
    assert list(
        fit_weibull(Observations.of(strength, strength < 520), np.ones(60)).parameters.values()
    ) == pytest.approx([shape, scale], rel=1e-4)


@pytest.mark.slow
def test_intervals_hold_the_truth_about_95_times_in_100():
    random = np.random.default_rng(0)
    fits = [fit_weibull(Observations.of(500 * random.weibull(9, 30)), np.ones(30)) for _ in range(100)]
    assert 88 <= sum(inside(fit, modulus=9) for fit in fits) <= 99


@pytest.mark.parametrize("family", ["lognormal", "exponential", "gumbel"])
def test_size_fits_are_scipys(family):
    sizes = np.random.default_rng(0).lognormal(-3, 0.5, 200)
    expected = {
        "lognormal": stats.lognorm.fit(sizes, floc=0)[::-2],
        "exponential": [1 / sizes.mean()],
        "gumbel": stats.gumbel_r.fit(sizes),
    }[family]
    fitted = fit_sizes(family, Observations.of(sizes))
    assert list(fitted.parameters.values()) == pytest.approx(expected, rel=1e-5)
    assert bool(fitted.warnings) == (family == "exponential")


def test_a_detection_limit_does_not_bias_the_fit():
    sizes = np.random.default_rng(0).exponential(0.04, 300) + 0.02
    assert fit_sizes("exponential", Observations.of(sizes), 0.02).parameters["rate"] == pytest.approx(
        1 / (sizes.mean() - 0.02), rel=1e-5
    )


def test_the_papers_worked_example():
    assert (PAPER.quantile(0.311, 0.5), PAPER.mode(0.311)) == pytest.approx((11_932, 976), rel=1e-3)
    assert PAPER.density(np.array([4e3, 1e4, 3e4]), 0.311) == pytest.approx([4.96e-5, 1.99e-5, 5.1e-6], rel=0.01)
    assert PAPER.probability(np.array([2650, 7250]), 0.311) == pytest.approx([0.201, 0.400], abs=1e-3)
    assert integrate.quad(PAPER.density, 0, 7250, (0.311,))[0] == pytest.approx(
        PAPER.probability(7250, 0.311), rel=1e-6
    )


@pytest.mark.slow
def test_both_ways_recover_the_growth_law():
    phi, random = np.repeat([0.2, 0.4, 0.8], 40), np.random.default_rng(1)
    lives = np.array([PAPER.quantile(load, random.random()) for load in phi])
    assert inside(fit_pore_life(Tests(phi, np.minimum(lives, 1e6), lives < 1e6), PORES, 1.0, True), k=0.956, m=2.785)
    on_locus = Tests(phi, PAPER.mode(phi) * random.lognormal(0, 0.03, 120), np.ones(120, dtype=bool))
    assert inside(fit_pore_life(on_locus, PORES, 1.0, False), k=0.956, m=2.785)


def test_a_slope_that_only_run_outs_bound_is_called_unidentified():
    tests = Tests(np.repeat([300.0, 200], 4), np.array([1e4, 2e4, 3e4, 5e4, *[1e7] * 4]), np.repeat([True, False], 4))
    fitted = fit_basquin(tests)
    assert "slope" in fitted.details["unidentified"] and fitted.intervals["slope"][1] == np.inf and not fitted.draws


@pytest.mark.parametrize(
    ("loads", "broken", "words"),
    [([1, 2, 3, 4], False, "every test is a run-out"), ([2, 2, 2, 2], True, "one stress level")],
)
def test_uninformative_tests_are_refused(loads, broken, words):
    with pytest.raises(MechrelError, match=words):
        fit_basquin(Tests(np.array(loads, dtype=float), np.arange(1.0, 5), np.full(4, broken)))


def test_the_area_of_a_loop():
    angle = np.linspace(0, 2 * np.pi, 400)
    assert measure_loop(200 * np.sin(angle + 0.3), 0.004 * np.sin(angle)).parameters[
        "dissipated_energy"
    ] == pytest.approx(np.pi * 0.8 * np.sin(0.3), rel=1e-3)
    with pytest.raises(MechrelError, match="3 cycles"):
        measure_loop(np.cos(3 * angle), 0.004 * np.sin(3 * angle))


def test_pores_are_measured_and_the_rest_is_dropped():
    image = np.repeat(np.random.default_rng(0).normal(180, 8, (300, 400, 1)), 3, axis=2).astype(np.uint8)
    with pytest.raises(MechrelError, match="no pores"):
        find_pores(image, Segmentation(0.01))
    image[draw.ellipse(150, 150, 20, 50, rotation=0.5)] = image[:, 370:] = image[40, 40] = image[250:252, 50:200] = 20
    image[10:20, 100:300] = (255, 0, 0)
    pores = find_pores(image, Segmentation(0.01, max_aspect=10))
    assert [pores.measures[key][0] for key in ("area", "feret", "major_axis", "minor_axis")] == pytest.approx(
        [np.pi * 0.1, 1, 1, 0.4], rel=0.015
    )
    assert pores.dropped == {"on_border": 1, "specks": 1, "scratches": 1}


PUBLIC_FITS = {
    "all": ({"law": "weibull", "file": "JAHANMI2.DAT", "columns": {"strength": "Y"}}, [10.0676, 682.65]),
    "batch": ({"law": "weibull", "file": "JAHANMI2.DAT", "skip": 50, "columns": {"strength": 5}}, [10.0676, 682.65]),
    "first": (
        {"law": "weibull", "file": "JAHANMI2.DAT", "columns": {"strength": "Y"}, "where": {"Bat": 1}},
        [14.0397, 715.77],
    ),
    "second": (
        {"law": "weibull", "file": "JAHANMI2.DAT", "columns": {"strength": "Y"}, "where": {"Bat": 2}},
        [9.7884, 639.13],
    ),
    "glass": ({"law": "weibull", "file": "smith_naylor_glass_15mm.csv"}, [5.7807, 1.6281]),
    "carbon": (
        {
            "law": "weibull",
            "file": "bader_priest_carbon_10_20mm.csv",
            "columns": {"strength": "strength_GPa", "size": "gauge_length_mm"},
        },
        [4.8837, 5.0807],
    ),
    "panel": (
        {
            "law": "basquin",
            "file": "shimokawa_laminate_panel.csv",
            "columns": {"stress": "mpa", "cycles": "kilocycles", "outcome": "event"},
        },
        [101.2513, 16.3375, 0.4727, -904.269],
    ),
    "marked": (
        {
            "law": "basquin",
            "file": "pylife_fatigue-data-fractures.csv",
            "columns": {"stress": 1, "cycles": 2, "outcome": 3},
        },
        [173.7133, 27.6841, 0.9865, -339.521],
    ),
    "plain": (
        {"law": "basquin", "file": "pylife_fatigue-data-plain.csv", "columns": {"stress": 1, "cycles": 2}},
        [173.7133, 27.6841, 0.9865, -339.521],
    ),
}


@pytest.mark.slow
@needs_public_data
def test_published_data_give_the_reference_fits(tmp_path):
    summary = run_study(
        tmp_path,
        {"fits": {name: fit | {"file": str(PUBLIC_DATA / fit["file"])} for name, (fit, _) in PUBLIC_FITS.items()}},
    )
    for name, (_, expected) in PUBLIC_FITS.items():
        fit = summary["fits"][name]
        assert [*fit["parameters"].values(), fit["log_likelihood"]][: len(expected)] == pytest.approx(
            expected, rel=1e-4
        ), name
    size_effect, bent_curve, run_outs = summary["warnings"][:3]
    assert "p = 0.020" in size_effect and "taken as run-outs" in run_outs
    # The laminate's curve bends: its straight line gives 1.6 times the median of the 25 tests at 300 MPa.
    assert bent_curve.startswith("panel: The fitted median misses") and "at a stress of 300" in bent_curve


@pytest.mark.slow
@needs_public_data
def test_the_real_micrograph():
    """Its author's 36,730 pixels count pores of 50 pixels or more, with an eccentricity below 0.6."""
    image = read_image(PUBLIC_DATA / "aluminium_50x.jpg")
    round_pores = find_pores(image, Segmentation(1.0, 60, (0, 0, 1690, 1536), min_pixels=50, max_aspect=1.25))
    assert round_pores.measures["area"].sum() == pytest.approx(36_730, rel=0.03)
    untouched = find_pores(image, Segmentation(1.0))  # with the mount and the scale bar in the picture
    assert untouched.measures["area"].max() == pytest.approx(round_pores.measures["area"].max(), rel=0.02)


def test_phi_from_an_fe_cycle(tmp_path):
    study = case_study(
        "micro_inclusion",
        weakest_link=None,
        model={"duration": 1, "loads": [{"region": "pulled", "pressure": "-300 * cos(2 * pi * t)"}]},
    )
    study["responses"] = {
        "s": {"field": "von_mises", "cycle": "amplitude", "at": [1, 1]},
        "h": {"field": "hydrostatic", "cycle": "peak", "at": [1, 1]},
    }
    study["derived"] = {"phi": "dissipated_energy(s, 75500, 170, 127499, 1334, saturation=20) + 0.001 * h"}
    expected = dissipated_energy(300, 75500, 170, 127499, 1334, saturation=20) + 0.1
    assert run_study(tmp_path, study)["nominal"]["phi"] == pytest.approx(float(expected), rel=1e-3)


@pytest.mark.slow
@needs_public_data
def test_both_fatigue_models_fit_a_real_table(tmp_path):
    table = {"file": str(PUBLIC_DATA / "shimokawa_laminate_panel.csv")}
    sizes = {"distribution": "lognormal", "median": 0.04, "log_std": 0.04}  # assumed
    fits = {
        "pores": table | {"law": "defect_life", "pore_size": sizes, "columns": {"phi": 1, "cycles": 2, "outcome": 3}},
        "sites": table | {"law": "micro_inclusion", "volume": 589, "columns": {"stress": 1, "cycles": 2, "outcome": 3}},
    }
    found = run_study(tmp_path, {"fits": fits})["fits"]
    assert found["pores"]["parameters"]["m"] == pytest.approx(16.3375, rel=0.05)  # it is then Basquin's slope
    assert min(fit["within_factor_two"] for fit in found.values()) > 0.6


def test_columns_of_outcomes_and_sizes_are_never_passed_over(tmp_path):
    rows = [(8, "failed"), (9, "failed"), (10, "failed"), (11, "survived"), (12, "failed"), (13, "survived")]
    (tmp_path / "s.csv").write_text("strength,remark\n" + "".join(f"{value},{word}\n" for value, word in rows))
    fit = {"law": "weibull", "file": "s.csv"}
    found = run_study(tmp_path, {"fits": {"bare": fit, "named": fit | {"columns": {"outcome": "remark"}}}})["fits"]
    assert found["bare"] == found["named"]
    (tmp_path / "s.csv").write_text("strength,Size\n8,1\n9,1\n10,2\n12,2\n")
    with pytest.raises(MechrelError, match="differ in 'Size'"):
        run_study(tmp_path, {"fits": {"bare": fit}})


@pytest.mark.slow
def test_the_mode_locus_of_a_study_passes_through_the_most_probable_lives(tmp_path):
    phi = np.repeat([0.2, 0.4, 0.8], 10)
    # With exponential sizes, p(a) a^m peaks at a = m / rate.
    lives = (phi / 0.956) ** -2.785 * ((2.785 / 23.134) ** -1.785 - 1) * np.tile([0.98, 1.02], 15)
    np.savetxt(tmp_path / "tests.csv", np.c_[phi, lives], "%.8g", ",", header="phi,cycles", comments="")
    fit = {"law": "defect_life", "file": "tests.csv", "pore_size": {"distribution": "exponential", "rate": 23.134}}
    found = run_study(tmp_path, {"fits": {"locus": fit | {"method": "mode_locus"}, "likelihood": fit}})["fits"]
    assert found["locus"]["parameters"] == pytest.approx({"k": 0.956, "m": 2.785}, rel=2e-3)
    assert found["likelihood"]["log_likelihood"] > found["locus"]["log_likelihood"] + 1
