"""What a user must know of an assembly: how its bodies are joined, and what is doubtful about that."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mechrel.errors import show_point
from mechrel.mesh.geometry import region_size
from mechrel.mesh.mesh import Mesh, RegionName
from mechrel.mesh.surfaces.facing import Facing
from mechrel.mesh.surfaces.touching import glued_regions, touches
from mechrel.notices import Concern, Notice
from mechrel.thermoelastic.balance import JointFacts, region_label
from mechrel.thermoelastic.contact.gaps import doubts_of_gap
from mechrel.thermoelastic.contact.load_path import interfaces_of
from mechrel.thermoelastic.problem import Conduction, Contact, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

_MOST_TOUCHES = 5  # that are reported; more would bury the other warnings
_MOSTLY_OPEN = 0.5  # of a contact's area
_CUT_SHARE = 0.02  # of a contact's region; less than this in the wrong cells hardly moves the pressure


def joints_of(solver: ThermoelasticSolver, problem: Problem) -> list[JointFacts]:
    """The contacts, and then the named bodies that are glued."""
    joints = [_facts(solver, index, contact) for index, contact in enumerate(problem.contacts)]
    mesh = solver.space.mesh
    for first, second, faces in glued_regions(mesh):
        joints.append(JointFacts([first, second], "glued", region_size(mesh, faces, problem.idealisation)))
    return joints


def _facts(solver: ThermoelasticSolver, index: int, contact: Contact) -> JointFacts:
    interfaces = interfaces_of(solver.space)
    areas = interfaces.areas * (interfaces.owners == index)
    pressures = solver.contact_pressures()
    return JointFacts(
        between=[region_label(name) for name in contact.between],
        kind="bonded" if contact.is_bonded else "contact",
        area=float(areas @ interfaces.touching_shares),
        force=None if pressures is None else float((pressures @ areas).max()),
    )


def assembly_notes(solver: ThermoelasticSolver, problem: Problem) -> list[Notice]:
    """Warnings. Those about a contact that has opened need a solve first."""
    texts = []
    for touch in islice(touches(solver.space.mesh, solver.joints.sides), _MOST_TOUCHES):
        texts.append(
            f"{touch.first[0].upper()}{touch.first[1:]} and {touch.second} {touch.how} at {show_point(touch.at)}, "
            "but nothing joins them there: no force and no heat passes. Say how they meet under model.contacts."
        )
    for index, contact in enumerate(problem.contacts):
        subject = f"The contact between {' and '.join(map(region_label, contact.between))}"
        texts += [f"{subject} {doubt}" for doubt in _doubts(solver, problem, index, contact)]
    return [Notice(Concern.ASSEMBLY, text) for text in texts]


def cuts_cells(mesh: Mesh, region: RegionName, share: float) -> bool:
    """Whether more than this share of a region would be misplaced, if each cell went whole to where most of it lies."""
    shares = np.concatenate([cells.shares for cells in mesh.region(region).cells])
    return bool(np.minimum(shares, 1 - shares).sum() > share * shares.sum())


def _doubts(solver: ThermoelasticSolver, problem: Problem, index: int, contact: Contact) -> Iterator[str]:
    """Each is the rest of a sentence about the contact."""
    for name in contact.between:
        if cuts_cells(solver.space.mesh, name, _CUT_SHARE):
            yield f"takes each cell whole that lies mostly in '{region_label(name)}'. Put its border into the geometry."
    passes_heat = isinstance(problem.heat, Conduction) and contact.conductance > 0
    if contact.is_bonded or passes_heat:
        yield from doubts_of_gap(interfaces_of(solver.space), index, contact)
    if contact.is_bonded:
        return
    yield from _doubts_of_shape(interfaces_of(solver.space).facings[index], contact)
    if isinstance(problem.heat, Conduction):
        yield from _doubts_of_heat(solver, index, contact)


def _doubts_of_shape(facing: Facing, contact: Contact) -> Iterator[str]:
    assert facing.second is not None
    shared = np.intersect1d(facing.first.nodes, facing.second.nodes)
    if contact.interference > 0 and len(shared):
        yield (
            f"has an interference, but its sides are glued together at {show_point(facing.first.points[shared[0]])}, "
            "so the stresses there are false. Name each body that touches that edge in a contact too."
        )
    heights = []
    for side, faces in zip((facing.first, facing.second), facing.pairs.T, strict=True):
        if side.roundness[2][faces].any():
            heights.append(side.facet_heights[faces].max())
    if heights:
        yield f"has facets on a curved face, so its gaps are unsure by {max(heights):.2g} mm. Use curved elements."


def _doubts_of_heat(solver: ThermoelasticSolver, index: int, contact: Contact) -> Iterator[str]:
    if contact.conductance == np.inf:
        yield "is taken to pass heat with no resistance. Give its `conductance`."
    if not contact.conductance:
        return
    interfaces = interfaces_of(solver.space)
    pressures = solver.contact_pressures()
    is_open = interfaces.gaps > contact.interference if pressures is None else pressures.max(axis=0) <= 0
    areas = interfaces.areas * interfaces.touching_shares * (interfaces.owners == index)
    share = is_open @ areas / areas.sum()
    if share > _MOSTLY_OPEN:
        yield f"is open over {share:.0%} of its area, but passes heat as if it were closed. Check its `conductance`."
