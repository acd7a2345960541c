"""A model's formulas as functions of time, with the study's signals behind them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError, located
from mechrel.notices import Concern, Notice, prefixed
from mechrel.stress.signals import Signal
from mechrel.study.language.fields import Quantity
from mechrel.study.models.base import ModelSetting
from mechrel.study.names import COORDINATES, coordinates
from mechrel.thermoelastic.applied.values import Value, Varying

_SAME_LENGTH = 0.002  # of a duration; two that differ by less are taken to be the same
_RECORD = 10  # steps; a signal with fewer is a few points in time, and not a record at some rate
_ROUNDED_STEP = 1.001  # allows for the rounding of a record's times


@dataclass(frozen=True)
class Timing:
    """For one sample's `values`. `signals` are those that the model reads."""

    values: Values
    signals: dict[str, Signal]
    warnings: list[Notice]
    is_axisymmetric: bool = False

    @classmethod
    def of(cls, study: ModelSetting, names: Collection[str], values: Values, is_axisymmetric: bool = False) -> "Timing":
        """For a model that reads these names."""
        signals = {}
        warnings: list[Notice] = []
        for name, section in study.signals.items():
            if name in names:
                with located(f"signals.{name}"):
                    signals[name], of_file = section.signal(values)
                warnings += prefixed(f"{name}: ", of_file)
        # A block can be shortened only if all else that varies is shortened with it.
        if "t" in names or not _vary_together(signals.values()):
            signals = {name: study.signals[name].signal(values, is_in_full=True)[0] for name in signals}
        warnings += _notes_on_starts(signals)
        return cls(values, signals, warnings, is_axisymmetric)

    def duration(self, given: float | None) -> float | None:
        """The one that the model gives, or else that of its signals. Every signal must last as long."""
        if not self.signals:
            return given
        duration = given or max(signal.duration for signal in self.signals.values())
        for name, signal in self.signals.items():
            allowed = _SAME_LENGTH * duration
            steps = np.diff(signal.times)
            if given or len(steps) >= _RECORD:
                # Records at different rates each end up to one of their own steps early.
                allowed = max(allowed, _ROUNDED_STEP * steps.min())
            if signal.duration < duration - allowed:
                raise InputError(
                    f"signals.{name}: it ends at {signal.duration:g} s, but the model runs for {duration:g} s. "
                    "Make them agree."
                )
        return duration

    def notes(self, duration: float | None) -> list[Notice]:
        """Warnings about the signals' files, and about any part of them that is not read."""
        notes = list(self.warnings)
        for name, signal in self.signals.items():
            if duration and signal.duration > (1 + _SAME_LENGTH) * duration:
                text = f"The signal '{name}' lasts {signal.duration:g} s, and only its first {duration:g} s are read."
                notes.append(Notice(Concern.SIGNAL, text))
        return notes

    def value(self, formula: Quantity, in_space: bool | None = None) -> Value:
        """A number, or a function of position and time. `in_space` overrules whether it counts as reading position."""
        if in_space is None:
            in_space = bool(formula.names & set(COORDINATES))
        reads_time = "t" in formula.names and "t" not in self.values
        signals = {name: signal for name, signal in self.signals.items() if name in formula.names}
        if in_space or reads_time or signals:
            return self._varying(formula, in_space, reads_time, signals)
        value = float(formula(self.values))
        if not np.isfinite(value):
            raise InputError(f"'{formula.source}' gives {value}. It must be a finite number.")
        return value

    def _varying(self, formula: Quantity, in_space: bool, reads_time: bool, signals: Mapping[str, Signal]) -> Varying:
        def at(positions: Array, time: Number, of_signals: Values) -> Number:
            names = {"t": time, **self.values}
            if in_space:
                names.update(coordinates(positions, self.is_axisymmetric))
            names.update(of_signals)
            return formula(names)

        def function(positions: Array, time: Number) -> Number:
            return at(positions, time, {name: signal(time) for name, signal in signals.items()})

        smooth_part = None
        if signals:
            largest = {name: signal.values[np.abs(signal.values).argmax()] for name, signal in signals.items()}
            smooth_part = Varying(partial(at, of_signals=largest), in_space)
        in_time = reads_time or bool(signals)
        return Varying(function, in_space, in_time, tuple(signals.values()), reads_time, smooth_part)


def _vary_together(signals: Iterable[Signal]) -> bool:
    """Whether all those that are not constant have the same instants."""
    varying = [signal for signal in signals if np.ptp(signal.values)]
    return all(np.array_equal(signal.times, varying[0].times) for signal in varying)


def _notes_on_starts(signals: Mapping[str, Signal]) -> list[Notice]:
    """A warning if records start more than half a step apart."""
    starts = {name: signal.start for name, signal in signals.items() if signal.start is not None}
    if not starts:
        return []
    shortest_step = min(np.median(np.diff(signals[name].times)) for name in starts)
    if np.ptp(list(starts.values())) <= shortest_step / 2:
        return []
    listed = ", ".join(f"'{name}' at {start:g} s" for name, start in starts.items())
    text = (
        f"The records start at different times ({listed}), but are read as if they started together. "
        "If they share a clock, cut them to the same span."
    )
    return [Notice(Concern.SIGNAL, text)]
