"""Meshes a .geo file with gmsh, which is imported here alone because cluster nodes often cannot load it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mechrel import limits
from mechrel.arrays import Array
from mechrel.errors import InputError, MechrelError, suggestion
from mechrel.mesh.adapt.sizes import SizeField
from mechrel.mesh.build import build_mesh
from mechrel.mesh.cad.scripts import mentions, refuse_what_would_be_lost
from mechrel.mesh.cad.shapes import face_shapes, import_shapes
from mechrel.mesh.formats.msh import gmsh_cells
from mechrel.mesh.geometry import quality
from mechrel.mesh.mesh import Cells, Mesh, unnamed_region
from mechrel.notices import Notice

_UNFOLDING_STEPS = 20


class GmshMissingError(MechrelError):
    """gmsh cannot be loaded on this machine, so no other attempt at a mesh will fare better."""


@dataclass(frozen=True)
class Geometry:
    path: Path
    parameters: Mapping[str, float] = field(default_factory=dict)
    order: int = 2
    size_factor: float = 1.0
    max_size: float | None = None
    max_nodes: int = 10**9
    sizes: SizeField | None = None  # in place of all that the file says about sizes and kinds of element
    needs_shapes: bool = False

    def with_parameters(self, changed: Mapping[str, float]) -> "Geometry":
        return replace(self, parameters={**self.parameters, **changed})


@contextmanager
def gmsh_session() -> Iterator[Any]:
    """Starts gmsh and ends it again. Its errors become messages for the user."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise GmshMissingError(
            f"gmsh cannot be loaded ({error}). On Debian or Ubuntu install libglu1-mesa, libgl1, libxcursor1, "
            "libxft2, libxinerama1 and libgomp1, or mesh elsewhere and give the .msh file as mesh.file."
        ) from None
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)  # the same mesh on any machine
        yield gmsh
    except Exception as error:
        if type(error) is not Exception:  # gmsh raises nothing more specific
            raise
        raise InputError(f"gmsh says: {error}") from None
    finally:
        gmsh.finalize()


def load_geometry(gmsh: Any, geometry: Geometry) -> tuple[Notice, ...]:
    """Returns any warnings."""
    limits.refuse_large(geometry.path, limits.MESH_BYTES)
    is_script = geometry.path.suffix.lower() == ".geo"
    if is_script:
        refuse_what_would_be_lost(geometry.path)
    gmsh.clear()
    gmsh.parser.clear()
    gmsh.onelab.clear()
    for name, value in geometry.parameters.items():
        gmsh.parser.setNumber(name, [float(value)])
    notes: tuple[Notice, ...] = ()
    if is_script:
        gmsh.merge(str(geometry.path))
    else:
        notes = import_shapes(gmsh, geometry.path)
    for name, value in geometry.parameters.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            raise InputError(f"the file overwrites the parameter '{name}'. Declare it as DefineConstant[{name} = ...];")
    return notes


def declared_numbers(path: Path) -> dict[str, float]:
    """The numbers that a .geo file defines when it is given no parameters."""
    with gmsh_session() as gmsh:
        load_geometry(gmsh, Geometry(path))
        lists = {name: gmsh.parser.getNumber(name) for name in gmsh.parser.getNames()}
    return {name: float(values[0]) for name, values in lists.items() if len(values) == 1}


def check_parameters(geometry: Geometry) -> None:
    """Refuses a parameter that the geometry does not declare."""
    if not geometry.parameters:
        return
    declared = declared_numbers(geometry.path)
    for name in geometry.parameters:
        if name not in declared:
            raise InputError(f"there is no parameter '{name}'. {suggestion(name, declared, 'parameters')}")


def generate(geometry: Geometry) -> Mesh:
    """The mesh of a geometry, made in a gmsh session of its own."""
    check_parameters(geometry)
    with gmsh_session() as gmsh:
        return mesh_geometry(gmsh, geometry)[0]


