"""Flaws in stable growth (Hild and Marquis)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.polynomial.legendre import leggauss

from mechrel.arrays import Array, Number
from mechrel.errors import InputError
from mechrel.probability.marginals import Marginal, support, survival
from mechrel.weakest_link.parameters import check_positive

_ROOTS, _WEIGHTS = leggauss(24)
_ALMOST_CERTAIN = 1 - 1e-15


@dataclass(frozen=True)
class Growth:
    """How fast a flaw of size X grows: dX/dtau = C K^n, where tau is a time or a number of cycles.

    Parameters
    ----------
    coefficient
        C, in the units of the flaw's size, of tau and of K.
    exponent
        n. It may be 2.
    """

    coefficient: Number
    exponent: Number

    def __post_init__(self) -> None:
        check_positive(self, "coefficient", "exponent")


@dataclass(frozen=True)
class FlawGrowth:
    """Hild and Marquis' weakest link: each reference volume holds one flaw of random size and orientation.

    A flaw of size X under the stress s has the stress intensity K = Y s sqrt(X). It grows while K is above the
    threshold, and breaks the part when K reaches the toughness. No unit is converted: with MPa and mm, K is in
    MPa mm^0.5.

    Parameters
    ----------
    flaw_size
        The distribution of X, from `distribution(...)`.
    reference_volume
        The volume that holds one flaw.
    shape_factor
        Y.
    toughness, threshold
        The K at which a flaw breaks, and the K below which it does not grow.
    growth
        The law of growth.
    duration
        The time under load, or the number of cycles. At 0 this is fast fracture.
    load_ratio
        R of a cyclic load. Growth and the threshold then see (1 - R) K; a negative R counts as 0.
    orientation
        False lays every flaw across the largest stress.
    per
        Whether tau is "time" or counts each "cycle", which matters under a history of loads. By default it counts
        cycles if there is a `load_ratio`.
    """

    flaw_size: Marginal
    reference_volume: Number
    shape_factor: Number
    toughness: Number
    growth: Growth
    duration: Number
    threshold: Number = 0.0
    load_ratio: Number = 0.0
    orientation: bool = True  # false: every flaw lies across the largest stress
    per: Literal["time", "cycle"] | None = None

    is_cyclic: ClassVar[bool] = False
    time_parameter: ClassVar[str | None] = "duration"

    def __post_init__(self) -> None:
        check_positive(self, "reference_volume", "shape_factor", "toughness")
        check_positive(self, "duration", "threshold", or_zero=True)
        if np.any(self.threshold > self.toughness):
            raise InputError("threshold is above toughness, so a flaw would break before it could grow. Lower it.")
        if np.any(np.greater_equal(self.load_ratio, 1)):
            raise InputError("load_ratio must be below 1. For a static load leave it out.")

    @property
    def counts_cycles(self) -> bool:
        """Whether flaws grow with each cycle, and not with time."""
        return self.per == "cycle" if self.per else bool(np.any(self.load_ratio))

    def growth_law(self) -> tuple[Number, Number]:
        """The power of the stress with which flaws grow, and the factor before that."""
        return self.growth.exponent, self.growth.coefficient * self.shape_factor**self.growth.exponent

    def critical_size(self, stress: Number) -> Array:
        """The initial size of flaw that breaks within the duration, under this `stress` s.

        a* = max((K_c / (Y s))^2 [1 + (n-2)/2 C Y^2 s^2 K_c^(n-2) tau]^(-2/(n-2)), (K_th / (Y s))^2)
        """
        opening, swing = self.shape_factor * np.asarray(stress), 1 - np.maximum(self.load_ratio, 0.0)
        excess = (self.growth.exponent - 2) / 2
        with np.errstate(all="ignore"):
            rate = self.growth.coefficient * (swing * self.toughness) ** self.growth.exponent
            advance = rate * self.duration * (opening / self.toughness) ** 2
            shrinkage = np.where(excess == 0, advance, np.log1p(np.maximum(excess * advance, -1.0)) / excess)
            least = np.minimum(self.threshold / swing, self.toughness)
            return np.maximum(self.toughness**2 * np.exp(-shrinkage), least**2) / opening**2

    def element_probability(self, principal: Array) -> Array:
        """The probability P0 that one reference volume breaks, for each row of `principal` stresses, largest first.

        P0 = (2/pi) integral of S(a* / sqrt(cos^2 + (<s2>/s1)^4 sin^2)) over a quarter turn, where S is the share of
        flaws that are larger.
        """
        largest = np.maximum(principal[:, 0], 1e-30)
        size = self.critical_size(largest)
        if not self.orientation:
            return np.where(principal[:, 0] <= 0, 0.0, survival(self.flaw_size, size))
        floor = (np.maximum(principal[:, 1], 0.0) / largest) ** 4

        def angle_of(flaw: Number) -> Array:
            """Up to which angle a flaw of this size breaks."""
            with np.errstate(all="ignore"):
                squared = np.nan_to_num(((size / flaw) ** 2 - floor) / (1 - floor), nan=1.0)
            return np.arccos(np.sqrt(np.clip(squared, 0, 1)))

        # Integrate only where S is neither 1 nor negligible, so that narrow ranges and bounds keep their accuracy.
        with np.errstate(all="ignore"):
            score = np.clip(self.flaw_size.to_standard(size), 0, 37)
            rarest = np.minimum(self.flaw_size.to_physical(np.hypot(score, 6.0)), support(self.flaw_size)[1])
        start, end = angle_of(max(support(self.flaw_size)[0], 0.0)), angle_of(rarest)
        angles = start[:, None] + (end - start)[:, None] * (_ROOTS + 1) / 2
        projection = np.sqrt(floor[:, None] + (1 - floor[:, None]) * np.cos(angles) ** 2)
        partial = survival(self.flaw_size, size[:, None] / projection) @ _WEIGHTS * (end - start) / 2
        return np.where(principal[:, 0] <= 0, 0.0, (start + partial) * 2 / np.pi)

    def hazard_density(self, principal: Array) -> Array:
        """-ln(1 - P0) over the reference volume, for each row of `principal` stresses. pf = 1 - exp(-its integral)."""
        return -np.log1p(-np.minimum(self.element_probability(principal), _ALMOST_CERTAIN)) / self.reference_volume
