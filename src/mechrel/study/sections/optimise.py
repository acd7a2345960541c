"""The optimise section: which constants to vary, what to minimise, and the targets that must be met."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.reliability.estimate import beta_of
from mechrel.study.language.fields import Fixed, Quantity, Section, quantity

_MOST_VARIED = 10  # each is one more dimension of the response surfaces
_LARGEST_BOUND = 1e300  # so that the width of a range is still a finite number
_LEAST_BETA = -5  # a part that is all but sure to fail
_GREATEST_BETA = 8  # a pf below 1e-15 is lost in rounding beside 1


class BoundsSection(Section):
    """The range of one varied constant."""

    lower: Fixed
    upper: Fixed

    def at(self, fixed: Values) -> tuple[float, float]:
        """Both ends."""
        lower = float(self.lower(fixed))
        upper = float(self.upper(fixed))
        if not -_LARGEST_BOUND < lower < upper < _LARGEST_BOUND:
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
        if self.pf:
            pf = float(self.pf(fixed))
            if not 0 < pf < 1:
                raise InputError(f"pf is {pf:g}, but must lie between 0 and 1.")
            beta = beta_of(pf)
        else:
            assert self.beta is not None
            beta = float(self.beta(fixed))
        if not _LEAST_BETA <= beta <= _GREATEST_BETA:
            raise InputError(
                f"this asks for a beta of {beta:.3g}. "
                f"Keep it between {_LEAST_BETA} and {_GREATEST_BETA}, or pf above 1e-15."
            )
        return beta


class OptimiseSection(Section):
    """The objective is read at the means of the variables, and may hold `pf(event)`."""

    vary: Annotated[dict[str, BoundsSection], Field(min_length=1, max_length=_MOST_VARIED)]
    minimise: Annotated[Quantity, quantity("objective")]
    subject_to: dict[str, TargetSection] = {}

    @property
    def weighed(self) -> list[str]:
        """The names of the events whose probability the objective reads."""
        calls = [name for name in self.minimise.names if name.startswith("pf(")]
        return sorted(call.removeprefix("pf(").removesuffix(")") for call in calls)

    def bounds_at(self, fixed: Values) -> dict[str, tuple[float, float]]:
        """The range of each varied constant."""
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
