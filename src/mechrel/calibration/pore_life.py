"""The distribution of life that a distribution of pore sizes implies (Charkaluk et al.), and its two fits."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from mechrel.arrays import Array, Number
from mechrel.calibration.fatigue_tests import FittedLine, Tests, judge
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.calibration.likelihood import Parameter, maximise
from mechrel.life.crack_growth import defect_life
from mechrel.notices import Concern, Notice
from mechrel.probability.marginals import Marginal, density, survival


@dataclass(frozen=True)
class PoreLife:
    """N = (phi/k)^-m (a^(1-m) - a_f^(1-m)). Pores above the final size are a mass at N = 0."""

    pore_size: Marginal
    k: float
    m: float
    final_size: float = 1.0

    def _size(self, cycles: Number, phi: Number) -> Array:
        return np.asarray(self.final_size ** (1 - self.m) + cycles * (phi / self.k) ** self.m) ** (1 / (1 - self.m))

    def probability(self, cycles: Number, phi: Number) -> Array:
        return survival(self.pore_size, self._size(cycles, phi))

    def density(self, cycles: Number, phi: Number) -> Array:
        size = self._size(cycles, phi)
        return density(self.pore_size, size) * (phi / self.k) ** self.m * size**self.m / (self.m - 1)

    def quantile(self, phi: Number, share: float) -> Array:
        size = self.pore_size.to_physical(np.array(-ndtri(share)))
        return np.asarray(defect_life(size, phi, self.k, self.m, self.final_size))

    def mode(self, phi: Number) -> Array:
        """The most probable life belongs to the size that maximises p(a) a^m, whatever the load."""

        def cost(score: Number) -> Array:
            size = self.pore_size.to_physical(np.asarray(score))
            with np.errstate(all="ignore"):
                return np.where(size > 0, -np.log(density(self.pore_size, size) * np.abs(size) ** self.m + 1e-300), 1e3)

        scores = np.linspace(-6, 8, 57)
        near = scores[cost(scores).argmin()]
        best = minimize_scalar(cost, bounds=(near - 0.25, near + 0.25), method="bounded", options={"xatol": 1e-8}).x
        return np.asarray(defect_life(self.pore_size.to_physical(np.array(best)), phi, self.k, self.m, self.final_size))


def fit_pore_life(tests: Tests, pore_size: Marginal, final_size: float, by_likelihood: bool) -> Fitted:
    """By likelihood, or by least squares in phi to the locus of the most probable life, which uses no run-outs."""
    tests.refuse_uninformative(needs_levels=not by_likelihood)
    broke, phi, cycles = tests.broke, tests.load, tests.cycles
    centre = float(np.exp(np.log(phi).mean()))

    def log_likelihood(k: float, m: float) -> float:
        life = PoreLife(pore_size, k, m, final_size)
        chances = np.where(broke, life.density(cycles, phi), 1 - life.probability(cycles, phi))
        return float(np.log(chances).sum())

    def least_squares(k: float, m: float) -> float:
        on_locus = k * (PoreLife(pore_size, k, m, final_size).mode(k) / cycles[broke]) ** (1 / m)
        return float(-broke.sum() / 2 * np.log(np.mean((phi[broke] - on_locus) ** 2)))

    def matching_k(m: float) -> float:
        return centre * float(np.median(cycles) / PoreLife(pore_size, centre, m, final_size).quantile(centre, 0.5)) ** (
            1 / m
        )

    objective = log_likelihood if by_likelihood else least_squares
    with np.errstate(all="ignore"):
        m = max(1 + np.geomspace(0.25, 32, 15), key=lambda m: np.nan_to_num(objective(matching_k(m), m), nan=-np.inf))
    fitted = maximise(objective, {"k": Parameter(matching_k(m), reach=15), "m": Parameter(m, floor=1.0, reach=4)})
    if not by_likelihood:
        with np.errstate(divide="ignore"):
            fitted = replace(fitted, log_likelihood=log_likelihood(**fitted.parameters))
        if not broke.all():
            fitted.warnings.append(Notice(Concern.FIT, f"The locus leaves out the {(~broke).sum()} run-outs."))
    life = PoreLife(pore_size, final_size=final_size, **fitted.parameters)
    line = FittedLine("most probable life", life.mode)
    fitted = judge(fitted, tests, life.quantile, "phi", None if by_likelihood else line)
    fitted.plots.append(_densities(life, np.geomspace(phi.min(), phi.max(), 4 if np.ptp(phi) else 1)))
    return fitted


def _densities(life: PoreLife, loads: Array) -> Plot:
    """Their peaks lie on the line of the most probable life."""
    series, longest = [], life.quantile(loads, 0.9)
    modes = np.maximum(life.mode(loads), 1e-4 * longest)
    for colour, (phi, mode, end) in enumerate(zip(loads, modes, longest, strict=True)):
        cycles = np.geomspace(mode / 10, end, 150)
        series.append(Series(cycles, life.density(cycles, phi), "line", f"phi = {phi:.3g}", colour))
    series.append(Series(modes, life.density(modes, loads), "dashed", "most probable life", len(loads)))
    return Plot("Densities of life", ("life, in cycles", "probability density"), ("log", "log"), series)