def mesh_geometry(gmsh: Any, geometry: Geometry) -> tuple[Mesh, Array]:
    """The mesh, and gmsh's tag for each of its nodes."""
    notes, option, splits = load_geometry(gmsh, geometry), gmsh.option, 0
    if geometry.sizes is not None:
        _impose_sizes(gmsh, geometry.sizes)
    else:
        splits = _own_splits(gmsh) if mentions(geometry.path, "RefineMesh") else 0
        gmsh.model.mesh.clear()
        if geometry.max_size is not None:
            option.setNumber("Mesh.MeshSizeMax", geometry.max_size * 2**splits)
        factor = option.getNumber("Mesh.MeshSizeFactor") * geometry.size_factor
        option.setNumber("Mesh.ElementOrder", 1)
        _refuse_too_fine(gmsh, geometry, factor, geometry.order * 2**splits)
        option.setNumber("Mesh.MeshSizeFactor", factor)
    mesh, tags = mesh_model(gmsh, geometry.order, splits, geometry.needs_shapes)
    return replace(mesh, notes=notes), tags


def _own_splits(gmsh: Any) -> int:
    """How often the script that was just run has halved its elements, as RefineMesh does."""
    mesher, dim = gmsh.model.mesh, gmsh.model.getDimension()
    refined = sum(map(len, mesher.getElements(dim)[1]))
    mesher.clear()
    mesher.generate(dim)
    return max(round(np.log2(max(refined, 1) / sum(map(len, mesher.getElements(dim)[1]))) / dim), 0)


def scaling_factor(geometry: Geometry) -> float:
    """A script's Mesh.ScalingFactor, by which gmsh would multiply the nodes' coordinates only as it saves them."""
    if not mentions(geometry.path, "ScalingFactor"):
        return 1.0
    with gmsh_session() as gmsh:
        load_geometry(gmsh, geometry)
        return float(gmsh.option.getNumber("Mesh.ScalingFactor"))


def _impose_sizes(gmsh: Any, wanted: SizeField) -> None:
    mesher, dim = gmsh.model.mesh, wanted.points.shape[1]
    mesher.clear()
    mesher.removeConstraints()
    corners = np.pad(wanted.points, ((0, 0), (0, 3 - dim)))[wanted.simplices]
    if dim == 2:
        corners[..., 2] = gmsh.model.getBoundingBox(-1, -1)[2]
    rows = np.hstack([corners.swapaxes(1, 2).reshape(len(corners), -1), wanted.sizes[wanted.simplices]])
    view, field = gmsh.view.add("sizes"), mesher.field.add("PostView")
    gmsh.view.addListData(view, "ST" if dim == 2 else "SS", len(rows), rows.ravel())
    mesher.field.setNumber(field, "ViewTag", view)
    mesher.field.setAsBackgroundMesh(field)
    sizes = {
        "Factor": 1,
        "Min": 0,
        "Max": wanted.sizes.max(),
        "FromPoints": 0,
        "FromCurvature": 0,
        "ExtendFromBoundary": 0,
    }
    options = {"ElementOrder": 1, "RecombineAll": 0, "SubdivisionAlgorithm": 0, "SecondOrderLinear": 0}
    for name, value in (options | {f"MeshSize{name}": value for name, value in sizes.items()}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def mesh_model(gmsh: Any, order: int, splits: int = 0, needs_shapes: bool = False) -> tuple[Mesh, Array]:
    """Meshes the model that gmsh holds, and splits every element `splits` times."""
    mesher = gmsh.model.mesh
    mesher.generate(gmsh.model.getDimension())
    for _ in range(splits):
        mesher.refine()
    mesher.setOrder(order)
    return _extract(gmsh, needs_shapes)


def _refuse_too_fine(gmsh: Any, geometry: Geometry, factor: float, nodes_an_edge: int) -> None:
    """Extrapolate the node count from far coarser meshes, so that a slip in a size does not fill the memory."""
    dim, mesher = gmsh.model.getDimension(), gmsh.model.mesh
    before = np.full(dim, np.inf)
    if mentions(geometry.path, "Transfinite"):  # such curves follow no size
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * 16384)
        mesher.generate(1)
        if (on_curves := len(mesher.getNodes()[0]) * nodes_an_edge) > geometry.max_nodes:
            raise too_large(on_curves, geometry.max_nodes, "over ")
        mesher.clear()
    for coarsening in (16384, 4096, 1024, 256, 64, 16, 4):
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * coarsening)
        try:
            mesher.generate(min(dim, 2))
            if dim == 3 and len(mesher.getNodes()[0]) > 200 + 10 * len(gmsh.model.getEntities()):
                mesher.generate(3)
            counts = np.array([len(mesher.getNodes(own)[0]) for own in range(1, dim + 1)])
        except Exception:  # a size too coarse for the shape says nothing about the real one
            counts = np.zeros(dim)
        mesher.clear()
        # Nodes on curves and faces count too, once they follow the size and not just the number of entities.
        follows = (counts > 100) & ((counts > 2.5 * before) | (np.arange(1, dim + 1) == dim))
        estimate = int((follows * counts * float(coarsening * nodes_an_edge) ** np.arange(1, dim + 1)).max())
        if estimate > 2 * geometry.max_nodes:
            raise too_large(estimate, geometry.max_nodes, "about ")
        before = np.where(counts > 0, counts, before)


