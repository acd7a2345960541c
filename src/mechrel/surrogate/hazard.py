"""A surface for a hazard, which spans many decades and may be exactly zero; and a field of them, by POD."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.surface import Fitting, Surface, fit_surface

_ROOTS = (2.0, 4.0, 8.0, 16.0)
_LOG_OF_ZERO = -700.0
_MOST_MODES = 12
_BLOCK = 2048


def encode(hazard: Array, root: float | None) -> Array:
    """ln H; or, where some solves have no hazard at all, a root of H, which passes through zero."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(hazard), _LOG_OF_ZERO) if root is None else np.asarray(hazard) ** (1 / root)


def decode(level: Array, root: float | None) -> Array:
    """The hazard that a level of its surface stands for."""
    return np.exp(np.minimum(level, 700.0)) if root is None else np.maximum(level, 0.0) ** root


def fit_hazard(joint: Joint, samples: Values, hazards: Array, fitting: Fitting, earlier: Surface | None) -> Surface:
    """A surface for the level that `encode` gives, with the root that suits these hazards."""
    positive = hazards > 0
    if positive.all():
        return fit_surface(joint, samples, np.log(hazards), fitting, earlier)
    if not positive.any():
        return replace(fit_surface(joint, samples, np.full(len(hazards), -1.0), fitting), root=_ROOTS[0])
    # Zeros say only that the level is at or below zero. They take the value of a plane through the others.
    terms = np.stack([np.ones(len(hazards)), *joint.scores(samples)], axis=1)

    def levels(root: float) -> tuple[float, Array]:
        level = encode(hazards, root)
        plane = terms @ np.linalg.lstsq(terms[positive], level[positive], rcond=None)[0]
        if positive.sum() <= terms.shape[1]:
            return root, level
        level = np.where(positive, level, np.minimum(plane, 0.0))
        return float(np.std(level - plane) / np.std(level[positive])), level

    root = min(_ROOTS, key=lambda root: levels(root)[0])
    return replace(fit_surface(joint, samples, levels(root)[1], fitting, earlier), root=root)


def averaged_map(joint: Joint, samples: Values, by_element: Array, points: Values, weights: Array) -> Array:
    """Each element's failure probability, averaged over weighted `points` of the random inputs.

    `by_element` holds the hazards as (sample, element). Divided by its total, a sample's row is a shape that
    varies mildly; a root of it is like a stress field, and a few POD modes carry that. `points` holds the
    total under the name "total".
    """
    totals = by_element.sum(axis=1)
    loaded = totals > 0
    if not loaded.any():
        return np.zeros(by_element.shape[1])
    shapes = (by_element[loaded] / totals[loaded, None]) ** (1 / _ROOTS[2])
    mean = shapes.mean(axis=0)
    left, strengths, modes = np.linalg.svd(shapes - mean, full_matrices=False)
    count = int(np.sum(strengths[:_MOST_MODES] > 2e-3 * np.linalg.norm(shapes))) if loaded.sum() > joint.dim + 2 else 0
    known = {name: np.asarray(samples[name])[loaded] for name in joint.names}
    coefficients = np.zeros((len(weights), count))
    for mode in range(count):
        coefficients[:, mode] = fit_surface(joint, known, left[:, mode] * strengths[mode]).mean(points)

    blocks = [slice(start, start + _BLOCK) for start in range(0, len(mean), _BLOCK)]

    def shape(columns: slice) -> Array:
        return decode(mean[columns] + coefficients @ modes[:count, columns], _ROOTS[2])

    scale = points["total"] / np.sum([shape(columns).sum(axis=1) for columns in blocks], axis=0)
    return np.concatenate([weights @ -np.expm1(-scale[:, None] * shape(columns)) for columns in blocks])
