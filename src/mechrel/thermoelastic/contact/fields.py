"""The pressure, the gap and the slip of the contacts, at the nodes of both of their sides."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from mechrel.arrays import Array
from mechrel.mesh.surfaces.facing import Facing, floor_height, opposite_points
from mechrel.mesh.surfaces.skin import Skin, unit
from mechrel.thermoelastic.contact.load_path import extra_gaps
from mechrel.thermoelastic.fem.interfaces import Interfaces
from mechrel.thermoelastic.problem import CONTACT_FIELDS, Contact, Problem


def contact_fields(
    interfaces: Interfaces, problem: Problem, times: Array, displacements: Array, pressures: Array
) -> dict[str, Array]:
    """As (instant, node), from the `pressures` at the stations. A node with nothing opposite has no gap and no slip."""
    pressure, gap, slip = (np.full(displacements.shape[:2], np.nan) for _ in CONTACT_FIELDS)
    for owner, (joint, facing) in enumerate(zip(problem.joints, interfaces.facings, strict=True)):
        for surface, values in _pressures(interfaces, owner, pressures):
            for own, row in zip(pressure, values, strict=True):
                np.fmax.at(own, surface.nodes, row)
        for nodes, reader, directions, drawn in _opposites(facing):
            for instant, (time, moved) in enumerate(zip(times, displacements, strict=True)):
                relative = moved[nodes] - reader @ moved
                closing = np.einsum("ni,ni->n", relative, directions)
                width = drawn - closing + extra_gaps(problem, interfaces, owner, interfaces.mesh.points[nodes], time)
                is_open = not (isinstance(joint, Contact) and joint.is_bonded)
                np.fmin.at(gap[instant], nodes, width.clip(0) * is_open)
                np.fmax.at(
                    slip[instant], nodes, np.linalg.norm(relative - closing[:, None] * directions, axis=1) * is_open
                )
    return dict(zip(CONTACT_FIELDS, (pressure, gap, slip), strict=True))


def _pressures(interfaces: Interfaces, owner: int, pressures: Array) -> Iterator[tuple[Skin, Array]]:
    """Each side spreads its share of the force over its whole faces, so that a mean pressure gives the true force."""
    facing, stations = interfaces.facings[owner], interfaces.stations[owner]
    spread = pressures * interfaces.areas / interfaces.whole_areas
    yield facing.first, facing.first.at_nodes(spread[:, stations] * (stations >= 0))
    if second := facing.second:
        one, two = facing.pairs.T
        forces = np.einsum("tpj,pjk->tpk", pressures[:, stations[one]] * (stations[one] >= 0), facing.shared)
        areas = np.bincount(second.stations.ravel(), second.blended_areas(interfaces.idealisation).ravel())
        means = (
            np.array([np.bincount(second.stations[two].ravel(), each.ravel(), len(areas)) for each in forces]) / areas
        )
        yield second, second.at_nodes(means[:, second.stations])


def _opposites(facing: Facing) -> Iterator[tuple[Array, sp.csr_array, Array, Array]]:
    first, second = facing.first, facing.second
    if second:
        for own, other, pairs in ((first, second, facing.pairs), (second, first, facing.pairs[:, ::-1])):
            nodes, reader, directions, gaps = opposite_points(own, other, pairs)
            yield nodes, reader, unit(directions), gaps
        return
    nodes, entries = np.unique(first.nodes, return_index=True)
    directions = facing.directions.reshape(first.nodes.size, -1)[entries]
    gaps = floor_height(first, directions[0]) - first.points[nodes] @ directions[0]
    yield nodes, sp.csr_array((len(nodes), len(first.points))), directions, gaps * bool(facing.gaps.any())
