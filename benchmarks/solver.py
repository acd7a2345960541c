"""The thermo-elastic solver beside CalculiX and a tuned NGSolve, on one die mesh and two cores.

    python benchmarks/solver.py [cold | samples | scaling]

CalculiX is spared the heat solve: it is handed our temperatures. Our times are those of whole processes, and for
the samples of whole `mechrel run`s, with meshing, surfaces and report. ngsolve_die.py says what NGSolve does.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from calculix import faces, measured, mesh_deck, printed
from cold_solve import NOMINAL, problem

from mechrel import resources
from mechrel.mesh.cad.generate import Geometry, generate
from mechrel.storage import write_tree
from mechrel.stress.tensors import von_mises
from mechrel.thermoelastic.solver import ThermoelasticSolver

HERE = Path(__file__).resolve().parent
SIZE_FACTOR, TENFOLD = 0.365, 0.1625
COV = {"pressure": 0.1, "billet": 0.03, "holder": 0.03, "film": 0.25, "young": 0.04, "poisson": 0.04, "expansion": 0.05}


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


def calculix_deck(mesh, temperature):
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


def die(folder, size_factor):
    """Its mesh, which is also written for either solver to read."""
    mesh = generate(Geometry(resources.geometries()["flat_die"], size_factor=size_factor))
    write_tree(folder / "mesh.npz", mesh.to_tree())
    corners, tetrahedra = np.unique(mesh.cells[0].nodes[:, :4], return_inverse=True)
    regions = {
        name: np.searchsorted(corners, mesh.region(name).cells[0].nodes[:, :3])
        for name in ("face", "bearing", "rim", "back", "x0", "y0")
    }
    np.savez(folder / "corners.npz", points=mesh.points[corners], tetrahedra=tetrahedra.reshape(-1, 4), **regions)
    return mesh


def best_of(runs, folder, script, argument):
    """The least time and memory. The first run also fills numba's cache."""
    return np.min([measured([sys.executable, str(HERE / script), argument], folder) for _ in range(runs)], axis=0)


def cold(folder):
    mesh = die(folder, SIZE_FACTOR)
    ours, theirs = best_of(4, folder, "cold_solve.py", "mesh.npz"), best_of(4, folder, "ngsolve_die.py", "corners.npz")
    peaks = [float((folder / name).read_text()) for name in ("mechrel.txt", "ngsolve.txt")]
    print(
        f"one cold solve of {mesh.points.size:,} unknowns: {ours[0]:.2f} s and {ours[1]:.0f} MB, for NGSolve's "
        f"{theirs[0]:.2f} s and {theirs[1]:.0f} MB. That is {theirs[0] / ours[0]:.2f} times faster (target 1.5), in "
        f"{ours[1] / theirs[1]:.2f} of the memory (1). The peak displacements differ by {peaks[0] / peaks[1] - 1:.1e}."
    )


def samples(folder):
    mesh = die(folder, SIZE_FACTOR)
    solution = ThermoelasticSolver(mesh, problem(NOMINAL)).solve(problem(NOMINAL))
    (folder / "die.inp").write_text(calculix_deck(mesh, solution.temperature[0]))
    peer_seconds, peer_megabytes = measured(["ccx", "die"], folder)
    theirs = printed(folder / "die.dat", "displacements")[0][1][:, 1:]
    gap = np.abs(theirs - solution.displacement[0]).max() / np.abs(theirs).max()
    print(f"CalculiX: {peer_seconds:.1f} s and {peer_megabytes:.0f} MB; displacements differ by {gap:.1e} (1e-4)")
    for count, shaped, target in ((200, False, 200), (50, True, 10)):
        (folder / "study.yaml").write_text(yaml.safe_dump(study(count, shaped), sort_keys=False))
        command = [sys.executable, "-m", "mechrel", "run", "study.yaml", "--out", str(count), "--cores", "2"]
        total = measured(command, folder)[0]
        ratio = count * peer_seconds / total
        print(f"{count} samples{', morphed, E(T)' * shaped}: {total:.0f} s, {ratio:.0f} times faster ({target})")
    with (folder / "200" / "samples.csv").open() as stream:
        rows = list(csv.DictReader(stream))[-10:]
    misses = []
    for row in rows:
        exact = problem({name: float(row[name]) for name in NOMINAL})
        stress = ThermoelasticSolver(mesh, exact).solve(exact).stress[0, mesh.region("fillet").nodes]
        misses.append(abs(float(row["peak"]) / von_mises(stress).max() - 1))
    print(f"peak stress of the last ten reduced samples against full solves: {max(misses):.1e} at most (1e-3)")


def scaling(folder):
    """A mesh of a few hundred elements stands for the start-up."""
    sizes, costs = [], []
    for factor in (3.0, SIZE_FACTOR, TENFOLD):
        sizes.append(die(folder, factor).points.size)
        costs.append(best_of(2, folder, "cold_solve.py", "mesh.npz"))
    seconds, megabytes = (costs[2] - costs[0]) / (costs[1] - costs[0])
    print(
        f"{sizes[2] / sizes[1]:.1f} times the unknowns: {seconds:.1f} times the time (12), "
        f"{megabytes:.1f} times the memory (11)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or ("cold", "samples", "scaling"):
            {"cold": cold, "samples": samples, "scaling": scaling}[name](Path(scratch))
