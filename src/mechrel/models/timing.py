"""A model's formulas as functions of time, with the study's signals behind them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array, Number, Values
from mechrel.errors import InputError, located
from mechrel.stress.signals import Signal
from mechrel.study.language.fields import Quantity
from mechrel.study.models.base import ModelSetting
from mechrel.study.names import COORDINATES, coordinates
from mechrel.thermoelastic.problem import Value, Varying

_SAME_LENGTH = 0.002
_RECORD = 10  # steps


@dataclass(frozen=True)
class Timing:
    """For one sample's `values`. `signals` are those that the model reads."""

    values: Values
    signals: dict[str, Signal]
    warnings: list[str]
    is_axisymmetric: bool = False

    @classmethod
    def of(cls, study: ModelSetting, names: Collection[str], values: Values, is_axisymmetric: bool = False) -> "Timing":
        """For a model that reads these names."""
        signals, warnings = {}, []
        for name in (name for name in study.signals if name in names):
            with located(f"signals.{name}"):
                signals[name], said = study.signals[name].signal(values)
            warnings += [f"{name}: {warning}" for warning in said]
        varying = [signal for signal in signals.values() if np.ptp(signal.values)]
        # A block can be shortened only if all else that varies is shortened with it.
        if "t" in names or any(not np.array_equal(each.times, varying[0].times) for each in varying):
            signals = {name: study.signals[name].signal(values, is_in_full=True)[0] for name in signals}
        starts = {name: signal.start for name, signal in signals.items() if signal.start is not None}
        if starts and np.ptp(list(starts.values())) > min(np.median(np.diff(signals[n].times)) for n in starts) / 2:
            listed = ", ".join(f"'{name}' at {start:g} s" for name, start in starts.items())
            warnings.append(
                f"The records start at different times ({listed}), but are read as if they started together. "
                "If they share a clock, cut them to the same span."
            )
        return cls(values, signals, warnings, is_axisymmetric)

    def duration(self, given: float | None) -> float | None:
        """The one that the model gives, or else that of its signals. Every signal must last as long."""
        duration = given or max((signal.duration for signal in self.signals.values()), default=None)
        for name, signal in self.signals.items():
            assert duration is not None
            # Records at different rates each end up to one of their own steps early.
            steps = np.diff(signal.times)
            last_step = 1.001 * steps.min() * (bool(given) or len(steps) >= _RECORD)
            if signal.duration < duration - max(_SAME_LENGTH * duration, last_step):
                raise InputError(
                    f"signals.{name}: it ends at {signal.duration:g} s, but the model runs for {duration:g} s. "
                    "Make them agree."
                )
        return duration

    def notes(self, duration: float | None) -> list[str]:
        """Warnings about the signals' files, and about any part of them that is not read."""
        return self.warnings + [
            f"The signal '{name}' lasts {signal.duration:g} s, and only its first {duration:g} s are read."
            for name, signal in self.signals.items()
            if duration and signal.duration > (1 + _SAME_LENGTH) * duration
        ]

    def value(self, formula: Quantity, in_space: bool | None = None) -> Value:
        """A number, or a function of position and time."""
        signals = {name: signal for name, signal in self.signals.items() if name in formula.names}
        in_space = bool(formula.names & set(COORDINATES)) if in_space is None else in_space
        reads_time = "t" in formula.names and "t" not in self.values
        if not (in_space or reads_time or signals):
            if not np.isfinite(value := float(formula(self.values))):
                raise InputError(f"'{formula.source}' gives {value}. It must be a finite number.")
            return value

        def at(positions: Array, time: Number, read: Values) -> Number:
            return formula(
                {"t": time, **self.values, **(coordinates(positions, self.is_axisymmetric) if in_space else {}), **read}
            )

        def function(positions: Array, time: Number) -> Number:
            return at(positions, time, {name: signal(time) for name, signal in signals.items()})

        largest = {name: signal.values[np.abs(signal.values).argmax()] for name, signal in signals.items()}
        smooth = Varying(lambda positions, time: at(positions, time, largest), in_space) if signals else None
        return Varying(function, in_space, reads_time or bool(signals), tuple(signals.values()), reads_time, smooth)
