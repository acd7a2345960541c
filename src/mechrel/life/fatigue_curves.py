"""Stress-life and strain-life curves, and the table of their constants over temperature that the loops read."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.life.mean_stress import MeanStress

STRENGTH, EXPONENT, MEAN_CONSTANT, KNEE, AFTER_KNEE, LIMIT = range(6)
DUCTILITY, DUCTILITY_EXPONENT, CYCLIC_STRENGTH, CYCLIC_EXPONENT, YOUNG = range(6, 11)
_STRAIN_RULES = ("none", "morrow", "smith_watson_topper")


def _check(curve: object, positive: tuple[str, ...], negative: tuple[str, ...]) -> None:
    for name in (*positive, *negative):
        value, sign = getattr(curve, name), -1 if name in negative else 1
        if value is not None and not np.min(sign * value) > 0:
            wanted = "be negative, as in -0.1" if sign < 0 else "be positive"
            raise InputError(f"{name} is {sign * np.min(sign * value):g}, but must {wanted}.")
    for name in negative:
        if (value := getattr(curve, name)) is not None and np.min(value) < -2:
            raise InputError(
                f"{name} is {np.min(value):g}. It is the power of the life, so a slope k is given as -1 / k."
            )


@dataclass(frozen=True)
class StressLife:
    """amplitude = strength (2N)^exponent, up to N = `knee` cycles. A cycle below the `fatigue_limit` does no damage."""

    strength: Number
    exponent: Number
    knee: Number | None = None
    exponent_after_knee: Number | None = None  # by default Haibach's, exponent / (2 + exponent)
    fatigue_limit: Number | None = None

    def __post_init__(self) -> None:
        _check(self, ("strength", "knee", "fatigue_limit"), ("exponent", "exponent_after_knee"))
        if self.knee is None and self.exponent_after_knee is not None:
            raise InputError("exponent_after_knee needs the `knee`, as a number of cycles. Add it.")

    def constants(self, mean_stress: MeanStress) -> dict[int, Number]:
        """By their columns in a table."""
        after = self.exponent / (2 + self.exponent) if self.exponent_after_knee is None else self.exponent_after_knee
        return {
            STRENGTH: self.strength,
            EXPONENT: self.exponent,
            MEAN_CONSTANT: mean_stress.constant(self.strength),
            KNEE: 0.0 if self.knee is None else self.strength * (2 * self.knee) ** self.exponent,
            AFTER_KNEE: after,
            LIMIT: 0.0 if self.fatigue_limit is None else self.fatigue_limit,
        }


@dataclass(frozen=True)
class StrainLife:
    """strain amplitude = strength / young (2N)^exponent + ductility (2N)^ductility_exponent.

    The cyclic curve is strain = stress / young + (stress / cyclic_strength)^(1 / cyclic_exponent). By default it is the
    one that the other four constants imply.
    """

    strength: Number
    exponent: Number
    ductility: Number
    ductility_exponent: Number
    young: Number
    cyclic_strength: Number | None = None
    cyclic_exponent: Number | None = None

    def __post_init__(self) -> None:
        _check(
            self,
            ("strength", "ductility", "young", "cyclic_strength", "cyclic_exponent"),
            ("exponent", "ductility_exponent"),
        )
        if (self.cyclic_strength is None) != (self.cyclic_exponent is None):
            raise InputError("cyclic_strength and cyclic_exponent go together. Give both, or neither.")
        if self.cyclic_exponent is not None and np.max(self.cyclic_exponent) >= 1:
            raise InputError(f"cyclic_exponent is {np.max(self.cyclic_exponent):g}, but must be below 1, as 0.13 is.")

    def constants(self, mean_stress: MeanStress) -> dict[int, Number]:
        """By their columns in a table."""
        if mean_stress.rule not in _STRAIN_RULES:
            raise InputError(f"mean_stress: a strain-life curve takes one of the rules {', '.join(_STRAIN_RULES)}.")
        hardening = self.exponent / self.ductility_exponent if self.cyclic_exponent is None else self.cyclic_exponent
        return {
            STRENGTH: self.strength,
            EXPONENT: self.exponent,
            MEAN_CONSTANT: mean_stress.constant(self.strength),
            DUCTILITY: self.ductility,
            DUCTILITY_EXPONENT: self.ductility_exponent,
            CYCLIC_STRENGTH: self.strength / self.ductility**hardening
            if self.cyclic_strength is None
            else self.cyclic_strength,
            CYCLIC_EXPONENT: hardening,
            YOUNG: self.young,
        }


@dataclass(frozen=True)
class FatigueTable:
    """A row of constants for each of some evenly spaced temperatures; one row where they do not matter."""

    constants: Array
    coldest: float
    hottest: float
    rule: int

    @classmethod
    def of(cls, curve: StressLife | StrainLife, mean_stress: MeanStress, temperatures: Array | None) -> "FatigueTable":
        """The curve's and the rule's constants are numbers, or hold one for each of the `temperatures`."""
        temperatures = np.zeros(1) if temperatures is None else temperatures
        constants = np.zeros((len(temperatures), YOUNG + 1))
        for column, value in curve.constants(mean_stress).items():
            constants[:, column] = value
        return cls(constants, float(temperatures[0]), float(temperatures[-1]), mean_stress.code)

    @property
    def arguments(self) -> tuple[Array, float, float, int]:
        """For compiled loops."""
        return self.constants, self.coldest, self.hottest, self.rule
