"""Two-scale fatigue of porous specimens (Palchoudhary et al.): the micro-inclusion law on explicit pores.

A specimen enters only through how much of its volume sees each multiple of the nominal stress. That is kept on a
fixed grid, so nothing here grows with the number of elements.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp

from mechrel.arrays import Array
from mechrel.calibration.fatigue_tests import Tests, judge
from mechrel.calibration.fitted import Fitted
from mechrel.calibration.likelihood import Parameter, distinct, maximise
from mechrel.life.plasticity import Chaboche

_SPACING = 0.002


def compress(ratios: Array, volumes: Array) -> Array:
    """Volumes at the ratios 0, 0.002, 0.004, ... Sharing each between its two neighbours keeps its mean."""
    below, share = np.divmod(ratios.ravel() / _SPACING, 1)
    below, size = below.astype(int), int(below.max()) + 2
    return np.bincount(below, volumes.ravel() * (1 - share), size) + np.bincount(
        below + 1, volumes.ravel() * share, size
    )


@dataclass(frozen=True)
class Specimens:
    ratios: Array  # of the elastic von Mises stress to the nominal stress
    volumes: Array  # (specimen, ratio)
    plasticity: Chaboche | None = None

    @classmethod
    def sound(cls, volume: float) -> "Specimens":
        return cls(np.ones(1), np.full((1, 1), volume))

    @classmethod
    def from_pool(
        cls, pool: Sequence[Array], pieces: int, count: int, random: np.random.Generator, plasticity: Chaboche | None
    ) -> "Specimens":
        """Each of `count` specimens is `pieces` sub-volumes, drawn with replacement."""
        size = max(map(len, pool))
        table = np.array([np.pad(volumes, (0, size - len(volumes))) for volumes in pool])
        volumes = np.array([table[random.integers(len(pool), size=pieces)].sum(axis=0) for _ in range(count)])
        used = np.flatnonzero(volumes.any(axis=0))
        return cls(used * _SPACING, volumes[:, used], plasticity)

    def amplitudes(self, stress: Array) -> Array:
        elastic = np.outer(stress, self.ratios)
        return self.plasticity.amplitude(elastic) if self.plasticity else elastic

    def hazard(
        self, amplitudes: Array, cycles: Array, modulus: float, intensity_scale: float, life_scale: float
    ) -> tuple[Array, Array]:
        """H and its exact derivative by the cycles, as (test, specimen)."""
        threshold = np.sqrt(life_scale / cycles)[:, None]
        excess = amplitudes - threshold
        power = np.power(excess, modulus - 1, out=np.zeros(excess.shape), where=excess > 0)
        rate = modulus * threshold / (2 * cycles[:, None]) * (power @ self.volumes.T)
        return (power * excess) @ self.volumes.T / intensity_scale, rate / intensity_scale

    def probability(self, stress: Array, cycles: Array | float, **law: float) -> Array:
        """Averaged over the specimens. Infinite `cycles` give one minus the share that never breaks."""
        hazard, _ = self.hazard(self.amplitudes(stress), np.broadcast_to(cycles, stress.shape), **law)
        return -np.expm1(-hazard).mean(axis=1)

    def life(self, stress: Array, share: float, **law: float) -> Array:
        amplitudes = self.amplitudes(stress)
        low, high = np.zeros(len(stress)), amplitudes.max(axis=1)  # of the threshold, sqrt(life_scale / N)
        for _ in range(40):
            middle = (low + high) / 2
            broken = -np.expm1(-self.hazard(amplitudes, law["life_scale"] / middle**2, **law)[0]).mean(axis=1) > share
            low, high = np.where(broken, middle, low), np.where(broken, high, middle)
        with np.errstate(divide="ignore"):
            return law["life_scale"] / low**2


def fit_micro_inclusion(tests: Tests, specimens: Specimens, by_level: bool, marginal: bool) -> Fitted:
    """`by_level` weighs each test by one over its level's count. `marginal` averages the likelihood of each test over
    the specimens; otherwise, as in the paper, its logarithm.
    """
    tests.refuse_uninformative()
    levels = distinct(tests.load)
    weights = 1 / np.bincount(levels)[levels] if by_level else np.ones(len(levels))
    weights *= weights.sum() / (weights**2).sum()  # as many tests as the weights are worth, so that intervals hold
    amplitudes = specimens.amplitudes(tests.load)

    def log_likelihood(modulus: float, intensity_scale: float, life_scale: float) -> float:
        hazard, rate = specimens.hazard(amplitudes, tests.cycles, modulus, intensity_scale, life_scale)
        logs = np.where(tests.broke[:, None], np.log(rate), 0.0) - hazard
        return float(weights @ (logsumexp(logs, axis=1) - np.log(logs.shape[1]) if marginal else logs.mean(axis=1)))

    def start(modulus: float, share: float) -> tuple[float, float, float]:
        life_scale = share * float(np.min((tests.load**2 * tests.cycles)[tests.broke]))
        total = weights @ specimens.hazard(amplitudes, tests.cycles, modulus, 1.0, life_scale)[0].mean(axis=1)
        return modulus, float(total / weights[tests.broke].sum()), life_scale

    with np.errstate(all="ignore"):
        starts = [start(*pair) for pair in product((2.0, 4.0, 8.0, 14.0), (0.05, 0.2, 0.5, 0.9))]
        modulus, intensity_scale, life_scale = max(
            starts, key=lambda guess: np.nan_to_num(log_likelihood(*guess), nan=-np.inf)
        )
    parameters = {
        "modulus": Parameter(modulus, floor=1.0, reach=3.0),  # below 1 the likelihood has no maximum
        "intensity_scale": Parameter(intensity_scale, reach=600, step=1.0),
        "life_scale": Parameter(life_scale, reach=8.0),
    }
    fitted = maximise(log_likelihood, parameters)
    return judge(fitted, tests, lambda stress, share: specimens.life(stress, share, **fitted.parameters))