def too_large(nodes: int, limit: int, qualifier: str = "") -> InputError:
    """The error for a mesh above its limit of nodes."""
    return InputError(
        f"the mesh has {qualifier}{nodes:,} nodes, above the limit of {limit:,}. Coarsen it, or raise mesh.max_nodes "
        "(a solid needs about 12 kB of memory a node)."
    )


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


def _extract(gmsh: Any, needs_shapes: bool) -> tuple[Mesh, Array]:
    model = gmsh.model
    named: dict[str, list[Cells]] = {}
    for dim, group in model.getPhysicalGroups():
        members = named.setdefault(model.getPhysicalName(dim, group) or unnamed_region(dim, group), [])
        members += [c for tag in model.getEntitiesForPhysicalGroup(dim, group) for c in entity_cells(gmsh, dim, tag)]
    if not named:
        for dim, tag in model.getEntities():
            is_body = dim == model.getDimension()
            bounds_a_body = dim == model.getDimension() - 1 and model.getAdjacencies(dim, tag)[0].size > 0
            if is_body or bounds_a_body:
                named[unnamed_region(dim, tag)] = entity_cells(gmsh, dim, tag)
    # As in gmsh's own export: where bodies are named, the others are left out.
    dim = model.getDimension()
    bodies = [cells for members in named.values() for cells in members if cells.kind.dim == dim]
    bodies = bodies or [cells for _, tag in model.getEntities(dim) for cells in entity_cells(gmsh, dim, tag)]
    shapes = {}
    if needs_shapes:
        shapes = face_shapes(gmsh, dim - 1, _faces_of_bodies(model))
    named |= {f"\0{tag}": entity_cells(gmsh, dim - 1, tag) for tag in shapes}  # under names that no user has
    mesh, tags = build_mesh(_unfolded(node_positions(gmsh), bodies), bodies, named)
    return replace(mesh, shapes=tuple((mesh.regions.pop(f"\0{tag}"), shape) for tag, shape in shapes.items())), tags


def _faces_of_bodies(model: Any) -> list[int]:
    dim = model.getDimension()
    named = [tag for _, group in model.getPhysicalGroups(dim) for tag in model.getEntitiesForPhysicalGroup(dim, group)]
    faces = {
        face
        for tag in named or [tag for _, tag in model.getEntities(dim)]
        for face in model.getAdjacencies(dim, tag)[1]
    }
    return [int(tag) for tag in sorted(faces) if len(model.mesh.getElementTypes(dim - 1, tag))]


def _unfolded(points: Array, bodies: list[Cells]) -> Array:
    """Curving the boundary can fold a flat element beside it; straighten those step by step.

    gmsh's own optimiser is not used, as it aborts the process when it fails.
    """
    for _ in range(_UNFOLDING_STEPS):
        folded = False
        for cells in (cells for cells in bodies if cells.kind.order == 2):
            flat, corners = points[:, : cells.kind.dim], cells.nodes[:, : cells.kind.corner_count]
            with np.errstate(all="ignore"):
                bad = quality(flat, cells) / quality(flat, Cells(cells.kind.linear, corners)) < 0.05
            straight = cells.kind.linear.values(cells.kind.nodes) @ points[corners[bad]]
            points[cells.nodes[bad]] = 0.6 * points[cells.nodes[bad]] + 0.4 * straight
            folded |= bool(bad.any())
        if not folded:
            break
    return points
