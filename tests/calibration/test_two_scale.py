import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from support import run_study

from mechrel import MechrelError
from mechrel.analysis.fits.pools import unit_tension
from mechrel.calibration.fatigue_tests import Tests
from mechrel.calibration.two_scale import Specimens, compress, fit_micro_inclusion
from mechrel.life.plasticity import Chaboche
from mechrel.mesh.cad.porous import Pore, mesh_porous_slice, read_pore, scatter_pores
from mechrel.mesh.geometry import Idealisation, volume

LAW = {"modulus": 3.9, "intensity_scale": 8.95e8, "life_scale": 2.92e9}
ALLOY = Chaboche(75500, 170, 127499, 1334, 20, 0.3)


def specimens(count=5):
    random = np.random.default_rng(0)
    pool = [compress(random.lognormal(0, 0.15, 2000), np.full(2000, 589 / 20 / 2000)) for _ in range(10)]
    return Specimens.from_pool(pool, 20, count, random, ALLOY)


def test_a_spherical_pore_has_goodiers_concentration():
    mesh = mesh_porous_slice([Pore(np.full(3, 0.2), centre=(0.1, 0, 0))], 3.5, 1.0, 32)
    equator = (np.abs(mesh.points[:, 2]) < 0.012) & (np.linalg.norm(mesh.points - [0.1, 0, 0], axis=1) < 0.2001)
    assert unit_tension(mesh, 0.3)[equator, 2].mean() == pytest.approx((27 - 15 * 0.3) / (2 * (7 - 5 * 0.3)), rel=0.02)


def test_ellipsoids_surface_pores_and_stl_pores_take_their_volume(tmp_path):
    corners = np.random.default_rng(0).standard_normal((30, 3))
    hull = ConvexHull(200 * corners / np.linalg.norm(corners, axis=1, keepdims=True))
    meshio.write(tmp_path / "pore.stl", meshio.Mesh(hull.points, [("triangle", hull.simplices)]))
    pores = [
        Pore(np.array([0.3, 0.2, 0.15]), centre=(-1, 0, 0), turn=(0.3, 0.4, 0.2)),
        Pore(np.full(3, 0.2), centre=(0, 2, 0)),
        read_pore(tmp_path / "pore.stl", 1e-3),
    ]
    mesh = mesh_porous_slice(pores, 2.0, 1.0, 20)
    missing = 4 * np.pi * np.ptp(mesh.points[:, 2]) - volume(mesh, Idealisation())
    assert missing == pytest.approx(4 / 3 * np.pi * (0.009 + 0.004) + 1e-9 * hull.volume, rel=0.03)


def test_pores_that_cannot_be_placed_are_refused():
    with pytest.raises(MechrelError, match="without overlapping"):
        scatter_pores([Pore(np.full(3, 0.5))] * 20, 1.0, 1.0, np.random.default_rng(0))


@pytest.mark.parametrize("stress", [40.0, 60.0, 150.0])
def test_compression_changes_the_hazard_by_less_than_a_thousandth(stress):
    random = np.random.default_rng(0)
    ratios, volumes = random.lognormal(0, 0.1, 200_000), random.random(200_000)
    packed = Specimens.from_pool([compress(ratios, volumes)], 1, 1, random, ALLOY)
    exact = volumes @ np.maximum(ALLOY.amplitude(stress * ratios) - np.sqrt(2.92e9 / 2e6), 0) ** 3.9 / 8.95e8
    assert packed.hazard(packed.amplitudes(np.array([stress])), np.array([2e6]), **LAW)[0][0, 0] == pytest.approx(
        exact, rel=1e-3
    )


def test_the_density_is_the_derivative_of_the_hazard():
    bars = specimens()
    hazard, rate = bars.hazard(bars.amplitudes(np.full(3, 70.0)), np.array([1e6 - 10, 1e6, 1e6 + 10]), **LAW)
    assert rate[1] == pytest.approx((hazard[2] - hazard[0]) / 20, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("by_level", "marginal"), [(True, True), (False, False)])
