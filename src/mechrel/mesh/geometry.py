"""Lengths, areas, volumes, normals and quality of curved cells, and the place of a point among them."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.cells import CellKind, Rule, cut_rule, gauss_rule
from mechrel.mesh.mesh import Cells, Mesh, Region
from mechrel.notices import Concern, Notice

Analysis = Literal["solid", "axisymmetric", "plane_stress", "plane_strain"]

_BLOCK = 4096
_PLAUSIBLE_MM = (3.0, 15_000.0)
_PROBE_SLACK = 0.03  # of an element's size: a point on a true arc lies just off the meshed one


class WrongAnalysisError(InputError):
    """The analysis is for a mesh of another dimension."""


@dataclass(frozen=True)
class Idealisation:
    """How a mesh stands for a body: as it is, revolved about the y axis, or with a thickness."""

    analysis: Analysis = "solid"
    thickness: float = 1.0

    def check(self, mesh: Mesh) -> None:
        if (self.analysis == "solid") != (mesh.dim == 3):
            fitting = "solid" if mesh.dim == 3 else "axisymmetric, plane_stress or plane_strain"
            raise WrongAnalysisError(f"the analysis is {self.analysis}, but the mesh is {mesh.dim}D. Use {fitting}.")
        if self.analysis == "axisymmetric" and mesh.points[:, 0].min() < -1e-9 * mesh.size:
            raise InputError("an axisymmetric section has nodes at negative x. Draw it with x as the radius.")

    def depth(self, positions: Array) -> Array | float:
        if self.analysis == "axisymmetric":
            return 2 * np.pi * positions[..., 0]
        return 1.0 if self.analysis == "solid" else self.thickness


@dataclass(frozen=True)
class Patch:
    """Cells with quadrature points on them. Arrays run over (cell, point)."""

    cells: Cells
    values: Array  # shape functions as (point, node)
    positions: Array
    weights: Array
    normals: Array | None  # on faces only

    def interpolate(self, nodal: Array) -> Array:
        return nodal[self.cells.nodes] @ self.values.T

    def spread(self, density: Array | float, node_count: int) -> Array:
        """The integral of `density` times each shape function."""
        local = (self.weights * density) @ self.values
        return np.bincount(self.cells.nodes.ravel(), local.ravel(), node_count)


def tangents(points: Array, cells: Cells, gradients: Array) -> Array:
    """The Jacobian's columns as (cell, point, reference direction, coordinate)."""
    count, nodes, dim = gradients.shape
    stacked = gradients.transpose(0, 2, 1).reshape(count * dim, nodes)
    return (stacked @ points[cells.nodes]).reshape(len(cells), count, dim, points.shape[1])


def area_vectors(tangent: Array) -> Array:
    """The normals of faces or edges, scaled by their size, from their tangents."""
    if tangent.shape[-1] == 2:
        return np.stack([tangent[..., 0, 1], -tangent[..., 0, 0]], axis=-1)
    return np.cross(tangent[..., 0, :], tangent[..., 1, :])


def determinants(tangent: Array) -> Array:
    """Those of the Jacobians of elements, from their tangents."""
    if tangent.shape[-1] == 2:
        return tangent[..., 0, 0] * tangent[..., 1, 1] - tangent[..., 0, 1] * tangent[..., 1, 0]
    return np.einsum("...i,...i", area_vectors(tangent), tangent[..., 2, :])


def rule_of(cells: Cells, count: int | None = None) -> Rule:
    """That of their `patch`."""
    return gauss_rule(cells.kind, count or cells.kind.order + 1) if cells.inside is None else cut_rule(cells.kind)


@cache
def _tabulated(kind: CellKind, rule: Rule) -> tuple[Array, Array]:
    return kind.values(rule.points), kind.gradients(rule.points) if kind.dim else np.empty(0)


def patch(points: Array, cells: Cells, idealisation: Idealisation, count: int | None = None) -> Patch:
    """Quadrature with `count` points a direction; by default enough for a mass matrix."""
    kind, dim, rule = cells.kind, points.shape[1], rule_of(cells, count)
    values, gradients = _tabulated(kind, rule)
    positions = values @ points[cells.nodes]
    if kind.dim == 0:
        return Patch(cells, values, positions, np.ones((len(cells), 1)), None)
    normals = None
    if kind.dim == dim:
        blocks = (cells.take(slice(start, start + _BLOCK)) for start in range(0, len(cells), _BLOCK))
        measure = np.vstack([determinants(tangents(points, block, gradients)) for block in blocks])
    elif kind.dim == dim - 1:
        normals = area_vectors(tangents(points, cells, gradients))
        measure = np.linalg.norm(normals, axis=-1)
        normals /= measure[..., None]
    else:
        measure = np.linalg.norm(tangents(points, cells, gradients)[..., 0, :], axis=-1)
    weights = measure * rule.weights * idealisation.depth(positions)
    if cells.inside is not None:
        weights *= cells.inside[:, : len(values)]
        # A formula may have no value outside the region, so the weightless points there are put on one in it.
        stand_in = positions[np.arange(len(cells)), weights.argmax(axis=1)]
        positions = np.where(cells.inside[:, : len(values), None], positions, stand_in[:, None])
    return Patch(cells, values, positions, weights, normals)


