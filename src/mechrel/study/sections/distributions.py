"""The section that describes one distribution."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located, suggestion
from mechrel.probability.families import distribution
from mechrel.probability.marginals import Marginal, Rescaled
from mechrel.study.language.fields import File, Fixed, Input, Quantity, Section
from mechrel.study.language.units import conversion
from mechrel.study.sections.tables import Column, TableKeys, in_own_units
from mechrel.tables.unused import count_column, outcome_column


class Distribution(Section):
    """A sample's values may be listed, or come from a `file`."""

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
        for key, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, dict) and "unit" in value and (given.get("unit") or conversion(str(value["unit"]))[1]):
                raise InputError(f"give this unit once, as the variable's own `unit`, and `{key}` as a bare number.")
        return given

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        self.exactly_one("distribution", "fit")
        if self.distribution == "sample":
            self.exactly_one("values", "file")
        if self._table_keys and not (self.distribution == "sample" and self.file):
            raise InputError(
                f"`{next(iter(self._table_keys))}` belongs to a sample that is read from a `file`. Remove it."
            )
        if self.unit is not None:
            conversion(self.unit)
        return self

    @property
    def _table_keys(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key in ("column", *TableKeys.model_fields)}

    def measured(self) -> tuple[Array, list[str]]:
        """The values in its file, in mechrel's units, and any warnings about them."""
        assert self.file is not None
        keys = TableKeys().model_copy(update=self._table_keys)
        with located(self.file.path.name):
            table = keys.table({"value": self.column or 1})
            if self.column is None and table.unused:
                raise InputError("the table has several columns. Say which `column` holds the values.")
            values = table.numbers("value")
            if (number := outcome_column(table) or count_column(table)) is not None:
                raise InputError(
                    f"'{table.unused[number].title}' marks run-outs or counts, which a sample cannot hold. "
                    "Fit a law under `fits`, or remove that column."
                )
        return in_own_units(table, "value", values, self.unit, None), table.warnings

    def parameters(self, values: Values) -> dict[str, Any]:
        """Its own, for these values of the names that it reads."""
        single = {key: formula(values) for key, formula in self if isinstance(formula, Quantity)}
        listed = {key: [float(each(values)) for each in given] for key, given in self if isinstance(given, list)}
        return {key: value if np.ndim(value) else float(value) for key, value in single.items()} | listed

    def marginal(self, values: Values, fits: Mapping[str, Any]) -> Marginal:
        """The distribution, given the `values` of the names that it reads and the study's `fits` section."""
        parameters, family = self.parameters(values), str(self.distribution)
        if self.file:
            return distribution(family, values=self.measured()[0], **parameters)
        if self.fit is not None:
            if self.fit not in fits:
                raise InputError(f"there is no fit '{self.fit}'. {suggestion(self.fit, fits, 'fits')}")
            if extra := set(parameters) - {"lower", "upper"}:
                raise InputError(f"the fit sets every parameter, so remove `{extra.pop()}`.")
            family, own = fits[self.fit].as_distribution()
            if family == "gumbel":  # it was fitted to sizes, which are positive
                parameters.setdefault("lower", 0.0)
            parameters |= {key: float(values[f"{self.fit}.{name}"]) for key, name in own.items()}
        marginal = distribution(family, **parameters)
        return marginal if self.unit is None else Rescaled(marginal, *conversion(self.unit))
