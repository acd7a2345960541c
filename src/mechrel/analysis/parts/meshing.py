"""Puts the part into a context: the study's own, or one with a finer mesh. Each is meshed once, and stored."""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.parts.mesher import Mesher
from mechrel.arrays import Array
from mechrel.mesh.adapt.bisect import bisected
from mechrel.mesh.adapt.sizes import SizeField, Sizes
from mechrel.mesh.geometry import mesh_quality
from mechrel.mesh.part import Part
from mechrel.notices import Concern, Notice
from mechrel.storage import cached, store, stored

UNIFORMLY_FINER = "uniform"
"""The `refinement` of a context whose elements are all smaller by one factor."""


def with_part(context: Context) -> Context:
    """The context with its part, which is meshed only once. A study without a mesh has none."""
    if context.study.mesh is None:
        return context
    coarse_part = None
    if context.refinement == UNIFORMLY_FINER:
        coarse_part = partial(_given_part, context)
    mesher = Mesher(context, _stored_sizes(context), coarse_part)
    part = cached(_folder(context) / "part.npz", Part, mesher.part)
    if context.study.mesh.remesh or coarse_part:
        part = replace(part, remesh=mesher.remeshed)
    return replace(context, part=part)


def _folder(context: Context) -> Path:
    return context.work / context.folders.mesh


def _given_part(context: Context) -> Part:
    """That of the study itself, without any refinement."""
    part = with_part(replace(context, refinement="")).part
    assert part is not None
    return part


def _stored_sizes(context: Context) -> SizeField | None:
    """The sizes that its mesh is made for, if `with_sizes` has set any."""
    path = _folder(context) / "sizes.npz"
    if not path.exists():
        return None
    return stored(path, SizeField)


def sizes_of(context: Context) -> Sizes:
    """Those of its part's mesh."""
    assert context.part is not None
    mesh = context.part.as_drawn
    departure = context.part.departure
    if departure and departure.is_mended:  # so it is finer in places than any sizes that were set
        return Sizes(mesh, along_walls=True)
    sizes = Sizes(mesh, _stored_sizes(context))
    if departure and departure.outlasts_splitting and sizes.is_stretched:
        return Sizes(mesh, _stored_sizes(context), along_walls=True)
    return sizes


def shape_notes(context: Context, known: Context | None = None) -> list[Notice]:
    """The warnings that its mesh has not the geometry's shape, but for those that the mesh of `known` has too."""
    if context.part is None:
        return []
    notes = [note for note in context.part.notes if note.kind == Concern.MESH_SHAPE]
    if known and known.part:
        return [note for note in notes if note not in known.part.notes]
    return notes


def with_sizes(context: Context, sizes: SizeField) -> Context:
    """The context with its geometry meshed anew, in quadratic elements of these sizes."""
    finer = _refined(context, "sizes", sizes.sizes)
    store(_folder(finer) / "sizes.npz", sizes)
    return with_part(finer)


def with_bisected_part(context: Context, shrink: Array, lone_points: Collection[str]) -> Context:
    """The context with its own mesh split further, as `bisected` does it."""
    finer = _refined(context, f"bisected {sorted(lone_points)}", shrink)
    part = cached(_folder(finer) / "part.npz", Part, lambda: _bisected_part(context, shrink, lone_points))
    return replace(finer, part=part)


def _bisected_part(context: Context, shrink: Array, lone_points: Collection[str]) -> Part:
    part = context.part
    assert part is not None
    mesher = Mesher(context)
    mesh, blend = bisected(part.as_drawn, shrink, lone_points)
    mesh = mesher.picker(1.0).picked_again(mesh)
    mesh, offsets = mesher.with_offsets(mesh, mesher.dimensions)
    morph = part.morph
    if morph:
        modes = np.array([blend @ mode for mode in morph.modes])
        morph = replace(morph, modes=modes, quality=mesh_quality(mesh))
    return replace(part, mesh=mesh, morph=morph, offsets=offsets)


def _refined(context: Context, how: str, sizes: Array) -> Context:
    """The context under the name of the next finer mesh, which it does not hold yet."""
    name = hashlib.sha256(f"{context.refinement} {how}".encode() + sizes.tobytes()).hexdigest()[:16]
    return replace(context, part=None, refinement=name, correction=None)
