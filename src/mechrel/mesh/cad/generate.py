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
from mechrel.mesh.adapt.sizes import SizeField, Sizes
from mechrel.mesh.build import InvertedError, build_mesh
from mechrel.mesh.cad.comparing import departure_of, size_notices
from mechrel.mesh.cad.curving import unfolded
from mechrel.mesh.cad.entities import entity_cells, faces_of_bodies, node_positions
from mechrel.mesh.cad.mending import sizes_to_mend
from mechrel.mesh.cad.scripts import is_structured, mentions, refuse_what_would_be_lost
from mechrel.mesh.cad.shapes import face_shapes, import_shapes
from mechrel.mesh.departure import Departure
from mechrel.mesh.mesh import Cells, Mesh, unnamed_region
from mechrel.notices import Notice
from mechrel.progress import log

_STOP_WITHOUT_RAISING = 1  # once gmsh has raised an error in meshing, it meshes nothing more
_MOST_MENDS = 5
_QUICK_TO_MESH = 10_000  # nodes, up to which mending goes on even after a mesh that was no better
_MOST_RETRIES = 3  # of a mesh that fails, each with elements of half the size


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
    splits: int = 0  # how often every element is halved, beyond what the file asks for
    scales_counts: bool = False  # whether `size_factor` applies to the numbers of nodes on transfinite curves too
    max_mended_nodes: int = 150_000  # up to which the mesh is made finer than asked for, to follow the shape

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
    _start(gmsh)
    try:
        yield gmsh
    except Exception as error:
        if type(error) is not Exception:  # gmsh raises nothing more specific
            raise
        raise InputError(f"gmsh says: {error}") from None
    finally:
        gmsh.finalize()


def _start(gmsh: Any) -> None:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)  # the same mesh on any machine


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
        return _mended(gmsh, geometry)[0].mesh


def mesh_geometry(gmsh: Any, geometry: Geometry) -> tuple[Mesh, Array]:
    """The mesh, and gmsh's tag for each of its nodes. gmsh is left holding that mesh."""
    best, is_held = _mended(gmsh, geometry)
    if not is_held:
        _restart(gmsh)
        _attempt(gmsh, best.geometry)
    return best.mesh, best.tags


@dataclass(frozen=True)
class _Attempt:
    geometry: Geometry
    mesh: Mesh
    tags: Array

    @property
    def departure(self) -> Departure:
        assert self.mesh.departure is not None
        return self.mesh.departure


def _mended(gmsh: Any, geometry: Geometry) -> tuple[_Attempt, bool]:
    """Meshes again, finer where the mesh departs from the geometry. Gives the best, and whether gmsh still holds it."""
    best = _first_attempt(gmsh, geometry)
    latest = best
    is_held = True
    for _ in range(_MOST_MENDS):
        attempt = None
        for finer in _ways_to_mend(latest):
            is_held = False
            attempt = _attempt_again(gmsh, finer)
            if attempt:
                break
        if attempt is None:
            break
        is_held = attempt.departure.worst < best.departure.worst
        latest = attempt
        if is_held:
            best = attempt
        elif len(attempt.mesh.points) > _QUICK_TO_MESH:
            break
    if best.geometry is not geometry:
        log.debug(f"made the mesh finer, with {len(best.mesh.points):,} nodes, to follow the geometry's curved faces")
        best = replace(best, mesh=replace(best.mesh, departure=replace(best.departure, is_mended=True)))
    return best, is_held


def _first_attempt(gmsh: Any, geometry: Geometry) -> _Attempt:
    """The flat facets of a thin curved wall can cut through its other side. gmsh then fails, until they are smaller."""
    try:
        return _attempt(gmsh, geometry)
    except Exception as error:
        has_crossed = isinstance(error, InvertedError) or (type(error) is Exception and _has_only_faces(gmsh))
        if not has_crossed or geometry.sizes is not None or is_structured(geometry.path):
            raise
        for halvings in range(1, _MOST_RETRIES + 1):
            attempt = _attempt_again(gmsh, replace(geometry, size_factor=geometry.size_factor / 2**halvings))
            if attempt:
                return attempt
        raise


def _has_only_faces(gmsh: Any) -> bool:
    return bool(gmsh.model.getDimension() == 3 and len(gmsh.model.mesh.getElementTypes(2)))


