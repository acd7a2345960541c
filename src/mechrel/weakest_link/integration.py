"""The hazard of a part: a law's density, integrated inside each element with as many points as it needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array
from mechrel.compute.threads import mapped
from mechrel.errors import InputError, SolveError
from mechrel.mesh.geometry import Idealisation, patch
from mechrel.mesh.mesh import Cells, RegionName
from mechrel.stress.field import StressField
from mechrel.stress.tensors import in_plane_principal, principal
from mechrel.weakest_link.defect_life import DefectLife
from mechrel.weakest_link.histories import LawAt, equivalent_field
from mechrel.weakest_link.laws import HazardLaw

_COUNTS = (2, 3, 5, 8, 13, 21, 34)  # Gauss points a direction
_BLOCK_POINTS = 16_384
_NEGLIGIBLE = 0.1  # of an element's even share of the tolerance
_LARGEST = 1e250


@dataclass(frozen=True)
class Hazard:
    by_element: Array
    error: float  # of the integration, relative
    peak_density: float

    @property
    def total(self) -> float:
        return float(self.by_element.sum())

    @property
    def effective_size(self) -> float:
        """The volume or area that, all at the peak stress, would carry the same hazard."""
        return self.total / self.peak_density if self.peak_density else 0.0


def probability(hazard: Array | float) -> Array:
    """1 - exp(-hazard), with full precision for a small hazard."""
    return -np.expm1(-np.asarray(hazard))


@dataclass(frozen=True)
class Flaws:
    """A population of flaws: its law, where it lies, and the proof test that has weeded it."""

    law_at: LawAt
    region: RegionName = None
    on_surface: bool = False
    proof: StressField | None = None
    stress_factor: float = 1.0  # on every stress, the proof test's too; it makes up for the error of the mesh

    def lasting(self, time: float) -> "Flaws":
        """The same flaws under a load of this duration or number of cycles, if their law has one."""

        def timed(temperature: Array | None) -> HazardLaw:
            law = self.law_at(temperature)
            return replace(law, **{law.time_parameter: time}) if law.time_parameter else law  # type: ignore[type-var]

        return replace(self, law_at=timed)


def integrate(field: StressField, flaws: Flaws, tolerance: float = 1e-3) -> Hazard:
    """Over the modelled body. Each point counts at its worst instant, with what its history has added by then."""
    if field.history:
        nodes = field.mesh.region(flaws.region).touched_nodes if field.mesh else np.arange(field.history.node_count)
        field = equivalent_field(field.scaled(flaws.stress_factor), flaws.law_at, nodes).scaled(1 / flaws.stress_factor)
    if field.mesh is None:
        return _lumped(field, flaws)
    region, idealisation, sides = field.mesh.region(flaws.region), field.idealisation, 1
    if flaws.on_surface and region.dim == field.mesh.dim:  # both faces of a plate
        idealisation, sides = Idealisation("plane_stress"), 2

    def sample(cells: Cells, count: int) -> Array:
        points = max(count**cells.kind.dim, cells.nodes.shape[1]) if cells.inside is None else cells.inside.shape[1]
        rows = max(_BLOCK_POINTS // points, 1)
        blocks = [cells.take(slice(start, start + rows)) for start in range(0, len(cells), rows)]
        return np.hstack(mapped(lambda block: _sample(field, flaws, idealisation, block, count), blocks))

    # One row each: the integral, the largest density met, and the size. The one-point rule also looks at the nodes.
    first = [sample(cells, 1) for cells in region.cells]
    values, at_nodes, sizes = np.hstack(first)
    peak, errors = at_nodes.max(), at_nodes * sizes + values
    starts = np.cumsum([0, *map(len, region.cells)])
    # Most elements carry nothing, even if all of each were as bad as its worst node.
    active = ~(errors < _NEGLIGIBLE * tolerance * values.sum() / len(values))
    for count in _COUNTS:
        for cells, start in zip(region.cells, starts, strict=False):
            rows = np.flatnonzero(active[start : start + len(cells)])
            if len(rows):
                finer, seen, _ = sample(cells.take(rows), count)
                rows += start
                # Two rules can agree because both miss a peak in a corner.
                missed = np.where(seen < 0.2 * at_nodes[rows], at_nodes[rows] * sizes[rows] / count**region.dim, 0.0)
                values[rows], errors[rows] = finer, np.maximum(np.abs(finer - values[rows]), missed)
                peak = max(peak, seen.max())
        if errors.sum() <= tolerance * values.sum():
            break
        order = np.argsort(errors)
        active[order[np.cumsum(errors[order]) <= tolerance * values.sum() / 2]] = False
    by_element = sides * np.bincount(region.elements, values, field.mesh.element_count)
    return Hazard(by_element, float(errors.sum() / values.sum()) if values.any() else 0.0, float(peak))


def _sample(field: StressField, flaws: Flaws, idealisation: Idealisation, cells: Cells, count: int) -> Array:
    assert field.mesh is not None
    part = patch(field.mesh.points, cells, idealisation, count)
    values = np.vstack([part.values, np.eye(cells.nodes.shape[1])]) if count == 1 else part.values
    normals = None
    if flaws.on_surface:
        normals = np.array([0.0, 0.0, 1.0]) if part.normals is None else part.normals
        if cells.inside is not None and count == 1 and normals.ndim > 1:  # the nodes take the normal of any point
            normals = np.concatenate([normals, normals[:, : cells.nodes.shape[1]]], axis=1)

    def at_points(nodal: Array, is_bounded: bool = False) -> Array:
        own = np.take(nodal, cells.nodes, axis=0)
        if is_bounded:  # for what is rough where the stress is low, and would overshoot
            return (own @ values.T).clip(own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True))
        return own @ values.T if nodal.ndim == 1 else values @ own

    density = _net_density(field, flaws, at_points, normals).reshape(len(cells), -1)
    if cells.inside is not None:
        density = np.where(cells.inside[:, : density.shape[1]], density, 0.0)
    integral = np.einsum("eq,eq->e", density[:, : len(part.values)], part.weights)
    return np.array([integral, density.max(axis=1), part.weights.sum(axis=1)])


def _lumped(field: StressField, flaws: Flaws) -> Hazard:
    if flaws.region is not None or flaws.on_surface or field.volumes is None:
        raise InputError("a table of stresses has no regions or surfaces. Remove `region` and `flaws`.")
    blocks = [slice(start, start + _BLOCK_POINTS) for start in range(0, len(field.volumes), _BLOCK_POINTS)]
    density = np.concatenate([_net_density(field, flaws, lambda v, rows=rows, **_: v[rows], None) for rows in blocks])
    return Hazard(density * field.volumes, 0.0, float(density.max()))


def _net_density(field: StressField, flaws: Flaws, at_points: Callable[..., Array], normals: Array | None) -> Array:
    density = _density(field, flaws, at_points, normals)
    if flaws.proof is not None:  # a proof load is brief, so flaws do not grow under it
        density = np.maximum(density - _density(flaws.proof, flaws.lasting(0.0), at_points, normals), 0.0)
    if np.isnan(density).any():
        raise SolveError("the hazard is not a number somewhere. Check the law's parameters and the stresses.")
    return density


def _density(field: StressField, flaws: Flaws, at_points: Callable[..., Array], normals: Array | None) -> Array:
    densities = []
    for instant, stress in enumerate(field.stress):
        law = flaws.law_at(None if field.temperature is None else at_points(field.temperature[instant]).ravel())
        if field.exposure is not None and (key := law.time_parameter):
            logs = np.log(np.maximum(field.exposure[instant], 1e-300))
            exposure = np.exp(at_points(logs, is_bounded=True).ravel())
            law = replace(law, **{key: getattr(law, key) * exposure})  # type: ignore[type-var]
        if isinstance(law, DefectLife):
            law = replace(law, tension=flaws.stress_factor * at_points(field.peak_hydrostatic).ravel())
        tensors = flaws.stress_factor * at_points(field.amplitude if law.is_cyclic else stress)
        stresses = principal(tensors) if normals is None else in_plane_principal(tensors, normals)
        with np.errstate(over="ignore"):
            densities.append(law.hazard_density(stresses.reshape(-1, stresses.shape[-1])))
    return np.minimum(np.max(densities, axis=0), _LARGEST)
