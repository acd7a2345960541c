"""Meshes and solves the porous sub-volumes of a specimen, and puts specimens together from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.arrays import Array
from mechrel.calibration.two_scale import Specimens, compress
from mechrel.errors import InputError, MechrelError, located
from mechrel.life.plasticity import Chaboche
from mechrel.mesh.cad.generate import GmshMissingError
from mechrel.mesh.cad.porous import Pore, mesh_porous_slice, read_pore, scatter_pores
from mechrel.mesh.geometry import Idealisation, patch
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import pick
from mechrel.notices import Concern, Notice
from mechrel.probability.designs import random_stream
from mechrel.storage import cached
from mechrel.stress.tensors import von_mises
from mechrel.study.language.units import conversion
from mechrel.study.sections.specimens import RADII, PoreSource
from mechrel.tables.table import Table
from mechrel.thermoelastic.applied.loads import Pressure
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.problem import Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

_MESHING_TRIES = 6  # an unlucky placing of the pores may defeat gmsh, but hardly so many in a row
_MOST_PORES = 150  # in one sub-volume; more make its mesh too large
_FLATTEST = 0.2  # the least ratio of an ellipsoid's axes that can be meshed
# A distribution of diameters reaches down to nothing if, at a normal score that no draw passes, it is below this share
# of its mean.
_LOWEST_SCORE = -8.0
_LEAST_SHARE_OF_MEAN = 1e-3
_MILLIMETRES = {"mm", "mm^3", "mm3", "mm\u00b3"}

DrawPore = Callable[[np.random.Generator], Pore]


@dataclass(frozen=True)
class SubVolume:
    """One solved slice of a porous bar. Only the first of a pool keeps its mesh and stresses, for the report."""

    volumes: Array  # at each multiple of the nominal stress: see `two_scale.compress`
    pores: int
    breaking_the_surface: int
    placed_again: int
    elements: int
    is_misshapen: bool = False  # its mesh could be made only by denting a pore
    mesh: Mesh | None = None
    von_mises: Array | None = None


def sub_volume(context: Context, name: str, index: int) -> SubVolume:
    """One member of the pool of the specimen `name`. It is solved only once."""
    with located(f"specimens.{name}"):
        path = context.work / context.folders.pool(name) / f"sub-volume-{index}.npz"
        return cached(path, SubVolume, lambda: _solve(context, name, index))


def pore_shapes(context: Context, source: PoreSource) -> tuple[DrawPore, Notice | None]:
    """A way to draw one pore, and a warning if any were left out or rounded."""
    scale = 1.0
    if source.unit:
        scale = conversion(source.unit, "mm")[0]
    if source.surfaces:
        shapes = []
        for file in source.surfaces:
            with located(file.path.name):
                shapes.append(read_pore(file.path, scale))
        return lambda random: shapes[random.integers(len(shapes))], None
    aspect = float(source.aspect(context.fixed))
    if not _FLATTEST <= aspect <= 1 / _FLATTEST:
        raise InputError(f"pores.aspect must lie between {_FLATTEST} and {1 / _FLATTEST:g}.")
    axes = np.array([aspect, 1, 1]) / aspect ** (1 / 3) / 2  # of an ellipsoid with the volume of a unit sphere
    if source.diameter:
        sizes = context.marginal(source.diameter)
        if sizes.to_physical(np.array([_LOWEST_SCORE]))[0] <= _LEAST_SHARE_OF_MEAN * sizes.mean:
            raise InputError(
                "pores.diameter reaches down to nothing, which cannot be meshed. Truncate it with `lower`."
            )
        return lambda random: Pore(axes * sizes.to_physical(random.standard_normal(1))[0]), None
    return _pores_of_table(context, source, axes, scale)


def _pores_of_table(context: Context, source: PoreSource, axes: Array, scale: float) -> tuple[DrawPore, Notice | None]:
    """`axes` are the radii of a pore of unit diameter, and `scale` turns the table's lengths into mm."""
    assert source.file is not None
    smallest = 0.0
    if source.smallest:
        smallest = float(source.smallest(context.fixed))
    with located(source.file.path.name):
        table = source.table(source.columns)
        other_units = set(table.units.values()) - _MILLIMETRES
        if other_units and not source.unit:
            text = f"The table of pores is in {other_units.pop()}, but is read in mm. Set `unit`."
            table.warnings.append(Notice(Concern.UNITS, text))
        radii = scale * _radii(table, source, axes)
        kept = radii[(radii.min(axis=1) > 0) & (2 * radii.max(axis=1) >= smallest)]
        if not len(kept):
            raise InputError("no pore in it is as large as `smallest`.")
    rounded = np.maximum(kept, _FLATTEST * kept.max(axis=1, keepdims=True))
    left_out = len(radii) - len(kept)
    thickened = int((rounded > kept).any(axis=1).sum())
    sentences = []
    if left_out or thickened:
        sentences.append(
            f"Of {len(radii)} pores in the table, {left_out} are flat or too small and left out, "
            f"and {thickened} are thickened to 1:5."
        )
    sentences += [warning.text for warning in table.warnings]
    note = None
    if sentences:
        note = Notice(Concern.SPECIMEN, " ".join(sentences))
    return lambda random: Pore(rounded[random.integers(len(rounded))]), note


