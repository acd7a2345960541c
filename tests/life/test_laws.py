import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from support import case_study, run_study

from mechrel import MechrelError, chaboche_damage, hansel_spittel, paris_life
from mechrel.life.plasticity import Chaboche

CRACK = {"initial_crack": 1e-5, "toughness": 80.0, "coefficient": 3e-10}
ALLOY = Chaboche(75500, 170, 127499, 1334, 20, 0.3)


def test_hansel_spittel_has_all_its_terms():
    t, e, rate = 450.0, 0.7, 3.0
    expected = (
        900
        * np.exp(-0.003 * t)
        * t**0.05
        * e**0.1
        * np.exp(-0.02 / e)
        * (1 + e) ** (1e-4 * t)
        * np.exp(-0.2 * e)
        * rate ** (0.12 + 2e-5 * t)
    )
    assert hansel_spittel(t, e, rate, 900, -0.003, 0.1, 0.12, -0.02, 1e-4, -0.2, 2e-5, 0.05) == pytest.approx(expected)


def test_a_strain_of_zero_gives_the_limit_or_an_error():
    assert hansel_spittel(450, 0.0, 1, a=900, m2=-0.1, m4=-0.04) == 0
    assert hansel_spittel(450, 0.0, 1, a=900) == 900
    with pytest.raises(MechrelError, match="strain of zero"):
        hansel_spittel(450, 0.0, 1, a=900, m2=-0.1)


@given(st.sampled_from([1.5, 2.0, 2 + 1e-9, 2.85, 6.0]), st.floats(50, 2000))
def test_paris_life_is_the_integral_of_the_growth_law(exponent, stress):
    ends = np.log([1e-5, (80 / (1.12 * stress)) ** 2 / np.pi])
    expected = integrate.quad(
        lambda s: np.exp(s) / (3e-10 * (1.12 * stress * np.sqrt(np.pi * np.exp(s))) ** exponent), *ends
    )[0]
    assert paris_life(stress, exponent=exponent, **CRACK) == pytest.approx(expected, rel=1e-6)


def test_paris_life_at_its_limits():
    assert paris_life(1e5, exponent=3, **CRACK) == 0
    assert paris_life(-100, exponent=3, **CRACK) == paris_life(300, exponent=3, threshold=2.0, **CRACK) == np.inf
    assert paris_life(300, exponent=3, closure=0.5, **CRACK) == pytest.approx(8 * paris_life(300, exponent=3, **CRACK))
    strays = paris_life(300.0, np.array([-1e-5, 1e-5, 1e-5]), np.array([80, -1, 80]), np.array([3e-10, 3e-10, -1]), 3)
    assert list(strays) == [np.inf, 0, np.inf]
    with pytest.raises(MechrelError, match="threshold must be below"):
        paris_life(300, exponent=3, threshold=90.0, **CRACK)


def test_chaboche_damage():
    assert chaboche_damage(500, 1000, 2.0, alpha=0.5) == pytest.approx(1 - 0.75 ** (1 / 3))
    assert list(chaboche_damage(1000, np.array([0, 1000, np.inf]), 2.0, alpha=0.0)) == [1, 1, 0]
    by_stress = chaboche_damage(
        500, 1000, 2.0, stress=np.array([100, 400, 700]), fatigue_limit=200, ultimate=600, a=0.5
    )
    assert by_stress == pytest.approx([0, 1 - 0.75 ** (1 / 3), 1])


@pytest.mark.parametrize(
    ("billets", "beta", "governing"),
    [(1e-3, 1 / 0.1603, "critical_damage"), (500, 6.017, "critical_damage"), (3000, 2.372, "temperature")],
)
def test_the_thesis_has_two_competing_design_points(billets, beta, governing, tmp_path):
    form = run_study(tmp_path, case_study("die_life", constants={"billets": billets}))["limit_states"]["fatigue"][
        "methods"
    ]["form"]
    assert form["beta"] == pytest.approx(beta, abs=3e-3)
    assert max(form["importance"], key=form["importance"].get) == governing


@given(st.floats(0, 5000))
def test_the_corrector_keeps_neubers_product(elastic):
    stress, plastic = ALLOY.amplitude(elastic), ALLOY.plastic_strain(elastic)
    assert stress * (stress + 3 * 75500 / 2.6 * plastic) == pytest.approx(elastic**2, rel=1e-9, abs=1e-9)


def test_the_corrector_agrees_with_an_incrementally_integrated_cycle():
    """Uniaxial Chaboche plasticity with b = 19, cycled in strain until it is stable."""
    uniaxial = Chaboche(75500, 170, 127499, 1334, 20)
    amplitude = float(uniaxial.amplitude(400) / 75500 + uniaxial.plastic_strain(400))
    stress = back = total = 0.0
    for _ in range(70):
        work = peak = 0.0
        for step in np.repeat([1, -1, -1, 1], 500) * amplitude / 500:
            trial = stress + 75500 * step
            sign, radius = np.sign(trial - back), 170 + 20 * (1 - np.exp(-19 * total))
            flow = max(abs(trial - back) - radius, 0) / (75500 + 127499 - sign * 1334 * back)
            stress, back, total = trial - sign * 75500 * flow, back + (sign * 127499 - 1334 * back) * flow, total + flow
            work, peak = work + abs(stress) * flow, max(peak, stress)
    assert uniaxial.amplitude(400) == pytest.approx(peak, rel=2e-3)
    assert uniaxial.dissipation(400) == pytest.approx(work, rel=5e-3)
