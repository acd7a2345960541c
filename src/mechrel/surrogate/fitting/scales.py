"""Fits one kind of surrogate on each scale of inputs and output that may suit it, and takes the best."""

from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import support
from mechrel.surrogate.fitting.candidate import SURROGATES, Candidate, Scaling
from mechrel.surrogate.fitting.gaussian_process import GaussianProcess
from mechrel.surrogate.fitting.plateaus import (
    Censored,
    beyond_bound,
    least_off_plateau,
    plateau_sides,
    shelf_of,
    without_noise,
)
from mechrel.surrogate.fitting.warp import Warp

_LEAST_RANGE = 1e-6  # of an output, over its size; the logarithm of one that varies less would be mostly round-off
_POWERS = (0.5, 1.5, 2.0)  # beside 1, with which the pressure, the force and the energy of a contact rise from zero
_POWER_HANDICAP = 0.5  # in log density for each sample; a few samples suit some power a little better by chance
_GOOD_FIT = 1e-3  # a leave-one-out error, over the output's spread, that leaves a further kind of fit little to gain
_SHELF_HANDICAP = 0.7  # in log density for each sample: ln 2, for the freedom to put it on the shelf or off it


@dataclass(frozen=True)
class SolvedOutput:
    """The values `y` of one output at the `samples` of the variables of `joint`."""

    joint: Joint
    samples: Values
    y: Array
    keeps_sign: bool = False  # it may be fitted on a scale on which it cannot change sign
    offsets: Array | None = None  # that a correction for the mesh has added to each sample, unless that was zero

    @property
    def scalings(self) -> list[Scaling]:
        """The inputs as they are; and then, if any are positive, with the logarithms of those."""
        names = self.joint.names
        scalings = [Scaling.of(names, [False] * len(names), self.samples)]
        is_positive = [
            support(marginal) == (0, np.inf) and np.min(self.samples[name]) > 0
            for name, marginal in self.joint.marginals.items()
        ]
        if any(is_positive):
            scalings.append(Scaling.of(names, is_positive, self.samples))
        return scalings

    def scales(self, warp: Warp) -> list[tuple[Scaling, Warp]]:
        """Pairs of a scale for the inputs and one for the output, each with the bounds of `warp`."""
        scalings = self.scalings
        scales = [(scaling, warp) for scaling in scalings]
        has_one_sign = abs(np.sign(self.y).mean()) == 1
        if self.keeps_sign and has_one_sign and np.ptp(self.y) > _LEAST_RANGE * np.abs(self.y).max():
            scales.append((scalings[-1], replace(warp, log_sign=float(np.sign(self.y[0])))))
        return scales

    def only(self, kept: Array) -> "SolvedOutput":
        """At some of the samples."""
        samples = {name: np.asarray(self.samples[name])[kept] for name in self.joint.names}
        return SolvedOutput(self.joint, samples, self.y[kept], self.keeps_sign)


@dataclass(frozen=True)
class _Fit:
    """A candidate, with a `merit` by which fits of one kind on different scales compare."""

    candidate: Candidate
    merit: float


def plain_candidate(kind: str, output: SolvedOutput) -> Candidate:
    """On the inputs and the output as they are."""
    return _fitted(kind, output.scalings[0], Warp(), output, Censored.nowhere(output.y), earlier=None).candidate


def best_candidate(kind: str, output: SolvedOutput, earlier: Candidate | None) -> Candidate:
    """Tries the logarithms of positive inputs and of the output. A Gaussian process also allows for what holds it."""
    if kind != "gaussian_process":
        return _best_fit(kind, output.scales(Warp()), output, Censored.nowhere(output.y), earlier).candidate
    clipped = _clipped_fit(output, earlier)
    if clipped:
        return clipped.candidate
    smooth = _best_fit(kind, output.scales(Warp()), output, Censored.nowhere(output.y), earlier)
    if fits_well(smooth.candidate):
        return smooth.candidate
    shelved = _shelved_fit(output, earlier)
    if shelved and shelved.merit > smooth.merit + _SHELF_HANDICAP and shelved.candidate.error < smooth.candidate.error:
        return shelved.candidate
    return smooth.candidate


def fits_well(candidate: Candidate) -> bool:
    """Whether it predicts each sample from the others so well that no other kind of fit is worth trying."""
    return bool(candidate.error <= _GOOD_FIT * np.std(candidate.left_out))


