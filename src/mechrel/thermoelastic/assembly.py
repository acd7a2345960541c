"""What a user must know of an assembly: how its bodies are joined, and what is doubtful about that."""

from collections.abc import Iterator

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import show_point
from mechrel.mesh.geometry import region_size
from mechrel.mesh.surfaces.touching import glued_regions, touches
from mechrel.thermoelastic.balance import JointFacts, region_label
from mechrel.thermoelastic.contact.load_path import AssemblyElasticity
from mechrel.thermoelastic.problem import Conduction, Contact, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

_MOST_TOUCHES = 5
_MOSTLY_OPEN = 0.5
_CUT_SHARE = 0.02


def _pressures(solver: ThermoelasticSolver) -> Array | None:
    """At each instant and station of the latest solve, if there was one."""
    if isinstance(solver.elasticity, AssemblyElasticity) and solver.elasticity.instants:
        return np.array([instant.state.tractions[:, 0] for instant in solver.elasticity.instants])
    return None


def joints_of(solver: ThermoelasticSolver, problem: Problem) -> list[JointFacts]:
    """The contacts, and then the named bodies that are glued."""
    interfaces, pressures, joints = solver.space.connectivity.interfaces, _pressures(solver), []
    for index, contact in enumerate(problem.contacts):
        assert interfaces is not None
        areas = interfaces.areas * (interfaces.owners == index)
        force = None if pressures is None else float((pressures @ areas).max())
        between = list(map(region_label, contact.between))
        joints.append(
            JointFacts(
                between, "bonded" if contact.is_bonded else "contact", float(areas @ interfaces.touching_shares), force
            )
        )
    mesh = solver.space.mesh
    return joints + [
        JointFacts([a, b], "glued", region_size(mesh, faces, problem.idealisation))
        for a, b, faces in glued_regions(mesh)
    ]


def assembly_notes(solver: ThermoelasticSolver, problem: Problem) -> list[str]:
    """Warnings. Those about a contact that has opened need a solve first."""
    found = zip(range(_MOST_TOUCHES), touches(solver.space.mesh, solver.joints.sides), strict=False)
    notes = [
        f"{each.first[0].upper()}{each.first[1:]} and {each.second} {each.how} at {show_point(each.at)}, "
        "but nothing joins them there: no force and no heat passes. Say how they meet under model.contacts."
        for _, each in found
    ]
    for index, contact in enumerate(problem.contacts):
        subject = f"The contact between {' and '.join(map(region_label, contact.between))}"
        notes += [f"{subject} {said}" for said in _doubts(solver, problem, index, contact)]
    return notes


def _doubts(solver: ThermoelasticSolver, problem: Problem, index: int, contact: Contact) -> Iterator[str]:
    interfaces, pressures = solver.space.connectivity.interfaces, _pressures(solver)
    assert interfaces is not None
    facing, areas = (
        interfaces.facings[index],
        interfaces.areas * interfaces.touching_shares * (interfaces.owners == index),
    )
    for name in contact.between:
        shares = np.concatenate([cells.shares for cells in solver.space.mesh.region(name).cells])
        if np.minimum(shares, 1 - shares).sum() > _CUT_SHARE * shares.sum():
            yield f"takes each cell whole that lies mostly in '{region_label(name)}'. Put its border into the geometry."
    if contact.is_bonded:
        return
    assert facing.second is not None
    if contact.interference > 0 and len(shared := np.intersect1d(facing.first.nodes, facing.second.nodes)):
        yield (
            f"has an interference, but its sides are glued together at {show_point(facing.first.points[shared[0]])}, "
            "so the stresses there are false. Name each body that touches that edge in a contact too."
        )
    sides = [(side, faces) for side, faces in zip((facing.first, facing.second), facing.pairs.T, strict=True) if side]
    if facets := [side.facet_heights[faces].max() for side, faces in sides if side.roundness[2][faces].any()]:
        yield f"has facets on a curved face, so its gaps are unsure by {max(facets):.2g} mm. Use curved elements."
    if not isinstance(problem.heat, Conduction):
        return
    if contact.conductance == np.inf:
        yield "is taken to pass heat with no resistance. Give its `conductance`."
    is_open = interfaces.gaps > contact.interference if pressures is None else pressures.max(axis=0) <= 0
    if contact.conductance and (share := is_open @ areas / areas.sum()) > _MOSTLY_OPEN:
        yield f"is open over {share:.0%} of its area, but passes heat as if it were closed. Check its `conductance`."
