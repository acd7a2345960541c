"""Reads the nodes and cells of the mesh that gmsh holds. Nodes are numbered by gmsh's tags."""

from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.mesh.formats.msh import gmsh_cells
from mechrel.mesh.mesh import Cells

_FLAT = 1e-7  # of a face's width


def entity_cells(gmsh: Any, dim: int, tag: int) -> list[Cells]:
    """An entity's cells, as gmsh's node tags in VTK's order."""
    blocks = []
    types, _, node_lists = gmsh.model.mesh.getElements(dim, tag)
    for element_type, nodes in zip(types, node_lists, strict=True):
        name, _, _, count, *_ = gmsh.model.mesh.getElementProperties(element_type)
        blocks.append(gmsh_cells(element_type, nodes.reshape(-1, count).astype(np.int64), name))
    return blocks


def node_positions(gmsh: Any) -> Array:
    """Coordinates by node tag."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def own_nodes(gmsh: Any, dim: int, tag: int = -1) -> Array:
    """Those inside an entity, or inside any of this dimension, and not on its border."""
    return gmsh.model.mesh.getNodes(dim, tag, returnParametricCoord=False)[0].astype(np.int64)


def body_tags(model: Any) -> list[int]:
    """As in gmsh's own export: where bodies are named, the others are left out."""
    dim = model.getDimension()
    named = [tag for _, group in model.getPhysicalGroups(dim) for tag in model.getEntitiesForPhysicalGroup(dim, group)]
    return sorted({int(tag) for tag in named or [tag for _, tag in model.getEntities(dim)]})


def faces_of_bodies(model: Any) -> list[int]:
    """The tags of those that are meshed. The faces of a section are its edges."""
    dim = model.getDimension()
    faces = {face for tag in body_tags(model) for face in model.getAdjacencies(dim, tag)[1]}
    return [int(tag) for tag in sorted(faces) if len(model.mesh.getElementTypes(dim - 1, tag))]


def is_flat(points: Array, blocks: list[Cells]) -> bool:
    """Whether the nodes of a face lie in one plane, or those of an edge on one line."""
    positions = points[np.unique(np.concatenate([cells.nodes.ravel() for cells in blocks]))]
    centred = positions - positions.mean(axis=0)
    extents = np.linalg.svd(centred, compute_uv=False)
    return bool(extents[blocks[0].kind.dim :].sum() <= _FLAT * extents[0])
