"""Faces that lie far apart are not bonded in silence."""

import numpy as np
import pytest
from support import block

from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation, centres
from mechrel.mesh.mesh import Cells
from mechrel.mesh.pick import pick
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.assembly import assembly_notes
from mechrel.thermoelastic.problem import Contact, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver


def notes_of(gap, slope=0.0, shift=0.0, **keys):
    """Two blocks of 40 by 20, the upper one `shift` to the side, with a gap that grows by `slope`."""
    lower = block("triangle6", (40.0, 20.0), (8, 2))
    upper = lower.points + np.array([shift, 20 + gap])
    upper[:, 1] += slope * lower.points[:, 0]
    (cells,) = lower.cells
    count = len(upper)
    both = Cells(cells.kind, np.vstack([cells.nodes, cells.nodes + count]))
    mesh = build_mesh(np.vstack([lower.points, upper]), [both], {})[0]
    x, y = mesh.points.T
    is_lower = np.isin(np.arange(len(x)), mesh.cells[0].nodes[centres(mesh)[:, 1] < 20])
    mesh.regions["base"] = pick(mesh, y < 1e-9, "faces")
    mesh.regions["top"] = pick(mesh, is_lower & np.isclose(y, 20), "faces")
    mesh.regions["under"] = pick(mesh, ~is_lower & np.isclose(y, 20 + gap + slope * (x - shift)), "faces")
    problem = Problem(
        Idealisation("plane_stress"),
        (Material(young=200e3, poisson=0.3),),
        supports=(Support("base", {0: 0.0, 1: 0.0}),),
        contacts=(Contact(("top", "under"), is_bonded=True, **keys),),
    )
    return [note.text for note in assembly_notes(ThermoelasticSolver(mesh, problem), problem)]


@pytest.mark.parametrize("keys", [{"gap": 0.0}, {"gap": 0.2}, {"gap": 0.0, "shift": 20.0}])
def test_faces_that_touch_or_have_a_clearance_are_bonded_in_silence(keys):
    assert notes_of(**keys) == []


@pytest.mark.parametrize("keys", [{}, {"reach": 5.0}])
def test_a_bond_across_a_wide_gap_is_named(keys):
    (note,) = notes_of(3.0, **keys)
    assert "bonds faces that lie up to 3 mm apart" in note


def test_the_part_of_a_bond_that_gapes_is_named():
    (note,) = notes_of(0.0, slope=0.1)
    assert "is not bonded over" in note and "apart" in note