def nodal_shares(mesh: Mesh, region: Region, idealisation: Idealisation) -> Array:
    """Weights that turn nodal values into their mean over a region."""
    for measure in (idealisation, Idealisation()):  # the axis of revolution has a length but no area
        shares = np.sum([patch(mesh.points, c, measure).spread(1.0, len(mesh.points)) for c in region.cells], axis=0)
        if shares.sum() > 0:
            break
    return shares / shares.sum()


def region_size(mesh: Mesh, region: Region, idealisation: Idealisation) -> float:
    """Its volume, area or length; or the number of its points."""
    return float(sum(patch(mesh.points, cells, idealisation).weights.sum() for cells in region.cells))


def volume(mesh: Mesh, idealisation: Idealisation) -> float:
    """That of the body which the whole mesh stands for."""
    return region_size(mesh, mesh.region(None), idealisation)


def unit_warning(mesh: Mesh, key: str) -> list[Notice]:
    """For a mesh whose unit is not stated, and which is so taken as millimetres."""
    if _PLAUSIBLE_MM[0] < mesh.size < _PLAUSIBLE_MM[1]:
        return []
    likely = "m" if mesh.size <= _PLAUSIBLE_MM[0] else "um"
    text = (
        f"The part is {mesh.size:.3g} mm across. If its file is in {likely}, set {key}: {likely}; if not, "
        f"set {key}: mm."
    )
    return [Notice(Concern.UNITS, text)]


def centres(mesh: Mesh) -> Array:
    """The mean of each element's corners."""
    return np.vstack([mesh.points[cells.nodes[:, : cells.kind.corner_count]].mean(axis=1) for cells in mesh.cells])


def quality(points: Array, cells: Cells) -> Array:
    """Each element's smallest Jacobian over the cube (or square) of its tangents: near 1 is ideal, 0 is flat."""
    kind = cells.kind
    centre = kind.nodes.mean(axis=0)
    # Just inside the nodes: a Jacobian may touch zero at a corner, as in a quarter-point element.
    gradients = kind.gradients(np.vstack([centre + 0.95 * (kind.nodes - centre), centre]))
    worst = []
    for start in range(0, len(cells), _BLOCK):
        tangent = tangents(points, cells.take(slice(start, start + _BLOCK)), gradients)
        scale = (np.einsum("eqij,eqij->eq", tangent, tangent) / kind.dim) ** (kind.dim / 2)
        worst.append((determinants(tangent) / np.maximum(scale, 1e-300)).min(axis=1))
    return np.concatenate(worst)


def mesh_quality(mesh: Mesh) -> Array:
    """One number for each element: near 1 is ideal, and 0 is flat."""
    return np.concatenate([quality(mesh.points, cells) for cells in mesh.cells])


def locate(mesh: Mesh, point: Array, within: Region | None = None) -> tuple[Array, Array]:
    """The nodes around `point` and the weights that interpolate there."""
    best: tuple[float, Array, Array] | None = None
    for cells in (within or mesh).cells:
        corners = mesh.points[cells.nodes[:, : cells.kind.corner_count]]
        low, high = corners.min(axis=1), corners.max(axis=1)
        size = np.linalg.norm(high - low, axis=1, keepdims=True)
        near = np.flatnonzero(((point >= low - 0.3 * size) & (point <= high + 0.3 * size)).all(axis=1))
        if not len(near):
            continue
        coordinates = mesh.points[cells.nodes[near]]
        weights = cells.kind.values(_reference_point(cells.kind, coordinates, point))
        miss = np.linalg.norm(np.einsum("ek,ekd->ed", weights, coordinates) - point, axis=1) / size[near, 0]
        closest = int(miss.argmin())
        if best is None or miss[closest] < best[0]:
            best = (miss[closest], cells.nodes[near[closest]], weights[closest])
    if best is None or not best[0] <= _PROBE_SLACK:
        nearest = mesh.points[np.linalg.norm(mesh.points - point, axis=1).argmin()]
        raise InputError(
            f"the point {show_point(point)} lies outside the {'region' if within else 'part'}. "
            f"Move it inside; the nearest node of the mesh is at {show_point(nearest)}."
        )
    return best[1], best[2]


def _reference_point(kind: CellKind, coordinates: Array, point: Array) -> Array:
    """Newton's method in each candidate element, kept inside the reference cell."""
    local = np.tile(kind.nodes.mean(axis=0), (len(coordinates), 1))
    for _ in range(8):
        gap = point - np.einsum("ek,ekd->ed", kind.values(local), coordinates)
        jacobian = np.einsum("ekd,ekr->edr", coordinates, kind.gradients(local))
        local = kind.clamped(local + (np.linalg.pinv(jacobian) @ gap[..., None])[..., 0])
    return local
