"""Finds the stresses of a solve that are beyond what any metal bears, by their elastic strain."""

from collections.abc import Mapping

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.mesh.geometry import patch
from mechrel.models.protocol import Overstress
from mechrel.models.responses import read_response
from mechrel.stress.quantities import stress_quantities
from mechrel.stress.tensors import hydrostatic, von_mises
from mechrel.study.sections.responses import Response
from mechrel.thermoelastic.fem.materials import evaluate
from mechrel.thermoelastic.problem import Problem, Solution

# Of the von Mises stress over Young's modulus. Music wire and the strongest light alloys stay below it.
_BEARABLE_STRAIN = 0.015
_MISES_OVER_COMPONENT = 3.7  # the most that it can be
_NOTABLE_VOLUME = 0.002  # of a material; less than this is the tip of a corner or the edge of a support


def overstresses(
    problem: Problem, solution: Solution, labels: Array, responses: Mapping[str, Response], values: Values
) -> tuple[Overstress, ...]:
    """One for each material that has such a stress in a notable part of it, or where a response reads it.

    labels: the material of each element.
    """
    if solution.stress is None:
        return ()
    largest = max(solution.stress.max(), -solution.stress.min())
    found = []
    for index, material in enumerate(problem.materials):
        is_own = labels == index
        if not is_own.any():
            continue
        nodes = np.arange(len(solution.mesh.points))
        if not is_own.all():
            nodes = np.unique(np.concatenate([c.nodes[is_own[c.elements]].ravel() for c in solution.mesh.cells]))
        heat = np.full((1, len(nodes)), problem.reference_temperature)
        if solution.temperature is not None:
            heat = solution.temperature[:, nodes]
        # The modulus at the coldest place is the highest as a rule, and so gives the least strain.
        young = float(np.ravel(evaluate(material, "young", heat.min(keepdims=True)))[0])
        if _MISES_OVER_COMPONENT * largest < _BEARABLE_STRAIN * young:
            continue
        excess = np.zeros(len(solution.mesh.points))
        excess[nodes] = np.max([_excess(stress[nodes], young) for stress in solution.stress], axis=0)
        if excess.max() <= 1:
            continue
        excess[_beside_points(problem, solution)] = 0.0
        counted = _read_nodes(solution, responses, values)
        is_local = _volume_share(solution, is_own, excess > 1) < _NOTABLE_VOLUME
        if not is_local:
            counted = nodes
        if excess[counted].max(initial=0.0) > 1:
            worst = counted[excess[counted].argmax()]
            stress = float(von_mises(solution.stress[:, worst]).max())
            poisson = float(np.ravel(evaluate(material, "poisson", heat.min(keepdims=True)))[0])
            found.append(Overstress(stress, young, poisson, solution.mesh.points[worst].tolist(), is_local))
    return tuple(found)


def _excess(stress: Array, young: float) -> Array:
    """The strain over the bearable one. Pressure, as under a ball or in a carbide punch, up to doubles that."""
    levels = von_mises(stress)
    confinement = np.clip(-hydrostatic(stress) / (levels + 1e-300), 0, 1)
    return levels / (young * _BEARABLE_STRAIN * (1 + confinement))


def _beside_points(problem: Problem, solution: Solution) -> Array:
    """The nodes of the elements at a point that is loaded or held, whose stress is that of the mesh alone."""
    mesh = solution.mesh
    is_point = np.zeros(len(mesh.points), dtype=bool)
    names = [load.region for load in problem.loads] + [support.region for support in problem.supports]
    for name in names:
        region = mesh.region(name)
        if region.dim < mesh.dim - 1:
            is_point[region.nodes] = True
    return np.concatenate([cells.nodes[is_point[cells.nodes].any(axis=1)].ravel() for cells in mesh.cells])


def _volume_share(solution: Solution, is_own: Array, is_over: Array) -> float:
    over = 0.0
    total = 0.0
    for cells in solution.mesh.cells:
        volumes = patch(solution.mesh.points, cells, solution.idealisation, 1).weights.sum(axis=1)
        volumes *= is_own[cells.elements]
        over += volumes @ is_over[cells.nodes].mean(axis=1)
        total += volumes.sum()
    return float(over / total)


def _read_nodes(solution: Solution, responses: Mapping[str, Response], values: Values) -> Array:
    """Those from which a response takes a stress."""
    quantities = stress_quantities(solution.idealisation.analysis)
    nodes = []
    for response in responses.values():
        is_stress = response.field in quantities or f"stress_{response.field}" in quantities
        if not is_stress or response.reduce == "mean":
            continue
        reading = read_response(response, solution, values)
        if reading.extreme_node is None:
            nodes += reading.nodes.tolist()
        else:
            nodes.append(reading.extreme_node)
    return np.array(nodes, dtype=np.int64)
