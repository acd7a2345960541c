"""The inner loops, each beside a peer in the same run, on one core.

python benchmarks/throughput.py PROBLEMS.json
"""

import json
import os
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from reliability import openturns_event, openturns_inputs, variables_of
from scipy.optimize import brentq

from mechrel import resources
from mechrel.calibration.two_scale import Specimens, compress
from mechrel.life.plasticity import Chaboche
from mechrel.mesh.adapt.refine import halved
from mechrel.mesh.cad.generate import Geometry, generate
from mechrel.mesh.read import read_mesh
from mechrel.probability.designs import random_stream
from mechrel.probability.joint import Joint
from mechrel.reliability.monte_carlo import monte_carlo
from mechrel.stress.field import StressField
from mechrel.stress.tensors import as_matrices
from mechrel.study.language.expressions import Expression
from mechrel.surrogate.fitting.gaussian_process import GaussianProcess
from mechrel.tables.read import read_table
from mechrel.weakest_link.integration import Flaws, integrate
from mechrel.weakest_link.weibull import WeibullLaw

RANDOM = np.random.default_rng(0)
RP14 = {
    "name": "RP14",
    "variables": {
        "x1": {"distribution": "uniform", "lower": 70, "upper": 80},
        "x2": {"distribution": "normal", "mean": 39, "std": 0.1},
        "x3": {"distribution": "gumbel", "mean": 1500, "std": 350},
        "x4": {"distribution": "normal", "mean": 400, "std": 0.1},
        "x5": {"distribution": "normal", "mean": 250000, "std": 35000},
    },
    "g": "x1 - 32 / (pi * x2**3) * sqrt(x3**2 * x4**2 / 16 + x5**2)",
}


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def sampling(problem):
    import openturns as ot

    ot.TBB.Disable()
    joint, margin = Joint(variables_of(problem)), Expression(problem["g"])
    run = partial(
        monte_carlo, lambda u: margin(joint.to_physical(u)), joint.dim, random_stream(0), cov=0.02, run_all=True
    )
    formula = ot.SymbolicFunction(joint.names, [problem["g"].replace("**", "^").replace("pi", "pi_")])
    symbolic = ot.ThresholdEvent(
        ot.CompositeRandomVector(formula, ot.RandomVector(openturns_inputs(problem))), ot.LessOrEqual(), 0.0
    )

    def theirs(event, block):
        algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        algorithm.setBlockSize(block)
        algorithm.setMaximumOuterSampling(10**6 // block)
        algorithm.setMaximumCoefficientOfVariation(0)
        algorithm.run()

    best = min(
        seconds(partial(theirs, event, block), 1)
        for event in (symbolic, openturns_event(problem)[0])
        for block in (10**3, 10**4, 10**5)
    )
    print(
        f"Monte Carlo, {problem['name']}: "
        f"{best / seconds(partial(run, 10**6)):.1f} times OpenTURNS at its best (target 2)"
    )
    if problem["name"] == "RP8":
        print(
            f"  memory: {megabytes(partial(run, 10**6)):.1f} MB at 1e6 samples, "
            f"{megabytes(partial(run, 10**8)):.1f} MB at 1e8"
        )


def gaussian_process():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    def kernel(is_smooth, dim):
        local = kernels.RBF(np.ones(dim)) if is_smooth else kernels.Matern(np.ones(dim), nu=2.5)
        trend = kernels.ConstantKernel() * kernels.DotProduct(1.0, "fixed")
        return kernels.ConstantKernel() * local + trend + kernels.WhiteKernel()

    x, points = RANDOM.uniform(-2, 2, (100, 6)), RANDOM.standard_normal((10**6, 6))
    y = np.sin(x[:, 0]) + x[:, 1] * x[:, 2] + np.abs(x[:, 3])
    process = GaussianProcess.fit(x, y)
    peer = GaussianProcessRegressor(
        kernel(process.is_smooth, 6).clone_with_theta(process.parameters), optimizer=None, normalize_y=True
    ).fit(x, y)
    (mean, spread), (their_mean, their_spread) = process.mean_and_spread(points), peer.predict(points, return_std=True)
    gap = max(np.abs(mean - their_mean).max(), np.abs(spread / process.inflation - their_spread).max())
    ratio = seconds(lambda: peer.predict(points, return_std=True), 2) / seconds(
        lambda: process.mean_and_spread(points), 2
    )
    print(f"Gaussian process at 1e6 points: {ratio:.1f} times scikit-learn (2); values differ by {gap:.0e}")


def weakest_link():
    tensors, volumes, flaws = (
        100 * RANDOM.standard_normal((10**6, 6)),
        RANDOM.random(10**6),
        Flaws(lambda _: WeibullLaw(10.5, 500.0)),
    )

    def plain():
        return volumes @ ((np.maximum(np.linalg.eigvalsh(as_matrices(tensors)), 0) / 500) ** 10.5).sum(axis=1)

    run = partial(integrate, StressField(tensors[None], volumes=volumes), flaws)
    print(
        f"PIA over 1e6 points: {seconds(plain) / seconds(run):.1f} times NumPy's eigvalsh (5); "
        f"totals differ by {abs(run().total / plain() - 1):.0e}"
    )
    coarse = halved(generate(Geometry(resources.geometries()["bend_specimen"])))
    for mesh in (coarse, halved(coarse)):
        run = partial(integrate, StressField(np.outer(150 - 100 * mesh.points[:, 2], np.eye(6)[0])[None], mesh), flaws)
        print(
            f"  {mesh.element_count:,} elements: {1e6 * seconds(run) / mesh.element_count:.1f} microseconds "
            f"each, {megabytes(run):.0f} MB"
        )


def corrector():
    alloy, elastic = Chaboche(75500, 170, 127499, 1334, 20), RANDOM.uniform(100, 600, 10**6)

    def one(load):
        def miss(plastic):
            stress = 190 + 127499 / 1334 * np.tanh(1334 * plastic)
            return stress * (stress + 75500 * plastic) - load**2

        return load if load <= 190 else 190 + 127499 / 1334 * np.tanh(1334 * brentq(miss, 0, 0.1))

    ratio = seconds(lambda: [one(load) for load in elastic], 1) / seconds(lambda: alloy.amplitude(elastic))
    gap = np.abs(alloy.amplitude(elastic[:2000]) / [one(load) for load in elastic[:2000]] - 1).max()
    print(f"corrector on 1e6 points: {ratio:.0f} times a loop of brentq (100); values differ by {gap:.0e}")
    for count in (10**5, 10**7):
        ratios, volumes = np.minimum(RANDOM.lognormal(0, 0.2, count), 2.2), np.full(count, 589 / count)
        bars, loads = Specimens.from_pool([compress(ratios, volumes)], 1, 30, RANDOM, alloy), np.linspace(40, 120, 50)
        run = partial(bars.hazard, bars.amplitudes(loads), np.full(50, 2e6), 3.9, 8.95e8, 2.92e9)
        exact = volumes @ np.maximum(40 * ratios - np.sqrt(2.92e9 / 2e6), 0) ** 3.9 / 8.95e8
        print(
            f"  likelihood over {count:.0e} points: {1e3 * seconds(run, 20):.2f} ms; "
            f"error {abs(run()[0][0, 0] / exact - 1):.0e} (1e-3)"
        )


def written_files(folder, factor):
    """The die's mesh in each format that can be written here, and its number of elements."""
    import meshio
    from calculix import mesh_deck

    from mechrel.mesh.cad.generate import gmsh_session, mesh_geometry
    from mechrel.mesh.vtu import write_vtu

    with gmsh_session() as gmsh:
        mesh, _ = mesh_geometry(gmsh, Geometry(resources.geometries()["flat_die"], size_factor=factor))
        for name, version, binary in (("4.msh", 4.1, 0), ("2.msh", 2.2, 1), (".med", 4.1, 0), (".vtk", 4.1, 0)):
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(str(folder / f"mesh{name}"))
    (folder / "mesh.inp").write_text("\n".join(mesh_deck(mesh, "C3D10")))
    write_vtu(folder / "mesh.vtu", mesh, {}, {})
    meshio.write(folder / "mesh.e", meshio.Mesh(mesh.points, [("tetra10", mesh.cells[0].nodes)]), "exodus")
    nodes = [f" -1{n:10}" + "".join(f"{c:12.5E}" for c in point) for n, point in enumerate(mesh.points, start=1)]
    elements = [
        f" -1{e:10}{6:5}{0:5}{1:5}\n -2" + "".join(f"{n + 1:10}" for n in own)
        for e, own in enumerate(mesh.cells[0].nodes, start=1)
    ]
    lines = [
        f"    2C{len(nodes):30}{1:38}",
        *nodes,
        " -3",
        f"    3C{len(elements):30}{1:38}",
        *elements,
        " -3",
        " 9999",
    ]
    (folder / "mesh.frd").write_text("\n".join(lines))
    return sorted(folder.glob("mesh*")), mesh.element_count


def reading(folder):
    times = []
    for factor, rows in ((0.45, 50_000), (0.2, 500_000)):
        files, count = written_files(folder, factor)
        np.savetxt(folder / "table.csv", RANDOM.random((rows, 4)), "%.6f", ",", header="a,b,c,d", comments="")
        reads = [partial(read_mesh, path) for path in files]
        reads.append(lambda: read_table(folder / "table.csv", {"a": "a"}).numbers("a"))
        times.append([count, *(seconds(read, 2) for read in reads)])
    size, *meshes, table = np.divide(times[1], times[0])
    each = ", ".join(f"{path.name} {ratio:.1f}" for path, ratio in zip(files, meshes, strict=True))
    print(f"reading {size:.1f} times the elements takes this many times as long: {each}")
    print(f"a table of 10 times the rows: {table:.1f}")


if __name__ == "__main__":
    listed = {problem["name"]: problem for problem in json.loads(Path(sys.argv[1]).read_text())}
    for chosen in (listed["RP8"], RP14, listed["RP38"]):
        sampling(chosen)
    gaussian_process()
    weakest_link()
    corrector()
    with tempfile.TemporaryDirectory() as scratch:
        reading(Path(scratch))
