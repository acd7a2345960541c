"""One steady heat and stress solve of the die, as a process of its own. solver.py times it.

It starts from bare arrays, so that renumbering and checking the mesh count too.
"""

import gc
import sys
from pathlib import Path

import numpy as np

from mechrel.compute.threads import using_threads
from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.storage import read_tree
from mechrel.thermoelastic.applied.heat import Film
from mechrel.thermoelastic.applied.loads import Pressure
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.problem import Conduction, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

NOMINAL = {
    "pressure": 250.0,
    "billet": 480.0,
    "holder": 430.0,
    "film": 11.0,
    "young": 180e3,
    "poisson": 0.3,
    "expansion": 12.4e-6,
}


def problem(v):
    return Problem(
        Idealisation(),
        (Material(None, v["young"], v["poisson"], v["expansion"], conductivity=28.0),),
        Conduction((Film(("face", "bearing"), v["film"], v["billet"]), Film(("rim", "back"), 0.5, v["holder"]))),
        450.0,
        (Support("x0", {0: 0.0}), Support("y0", {1: 0.0}), Support("back", {2: 0.0})),
        (Pressure("face", v["pressure"]),),
    )


def main(path):
    gc.freeze()  # as a job does
    with using_threads(2):
        raw = Mesh.from_tree(read_tree(path))
        mesh, _ = build_mesh(raw.points, raw.cells, {name: region.cells for name, region in raw.regions.items()})
        solution = ThermoelasticSolver(mesh, problem(NOMINAL)).solve(problem(NOMINAL))
    Path("mechrel.txt").write_text(str(np.abs(solution.displacement).max()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