def _radii(table: Table, source: PoreSource, axes: Array) -> Array:
    """As (pore, axis), in the table's own unit."""
    if "radius_1" in source.columns:
        return np.stack([table.numbers(key) for key in RADII], axis=1)
    if "diameter" in source.columns:
        return np.outer(table.numbers("diameter"), axes)
    diameters = np.cbrt(6 / np.pi * table.numbers("volume"))
    return np.outer(diameters, axes)


def _solve(context: Context, name: str, index: int) -> SubVolume:
    specimen = context.study.specimens[name]
    seed = context.study.seed
    fixed = context.fixed
    radius = float(specimen.diameter(fixed)) / 2
    volume = float(specimen.volume(fixed)) / specimen.sub_volumes
    expected = float(specimen.pores.density(fixed)) * volume
    if not (radius > 0 and volume > 0 and 0 <= expected <= _MOST_PORES):
        raise InputError(
            f"sizes must be positive, and a sub-volume may hold up to {_MOST_PORES} pores. Raise sub_volumes."
        )
    height = volume / (np.pi * radius**2)
    draw, _ = pore_shapes(context, specimen.pores)
    # The same pores for the same index in every specimen, so that a comparison of shapes is not drowned in chance.
    random = random_stream(seed, "pores", index)
    shapes = [draw(random) for _ in range(random.poisson(expected))]
    for attempt in range(_MESHING_TRIES):
        pores = scatter_pores(shapes, radius, height, random_stream(seed, "places", index, attempt))
        try:
            mesh = mesh_porous_slice(pores, radius, height, specimen.resolution)
            stress = unit_tension(mesh, float(specimen.material.poisson(fixed)))
            break
        except MechrelError as error:
            if attempt == _MESHING_TRIES - 1 or isinstance(error, GmshMissingError):
                raise InputError(
                    f"sub-volume {index} failed in {attempt + 1} placings of its pores: {error} Raise `resolution`."
                ) from None
    solved = SubVolume(
        volumes=_stressed_volumes(mesh, stress),
        pores=len(pores),
        breaking_the_surface=int(sum(pore.outermost > radius for pore in pores)),
        placed_again=attempt,
        elements=mesh.element_count,
        is_misshapen=bool(mesh.departure and mesh.departure.is_dented),
    )
    if index == 0:
        return replace(solved, mesh=mesh, von_mises=von_mises(stress))
    return solved


def _stressed_volumes(mesh: Mesh, stress: Array) -> Array:
    """The volume of the slice at each multiple of the nominal stress."""
    ratios = []
    weights = []
    for cells in mesh.region("slice").cells:
        points = patch(mesh.points, cells, Idealisation(), 3)
        ratios.append(von_mises(points.values @ stress[points.cells.nodes]).ravel())
        weights.append(points.weights.ravel())
    return compress(np.concatenate(ratios), np.concatenate(weights))


def unit_tension(mesh: Mesh, poisson: float) -> Array:
    """Nodal stresses under a unit nominal stress."""
    bottom = mesh.region("bottom").nodes
    first = bottom[mesh.points[bottom, 0].argmax()]
    second = bottom[mesh.points[bottom, 0].argmin()]
    for name, node in (("pin", first), ("guide", second)):
        mesh.regions[name] = pick(mesh, np.arange(len(mesh.points)) == node, "nodes")
    supports = (Support("bottom", {2: 0.0}), Support("pin", {0: 0.0, 1: 0.0}), Support("guide", {1: 0.0}))
    problem = Problem(
        Idealisation(), (Material(None, 1.0, poisson),), supports=supports, loads=(Pressure("top", -1.0),)
    )
    stress = ThermoelasticSolver(mesh, problem).solve(problem).stress
    assert stress is not None
    return stress[0]


def specimens_of(context: Context, name: str) -> Specimens:
    """The `count` bars of a specimen, each drawn from its pool."""
    specimen = context.study.specimens[name]
    material = {key: float(formula(context.fixed)) for key, formula in specimen.material if formula is not None}
    pool = [sub_volume(context, name, index).volumes for index in range(specimen.pool)]
    plasticity = None
    if "yield_stress" in material:
        plasticity = Chaboche(**material)
    random = random_stream(context.study.seed, "specimens")
    return Specimens.from_pool(pool, specimen.sub_volumes, specimen.count, random, plasticity)
