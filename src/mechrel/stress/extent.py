"""How far the stress of a hot spot reaches: across the section under it, and along the face that it lies on."""

from dataclasses import dataclass

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh, boundary
from mechrel.mesh.surfaces.skin import Skin
from mechrel.stress.tensors import as_matrices, von_mises

_AS_HIGH = 0.97  # of the hot spot's stress: an outer node with this much stands for one inside an even field
_NEARLY_AS_HIGH = 0.8
_PASSES_LOAD = 0.3  # a traction over the stress, from which a face is a cut through the part and not its surface
_LEAST_FACE = 0.01  # of the part's surface; a smaller face is a detail of a notch
_GRAZING = 0.1  # the cosine to a face's normal below which a section runs along it, as along a plane of symmetry
_STATIONS = 40  # across a section


@dataclass(frozen=True)
class Extent:
    """Of the von Mises stress."""

    section: float  # its mean from the hot spot to the far wall, over that at the hot spot
    face: float  # the share of the hot spot's smooth face on which it is nearly as high


def extent_of(mesh: Mesh, idealisation: Idealisation, stress: Array, node: int) -> Extent:
    """Of the hot spot at `node`, from the tensors at all nodes. One that lies under the surface has none."""
    levels = von_mises(stress)
    skin = Skin(mesh.points, boundary(mesh.cells))
    outer = np.unique(skin.nodes)
    outer = outer[levels[outer] >= _AS_HIGH * levels[node]]
    if not len(outer) or levels[node] <= 0:
        return Extent(0.0, 0.0)
    spot = outer[np.linalg.norm(mesh.points[outer] - mesh.points[node], axis=1).argmin()]
    levels = levels / levels[node]

    faces, slots = np.nonzero(skin.nodes == spot)
    first = np.unique(skin.smooth_faces[faces], return_index=True)[1]
    faces = faces[first]
    normals = skin.normals[faces, slots[first]]
    tractions = np.linalg.norm(normals @ as_matrices(stress[spot])[: mesh.dim, : mesh.dim], axis=1)
    is_surface = tractions <= max(_PASSES_LOAD * float(von_mises(stress[spot])), tractions.min())
    # Along the root of a notch the stress stays high, so the section is the way in which it falls most.
    section = min(_section_mean(skin, idealisation, levels, spot, -normal) for normal in normals[is_surface])
    face = max(_high_share(skin, idealisation, levels, face) for face in faces[is_surface])
    return Extent(min(section, 1.0), face)


def _section_mean(skin: Skin, idealisation: Idealisation, levels: Array, start: int, inward: Array) -> float:
    from scipy.spatial import KDTree

    offsets = skin.centres - skin.points[start]
    leaning = skin.face_normals @ inward
    ahead = np.flatnonzero((leaning > _GRAZING) & (offsets @ inward > 0))
    depths = np.einsum("fi,fi->f", offsets[ahead], skin.face_normals[ahead]) / leaning[ahead]
    is_hit = np.linalg.norm(depths[:, None] * inward - offsets[ahead], axis=1) <= 1.05 * skin.radii[ahead]
    is_hit &= depths > 0
    if not is_hit.any():
        return 0.0
    shares = (np.arange(_STATIONS) + 0.5) / _STATIONS
    stations = skin.points[start] + depths[is_hit].min() * shares[:, None] * inward
    weights = np.broadcast_to(np.abs(idealisation.depth(stations)), _STATIONS) + 1e-300
    return float(np.average(levels[KDTree(skin.points).query(stations)[1]], weights=weights))


def _high_share(skin: Skin, idealisation: Idealisation, levels: Array, face: int) -> float:
    areas = skin.blended_areas(idealisation)
    is_own = skin.smooth_faces == skin.smooth_faces[face]
    own = areas[is_own]
    if own.sum() <= _LEAST_FACE * areas.sum():
        return 0.0
    return float(own[levels[skin.nodes[is_own]] >= _NEARLY_AS_HIGH].sum() / own.sum())
