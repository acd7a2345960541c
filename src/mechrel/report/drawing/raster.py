"""Draws a mesh's surface into pixels with a depth buffer, so that no display or OpenGL is needed."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.compiling import compiled
from mechrel.mesh.adapt.refine import child_corners
from mechrel.mesh.cells import CellKind
from mechrel.mesh.geometry import area_vectors, tangents
from mechrel.mesh.mesh import Cells, Mesh, boundary

_PIXELS = 900
_LIGHT = np.array([-0.35, 0.5, 0.79])


@cache
def _triangles(kind: CellKind) -> Array:
    """Reference coordinates of the flat triangles that stand for one face."""
    corners = child_corners(kind) if kind.order == 2 else kind.nodes[None]
    return corners if kind.is_simplex else np.vstack([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])


def view_toward(mesh: Mesh, point: Array | None) -> Array:
    """Rows: right, up, and toward the eye, which looks at the side of a solid on which `point` lies."""
    if mesh.dim == 2:
        return np.eye(2, 3).T
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    side = np.array([-1, -1, 1]) if point is None else np.where(point >= (low + high) / 2, 1, -1)
    eye = side * np.array([0.55, 0.7, 0.62])
    eye /= np.linalg.norm(eye)
    right = np.cross([0, 0, side[2]], eye)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(eye, right), eye])


@dataclass(frozen=True)
class Raster:
    faces: tuple[Cells, ...]
    face: Array  # (row, column): the face that each pixel shows, counted through `faces`; -1 for none
    local: Array  # its reference coordinates there
    light: Array
    extent: tuple[float, float, float, float]

    @classmethod
    def of(cls, mesh: Mesh, view: Array, window: tuple[Array, float] | None = None) -> "Raster":
        """`window` is the centre and the half-width of a close-up."""
        faces = mesh.cells if mesh.cells[0].kind.dim == 2 else boundary(mesh.cells)
        projected = mesh.points @ view.T
        seen = projected[np.concatenate([cells.nodes.ravel() for cells in faces]), :2]
        low, high = seen.min(axis=0), seen.max(axis=0)
        if window:
            low, high = ((view @ window[0])[:2] + side * window[1] * np.array([1.25, 1.0]) for side in (-1, 1))
        pixel = (high - low).max() / _PIXELS
        shape = np.maximum(np.ceil((high - low) / pixel).astype(int), 1)[::-1]
        face, local, depth = np.full(shape, -1), np.zeros((*shape, 2)), np.full(shape, -np.inf)
        light, start = np.ones(shape), 0
        for cells in faces:
            triangles = _triangles(cells.kind)
            corners = (cells.kind.values(triangles.reshape(-1, 2)) @ projected[cells.nodes]).reshape(
                len(cells), -1, 3, 3
            )
            corners[..., :2] = (corners[..., :2] - low) / pixel
            _fill(corners, np.ascontiguousarray(triangles), start, face, local, depth)
            if mesh.dim == 3:
                centre = cells.kind.gradients(cells.kind.nodes.mean(axis=0, keepdims=True))
                normals = area_vectors(tangents(projected, cells, centre))[:, 0]
                own = face >= start
                light[own] = (0.62 + 0.38 * np.abs(normals @ _LIGHT) / np.linalg.norm(normals, axis=1))[
                    face[own] - start
                ]
            start += len(cells)
        return cls(faces, face, local, light, (low[0], low[0] + pixel * shape[1], low[1], low[1] + pixel * shape[0]))

    def nodal(self, values: Array) -> Array:
        image, start = np.full(self.face.shape, np.nan), 0
        for cells in self.faces:
            own = (self.face >= start) & (self.face < start + len(cells))
            image[own] = (cells.kind.values(self.local[own]) * values[cells.nodes[self.face[own] - start]]).sum(axis=1)
            start += len(cells)
        return image

    def by_face(self, values: Array) -> Array:
        return np.where(self.face >= 0, values[self.face], np.nan)

    def by_element(self, values: Array) -> Array:
        return self.by_face(values[np.concatenate([cells.elements for cells in self.faces])])

    @property
    def shading(self) -> Array:
        """The light, with faint lines between the elements."""
        edge = (self.face != np.roll(self.face, 1, axis=0)) | (self.face != np.roll(self.face, 1, axis=1))
        return self.light * np.where(edge, 0.8, 1.0)


@compiled
def _fill(corners: Array, reference: Array, start: int, face: Array, local: Array, depth: Array) -> None:
    rows, columns = face.shape
    for cell in range(len(corners)):
        for piece in range(len(reference)):
            a, b, c = corners[cell, piece, 0], corners[cell, piece, 1], corners[cell, piece, 2]
            area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
            if abs(area) < 1e-12:
                continue
            for row in range(max(int(min(a[1], b[1], c[1])), 0), min(int(max(a[1], b[1], c[1])) + 1, rows)):
                for column in range(max(int(min(a[0], b[0], c[0])), 0), min(int(max(a[0], b[0], c[0])) + 1, columns)):
                    x, y = column + 0.5 - a[0], row + 0.5 - a[1]
                    second = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area
                    third = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area
                    first = 1 - second - third
                    height = first * a[2] + second * b[2] + third * c[2]
                    if min(first, second, third) >= -1e-9 and height > depth[row, column]:
                        depth[row, column], face[row, column] = height, start + cell
                        for axis in range(2):
                            weights = reference[piece, :, axis]
                            local[row, column, axis] = first * weights[0] + second * weights[1] + third * weights[2]
