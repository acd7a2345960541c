"""The fully reversed amplitude that does the same damage as a cycle with a mean stress."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mechrel.arrays import Array, Number
from mechrel.compute.compiling import compiled
from mechrel.errors import InputError

RuleName = Literal["none", "goodman", "gerber", "morrow", "walker", "smith_watson_topper"]
NONE, GOODMAN, GERBER, MORROW, WALKER, SMITH_WATSON_TOPPER = range(6)
_NEEDS = {"goodman": "ultimate", "gerber": "ultimate", "morrow": "fracture_strength", "walker": "gamma"}
_LEAST_RESERVE = 0.01  # a mean at the strength leaves no life, and this keeps that a finite number


@dataclass(frozen=True)
class MeanStress:
    """A rule, with the one constant that it needs."""

    rule: RuleName
    ultimate: Number | None = None
    fracture_strength: Number | None = None
    gamma: Number | None = None

    def __post_init__(self) -> None:
        for name in ("ultimate", "fracture_strength", "gamma"):
            if (value := getattr(self, name)) is None:
                continue
            if name != _NEEDS.get(self.rule):
                raise InputError(f"the rule {self.rule} does not use `{name}`. Remove it.")
            if not np.min(value) > 0 or (name == "gamma" and np.max(value) > 1):
                wanted = "lie between 0 and 1" if name == "gamma" else "be positive"
                raise InputError(f"{name} is {np.min(value):g}, but must {wanted}.")

    @property
    def code(self) -> int:
        """Of its rule, for compiled loops."""
        return get_args(RuleName).index(self.rule)

    def constant(self, fracture_strength: Number | None = None) -> Number:
        """That of its rule. Morrow's may be the one of a fatigue curve."""
        if self.rule not in _NEEDS:
            return 0.5
        value: Number | None = getattr(self, _NEEDS[self.rule])
        if (value := fracture_strength if value is None and self.rule == "morrow" else value) is None:
            raise InputError(f"mean_stress: the rule {self.rule} needs `{_NEEDS[self.rule]}`. Add it.")
        return value


@compiled
def reversed_amplitude(amplitude: float, mean: float, rule: int, constant: float) -> float:
    """Goodman's and Gerber's rules give no credit for a compressive mean."""
    if rule == NONE:
        return amplitude
    if rule >= WALKER:
        return (
            float(max(amplitude + mean, 0.0) ** (1 - constant) * amplitude**constant) if amplitude + mean > 0 else 0.0
        )
    share = mean / constant if rule == MORROW else max(mean, 0.0) / constant
    return amplitude / max(1 - (share * share if rule == GERBER else share), _LEAST_RESERVE)


@compiled
def reversed_amplitudes(amplitudes: Array, means: Array, rule: int, constants: Array) -> Array:
    """The same for many cycles."""
    result = np.empty(len(amplitudes))
    for cycle in range(len(result)):
        result[cycle] = reversed_amplitude(amplitudes[cycle], means[cycle], rule, constants[cycle])
    return result
