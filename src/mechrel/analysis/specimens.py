"""Solves the pool of porous sub-volumes of a specimen, and predicts S-N curves from it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mechrel.analysis.case import Case
from mechrel.arrays import Array
from mechrel.calibration.fatigue_tests import sn_series
from mechrel.calibration.fitted import Plot
from mechrel.calibration.two_scale import Specimens, compress
from mechrel.errors import InputError, MechrelError, located
from mechrel.life.plasticity import Chaboche
from mechrel.mesh.geometry import Section, patch
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import pick
from mechrel.mesh.porous import Pore, mesh_porous_slice, read_pore, scatter_pores
from mechrel.probability.designs import random_stream
from mechrel.storage import cached_tree
from mechrel.stress.tensors import von_mises
from mechrel.study.specimens import RADII, PoreSource
from mechrel.study.units import conversion

_MESHING_TRIES = 6
_MOST_PORES = 150
_FLATTEST = 0.2  # the least ratio of an ellipsoid's axes that can be meshed


def sub_volume(case: Case, name: str, index: int) -> dict[str, Any]:
    with located(f"specimens.{name}"):
        return dict(
            cached_tree(case.work / case.keys.pool(name) / f"piece-{index}.npz", lambda: _solve(case, name, index))
        )


def pore_shapes(case: Case, source: PoreSource) -> tuple[Callable[[np.random.Generator], Pore], str]:
    """A way to draw one pore, and a note on any that were left out or rounded."""
    fixed = case.fixed_for(source)
    scale = conversion(source.unit, "mm")[0] if source.unit else 1.0
    if source.surfaces:
        shapes = []
        for file in source.surfaces:
            with located(file.path.name):
                shapes.append(read_pore(file.path, scale))
        return lambda random: shapes[random.integers(len(shapes))], ""
    if not _FLATTEST <= (aspect := float(source.aspect(fixed))) <= 1 / _FLATTEST:
        raise InputError(f"pores.aspect must lie between {_FLATTEST} and {1 / _FLATTEST:g}.")
    axes = np.array([aspect, 1, 1]) / aspect ** (1 / 3) / 2  # of an ellipsoid with the volume of a unit sphere
    smallest = float(source.smallest(fixed)) if source.smallest else 0.0
    if source.diameter:
        sizes = case.marginal(source.diameter)
        if sizes.to_physical(np.array([-8.0]))[0] <= 1e-3 * sizes.mean:
            raise InputError(
                "pores.diameter reaches down to nothing, which cannot be meshed. Truncate it with `lower`."
            )
        return lambda random: Pore(axes * sizes.to_physical(random.standard_normal(1))[0]), ""
    assert source.file is not None
    with located(source.file.path.name):
        table = source.table(source.columns)
        if "radius_1" in source.columns:
            radii = scale * np.stack([table.numbers(key) for key in RADII], axis=1)
        else:
            diameters = (
                table.numbers("diameter")
                if "diameter" in source.columns
                else np.cbrt(6 / np.pi * table.numbers("volume"))
            )
            radii = scale * np.outer(diameters, axes)
        kept = radii[(radii.min(axis=1) > 0) & (2 * radii.max(axis=1) >= smallest)]
        if not len(kept):
            raise InputError("no pore in it is as large as `smallest`.")
    rounded = np.maximum(kept, _FLATTEST * kept.max(axis=1, keepdims=True))
    left_out, thickened = len(radii) - len(kept), int((rounded > kept).any(axis=1).sum())
    note = (
        f"Of {len(radii)} pores in the table, {left_out} are flat or too small and left out, "
        f"and {thickened} are thickened to 1:5."
    )
    return lambda random: Pore(rounded[random.integers(len(rounded))]), note if left_out or thickened else ""


def _solve(case: Case, name: str, index: int) -> dict[str, Any]:
    specimen, seed = case.study.specimens[name], case.study.seed
    fixed = case.fixed_for(specimen)
    radius, volume = float(specimen.diameter(fixed)) / 2, float(specimen.volume(fixed)) / specimen.sub_volumes
    expected = float(specimen.pores.density(fixed)) * volume
    if not (radius > 0 and volume > 0 and 0 <= expected <= _MOST_PORES):
        raise InputError(
            f"sizes must be positive, and a sub-volume may hold up to {_MOST_PORES} pores. Raise sub_volumes."
        )
    # The same pores for the same index in every specimen, so that a comparison of shapes is not drowned in chance.
    draw, random = pore_shapes(case, specimen.pores)[0], random_stream(seed, "pores", index)
    shapes, height = [draw(random) for _ in range(random.poisson(expected))], volume / (np.pi * radius**2)
    for attempt in range(_MESHING_TRIES):
        pores = scatter_pores(shapes, radius, height, random_stream(seed, "places", index, attempt))
        try:
            mesh = mesh_porous_slice(pores, radius, height, specimen.resolution)
            stress = unit_tension(mesh, float(specimen.material.poisson(fixed)))
            break
        except MechrelError as error:
            if attempt == _MESHING_TRIES - 1 or "gmsh cannot be loaded" in str(error):
                raise InputError(
                    f"sub-volume {index} failed in {attempt + 1} placings of its pores: {error} Raise `resolution`."
                ) from None
    parts = [patch(mesh.points, cells, Section(), 3) for cells in mesh.region("slice").cells]
    ratios = np.concatenate([von_mises(part.values @ stress[part.cells.nodes]).ravel() for part in parts])
    breaking = sum(pore.outermost > radius for pore in pores)
    shown = {"mesh": mesh.to_tree(), "von_mises": von_mises(stress)} if index == 0 else None
    return {
        "volumes": compress(ratios, np.concatenate([part.weights.ravel() for part in parts])),
        "facts": {
            "pores": len(pores),
            "breaking_the_surface": int(breaking),
            "placed_again": attempt,
            "elements": mesh.element_count,
        },
        "shown": shown,
    }


def unit_tension(mesh: Mesh, poisson: float) -> Array:
    """Nodal stresses under a unit nominal stress."""
    from mechrel.thermoelastic.problem import Material, Pressure, Problem, Support
    from mechrel.thermoelastic.solver import ThermoelasticSolver

    bottom = mesh.region("bottom").nodes
    first = bottom[mesh.points[bottom, 0].argmax()]
    second = bottom[mesh.points[bottom, 0].argmin()]
    for name, node in (("pin", first), ("guide", second)):
        mesh.regions[name] = pick(mesh, np.arange(len(mesh.points)) == node, "nodes")
    supports = (Support("bottom", {2: 0.0}), Support("pin", {0: 0.0, 1: 0.0}), Support("guide", {1: 0.0}))
    problem = Problem(Section(), (Material(None, 1.0, poisson),), supports=supports, loads=(Pressure("top", -1.0),))
    stress = ThermoelasticSolver(mesh, problem).solve(problem).stress
    assert stress is not None
    return stress[0]


def specimens_of(case: Case, name: str) -> Specimens:
    specimen = case.study.specimens[name]
    fixed = case.fixed_for(specimen)
    material = {key: float(formula(fixed)) for key, formula in specimen.material if formula is not None}
    pool = [sub_volume(case, name, index)["volumes"] for index in range(specimen.pool)]
    plasticity = Chaboche(**material) if "yield_stress" in material else None
    return Specimens.from_pool(
        pool, specimen.sub_volumes, specimen.count, random_stream(case.study.seed, "specimens"), plasticity
    )


def describe_specimens(case: Case) -> tuple[dict[str, Any], list[Plot]]:
    from mechrel.weakest_link.fatigue import MicroInclusion

    entries: dict[str, Any] = {}
    series = []
    for colour, (name, specimen) in enumerate(case.study.specimens.items()):
        facts = [sub_volume(case, name, index)["facts"] for index in range(specimen.pool)]
        entry = entries[name] = {
            "sub_volumes_solved": len(facts),
            **{key: sum(each[key] for each in facts) for key in facts[0]},
        }
        entry["warnings"] = list(filter(None, [pore_shapes(case, specimen.pores)[1]]))
        if entry["placed_again"] > specimen.pool / 5:
            entry["warnings"].append(
                f"{entry['placed_again']} placings could not be meshed and were drawn again, which favours benign ones."
            )
        if curves := case.study.sn_curves:
            law: dict[str, Any] = {
                key: float(getattr(curves, key)(case.fixed)) for key in ("modulus", "intensity_scale", "life_scale")
            }
            stresses, limit = (
                np.array([float(each(case.fixed)) for each in curves.stresses]),
                float(curves.runout_cycles(case.fixed)),
            )
            with located("sn_curves"):
                MicroInclusion(**law, cycles=limit)
            bars = specimens_of(case, name)
            entry |= {
                "stresses": stresses,
                "broken_by_runout": bars.probability(stresses, limit, **law),
                "never_breaks": 1 - bars.probability(stresses, np.inf, **law),
                "median_life": bars.life(stresses, 0.5, **law),
            }
            loads = np.geomspace(0.9 * stresses.min(), 1.1 * stresses.max(), 60)
            series += sn_series(partial(bars.life, **law), loads, colour, name)
    return entries, [
        Plot("Predicted S-N curves: median, 10 and 90 %", ("cycles", "stress"), ("log", "log"), series)
    ] if series else []
