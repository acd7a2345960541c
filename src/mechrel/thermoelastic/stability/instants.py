"""The instants of a history at which to look for buckling and for large deflections."""

import numpy as np

from mechrel.arrays import Array

_MOST_NODES = 2000  # that tell the patterns of stress apart
_PATTERNS = 3  # the leading ones, at whose extremes the part is looked at
_MINOR = 0.02  # of the largest stress: a pattern or a difference below this makes no instant of its own


def worst_instants(stress: Array) -> Array:
    """Few instants that hold the extremes of a history of stress, which is (instant, node, component)."""
    if len(stress) == 1:
        return np.zeros(1, dtype=int)
    rows = stress[:, :: 1 + stress.shape[1] // _MOST_NODES].reshape(len(stress), -1)
    sizes = np.linalg.norm(rows, axis=1)
    candidates = {int(sizes.argmax()), int(np.abs(stress).max(axis=(1, 2)).argmax())}
    candidates.add(int(stress[:, :, :3].sum(axis=(1, 2)).argmin()))
    strengths, histories = np.linalg.eigh(rows @ rows.T)
    for strength, history in zip(strengths[-_PATTERNS:], histories.T[-_PATTERNS:], strict=True):
        if strength > _MINOR**2 * strengths[-1]:
            candidates |= {int(history.argmin()), int(history.argmax())}

    kept: list[int] = []
    for instant in sorted(candidates, key=lambda each: -sizes[each]):
        if not any(_is_a_share_of(rows[instant], rows[other]) for other in kept):
            kept.append(instant)
    return np.sort(kept)


def _is_a_share_of(smaller: Array, larger: Array) -> bool:
    size = float(larger @ larger)
    if not size:
        return True
    share = max(float(smaller @ larger) / size, 0.0)
    return bool(np.linalg.norm(smaller - share * larger) < _MINOR * np.sqrt(size))
