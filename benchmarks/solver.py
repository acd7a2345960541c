"""The thermo-elastic solver beside CalculiX, on one die mesh and two cores.

    python benchmarks/solver.py

CalculiX is spared the heat solve: it is handed our temperatures. Our times are those of whole processes, and for
the samples of whole `mechrel run`s, with meshing, surfaces and report.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from mechrel import resources
from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation
from mechrel.mesh.mesh import Mesh
from mechrel.storage import read_tree, write_tree
from mechrel.thermoelastic.problem import Conduction, Film, Material, Pressure, Problem, Support
from mechrel.thermoelastic.solver import ThermoelasticSolver

SIZE_FACTOR, TENFOLD = 0.365, 0.1625
NOMINAL = {
    "pressure": 250.0,
    "billet": 480.0,
    "holder": 430.0,
    "film": 11.0,
    "young": 180e3,
    "poisson": 0.3,
    "expansion": 12.4e-6,
}
COV = {"pressure": 0.1, "billet": 0.03, "holder": 0.03, "film": 0.25, "young": 0.04, "poisson": 0.04, "expansion": 0.05}


def problem(v):
    return Problem(
        Idealisation(),
        (Material(None, v["young"], v["poisson"], v["expansion"], conductivity=28.0),),
        Conduction((Film(("face", "bearing"), v["film"], v["billet"]), Film(("rim", "back"), 0.5, v["holder"]))),
        450.0,
        (Support("x0", {0: 0.0}), Support("y0", {1: 0.0}), Support("back", {2: 0.0})),
        (Pressure("face", v["pressure"]),),
    )


def study(samples, shaped):
    variables = {name: {"distribution": "lognormal", "mean": mean, "cov": COV[name]} for name, mean in NOMINAL.items()}
    mesh = {"geometry": "flat_die", "size_factor": SIZE_FACTOR}
    material = {"young": "young", "poisson": "poisson", "expansion": "expansion", "conductivity": 28}
    if shaped:
        variables["fillet"] = {"distribution": "uniform", "lower": 3.2, "upper": 4.8}
        mesh["parameters"] = {"fillet_radius": "fillet"}
        material["young"] = "young * (1 - 6e-4 * (T - 450))"
    conditions = [
        {"region": ["face", "bearing"], "film": "film", "ambient": "billet"},
        {"region": ["rim", "back"], "film": 0.5, "ambient": "holder"},
    ]
    model = {
        "type": "thermoelastic",
        "material": material,
        "reference_temperature": 450,
        "heat": {"conditions": conditions},
        "supports": [{"region": region, "fix": [axis]} for region, axis in (("x0", "x"), ("y0", "y"), ("back", "z"))],
        "loads": [{"region": "face", "pressure": "pressure"}],
    }
    responses = {"peak": {"field": "von_mises", "reduce": "max", "region": "fillet"}}
    return {
        "variables": variables,
        "mesh": mesh,
        "model": model,
        "responses": responses,
        "design": {"samples": samples},
    }


def cold_solve(path):
    """From bare arrays, so that renumbering and checking the mesh count too."""
    raw = Mesh.from_tree(read_tree(path))
    mesh, _ = build_mesh(raw.points, raw.cells, {name: region.cells for name, region in raw.regions.items()})
    return ThermoelasticSolver(mesh, problem(NOMINAL)).solve(problem(NOMINAL))


def calculix_deck(mesh, temperature):
    from calculix import faces, mesh_deck

    lines = mesh_deck(mesh, "C3D10")
    lines += [
        "*MATERIAL, NAME=H13",
        "*ELASTIC",
        f"{NOMINAL['young']}, {NOMINAL['poisson']}",
        "*EXPANSION, ZERO=450.",
        f"{NOMINAL['expansion']:.6e}",
    ]
    lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=H13", "*INITIAL CONDITIONS, TYPE=TEMPERATURE", "NALL, 450."]
    lines += ["*STEP", "*STATIC", "*BOUNDARY", "Nx0, 1", "Ny0, 2", "Nback, 3", "*TEMPERATURE"]
    lines += [f"{node}, {value:.10e}" for node, value in enumerate(temperature, start=1)]
    lines += ["*DLOAD", *(f"{element}, P{face}, {NOMINAL['pressure']}" for element, face in faces(mesh, "face"))]
    return "\n".join([*lines, "*NODE PRINT, NSET=NALL", "U", "*EL FILE", "S", "*END STEP", ""])


def main(folder):
    from calculix import measured, printed

    from mechrel.mesh.generate import Geometry, generate
    from mechrel.stress.tensors import von_mises

    def ours(factor):
        mesh = generate(Geometry(resources.geometries()["flat_die"], size_factor=factor))
        write_tree(folder / "mesh.npz", mesh.to_tree())
        return mesh, *measured([sys.executable, str(Path(__file__).resolve()), "mesh.npz"], folder)

    ours(2.0)  # fills numba's cache
    mesh, seconds, megabytes = ours(SIZE_FACTOR)
    solver = ThermoelasticSolver(mesh, problem(NOMINAL))
    solution = solver.solve(problem(NOMINAL))
    (folder / "die.inp").write_text(calculix_deck(mesh, solution.temperature[0]))
    peer_seconds, peer_megabytes = measured(["ccx", "die"], folder)
    theirs = printed(folder / "die.dat", "displacements")[0][1][:, 1:]
    gap = np.abs(theirs - solution.displacement[0]).max() / np.abs(theirs).max()
    print(
        f"{mesh.points.size:,} unknowns; CalculiX {peer_seconds:.1f} s, {peer_megabytes:.0f} MB; "
        f"displacements differ by {gap:.1e} (target 1e-4)"
    )
    print(
        f"one cold solve: {seconds:.1f} s, {peer_seconds / seconds:.1f} times faster (5); "
        f"memory {megabytes / peer_megabytes:.2f} of theirs (0.5)",
        flush=True,
    )

    for samples, shaped, target in ((200, False, 60), (50, True, 10)):
        (folder / "study.yaml").write_text(yaml.safe_dump(study(samples, shaped), sort_keys=False))
        total, _ = measured(
            [sys.executable, "-m", "mechrel", "run", "study.yaml", "--out", str(samples), "--cores", "2"], folder
        )
        print(
            f"{samples} samples{', morphed, E(T)' * shaped}: {total:.0f} s, "
            f"{samples * peer_seconds / total:.0f} times faster ({target})",
            flush=True,
        )
    with (folder / "200" / "samples.csv").open() as stream:
        rows = list(csv.DictReader(stream))[-10:]
    misses = []
    for row in rows:
        exact = problem({name: float(row[name]) for name in NOMINAL})
        stress = ThermoelasticSolver(mesh, exact).solve(exact).stress[0, mesh.region("fillet").nodes]
        misses.append(abs(float(row["peak"]) / von_mises(stress).max() - 1))
    print(
        f"peak stress of the last ten reduced samples against full solves: {max(misses):.1e} at most (1e-3)", flush=True
    )

    large, large_seconds, large_megabytes = ours(TENFOLD)
    print(
        f"{large.points.size / mesh.points.size:.1f} times the unknowns: {large_seconds / seconds:.1f} times "
        f"the time (15), {large_megabytes / megabytes:.1f} times the memory (12)"
    )
    return int(gap > 1e-4 or max(misses) > 1e-3)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        cold_solve(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            sys.exit(main(Path(scratch)))
