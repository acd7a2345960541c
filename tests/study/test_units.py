"""Units as data sheets spell them. The factors are worked out by hand, into mm, N, s and tonnes."""

import numpy as np
import pytest

from mechrel import MechrelError
from mechrel.study.language.units import conversion

INCH, POUND_FORCE = 25.4, 4.4482216
KSI = 1000 * POUND_FORCE / INCH**2
FACTORS = {
    "cycles, Cycles, mm/mm, revolutions, N/mm2, N/mm², Mpa, W/mK, W/(m·K), W m-1 K-1, W/m°C, Nmm, mNm, /K": 1,
    "kcycles, Nm, N.m, N·m, N-m, m/cycle, GPa, KN, kW/mK": 1e3,
    "Mcycles, kNm, J/kgK, J/kg·°C": 1e6,
    "W/m2K, W/m²·K, µm, um": 1e-3,
    "µm/m/K, µm/m·°C, ppm/K, 1e-6/K, 10⁻⁶ K⁻¹, x10-6/°C, µε, microstrain": 1e-6,
    "µin/in/°F": 1.8e-6,
    "g/cm3, g/cc": 1e-9,
    "mil, mils, thou": INCH / 1000,
    "in-lb, lbf*in, lb-in": INCH * POUND_FORCE,
    "ksi, KSI": KSI,
    "oz-in": INCH * POUND_FORCE / 16,
    "lb/in": POUND_FORCE / INCH,
    "kcal/mh°C": 4184 / 3600,
    "Msi": 1000 * KSI,
    "kg/mm2, kp/mm², kgf/mm²": 9.80665,
    "MPa√m, MPa·m^1/2, MPa m0.5, MPa·m1/2, MPa*sqrt(m), MPa·m½, MN/m^1.5": 1000**0.5,
    "ksi√in": KSI * INCH**0.5,
    "rpm, RPM, rev/min, r/min, U/min": np.pi / 30,
}


@pytest.mark.parametrize(
    ("unit", "factor"), [(unit, factor) for units, factor in FACTORS.items() for unit in units.split(", ")]
)
def test_a_spelling_has_its_engineering_meaning(unit, factor):
    assert conversion(unit) == pytest.approx((factor, 0), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("unit", "boiling"), [("C", 100), ("℃", 100), ("deg C", 100), ("°F", 212), ("F", 212), ("K", 373.15)]
)
def test_a_temperature_keeps_its_offset(unit, boiling):
    factor, offset = conversion(unit)
    assert factor * boiling + offset == pytest.approx(100)


@pytest.mark.parametrize(
    ("unit", "like"), [("1/min", "rad/s"), ("min-1", "rad/s"), ("Hz", None), ("ton", None), ("mPa", "MPa"), ("deg", "")]
)
def test_a_spelling_with_two_meanings_is_refused(unit, like):
    with pytest.raises(MechrelError, match=unit):
        conversion(unit, like)
