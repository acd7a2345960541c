"""The optimise section: which constants to vary, what to minimise, and the targets that must be met."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.reliability.estimate import beta_of
from mechrel.study.language.fields import Fixed, Quantity, Section, quantity

_MOST_VARIED = 10


class BoundsSection(Section):
    """The range of one varied constant."""

    lower: Fixed
    upper: Fixed

    def at(self, fixed: Values) -> tuple[float, float]:
        """Both ends."""
        lower, upper = float(self.lower(fixed)), float(self.upper(fixed))
        if not -1e300 < lower < upper < 1e300:
            raise InputError(f"`lower` ({lower:g}) must be below `upper` ({upper:g}), and both must be finite.")
        return lower, upper


class TargetSection(Section):
    """The least `beta` or the greatest `pf` of one event."""

    beta: Fixed | None = None
    pf: Fixed | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        self.exactly_one("beta", "pf")
        return self

    def least_beta(self, fixed: Values) -> float:
        """The target as a reliability index."""
        if self.pf and not 0 < (pf := float(self.pf(fixed))) < 1:
            raise InputError(f"pf is {pf:g}, but must lie between 0 and 1.")
        beta = float(self.beta(fixed)) if self.beta else beta_of(pf)
        if not -5 <= beta <= 8:
            raise InputError(f"this asks for a beta of {beta:.3g}. Keep it between -5 and 8, or pf above 1e-15.")
        return beta


class OptimiseSection(Section):
    """The objective is read at the means of the variables, and may hold `pf(event)`."""

    vary: Annotated[dict[str, BoundsSection], Field(min_length=1, max_length=_MOST_VARIED)]
    minimise: Annotated[Quantity, quantity("objective")]
    subject_to: dict[str, TargetSection] = {}

    @property
    def weighed(self) -> list[str]:
        """The names of the events whose probability the objective reads."""
        return sorted(name[3:-1] for name in self.minimise.names if name.startswith("pf("))

    def bounds_at(self, fixed: Values) -> dict[str, tuple[float, float]]:
        """Of each varied constant."""
        bounds = {}
        for name, section in self.vary.items():
            with located(f"optimise.vary.{name}"):
                bounds[name] = section.at(fixed)
        return bounds

    def targets_at(self, fixed: Values) -> dict[str, float]:
        """The least beta of each event that has a target."""
        targets = {}
        for name, section in self.subject_to.items():
            with located(f"optimise.subject_to.{name}"):
                targets[name] = section.least_beta(fixed)
        return targets
