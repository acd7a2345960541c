"""Warns of faces that are bonded, or that pass heat, though they lie far apart."""

from collections.abc import Iterator

import numpy as np

from mechrel.errors import show_point
from mechrel.mesh.geometry import Idealisation, region_size
from mechrel.mesh.mesh import Mesh, Region, bodies, boundary
from mechrel.mesh.surfaces.facing import Facing, gap_doubts, overlaps_of
from mechrel.mesh.surfaces.sides import chosen
from mechrel.mesh.surfaces.skin import Skin
from mechrel.thermoelastic.fem.interfaces import Interfaces
from mechrel.thermoelastic.problem import Contact

# A clearance or a film of glue is narrower than both of these.
_SHARE_OF_FACE = 0.02  # of the width of the smaller side
_SHARE_OF_WALL = 0.25  # of the thickness of the thinner body
_NOTABLE = 0.05  # of the joint's area


def doubts_of_gap(interfaces: Interfaces, index: int, contact: Contact) -> Iterator[str]:
    """Each is the rest of a sentence about the contact, which is the `index`-th of the interfaces."""
    mesh = interfaces.mesh
    facing = interfaces.facings[index]
    narrow = _narrow_gap(mesh, facing)
    areas = interfaces.areas * interfaces.touching_shares * (interfaces.owners == index)
    gaps = np.abs(interfaces.gaps)  # it is negative between faces that have the body between them
    is_far = (gaps > narrow) & (areas > 0)
    if areas[is_far].sum() > _NOTABLE * areas.sum():
        widest = np.flatnonzero(is_far)[gaps[is_far].argmax()]
        where = f"up to {gaps[widest]:.3g} mm apart, at {show_point(interfaces.positions[widest])}"
        if contact.is_bonded:
            yield (
                f"bonds faces that lie {where}. They move alike as if they touched, which is neither a part between "
                "them nor a cyclic symmetry. Check the names of the faces, or draw what fills the gap."
            )
        else:
            yield f"passes heat between faces that lie {where}. Check the names of the faces, and the `conductance`."
        return
    names_faces = all(mesh.region(name).dim < mesh.dim for name in contact.between)
    if contact.is_bonded and names_faces:
        yield from _doubts_of_the_rest(mesh, facing, narrow)


def _doubts_of_the_rest(mesh: Mesh, facing: Facing, narrow: float) -> Iterator[str]:
    """About faces that the bond leaves out, though they look at each other. Those that reach past the other do not."""
    assert facing.second is not None
    rests = []
    for side, bonded in zip((facing.first, facing.second), facing.pairs.T, strict=True):
        is_left = ~np.isin(np.arange(len(side.nodes)), bonded)
        if not is_left.any():
            return
        rests.append(Skin(mesh.points, chosen(side.blocks, is_left)))
    first, second = rests
    found = overlaps_of(first, second, mesh.size)
    found = found.take(np.abs(found.gaps) > narrow + gap_doubts(first, second, found.pairs))
    is_bonded = np.isin(np.arange(len(facing.first.nodes)), facing.pairs[:, 0])
    bonded_area = region_size(mesh, Region(chosen(facing.first.blocks, is_bonded)), Idealisation())
    share = found.areas.sum() / (found.areas.sum() + bonded_area)
    if share > _NOTABLE:
        widest = np.abs(found.gaps).argmax()
        yield (
            f"is not bonded over {share:.0%} of the faces, which lie up to {abs(found.gaps[widest]):.3g} mm apart, "
            f"at {show_point(first.centres[found.pairs[widest, 0]])}. Close that gap, or name only what touches."
        )


def _narrow_gap(mesh: Mesh, facing: Facing) -> float:
    """The widest across which two faces may still be said to touch, in mm."""
    assert facing.second is not None
    labels = bodies(mesh)[1]
    limits = []
    for side in (facing.first, facing.second):
        points = mesh.points[np.unique(side.nodes)]
        width = 2 * np.linalg.norm(points - points.mean(axis=0), axis=1).max()
        cells = chosen(mesh.cells, np.isin(labels, labels[side.elements]))
        volume = region_size(mesh, Region(cells), Idealisation())
        thickness = 2 * volume / region_size(mesh, Region(boundary(cells)), Idealisation())
        limits += [_SHARE_OF_FACE * width, _SHARE_OF_WALL * thickness]
    return float(min(limits) + gap_doubts(facing.first, facing.second, facing.pairs).max(initial=0.0))
