"""One mesh of the sequence with its solves, and the making of the next."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.hazards import flaws_under, hazard_name, part_hazard
from mechrel.analysis.outputs.lives import counted
from mechrel.analysis.parts.meshing import sizes_of, with_bisected_part, with_sizes
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Array, Row
from mechrel.compute.sources import source_digest
from mechrel.errors import InputError, located
from mechrel.mesh.adapt.sizes import Sizes
from mechrel.mesh.geometry import Idealisation, region_size
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.read import GEOMETRY_SUFFIXES
from mechrel.models.error_maps import ErrorMap
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.storage import cached
from mechrel.stress.field import StressField
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.surrogate.samples import Sample

STEADY_NODES, TRANSIENT_NODES = 150_000, 80_000
"""The default limits of a refined mesh. One that is given with over a third as many may still grow threefold."""

_STRESS_STEP = 1.03
_SAME_REGION = 0.02
_STRETCHED = 4.0


@dataclass(frozen=True)
class AnchorSolve:
    """The outputs at one row, with the error map of each. A hazard grows with the stress to its exponent."""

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
    section, model = context.study.mesh, context.study.model
    assert section is not None and isinstance(model, ThermoelasticSection)
    sizes = Sizes(mesh_of(context))
    given = sizes.nodes_for(sizes.field(np.ones(sizes.mesh.element_count)))
    usual = max(TRANSIENT_NODES if model.is_transient else STEADY_NODES, 3 * given)
    return min(section.max_refined_nodes or usual, section.max_nodes)


def is_like_its_successors(mesh: Mesh) -> bool:
    """Finer meshes are of quadratic triangles or tetrahedra. One of other elements is no part of their sequence."""
    return all(cells.kind.is_simplex and cells.kind.order == 2 for cells in mesh.cells)


def solve_anchors(context: Context, rows: Sequence[Row]) -> list[AnchorSolve]:
    """The solves at these rows on the context's mesh. They are stored together, as each starts from those before."""
    content = repr([rows, context.folders.laws, context.joint.means, source_digest()])
    path = context.work / context.folders.model / "anchors" / f"{hashlib.sha256(content.encode()).hexdigest()[:20]}.npz"
    return cached(path, _Solved, lambda: _Solved(list(_solves(replace(context), rows)))).solves


def _solves(context: Context, rows: Sequence[Row]) -> Iterator[AnchorSolve]:
    model = context.model
    assert isinstance(model, ThermoelasticModel)

    @cache
    def solved(*pairs: tuple[str, float]) -> StressField:
        field = model.solve(context.model_values(dict(pairs)), detailed=False).field
        assert field is not None
        return field

    interfaces = model.solver.connectivity.interfaces
    facing = interfaces.facing_elements if interfaces else np.empty((0, 2), dtype=np.int64)
    for row in rows:
        start = time.perf_counter()
        outcome, maps, mapper = model.solve_with_errors(context.model_values(row))
        outputs, exponents = dict(outcome.responses), {}
        for entry, keys in context.study.fatigue.items():
            assert outcome.field is not None
            life = counted(context, entry, outcome.field, context.values_at(row))
            for name, profile in life.profiles(entry, keys).items():
                outputs[name], maps[name] = float(profile.max()), mapper.of_severity(life.nodes, profile)
        for link, section in context.study.weakest_link.items():
            assert outcome.field is not None
            with located(f"weakest_link.{link}"):
                flaws = flaws_under(context, link, context.values_at(row), lambda proved: solved(*proved.items()))
                name = hazard_name(link)
                hazard = part_hazard(context, outcome.field, flaws)
                raised = part_hazard(context, outcome.field, replace(flaws, stress_factor=_STRESS_STEP))
            outputs[name], maps[name] = (
                hazard.total,
                mapper.of_hazard(hazard.by_element, not section.law_class.is_cyclic),
            )
            exponents[name] = float(np.log(raised.total / hazard.total) / np.log(_STRESS_STEP)) if hazard.total else 0.0
        name, seconds = SolveStore(context).name_of(row), time.perf_counter() - start
        yield AnchorSolve(Sample(dict(row), outputs, "finer mesh", name, seconds), maps, exponents, facing)


def can_mesh_anew(given: Context) -> bool:
    """Whether to go back to the geometry. A structured or stretched mesh is so for a reason, and is split."""
    section, mesh = given.study.mesh, mesh_of(given)
    assert section is not None and section.file is not None
    if section.file.path.suffix.lower() not in GEOMETRY_SUFFIXES:
        return False
    if section.remesh or mesh.cells[0].kind.order == 1:
        return True
    sizes = Sizes(mesh)
    lengths = sizes.lengths[sizes.simplices.edges()[1]]
    return is_like_its_successors(mesh) and bool(np.median(lengths.max(axis=1) / lengths.min(axis=1)) < _STRETCHED)


def meshed_anew(context: Context, shrink: Array) -> Context:
    """With gmsh's mesh for these factors on the elements' sizes. Refuses one that would pose another problem."""
    assert context.study.mesh is not None
    finer = with_sizes(context, sizes_of(context).field(shrink))
    for name in context.study.mesh.regions:
        before, after = (
            region_size(mesh, mesh.region(name), Idealisation()) for mesh in map(mesh_of, (context, finer))
        )
        if abs(after / before - 1) > _SAME_REGION:
            raise InputError(f"mesh.regions.{name} picks another part of each new mesh. Name it in the geometry.")
    return finer


def split_further(context: Context, shrink: Array) -> Context:
    """With the same mesh, bisected where these factors ask for it."""
    model, sizes = context.study.model, Sizes(mesh_of(context))
    assert isinstance(model, ThermoelasticSection) and context.study.mesh is not None
    if context.study.mesh.remesh and context.names.variables_read(context.study.mesh):
        raise InputError("a mesh that is made anew for each sample cannot be split. Remove mesh.remesh.")
    # A force is shared equally among the nodes of a set, so new nodes would move its resultant.
    names = [name for load in model.loads for name in np.atleast_1d(load.region or [])]
    loaded = [key for key in sizes.mesh.regions if key.casefold() in map(str.casefold, names)]
    return with_bisected_part(context, sizes.shrink_of(sizes.field(shrink)), loaded)
