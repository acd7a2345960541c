"""The strain-life curve of Basquin, Coffin and Manson, fitted to tests under strain control."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri

from mechrel.arrays import Array
from mechrel.calibration.fatigue_tests import Tests, judge
from mechrel.calibration.fitted import Fitted
from mechrel.calibration.likelihood import Parameter, distinct, maximise
from mechrel.calibration.observations import Observations
from mechrel.errors import InputError

_LARGEST_STRAIN = 0.12
_LEAST_STRESS_SCATTER = 1e-3


def log_reversals(strain: Array, elastic: float, exponent: float, ductility: float, ductility_exponent: float) -> Array:
    """ln 2N, where strain = elastic (2N)^exponent + ductility (2N)^ductility_exponent."""
    x = np.maximum(np.log(strain / elastic) / exponent, np.log(strain / ductility) / ductility_exponent)
    for _ in range(7):
        first, second = elastic * np.exp(exponent * x), ductility * np.exp(ductility_exponent * x)
        x = x - np.log((first + second) / strain) * (first + second) / (exponent * first + ductility_exponent * second)
    return np.asarray(x)


def fit_strain_life(tests: Tests, stress: Array, young: float) -> Fitted:
    """The load of the `tests` is the strain amplitude, and `stress` the stabilised amplitude that went with it.

    Lives scatter lognormally about the curve. The stresses split each strain into its elastic and its plastic part.
    """
    tests.refuse_uninformative()
    strain, plastic = tests.load, tests.load - stress / young
    if strain.max() > _LARGEST_STRAIN or (plastic < -0.1 * strain).any():
        raise InputError(
            "the strains do not go with the stresses and `young`. For strains in per cent, set unit: percent."
        )
    yields = tests.broke & (plastic > 0.05 * strain)
    if yields.sum() < 3 or distinct(strain[yields]).max() < 1:
        raise InputError(
            "fewer than two levels of strain made the specimens yield. Fit `basquin` to the stresses instead."
        )
    lives, reversals = tests.within or Observations.of(tests.cycles, tests.broke), np.log(2 * tests.cycles)

    def log_likelihood(strength: float, fall: float, ductility: float, ductility_fall: float, scatter: float) -> float:
        median = log_reversals(strain, strength / young, -fall, ductility, -ductility_fall)

        def score(cycles: Array) -> Array:
            return (np.log(2 * cycles) - median) / scatter

        of_lives = lives.log_likelihood(
            lambda n: -(score(n) ** 2) / 2 - np.log(scatter * n * (2 * np.pi) ** 0.5), lambda n: log_ndtr(-score(n))
        )
        misfit = np.mean((np.log(stress / strength) + fall * median) ** 2) + _LEAST_STRESS_SCATTER**2
        return of_lives - len(stress) / 2 * float(np.log(2 * np.pi * np.e * misfit))

    slope, height = np.polyfit(reversals[tests.broke], np.log(stress[tests.broke]), 1)
    plastic_slope, plastic_height = np.polyfit(reversals[yields], np.log(plastic[yields]), 1)
    starts = {
        "strength": np.exp(height),
        "fall": max(-slope, 0.02),
        "ductility": np.exp(plastic_height),
        "ductility_fall": max(-plastic_slope, 0.2),
        "scatter": 0.3,
    }
    own = maximise(log_likelihood, {name: Parameter(start, step=0.05) for name, start in starts.items()})

    def named(
        strength: Array, fall: Array, ductility: Array, ductility_fall: Array, scatter: Array
    ) -> dict[str, Array]:
        hardening = fall / ductility_fall
        curve = {"strength": strength, "exponent": -fall, "ductility": ductility, "ductility_exponent": -ductility_fall}
        cyclic = {"cyclic_strength": strength / ductility**hardening, "cyclic_exponent": hardening}
        return curve | cyclic | {"young": young + 0 * fall, "scatter": scatter}

    best = {name: float(value) for name, value in named(*map(np.asarray, own.parameters.values())).items()}
    draws = own.draws
    if draws:
        draws = replace(draws, values=np.column_stack(list(named(*draws.values.T).values())))
        ends = np.quantile(draws.values, [0.025, 0.975], axis=0).T
    else:
        ends = np.full((len(best), 2), [-np.inf, np.inf])
    fitted = replace(
        own,
        parameters=best,
        draws=draws,
        intervals={name: (low, high) for name, (low, high) in zip(best, ends, strict=True)},
    )
    curve = (best["strength"] / young, best["exponent"], best["ductility"], best["ductility_exponent"])
    return judge(
        fitted,
        tests,
        lambda load, share: np.exp(log_reversals(load, *curve) + best["scatter"] * ndtri(share)) / 2,
        "strain amplitude",
    )
