"""The cylinder, or in a section the circle, that some nodes lie on."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array


@dataclass(frozen=True)
class Cylinder:
    """In a section, `axis` is zero."""

    centre: Array
    axis: Array
    radius: float

    def radial(self, points: Array) -> Array:
        """From the axis to each point."""
        offset = points - self.centre
        return offset - (offset @ self.axis)[..., None] * self.axis


def cylinder_through(points: Array, normals: Array) -> Cylinder | None:
    """None unless all the points lie on one, and their rough `normals` agree with it."""
    from scipy.optimize import least_squares

    dim = points.shape[1]
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    strengths, frame = np.linalg.eigh(normals.T @ normals)
    if strengths[-2] < 1e-8 * strengths[-1] or len(points) < 2 * dim + 1:
        return None
    middle, size, across = points.mean(axis=0), np.ptp(points, axis=0).max(), frame[:, -2:]
    flat = (points - middle) / size @ across
    centre = np.linalg.lstsq(np.insert(2 * flat, 2, 1.0, axis=1), (flat**2).sum(axis=1), rcond=None)[0][:2]

    def cylinder(guess: Array, radius: float = 0.0) -> Cylinder:
        axis = frame[:, 0] + across @ guess[2:] if dim == 3 else np.zeros(2)
        return Cylinder(middle + size * across @ guess[:2], axis / (np.linalg.norm(axis) or 1.0), radius)

    def unevenness(guess: Array) -> Array:
        lengths = np.linalg.norm(cylinder(guess).radial(points), axis=1) / size
        return lengths - lengths.mean()

    fit = least_squares(unevenness, np.pad(centre, (0, 2 * dim - 4)), method="lm", xtol=1e-14)
    radial = cylinder(fit.x).radial(points)
    lengths = np.linalg.norm(radial, axis=1)
    if np.abs(fit.fun).max() > 1e-5 or (np.abs(np.einsum("ni,ni->n", radial, normals)) < 0.95 * lengths).any():
        return None
    return cylinder(fit.x, float(lengths.mean()))
