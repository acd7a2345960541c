"""How far the faces of a mesh lie from those of the geometry that it was made from."""

from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import show_point
from mechrel.notices import Concern, Notice

# What a face may be off by, over its span. The gap of a coarse arc closes as the mesh is refined, so it may be larger.
_GAP = 0.01
_LASTING_GAP = 0.005
_WORTH_A_WARNING = 2.0  # times those
_NOTICEABLE = 0.001  # of a stress; it moves a small pf by a few per cent
_BENDING = 6.0  # a force that runs a share of a wall's thickness off its middle adds this many shares to the stress


@dataclass(frozen=True)
class Departure:
    """Arrays run over those faces of elements that are measurably off. Lengths are in the mesh's unit."""

    places: Array
    widths: Array  # the longest edge of each
    gaps: Array
    lasting_gaps: Array  # what would be left however often the mesh were split
    pulls: Array  # the part of either that comes from straightening a folded element
    spans: Array  # the thickness of the wall there, or the diameter of the curve if that is less
    is_wall: Array  # which of the two
    is_mended: bool = False  # the mesh is finer than was asked for, so as to follow the geometry

    def scaled(self, factor: float) -> "Departure":
        """In another unit."""
        return replace(
            self,
            places=factor * self.places,
            widths=factor * self.widths,
            gaps=factor * self.gaps,
            lasting_gaps=factor * self.lasting_gaps,
            pulls=factor * self.pulls,
            spans=factor * self.spans,
        )

    @property
    def excess(self) -> Array:
        """Each face's gap over the one that it may have."""
        return np.maximum(self.gaps / _GAP, self.lasting_gaps / _LASTING_GAP) / self.spans

    @property
    def worst(self) -> float:
        """The largest excess. Up to 1, the mesh has the part's shape."""
        return float(self.excess.max(initial=0.0))

    @property
    def is_dented(self) -> bool:
        """Whether straightening alone has taken a face far enough off for a warning."""
        return bool((self.pulls > _WORTH_A_WARNING * _GAP * self.spans).any())

    def stress_error(self, place: Array | None = None) -> float:
        """The share by which the lasting gaps may change a stress in a wall: at this place, or at the worst one."""
        counts = self.is_wall
        if place is not None:
            counts = counts & (np.linalg.norm(self.places - place, axis=1) < 2 * self.widths)
        return _BENDING * float((self.lasting_gaps / self.spans)[counts].max(initial=0.0))

    @property
    def outlasts_splitting(self) -> bool:
        """Whether ever finer splits of the mesh would converge on a wall that is noticeably not the part's."""
        return self.stress_error() > _NOTICEABLE

    def notices(self, mend: str) -> list[Notice]:
        """A warning of the worst place, if there is cause for one. Lengths must be in the study's unit by now."""
        if self.worst <= _WORTH_A_WARNING:
            return []
        face = self.excess.argmax()
        span = "the thickness of the wall" if self.is_wall[face] else "the diameter of the curve"
        text = (
            f"The mesh does not have the part's shape. Near {show_point(self.places[face])} it lies "
            f"{self.gaps[face]:.2g} off the geometry's surface, which is {self.gaps[face] / self.spans[face]:.1%} of "
            f"{span} there. Stresses may be off by several times that share, beyond the interval. {mend}"
        )
        return [Notice(Concern.MESH_SHAPE, text)]
