"""Bodies that touch, nearly touch or overlap, and named bodies that share their faces."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, show_point
from mechrel.mesh.geometry import centres, locate
from mechrel.mesh.mesh import Mesh, Region, bodies, boundary
from mechrel.mesh.surfaces.facing import gap_doubts, overlaps_of
from mechrel.mesh.surfaces.sides import Sides, chosen, keys_of
from mechrel.mesh.surfaces.skin import Skin

_NEAR, _TOUCHING = 0.01, 1e-5  # of the mesh's size
_SLIGHT = 1e-3  # of a body's surface, where the two have a contact elsewhere
_TRIALS = 8
_MOST_NAMES = 60


@dataclass(frozen=True)
class Touch:
    """Two bodies, by their regions or their places, and how and where they meet."""

    first: str
    second: str
    how: Literal["touch", "nearly touch", "overlap"]
    at: Array


def touches(mesh: Mesh, declared: Sequence[Sides]) -> Iterator[Touch]:
    """Wherever two bodies meet, but between the `declared` sides."""
    count, labels = bodies(mesh)
    outer, middles = boundary(mesh.cells), centres(mesh)
    owners = labels[np.concatenate([cells.elements for cells in outer])]
    surfaces = [Skin(mesh.points, chosen(outer, owners == body)) for body in range(count)]
    boxes = np.array([[(own := mesh.points[each.nodes.ravel()]).min(axis=0), own.max(axis=0)] for each in surfaces])
    in_contacts = np.concatenate([keys_of(outer)[:0], *(keys_of(side) for sides in declared for side in sides)])
    for one, two in combinations(range(count), 2):
        if (
            np.maximum(boxes[one, 0], boxes[two, 0]) - np.minimum(boxes[one, 1], boxes[two, 1])
        ).max() > _NEAR * mesh.size:
            continue
        names = [_name_of(mesh, labels == body, middles) for body in (one, two)]
        first, second = surfaces[one], surfaces[two]
        found = overlaps_of(first, second, _NEAR * mesh.size)
        keys = keys_of(first.blocks)[found.pairs[:, 0]], keys_of(second.blocks)[found.pairs[:, 1]]
        is_declared = np.zeros(len(found.pairs), dtype=bool)
        for a, b in (order for sides in declared for order in (sides, sides[::-1])):
            is_declared |= np.isin(keys[0], keys_of(a)) & np.isin(keys[1], keys_of(b))
        slack = _TOUCHING * mesh.size + gap_doubts(first, second, found.pairs)
        is_left = ~is_declared & (found.gaps <= slack) if is_declared.any() else ~is_declared
        # Faces that meet other bodies in contacts, as on either side of a shim, have no room to meet each other.
        is_left &= ~(np.isin(keys[0], in_contacts) & np.isin(keys[1], in_contacts) & (found.gaps > slack))
        least = _SLIGHT * min((each.radii ** (mesh.dim - 1)).sum() for each in (first, second)) * is_declared.any()
        if found.areas[is_left].sum() > least:
            at = np.flatnonzero(is_left)[found.gaps[is_left].argmin()]
            how: Literal["touch", "nearly touch", "overlap"] = (
                "touch" if abs(found.gaps[at]) <= slack[at] else "nearly touch"
            )
            yield Touch(
                names[0], names[1], "overlap" if found.gaps[at] < -slack[at] else how, first.centres[found.pairs[at, 0]]
            )
        elif (
            not _are_declared(first, second, declared)
            and (inside := _point_in_both(mesh, labels, (one, two), middles)) is not None
        ):
            yield Touch(names[0], names[1], "overlap", inside)


def _are_declared(first: Skin, second: Skin, declared: Sequence[Sides]) -> bool:
    return any(
        np.isin(keys_of(one), keys_of(first.blocks)).any() and np.isin(keys_of(two), keys_of(second.blocks)).any()
        for sides in declared
        for one, two in (sides, sides[::-1])
    )


def _name_of(mesh: Mesh, is_in_body: Array, middles: Array) -> str:
    within = [name for name, each in mesh.regions.items() if each.dim == mesh.dim and is_in_body[each.elements].all()]
    if within:
        return f"'{max(within, key=lambda name: len(mesh.regions[name].elements))}'"
    return f"the body around {show_point(middles[is_in_body].mean(axis=0))}"


def _point_in_both(mesh: Mesh, labels: Array, pair: tuple[int, int], middles: Array) -> Array | None:
    from scipy.spatial import KDTree

    for own, other in (pair, pair[::-1]):
        points = middles[labels == own]
        region = Region(chosen(mesh.cells, labels == other))
        for point in points[np.argsort(KDTree(middles[labels == other]).query(points)[0])[:_TRIALS]]:
            with suppress(InputError):
                nodes, weights = locate(mesh, point, region)
                if np.linalg.norm(weights @ mesh.points[nodes] - point) < _TOUCHING * mesh.size:
                    return point
    return None


def glued_regions(mesh: Mesh) -> Iterator[tuple[str, str, Region]]:
    """Each two regions of elements that share faces and no element, with those faces."""
    solid = {
        name: each
        for name, each in mesh.regions.items()
        if each.dim == mesh.dim and all(c.inside is None for c in each.cells)
    }
    around = {name: boundary(each.cells) for name, each in list(solid.items())[:_MOST_NAMES]}
    keys = {name: keys_of(faces) for name, faces in around.items()}
    for first, second in combinations(around, 2):
        shared = chosen(around[first], np.isin(keys[first], keys[second]))
        if shared and not np.isin(solid[first].elements, solid[second].elements).any():
            yield first, second, Region(shared)