def _clipped_fit(output: SolvedOutput, earlier: Candidate | None) -> _Fit | None:
    """For an output that has a plateau, and enough samples off it."""
    x = output.scalings[0](output.samples)
    y = without_noise(x, output.y)
    offsets = output.offsets
    if offsets is None:
        offsets = np.zeros(len(y))
    sides = plateau_sides(x, y, slack=float(np.abs(offsets).max()))
    if not sides.any() or np.sum(sides == 0) < least_off_plateau(output.joint.dim):
        return None

    warp = Warp()
    if (sides < 0).any():
        warp = replace(warp, floor=float(y[sides < 0].max()))
    if (sides > 0).any():
        warp = replace(warp, ceiling=float(y[sides > 0].min()))
    output = replace(output, y=y)
    scales = output.scales(warp)
    if 0 in warp.bounds and y[sides == 0].all():
        scales += [(scaling, replace(warp, power=power)) for scaling in output.scalings for power in _POWERS]
    # The function would have been corrected at the zeros too, had they shown it.
    censored = Censored(np.where(y == 0, offsets, y), sides)
    return _best_fit("gaussian_process", scales, output, censored, earlier)


def _shelved_fit(output: SolvedOutput, earlier: Candidate | None) -> _Fit | None:
    """One process for the samples on a shelf, and another for the rest; None if the output shows no shelf."""
    censored = shelf_of(output.scalings[0](output.samples), output.y)
    if censored is None:
        return None
    on_shelf = ~censored.is_free
    earlier_shelf = earlier.shelf if earlier else None
    if earlier_shelf is None:
        earlier = None
    rising = _best_fit("gaussian_process", output.scales(Warp()), output, censored, earlier)

    lying = output.only(on_shelf)
    resting = _best_fit("gaussian_process", lying.scales(Warp()), lying, Censored.nowhere(lying.y), None)
    # It is known only where it governs, so it may not go on into the range of the other fit.
    if censored.side.min() < 0:
        warp = replace(resting.candidate.warp, ceiling=float(output.y[~on_shelf].min()))
    else:
        warp = replace(resting.candidate.warp, floor=float(output.y[~on_shelf].max()))
    shelf = replace(resting.candidate, warp=warp)

    of_shelf = shelf.mean(output.samples)
    of_shelf[on_shelf] = np.clip(shelf.left_out, warp.floor, warp.ceiling)
    left_out = shelf.holding(rising.candidate.left_out, of_shelf)
    candidate = replace(rising.candidate, left_out=left_out, error=error_of(output.y, left_out), shelf=shelf)
    share = on_shelf.mean()
    return _Fit(candidate, merit=share * resting.merit + (1 - share) * rising.merit)


def _best_fit(
    kind: str, scales: list[tuple[Scaling, Warp]], output: SolvedOutput, censored: Censored, earlier: Candidate | None
) -> _Fit:
    if earlier and _is_settled(earlier, censored):
        as_before = [(earlier.scaling, warp) for scaling, warp in scales if _is_scaled_alike(earlier, scaling, warp)]
        if as_before:
            scales = as_before
    fits: list[_Fit] = []
    for scaling, warp in scales:
        is_next_to_exact = any(fits_well(fit.candidate) for fit in fits)
        if warp.power == 1 or not is_next_to_exact:
            fits.append(_fitted(kind, scaling, warp, output, censored, earlier))
    return max(fits, key=lambda fit: fit.merit)


def _is_settled(earlier: Candidate, censored: Censored) -> bool:
    """A few more samples do not change which scales suit best."""
    return isinstance(earlier.surrogate, GaussianProcess) and not earlier.surrogate.needs_tuning(len(censored.y))


def _is_scaled_alike(candidate: Candidate, scaling: Scaling, warp: Warp) -> bool:
    return candidate.scaling.logarithmic == scaling.logarithmic and candidate.warp == warp


def error_of(y: Array, left_out: Array) -> float:
    """The root mean square of the errors with which the samples are predicted from one another."""
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean((y - left_out) ** 2)))


def _fitted(
    kind: str, scaling: Scaling, warp: Warp, output: SolvedOutput, censored: Censored, earlier: Candidate | None
) -> _Fit:
    x = scaling(output.samples)
    levels = warp.level(censored.y)
    is_free = censored.is_free
    start = None
    if earlier and _is_scaled_alike(earlier, scaling, warp):
        start = earlier.surrogate

    if is_free.all():
        surrogate = SURROGATES[kind].fit(x, levels, start)
        of_free_samples = surrogate
    else:  # a sample at a bound says only that its level lies beyond it
        of_free_samples = GaussianProcess.fit(x[is_free], levels[is_free])
        mean, spread = of_free_samples.mean_and_spread(x)
        guesses, guess_errors = beyond_bound(mean, spread, levels, censored.side)
        levels = np.where(is_free, levels, guesses)
        surrogate = GaussianProcess.fit(x, levels, start, np.where(is_free, 0.0, guess_errors))

    left_out = warp.output(levels - surrogate.leave_one_out)
    error = error_of(output.y, left_out)
    candidate = Candidate(kind, scaling, warp, surrogate, left_out, error)
    if not isinstance(of_free_samples, GaussianProcess):
        return _Fit(candidate, merit=-error)
    merit = of_free_samples.log_density + warp.log_stretch(output.y[is_free]).mean()
    if warp.power != 1:
        merit -= _POWER_HANDICAP
    return _Fit(candidate, merit)
