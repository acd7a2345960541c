"""The evidence section: what is known about this one part."""

from typing import Self

from pydantic import model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import Fixed, Result, Section
from mechrel.study.language.units import has_offset


class EvidenceSection(Section):
    """A condition that `holds`; a quantity that was `measured` as `value`, with an `error`; or a `likelihood`."""

    holds: Result | None = None
    measured: Result | None = None
    value: Fixed | None = None
    error: Result | None = None  # one standard deviation
    likelihood: Result | None = None

    @model_validator(mode="before")
    @classmethod
    def _error_has_no_offset(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        error = given.get("error")
        if isinstance(error, dict) and "unit" in error and has_offset(str(error["unit"])):
            raise InputError("give the `error` of a temperature as a bare number, in kelvins.")
        return given

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        kind = self.exactly_one("holds", "measured", "likelihood")
        if kind == "measured" and (self.value is None or self.error is None):
            raise InputError("give the `value` that was read, and its `error` as one standard deviation.")
        if kind != "measured" and (self.value or self.error):
            raise InputError("`value` and `error` belong to a `measured` quantity. Remove them.")
        return self
