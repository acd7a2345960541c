"""Latin hypercubes that reach the tails."""

import sys
import warnings
import zlib
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import support
from mechrel.probability.special import Discrete


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    """Independent of every other purpose's, so that adding one answer to a study changes no other."""
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(repr(purpose).encode())]))


def default_reach(dim: int) -> float:
    """Standard deviations each way. Fewer with more variables, since the cube's corners move outward."""
    return float(np.clip(7 / np.sqrt(max(dim, 1)), 3.5, 5.0))


class _LegacyStream(np.random.Generator):
    """pyDOE3 wants a Generator and pyDOE2 a RandomState. This gives both the same numbers, and so the same design."""

    def __init__(self, seed: int) -> None:
        super().__init__(np.random.MT19937(seed))
        self._state = np.random.RandomState(seed)

    def random(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return self._state.random_sample(size)

    def permutation(self, x: Any, *_: Any, **__: Any) -> Any:
        return self._state.permutation(x)


def unit_hypercube(dim: int, samples: int, seed: int) -> Array:
    """A Latin hypercube in the unit cube, as (sample, variable); of 30 tries, the one whose points lie widest."""
    options = {"samples": samples, "criterion": "maximin" if 1 < samples <= 500 else None, "iterations": 30}
    if sys.version_info >= (3, 12):
        from pyDOE3 import lhs

        return lhs(dim, seed=_LegacyStream(seed % 2**32), **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyDOE2 imports the deprecated `imp`
        from pyDOE2 import lhs
    return lhs(dim, random_state=seed % 2**32, **options)


def latin_hypercube(joint: Joint, samples: int, seed: int, reach: float | None = None) -> dict[str, Array]:
    """Even in standard normal space out to `reach`; a variable with two bounds is spread evenly between them.

    A hypercube that is even in probability would never come near a design point at beta = 4.
    """
    if not joint.dim or not samples:
        return {name: np.empty(0) for name in joint.names}
    reach = reach or default_reach(joint.dim)
    cube = unit_hypercube(joint.dim, samples, seed)
    u = reach * (2 * cube - 1)
    for column, marginal in enumerate(joint.marginals.values()):
        if joint.is_of_kind(joint.names[column], Discrete):  # each value as often as any other, however rare
            values = np.unique(marginal.to_physical(np.linspace(-8, 8, 4001)))
            u[:, column] = marginal.to_standard(values[(cube[:, column] * len(values)).astype(int)])
        elif np.isfinite(support(marginal)).all():
            low, high = marginal.to_physical(np.array([-reach, reach]))
            u[:, column] = marginal.to_standard(low + (high - low) * cube[:, column])
    return joint.to_physical(u)
