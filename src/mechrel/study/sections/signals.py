"""The signals section: histories that a load may read by name."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.stress.signals import Signal
from mechrel.study.language.fields import Fixed, Input, Quantity, Section, plain, positive_value, quantity
from mechrel.study.language.units import conversion
from mechrel.study.sections.tables import TableKeys, in_own_units
from mechrel.tables.table import Table, plain_name

Seconds = Annotated[Quantity, quantity("input", "s")]
_TIME_TITLES = ("time", "t", "zeit", "temps", "seconds", "sec", "times", "timestamp")
_GAP = 20  # times the usual step


class Block(Section):
    """Cycles of one size, each from its mean up, down and back."""

    cycles: Fixed
    period: Seconds | None = None
    amplitude: Input | None = None
    mean: Input | None = None
    max: Input | None = None
    min: Input | None = None

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if [bool(each) for each in (self.amplitude, self.max, self.min)] not in ([1, 0, 0], [0, 1, 1]) or (
            self.max and self.mean
        ):
            raise InputError("give an `amplitude`, with a `mean` if it has one; or `max` and `min`.")
        return self

    def numbers(self, values: Values) -> tuple[float, float, float, float]:
        """Its cycles, their period, their mean and their amplitude."""
        cycles, period = float(self.cycles(values)), positive_value("period", self.period, values) or 1.0
        if not 1 <= cycles <= 1e12 or abs(cycles - round(cycles)) > 1e-6:
            raise InputError(f"cycles is {cycles:g}, but must be a whole number from 1 to 1e12.")
        if self.max and self.min:
            high, low = float(self.max(values)), float(self.min(values))
            return cycles, period, (high + low) / 2, (high - low) / 2
        assert self.amplitude is not None
        return cycles, period, float(self.mean(values)) if self.mean else 0.0, float(self.amplitude(values))


class Segment(Section):
    """A `value` that is held, or that goes straight `to` another."""

    duration: Seconds
    value: Input
    to: Input | None = None

    def numbers(self, values: Values) -> tuple[float, float, float]:
        """Its duration, its first value and its last."""
        duration = positive_value("duration", self.duration, values) or 0.0
        return duration, float(self.value(values)), float((self.to or self.value)(values))


class SignalSection(TableKeys):
    blocks: Annotated[list[Block], Field(min_length=1)] | None = None
    segments: Annotated[list[Segment], Field(min_length=1)] | None = None
    unit: str | None = None
    time_unit: str | None = None
    time_step: Annotated[Quantity, quantity("fixed", "s")] | None = None

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.exactly_one("file", "blocks", "segments") == "file":
            self.check_columns(("value",), ("time",))
        elif self.time_unit or self.time_step or self.columns:
            raise InputError("`columns`, `time_unit` and `time_step` belong to a `file`. Remove them.")
        if self.time_step and "time" in self.columns:
            raise InputError("give either a column of `time` or a `time_step`.")
        for unit, like in ((self.unit, None), (self.time_unit, "s")):
            conversion(unit, like) if unit else None
        return self

    def signal(self, values: Values, is_in_full: bool = False) -> tuple[Signal, list[str]]:
        """With these values of the names that it reads, and any warnings about its file."""
        if self.file:
            with located(self.file.path.name):
                return _measured(_ByContent(self), positive_value("time_step", self.time_step, values))
        own = (
            Signal.of_blocks([each.numbers(values) for each in self.blocks], is_in_full)
            if self.blocks
            else Signal.of_segments([each.numbers(values) for each in self.segments or ()])
        )
        factor, offset = conversion(self.unit) if self.unit else (1.0, 0.0)
        return Signal(own.times, factor * own.values + offset, own.repeats), []


class _ByContent:
    """Lets every sample of a study share one reading of a long file."""

    def __init__(self, section: SignalSection) -> None:
        self.section, self.text = section, repr(plain(section))

    def __hash__(self) -> int:
        return hash(self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByContent) and other.text == self.text


@lru_cache(maxsize=16)
def _measured(keys: _ByContent, step: float | None) -> tuple[Signal, list[str]]:
    section = keys.section
    table = section.table({"value": "value"} | section.columns)
    table = table if step or "time" in table.cells else _with_time_column(table)
    values = in_own_units(table, "value", table.numbers("value"), section.unit, None)
    if len(values) < 2:
        raise InputError("a signal needs two or more rows.")
    if "time" not in table.cells:
        return Signal(np.arange(len(values)) * (step or 1.0), values), list(table.warnings)
    times = in_own_units(table, "time", table.numbers("time"), section.time_unit, "s", "time_unit")
    steps = np.diff(times)
    if (is_wrong := (steps < 0) | ((steps == 0) & np.append(False, steps[:-1] == 0))).any() or not steps.any():
        problem = "the time does not rise. Sort the rows; or if its digits are too few, give a `time_step` instead."
        raise table.fault(int(is_wrong.argmax()) + 1, "time", problem)
    usual = np.median(steps)
    if steps.max() > _GAP * usual and np.mean(np.abs(steps - usual) < 0.1 * usual) > 0.9:
        table.warnings.append(
            f"The record has a gap of {steps.max():g} s before line {table.lines[steps.argmax() + 1]}, "
            "which is bridged by a straight line."
        )
    return Signal(times - times[0], values, start=float(times[0])), list(table.warnings)


def _with_time_column(table: Table) -> Table:
    """A column that is titled as the time is never passed over."""
    for number, (title, _) in table.unused.items():
        if plain_name(title).partition("(")[0].partition("[")[0] in _TIME_TITLES:
            return table.with_column("time", number)
    return table
