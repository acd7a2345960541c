"""The sizes of element with which a mesh would follow its geometry."""

import numpy as np

from mechrel.mesh.adapt.sizes import SizeField, Sizes
from mechrel.mesh.departure import Departure

_AIM = 0.3  # of the gap that is allowed; every face beyond this is mended, or the next mesh would fail elsewhere
_ORDER = 3  # a gap falls with the square of the size where an edge was straightened, and else with up to its 4th power
_STRONGEST = 0.5  # a folded element's gap is gone as soon as it unfolds, so sizes fall no faster than by this factor
_MILDEST = 0.8


def sizes_to_mend(sizes: Sizes, departure: Departure) -> SizeField:
    """Smaller at the faces that are off, and as they are elsewhere."""
    from scipy.spatial import KDTree

    is_off = departure.excess > _AIM
    factors = ((_AIM / departure.excess[is_off]) ** (1 / _ORDER)).clip(_STRONGEST, _MILDEST)
    widths = departure.widths[is_off]
    around = KDTree(sizes.mesh.points).query_ball_point(departure.places[is_off], widths)
    shrink = np.ones(len(sizes.mesh.points))
    for nodes, factor in zip(around, factors, strict=True):
        shrink[nodes] = np.minimum(shrink[nodes], factor)
    return sizes.field_within(np.where(shrink < 1, shrink * sizes.at_nodes, np.inf))
