"""The section that describes one distribution."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.probability.families import distribution
from mechrel.probability.marginals import Marginal, Rescaled
from mechrel.study.fields import Fixed, Quantity, Section
from mechrel.study.units import conversion


class Distribution(Section):
    distribution: str | None = None
    fit: str | None = None
    mean: Fixed | None = None
    std: Fixed | None = None
    cov: Fixed | None = None
    lower: Fixed | None = None
    upper: Fixed | None = None
    median: Fixed | None = None
    log_mean: Fixed | None = None
    log_std: Fixed | None = None
    location: Fixed | None = None
    scale: Fixed | None = None
    shape: Fixed | None = None
    rate: Fixed | None = None
    alpha: Fixed | None = None
    beta: Fixed | None = None
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _units_are_plain(cls, given: Any) -> Any:
        """A temperature's unit has an offset, which a deviation or a cov must not pick up."""
        for key, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, dict) and "unit" in value and (given.get("unit") or conversion(str(value["unit"]))[1]):
                raise InputError(f"give this unit once, as the variable's own `unit`, and `{key}` as a bare number.")
        return given

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        self.exactly_one("distribution", "fit")
        if self.unit is not None:
            conversion(self.unit)
        return self

    def marginal(self, fixed: Values, fits: Mapping[str, Any]) -> Marginal:
        """The distribution, given the constants and fitted parameters in `fixed` and the study's `fits` section."""
        parameters = {key: float(value(fixed)) for key, value in self if isinstance(value, Quantity)}
        family = str(self.distribution)
        if self.fit is not None:
            if self.fit not in fits:
                raise InputError(f"there is no fit '{self.fit}'. {suggestion(self.fit, fits, 'fits')}")
            if extra := set(parameters) - {"lower", "upper"}:
                raise InputError(f"the fit sets every parameter, so remove `{extra.pop()}`.")
            family, own = fits[self.fit].as_distribution()
            if family == "gumbel":  # it was fitted to sizes, which are positive
                parameters.setdefault("lower", 0.0)
            parameters |= {key: float(fixed[f"{self.fit}.{name}"]) for key, name in own.items()}
        marginal = distribution(family, **parameters)
        return marginal if self.unit is None else Rescaled(marginal, *conversion(self.unit))
