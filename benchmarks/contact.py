"""A quarter die on its backer, with friction, beside CalculiX on the same mesh and two cores.

    python benchmarks/contact.py [SIZE_FACTOR]

The two bodies' meshes do not match, only the contact holds the die, and its rim lifts. CalculiX uses its face-to-face
penalty contact at small displacements, in one increment if it can. Both times are those of whole processes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from mechrel import resources
from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.mesh.pick import pick
from mechrel.storage import read_tree, write_tree
from mechrel.stress.tensors import principal
from mechrel.thermoelastic.applied.loads import Pressure
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.problem import Contact, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

YOUNG, POISSON, FRICTION, PRESSURE, BILLET_RADIUS = 180e3, 0.3, 0.3, 250.0, 65.0
GEOMETRY = """SetFactory("OpenCASCADE");
Merge "{step}";
e = 0.01;
flat[] = Surface In BoundingBox{{-e, -e, -e, 111, 111, e}};
Physical Volume("die") = {{1}}; Physical Volume("backer") = {{2}};
Physical Surface("back") = flat[0]; Physical Surface("seat") = flat[1];
Physical Surface("floor") = Surface In BoundingBox{{-e, -e, -41, 111, 111, e - 40}};
Physical Surface("x0") = Surface In BoundingBox{{-e, -e, -41, e, 111, 41}};
Physical Surface("y0") = Surface In BoundingBox{{-e, -e, -41, 111, e, 41}};
Physical Surface("fillet") = Surface In BoundingBox{{26 - e, 3 - e, -e, 30 + e, 7 + e, 41}};
MeshSize{{PointsOf{{Volume{{1}};}}}} = 5.5; MeshSize{{PointsOf{{Volume{{2}};}}}} = 6.2;
MeshSize{{Point In BoundingBox{{26 - e, 3 - e, -e, 30 + e, 7 + e, e}}}} = 0.5;
"""
PROBLEM = Problem(
    Idealisation(),
    (Material(None, YOUNG, POISSON),),
    supports=(Support("x0", {0: 0.0}), Support("y0", {1: 0.0}), Support("floor", {2: 0.0})),
    loads=(Pressure("face", PRESSURE),),
    contacts=(Contact(("back", "seat"), friction=FRICTION),),
)


def cold_solve(path):
    """From bare arrays, so that renumbering and checking the mesh count too. Saves the stress in the fillet."""
    raw = Mesh.from_tree(read_tree(path))
    mesh, _ = build_mesh(raw.points, raw.cells, {name: region.cells for name, region in raw.regions.items()})
    solution = ThermoelasticSolver(mesh, PROBLEM).solve(PROBLEM)
    path.with_suffix(".txt").write_text(str(principal(solution.stress[0, mesh.region("fillet").nodes]).max()))


def calculix_deck(mesh):
    from calculix import faces, mesh_deck

    lines = mesh_deck(mesh, "C3D10")
    for name in ("back", "seat"):
        lines += [f"*SURFACE, NAME={name}", *(f"{element}, S{face}" for element, face in faces(mesh, name))]
    lines += ["*MATERIAL, NAME=H13", "*ELASTIC", f"{YOUNG}, {POISSON}", "*SOLID SECTION, ELSET=EALL, MATERIAL=H13"]
    lines += ["*SURFACE INTERACTION, NAME=rough", "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR", f"{5 * YOUNG}"]
    lines += ["*FRICTION", f"{FRICTION}, {YOUNG}"]
    lines += ["*CONTACT PAIR, INTERACTION=rough, TYPE=SURFACE TO SURFACE", "back, seat"]
    lines += ["*STEP", "*STATIC", "1., 1.", "*BOUNDARY", "Nx0, 1", "Ny0, 2", "Nfloor, 3"]
    lines += ["*DLOAD", *(f"{element}, P{face}, {PRESSURE}" for element, face in faces(mesh, "face"))]
    return "\n".join([*lines, "*EL FILE", "S", "*END STEP", ""])


def meshed(folder, size_factor):
    from mechrel.mesh.cad.generate import Geometry, generate

    (folder / "die.geo").write_text(GEOMETRY.format(step=resources.ROOT / "config" / "data" / "die_on_backer.step"))
    mesh = generate(Geometry(folder / "die.geo", size_factor=size_factor))
    is_under_billet = (np.hypot(*mesh.points[:, :2].T) < BILLET_RADIUS) & (mesh.points[:, 2] > 39.99)
    mesh.regions["face"] = pick(mesh, is_under_billet, "faces")
    write_tree(folder / "mesh.npz", mesh.to_tree())
    return mesh


def main(folder, size_factor):
    from calculix import measured

    from mechrel.mesh.formats.frd import read_frd

    for factor in (1.8, size_factor):  # the first fills numba's cache
        mesh = meshed(folder, factor)
        seconds, megabytes = measured([sys.executable, str(Path(__file__).resolve()), "mesh.npz"], folder)
    ours = float((folder / "mesh.txt").read_text())
    print(f"{mesh.points.size:,} unknowns; mechrel {seconds:.1f} s, {megabytes:.0f} MB, {ours:.1f} MPa", flush=True)
    (folder / "die.inp").write_text(calculix_deck(mesh))
    peer_seconds, peer_megabytes = measured(["ccx", "die"], folder)
    theirs = principal(read_frd(folder / "die.frd").fields["STRESS"][-1].values[mesh.region("fillet").nodes]).max()
    print(f"CalculiX {peer_seconds:.1f} s, {peer_megabytes:.0f} MB, {theirs:.1f} MPa")
    print(
        f"{peer_seconds / seconds:.1f} times faster (5), in {megabytes / peer_megabytes:.2f} of the memory (1); "
        f"the fillet's stress differs by {ours / theirs - 1:+.2%} (3 %)"
    )
    return int(not np.isclose(ours, theirs, rtol=0.03))


if __name__ == "__main__":
    if sys.argv[1:] == ["mesh.npz"]:
        cold_solve(Path("mesh.npz"))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            sys.exit(main(Path(scratch), float(sys.argv[1]) if len(sys.argv) > 1 else 1.0))