def test_known_parameters_are_recovered_within_their_intervals(by_level, marginal):
    bars, random = specimens(), np.random.default_rng(0)
    loads = np.repeat([60.0, 75, 90, 130], [8, 12, 14, 16])
    lives = np.array([bars.life(np.array([load]), random.random(), **LAW)[0] for load in loads])
    fitted = fit_micro_inclusion(Tests(loads, np.minimum(lives, 2e6), lives < 2e6), bars, by_level, marginal)
    assert all(fitted.intervals[name][0] < value < fitted.intervals[name][1] for name, value in LAW.items())
    assert not fitted.warnings


@pytest.mark.slow
def test_a_pool_from_a_ct_table_lives_less_long_than_a_sound_bar(tmp_path):
    (tmp_path / "ct.tsv").write_text("R1\tR2\tR3\n300\t250\t200\n1\t0.5\t0\n")
    pores = {
        "density": 0.15,
        "file": "ct.tsv",
        "unit": "um",
        "columns": {"radius_1": "R1", "radius_2": "R2", "radius_3": "R3"},
    }
    bar = {
        "diameter": 4,
        "volume": 400,
        "pool": 2,
        "count": 2,
        "resolution": 10,
        "material": {"young": 75500, "poisson": 0.3},
        "pores": pores,
    }
    study = {
        "specimens": {"porous": bar, "sound": bar | {"pores": pores | {"density": 0}}},
        "sn_curves": LAW | {"stresses": [30, 50]},
    }
    summary = run_study(tmp_path, study)
    porous, sound = summary["specimens"].values()
    assert sound["never_breaks"] == pytest.approx(np.exp(-400 * np.array([30, 50]) ** 3.9 / 8.95e8), rel=2e-3)
    assert (
        sound["broken_by_runout"][0] == 0 < porous["broken_by_runout"][0]
        and "1 are flat or too small" in summary["warnings"][0]
    )


@pytest.mark.slow
def test_the_mean_of_logs_is_the_papers_likelihood(tmp_path):
    random = np.random.default_rng(2)
    volumes, stress = np.array([100.0, 1000.0]), np.repeat([60.0, 80.0, 100.0], 20)
    # Lives of sound bars of 550 mm^3, by inverting their law; every one breaks at these stresses.
    threshold = stress - (random.exponential(size=60) * LAW["intensity_scale"] / 550) ** (1 / LAW["modulus"])
    tests = Tests(stress, LAW["life_scale"] / threshold**2, np.ones(60, dtype=bool))

    def logs(modulus, intensity_scale, life_scale):
        excess = stress - np.sqrt(life_scale / tests.cycles)
        rate = modulus * excess ** (modulus - 1) * np.sqrt(life_scale) / 2 * tests.cycles**-1.5
        return np.log(np.outer(rate, volumes) / intensity_scale) - np.outer(excess**modulus, volumes) / intensity_scale

    bars = Specimens(np.ones(1), volumes[:, None])
    papers, marginal = (fit_micro_inclusion(tests, bars, False, is_marginal) for is_marginal in (False, True))
    assert papers.log_likelihood == pytest.approx(logs(**papers.parameters).mean(axis=1).sum())
    assert marginal.log_likelihood == pytest.approx(np.log(np.exp(logs(**marginal.parameters)).mean(axis=1)).sum())

    # The mean of the logarithms sees only the mean volume, so a study of one sound bar must find the same law.
    np.savetxt(tmp_path / "tests.csv", np.c_[stress, tests.cycles], "%.12g", ",", header="stress,cycles", comments="")
    fit = {"law": "micro_inclusion", "file": "tests.csv", "volume": 550, "likelihood": "mean_of_logs"}
    assert run_study(tmp_path, {"fits": {"a": fit}})["fits"]["a"]["parameters"] == pytest.approx(
        papers.parameters, rel=1e-3
    )
