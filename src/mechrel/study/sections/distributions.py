"""The section that describes one distribution."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located, suggestion
from mechrel.notices import Notice
from mechrel.probability.families import distribution
from mechrel.probability.marginals import Marginal, Rescaled
from mechrel.study.language.fields import File, Fixed, Input, Quantity, Section
from mechrel.study.language.units import conversion, has_offset
from mechrel.study.sections.tables import Column, TableKeys, in_own_units
from mechrel.tables.unused import count_column, outcome_column


class Distribution(Section):
    """A family with its parameters, or a `fit`. A sample's values may be listed, or come from a `file`."""

    distribution: str | None = None
    fit: str | None = None
    mean: Input | None = None
    std: Input | None = None
    cov: Input | None = None
    lower: Input | None = None
    upper: Input | None = None
    median: Input | None = None
    log_mean: Input | None = None
    log_std: Input | None = None
    location: Input | None = None
    scale: Input | None = None
    shape: Input | None = None
    rate: Input | None = None
    alpha: Input | None = None
    beta: Input | None = None
    unit: str | None = None
    values: Annotated[list[Fixed], Field(min_length=1)] | None = None
    probabilities: Annotated[list[Fixed], Field(min_length=1)] | None = None
    file: File | None = None
    column: Column | None = None
    where: dict[str, str | int | float] | None = None
    sheet: str | None = None
    skip: Annotated[int, Field(ge=0)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _units_are_plain(cls, given: Any) -> Any:
        """A temperature's unit has an offset, which a deviation or a cov must not pick up."""
        if not isinstance(given, dict):
            return given
        for key, value in given.items():
            has_unit = isinstance(value, dict) and "unit" in value
            if has_unit and (given.get("unit") or has_offset(str(value["unit"]))):
                raise InputError(f"give this unit once, as the variable's own `unit`, and `{key}` as a bare number.")
        return given

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        self.exactly_one("distribution", "fit")
        if self.distribution == "sample":
            self.exactly_one("values", "file")
        reads_a_table = self.distribution == "sample" and self.file
        if self._table_keys and not reads_a_table:
            key = next(iter(self._table_keys))
            raise InputError(f"`{key}` belongs to a sample that is read from a `file`. Remove it.")
        if self.unit is not None:
            conversion(self.unit)  # refuses what is no unit
        return self

    @property
    def _table_keys(self) -> dict[str, Any]:
        names = ("column", *TableKeys.model_fields)
        return {key: value for key, value in self if value is not None and key in names}

    def measured(self) -> tuple[Array, list[Notice]]:
        """The values in its file, in mechrel's units, and any warnings about them."""
        assert self.file is not None
        keys = TableKeys().model_copy(update=self._table_keys)
        with located(self.file.path.name):
            table = keys.table({"value": self.column or 1})
            if self.column is None and table.unused:
                raise InputError("the table has several columns. Say which `column` holds the values.")
            values = table.numbers("value")
            number = outcome_column(table) or count_column(table)
            if number is not None:
                raise InputError(
                    f"'{table.unused[number].title}' marks run-outs or counts, which a sample cannot hold. "
                    "Fit a law under `fits`, or remove that column."
                )
        return in_own_units(table, "value", values, self.unit, None), table.warnings

    def parameters(self, values: Values) -> dict[str, Any]:
        """Its own, for these values of the names that it reads."""
        parameters: dict[str, Any] = {}
        for key, given in self:
            if isinstance(given, Quantity):
                parameters[key] = given(values)
                if np.ndim(parameters[key]) == 0:
                    parameters[key] = float(parameters[key])
            elif isinstance(given, list):
                parameters[key] = [float(formula(values)) for formula in given]
        return parameters

    def marginal(self, values: Values, fits: Mapping[str, Any]) -> Marginal:
        """The distribution, given the `values` of the names that it reads and the study's `fits` section."""
        parameters = self.parameters(values)
        family = str(self.distribution)
        if self.file:
            sample, _ = self.measured()
            return distribution(family, values=sample, **parameters)
        if self.fit is not None:
            if self.fit not in fits:
                raise InputError(f"there is no fit '{self.fit}'. {suggestion(self.fit, fits, 'fits')}")
            extra = set(parameters) - {"lower", "upper"}
            if extra:
                raise InputError(f"the fit sets every parameter, so remove `{extra.pop()}`.")
            family, fitted_names = fits[self.fit].as_distribution()
            if family == "gumbel":  # it was fitted to sizes, which are positive
                parameters.setdefault("lower", 0.0)
            for key, name in fitted_names.items():
                parameters[key] = float(values[f"{self.fit}.{name}"])
        marginal = distribution(family, **parameters)
        if self.unit is None:
            return marginal
        return Rescaled(marginal, *conversion(self.unit))
