"""A surface for an output such as a hazard, which spans many decades and may be zero; and a field of them, by POD."""

from dataclasses import replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.probability.joint import Joint
from mechrel.surrogate.fitting.surface import Fitting, Surface, fit_surface
from mechrel.surrogate.fitting.warp import LARGEST_EXPONENT

_ROOTS = (2.0, 4.0, 8.0, 16.0)  # which span the usual Weibull moduli, so that one makes the hazard nearly linear
_SHAPE_ROOT = 8.0  # a middling one, for a field of hazards
_LOG_OF_ZERO = -LARGEST_EXPONENT
_MOST_MODES = 12  # each costs a surface
_LEAST_MODE = 2e-3  # of the size of the shapes; a weaker mode would not show on a map
_BLOCK = 2048


def encode(hazard: Array, root: float | None) -> Array:
    """ln H; or, where some solves have no hazard at all, a root of H, which passes through zero."""
    if root is not None:
        return np.asarray(hazard) ** (1 / root)
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(hazard), _LOG_OF_ZERO)


def decode(level: Array, root: float | None) -> Array:
    """The hazard that a level of its surface stands for."""
    if root is not None:
        return np.maximum(level, 0.0) ** root
    return np.exp(np.minimum(level, LARGEST_EXPONENT))


def fit_steep(joint: Joint, samples: Values, hazards: Array, fitting: Fitting, earlier: Surface | None) -> Surface:
    """A surface for the level that `encode` gives, with the root that suits these hazards."""
    positive = hazards > 0
    if positive.all():
        return fit_surface(joint, samples, np.log(hazards), fitting, earlier)
    if not positive.any():
        below_zero = np.full(len(hazards), -1.0)
        return replace(fit_surface(joint, samples, below_zero, fitting), root=_ROOTS[0])

    terms = np.stack([np.ones(len(hazards)), *joint.scores(samples)], axis=1)
    if positive.sum() <= terms.shape[1]:  # a plane would pass through so few whatever the root
        root = _ROOTS[0]
        levels = encode(hazards, root)
    else:
        root = min(_ROOTS, key=lambda root: _continued_below_zero(terms, hazards, root)[1])
        levels, _ = _continued_below_zero(terms, hazards, root)
    return replace(fit_surface(joint, samples, levels, fitting, earlier), root=root)


def _continued_below_zero(terms: Array, hazards: Array, root: float) -> tuple[Array, float]:
    """The levels of the hazards, and how far those are from a plane in the `terms`, over their own spread.

    Zeros say only that the level is at or below zero. They take the value of a plane through the others.
    """
    positive = hazards > 0
    levels = encode(hazards, root)
    plane = terms @ np.linalg.lstsq(terms[positive], levels[positive], rcond=None)[0]
    levels = np.where(positive, levels, np.minimum(plane, 0.0))
    return levels, float(np.std(levels - plane) / np.std(levels[positive]))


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
    shapes = (by_element[loaded] / totals[loaded, None]) ** (1 / _SHAPE_ROOT)
    mean = shapes.mean(axis=0)
    left, strengths, modes = np.linalg.svd(shapes - mean, full_matrices=False)
    count = 0
    can_fit_modes = loaded.sum() > joint.dim + 2  # with fewer samples, the mean shape serves alone
    if can_fit_modes:
        count = int(np.sum(strengths[:_MOST_MODES] > _LEAST_MODE * np.linalg.norm(shapes)))
    known = {name: np.asarray(samples[name])[loaded] for name in joint.names}
    coefficients = np.zeros((len(weights), count))
    for mode in range(count):
        surface = fit_surface(joint, known, left[:, mode] * strengths[mode])
        coefficients[:, mode] = surface.mean(points)

    blocks = [slice(start, start + _BLOCK) for start in range(0, len(mean), _BLOCK)]

    def shape(columns: slice) -> Array:
        return decode(mean[columns] + coefficients @ modes[:count, columns], _SHAPE_ROOT)

    shape_totals = np.sum([shape(columns).sum(axis=1) for columns in blocks], axis=0)
    scale = points["total"] / shape_totals
    averages = []
    for columns in blocks:
        hazards = scale[:, None] * shape(columns)
        probabilities = -np.expm1(-hazards)
        averages.append(weights @ probabilities)
    return np.concatenate(averages)