def _ways_to_mend(attempt: _Attempt) -> list[Geometry]:
    """To be tried in turn; none if it needs no mending, or would take too many nodes. Flat facets are left alone."""
    geometry = attempt.geometry
    mesh = attempt.mesh
    if attempt.departure.worst <= 1 or geometry.order == 1:
        return []
    if geometry.sizes is None and is_structured(geometry.path):
        # Both keep its layout. Splitting fails where a new node on the face lies beyond the first layer of elements.
        ways = [
            replace(geometry, splits=geometry.splits + 1),
            replace(geometry, size_factor=geometry.size_factor / 2, scales_counts=True),
        ]
        nodes = len(mesh.points) * 2**mesh.dim
    else:
        sizes = Sizes(mesh, geometry.sizes, along_walls=True)
        wanted = sizes_to_mend(sizes, attempt.departure)
        ways = [replace(geometry, sizes=wanted)]
        nodes = sizes.nodes_for(wanted)
    if nodes > min(geometry.max_nodes, geometry.max_mended_nodes):
        return []
    return ways


def _attempt_again(gmsh: Any, geometry: Geometry) -> _Attempt | None:
    """None if it fails, or has more nodes than a mended mesh may have."""
    limit = min(geometry.max_nodes, geometry.max_mended_nodes)
    _restart(gmsh)
    try:
        attempt = _attempt(gmsh, replace(geometry, max_nodes=limit))
    except Exception as error:
        if type(error) is not Exception and not isinstance(error, InputError):
            raise
        log.debug(f"a finer mesh failed: {error}")
        return None
    if len(attempt.mesh.points) > limit:
        return None
    return attempt


def _restart(gmsh: Any) -> None:
    """Clearing its model would keep the options of the mesh before."""
    gmsh.finalize()
    _start(gmsh)


def _attempt(gmsh: Any, geometry: Geometry) -> _Attempt:
    notes = load_geometry(gmsh, geometry)
    option = gmsh.option
    splits = 0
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
        if geometry.scales_counts:
            option.setNumber("Mesh.FlexibleTransfinite", 1)
        splits += geometry.splits
    mesh, tags = mesh_model(gmsh, geometry.order, splits, geometry.needs_shapes)
    return _Attempt(geometry, replace(mesh, notes=(*notes, *mesh.notes)), tags)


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
        counts = _trial_counts(gmsh)
        # Nodes on curves and faces count too, once they follow the size and not just the number of entities.
        follows = (counts > 100) & ((counts > 2.5 * before) | (np.arange(1, dim + 1) == dim))
        estimate = int((follows * counts * float(coarsening * nodes_an_edge) ** np.arange(1, dim + 1)).max())
        if estimate > 2 * geometry.max_nodes:
            raise too_large(estimate, geometry.max_nodes, "about ")
        before = np.where(counts > 0, counts, before)


def _trial_counts(gmsh: Any) -> Array:
    """The nodes on curves, on faces and in volumes at the present sizes. Zeros if those are too coarse to mesh."""
    dim = gmsh.model.getDimension()
    mesher = gmsh.model.mesh
    on_error = gmsh.option.getNumber("General.AbortOnError")
    gmsh.option.setNumber("General.AbortOnError", _STOP_WITHOUT_RAISING)
    try:
        mesher.generate(min(dim, 2))
        has_enough = len(mesher.getNodes()[0]) > 200 + 10 * len(gmsh.model.getEntities())
        if dim == 3 and has_enough and not gmsh.logger.getLastError():
            mesher.generate(3)
        if gmsh.logger.getLastError():
            return np.zeros(dim)
        return np.array([len(mesher.getNodes(own)[0]) for own in range(1, dim + 1)])
    except Exception:
        return np.zeros(dim)
    finally:
        gmsh.option.setNumber("General.AbortOnError", on_error)
        mesher.clear()


def too_large(nodes: int, limit: int, qualifier: str = "") -> InputError:
    """The error for a mesh above its limit of nodes."""
    return InputError(
        f"the mesh has {qualifier}{nodes:,} nodes, above the limit of {limit:,}. Coarsen it, or raise mesh.max_nodes "
        "(a solid needs about 12 kB of memory a node)."
    )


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
        shapes = face_shapes(gmsh, dim - 1, faces_of_bodies(model))
    named |= {f"\0{tag}": entity_cells(gmsh, dim - 1, tag) for tag in shapes}  # under names that no user has
    drawn = node_positions(gmsh)
    placed = unfolded(gmsh, drawn, bodies)
    mesh, tags = build_mesh(placed, bodies, named)
    faces = tuple((mesh.regions.pop(f"\0{tag}"), shape) for tag, shape in shapes.items())
    notes = tuple(size_notices(gmsh, placed))
    return replace(mesh, shapes=faces, notes=notes, departure=departure_of(gmsh, drawn, placed)), tags
