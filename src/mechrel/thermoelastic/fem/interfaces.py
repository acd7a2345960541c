"""The stations at which contacts act, and what is read there: the jump across the contact, and the flux through it.

A station is a node of a contact's first surface. It reads means that are weighted by that node's blending function, as
in a mortar method. A vector there has its normal component first, and then its tangential ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.linear.blocks import Pattern
from mechrel.linear.springs import Gauges
from mechrel.mesh.cells import gauss_rule
from mechrel.mesh.geometry import Idealisation, patch
from mechrel.mesh.mesh import Cells, Mesh
from mechrel.mesh.surfaces.facing import Facing, gap_doubts
from mechrel.mesh.surfaces.skin import unit
from mechrel.thermoelastic.fem.elements import Elements, extrapolation

_SAFETY = 3.0  # on the least stiffness for which Nitsche's method is stable
_UNCOVERED = 1e-7


@dataclass(frozen=True)
class Backing:
    """Faces of first surfaces whose elements lie in one block. Arrays run over (face, station of the face, ...)."""

    block: int
    rows: Array  # of the elements in their block
    stations: Array
    nodes: Array  # of the elements
    to_flux: Array  # (..., quadrature point, direction): from a flux vector there to the station's normal flux
    to_traction: Array  # (..., quadrature point, component, direction, direction): likewise from a stress
    trace: Array  # (face,): the most that a linear field's square on the face can be, over that in the element


class Interfaces:
    """Those of all contacts and floors in turn. `stations[i]` numbers each node of each face of the i-th."""

    def __init__(self, mesh: Mesh, idealisation: Idealisation, facings: Sequence[Facing]) -> None:
        self.mesh, self.idealisation, self.facings = mesh, idealisation, facings
        starts = np.cumsum([0, *(each.first.stations.max() + 1 for each in facings)])
        numbers = [each.first.stations + start for each, start in zip(facings, starts, strict=False)]
        areas = _summed(numbers, [each.own[..., 0].sum(axis=2) for each in facings], starts[-1])
        whole = _summed(numbers, [each.first.blended_areas(idealisation) for each in facings], starts[-1])
        is_kept = areas > _UNCOVERED * whole
        self.count, self.areas, self.whole_areas = int(is_kept.sum()), areas[is_kept], whole[is_kept]
        self.stations = [np.where(is_kept, np.cumsum(is_kept) - 1, -1)[each] for each in numbers]
        self.owners = np.repeat(np.arange(len(facings)), np.diff(starts))[is_kept]

        self.positions = np.zeros((self.count, mesh.dim))
        normals, doubts = np.zeros((self.count, mesh.dim)), np.zeros(self.count)
        for each, stations in zip(facings, self.stations, strict=True):
            self.positions[stations[stations >= 0]] = mesh.points[each.first.nodes[stations >= 0]]
            np.add.at(normals, stations[stations >= 0], each.directions[stations >= 0])
            own = stations[each.pairs[:, 0]] if each.second else stations
            doubt = gap_doubts(each.first, each.second, each.pairs) if each.second else each.first.roundness[1]
            np.maximum.at(doubts, own[own >= 0], np.broadcast_to(doubt[:, None], own.shape)[own >= 0])
        gaps = _summed(self.stations, [each.gaps for each in facings], self.count) / self.areas
        self.gaps = self._without_noise(gaps, doubts)
        self.frames = _frames(unit(normals))
        self._backings = [
            backing for pair in zip(facings, self.stations, strict=True) for backing in self._backed(*pair)
        ]

    def _without_noise(self, gaps: Array, doubts: Array) -> Array:
        """Faces that fit to within what their meshes can tell have no gap. That of a ball on a plane grows steadily."""
        is_noise, is_small = np.abs(gaps) < doubts, np.abs(gaps) < 10 * doubts
        fitting, near = (np.bincount(self.owners, self.areas * each) for each in (is_noise, is_small))
        return np.where(is_noise & (fitting > 0.7 * near)[self.owners], 0.0, gaps)

    def means(self, owner: int, values: Array) -> Array:
        """At one joint's stations, of values at the nodes of its first faces. A gap must be averaged as the jump is."""
        moments = np.einsum("fjk,fk->fj", self.facings[owner].own[..., 0], values)
        return _summed([self.stations[owner]], [moments], self.count) / self.areas

    @cached_property
    def touching_shares(self) -> Array:
        """How much of each station's area touches the other side as it is drawn."""
        targets = [stations[each.pairs[:, 0]] for each, stations in zip(self.facings, self.stations, strict=True)]
        areas = [each.shared.sum(axis=2) * each.touches[:, None] for each in self.facings]
        return (_summed(targets, areas, self.count) / self.areas).clip(0, 1)

    @cached_property
    def _turned(self) -> Array:
        """As (station, component, direction, e). Times the e-th part of a nearby normal, it is the frame there."""
        normal, frames = self.frames[:, :1], self.frames
        turned = frames[..., None] * normal[:, :, None, :] - normal[..., None] * frames[:, :, None, :]
        turned[:, 0] = np.eye(self.mesh.dim)
        return turned

    def _backed(self, facing: Facing, stations: Array) -> list[Backing]:
        first, backings = facing.first, []
        for block, cells in enumerate(self.mesh.cells):
            for number, faces in enumerate(first.blocks):
                is_own = (
                    (first.block_of == number)
                    & np.isin(first.elements, cells.elements)
                    & facing.own.any(axis=(1, 2, 3))
                )
                if not is_own.any():
                    continue
                rows, own = first.elements[is_own] - cells.elements[0], stations[is_own]
                local = (cells.nodes[rows][:, None, :] == first.nodes[is_own][:, :, None]).argmax(axis=2)
                shares = facing.own[is_own][..., 0] * ((own >= 0) / self.areas[own])[..., None]
                reach = shares[..., None] * extrapolation(cells.kind)[local][:, None]
                axes = np.einsum("fjcde,fke->fjkcd", self._turned[own], facing.directions[is_own])
                normals = first.normals[is_own]
                to_flux = np.einsum("fjkq,fke->fjqe", reach, normals)
                to_traction = np.einsum("fjkq,fjkcd,fke->fjqcde", reach, axes, normals, optimize=True)
                on_face = Cells(faces.kind, first.nodes[is_own, : faces.nodes.shape[1]])
                trace = self._trace_constants(cells.take(rows), on_face, local[:, : faces.nodes.shape[1]])
                backings.append(Backing(block, rows, own, cells.nodes[rows], to_flux, to_traction, trace))
        return backings

    def _trace_constants(self, elements: Cells, faces: Cells, local: Array) -> Array:
        linear = elements.kind.linear
        inside = linear.values(gauss_rule(elements.kind, 3).points)
        weights = patch(self.mesh.points, elements, self.idealisation, 3).weights
        surface = patch(self.mesh.points, faces, self.idealisation, 3)
        outside = surface.values @ linear.values(elements.kind.nodes)[local]
        in_element = np.einsum("fq,qa,qb->fab", np.abs(weights), inside, inside)
        on_face = np.einsum("fq,fqa,fqb->fab", surface.weights, outside, outside)
        return np.linalg.eigvals(np.linalg.solve(in_element, on_face)).real.max(axis=1)

    def _readings(self) -> list[tuple[Array, Array, Array]]:
        """The stations, the nodes and the signed moments of every part of the jump."""
        parts = []
        for each, stations in zip(self.facings, self.stations, strict=True):
            is_used = each.own.any(axis=(1, 2, 3))
            parts.append((stations[is_used], each.first.nodes[is_used], each.own[is_used]))
            if each.second:
                parts.append((stations[each.pairs[:, 0]], each.second.nodes[each.pairs[:, 1]], -each.other))
        return parts

    def _keys(self, stations: Array, nodes: Array) -> Array:
        """For each station with each node, as (face, station, node); negative where there is no station."""
        return stations[:, :, None].astype(np.int64) * len(self.mesh.points) + nodes[:, None, :]

    @cached_property
    def _known(self) -> Array:
        parts = [(stations, nodes) for stations, nodes, _ in self._readings()]
        parts += [(each.stations, each.nodes) for each in self._backings]
        keys = np.unique(np.concatenate([self._keys(*part).ravel() for part in parts]))
        return keys[keys >= 0]

    @cached_property
    def pattern(self) -> Pattern:
        """The nodes that each station reads."""
        stations, nodes = np.divmod(self._known, len(self.mesh.points))
        return Pattern(np.searchsorted(stations, np.arange(self.count + 1)), nodes.astype(np.int32))

    @property
    def links(self) -> Any:
        """The same, as a matrix of stations by nodes."""
        entries = (np.ones(len(self._known), dtype=bool), self.pattern.columns, self.pattern.starts)
        return sp.csr_array(entries, shape=(self.count, len(self.mesh.points)))

    @cached_property
    def station_of_slot(self) -> Array:
        """For each entry of the pattern."""
        return self._known // len(self.mesh.points)

    def _gathered(self, parts: Sequence[tuple[Array, Array, Array]]) -> Array:
        keys = [self._keys(stations, nodes) for stations, nodes, _ in parts]
        slots = [np.where(each >= 0, np.searchsorted(self._known, each), -1) for each in keys]
        return _summed(slots, [values for _, _, values in parts], len(self._known))

    @cached_property
    def _jump_moments(self) -> Array:
        return self._gathered(self._readings()) / self.areas[self.station_of_slot, None]

    def gauges(self, blocks: Array) -> Gauges:
        """With these blocks on the pattern."""
        return Gauges(self.pattern, np.ascontiguousarray(blocks), len(self.mesh.points))

    @property
    def temperature_jump(self) -> Array:
        """The blocks that read the first side's temperature less the second's."""
        return self._jump_moments[:, :1, None]

    @cached_property
    def displacement_jump(self) -> Array:
        """The blocks that read how far the first side has moved toward the second, and along it."""
        return np.einsum("scde,se->scd", self._turned[self.station_of_slot], self._jump_moments[:, 1:])

    def heat_flux(self, elements: Sequence[Elements], conductivities: Sequence[Array]) -> Array:
        """The blocks that read the heat that leaves the first side."""
        parts = []
        for each in self._backings:
            gradients = elements[each.block].gradients[each.rows] * conductivities[each.block][each.rows, :, None, None]
            parts.append((each.stations, each.nodes, -np.einsum("fjqe,fqae->fja", each.to_flux, gradients)))
        return self._gathered(parts)[:, None, None]

    def read_from_elements(self, blocks_of: Callable[[Backing], Array]) -> Array:
        """Blocks on the pattern, from those of each backing, which run over (face, station, node, ...)."""
        return self._gathered([(each.stations, each.nodes, blocks_of(each)) for each in self._backings])

    def traction_of_pressure(self, pressures: Sequence[Array]) -> Array:
        """That which the first side exerts, under a pressure at the quadrature points of each block of elements."""
        parts = [np.einsum("fjqcdd,fq->fjc", b.to_traction, pressures[b.block][b.rows]) for b in self._backings]
        return _summed([each.stations for each in self._backings], parts, self.count)

    @property
    def facing_elements(self) -> Array:
        """Pairs of elements that lie opposite each other."""
        pairs = [
            np.column_stack([e.first.elements[e.pairs[:, 0]], e.second.elements[e.pairs[:, 1]]])
            for e in self.facings
            if e.second
        ]
        return np.vstack([np.empty((0, 2), dtype=np.int64), *pairs])

    def total_forces(self, tractions: Array) -> list[Array]:
        """On the first side of each joint."""
        totals = []
        for each, stations in zip(self.facings, self.stations, strict=True):
            own, areas = stations[stations >= 0], each.own[..., 1:].sum(axis=2)[stations >= 0]
            totals.append(-np.einsum("sc,scde,se->d", tractions[own], self._turned[own], areas))
        return totals

    def stiffnesses(self, moduli: Sequence[Array]) -> Array:
        """Nitsche's parameter at each station, from the modulus or the conductivity at the quadrature points."""
        totals = [np.zeros(len(cells)) for cells in self.mesh.cells]
        for each in self._backings:
            np.add.at(totals[each.block], each.rows, each.trace)
        result = np.zeros(self.count + 1)
        for each in self._backings:
            own = totals[each.block][each.rows] * moduli[each.block][each.rows].max(axis=1)
            np.maximum.at(result, each.stations, _SAFETY * own[:, None])
        return result[:-1]


def _summed(targets: Sequence[Array], values: Sequence[Array], count: int) -> Array:
    """The values added up by their targets. Those with the target -1 are left out."""
    tail = values[0].shape[targets[0].ndim :]
    total = np.zeros((count + 1, int(np.prod(tail))))
    for target, value in zip(targets, values, strict=True):
        for column, entries in enumerate(value.reshape(target.size, total.shape[1]).T):
            total[:, column] += np.bincount(target.ravel() + 1, entries, count + 1)
    return total[1:].reshape(count, *tail)


def _frames(normals: Array) -> Array:
    if normals.shape[1] == 2:
        return np.stack([normals, normals[:, ::-1] * [-1, 1]], axis=1)
    along = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return np.stack([normals, along, np.cross(normals, along)], axis=1)
