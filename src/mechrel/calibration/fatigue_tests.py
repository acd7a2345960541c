"""Fatigue tests, the pictures that judge any model of them, and the Basquin-Weibull fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, stdtrit

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import Parameter, distinct, maximise
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError
from mechrel.notices import Concern, Notice

_FALSE_ALARMS = 0.005  # the share of sound fits that may get a warning
_MATTERS = 1.1  # a factor on life
_MEDIAN_ERROR = 1.2533  # over that of a mean

LifeQuantile = Callable[[Array, float], Array]
"""From loads and a probability to the lives by which that share has failed; infinite if it never does."""


@dataclass(frozen=True)
class Tests:
    load: Array
    cycles: Array
    broke: Array
    within: Observations | None = None  # where some failed between two inspections; `cycles` are then the middles

    __test__ = False  # not a class of tests for pytest

    def refuse_uninformative(self, needs_levels: bool = True) -> None:
        if not self.broke.any():
            raise InputError("every test is a run-out, so no life can be fitted. Add tests that broke.")
        if self.broke.sum() < 3:
            raise InputError(f"only {self.broke.sum()} of the tests broke, and a fit needs three or more.")
        if needs_levels and distinct(self.load).max() == 0:
            raise InputError(
                "all tests are at one stress level, so the effect of stress cannot be fitted. Add a second level."
            )


def sn_series(quantile: LifeQuantile, loads: Array, colour: int = 0, label: str = "") -> list[Series]:
    """The median life and the lives of 10 and 90 %, as lines over these loads."""
    return [
        Series(quantile(loads, share), loads, style, name, colour)
        for share, style, name in (
            (0.1, "dashed", "" if label else "10 and 90 %"),
            (0.5, "line", label or "median"),
            (0.9, "dashed", ""),
        )
    ]


@dataclass(frozen=True)
class FittedLine:
    """The life against the load that a method has fitted, and so is judged on."""

    name: str
    life: Callable[[Array], Array]


def judge(
    fitted: Fitted, tests: Tests, quantile: LifeQuantile, load_name: str = "stress", line: FittedLine | None = None
) -> Fitted:
    """Adds the S-N curve, predicted against measured life, and the share of lives within a factor of two.

    The `line` is the median by default.
    """
    broke, loads = tests.broke, np.geomspace(0.93 * tests.load.min(), 1.07 * tests.load.max(), 60)
    series = sn_series(quantile, loads)
    if line:
        series.append(Series(line.life(loads), loads, "line", line.name, 3))
    series.append(Series(tests.cycles[broke], tests.load[broke], "points", "failures", 1))
    series.append(Series(tests.cycles[~broke], tests.load[~broke], "runouts", "run-outs", 2))
    fitted.plots.append(Plot("S-N curve", ("cycles", load_name), ("log", "log"), series))
    line = line or FittedLine("median", lambda load: quantile(load, 0.5))
    measured, predicted = tests.cycles[broke], line.life(tests.load[broke])
    share = float(np.mean((predicted <= 2 * measured) & (measured <= 2 * predicted)))
    fitted.details.update(tests=len(broke), runouts=int((~broke).sum()), within_factor_two=share, scored_on=line.name)
    ends = np.array([measured.min(), measured.max()])
    series = [
        Series(ends, np.outer([0.5, 2], ends), "band", "factor of two"),
        Series(ends, ends, "line"),
        Series(measured, predicted, colour=1),
    ]
    caption = f"Predicted against measured life: {share:.0%} within a factor of two"
    fitted.plots.append(Plot(caption, ("measured cycles", f"predicted {line.name}"), ("log", "log"), series))
    fitted.warnings.extend(_misses(tests, line, load_name))
    return fitted


def _misses(tests: Tests, line: FittedLine, load_name: str) -> list[Notice]:
    """A warning if the line lies farther from the middle of a level's tests than chance would put it."""
    labels = distinct(tests.load)
    levels = [rows for label in range(labels.max() + 1) if len(rows := np.flatnonzero(labels == label)) >= 3]
    lives, missed = tests.within or Observations.of(tests.cycles, tests.broke), []
    scatters = {rows[0]: np.log(tests.cycles[rows]).std(ddof=1) for rows in levels if tests.broke[rows].all()}
    for rows in levels:
        load, risk, own = float(np.median(tests.load[rows])), _FALSE_ALARMS / len(levels), lives.take(rows)
        life = float(line.life(np.array([load]))[0])
        # Counting the tests on either side needs no law of their scatter, and allows for run-outs.
        on_one_side = max((own.lower > _MATTERS * life).sum(), (_MATTERS * own.upper < life).sum())
        is_missed = 2 * bdtrc(on_one_side - 1, len(rows), 0.5) < risk
        if rows[0] in scatters and own.is_exact.all():  # among few tests, only the distance can tell
            scatter = max(scatters[rows[0]], float(np.median(list(scatters.values()))))
            freedom = int(sum(len(each) - 1 for each in levels if each[0] in scatters) ** 0.5 * (len(rows) - 1) ** 0.5)
            allowed = -stdtrit(freedom, risk / 2) * _MEDIAN_ERROR * scatter / len(rows) ** 0.5
            with np.errstate(divide="ignore"):
                is_missed |= abs(np.log(life / np.median(own.lower))) > max(allowed, np.log(_MATTERS))
        if is_missed:
            missed.append(f"at a {load_name} of {load:.4g} it gives {life:.3g} for {np.median(own.typical):.3g}")
    if not missed:
        return []
    text = (
        f"The fitted {line.name} misses the tests by more than their scatter allows: {'; '.join(missed)}. "
        "Try another law, or fit only the levels that matter."
    )
    return [Notice(Concern.FIT, text)]


def fit_basquin(tests: Tests) -> Fitted:
    """ln N = intercept - slope ln S + scatter e. The log-likelihood is that of N in its own unit."""
    tests.refuse_uninformative()
    log_load, log_life = np.log(tests.load), np.log(tests.cycles)
    lives = tests.within or Observations.of(tests.cycles, tests.broke)

    def log_likelihood(intercept: float, slope: float, scatter: float) -> float:
        def score(cycles: Array) -> Array:
            return (np.log(cycles) - intercept + slope * log_load) / scatter

        return lives.log_likelihood(
            lambda cycles: (own := score(cycles)) - np.log(scatter * cycles) - np.exp(own),
            lambda cycles: -np.exp(score(cycles)),
        )

    falling, intercept = np.polyfit(log_load, log_life, 1)
    scatter = max(float(np.std(log_life - intercept - falling * log_load)), 1e-3)
    lever = 1 + np.abs(log_load).max()
    parameters = {
        "intercept": Parameter(intercept, None, 300 * lever, 0.3 * scatter),
        "slope": Parameter(-falling, None, 300, 0.3 * scatter / lever),
        "scatter": Parameter(scatter),
    }
    fitted = maximise(log_likelihood, parameters)
    intercept, slope, scatter = fitted.parameters.values()
    if slope <= 0:
        fitted.warnings.append(Notice(Concern.FIT, "Life rises with stress in this fit. Check the columns."))
    return judge(
        fitted,
        tests,
        lambda load, share: np.exp(intercept - slope * np.log(load) + scatter * np.log(-np.log1p(-share))),
    )
