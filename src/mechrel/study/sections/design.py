"""The sections that say how the probabilities are found: design, surrogate and sampling."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mechrel import limits
from mechrel.errors import InputError
from mechrel.study.language.fields import Section

SolveCount = Annotated[int, Field(ge=1, le=limits.SOLVES)]


class Design(Section):
    """How many solves are spent, and what becomes of one that fails."""

    samples: SolveCount | None = None
    budget: SolveCount | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] = 0.05
    reach: Annotated[float, Field(gt=0, le=8)] | None = None
    parallel: Annotated[int, Field(ge=1, le=1000)] | None = None
    on_failure: Literal["stop", "retry", "count_as_failure", "bound"] = "stop"

    @model_validator(mode="after")
    def _budget_covers_samples(self) -> Self:
        if self.samples and self.budget and self.budget <= self.samples:
            raise InputError(
                f"the budget ({self.budget}) counts every solve, so it must exceed samples ({self.samples})."
            )
        return self

    @property
    def keeps_failures(self) -> bool:
        """Whether a failed solve is a result. Where it stops the study it is tried again, since it may be mended."""
        return self.on_failure in ("count_as_failure", "bound")


class SurrogateSection(Section):
    """Which kind of response surface is fitted to the solves."""

    type: Literal["auto", "quadratic", "gaussian_process"] = "auto"


class SamplingSection(Section):
    """How closely the samplers must find a probability."""

    cov: Annotated[float, Field(gt=0, lt=1)] = 0.02
    samples: Annotated[int, Field(ge=100, le=limits.SAMPLES)] | None = None
