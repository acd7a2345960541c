import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate as quadrature
from scipy import special, stats
from support import block, case_study, run_study

from mechrel import FlawGrowth, Growth, MechrelError, distribution
from mechrel.stress.field import StressField
from mechrel.stress.tensors import as_matrices, principal
from mechrel.weakest_link.fatigue import Basquin
from mechrel.weakest_link.integration import Flaws, integrate, probability
from mechrel.weakest_link.specimens import bend_area, bend_volume
from mechrel.weakest_link.weibull import WeibullLaw

SIZES = distribution("lognormal", median=0.01, log_std=0.5)


def bent_bar(kind="tetra10", peak=100.0):
    """Ten long, two wide and one high, with a stress along x that is linear through the height."""
    mesh = block(kind, (10, 2, 1), (2, 1, 2))
    stress = np.zeros((1, len(mesh.points), 6))
    stress[0, :, 0] = peak * (2 * mesh.points[:, 2] - 1)
    return StressField(stress, mesh)


def hazard(field, law, **options):
    return integrate(field, Flaws(lambda _: law, **options))


@given(st.lists(st.floats(-1e3, 1e3), min_size=6, max_size=6))
def test_principal_stresses_are_the_eigenvalues(components):
    tensor = np.array(components)
    assert principal(tensor) == pytest.approx(
        np.linalg.eigvalsh(as_matrices(tensor))[::-1], abs=1e-7 * np.abs(tensor).max() + 1e-90
    )


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20", "tetra"])
@pytest.mark.parametrize("modulus", [3, 12, 50])
def test_bending_is_integrated_inside_coarse_elements(kind, modulus):
    result = hazard(bent_bar(kind), WeibullLaw(modulus, 100.0))
    assert result.total == pytest.approx(10 / (modulus + 1), rel=max(result.error, 1e-9))
    assert result.error < 2e-3 and result.effective_size == pytest.approx(10 / (modulus + 1), rel=2e-3)


def test_tiny_probabilities_keep_their_digits():
    assert probability(hazard(bent_bar(), WeibullLaw(50, 200.0)).total) == pytest.approx(
        10 / 51 * 0.5**50, rel=1e-3, abs=0
    )


def test_a_threshold_that_only_a_sliver_exceeds():
    assert hazard(bent_bar(), WeibullLaw(4, 1.0, threshold=97.0)).total == pytest.approx(10 * 3**5 / 500, rel=0.01)


def test_surface_flaws_see_the_stress_in_their_plane():
    assert hazard(bent_bar(), WeibullLaw(9, 100.0), region=("z1", "y0", "x1"), on_surface=True).total == pytest.approx(
        20 + 0.5, rel=1e-3
    )


def test_compression_has_no_hazard():
    field = bent_bar()
    field.stress[0, :, :3] = -100
    for law in (
        *(WeibullLaw(10, 1.0, criterion) for criterion in ("pia", "nsa", "batdorf")),
        FlawGrowth(SIZES, 1, 1, 1, Growth(1, 4), 1),
    ):
        assert hazard(field, law).total == 0


def test_a_proof_test_takes_away_the_hazard_that_was_survived():
    field, law = bent_bar(), WeibullLaw(10, 100.0)
    assert hazard(field, law, proof=field.scaled(0.9)).total == pytest.approx(10 / 11 * (1 - 0.9**10), rel=1e-3)
    assert hazard(field, law, proof=field.scaled(1.1)).total < 1e-60


@pytest.mark.parametrize("modulus", [2, 7.65, 50])
def test_normal_stress_averaging_in_closed_form(modulus):
    densities = WeibullLaw(modulus, 1.0, "nsa").hazard_density(np.array([[1.0, 0, 0], [1, 1, 0], [1, 1, 1]]))
    biaxial = np.sqrt(np.pi) / 2 * special.gamma(modulus + 1) / special.gamma(modulus + 1.5)
    assert densities == pytest.approx([1, (2 * modulus + 1) * biaxial, 2 * modulus + 1], rel=1e-4)


def test_batdorf_against_random_crack_planes():
    normals = np.random.default_rng(0).standard_normal((2_000_000, 3))
    squares = normals**2 / (normals**2).sum(axis=1, keepdims=True)

    def mean_power(stresses):
        normal = squares @ stresses
        shear = np.sqrt(np.maximum(squares @ stresses**2 - normal**2, 0))
        return np.mean((normal > 0) * ((normal + np.hypot(normal, 2 * shear / 0.82)) / 2) ** 8)

    for stresses in np.array([[1, 0.5, 0.1], [1, 0, -1]]):
        expected = mean_power(stresses) / mean_power(np.array([1.0, 0, 0]))
        assert WeibullLaw(8, 1.0, "batdorf").hazard_density(stresses[None])[0] == pytest.approx(expected, rel=0.01)


