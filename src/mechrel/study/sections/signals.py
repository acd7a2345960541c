"""The signals section: histories that a load may read by name."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.notices import Concern, Notice
from mechrel.stress.signals import Signal
from mechrel.study.language.fields import Fixed, Input, Quantity, Section, plain, positive_value, quantity
from mechrel.study.language.units import conversion, optional_conversion
from mechrel.study.sections.tables import TableKeys, in_own_units
from mechrel.tables.table import Table, plain_name

Seconds = Annotated[Quantity, quantity("input", "s")]
_TIME_TITLES = ("time", "t", "zeit", "temps", "seconds", "sec", "times", "timestamp")
_MOST_CYCLES = 1e12  # beyond any service life, and still counted exactly by a float
_ROUNDING = 1e-6  # of a cycle, which an expression for a whole number may be off by
# Only a record that was sampled at a steady rate can have a gap. One of turning points has any steps.
_GAP = 20  # times the usual step; a few lost samples make less
_JITTER = 0.1  # of the usual step, within which a step counts as steady
_STEADY_SHARE = 0.9  # of the steps, which leaves room for the gaps themselves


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
        by_amplitude = self.amplitude and not (self.max or self.min)
        by_extremes = self.max and self.min and not (self.amplitude or self.mean)
        if not (by_amplitude or by_extremes):
            raise InputError("give an `amplitude`, with a `mean` if it has one; or `max` and `min`.")
        return self

    def numbers(self, values: Values) -> tuple[float, float, float, float]:
        """Its cycles, their period, their mean and their amplitude."""
        cycles = float(self.cycles(values))
        period = positive_value("period", self.period, values) or 1.0
        if not 1 <= cycles <= _MOST_CYCLES or abs(cycles - round(cycles)) > _ROUNDING:
            raise InputError(f"cycles is {cycles:g}, but must be a whole number from 1 to 1e12.")
        if self.max and self.min:
            high = float(self.max(values))
            low = float(self.min(values))
            return cycles, period, (high + low) / 2, (high - low) / 2
        assert self.amplitude is not None
        mean = float(self.mean(values)) if self.mean else 0.0
        return cycles, period, mean, float(self.amplitude(values))


class Segment(Section):
    """A `value` that is held, or that goes straight `to` another."""

    duration: Seconds
    value: Input
    to: Input | None = None

    def numbers(self, values: Values) -> tuple[float, float, float]:
        """Its duration, its first value and its last."""
        duration = positive_value("duration", self.duration, values) or 0.0
        last = self.to or self.value
        return duration, float(self.value(values)), float(last(values))


class SignalSection(TableKeys):
    """One history: measured and kept in a `file`, or made of `blocks` or of `segments`."""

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
        if self.unit:
            conversion(self.unit)  # refuses what is no unit
        if self.time_unit:
            conversion(self.time_unit, "s")
        return self

    def signal(self, values: Values, is_in_full: bool = False) -> tuple[Signal, list[Notice]]:
        """With these values of the names that it reads, and any warnings about its file."""
        if self.file:
            with located(self.file.path.name):
                step = positive_value("time_step", self.time_step, values)
                return _measured(_ByContent(self), step)
        if self.blocks:
            as_given = Signal.of_blocks([block.numbers(values) for block in self.blocks], is_in_full)
        else:
            assert self.segments is not None
            as_given = Signal.of_segments([segment.numbers(values) for segment in self.segments])
        factor, offset = optional_conversion(self.unit)
        return Signal(as_given.times, factor * as_given.values + offset, as_given.repeats), []


class _ByContent:
    """Lets every sample of a study share one reading of a long file."""

    def __init__(self, section: SignalSection) -> None:
        self.section = section
        self.text = repr(plain(section))

    def __hash__(self) -> int:
        return hash(self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByContent) and other.text == self.text


@lru_cache(maxsize=16)
def _measured(keys: _ByContent, step: float | None) -> tuple[Signal, list[Notice]]:
    section = keys.section
    table = section.table({"value": "value"} | section.columns)
    if not step and "time" not in table.cells:
        table = _with_time_column(table)
    values = in_own_units(table, "value", table.numbers("value"), section.unit, None)
    if len(values) < 2:
        raise InputError("a signal needs two or more rows.")
    if "time" not in table.cells:
        return Signal(np.arange(len(values)) * (step or 1.0), values), list(table.warnings)
    times = in_own_units(table, "time", table.numbers("time"), section.time_unit, "s", "time_unit")
    steps = np.diff(times)
    _refuse_disorder(table, steps)
    _warn_of_gap(table, steps)
    return Signal(times - times[0], values, start=float(times[0])), list(table.warnings)


def _refuse_disorder(table: Table, steps: Array) -> None:
    """Two rows at one time are a jump, but three are a fault."""
    stands_still = steps == 0
    stood_still_before = np.append(False, stands_still[:-1])
    is_wrong = (steps < 0) | (stands_still & stood_still_before)
    if is_wrong.any() or stands_still.all():
        problem = "the time does not rise. Sort the rows; or if its digits are too few, give a `time_step` instead."
        raise table.fault(int(is_wrong.argmax()) + 1, "time", problem)


def _warn_of_gap(table: Table, steps: Array) -> None:
    usual = np.median(steps)
    is_steady = np.abs(steps - usual) < _JITTER * usual
    if steps.max() > _GAP * usual and np.mean(is_steady) > _STEADY_SHARE:
        text = (
            f"The record has a gap of {steps.max():g} s before line {table.lines[steps.argmax() + 1]}, "
            "which is bridged by a straight line."
        )
        table.warnings.append(Notice(Concern.SIGNAL, text))


def _with_time_column(table: Table) -> Table:
    """A column that is titled as the time is never passed over."""
    for number, column in table.unused.items():
        without_unit = plain_name(column.title).partition("(")[0].partition("[")[0]
        if without_unit in _TIME_TITLES:
            return table.with_column("time", number)
    return table
