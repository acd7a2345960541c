"""One mesh of the sequence with its solves, and the making of the next."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.base import AnchorField
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.parts.meshing import sizes_of, with_bisected_part, with_sizes
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row
from mechrel.compute.sources import source_digest
from mechrel.errors import InputError
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.mesh.cad.scripts import is_structured
from mechrel.mesh.geometry import Idealisation, region_size
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.read import GEOMETRY_SUFFIXES
from mechrel.models.error_maps import ErrorMap
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.surrogate.samples import Sample

# The default limits of a refined mesh. One that is given with over a third as many may still grow threefold.
STEADY_NODES = 150_000
TRANSIENT_NODES = 80_000
_LEAST_GROWTH = 3

_SAME_REGION = 0.02  # of the size of a picked region, by which two meshes of one shape may differ


@dataclass(frozen=True)
class AnchorSolve:
    """The outputs at one row, with the error map of each. A steep one grows with the stress to its exponent."""

    sample: Sample
    maps: dict[str, ErrorMap]
    exponents: dict[str, float]
    facing: Array  # pairs of elements that lie opposite each other in a contact


@dataclass(frozen=True)
class _Solved:
    solves: list[AnchorSolve]


def mesh_of(context: Context) -> Mesh:
    """That of its part."""
    assert context.part is not None
    return context.part.mesh


def node_limit(context: Context) -> int:
    """The most nodes that refinement may go to, for a context with the study's own mesh."""
    section = context.study.mesh
    model = context.study.model
    assert section is not None and isinstance(model, ThermoelasticSection)
    sizes = Sizes(mesh_of(context))
    given = sizes.nodes_for(sizes.field(np.ones(sizes.mesh.element_count)))
    usual = STEADY_NODES
    if model.is_transient:
        usual = TRANSIENT_NODES
    usual = max(usual, _LEAST_GROWTH * given)
    return min(section.max_refined_nodes or usual, section.max_nodes)


def has_contact(context: Context) -> bool:
    """Whether faces press on each other or on a floor, so that the errors need not keep in step with the loads."""
    return _model_of(context).solver.connectivity.interfaces is not None


def is_like_its_successors(mesh: Mesh) -> bool:
    """Finer meshes are of quadratic triangles or tetrahedra. One of other elements is no part of their sequence."""
    return all(cells.kind.is_simplex and cells.kind.order == 2 for cells in mesh.cells)


def solve_anchors(context: Context, rows: Sequence[Row]) -> list[AnchorSolve]:
    """The solves at these rows on the context's mesh. They are stored together, as each starts from those before."""
    content = repr([rows, context.folders.entries, context.joint.means, source_digest()])
    digest = hashlib.sha256(content.encode()).hexdigest()[:20]
    path = context.work / context.folders.model / "anchors" / f"{digest}.npz"
    fresh = replace(context)  # with a new model, so that the solves do not depend on earlier ones
    return cached(path, _Solved, lambda: _solved(fresh, rows)).solves


def _solved(context: Context, rows: Sequence[Row]) -> _Solved:
    @cache
    def stresses_for(*pairs: tuple[str, float]) -> StressField:
        field = _model_of(context).solve(context.model_values(dict(pairs)), detailed=False).field
        assert field is not None
        return field

    def stresses_at(row: Row) -> StressField:
        return stresses_for(*row.items())

    facing = np.empty((0, 2), dtype=np.int64)
    if interfaces := _model_of(context).solver.connectivity.interfaces:
        facing = interfaces.facing_elements
    return _Solved([_anchor_solve(context, row, stresses_at, facing) for row in rows])


def _model_of(context: Context) -> ThermoelasticModel:
    assert isinstance(context.model, ThermoelasticModel)
    return context.model


def _anchor_solve(context: Context, row: Row, stresses_at: Callable[[Row], StressField], facing: Array) -> AnchorSolve:
    start = time.perf_counter()
    outcome, maps, mapper = _model_of(context).solve_with_errors(context.model_values(row))
    outputs = dict(outcome.responses)
    exponents = {}
    for output in field_outputs(context):
        assert outcome.field is not None
        for name, mapped in output.mapped(AnchorField(row, outcome.field, mapper, stresses_at)).items():
            outputs[name] = mapped.value
            maps[name] = mapped.errors
            if mapped.exponent is not None:
                exponents[name] = mapped.exponent
    seconds = time.perf_counter() - start
    sample = Sample(dict(row), outputs, "finer mesh", SolveStore(context).name_of(row), seconds)
    return AnchorSolve(sample, maps, exponents, facing)


def can_mesh_anew(given: Context) -> bool:
    """Whether to go back to the geometry. A stretched mesh, or a structured solid, is so for a reason, and is split.

    A thin wall that is not round is meshed anew all the same, as splitting would bring it no nearer to its shape.
    """
    section = given.study.mesh
    mesh = mesh_of(given)
    assert section is not None and section.file is not None
    if section.file.path.suffix.lower() not in GEOMETRY_SUFFIXES:
        return False
    if section.remesh or mesh.cells[0].kind.order == 1:
        return True
    if mesh.dim == 3 and not is_like_its_successors(mesh):
        return False
    departure = given.part.departure if given.part else None
    if departure and departure.outlasts_splitting and not is_structured(section.file.path):
        return True
    return not Sizes(mesh).is_stretched


def meshed_anew(context: Context, shrink: Array) -> Context:
    """With gmsh's mesh for these factors on the elements' sizes. Refuses one that would pose another problem."""
    assert context.study.mesh is not None
    finer = with_sizes(context, sizes_of(context).field(shrink))
    for name in context.study.mesh.regions:
        if abs(_size_of(finer, name) / _size_of(context, name) - 1) > _SAME_REGION:
            raise InputError(f"mesh.regions.{name} picks another part of each new mesh. Name it in the geometry.")
    return finer


def _size_of(context: Context, region: str) -> float:
    mesh = mesh_of(context)
    return region_size(mesh, mesh.region(region), Idealisation())


def split_further(context: Context, shrink: Array) -> Context:
    """With the same mesh, bisected where these factors ask for it."""
    model = context.study.model
    sizes = Sizes(mesh_of(context))
    assert isinstance(model, ThermoelasticSection) and context.study.mesh is not None
    if context.study.mesh.remesh and context.names.variables_read(context.study.mesh):
        raise InputError("a mesh that is made anew for each sample cannot be split. Remove mesh.remesh.")
    # A force is shared equally among the nodes of a set, so new nodes would move its resultant.
    names = [name for load in model.loads for name in np.atleast_1d(load.region or [])]
    loaded = [key for key in sizes.mesh.regions if key.casefold() in map(str.casefold, names)]
    return with_bisected_part(context, sizes.shrink_of(sizes.field(shrink)), loaded)