def test_basquin_gives_its_own_quantile_on_the_reference_size():
    law = Basquin(intercept=50, slope=8, scatter=0.5, reference_size=7, cycles=np.exp(50) / 100**8)
    assert 7 * law.hazard_density(np.array([[100.0, 0, 0]]))[0] == pytest.approx(1)


def flaws(duration, sizes=SIZES, threshold=40.0, **options):
    return FlawGrowth(sizes, 1.0, 1.5, 100.0, Growth(1e-16, options.pop("exponent", 6)), duration, threshold, **options)


def test_reference_values_of_stable_growth():
    assert flaws(1000).critical_size(200.0) == pytest.approx(0.0664016, rel=1e-5)
    equibiaxial = [flaws(duration).element_probability(np.array([[200.0, 200, 0]]))[0] for duration in (0, 1000, 1e9)]
    assert equibiaxial == pytest.approx([7.3272e-7, 7.6462e-5, 0.124922], rel=1e-4)


@pytest.mark.parametrize(("exponent", "duration"), [(6, 1000), (2, 1e11), (1.5, 3e11)])
def test_the_critical_size_grows_to_failure_in_the_duration(exponent, duration):
    start = float(flaws(duration, threshold=0.0, exponent=exponent, load_ratio=0.2).critical_size(200.0))
    assert quadrature.quad(lambda x: 1 / (1e-16 * (0.8 * 300 * np.sqrt(x)) ** exponent), start, 1 / 9)[
        0
    ] == pytest.approx(duration, rel=1e-7)


def test_a_power_law_tail_gives_weibulls_law_with_twice_its_exponent():
    stress = np.array([20.0, 40, 80])
    found = flaws(0, distribution("pareto", shape=4, scale=1e-3)).element_probability(np.outer(stress, [1, 0, 0]))
    assert found == pytest.approx(3 / 8 * (1e-3 * (1.5 * stress / 100) ** 2) ** 4, rel=1e-5, abs=0)


def test_a_bounded_size_gives_the_three_parameter_law():
    law, least = flaws(0, distribution("beta", alpha=1, beta=3, upper=0.04)), 100 / 1.5 / 0.2
    below, near, farther = law.element_probability(np.outer(least * np.array([0.999, 1.001, 1.002]), [1, 0, 0]))
    assert below == 0 and np.log2(farther / near) == pytest.approx(3.5, abs=0.01)


@given(st.floats(100, 500), st.floats(0, 1))
def test_the_two_bounds_differ_by_the_ratio_of_threshold_to_toughness(stress, biaxiality):
    state = stress * np.array([[1, biaxiality, 0]])
    assert flaws(1e30).element_probability(0.4 * state) == pytest.approx(
        flaws(0).element_probability(state), rel=1e-9, abs=0
    )


def test_impossible_laws_are_refused():
    for build, words in (
        (lambda: WeibullLaw(0, 1.0), "modulus"),
        (lambda: WeibullLaw(5, -1.0), "scale"),
        (lambda: flaws(1, threshold=200.0), "above toughness"),
    ):
        with pytest.raises(MechrelError, match=words):
            build()


def bar_study(links, **changes):
    return case_study("flaw_growth", **changes) | {"weakest_link": links}


@pytest.mark.slow
def test_random_load_and_scale_average_the_whole_part_not_each_element(tmp_path):
    variables = {
        name: {"distribution": "lognormal", "median": median, "log_std": 0.1}
        for name, median in (("load", 200), ("scale", 600))
    }
    study = bar_study(
        {"bar": {"law": "weibull", "modulus": 10, "scale": "scale"}}, variables=variables, mesh={"symmetry": 2}
    )
    study["model"]["loads"] = [{"region": "pulled", "pressure": "-load"}]
    link = run_study(tmp_path, study)["weakest_link"]["bar"]

    def averaged(volume):
        return quadrature.quad(
            lambda u: stats.norm.pdf(u) * -np.expm1(-volume * 3.0**-10 * np.exp(np.sqrt(2) * u)), -9, 9
        )[0]

    assert link["pf"] == pytest.approx(averaged(2 * 589), rel=0.02)
    maps = {name: values[0] for name, values in meshio.read(tmp_path / "out" / "risk.vtu").cell_data.items()}
    volumes = -np.log1p(-maps["bar_pf_nominal"]) * 3.0**10
    assert volumes.sum() == pytest.approx(589, rel=1e-5)
    assert maps["bar_pf_averaged"] == pytest.approx([averaged(volume) for volume in volumes], rel=0.03)


