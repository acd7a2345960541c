"""Judges principal strains, from our solver or another: the paper's three criteria and a forming-limit curve."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError

CRITERIA = (
    "rupture_sum",
    "wrinkling_sum",
    "flat_sum",
    "rupture_weighted",
    "wrinkling_weighted",
    "flat_weighted",
    "thinning",
    "limit_margin",
)
THROUGH_THE_THICKNESS = ("rupture_through", "wrinkling_through", "flat_through")


def keeler_curve(thickness: float, exponent: float) -> Array:
    """Keeler and Brazier's estimate for low-carbon steel, as rows of true (minor, major) strain. Thickness in mm."""
    plane_strain = np.log1p((0.233 + 0.1413 * min(thickness, 3.1)) * min(exponent / 0.21, 1.0))
    minor = np.linspace(-1.5, 1.0, 51)
    return np.stack(
        [minor, np.where(minor < 0, plane_strain - minor, np.log(0.6 * np.expm1(minor) + np.exp(plane_strain)))], axis=1
    )


@dataclass(frozen=True)
class Domain:
    """Rupture above e1 + e2 = `rupture`, wrinkling below e1 + e2 = 0, and a flat spot within `flat` of the origin."""

    limit_curve: Array
    rupture: float = 0.2
    flat: float = 0.03266

    def __post_init__(self) -> None:
        if len(self.limit_curve) < 2 or not (np.diff(self.limit_curve[:, 0]) > 0).all():
            raise InputError(
                "the forming-limit curve needs two or more rows of [minor, major], with rising minor strain."
            )

    def limit(self, minor: Array) -> Array:
        """Beyond the table the curve goes on straight."""
        x, y = self.limit_curve.T
        piece = np.clip(np.searchsorted(x, minor), 1, len(x) - 1)
        return y[piece - 1] + (minor - x[piece - 1]) * np.diff(y)[piece - 1] / np.diff(x)[piece - 1]

    def _squares(self, strains: Array) -> dict[str, Array]:
        total, size = strains.sum(axis=-1), np.linalg.norm(strains, axis=-1)
        distances = {"rupture": (total - self.rupture) / 2**0.5, "wrinkling": -total / 2**0.5, "flat": self.flat - size}
        return {name: np.maximum(distance, 0) ** 2 for name, distance in distances.items()}

    def judge_layers(self, strains: Array) -> dict[str, float]:
        """The three sums over every height and element of `strains`."""
        return {f"{name}_through": float(square.sum()) for name, square in self._squares(strains).items()}

    def judge(self, strains: Array, areas: Array) -> dict[str, float]:
        """The `CRITERIA`, for one pair of strains in each element."""
        major, minor, squares = strains.max(axis=1), strains.min(axis=1), self._squares(strains)
        return {
            **{f"{name}_sum": float(square.sum()) for name, square in squares.items()},
            **{f"{name}_weighted": float(square @ areas / areas.sum()) for name, square in squares.items()},
            "thinning": float(-np.expm1(-(major + minor).max())),
            "limit_margin": float((self.limit(minor) - major).min()),
        }