@pytest.mark.slow
def test_a_hazard_that_is_zero_at_most_samples(tmp_path):
    study = bar_study(
        {"bar": {"law": "weibull", "modulus": 4, "scale": 300, "threshold": 230}},
        variables={"load": {"distribution": "normal", "mean": 200, "std": 15}},
    )
    study["model"]["loads"] = [{"region": "pulled", "pressure": "-load"}]
    link = run_study(tmp_path, study)["weakest_link"]["bar"]
    exact = quadrature.quad(lambda s: stats.norm.pdf(s, 200, 15) * -np.expm1(-589 * ((s - 230) / 300) ** 4), 230, 400)[
        0
    ]
    assert link["nominal_pf"] == 0 and link["pf"] == pytest.approx(exact, rel=0.05)


def test_parameters_follow_the_temperature(tmp_path):
    study = bar_study({"bar": {"law": "weibull", "modulus": 5, "scale": {"table": [[0, 1000], [350, 650]]}}})
    study["model"] |= {"heat": {"temperature": "100 * r"}, "reference_temperature": 0}
    study["model"]["material"]["expansion"] = 0
    exact = 589 / 3.5**2 * quadrature.quad(lambda r: 2 * r * (200 / (1000 - 100 * r)) ** 5, 0, 3.5)[0]
    assert run_study(tmp_path, study)["weakest_link"]["bar"]["nominal_hazard"] == pytest.approx(exact, rel=1e-3)


def test_the_allowed_load_lies_between_bounds_that_scale_as_the_paper_says(tmp_path):
    link = case_study("flaw_growth")["weakest_link"]["grown"] | {"target_pf": 2.0487e-5}
    curves = run_study(tmp_path, bar_study({"bar": link}))["weakest_link"]["bar"]["load_curves"]
    assert curves["allowed_load_factor"] == pytest.approx(1, abs=1e-3)
    assert curves["bounds"]["for_ever"] / curves["bounds"]["at_once"] == pytest.approx(0.4, rel=1e-3)
    line = np.array(curves["iso_probability"]["2.0487e-05"])
    assert (np.diff(line) < 1e-3).all() and line[0] == pytest.approx(curves["bounds"]["at_once"], rel=0.01)


@pytest.mark.slow
def test_a_meshed_bend_bar_has_the_effective_size_of_beam_theory(tmp_path):
    weibull = {"law": "weibull", "modulus": 10, "scale": 100}
    study = {
        "mesh": {"geometry": "bend_specimen"},
        "model": {
            "type": "thermoelastic",
            "material": {"young": 3e5, "poisson": 0.25},
            "supports": [{"region": "x0", "fix": "x"}, {"region": "y0", "fix": "y"}, {"region": "support", "fix": "z"}],
            "loads": [{"region": "roller", "force": [0, 0, -30]}],
        },
        "weakest_link": {"volume": weibull, "area": weibull | {"flaws": "surface", "region": ["tension", "side"]}},
    }
    links = run_study(tmp_path, study)["weakest_link"]
    # A quarter of 120 N gives 100 MPa. The rollers add about 1 % to the stress beneath them.
    assert links["volume"]["nominal_hazard"] == pytest.approx(bend_volume(10, 4, 3, 40, 20), rel=0.03)
    assert links["area"]["nominal_hazard"] == pytest.approx(bend_area(10, 4, 3, 40, 20), rel=0.03)


@pytest.mark.slow
def test_a_proof_factor_weeds_out_what_a_random_load_would_have_broken(tmp_path):
    study = bar_study(
        {"bar": {"law": "weibull", "modulus": 10, "scale": 700, "proof_factor": 1.1}},
        variables={"load": {"distribution": "normal", "mean": 200, "std": 20}},
    )
    study["model"]["loads"] = [{"region": "pulled", "pressure": "-load"}]
    link = run_study(tmp_path, study)["weakest_link"]["bar"]
    survived = 589 * (220 / 700) ** 10
    exact = stats.norm(200, 20).expect(lambda load: -np.expm1(survived - 589 * (load / 700) ** 10), lb=220, ub=400)
    assert link["proof_rejects"] == pytest.approx(-np.expm1(-survived), rel=1e-3)
    assert link["pf"] == pytest.approx(exact, rel=0.05)
